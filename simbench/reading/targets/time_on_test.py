"""Each specimen's time under stress: as written, or from a start and an end, or from cycles."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import Column, DataTable
from simbench.reading.clock_roles import holds_stamps
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import TIME_OF_DAY
from simbench.reading.notation.headers import SECOND, Sign
from simbench.reading.options import guess
from simbench.reading.targets.outcomes import Marks, meaning
from simbench.reading.targets.stamps import local_seconds
from simbench.reading.words import UNDER_VOLTAGE, folded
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


def read_time(table: DataTable) -> Column | None:
    """Each row's time, or NaN where it gives none. None if no column gives times."""
    if table.has("time"):
        if table.has("since"):  # `not failed`, for an interval's open end
            cells = table.texts("time")
            words = {cell for cell in set(cells) if cell > "9" and meaning(cell) == "survived"}
            cells[:] = ["" if cell in words else cell for cell in cells]
        if any(meaning(cell) == "survived" for cell in set(table.texts("time")) if cell > "9"):
            worded = np.array(
                [meaning(cell) == "survived" and cell > "9" for cell in table.texts("time")]
            )
            table.refuse(worded, "time", "gives no time", ASK_SURVIVOR)
        time = table.column("time", blanks=True)
        if table.has("cycles"):
            table.drop("cycles", "the time again")
    elif table.has("ended"):
        time = _between_readings(table)
    elif table.has("cycles"):
        time = _from_cycles(table)
    else:
        return None
    return _less_pauses(table, time) if table.has("pause") else time


def _between_readings(table: DataTable) -> Column:
    """The end less the start, which are stamps, times of day or a meter's readings."""
    names = quoted(table.header_of("ended")), quoted(table.header_of("started"))
    if holds_stamps(table, "started") != holds_stamps(table, "ended"):
        raise table.error(
            None, f"only one of {' and '.join(names)} holds dates", "Give both with their dates"
        )
    if holds_stamps(table, "started"):
        (start, end), resolution = local_seconds(table, ["started", "ended"])
        caveat = " No change to or from summer time is allowed for."
        table.refuse(np.isnan(start), "started", "has no value", "Fill it in")
        time = Column(end - start, np.full(len(table), resolution), find_unit("h"))
    else:
        clocks = all(
            TIME_OF_DAY.fullmatch(c)
            for role in ("started", "ended")
            for c in table.texts(role)[:200]
        )
        for role in ("started", "ended"):
            if table.unit_text(role):
                continue
            if clocks and table.texts(role)[0].count(":") == 1:
                unit_text = "h:mm"
            else:
                given = table.options.units.get("time")
                unit_text = given or table.unit_text("ended") or table.unit_text("started")
            table.places[role] = table.index_of(role), unit_text
        first, last = table.column("started"), table.column("ended", blanks=True)
        time = Column(last.values - first.values, first.resolution + last.resolution, last.unit)
        caveat = " Each test is taken to end on the day that it began." if clocks else ""
    table.refuse(
        time.values <= 0,
        "ended",
        f"is not later than {names[1]}",
        "Correct it, or give both with date and time",
    )
    table.log.assume(f"Each time is {names[0]} less {names[1]}.{caveat}")
    return time


def _from_cycles(table: DataTable) -> Column:
    name, text = table.header_of("cycles"), table.unit_text("cycles")
    if "frequency" not in table:
        cause = f"{quoted(name)} counts cycles, and their frequency is not given"
        remedy = "Add a column `frequency (Hz)`, or give one frequency for all rows"
        raise table.error(None, cause, remedy, guess({"frequency": "50Hz"}))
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
    cycles, frequency = table.column("cycles", blanks=True), table.column("frequency").values
    if not table.has("frequency"):  # it is a named stress too
        frequency = frequency * in_label(1.0, table.unit_text("frequency") or "?", "Hz")
    table.refuse(frequency <= 0, "frequency", "must be above zero")
    table.log.assume(f"Each time is {quoted(name)} over the frequency.")
    return Column(
        cycles.values * size / frequency, cycles.resolution * size / frequency, find_unit("h")
    )


def _less_pauses(table: DataTable, time: Column) -> Column:
    """Take the pauses off a time that includes them. If it only may, that is a doubt."""
    name = table.header_of("pause")
    places = [table.places["pause"], *table.rivals.pop("pause", [])]
    pause = np.nansum([table.numbers(*place, "pause").values for place in places], axis=0)
    table.explained |= {index: "added to the pause" for index, _ in places[1:]}
    if table.has("time"):
        words = folded(table.header_of("time"))
        excludes_pauses = bool(UNDER_VOLTAGE.search(words)) or "on" in words.split() or not words
        includes_pauses = bool(re.search(r"elapsed|calendar|wall|clock|gross|incl", words))
    else:  # the span from a start to an end includes them, and a count of cycles does not
        includes_pauses = table.has("ended")
        excludes_pauses = not includes_pauses
    if excludes_pauses or not pause.any():
        table.drop("pause", "not in the time")
        return time
    if table.signs["pause"] < Sign.given and not includes_pauses:
        cause = (
            f"{quoted(name)} is not taken off {quoted(table.header_of('time'))}, "
            "which may include it."
        )
        table.doubt_column(cause, name, Choice("Without the pauses", {"columns": {"pause": name}}))
        table.drop("pause", "in doubt")
        return time
    table.refuse(
        (pause < 0) | (pause >= time.values), "pause", "does not fit into that specimen's time"
    )
    table.log.assume(f"{quoted(name)} is taken off each time: nothing ages with the voltage off.")
    return Column(time.values - pause, time.resolution, time.unit)


def with_inspections(
    table: DataTable, time: Column, outcomes: Array, marks: Marks
) -> tuple[Column, Array, Array]:
    """Apply the inspections, and return (time, since, outcomes).

    `since` is NaN unless a failure is known only to lie between it and the time.
    """
    since = np.full(len(table), np.nan)
    values, outcomes = time.values, outcomes.copy()
    if table.has("since"):
        if (
            not table.unit_text("since")
            and table.has("time")
            and "since" not in table.options.units
        ):
            table.places["since"] = (
                table.index_of("since"),
                table.options.units.get("time") or table.unit_text("time"),
            )
        since = table.column("since", blanks=True).values
        open_ended = np.isnan(values) & ~np.isnan(since) & np.isin(outcomes, ("", "survived"))
        if table.has("failed"):  # a row marked `right censored` survived to its left end
            open_ended |= (
                np.array([folded(cell).startswith("r") for cell in table.texts("failed")])
                & (outcomes == "survived")
                & (since > 0)
            )
        values = np.where(open_ended, since, values)
        outcomes = np.where(open_ended, "survived", outcomes)
        inspections = np.concatenate([since[since > 0], values[since < values]])
        starred = np.array([cell == "*" for cell in table.texts("since")])
        blank = np.isnan(since) & (outcomes != "survived")
        early = blank & (starred | np.isin(values, inspections))
        for rows, what in (
            (early, "came at some time before it was found"),
            (blank & ~early, "has an exact time"),
        ):
            if rows.any():
                lines = lines_text([table.lines[row] for row in np.flatnonzero(rows)])
                table.log.assume(f"With no earlier inspection, the failure {what}: {lines}.")
        if open_ended.any():
            table.log.assume("A row with no end is a survivor at its last inspection.")
        since = np.where(early, 0, np.where(since == values, np.nan, since))
    if any(marks.lower) and table.has("time"):
        units = (re.sub(r"^[\d., ]+", "", cell) for cell in table.texts("time"))
        cells = [
            f"{low} {unit}".strip() if low else ""
            for low, unit in zip(marks.lower, units, strict=True)
        ]
        lower = table.numbers(*table.places["time"], "time", cells)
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
    return Column(values, time.resolution, time.unit or SECOND), since, outcomes
