"""A sheet of protocols that are still to be run. Each row is a group of specimens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.model.protocol import TEMPERATURE, Group, Stop
from simbench.reading.apply.arrange import PROFILE_ROLES
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.blocks import NO_HEADER
from simbench.reading.guess.names import Sign, Vocabulary
from simbench.reading.lines import Lines, lines_text, spans_in
from simbench.reading.log import NoResults
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.quantities import Numbers
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.kinds import command_for_results
from simbench.reading.targets.own_protocol import (
    described_group,
    given_settings,
    state_clock,
    stress_unit_of,
)
from simbench.reading.vocabulary import plainly, roles_of
from simbench.units import Unit

NAMES = ("protocol", "group")
STRESSES = ("start", "increment", "level", "rate", "rise", "stop_stress")
# The roles in a data sheet that record what became of a specimen.
RESULTS = ("time", "step_time", "since", "ended", "cycles", "step", "failed", "survived")
ONLY_PROTOCOL = "protocol"  # the name, if the sheet gives none
MOST_ROWS = 20_000
TEMPLATE = Choice("For a workbook of protocols to fill in", command="examples", source="protocols")


@dataclass(frozen=True)
class ProtocolSheet:
    protocols: dict[str, list[Group]]
    lines: dict[tuple[str, str], int]  # by the names of the protocol and the group
    unit: Unit  # of stress
    table: Table

    @property
    def groups(self) -> list[Group]:
        return [group for groups in self.protocols.values() for group in groups]


def read_protocols(sheet: Sheet, options: TableOptions) -> ProtocolSheet:
    table = _without_empty_columns(_protocol_table(sheet, options))
    table.refuse_rivals()
    columns = {role: _checked_column(table, role) for role in table.by_role if role not in NAMES}
    unit = _stress_unit(table, columns)
    protocols: dict[str, list[Group]] = {}
    lines: dict[tuple[str, str], int] = {}
    for row, protocol in enumerate(_protocol_names(table)):
        groups = protocols.setdefault(protocol, [])
        label = table["group"].cells[row] if "group" in table else ""
        name = label or f"group {len(groups) + 1}"
        if (protocol, name) in lines:
            raise _repeated_group(table, row, name, lines[protocol, name])
        values = {role: float(column.values[row]) for role, column in columns.items()}
        groups.append(replace(_group(table, row, values), name=name))
        lines[protocol, name] = table.place(row)[1]
    protocol_sheet = ProtocolSheet(protocols, lines, unit, table)
    state_clock(table.log, protocol_sheet.groups)
    _doubt_unused_columns(table)
    _doubt_rows_aside(table)
    table.close_log({role: column.unit.symbol for role, column in columns.items() if column.unit})
    return protocol_sheet


def _protocol_table(sheet: Sheet, options: TableOptions) -> Table:
    """The sheet's table. One that holds a test's results is refused."""
    try:
        table = sheet.table("protocols", options)
    except NoResults as error:
        remedy = "Add a row for each group of specimens"
        raise InputError(error.cause, remedy, error.file, error.line, choices=[TEMPLATE]) from None
    except InputError as error:
        if error.cause == NO_HEADER:
            raise _results_error(sheet, options) from None
        raise
    header = _column_of_results(table)
    if header:
        raise _results_error(sheet, options, header)
    if "specimens" not in table:
        if "protocol" not in table:
            raise _results_error(sheet, options)
        name_it = Choice("Or name it", {"columns": {"specimens": Blank("HEADER")}})
        remedy = "Add one, with the number of specimens in each group"
        raise table.error(None, "there is no Specimens column", remedy, name_it)
    return table


def _column_of_results(table: Table) -> str:
    """The header of a filled column that tells what became of specimens, if there is one."""
    vocabulary = Vocabulary(roles_of("specimens"), {})
    is_plainly_a_plan = "protocol" in table and "specimens" in table
    for column in table.columns:
        header, role = column.name, column.role
        if not any(column.cells) or column.meaning.ignore or column.meaning.checked:
            continue
        is_statistic = not role and (label_of(header) or header[0].isdigit())  # Mean, or 24 h
        is_serial_number = role == "specimens" and column.cells.count_up
        if (is_statistic or is_serial_number) and not is_plainly_a_plan:
            return header
        match = vocabulary.match(header, column.cells.kind)
        if not match or role not in ("", "level", "stop_time"):
            continue
        if match.role in ("time", "stress") and column.mentions("at_failure"):
            return header
        is_result = match.role in RESULTS and (not role or match.sign == Sign.header)
        if is_result and not is_plainly_a_plan:
            return header
    return ""


def _results_error(sheet: Sheet, options: TableOptions, header: str = "") -> InputError:
    command = command_for_results(sheet, options)
    worksheet = {"sheet": options.sheet} if options.sheet else {}
    source = sheet.file if sheet.is_named else Blank("DATA")
    analyse = Choice("To analyse results", worksheet, command=command, source=source)
    sign = f"has the column {quoted(header)}" if header else "has no Specimens column"
    cause = f"{sign}, so it looks like the results of a test, and not like protocols to compare"
    remedy = (
        "A sheet of protocols has a row for each group, with columns such as Protocol, Specimens, "
        "Level (kV) and Stop after (h)"
    )
    return InputError(cause, remedy, sheet.file, choices=[analyse, TEMPLATE])


def _without_empty_columns(table: Table) -> Table:
    for role in table.by_role.keys() - {"specimens"}:
        # A protocol's names may all stand on rows of their own.
        cells = _protocol_cells(table).values() if role == "protocol" else table[role].cells
        if all(cell.lower() in BLANKS for cell in cells):
            table = table.without(role, "empty")
    return table


def _checked_column(table: Table, role: str) -> Numbers:
    column = table.numbers(role, blanks=role not in ("specimens", TEMPERATURE, "thickness"))
    if role in STRESSES and (column.values < 0).any():
        table.log.assume("Negative stresses count by their magnitude.")
        column = replace(column, values=np.abs(column.values))
    if role in PROFILE_ROLES:  # as in a data sheet, a zero there is the same as a blank
        table.refuse(column.values < 0, role, "is below zero")
    else:
        floor = "absolute zero" if role == TEMPERATURE else "zero"
        table.refuse(column.values <= 0, role, f"must be above {floor}")
    if role in ("specimens", "stop_failures"):
        table.refuse(column.values % 1 > 0, role, "is not a whole number")
    return column


def _stress_unit(table: Table, columns: Mapping[str, Numbers]) -> Unit:
    units = {
        table[role].name: stress_unit_of(unit)
        for role in STRESSES
        if role in columns and (unit := columns[role].unit)
    }
    if not units:
        remedy = "Add columns such as Level (kV) for a hold, or Rate (kV/s) for a ramp"
        raise table.error(None, "no column gives a stress", remedy, TEMPLATE)
    (first_header, first), *others = units.items()
    for header, unit in others:
        if unit.kind != first.kind:
            cause = (
                f"{quoted(first_header)} is a {first.kind}, and {quoted(header)} is a {unit.kind}"
            )
            raise table.error(None, cause, "Give them all as voltages, or all as fields")
    return first


def _protocol_cells(table: Table) -> dict[int, str]:
    """The column of protocols by line, also in the rows that were set aside."""
    aside = {note.place[1]: _cell_of(table, note, "protocol") for note in _rows_aside(table)}
    return aside | dict(zip(table.lines.tolist(), table["protocol"].cells, strict=True))


def _rows_aside(table: Table) -> list[Note]:
    below = [note for note in table.notes if note.place[1] > table.header_line]
    return [note for note in below if note.kind not in ("worksheet", "beside")]


def _cell_of(table: Table, note: Note, role: str) -> str:
    index = table.parts[0].indices.get(table[role].key, len(note.cells))
    return "".join(note.cells[index : index + 1])


def _protocol_names(table: Table) -> list[str]:
    """Each row's protocol. A name holds until the next, also if it stands on a row of its own."""
    if "protocol" not in table:
        table.log.assume("No column names the protocols, so all rows are one protocol.")
        _doubt_one_protocol(table)
        return [ONLY_PROTOCOL] * len(table)
    header = table["protocol"].name
    names, current = {}, ""
    for line, cell in sorted(_protocol_cells(table).items()):
        if cell not in ("", '"', header):
            current = " ".join(cell.split())
        names[line] = current
    if not names[table.lines[0]]:
        raise table.error(0, f"{quoted(header)} has no value", "Name the first protocol")
    row_names = [names[line] for line in table.lines]
    spellings: dict[str, str] = {}
    for row, name in enumerate(row_names):
        spelling = plainly(name).replace(" ", "").rstrip(".,;:")
        if (first := spellings.setdefault(spelling, name)) != name:
            cause = f"the protocols {quoted(first)} and {quoted(name)} are spelled almost alike"
            raise table.error(row, cause, "Write them alike, or rename one")
    return row_names


def _skipped_lines(table: Table) -> set[int]:
    entries = (row.lines for row in table.layout.rows if row.kind == "skipped" and row.lines)
    return {line for text in entries for span in spans_in(text) for line in span[:MOST_ROWS]}


def _doubt_one_protocol(table: Table) -> None:
    """Without a column of protocols, blocks of rows may still be meant as several."""
    skipped = _skipped_lines(table)
    gaps = [
        line
        for a, b in pairwise(table.lines.tolist())
        for line in range(a + 1, b)
        if line not in skipped
    ]
    if "group" in table and not all(table["group"].cells) and not table["group"].meaning.checked:
        header = table["group"].name
        cause = f"{quoted(header)} is taken to name groups, so all rows are one protocol."
        as_protocol = Choice("As the protocol", {"columns": {"protocol": header}})
        table.log.doubts.append(
            table.doubt(cause, [as_protocol], {"columns": {"group": header}}, column=header)
        )
    elif gaps:
        cause = f"The rows above and below {lines_text(gaps)} are taken as one protocol."
        remedy = "If they are several, name them in a column headed Protocol"
        lines = Lines({"": gaps})
        table.log.doubts.append(table.doubt(cause, [], {"skip": lines.option}, remedy, lines=lines))


def _repeated_group(table: Table, row: int, name: str, first_line: int) -> InputError:
    header = table["group"].name
    choices = [Choice("To number the groups instead", {"ignore": [header]})]
    if "protocol" not in table:
        choices = [Choice("If that column names the protocols", {"columns": {"protocol": header}})]
    cause = f"the group {quoted(name)} is on line {first_line} too"
    return table.error(row, cause, "Give each group of a protocol its own name", *choices)


def _group(table: Table, row: int, values: Mapping[str, float]) -> Group:
    """The group that a row describes. `values` are by role, and NaN where a cell is blank."""
    settings = given_settings({role: values[role] for role in PROFILE_ROLES if role in values})
    climbs = settings.keys() & {"increment", "factor"}
    if {"level", "dwell"} <= settings.keys() and not climbs:
        cause = f"a hold has no steps, so {quoted(table['dwell'].name)} cannot apply to it"
        remedy = "To end a hold after a time, put that time in a column such as Stop after (h)"
        choices = []
        if not table.has("increment", "factor", "stop_time"):
            choices = [Choice("Or use this one", {"columns": {"stop_time": table["dwell"].name}})]
        raise table.error(row, cause, remedy, *choices)
    if "level" in settings and climbs:
        remedy = "Give each its own row. A staircase begins at Start, and may end at Stop at"
        raise table.error(row, "this row has both a level to hold and a staircase", remedy)
    if "level" in settings and settings.get("start"):
        remedy = "For a hold, clear the start. For a ramp that ends there, use Stop at"
        raise table.error(row, "this row has both a start and a level", remedy)
    if {"level", "rate", "rise"} <= settings.keys() and settings["rate"] != settings["rise"]:
        raise table.error(row, "this hold has two rates of rise", "Keep one")
    given = {role: value for role, value in values.items() if not np.isnan(value)}
    if settings.get("level", 0) > given.get("stop_stress", np.inf):
        cause = f"this level is above {quoted(table['stop_stress'].name)}, and is never reached"
        raise table.error(row, cause, "Correct one of them")
    failures = int(given["stop_failures"]) if "stop_failures" in given else None
    return replace(
        described_group(settings, table.file, table.place(row)[1]),
        specimens=int(given["specimens"]),
        stop=Stop(given.get("stop_time"), given.get("stop_stress"), failures),
        conditions={TEMPERATURE: given[TEMPERATURE]} if TEMPERATURE in given else {},
        thickness=given.get("thickness"),
    )


def _doubt_unused_columns(table: Table) -> None:
    """Any column may hold a setting of the test, unless it is headed as remarks."""
    for column in table.unused:
        if column.mentions("remarks") or column.cells.count_up:
            table.log.explained[column.key] = "IDs" if column.cells.count_up else "remarks"
            continue
        roles = [
            name
            for name, role in table.roles.items()
            if name not in table and column.kind in role.kinds
        ]
        if not column.kind and "protocol" not in table:
            roles = ["protocol"]
        choices = [
            Choice(f"As the {role.replace('_', ' ')}", {"columns": {role: column.key}})
            for role in roles
        ]
        cause = (
            f"{quoted(column.name)} is not understood, so the protocols are simulated without it."
        )
        table.doubt_column(cause, column, *choices)


def _doubt_rows_aside(table: Table) -> None:
    """Doubt a row that was set aside but may be a group."""
    for note in (note for note in _rows_aside(table) if note.kind not in ("skipped", "header")):
        has_settings = any(_cell_of(table, note, role) for role in PROFILE_ROLES if role in table)
        if has_settings and len(set(note.cells) - {""}) > 1:
            lines = Lines.of([note.place])
            cause = f"The sheet has settings on {lines}, which is not read as a group."
            as_group = Choice("As a group", {"keep": lines.option})
            table.log.doubts.append(
                table.doubt(cause, [as_group], {"skip": lines.option}, lines=lines)
            )
