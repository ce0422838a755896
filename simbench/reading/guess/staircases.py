"""Rules for step tests: which time is which, and the staircase that the rows imply."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.outcomes import without_marks
from simbench.reading.apply.steps import STRESS_SLACK, regular_steps, rows_by_specimen
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.guess.settings import climbs
from simbench.reading.notation.cells import outcome_in, unmarked
from simbench.reading.notation.quantities import Numbers
from simbench.units import in_unit

TIMES = ("", "time", "dwell", "step_time")


def a_row_for_each_step(table: Table) -> Iterator[Proposal]:
    """Each specimen climbs through its rows, or along its row, holding all steps but the last alike."""
    times = [each for each in table.all(*TIMES) if each.kind == "time" and not each.meaning.ignore]
    stresses = table.all("stress") or table.all("level") or table.all("increment")
    is_wide = bool(table.parts[0].in_set)
    if len(table) > 20_000 or not (times and stresses and (is_wide or "specimen" in table)):
        return
    if is_wide:
        specimens = rows_by_specimen(table, by_line=True)
    else:
        ids = table["specimen"].cells
        starts = [k for k, cell in enumerate(ids) if cell and (not k or cell != ids[k - 1])]
        specimens = [list(range(a, b)) for a, b in pairwise([*starts, len(table)])]
    long = [rows for rows in specimens if len(rows) > 2 and rows[-1] < SAMPLED]
    stress = np.abs(stresses[0].cells.rough)
    if 2 * len(long) < min(len(specimens), 100) or not all(
        (np.diff(stress[rows]) > 0).all() for rows in long
    ):
        return
    if is_wide and len(set(map(len, specimens))) < 2:  # specimens end on different steps
        return
    outcomes = [column.cells for column in table.all("failed")[:1]]
    passes = outcomes and all(
        outcome_in(outcomes[0][row]) == "survived" for rows in long for row in rows[:-1]
    )
    for time in times:
        cells = [unmarked(cell)[0] for cell in time.cells]
        is_even = all(len({cells[row] for row in rows[:-1]}) == 1 for rows in long)
        if (is_even or (passes and len(times) == 1)) and long:
            others = [each for each in times if each is not time and each.role]
            edits = unused(*others) | as_role("time", time) | as_role("stress", stresses[0])
            yield Proposal(edits, strength=5, row_is="step")
            return


def _seconds(table: Table, column: Column) -> Array | None:
    """A column of times, each blank holding the one above. None if it cannot be read."""
    cells = [unmarked(cell)[0] for cell in column.cells[:SAMPLED]]
    try:
        as_time = column.meant(role="time", unit=column.meaning.unit or column.header_unit)
        values = table.numbers_in(as_time.with_cells(cells)).values
    except InputError:
        return None
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.size)))]


def times_of_a_staircase(table: Table) -> Iterator[Proposal]:
    """The dwell repeats. The time on the last step varies below it, and the total beyond it."""
    if not (
        climbs(table) or table.has("step", "steps_completed", "dwell", "step_time", "withstood")
    ):
        return
    if table.layout.row_is == "step":
        return
    timed = [each for each in table.all(*TIMES) if each.kind == "time" and any(each.cells)]
    timed = [each for each in timed if not (each.meaning.ignore or each.mentions("no_life"))]
    repeating = [each for each in timed if 2 * len(each.cells.distinct - {""}) <= len(table)]
    dwells = [
        each
        for each in timed
        if each.role == "dwell" and (each in repeating or each.meaning.checked)
    ]
    if not dwells and not table.options.has_protocol:
        repeating = [each for each in repeating if not each.meaning.checked]
        repeating = [
            each for each in repeating if not table.roles["step_time"].has_word(each.header)
        ]
        dwells = [each for each in repeating if each.mentions("dwell")] or repeating
        dwells = dwells if len(timed) > 1 or table.has("stress", "step", "withstood") else []
    if len(dwells) != 1 or (dwell := _seconds(table, dwells[0])) is None:
        return
    varying = {each: _seconds(table, each) for each in timed if each is not dwells[0]}
    within = [
        each
        for each, times in varying.items()
        if times is not None and (times <= dwell * 1.001).all()
    ]
    beyond = [each for each, times in varying.items() if times is not None and each not in within]
    edits = as_role("dwell", dwells[0])
    has_levels = table.has("stress", "step", "steps_completed", "withstood")
    if len(within) == 1 and has_levels and not within[0].meaning.checked:
        edits |= as_role("step_time", within[0])
    if len(beyond) == 1 and beyond[0].role in ("", "dwell") and not table.has("time"):
        edits |= as_role("time", beyond[0])
    by_key = {column.key: column for column in timed}
    if changed := [key for key, edit in edits.items() if edit["role"] != by_key[key].role]:
        names = {"dwell": "dwell", "step_time": "time on the last step", "time": "total time"}
        said = (
            f"{quoted(by_key[key].name)} is taken as the {names[edits[key]['role']]}."
            for key in changed
        )
        displaced = [each for each in table.all("dwell") if each.key not in edits]
        yield Proposal(unused(*displaced) | {key: edits[key] for key in changed}, " ".join(said), 2)


def dwell_as_a_name(table: Table) -> Iterator[Proposal]:
    """In a step test, groups with names such as `20 min` are named by their dwell."""
    in_steps = table.has("step", "steps_completed") or climbs(table)
    if in_steps and not (table.has("dwell") or table.options.has_protocol):
        for column in (each for each in table.all("group") if each.cells.kind == "time"):
            yield Proposal(
                as_role("dwell", column), f"{quoted(column.name)} is taken as the dwell.", 1
            )


def implied_staircase(table: Table) -> Iterator[Proposal]:
    """The steps and their voltages give the start and the increment, and total times the rises."""
    if table.options.has_protocol or table.layout.row_is == "step" or not table.has("dwell"):
        return
    with suppress(InputError):  # a cell that cannot be read is refused later, with its line
        bare = without_marks(table.taking(np.arange(min(len(table), SAMPLED))))[0]
        read = {role: bare.numbers(role, blanks=True) for role in _NEEDED if bare.has(role)}
        if constants := _staircase(table, read):
            listed = ", ".join(f"{role} {text}" for role, text in constants.items() if text)
            listed = listed or "the steps jump, whatever a note says"
            yield Proposal(constants=constants, evidence=f"The rows imply the staircase: {listed}.")


_NEEDED = (
    "step",
    "steps_completed",
    "stress",
    "withstood",
    "start",
    "increment",
    "factor",
    "dwell",
    "step_time",
    "time",
    "rate",
)


def _staircase(table: Table, read: dict[str, Numbers]) -> dict[str, str]:
    values = {role: np.abs(numbers.values) for role, numbers in read.items()}
    if "step" not in values and "steps_completed" in values:
        values["step"] = values["steps_completed"] + 1
    level = read.get("stress") or read.get("withstood")
    unit = next((each.unit for each in (level, read.get("start")) if each and each.unit), None)
    constants: dict[str, str] = {}
    if unit is None:
        return constants
    if (
        level
        and "step" in values
        and not ("start" in read and read.keys() & {"increment", "factor"})
    ):
        steps = values["step"] - (0 if "stress" in read else 1)
        known = (steps > 0) & (np.abs(level.values) > 0)
        levels = np.abs(level.values[known])
        found = regular_steps(
            steps[known], levels, level.resolution[known] / 2 + STRESS_SLACK * levels
        )
        if np.unique(steps[known]).size > 2 or "increment" in found.keys() & read.keys():
            has_climb = bool(read.keys() & {"increment", "factor"})
            found = {
                k: v for k, v in found.items() if k not in read and (k == "start" or not has_climb)
            }
            constants = {
                k: f"{v:g}" if k == "factor" else in_unit(v, unit, 10) for k, v in found.items()
            }
            values |= {role: np.full(steps.size, value) for role, value in found.items()}
    may_set_rate = (
        "rate" not in read or "rate" in table.layout.constants.keys() - table.options.shared.keys()
    )
    if may_set_rate and values.keys() >= {"step_time", "time", "start"} and not table.has("rise"):
        slack = read["time"].resolution + read["step_time"].resolution
        rates = _rates(values, slack + 0.001 * values["time"])
        constants |= {
            role: f"{in_unit(rate, unit, 10)}/s" if rate else "" for role, rate in rates.items()
        }
    return constants


def _rates(values: dict[str, Array], slack: Array) -> dict[str, float]:
    """The rate between the steps, and any from zero, that make up the total times."""
    start, increment, factor = (
        values.get(role, np.nan) for role in ("start", "increment", "factor")
    )
    if "step" in values:
        before = values["step"] - 1
    elif "stress" in values and "increment" in values:
        before = np.round((values["stress"] - start) / np.maximum(increment, 1e-9))
    else:
        return {}
    climbed = (
        before * increment
        if "increment" in values
        else start * (factor ** before.clip(max=300) - 1)
    )
    spare = values["time"] - before * values["dwell"] - values["step_time"]
    if not (known := np.isfinite(spare + climbed)).any():
        return {}

    def fits(seconds: Array | float) -> bool:
        return bool((np.abs(spare - seconds) <= slack)[known].all())

    if "rate" in values and fits(climbed / np.maximum(values["rate"], 1e-9)):
        return {}
    if fits(0):
        return {"rate": 0} if "rate" in values else {}
    for roles, risen in ((["rate"], climbed), (["rate", "rise"], climbed + start)):
        for digits in (1, 2, 3):
            rate = float(f"{risen[known].sum() / max(spare[known].sum(), 1e-9):.{digits}g}")
            if rate > 0 and fits(risen / rate):
                return dict.fromkeys(roles, rate)
    return {}
