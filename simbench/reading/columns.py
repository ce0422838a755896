"""Lay the rows under a header out as columns, and give each its role."""

import re

from simbench.errors import quoted, suggest
from simbench.reading.apply.table import DataTable
from simbench.reading.formats.grid import PackedRows
from simbench.reading.notation.cells import kind_of, with_unit
from simbench.reading.notation.headers import Match, Sign, is_headed, kind_of_unit


def as_columns(header: list[str], rows: PackedRows) -> tuple[list[str], list[list[str]]]:
    """The header and the columns, padded to one width."""
    columns = rows.columns()
    columns += [[""] * len(rows) for _ in header[len(columns) :]]
    return [*header, *[""] * (len(columns) - len(header))], columns


def assign_roles(table: DataTable) -> None:
    """Each role goes to the column that shows it most surely."""
    matches = []
    table.places, table.rivals, table.explained = {}, {}, {}
    for index, cells in enumerate(table.cells):
        name = table.name(index)
        if any(is_headed(name, given) for given in table.options.ignore):
            table.explained[index] = "ignored"
        elif match := table.vocabulary.match(name, kind_of(cells[:200])):
            matches.append((index, match))

    def rank(index: int, match: Match) -> tuple[bool, bool, int]:
        """An empty column yields to a filled one, and a date to a duration."""
        cells = table.cells[index]
        dated = "stamp" in table.roles[match.role].kinds and kind_of(cells[:200]) == "stamp"
        return not any(cells), dated and match.sign < Sign.given, -match.sign

    ranks = {index: rank(index, match) for index, match in matches}
    for index, match in sorted(matches, key=lambda pair: ranks[pair[0]]):
        if match.role not in table:
            table.give(match.role, index, match.unit_text, match.sign)
        elif match.role == "specimen":
            table.explained[index] = "IDs"
        elif ranks[index] == ranks[table.places[match.role][0]] and any(table.cells[index]):
            table.rivals.setdefault(match.role, []).append((index, match.unit_text))


def check_named_columns(table: DataTable) -> None:
    """Refuse options that name a column which the sheet lacks."""
    names = [table.name(index) for index in range(len(table.header))]
    for given in (*table.options.columns.values(), *table.options.ignore, *table.options.by):
        if not any(is_headed(name, given) for name in names):
            raise table.error(None, f"has no column {quoted(given)}", suggest(given, names))


def apply_unit_columns(table: DataTable) -> None:
    """A column of units, such as h and min, belongs to the column of numbers before it."""
    for index in table.unused():
        kinds = {kind_of_unit(cell) for cell in set(table.cells[index][:5000]) if cell}
        longest = max(map(len, table.cells[index][:5000]))
        are_labels = longest == 1 and "unit" not in table.header[index].lower()  # such as C and F
        if len(kinds) > 1 or "" in kinds or are_labels:
            continue
        owners = [k for role, (k, _) in table.places.items() if kinds & {*table.roles[role].kinds}]
        if owners or (index and index - 1 in table.unused()):
            owner = min(owners or [index - 1], key=lambda k: (k > index, abs(k - index)))
            pairs = zip(table.cells[owner], table.cells[index], strict=True)
            table.cells[owner] = [with_unit(cell, unit) for cell, unit in pairs]
            table.log.assume(
                f"{quoted(table.name(index))} gives the unit of {quoted(table.name(owner))}."
            )
            table.cells[index] = [""] * len(table)
            assign_roles(table)


def apply_units_in_notes(table: DataTable) -> None:
    """A note such as `Voltage in kV; time in hours` gives the units that those headers lack."""
    for role, (index, unit_text) in table.places.items():
        name = table.header[index]
        if unit_text or not name or role in table.options.units:
            continue
        pattern = rf"(?i)\b(?:{re.escape(name)}|{role})s? (?:is |are )?(?:given )?in ([^\s,;()]+)"
        units = {text.rstrip(".") for text in re.findall(pattern, table.log.notes)}
        if len(units) == 1 and kind_of_unit(text := units.pop()) in table.roles[role].kinds:
            table.places[role], table.header[index] = (index, text), f"{name} ({text})"
            table.log.assume(f"{quoted(name)} is in {text}, as a note says.")
