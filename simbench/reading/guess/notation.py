"""Rules for how a sheet writes its values: where their units are, and what their marks mean."""

import re
from collections.abc import Iterator
from itertools import pairwise

from simbench.choices import Blank, Choice
from simbench.errors import quoted
from simbench.reading.apply.arrange import BETWEEN_LIVES, NO_SPECIMEN
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import SOME_UNITS, Note, Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.guess.sets import STRENGTH
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import TIME_OF_DAY, is_value
from simbench.reading.notation.headers import kind_of_unit, readings_of
from simbench.reading.notation.sentences import MULTIPLE, quantities_in, rated_voltage
from simbench.reading.vocabulary import cells_for, mentions
from simbench.units import STRESS

MOST_NOTES = 200
MOST_UNITS = 9  # distinct ones, in a column of units
MOST_LISTS = 500  # rows, of a table whose cells list several specimens
MULTIPLE_IN_CELL = re.compile(rf"[\d.,]+ ?{MULTIPLE}")  # `2.5 U0`
MULTIPLE_AS_UNIT = re.compile(rf"{MULTIPLE}|p\.?u\.?|U ?/ ?U0")  # `x U0`, `p.u.` or `U/U0`
GROUPED_NUMBER = re.compile(r"\d{1,3}( \d{3})*([.,]\d+)?")  # `1 250 000`
DURATION_IN_PARTS = re.compile(r"\d ?[dh] \d+ ?[a-z]|\d \d+:")  # `5d 3h 20min` or `5 03:20`
PLAIN_VALUE = re.compile(r"[\d.,:]+")
ANY_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
BRACKETS_IN_WORDS = re.compile(r"(?i)bracket|parenthes|klammer|括[号弧]")
DASH_IN_WORDS = re.compile(r"(?i)\bdash")
MINUTES_AND_SECONDS = re.compile(r"(?i)\[?m+\]?:s+")  # `mm:ss` or `[m]:ss`


def unit_columns(table: Table) -> Iterator[Proposal]:
    """A column of units, such as h and min, belongs to the column of numbers before it."""
    for units in table.unused:
        kind = _kind_of_units(units)
        owner = _owner_of(table, units, kind) if kind else None
        if not owner:
            continue
        edit = {"unit_in": units.key}
        match = match_in(table, owner.name, kind)
        if match and not owner.role and match.role not in table:
            edit["role"] = match.role
        evidence = f"{quoted(units.name)} gives the unit of {quoted(owner.name)}."
        yield Proposal({owner.key: edit}, evidence)


def _kind_of_units(column: Column) -> str:
    """The one kind of unit that all its cells name. Empty if there is none."""
    cells = set(column.cells[:5000]) - {""}
    if column.cells.are_values or len(cells) > MOST_UNITS:
        return ""
    are_labels = all(len(cell) == 1 for cell in cells) and "unit" not in column.words  # C and F
    kinds = set(map(kind_of_unit, cells))
    return kinds.pop() if len(kinds) == 1 and not are_labels else ""


def _owner_of(table: Table, units: Column, kind: str) -> Column | None:
    """The nearest column whose role suits these units, or else an unused one just before them."""
    at = table.columns.index(units)
    for column in (*reversed(table.columns[:at]), *table.columns[at:]):
        if column.role and kind in table.roles[column.role].kinds:
            return column
    return table.columns[at - 1] if at and table.columns[at - 1] in table.unused else None


def units_in_notes(table: Table) -> Iterator[Proposal]:
    """A note such as `Voltage in kV; time in hours` gives the units that those headers lack.

    If nothing gives the unit of a wide table's values, the user is asked what they are.
    """
    for column in table.columns:
        if not (column.role and column.header) or column.meaning.unit:
            continue
        names = f"{re.escape(column.header)}|{re.escape(column.role)}"
        statement = re.compile(rf"(?i)\b(?:{names})s? (?:is |are )?(?:given )?in ([^\s,;()]+)")
        stated = {
            text.rstrip("."): note
            for note in table.notes[:MOST_NOTES]
            for text in statement.findall(note.text)
        }
        unit, note = stated.popitem() if len(stated) == 1 else ("", None)
        if note and kind_of_unit(unit) in table.roles[column.role].kinds:
            evidence = f"{quoted(column.name)} is in {unit}, as a note says."
            yield Proposal({column.key: {"unit": unit}}, evidence, relies_on=[text_of(note.cells)])
        elif column.key in (STRENGTH, "time") and not column.cells.kind:
            yield from _ask_what_the_values_are(table, column)


def _ask_what_the_values_are(table: Table, column: Column) -> Iterator[Proposal]:
    """The guess named this column itself, so the question quotes the sheet's own header."""
    parts = [part for part in table.parts if column.key in part.in_set]
    if not parts or any(map(_kind_of_units, table.unused)):
        return
    index = parts[0].indices[column.key]
    headers = dict(enumerate(table.layout.blocks[parts[0].block].headers))
    place = f"under {quoted(headers[index])}" if headers.get(index) else f"in column {index + 1}"
    choices = [Choice("If they are times", {"units": {"time": Blank("UNIT")}})]
    units, trial = SOME_UNITS["time"], {"units": {"time": "h"}}
    if column.key == STRENGTH:
        choices.insert(0, Choice("If they are strengths", {"units": {"stress": Blank("UNIT")}}))
        units, trial = f"{SOME_UNITS['voltage']}, {units}", {"units": {"stress": "kV"}}
    cause = f"the values {place} have no unit"
    remedy = f"Put it in a title, or give it: {units} or the like. Counts need a layout"
    yield Proposal(refusal=table.error(None, cause, remedy, *choices, trial=trial))


def multiples_of_the_rating(table: Table) -> Iterator[Proposal]:
    """A header such as `Level (x U0)`, or cells such as `2.5 U0`, where a note gives U0."""
    ratings = {rated_voltage(note.text): note for note in table.notes[:MOST_NOTES]}
    ratings.pop("", None)
    if len(ratings) != 1:
        return
    rating, note = ratings.popitem()
    for column in table.columns:
        name, unit_text = readings_of(column.header)[0]
        if any(map(MULTIPLE_IN_CELL.fullmatch, column.cells[:3])):
            forms = {re.sub(r"^[\d.,]+", NUMBER, cell) for cell in column.cells.distinct if cell}
        elif MULTIPLE_AS_UNIT.fullmatch(unit_text or column.header):
            forms = set()
        else:
            continue
        match = match_in(table, name.partition("/")[0], "voltage")
        if match and column.role in ("", match.role) and STRESS[0] in table.roles[match.role].kinds:
            codes = dict.fromkeys(sorted(forms), NUMBER)
            edit = {"role": match.role, "unit": rating, "codes": codes}
            evidence = f"{quoted(column.name)} counts multiples of {rating}, as a note says."
            yield Proposal({column.key: edit}, evidence, relies_on=[text_of(note.cells)])


def dates_with_clocks(table: Table) -> Iterator[Proposal]:
    """`Start date` beside `Start time` is one column of stamps."""
    for dates, clocks in pairwise(table.columns):
        if dates.cells.kind != "stamp" or not any(clocks.cells):
            continue
        if not all(TIME_OF_DAY.fullmatch(cell) for cell in clocks.cells.distinct if cell):
            continue
        role = _role_as_stamps(table, dates)
        names_an_event = role not in ("", "time")  # such as the start
        if not clocks.words or clocks.words in cells_for("clock"):
            # A bare `Time` is a duration, unless another column gives the life.
            has_life = table.has("cycles", "started") or len(table.all("time")) > 1
            belongs = names_an_event or has_life
        else:
            are_alike = role != "" and role == _role_as_stamps(table, clocks)
            belongs = are_alike and (names_an_event or table.has("started"))
        if not belongs:
            continue
        edits = unused(clocks, why=f"a part of {dates.name}")
        edits[dates.key] = {"clock_in": clocks.key}
        if names_an_event and set(table.all(role)) <= {dates, clocks}:
            edits[dates.key]["role"] = role
        yield Proposal(edits, f"{quoted(clocks.name)} is the time of day of {quoted(dates.name)}.")


def _role_as_stamps(table: Table, column: Column) -> str:
    match = match_in(table, column.header, "stamp")
    return match.role if match else ""


def several_lives_in_a_cell(table: Table) -> Iterator[Proposal]:
    """Cells such as `12; 31; >50`, perhaps beside a column that counts their values."""
    if len(table) > MOST_LISTS:
        return
    for column in table.all("time", "stress"):
        sizes = list(map(_number_of_values, column.cells))
        if max(sizes) < 3 or 2 * sizes.count(0) > len(sizes) or _are_single_values(column):
            continue
        totals = [each for each in table.columns if each.cells == list(map(str, sizes))]
        tested = [each for each in table.unused if _counts_those_tested(each)]
        other_counts = [each for each in (*table.all("count"), *tested) if each not in totals]
        edits = unused(*totals, why="the number of lives") | unused(*other_counts, why="in doubt")
        edits[column.key] = {"several": True}
        doubt = None
        if other_counts:
            count = other_counts[0]
            cause = f"{quoted(count.name)} is not the number of values in {quoted(column.name)}."
            remedy = "If the others survived, list each like >1000"
            doubt = table.doubt(cause, [], {"ignore": [count.key]}, remedy, column=count.name)
        evidence = f"Each cell of {quoted(column.name)} lists several specimens."
        yield Proposal(edits, evidence, doubt=doubt)


def _counts_those_tested(column: Column) -> bool:
    is_named = column.mentions("tested") or column.mentions("on_test")
    return is_named and "".join(column.cells).isdecimal()


def _number_of_values(cell: str) -> int:
    """0 if the cell holds anything else."""
    parts = list(filter(None, BETWEEN_LIVES.split(cell)))
    return len(parts) if all(map(is_value, parts)) else 0


def _are_single_values(column: Column) -> bool:
    """Whether the parts of each cell make one number, one date or one duration."""
    cells = column.cells
    are_dates = cells.kind == "stamp" and any(mark in cells[0] for mark in "-/:")
    unlisted = [cell for cell in cells if "," not in cell and ";" not in cell]
    are_durations = any(map(DURATION_IN_PARTS.search, unlisted))
    are_grouped = all(GROUPED_NUMBER.fullmatch(cell) and cell.count(" ") < 3 for cell in cells)
    return are_dates or are_durations or are_grouped


def marks_in_notes(table: Table) -> Iterator[Proposal]:
    """A note such as `( ) = not failed`, or `- : no breakdown within 500 h`, explains a mark."""
    notes = [note for note in table.notes[:MOST_NOTES] if note.kind == "note"]
    if not notes:
        return
    dashes = _dashes(table)
    for column in table.all("time", "stress", "cycles"):
        cells = [*column.cells[:SAMPLED], *dashes]
        marked = [cell for cell in cells if cell and not PLAIN_VALUE.fullmatch(cell)]
        forms = dict.fromkeys(ANY_NUMBER.sub(NUMBER, cell) for cell in marked)  # `({})` or `-`
        for note in notes:
            explained = [form for form in forms if _shows_mark(note.text, form)]
            if not explained:
                continue
            if mentions(note.text, "not_a_failure") and not mentions(note.text, "excluded"):
                yield from _as_survivors(table, column, note, explained)
            elif explained[0] in (f"{NUMBER}*", f"{NUMBER}+") and not column.meaning.checked:
                yield _doubt_the_mark(table, column, note, explained[0])


def _dashes(table: Table) -> list[str]:
    """Those that a wide table has in place of a specimen."""
    grids = {part.sheet: PackedRows.of(part.grid.rows) for part in table.parts}
    rows = (grids[sheet].at_line(line) for sheet, line in table.gaps[:MOST_NOTES])
    return [cell for cells in rows for cell in cells if cell in NO_SPECIMEN]


def _shows_mark(text: str, form: str) -> bool:
    """Whether a note names the mark of this form, begins with it, or has it before `=` or `:`."""
    mark = form.replace(NUMBER, "").replace(" ", "")
    if kind_of_unit(mark) or form.count(NUMBER) > 1:
        return False
    if mark == "()" and BRACKETS_IN_WORDS.search(text):
        return True
    if form in NO_SPECIMEN and DASH_IN_WORDS.search(text):
        return True
    shown = rf"^\W?{re.escape(mark)}|{re.escape(mark)}\W?[=:]"
    return bool(mark and re.search(shown, text.replace(" ", "")))


def _as_survivors(table: Table, column: Column, note: Note, forms: list[str]) -> Iterator[Proposal]:
    """A mark without a number takes the limit that its note states."""
    kinds = table.roles[column.role].kinds
    limits = [each.text for each in quantities_in(note.text) if each.unit.kind in kinds]
    codes = {form: f">{NUMBER}" for form in forms if NUMBER in form}
    if len(limits) == 1:
        codes |= {form: f">{limits[0]}" for form in forms if NUMBER not in form}
    if codes:
        _, line = note.place
        evidence = f"The marks in {quoted(column.name)} are survivors', as line {line} says."
        yield Proposal({column.key: {"codes": codes}}, evidence, relies_on=[text_of(note.cells)])


def _doubt_the_mark(table: Table, column: Column, note: Note, form: str) -> Proposal:
    """`*` and `+` always mark survivors, but this note gives them another meaning."""
    mark, (_, line) = form.removeprefix(NUMBER), note.place
    cause = f"A value with {mark} counts as a survivor's, but line {line} says {quoted(note.text)}."
    remedy = f"If it failed, put `codes: {{'{form}': '{NUMBER}'}}` into the sheet's layout"
    return Proposal(doubt=table.doubt(cause, [], {"columns": {column.role: column.key}}, remedy))


def columns_of_other_blocks(table: Table) -> Iterator[Proposal]:
    """Join the columns of blocks that head one quantity differently: `Time (h)`, `Time (min)`."""
    for columns in table.by_role.values():
        keys = {column.key for column in columns if not column.meaning.checked}
        if len(keys) > 1 and all(len(keys & part.keys) < 2 for part in table.parts):
            yield Proposal({key: {"combine": "either"} for key in sorted(keys)})


def typed_minutes(table: Table) -> Iterator[Proposal]:
    """Under `mm:ss`, a typed 12:30 that a spreadsheet took for hours is 12:30:00."""
    for column in table.all("time", "step_time"):
        if not MINUTES_AND_SECONDS.fullmatch(column.meaning.unit):
            continue
        clocks = [cell.strip(">+* ") for cell in column.cells.distinct if cell.count(":") == 2]
        has_hours = any(clock > "1" for clock in clocks)  # as text: it does not begin with 0
        if has_hours and all(clock.endswith(":00") for clock in clocks):
            codes = {f"{NUMBER}:{NUMBER}:00": f"{NUMBER}:{NUMBER}"}
            name = quoted(column.name)
            evidence = f"{name} is read as minutes and seconds, though it is stored as hours."
            yield Proposal({column.key: {"codes": codes}}, evidence)
