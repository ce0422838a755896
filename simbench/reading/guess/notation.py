"""Rules for how a sheet writes its values: where their units are, and what their marks mean."""

import re
from collections.abc import Iterator

from simbench.errors import quoted
from simbench.reading.apply.arrange import BETWEEN_LIVES, NO_SPECIMEN
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import TIME_OF_DAY, is_value
from simbench.reading.notation.headers import kind_of_unit, readings_of
from simbench.reading.notation.sentences import MULTIPLE, quantities_in, rated_voltage
from simbench.reading.vocabulary import cells_for, mentions
from simbench.units import STRESS

VALUES = ("time", "stress", "cycles")


def unit_columns(table: Table) -> Iterator[Proposal]:
    """A column of units, such as h and min, belongs to the column of numbers before it."""
    for units in (column for column in table.unused if not column.cells.are_values):
        cells = set(units.cells[:5000]) - {""}
        kinds = set(map(kind_of_unit, cells)) if len(cells) < 10 else {""}
        are_labels = max(map(len, cells), default=1) == 1 and "unit" not in units.words  # C and F
        if len(kinds) != 1 or "" in kinds or are_labels:
            continue
        at, kind = table.columns.index(units), min(kinds)
        owners = [
            each for each in table.columns if each.role and kind in table.roles[each.role].kinds
        ]
        owners = owners or [each for each in table.columns[at - 1 : at] if each in table.unused]
        if not owners:
            continue
        owner = min(owners, key=lambda each: ((k := table.columns.index(each)) > at, abs(k - at)))
        edit = {"unit_in": units.key}
        if (
            not owner.role
            and (match := match_in(table, owner.name, kind))
            and match.role not in table
        ):
            edit["role"] = match.role
        evidence = f"{quoted(units.name)} gives the unit of {quoted(owner.name)}."
        yield Proposal({owner.key: edit}, evidence)


def units_in_notes(table: Table) -> Iterator[Proposal]:
    """A note such as `Voltage in kV; time in hours` gives the units that those headers lack."""
    for column in (
        each for each in table.columns if each.role and each.header and not each.meaning.unit
    ):
        pattern = rf"(?i)\b(?:{re.escape(column.header)}|{re.escape(column.role)})s? (?:is |are )?(?:given )?in ([^\s,;()]+)"
        found = {
            text.rstrip("."): note
            for note in table.notes[:200]
            for text in re.findall(pattern, note.text)
        }
        for text, note in found.items() if len(found) == 1 else ():
            if kind_of_unit(text) in table.roles[column.role].kinds:
                evidence = f"{quoted(column.name)} is in {text}, as a note says."
                yield Proposal(
                    {column.key: {"unit": text}}, evidence, relies_on=[text_of(note.cells)]
                )


def multiples_of_the_rating(table: Table) -> Iterator[Proposal]:
    """A header such as `Level (x U0)`, where a note gives U0."""
    rated = {rated_voltage(note.text): note for note in table.notes[:200]}
    if len(rated.keys() - {""}) != 1:
        return
    unit = max(rated)
    for column in table.columns:
        in_cells = any(re.fullmatch(rf"[\d.,]+ ?{MULTIPLE}", cell) for cell in column.cells[:3])
        name, unit_text = readings_of(column.header)[0]
        if not (
            in_cells or re.fullmatch(rf"{MULTIPLE}|p\.?u\.?|U ?/ ?U0", unit_text or column.header)
        ):
            continue
        match = match_in(table, name.partition("/")[0], "voltage")
        if match and column.role in ("", match.role) and STRESS[0] in table.roles[match.role].kinds:
            forms = {
                re.sub(r"^[\d.,]+", NUMBER, cell) for cell in column.cells.distinct if in_cells
            }
            edit = {
                "role": match.role,
                "unit": unit,
                "codes": dict.fromkeys(sorted(forms - {""}), NUMBER),
            }
            evidence = f"{quoted(column.name)} counts multiples of {unit}, as a note says."
            yield Proposal({column.key: edit}, evidence, relies_on=[text_of(rated[unit].cells)])


def dates_with_clocks(table: Table) -> Iterator[Proposal]:
    """`Start date` beside `Start time` is one column of stamps."""
    for dates, clocks in zip(table.columns, table.columns[1:], strict=False):
        if dates.cells.kind != "stamp" or not any(clocks.cells):
            continue
        day, clock = (match_in(table, column.header, "stamp") for column in (dates, clocks))
        if not clocks.words or clocks.words in cells_for("clock"):
            # A bare `Time` is a duration, unless another column gives the life.
            has_life = table.has("cycles", "started") or len(table.all("time")) > 1
            belongs = has_life or (day and day.role != "time")
        else:
            is_alike = day and clock and day.role == clock.role
            belongs = is_alike and day and (day.role != "time" or table.has("started"))
        if belongs and all(TIME_OF_DAY.fullmatch(cell) for cell in clocks.cells.distinct if cell):
            edits = unused(clocks, why=f"a part of {dates.name}") | {
                dates.key: {"clock_in": clocks.key}
            }
            if day and day.role != "time" and {*table.all(day.role)} <= {dates, clocks}:
                edits[dates.key]["role"] = day.role
            evidence = f"{quoted(clocks.name)} is the time of day of {quoted(dates.name)}."
            yield Proposal(edits, evidence)


def several_lives_in_a_cell(table: Table) -> Iterator[Proposal]:
    def lives(cell: str) -> list[str]:
        return list(filter(None, BETWEEN_LIVES.split(cell)))

    for column in table.all("time", "stress") if len(table) <= 500 else ():
        counts = [
            len(parts) if all(map(is_value, parts)) else 0 for parts in map(lives, column.cells)
        ]
        are_grouped = all(
            re.fullmatch(r"\d{1,3}( \d{3})*([.,]\d+)?", cell) for cell in column.cells
        )
        is_dated = column.cells.kind == "stamp" and re.search("[-/:]", column.cells[0])
        if max(counts) < 3 or 2 * counts.count(0) > len(counts) or are_grouped or is_dated:
            continue
        if any(
            re.search(r"\d ?[dh] \d+ ?[a-z]|\d \d+:", cell) and not re.search("[,;]", cell)
            for cell in column.cells
        ):
            continue  # one duration, such as 5d 3h 20min
        totals = [each for each in table.columns if each.cells == list(map(str, counts))]
        edits = unused(*totals, why="the number of lives") | {column.key: {"several": True}}
        doubt = None
        for total in (each for each in table.all("count") if each not in totals):
            edits |= unused(total, why="in doubt")
            cause = f"{quoted(total.name)} is not the number of values in {quoted(column.name)}."
            remedy = "If the others survived, list each like >1000"
            doubt = table.doubt(cause, [], {"ignore": [total.key]}, remedy, column=total.name)
        yield Proposal(
            edits, f"Each cell of {quoted(column.name)} lists several specimens.", doubt=doubt
        )


def marks_in_notes(table: Table) -> Iterator[Proposal]:
    """A note such as `( ) = not failed`, or `- : no breakdown within 500 h`, explains a mark."""
    for note in (note for note in table.notes[:200] if note.kind == "note"):
        for column in table.all(*VALUES):
            marks = _marks_named_in(note.text, [*column.cells[:2000], *_dashes(table)])
            if (
                marks
                and mentions(note.text, "not_a_failure")
                and not mentions(note.text, "excluded")
            ):
                kinds = table.roles[column.role].kinds
                limits = [each.text for each in quantities_in(note.text) if each.unit.kind in kinds]
                codes = {mark: f">{NUMBER}" for mark in marks if NUMBER in mark}
                if len(limits) == 1:
                    codes |= {mark: f">{limits[0]}" for mark in marks if NUMBER not in mark}
                if codes:
                    evidence = f"The marks in {quoted(column.name)} are survivors', as line {note.place[1]} says."
                    yield Proposal(
                        {column.key: {"codes": codes}}, evidence, relies_on=[text_of(note.cells)]
                    )
            elif marks and marks[0] in (f"{NUMBER}*", f"{NUMBER}+") and not column.meaning.checked:
                cause = f"A value with {marks[0][-1]} counts as a survivor's, but line {note.place[1]} says {quoted(note.text)}."
                remedy = f"If it failed, put `codes: {{'{marks[0]}': '{NUMBER}'}}` into the sheet's layout"
                yield Proposal(
                    doubt=table.doubt(cause, [], {"columns": {column.role: column.key}}, remedy)
                )


def _dashes(table: Table) -> list[str]:
    """Those that a wide table has in place of a specimen."""
    grids = {part.sheet: PackedRows.of(part.grid.rows) for part in table.parts}
    return [
        c
        for sheet, line in table.gaps[:200]
        for c in grids[sheet].at_line(line)
        if c in NO_SPECIMEN
    ]


def _marks_named_in(text: str, cells: list[str]) -> list[str]:
    """The forms of these cells, such as `({})` or `-`, whose mark the note shows."""
    odd = [cell for cell in cells if cell and not re.fullmatch(r"[\d.,:]+", cell)]
    forms = dict.fromkeys(re.sub(r"\d+(?:[.,]\d+)?", NUMBER, cell) for cell in odd)
    bare, marks = text.replace(" ", ""), []
    for form in forms:
        mark = form.replace(NUMBER, "").replace(" ", "")
        in_words = mark == "()" and re.search(r"(?i)bracket|parenthes|klammer|括[号弧]", text)
        is_dash = form in NO_SPECIMEN and re.search(r"(?i)\bdash", text)
        is_shown = mark and re.search(rf"^\W?{re.escape(mark)}|{re.escape(mark)}\W?[=:]", bare)
        if (is_shown or in_words or is_dash) and not kind_of_unit(mark) and form.count(NUMBER) < 2:
            marks.append(form)
    return marks


def columns_of_other_blocks(table: Table) -> Iterator[Proposal]:
    """Blocks that head one quantity differently, or in other units, have a column each for it."""
    for columns in table.by_role.values():
        keys = {column.key for column in columns if not column.meaning.checked}
        if len(keys) > 1 and all(len(keys & part.keys) < 2 for part in table.parts):
            yield Proposal({key: {"combine": "either"} for key in sorted(keys)})


def typed_minutes(table: Table) -> Iterator[Proposal]:
    """Under `mm:ss`, a typed 12:30 that a spreadsheet took for hours is 12:30:00."""
    for column in table.all("time", "step_time"):
        if re.fullmatch(r"(?i)\[?m+\]?:s+", column.meaning.unit):
            clocks = [cell.strip(">+* ") for cell in column.cells.distinct if cell.count(":") == 2]
            if clocks and all(cell.endswith(":00") for cell in clocks) and max(clocks) > "1":
                codes = {f"{NUMBER}:{NUMBER}:00": f"{NUMBER}:{NUMBER}"}
                evidence = f"{quoted(column.name)} is read as minutes and seconds, though it is stored as hours."
                yield Proposal({column.key: {"codes": codes}}, evidence)
