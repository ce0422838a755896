"""Which of a life test's columns are a time, a clock's readings, or inspections."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.by_cells import METER, find_clocks, on_a_grid, rough_values
from simbench.reading.columns import assign_roles
from simbench.reading.notation.cells import TIME_OF_DAY, kind_of, with_unit
from simbench.reading.notation.headers import (
    Sign,
    kind_of_unit,
    name_and_unit,
    readings_of,
    settings_in,
)
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.options import guess
from simbench.reading.targets.outcomes import meaning
from simbench.reading.words import NOT_A_FAILURE, UNDER_VOLTAGE, folded
from simbench.units import parse_unit

OPEN_ENDS = {"inf", "Inf", "INF", "+inf", "infinity", "Infinity", "∞"}
CYCLES = re.compile(r"\b(cycles|pulses|impulses?)\b")
MULTIPLIER = re.compile(r"10\^\S+|1[eE]\d+|[tT]housand|[mM]illion|10[³⁴-⁹]")
BARE_CLOCKS = ("time", "zeit", "uhrzeit", "heure", "hora", "")


def holds_stamps(table: DataTable, role: str) -> bool:
    return table.has(role) and kind_of(table.texts(role)[:200]) == "stamp"


def join_dates_and_clocks(table: DataTable) -> None:
    """`Start date` beside `Start time` becomes one column of stamps."""
    pairs = [k for k in range(len(table.header) - 1) if _is_date_and_clock(table, k)]
    for k in pairs:
        both = zip(*table.cells[k : k + 2], strict=True)
        table.cells[k] = [f"{day.removesuffix(' 00:00:00')} {clock}".strip() for day, clock in both]
        table.cells[k + 1] = [""] * len(table)
        name = quoted(table.name(k + 1))
        table.log.assume(f"{name} is the time of day of {quoted(table.name(k))}.")
        table.header[k + 1] = ""
    if pairs:
        assign_roles(table)


def _is_date_and_clock(table: DataTable, k: int) -> bool:
    dates, clocks = table.cells[k : k + 2]
    if kind_of(dates[:50]) != "stamp" or not any(clocks):
        return False
    if not all(TIME_OF_DAY.fullmatch(cell) for cell in clocks if cell):
        return False
    day, clock = (table.vocabulary.match(name, "stamp") for name in table.header[k : k + 2])
    if folded(table.header[k + 1]) in BARE_CLOCKS:
        # A bare `Time` is a duration, unless another column gives the life.
        life_elsewhere = {"cycles", "started"} & table.places.keys() or "time" in table.rivals
        return bool(life_elsewhere or (day and day.role != "time"))
    return bool(
        day and clock and day.role == clock.role and (day.role != "time" or "started" in table)
    )


def settle_clock_roles(table: DataTable) -> None:
    """Decide which columns give the life.

    Afterwards there is a `time`, perhaps with `since`; or `started` and `ended`; or neither.
    """
    if table.has("ended") and not re.search(r"\d", "".join(table.texts("ended")[:200])):
        table.drop("ended")  # it holds words, which say how each test ended
    _merge_survivors_times(table)
    _join_hours_and_minutes(table)
    _find_cycles(table)
    _choose_among_times(table)
    find_clocks(table)
    for role in filter(table.has, ("time", "ended", "since")):
        if not OPEN_ENDS.isdisjoint(cells := table.texts(role)):
            cells[:] = ["" if cell in OPEN_ENDS else cell for cell in cells]
    if holds_stamps(table, "since") and not table.has("started"):  # `From` and `To`
        table.recast("since", "started")
    start_and_time = table.has("started") and table.has("time") and not table.has("ended")
    if start_and_time and _time_is_clock_reading(table):
        table.recast("time", "ended")
    only_an_end = table.has("ended") and not table.has("started") and not table.has("time")
    if only_an_end and not holds_stamps(table, "ended"):
        table.recast("ended", "time")
    if holds_stamps(table, "time"):
        if not table.has("cycles"):
            cause = f"{quoted(table.header_of('time'))} holds dates, and no column has the start"
            raise table.error(
                None, cause, "Add a column headed `start`, or give the times in hours"
            )
        table.drop("time", "dates")
    if (
        table.has("time")
        or table.has("cycles")
        or not (table.has("started") and table.has("ended"))
    ):
        _doubt_a_meter(table)
        for role in filter(table.has, ("started", "ended")):
            table.drop(role, "a start or an end")
    elif not table.has("since") and _are_inspections(table):
        table.recast("started", "since")
        table.recast("ended", "time")
    if table.has("since") and not table.has("step") and not table.has("ended"):
        table.require("time", "found failed (h)")


def _find_cycles(table: DataTable) -> None:
    """Find a life in cycles, as in `Life (cycles)` or `Cycles at 400 Hz`, and its frequency."""
    candidates = table.unused()
    if table.has("time"):
        if table.signs["time"] == Sign.given or kind_of_unit(table.unit_text("time")):
            return
        candidates = [table.index_of("time")]
    counting = [k for k in candidates if CYCLES.search(folded(table.header[k]))]
    if counting and not table.has("cycles"):
        name, unit_text = readings_of(table.header[counting[0]])[0]
        multiplier = None if unit_text else MULTIPLIER.search(name)
        table.places.pop("time", None)
        table.give(
            "cycles", counting[0], multiplier[0] if multiplier else settings_in(unit_text)[1]
        )
    if table.has("cycles") and "frequency" not in table:
        text = f"{table.header_of('cycles')} {table.log.notes}"
        frequencies = set(re.findall(r"(?<![\d.,])\d+(?:\.\d+)? ?k?Hz\b", text))
        if len(frequencies) == 1:
            frequency = frequencies.pop()
            table.give("frequency", table.add_column("frequency", [frequency] * len(table)))
            table.log.assume(f"The frequency is {frequency}, as the sheet says.")


def _rough(table: DataTable, role: str) -> Array:
    return rough_values(table, table.index_of(role))


def _merge_survivors_times(table: DataTable) -> None:
    """Merge `Failed at (h)` and `Removed at (h)`, where each row fills just one of them."""
    timed = [
        k for k, name in enumerate(table.header) if kind_of_unit(name_and_unit(name)[1]) == "time"
    ]
    survivals = [k for k in timed if NOT_A_FAILURE.search(folded(table.header[k]))]
    if (
        not table.has("time")
        or len(timed) != 2
        or len(survivals) != 1
        or "ignored" in map(table.explained.get, timed)
    ):
        return
    (survival,) = survivals
    (failures,) = set(timed) - {survival}
    pairs = list(zip(table.cells[failures], table.cells[survival], strict=True))
    if all(
        (failed_at.lower() in BLANKS) != (removed_at.lower() in BLANKS)
        for failed_at, removed_at in pairs
    ):
        unit_text = name_and_unit(table.header[survival])[1]
        table.cells[failures] = [
            f">{with_unit(removed_at, unit_text)}" if failed_at.lower() in BLANKS else failed_at
            for failed_at, removed_at in pairs
        ]
        table.log.assume(f"{quoted(table.name(survival))} holds the survivors' times.")
        table.header[survival], table.cells[survival] = "", [""] * len(table)
        assign_roles(table)


def _join_hours_and_minutes(table: DataTable) -> None:
    """Join `Life (h)` and `Life (min)` beside it, if the minutes never make a whole hour."""
    for k in range(len(table.header) - 1):
        (name, large_text), (other, small_text) = map(name_and_unit, table.header[k : k + 2])
        if folded(name) != folded(other) or {
            kind_of_unit(large_text),
            kind_of_unit(small_text),
        } != {"time"}:
            continue
        first, second = table.cells[k : k + 2]
        large, small = (parse_unit(text, "time") for text in (large_text, small_text))
        whole = all(map(str.isdecimal, first + second))
        if (
            whole
            and max(map(int, second)) * small.factor < large.factor
            and k + 1 not in table.explained
        ):
            units = large.symbol, small.symbol
            table.cells[k] = [
                f"{a} {units[0]} {b} {units[1]}" for a, b in zip(first, second, strict=True)
            ]
            table.log.assume(f"{quoted(table.name(k + 1))} is added to {quoted(table.name(k))}.")
            table.header[k + 1], table.cells[k + 1] = "", [""] * len(table)
            assign_roles(table)


def _choose_among_times(table: DataTable) -> None:
    """Of several times, prefer that under voltage. Of one time in two units, read the finer."""
    if not table.has("time") or table.signs["time"] == Sign.given:
        return
    places = [table.places["time"], *table.rivals.get("time", [])]
    for index in table.unused():
        name, unit_text = name_and_unit(table.header[index])
        fits = kind_of_unit(unit_text) == "time" and UNDER_VOLTAGE.search(folded(name))
        if fits and (index, unit_text) not in places:
            places.append((index, unit_text))
    if len(places) == 1:
        return
    net = [place for place in places if UNDER_VOLTAGE.search(folded(table.header[place[0]]))]
    if len(net) == 1:
        table.explained |= {index: "another time" for index, _ in places}
        table.places["time"], table.rivals["time"] = net[0], []
        return
    if any(not text or re.search(r"(?i)[>+*<∞a-z]", "".join(table.cells[k])) for k, text in places):
        return
    columns = [table.numbers(*place, "time") for place in places]
    finest = int(np.argmin([np.nan_to_num(column.resolution).mean() for column in columns]))
    best = columns[finest]
    gaps = [np.abs(c.values - best.values) - c.resolution - best.resolution for c in columns]
    if not (gaps > 1e-6 * best.values).any():
        table.explained |= {index: "the time again" for index, _ in places}
        table.places["time"], table.rivals["time"] = places[finest], []


def _time_is_clock_reading(table: DataTable) -> bool:
    """Whether the `time` is no duration, but a clock's reading at the end of the test."""
    if table.signs["time"] == Sign.given or holds_stamps(table, "started"):
        return table.signs["time"] < Sign.given and holds_stamps(table, "time")
    name = folded(table.header_of("time"))
    cells = table.texts("started")[:50] + table.texts("time")[:50]
    an_event = re.search("fail|breakdown|trip", name) and " to " not in name
    return bool(METER.search(name) or (an_event and all(map(TIME_OF_DAY.fullmatch, cells))))


def _on_a_grid(table: DataTable, first: str, last: str) -> bool:
    return on_a_grid(table, table.index_of(first), table.index_of(last))


def _are_inspections(table: DataTable) -> bool:
    """Whether `started` and `ended` are inspections around a failure, not a meter's readings."""
    is_given = Sign.given in (table.signs["started"], table.signs["ended"])
    if is_given or holds_stamps(table, "started"):
        return False
    starts, ends = table.texts("started"), table.texts("ended")
    outcomes = set(map(meaning, set(table.texts("failed")))) if "failed" in table else set()
    if "*" in starts or "*" in ends or outcomes & {"before", "between"}:
        return True
    ends_are_distinct = len(set(ends)) == len(ends) and not table.has("count")
    if not _on_a_grid(table, "started", "ended") or ends_are_distinct:
        return False
    if not table.has("count") and "" not in starts and "" not in ends:
        first, last = table.header_of("started"), table.header_of("ended")
        cause = (
            f"{quoted(first)} and {quoted(last)} could be inspections, or an hour meter's readings"
        )
        inspections = Choice("For inspections", {"columns": {"since": first, "time": last}})
        meter = Choice("For a meter", {"columns": {"started": first}})
        raise table.error(None, cause, "", inspections, meter, guess(inspections.options))
    return True


def _doubt_a_meter(table: DataTable) -> None:
    """A time that is always later than its start may be a reading of the same hour meter."""
    first = next(filter(table.has, ("started", "since")), None)
    if not first or not table.has("time") or table.has("ended") or table.signs[first] == Sign.given:
        return
    starts = _rough(table, first)
    name, last = table.header_of(first), table.header_of("time")
    if first == "since" and (
        _on_a_grid(table, first, "time") or not re.search("from|after", folded(name))
    ):
        return
    if (starts > 0).any() and (starts < _rough(table, "time")).all():
        cause = f"{quoted(name)} and {quoted(last)} may be an hour meter's readings."
        other = Choice("From their difference", {"columns": {"started": name, "ended": last}})
        if first == "started":
            table.doubt_column(cause, name, other)
        else:
            table.doubt(cause, {"columns": {"since": name}}, other, column=name)
