"""Time stamps as seconds that never run backwards, with a note of everything odd about them."""

import calendar
import re
from collections.abc import Callable
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import Table
from simbench.reading.notation.cells import DATE, is_date
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.quantities import numbered
from simbench.reading.options import DATE_ORDERS
from simbench.units import duration

HOUR = 3600.0
_CLOCK = re.compile(
    r"[T ,]*(?:(\d{1,2}):(\d\d)(?::(\d+(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?)?"
    r"\s*(Z|UTC|[-+]\d\d:?(?:\d\d)?)?",
    re.I,
)
_MONTHS = {
    name.lower(): k
    for names in (calendar.month_abbr, calendar.month_name)
    for k, name in enumerate(names)
}


def local_seconds(table: Table, roles: list[str]) -> tuple[list[Array], float]:
    """The stamps of a start and an end, NaN where blank, and their resolution."""
    texts = [cell for role in roles for cell in table[role].cells]
    by_order, offset = _seconds_by_order(table, roles, texts)

    def ordered(seconds: Array) -> bool:
        start, end = np.split(seconds, 2)
        return not (end < start).any()

    def durations(seconds: Array) -> Array:
        return np.diff(np.split(seconds, 2), axis=0)[0]

    seconds = _choose_order(table, roles[-1], by_order, ordered, durations) - np.nan_to_num(offset)
    resolution = next(
        (size for size in (86400.0, 60.0) if not np.nan_to_num(seconds % size).any()), 1.0
    )
    return np.split(seconds, len(roles)), resolution


def read_times(table: Table, zone: str | None) -> tuple[Array, list[str]]:
    """Seconds of each row, and the remarks. Rows that run newest first stay in that order."""
    if "date" not in table:
        table.require("time", "time")
    role = "date" if "date" in table else "time"
    texts: list[str] = table[role].cells
    if role == "date" and table.has("year") and table.has("month"):
        parts = zip(table["year"].cells, table["month"].cells, texts, strict=True)
        texts = list(map("-".join, parts))
    if role == "date" and table.has("time") and table["time"].meaning.unit.lower() == "hhmm":
        clocks = (
            f"{c[:-2] or 0}:{c[-2:]:0>2}" if c.isdecimal() else c for c in table["time"].cells
        )
        table = table.with_columns(table["time"].with_cells(clocks))
    if not is_date(texts[0]) and role == "time":
        return table.numbers("time").values, []
    table.refuse(np.array([not text for text in texts]), role, "has no value", "Fill it in")
    clock = next((other for other in ("time", "hour") if other in table and other != role), None)
    in_hours = clock and ":" not in table[clock].cells[0]
    if clock and not in_hours:
        days = (text.removesuffix(" 00:00:00") for text in texts)
        texts = [f"{day} {time}" for day, time in zip(days, table[clock].cells, strict=True)]
    by_order, offset = _seconds_by_order(table, [role], texts)
    if clock and in_hours:
        of_day = _time_of_day(table, clock)
        by_order = {order: seconds + of_day for order, seconds in by_order.items()}

    def ordered(seconds: Array) -> bool:
        steps = np.diff(seconds)
        return bool((steps >= -HOUR).all() or (steps <= HOUR).all())

    local = _choose_order(table, role, by_order, ordered, lambda seconds: seconds - seconds[0])
    if not np.isnan(offset).all():
        table.refuse(np.isnan(offset), role, "has no UTC offset, though other rows have")
        changes = np.count_nonzero(np.diff(offset))
        remark = f"Clock changes, which the UTC offsets settle: {changes}."
        return local - offset, [remark] if changes else []
    step = -1 if local[-1] < local[0] else 1
    seconds, remarks = (
        _in_zone(table, local[::step], zone) if zone else _without_clock_changes(local[::step])
    )
    return seconds[::step], remarks


def _time_of_day(table: Table, role: str) -> Array:
    """Seconds since midnight, from a column of hours and perhaps one of minutes."""
    seconds = table.numbers_in(table[role].meant(unit=table[role].meaning.unit or "h")).values
    table.refuse(np.isnan(seconds), role, "has no value", "Fill it in")
    table.refuse((seconds < 0) | (seconds > 24 * HOUR), role, "is no hour of a day", "Write 13:00")
    return seconds + (table.numbers("minute").values * 60 if "minute" in table else 0)


def _seconds_by_order(
    table: Table, roles: list[str], texts: list[str]
) -> tuple[dict[str, Array], Array]:
    """Local seconds under each order of day, month and year that suits every text.

    Where all such orders agree, the one key is empty. Also returns each text's offset from UTC.
    """

    def refuse(bad: Array, cause: str, remedy: str = "Correct it") -> None:
        for role, bad_rows in zip(roles, np.split(bad & filled, len(roles)), strict=True):
            table.refuse(bad_rows, role, cause, remedy)

    filled = np.fromiter((text.lower() not in BLANKS for text in texts), bool, len(texts))
    cuts = np.fromiter((day.end() if day else 0 for day in map(DATE.match, texts)), np.int32)
    refuse(cuts == 0, "is not a date", "Write 2024-01-31 13:00")
    day_index, day_keys = numbered(text[:cut] for text, cut in zip(texts, cuts, strict=True))
    clock_index, clock_keys = numbered(
        text[cut:] if cut else "" for text, cut in zip(texts, cuts, strict=True)
    )
    clock, offset = np.array([_clock(text) for text in clock_keys])[clock_index].T
    refuse(np.isnan(clock), "has no readable time of day", "Write 13:00")
    given = table.layout.dates
    midnights = {
        order: np.array([_midnight(key, order) for key in day_keys])
        for order in ([given] if given else DATE_ORDERS)
    }
    best = min(midnights.values(), key=lambda days: np.isnan(days).sum())
    refuse(
        np.isnan(best)[day_index],
        f"is not a {given} date" if given else "is not a date like the others",
    )
    valid = {
        order: days
        for order, days in midnights.items()
        if np.isnan(days).sum() == np.isnan(best).sum()
    }
    if all(np.array_equal(days, best, equal_nan=True) for days in valid.values()):
        valid = {"": best}
    return {order: days[day_index] + clock for order, days in valid.items()}, offset


def _choose_order(
    table: Table,
    role: str,
    by_order: dict[str, Array],
    ordered: Callable[[Array], bool],
    durations: Callable[[Array], Array],
) -> Array:
    """The seconds under the only order of day, month and year that makes sense; or a Question.

    Orders that keep the stamps `ordered` are preferred. Those with equal `durations` are alike.
    """
    by_order = {order: stamps for order, stamps in by_order.items() if ordered(stamps)} or by_order
    spans = {order: np.nanmax(stamps) - np.nanmin(stamps) for order, stamps in by_order.items()}
    shortest = min(spans, key=spans.__getitem__)
    # Readings some hours apart do not pause for a month or a year at every midnight.
    seconds = np.sort(by_order[shortest])
    steady = spans[shortest] > 86400 and np.median(np.diff(seconds)) < 86400
    if len(by_order) > 1 and "year-first" in by_order and shortest != "year-first":
        del by_order["year-first"]
    if "year-first" in by_order and steady and len(durations(seconds)) == len(seconds):
        by_order = {
            order: stamps
            for order, stamps in by_order.items()
            if spans[order] < 20 * spans[shortest]
        }
    (order, stamps), *others = by_order.items()
    for other, other_stamps in others:
        differs = np.abs(durations(stamps) - durations(other_stamps)) > 1
        choices = [Choice(f"If it is {name}", {"dates": name}) for name in (order, other)]
        cause = f"could be {order} or {other}"
        table.refuse(differs, role, cause, "", *choices, trial={"dates": shortest})
    if order and not table.layout.dates:
        table.log.layout = table.layout.changed(dates=order)
        table.log.assume(f"Dates are read {order}.")
    return stamps


def _clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, and any offset from UTC."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan, np.nan
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 86400:
        return np.nan, np.nan
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    digits = re.sub(r"\D", "", match[5] or "")
    offset = int(digits[:2] or 0) * HOUR + int(digits[2:] or 0) * 60
    if "-" in (match[5] or ""):
        offset = -offset
    return hour * HOUR + minute * 60 + second, offset if match[5] else np.nan


def _midnight(text: str, order: str) -> float:
    """The seconds from 1970 to a date that is read in this order; NaN if it cannot be."""
    if not (match := DATE.fullmatch(text.lower())):
        return np.nan
    first, second, third = match.groups()
    year, month, day = third, second, first
    if first.isdigit() and (len(first) > 2 or (order == "year-first" and len(third) <= 2)):
        year, month, day = first, second, third
    elif order == "year-first" and first.isdigit() and second.isdigit():
        return np.nan
    elif first.isalpha() or (order == "month-first" and second.isdigit()):
        month, day = first, second
    try:
        full = int(year)
        if len(year) <= 2:
            full += 2000 if full < 69 else 1900
        return pd.Timestamp(full, _MONTHS.get(month) or int(month), int(day)).timestamp()
    except ValueError:
        return np.nan


def _in_zone(table: Table, local: Array, zone: str) -> tuple[Array, list[str]]:
    """Local seconds as seconds of UTC, with a remark on any clock changes."""
    try:
        place = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cause = f"unknown time zone {quoted(zone)}"
        raise InputError(cause, "Write it like Europe/Amsterdam", option="timezone") from None
    # In a repeated hour, a stamp is summer time until the clock has gone back.
    first_pass = local > np.append(-np.inf, np.maximum.accumulate(local)[:-1])
    aware = pd.to_datetime(local, unit="s").tz_localize(
        place, ambiguous=first_pass, nonexistent="NaT"
    )
    if aware.hasnans:
        stamp = pd.Timestamp(local[aware.isna()][0], unit="s")
        cause = f"{stamp} does not exist in {zone}"
        raise InputError(cause, "Check the zone", table.file, option="timezone")
    seconds = (aware - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    changes = np.count_nonzero(np.abs(np.diff(local - seconds)) > 1)
    remark = f"Clock changes, settled by the rules of {zone}: {changes}."
    return seconds, [remark] if changes else []


def _without_clock_changes(local: Array) -> tuple[Array, list[str]]:
    """Undo jumps of one hour in the night of spring or autumn."""
    steps = np.diff(local)
    usual = np.median(steps) if steps.size else np.inf
    stamps = pd.to_datetime(local[:-1], unit="s")
    season = (
        np.isin(stamps.month, (3, 4, 9, 10, 11)) & (stamps.hour <= 3) & (stamps.day_of_week == 6)
    )
    jump = np.where(
        season & (np.abs(np.abs(steps - usual) - HOUR) < 1) & (usual <= HOUR), steps - usual, 0
    )
    if not jump.any():
        return local, []
    in_zone = Choice("To settle them", {"timezone": Blank("ZONE")})
    remark = (
        f"Jumps of {duration(HOUR)} on a Sunday night, taken as clock changes: "
        f"{np.count_nonzero(jump)}, the first after {stamps[jump != 0][0]}. {in_zone}"
    )
    return local - np.append(0, np.cumsum(jump)), [remark]
