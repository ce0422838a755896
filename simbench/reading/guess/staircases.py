"""Rules for step tests: what a row is, and which time is which."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from simbench.choices import Doubt
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.steps import DWELL_SLACK, rows_by_specimen
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.guess.settings import climbs
from simbench.reading.notation.cells import outcome_in, unmarked

MOST_LOGGED_STEPS = 20_000
ENOUGH_SPECIMENS = 50  # that climb, to show a log of steps however long the sheet is
ROUNDING = 1.001  # the factor by which a whole step's time may exceed its dwell
# Each of these says where a specimen ended.
LAST_STEP = ("stress", "level", "step", "steps_completed", "withstood")
TIME_NAMES = {"dwell": "dwell", "step_time": "time on the last step", "time": "total time"}


def _times(table: Table) -> list[Column]:
    """The columns that could hold any of a step test's times."""
    columns = table.all("", *TIME_NAMES)
    if not table.has("time"):  # alone, `After (s)` is no inspection
        columns += table.all("since")
    return [column for column in columns if column.kind == "time" and not column.meaning.ignore]


def a_row_for_each_step(table: Table) -> Iterator[Proposal]:
    """Each specimen climbs down its rows, or along its row. All its steps but the last are alike.

    An example is `A, 10 kV, 60 s`, then `A, 12 kV, 60 s`, then `A, 14 kV, 23 s`.
    """
    times = _times(table)
    stresses = table.all("stress") or table.all("level") or table.all("increment")
    if len(table) > MOST_LOGGED_STEPS or not times or not stresses:
        return
    specimens = _rows_of_each_specimen(table)
    climbers = _climbers(specimens, stresses[0])
    if not climbers:
        return
    durations = [column for column in times if _holds_steps_alike(column, climbers)]
    if len(times) == 1 and _passes_each_step(table, climbers):
        durations = times
    if not durations:
        return
    # Of a planned and an actual duration, only the actual one is cut short by a failure.
    planned = [column for column in durations if not _is_cut_short(column, climbers)]
    time = next((column for column in durations if column not in planned), durations[0])
    edits = unused(*(column for column in times if column.role))
    edits |= unused(*planned, why="the planned duration")
    step_numbers = [column for column in table.unused if _counts_steps(column, specimens)]
    edits |= unused(*step_numbers, why="the step again")
    edits |= as_role("time", time, ignore="") | as_role("stress", stresses[0])
    others = [column for column in times if column not in durations]
    doubt = _may_be_planned(table, time, others[0]) if time in planned and others else None
    yield Proposal(edits, strength=5, row_is="step", doubt=doubt)


def _may_be_planned(table: Table, time: Column, other: Column) -> Doubt:
    cause = (
        f"By {quoted(time.name)}, each specimen lasted to the end of its last step. "
        f"{quoted(other.name)} is not used."
    )
    remedy = "If it did not, give the time that it lasted in the row of that step"
    return table.doubt(cause, [], {"ignore": [other.key]}, remedy, column=other.name)


def _rows_of_each_specimen(table: Table) -> list[list[int]]:
    """The rows from one line of a wide sheet, or else adjacent rows with one ID."""
    if table.parts[0].in_set:
        specimens = rows_by_specimen(table, by_line=True)
        end_on_different_steps = len(set(map(len, specimens))) > 1
        return specimens if end_on_different_steps else []
    if "specimen" not in table:
        return []
    ids = table["specimen"].cells
    starts = [row for row, cell in enumerate(ids) if cell and (row == 0 or cell != ids[row - 1])]
    return [list(range(start, end)) for start, end in pairwise([*starts, len(table)])]


def _climbers(specimens: list[list[int]], stress: Column) -> list[list[int]]:
    """The specimens whose stress rises from row to row. Empty if they show no log of steps.

    They must be the most, and include some with three rows or more, and all such.
    """
    levels = np.abs(stress.cells.rough)
    repeated = [rows for rows in specimens if len(rows) > 1 and rows[-1] < SAMPLED]
    rising = [rows for rows in repeated if (np.diff(levels[rows]) > 0).all()]
    long = [rows for rows in repeated if len(rows) > 2]
    are_enough = len(rising) >= min(len(specimens) / 2, ENOUGH_SPECIMENS)
    return rising if are_enough and long and all(rows in rising for rows in long) else []


def _holds_steps_alike(time: Column, specimens: list[list[int]]) -> bool:
    """Whether each one's steps before its last took the same time, as nearly as a logger would."""
    for *whole_steps, _ in specimens:
        held = time.cells.rough[whole_steps]  # NaN for a time such as 0:01:00
        texts = {unmarked(time.cells[row])[0] for row in whole_steps}
        if len(texts) > 1 and not np.ptp(held) <= DWELL_SLACK * held.max():
            return False
    return True


def _passes_each_step(table: Table, specimens: list[list[int]]) -> bool:
    if not table.has("failed"):
        return False
    outcomes = table["failed"].cells
    return all(outcome_in(outcomes[row]) == "survived" for rows in specimens for row in rows[:-1])


def _is_cut_short(time: Column, specimens: list[list[int]]) -> bool:
    return any(time.cells[rows[-1]] != time.cells[rows[0]] for rows in specimens)


def _counts_steps(column: Column, specimens: list[list[int]]) -> bool:
    """Whether it runs 1, 2, 3… for each specimen."""
    return all(
        column.cells[row] == str(step) for rows in specimens for step, row in enumerate(rows, 1)
    )


def times_of_a_staircase(table: Table) -> Iterator[Proposal]:
    """The dwell repeats. The time on the last step varies below it, and the total beyond it.

    So `60, 60, 600, 600` and `12, 41, 230, 77` are told apart under headers in any language.
    """
    in_steps = climbs(table) or table.has(
        "step", "steps_completed", "dwell", "step_time", "withstood"
    )
    if not in_steps or table.layout.row_is == "step":
        return
    times = [each for each in _times(table) if any(each.cells) and not each.mentions("no_life")]
    dwell = _the_dwell(table, times)
    if dwell is None:
        return
    roles = _roles_by_size(table, dwell, [column for column in times if column is not dwell])
    edits = unused(*(column for column in table.all("dwell") if column not in roles))
    sentences = []
    for column, role in roles.items():
        if role != column.role:
            edits |= as_role(role, column)
            sentences.append(f"{quoted(column.name)} is taken as the {TIME_NAMES[role]}.")
    if sentences:
        yield Proposal(edits, " ".join(sentences), strength=2)


def _the_dwell(table: Table, times: list[Column]) -> Column | None:
    """The one column of times that repeats, with a preference for a dwell's header."""
    repeating = [each for each in times if 2 * len(each.cells.distinct - {""}) <= len(table)]
    headed = [column for column in times if column.role == "dwell"]
    dwells = [column for column in headed if column in repeating or column.meaning.checked]
    may_be_the_life = len(times) == 1 and not table.has("stress", "step", "withstood")
    if not (dwells or table.options.has_protocol or may_be_the_life):
        free = [
            column
            for column in repeating
            if not column.meaning.checked and not table.roles["step_time"].has_word(column.header)
        ]
        dwells = [column for column in free if column.mentions("dwell")] or free
    return dwells[0] if len(dwells) == 1 else None


def _roles_by_size(table: Table, dwell: Column, others: list[Column]) -> dict[Column, str]:
    """The roles of the dwell, of a lone time within it, and of a lone time beyond it."""
    dwell_seconds = _seconds(table, dwell)
    if dwell_seconds is None:
        return {}
    within, beyond = [], []
    for column in others:
        seconds = _seconds(table, column)
        if seconds is None:
            continue
        if (seconds <= ROUNDING * dwell_seconds).all():
            within.append(column)
        else:
            beyond.append(column)
    roles = {dwell: "dwell"}
    if len(within) == 1 and table.has(*LAST_STEP) and not within[0].meaning.checked:
        roles[within[0]] = "step_time"
    if len(beyond) == 1 and beyond[0].role in ("", "dwell") and not table.has("time"):
        roles[beyond[0]] = "time"
    return roles


def _seconds(table: Table, column: Column) -> Array | None:
    """A column of times, each blank holding the one above. None if it cannot be read."""
    as_time = column.meant(role="time", unit=column.meaning.unit or column.header_unit)
    cells = [unmarked(cell)[0] for cell in column.cells[:SAMPLED]]
    try:
        values = table.numbers_in(as_time.with_cells(cells)).values
    except InputError:
        return None
    last_filled = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.size)))
    return values[last_filled]


def dwell_as_a_name(table: Table) -> Iterator[Proposal]:
    """In a step test, groups with names such as `20 min` are named by their dwell."""
    in_steps = table.has("step", "steps_completed") or climbs(table)
    if not in_steps or table.has("dwell") or table.options.has_protocol:
        return
    for column in table.all("group"):
        if column.cells.kind == "time":
            evidence = f"{quoted(column.name)} is taken as the dwell."
            yield Proposal(as_role("dwell", column), evidence, strength=1)
