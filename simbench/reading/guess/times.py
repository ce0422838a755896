"""Rules for the columns that make up a specimen's time on test."""

import re
from collections.abc import Iterator

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.outcomes import outcomes_in
from simbench.reading.apply.steps import rows_by_specimen
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.guess.notes import MOST_NOTES
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.layout import NUMBER
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.notation.numbers import BLANKS, DECIMAL
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import folded

MULTIPLIER = re.compile(r"10\^\S+|1[eE]\d+|[tT]housand|[mM]illion|10[³⁴-⁹]")  # `10^6 cycles`
FREQUENCY = re.compile(r"(?<![\d.,])\d+(?:\.\d+)? ?k?Hz\b")  # `400 Hz`
ROUNDING = 1e-6  # the share by which a change of unit may alter a time


def _times(table: Table) -> list[Column]:
    return [each for each in table.columns if each.kind == "time" and not each.meaning.ignore]


def words_for_an_end(table: Table) -> Iterator[Proposal]:
    """`End` over words says how each test ended, and `Tripped` over times says when."""
    for column in table.all("ended"):
        if not re.search(r"\d", "".join(column.cells[:200])):
            yield Proposal(unused(column))
    if table.has("failed") and not table.time_role:
        kind = table["failed"].cells.kind
        if kind == "time" or (kind == "stamp" and table.has("started")):
            yield Proposal(as_role("time", table["failed"]))


def time_to_give_up(table: Table) -> Iterator[Proposal]:
    """Beside a time, and with no start, `Stop time (h)` is when a specimen is to be given up."""
    if not (table.has("time") and table.has("ended")) or table.has("give_up", "started"):
        return
    column = table["ended"]
    has_stamps = any(":" in cell or "-" in cell for cell in column.cells.distinct)
    if column.words.startswith("stop") and column.meaning.unit and not has_stamps:
        yield Proposal(as_role("give_up", column), strength=1)


def survivors_times(table: Table) -> Iterator[Proposal]:
    """`Failed at (h)` and `Removed at (h)`, of which each row fills just one."""
    times = _times(table)
    if not table.has("time") or len(times) != 2 or times[0].meaning.combine:
        return
    failure, survival = sorted(times, key=lambda column: column.mentions("not_a_failure"))
    if failure.mentions("not_a_failure") or not survival.mentions("not_a_failure"):
        return
    rows = zip(failure.cells, survival.cells, strict=True)
    if any((left.lower() in BLANKS) == (right.lower() in BLANKS) for left, right in rows):
        return
    cells = sorted(failure.cells.distinct | survival.cells.distinct)
    blanks = {cell: "" for cell in cells if cell and cell.lower() in BLANKS}
    forms = {re.sub(DECIMAL, NUMBER, cell) for cell in survival.cells.distinct}
    marked = {form: f">{form}" for form in sorted(forms) if form.startswith(NUMBER)}
    edits = as_role("time", failure, combine="either", codes=blanks)
    edits |= as_role("time", survival, combine="either", codes=marked | blanks)
    yield Proposal(edits, f"{quoted(survival.name)} holds the survivors' times.", strength=2)


def days_hours_and_minutes(table: Table) -> Iterator[Proposal]:
    """Adjacent columns of whole numbers in falling units, such as `Days, Hours`, are one time."""
    parts: list[Column] = []
    for column in _times(table):
        if not sheet_unit(column.header_unit) or not "".join(column.cells[:SAMPLED]).isdecimal():
            continue
        if parts and _is_next_part(table, parts[-1], column):
            parts.append(column)
        elif len(parts) < 2:
            parts = [column]
    if len(parts) > 1:
        evidence = f"{quoted(parts[0].name)} and the {len(parts) - 1} after it add up to one time."
        edits = as_role(parts[0].role or "time", *parts, combine="sum")
        yield Proposal(edits, evidence, strength=1)


def _is_next_part(table: Table, previous: Column, column: Column) -> bool:
    """Whether a column follows another, has no other name, and never makes up one of its units."""
    previous_name, previous_unit = name_and_unit(previous.header)
    name, unit = name_and_unit(column.header)
    is_adjacent = table.columns.index(column) == table.columns.index(previous) + 1
    if not is_adjacent or folded(name) not in ("", folded(previous_name)):
        return False
    large, small = sheet_unit(previous_unit), sheet_unit(unit)
    return bool(large and small and np.nanmax(column.cells.rough) * small.factor < large.factor)


def cycles(table: Table) -> Iterator[Proposal]:
    """A life in cycles, as in `Life (cycles)` or `Cycles at 400 Hz`, and its frequency."""
    times = table.all("time")
    if any(column.meaning.checked or kind_of_unit(column.meaning.unit) for column in times):
        return
    if table.has("cycles"):
        yield from _stated_frequency(table, table["cycles"])
    elif counting := [column for column in times or table.unused if column.mentions("cycles")]:
        column = counting[0]
        yield Proposal({column.key: {"role": "cycles", "unit": _unit_of_cycles(column.header)}})
        yield from _stated_frequency(table, column)


def _unit_of_cycles(header: str) -> str:
    name, unit_text = readings_of(header)[0]
    if not unit_text and (multiplier := MULTIPLIER.search(name)):
        return multiplier[0]
    _, without_frequency = settings_in(unit_text)
    return without_frequency or "cycles"


def _stated_frequency(table: Table, column: Column) -> Iterator[Proposal]:
    """The one frequency that this column's header and the notes state."""
    sources: dict[str, list[str]] = {text: [] for text in FREQUENCY.findall(column.header)}
    for note in table.notes[:MOST_NOTES]:
        sources |= {text: [text_of(note.cells)] for text in FREQUENCY.findall(note.text)}
    if len(sources) == 1 and "frequency" not in table:
        frequency, notes = sources.popitem()
        evidence = f"The frequency is {frequency}, as the sheet says."
        yield Proposal(constants={"frequency": frequency}, evidence=evidence, relies_on=notes)


def one_of_several_times(table: Table) -> Iterator[Proposal]:
    """Prefer `Time under voltage` to any other time. Of one time in two units, read the finer."""
    columns = table.all("time")
    if not columns or columns[0].meaning.combine:
        return
    columns += [
        each for each in table.unused if each.kind == "time" and each.mentions("under_voltage")
    ]
    if len(columns) == 1:
        return
    net = [column for column in columns if column.mentions("under_voltage")]
    if len(net) == 1:
        yield Proposal(unused(*columns, why="another time") | as_role("time", *net, ignore=""))
    elif finest := _finest_of_equal_times(table, columns):
        others = [column for column in columns if column is not finest]
        yield Proposal(unused(*others, why="the time again"))


def _finest_of_equal_times(table: Table, columns: list[Column]) -> Column | None:
    """The column with the finest digits, if all agree to within theirs."""
    try:
        times = {column: table.numbers_in(column.meant(role="time")) for column in columns}
    except InputError:  # such as a survivor's mark
        return None
    finest = min(columns, key=lambda column: np.nan_to_num(times[column].resolution).mean())
    best = times[finest]
    for other in times.values():
        slack = other.resolution + best.resolution + ROUNDING * best.values
        if (np.abs(other.values - best.values) > slack).any():
            return None
    return finest


def pauses(table: Table) -> Iterator[Proposal]:
    """`Downtime (h)` is taken off a time that includes it. If it only may, that is a doubt."""
    columns = table.all("pause")
    if not columns or not table.time_role:
        return
    pause, time = columns[0], table[table.time_role]
    is_included = _includes_pauses(time)
    are_zero = not any(re.search("[1-9]", cell) for each in columns for cell in each.cells.distinct)
    if pause.meaning.checked or is_included:
        if len(columns) > 1:
            yield Proposal(as_role("pause", *columns, combine="sum"))
    elif is_included is not None or are_zero:
        yield Proposal(unused(*columns, why="not in the time"))
    else:
        cause = f"{quoted(pause.name)} is not taken off {quoted(time.name)}, which may include it."
        other = Choice("Without the pauses", {"columns": {"pause": pause.key}})
        doubt = table.doubt(cause, [other], {"ignore": [pause.key]}, column=pause.name)
        yield Proposal(unused(*columns, why="in doubt"), doubt=doubt)


def _includes_pauses(time: Column) -> bool | None:
    """None if the header does not say."""
    if time.role != "time":  # the span from a start to an end does, and a count of cycles does not
        return time.role == "ended"
    if time.mentions("under_voltage") or "on" in time.words.split() or not time.words:
        return False
    return True if time.mentions("with_pauses") else None


def time_after_the_rise(table: Table) -> Iterator[Proposal]:
    """Beside a rate, a time such as `Time at level (s)` counts from the end of the rise."""
    if table.has("rate") and table.has("time") and table["time"].mentions("after_rise"):
        yield Proposal({table["time"].key: {"after_rise": True}})


def spells(table: Table) -> Iterator[Proposal]:
    """An ID that survives every row but its last, at one stress, is a test that was paused."""
    has_spells = table.has("ended") and table.has("specimen") and table.has(*OUTCOMES)
    if not has_spells or table.has("count") or table["specimen"].meaning.checked:
        return
    ids = table["specimen"].cells
    repeated = [rows for rows in rows_by_specimen(table) if len(rows) > 1 and ids[rows[0]]]
    named_stresses = [role for role in table.by_role if not table.has(role)]
    is_steady = all(
        len({column.cells[row] for row in rows}) == 1
        for rows in repeated
        for column in table.all("stress", "temperature", *named_stresses)
    )
    survived = outcomes_in(table.all(*OUTCOMES)[0]) == "survived"
    if repeated and is_steady and all(survived[rows[:-1]].all() for rows in repeated):
        yield Proposal(row_is="spell")
