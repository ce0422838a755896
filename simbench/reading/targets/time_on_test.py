"""Each specimen's time under stress: as written, or from a start and an end, or from cycles."""

import re

import numpy as np

from simbench.choices import Blank, to_fill_in
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.outcomes import Marks
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.notation.cells import TIME_OF_DAY, outcome_in
from simbench.reading.notation.headers import SECOND
from simbench.reading.notation.quantities import Numbers
from simbench.reading.targets.stamps import local_seconds
from simbench.reading.vocabulary import folded
from simbench.units import find_unit, in_label

MULTIPLIERS = {
    "k": 1e3,
    "thousand": 1e3,
    "thousands": 1e3,
    "M": 1e6,
    "million": 1e6,
    "millions": 1e6,
}
ASK_SURVIVOR = (
    "Did it survive, and until when? Then write that time like >1000. If it failed, write when"
)


def without_words(table: Table) -> Table:
    """Words such as `not failed` in place of a time are an interval's open end, or else refused."""
    if not table.has("time"):
        return table
    column = table["time"]
    words = {cell for cell in column.cells if cell > ":" and not re.search(r"\d", cell)}
    if words := {cell for cell in words if outcome_in(cell) == "survived"}:
        is_worded = np.array([cell in words for cell in column.cells])
        table.refuse(is_worded & (not table.has("since")), "time", "gives no time", ASK_SURVIVOR)
        return table.with_columns(column.with_cells("" if c in words else c for c in column.cells))
    return table


def read_time(table: Table) -> Numbers | None:
    """Each row's time, or NaN where it gives none. None if no column gives times."""
    if table.has("time"):
        if table["time"].cells.kind == "stamp":
            cause = f"{quoted(table['time'].name)} holds dates, and no column has the start"
            raise table.error(
                None, cause, "Add a column headed `start`, or give the times in hours"
            )
        time = table.numbers("time", blanks=True)
    elif table.has("ended"):
        table.require("started", "start")
        time = _between_readings(table)
    elif table.has("cycles"):
        time = _from_cycles(table)
    else:
        return None
    if not table.has("pause"):
        return time
    pause, name = np.nan_to_num(table.numbers("pause", blanks=True).values), table["pause"].name
    table.refuse(
        (pause < 0) | (pause >= time.values), "pause", "does not fit into that specimen's time"
    )
    if pause.any():
        table.log.assume(
            f"{quoted(name)} is taken off each time: nothing ages with the voltage off."
        )
    return Numbers(time.values - pause, time.resolution, time.unit)


def _between_readings(table: Table) -> Numbers:
    """The end less the start, which are stamps, times of day or a meter's readings."""
    start, end = table["started"], table["ended"]
    names = quoted(end.name), quoted(start.name)
    if (start.cells.kind == "stamp") != (end.cells.kind == "stamp"):
        cause = f"only one of {' and '.join(names)} holds dates"
        raise table.error(None, cause, "Give both with their dates")
    if start.cells.kind == "stamp":
        (first, last), resolution = local_seconds(table, ["started", "ended"])
        caveat = " No change to or from summer time is allowed for."
        table.refuse(np.isnan(first), "started", "has no value", "Fill it in")
        time = Numbers(last - first, np.full(len(table), resolution), find_unit("h"))
    else:
        are_clocks = all(map(TIME_OF_DAY.fullmatch, start.cells[:200] + end.cells[:200]))
        usual = "h:mm" if are_clocks else end.meaning.unit or start.meaning.unit
        table = table.with_columns(*(c.meant(unit=c.meaning.unit or usual) for c in (start, end)))
        early, late = table.numbers("started"), table.numbers("ended", blanks=True)
        time = Numbers(late.values - early.values, early.resolution + late.resolution, late.unit)
        caveat = " Each test is taken to end on the day that it began." if are_clocks else ""
    remedy = "Correct it, or give both with date and time"
    table.refuse(time.values <= 0, "ended", f"is not later than {names[1]}", remedy)
    table.log.assume(f"Each time is {names[0]} less {names[1]}.{caveat}")
    return time


def _from_cycles(table: Table) -> Numbers:
    name, text = table["cycles"].name, table["cycles"].meaning.unit
    if "frequency" not in table:
        cause = f"{quoted(name)} counts cycles, and their frequency is not given"
        remedy = "Add a column `frequency (Hz)`, or give one frequency for all rows"
        give = to_fill_in({"frequency": Blank("FREQUENCY")})
        raise table.error(None, cause, remedy, give, trial={"frequency": "1Hz"})
    text = re.sub(r"(?i)\s*(cycles|pulses|^-$|^#$|^n$)", "", text).strip()
    power = re.fullmatch(r"[x×*]? ?(?:10\^?|1[eE])([1-9⁴-⁹³])", text)
    if power:
        size = 10.0 ** int(power[1].translate(str.maketrans("³⁴⁵⁶⁷⁸⁹", "3456789")))
    else:
        size = MULTIPLIERS.get(text if len(text) < 2 else text.lower(), 1.0)
    if text and size == 1:
        raise table.error(
            None,
            f"{quoted(name)}: {quoted(text)} is not a multiplier",
            "Write it like cycles (10^6)",
        )
    cycles, frequency = table.numbers("cycles", blanks=True), table.numbers("frequency").values
    if not table.has("frequency"):  # it is a named stress too
        frequency = frequency * in_label(1.0, table["frequency"].meaning.unit or "?", "Hz")
    table.refuse(frequency <= 0, "frequency", "must be above zero")
    table.log.assume(f"Each time is {quoted(name)} over the frequency.")
    return Numbers(
        cycles.values * size / frequency, cycles.resolution * size / frequency, find_unit("h")
    )


def with_inspections(
    table: Table, time: Numbers, outcomes: Array, marks: Marks
) -> tuple[Numbers, Array, Array]:
    """Apply the inspections, and return (time, since, outcomes).

    `since` is NaN unless a failure is known only to lie between it and the time.
    """
    since = np.full(len(table), np.nan)
    values, outcomes = time.values, outcomes.copy()
    if table.has("since"):
        if not table["since"].meaning.unit and table.has("time"):
            table = table.with_columns(table["since"].meant(unit=table["time"].meaning.unit))
        since = table.numbers("since", blanks=True).values
        open_ended = np.isnan(values) & ~np.isnan(since) & np.isin(outcomes, ("", "survived"))
        if statuses := table.all(*OUTCOMES):  # `right censored` survived to its left end
            is_right = np.array([folded(cell).startswith("r") for cell in statuses[0].cells])
            open_ended |= is_right & (outcomes == "survived") & (since > 0)
        values = np.where(open_ended, since, values)
        outcomes = np.where(open_ended, "survived", outcomes)
        inspections = np.concatenate([since[since > 0], values[since < values]])
        starred = np.array([cell == "*" for cell in table["since"].cells])
        blank = np.isnan(since) & (outcomes != "survived")
        early = blank & (starred | np.isin(values, inspections))
        for rows, what in (
            (early, "came at some time before it was found"),
            (blank & ~early, "has an exact time"),
        ):
            if rows.any():
                lines = table.lines_of(np.flatnonzero(rows))
                table.log.assume(f"With no earlier inspection, the failure {what}: {lines}.")
        if open_ended.any():
            table.log.assume("A row with no end is a survivor at its last inspection.")
        since = np.where(early, 0, np.where(since == values, np.nan, since))
    if any(marks.lower) and table.has("time"):
        units = (re.sub(r"^[\d., ]+", "", cell) for cell in table["time"].cells)
        cells = [
            f"{low} {unit}".strip() if low else ""
            for low, unit in zip(marks.lower, units, strict=True)
        ]
        lower = table.numbers_in(table["time"].with_cells(cells))
        since = np.where(np.isnan(lower.values), since, lower.values)
        table.log.assume("A range of times is a failure between two inspections.")
    elif any(marks.lower):
        raise table.error(
            marks.lower.index(max(marks.lower)), "has a range where one value is due", "Give one"
        )
    since = np.where(outcomes == "before", 0, since)
    if (lacking := (outcomes == "between") & np.isnan(since)).any():
        cause = "failed between two inspections, and gives only one"
        raise table.error(int(lacking.argmax()), f"this row {cause}", "Add a column `last ok (h)`")
    return Numbers(values, time.resolution, time.unit or SECOND), since, outcomes
