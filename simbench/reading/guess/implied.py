"""The rule for the settings of a staircase that the sheet does not state, but its rows imply."""

from collections.abc import Iterator

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.reading.apply.column import SAMPLED
from simbench.reading.apply.outcomes import without_marks
from simbench.reading.apply.steps import STAIRCASE, STRESS_SLACK, regular_steps
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal
from simbench.reading.guess.staircases import LAST_STEP
from simbench.reading.layout import Constants
from simbench.reading.notation.quantities import Numbers
from simbench.units import in_unit

ROLES = (*STAIRCASE, *LAST_STEP, "step_time", "time", "rate")
TIME_SLACK = 0.001  # beyond its last digit, a total time may be off by this share
MOST_STEPS = 300  # keeps the powers of a factor finite
TINY = 1e-9  # in place of a divisor of zero
DIGITS = 10


def implied_staircase(table: Table) -> Iterator[Proposal]:
    """The steps and their voltages give the start and the increment, and total times the rises.

    Step 5 at 18 kV, step 6 at 20 kV and step 9 at 26 kV imply steps of 2 kV from 10 kV.
    """
    if table.options.has_protocol or table.layout.row_is == "step" or not table.has("dwell"):
        return
    try:
        sample, _ = without_marks(table.taking(np.arange(min(len(table), SAMPLED))))
        read = {role: sample.numbers(role, blanks=True) for role in ROLES if sample.has(role)}
    except InputError:  # a cell that cannot be read is refused later, with its line
        return
    if constants := _constants(table, read):
        listed = ", ".join(f"{role} {text}" for role, text in constants.items() if text)
        listed = listed or "the steps jump, whatever a note says"
        yield Proposal(constants=constants, evidence=f"The rows imply the staircase: {listed}.")


def _constants(table: Table, read: dict[str, Numbers]) -> Constants:
    stresses = (read[role] for role in ("stress", "withstood", "start") if role in read)
    unit = next((numbers.unit for numbers in stresses if numbers.unit), None)
    if unit is None:
        return {}
    values = {role: np.abs(numbers.values) for role, numbers in read.items()}
    if "step" not in values and "steps_completed" in values:
        values["step"] = values["steps_completed"] + 1
    constants = {}
    for role, value in _start_and_climb(read, values).items():
        constants[role] = f"{value:g}" if role == "factor" else in_unit(value, unit, DIGITS)
        values[role] = np.full_like(values["step"], value)
    rate_is_from_a_note = "rate" in table.layout.constants and "rate" not in table.options.shared
    may_set_rate = ("rate" not in read or rate_is_from_a_note) and not table.has("rise")
    if may_set_rate and values.keys() >= {"step_time", "time", "start"}:
        slack = read["time"].resolution + read["step_time"].resolution + TIME_SLACK * values["time"]
        for role, rate in _rates(values, slack).items():
            constants[role] = f"{in_unit(rate, unit, DIGITS)}/s" if rate else ""
    return constants


def _start_and_climb(read: dict[str, Numbers], values: dict[str, Array]) -> dict[str, float]:
    """The start, and the increment or the factor, where the sheet lacks them."""
    level = read.get("stress") or read.get("withstood")
    if level is None or "step" not in values:
        return {}
    steps = values["step"] if "stress" in read else values["step"] - 1
    known = (steps > 0) & (np.abs(level.values) > 0)
    levels = np.abs(level.values[known])
    found = regular_steps(steps[known], levels, level.resolution[known] / 2 + STRESS_SLACK * levels)
    # Any two steps lie on a line, so it takes a third, or a stated increment, to bear that out.
    if np.unique(steps[known]).size <= 2 and not ("increment" in found and "increment" in read):
        return {}
    given = set(read)
    if given & {"increment", "factor"}:
        given |= {"increment", "factor"}
    return {role: value for role, value in found.items() if role not in given}


def _rates(values: dict[str, Array], slack: Array) -> dict[str, float]:
    """The rate between the steps, and any from zero, that make up the total times.

    A rate of 0 says that the steps jump, although a note gives a rate.
    """
    start = values["start"]
    if "step" in values:
        whole_steps = values["step"] - 1
    elif "stress" in values and "increment" in values:
        whole_steps = np.round((values["stress"] - start) / np.maximum(values["increment"], TINY))
    else:
        return {}
    if "increment" in values:
        climbed = whole_steps * values["increment"]
    else:
        climbed = start * (values.get("factor", np.nan) ** whole_steps.clip(max=MOST_STEPS) - 1)
    time_rising = values["time"] - whole_steps * values["dwell"] - values["step_time"]
    known = np.isfinite(time_rising + climbed)
    if not known.any():
        return {}

    def fits(seconds: Array | float) -> bool:
        return bool((np.abs(time_rising - seconds) <= slack)[known].all())

    if "rate" in values and fits(climbed / np.maximum(values["rate"], TINY)):
        return {}
    if fits(0):
        return {"rate": 0} if "rate" in values else {}
    for roles, risen in ((["rate"], climbed), (["rate", "rise"], climbed + start)):
        mean_rate = risen[known].sum() / max(time_rising[known].sum(), TINY)
        for digits in (1, 2, 3):  # the roundest rate that fits
            rate = float(f"{mean_rate:.{digits}g}")
            if rate > 0 and fits(risen / rate):
                return dict.fromkeys(roles, rate)
    return {}
