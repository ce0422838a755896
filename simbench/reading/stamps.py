"""Time stamps as seconds that never run backwards, with a note of everything odd about them."""

import calendar
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from simbench.errors import InputError, shown
from simbench.model.arrays import Array
from simbench.reading.table import DataTable
from simbench.units import duration

HOUR = 3600.0
_DAY = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{4}|\d{1,2})", re.I)
_CLOCK = re.compile(
    r"[T ,]*(?:(\d{1,2}):(\d\d)(?::(\d+(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?)?"
    r"\s*(Z|UTC|[-+]\d\d:?(?:\d\d)?)?",
    re.I,
)
_MONTHS = {
    name.lower(): k
    for names in (calendar.month_abbr, calendar.month_name)
    for k, name in enumerate(names)
}


def read_times(table: DataTable, order: str | None, zone: str | None) -> tuple[Array, list[str]]:
    """Seconds of each row, and the remarks. Rows that run newest first stay in that order."""
    if "date" not in table:
        table.require("time", "time")
    texts = [
        " ".join(parts)
        for parts in zip(*(table.texts(r) for r in ("date", "time") if r in table), strict=True)
    ]
    if "date" not in table and not _DAY.match(texts[0]):
        return table.column("time").values, []
    role = "date" if "date" in table else "time"
    days = [_DAY.match(text) for text in texts]
    table.refuse(
        np.array([day is None for day in days]), role, "is not a date", "Write 2024-01-31 13:00"
    )
    day_index, day_keys = pd.factorize(np.array([day[0] for day in days if day], dtype=object))
    rests = [text[day.end() :] for text, day in zip(texts, days, strict=True) if day]
    clock_index, clock_keys = pd.factorize(np.array(rests, dtype=object))
    clock, offset = np.array([_clock(text) for text in clock_keys])[clock_index].T
    table.refuse(
        np.isnan(clock),
        "time" if "time" in table else role,
        "has no readable time of day",
        "Write 13:00",
    )
    local = _midnights(table, role, list(day_keys), day_index, order) + clock
    if not np.isnan(offset).all():
        table.refuse(np.isnan(offset), role, "has no UTC offset, though other rows have")
        changes = np.count_nonzero(np.diff(offset))
        return local - offset, [f"Clock changes, which the UTC offsets settle: {changes}."] * bool(
            changes
        )
    step = -1 if local[-1] < local[0] else 1
    seconds, remarks = (
        _in_zone(table, local[::step], zone) if zone else _without_clock_changes(local[::step])
    )
    return seconds[::step], remarks


def _clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, and any offset from UTC."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan, np.nan
    hour, minute, second = (float(part or 0) for part in match.groups()[:3])
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 86400:
        return np.nan, np.nan
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    digits = re.sub(r"\D", "", match[5] or "")
    offset = (int(digits[:2] or 0) * HOUR + int(digits[2:] or 0) * 60) * (
        -1 if "-" in (match[5] or "") else 1
    )
    return hour * HOUR + minute * 60 + second, offset if match[5] else np.nan


def _midnights(
    table: DataTable, role: str, keys: list[str], index: Array, order: str | None
) -> Array:
    readings = {
        way: np.array([_midnight(key, way) for key in keys])[index]
        for way in ("day-first", "month-first")
    }
    valid = {way: days for way, days in readings.items() if not np.isnan(days).any()}
    if order is None and len(valid) == 2:
        remedy = "Add --dates day-first or --dates month-first"
        table.refuse(
            valid["day-first"] != valid["month-first"],
            role,
            "could be day-first or month-first",
            remedy,
        )
    days = readings[order or min(readings, key=lambda way: np.isnan(readings[way]).sum())]
    table.refuse(
        np.isnan(days), role, f"is not a {order} date" if order else "is not a date like the others"
    )
    return days


def _midnight(text: str, order: str) -> float:
    match = _DAY.fullmatch(text.lower())
    assert match is not None
    first, second, third = match.groups()
    year, month, day = third, second, first
    if first.isdigit() and len(first) > 2:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month-first" and second.isdigit()):
        month, day = first, second
    try:
        full = int(year) + (2000 if int(year) < 69 else 1900) * (len(year) <= 2)
        return pd.Timestamp(full, _MONTHS.get(month) or int(month), int(day)).timestamp()
    except ValueError:
        return np.nan


def _in_zone(table: DataTable, local: Array, zone: str) -> tuple[Array, list[str]]:
    try:
        place = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"unknown time zone {shown(zone)}", "Write it like Europe/Amsterdam"
        ) from None
    # In a repeated hour, a stamp is summer time until the clock has gone back.
    first_pass = local > np.append(-np.inf, np.maximum.accumulate(local)[:-1])
    aware = pd.to_datetime(local, unit="s").tz_localize(
        place, ambiguous=first_pass, nonexistent="NaT"
    )
    if aware.hasnans:
        stamp = pd.Timestamp(local[aware.isna()][0], unit="s")
        raise InputError(f"{stamp} does not exist in {zone}", "Check --timezone", table.file)
    seconds = (aware - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    changes = np.count_nonzero(np.abs(np.diff(local - seconds)) > 1)
    return seconds, [f"Clock changes, settled by the rules of {zone}: {changes}."] * bool(changes)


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
    remark = (
        f"Jumps of {duration(HOUR)} on a Sunday night, taken as clock changes: "
        f"{np.count_nonzero(jump)}, "
        f"the first after {stamps[jump != 0][0]}. --timezone would settle them."
    )
    return local - np.append(0, np.cumsum(jump)), [remark]
