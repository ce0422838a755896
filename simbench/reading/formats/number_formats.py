"""What a stored number means in its number format, which is given as one of Excel's codes."""

import operator
import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from simbench.reading.formats.grid import ExactNumber, ShortClock, cell_text
from simbench.units import NUMBER, find_unit

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
LONGEST_DURATION = 10_000  # days. A "date" before 1927 is a duration in a date's format
LAST_DATE = 2_900_000  # days. The calendar ends soon after
# Codes that mean the same as the built-in formats, with the East Asian and Thai ones.
BUILT_IN = {
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "d h:mm:ss"),
    **dict.fromkeys(range(71, 82), "d h:mm:ss"),
    **dict.fromkeys((18, 20, 32, 34, 55, 75), "h:mm"),
    **dict.fromkeys((46, 79), "[h]:mm:ss"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
}
TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[-+]|.', re.I | re.S)
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARE |= {"=": operator.eq, "<>": operator.ne}


class Section(NamedTuple):
    """A code has up to three of these for numbers. The first whose condition holds applies."""

    condition: tuple[str, float] | None
    clock: frozenset[str]  # which of y, m, d, h and s it shows
    is_elapsed: bool
    is_percentage: bool
    before: str
    unit: str


def plain_number(value: float) -> ExactNumber:
    return ExactNumber(str(value).removesuffix(".0"))


def number_text(value: float, code: str, epoch: datetime) -> str:
    for section in _sections(code):
        if not section.condition or COMPARE[section.condition[0]](value, section.condition[1]):
            break
    if section.clock and abs(value) < LAST_DATE:
        elapsed = timedelta(seconds=round(value * 86400, 3))
        if value >= LONGEST_DURATION and not section.is_elapsed:
            return str(epoch + elapsed)
        if section.clock == {"h", "m"} and not elapsed % timedelta(minutes=1):
            return ShortClock(cell_text(elapsed).removesuffix(":00"))
        return cell_text(elapsed)
    if section.is_percentage:
        return ExactNumber(f"{section.before}{value * 100:.15g}%")
    return ExactNumber(f"{section.before}{plain_number(value)} {section.unit}".strip())


@lru_cache(1024)
def is_plain(code: str) -> bool:
    """Whether every number in this format reads as it is stored."""
    return not any(s.clock or s.is_percentage or s.before or s.unit for s in _sections(code))


def is_time(code: str) -> bool:
    return bool(_sections(code)[0].clock)


@lru_cache(1024)
def _sections(code: str) -> list[Section]:
    parts: list[list[str]] = [[]]
    for token in TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [part for part in parts if "@" not in part] or [[]]
    implied = {2: [(">=", 0.0), None], 3: [(">", 0.0), ("<", 0.0), None]}.get(len(parts[:3]))
    return list(map(_section, parts, implied or [None]))


def _section(tokens: list[str], condition: tuple[str, float] | None) -> Section:
    clock, shown, is_elapsed = set(), "", False
    for token in tokens:
        lower = token.lower()
        is_unit = "0" in shown and ":" not in tokens  # as in 0.0 kV/mm, written without quotes
        if stated := re.fullmatch(rf"\[(<>|[<>]=?|=) *({NUMBER})\]", token):
            condition = stated[1], float(stated[2])
        elif re.fullmatch(r"[ymdhs]|\[(h+|m+|s+)\]", lower) and not is_unit:
            clock.add(lower.strip("[")[0])
            is_elapsed |= token.startswith("[")
        elif lower in ("0", "#", "?", "general", "e+", "e-"):
            shown += "0"
        elif token[0] not in "[_*":  # colours, currencies and padding
            shown += token.strip('"').removeprefix("\\")
    # A comma after the digits shows thousands, so the unit is not that of the stored number.
    around = re.fullmatch(r"([^0]*)0(?:[0.,/ ]*0)?\.?([^0,]*)", shown)
    before, after = (around[1].strip(" ."), around[2].strip()) if around else ("", "")
    before = before if before in (">", "≥", ">=", "<", "≤", "<=") else ""
    unit = after if find_unit(after) else ""
    return Section(condition, frozenset(clock), is_elapsed, "%" in tokens, before, unit)


def iso_days(text: str, epoch: datetime) -> float:
    """A date, a time of day or a duration in ISO 8601, as a spreadsheet's count of days."""
    days, hours, minutes, seconds = (rf"(?:([\d.]+){letter})?" for letter in "DHMS")
    duration = rf"(-?)P(?:0+Y)?(?:0+M)?(?:([\d.]+)W)?{days}(?:T{hours}{minutes}{seconds})?"
    if parts := re.fullmatch(duration, text.replace(",", ".")):
        sign, *counts = parts.groups("0")
        in_a_day = (1 / 7, 1, 24, 1440, 86400)
        return sum(float(sign + count) / n for count, n in zip(counts, in_a_day, strict=True))
    if re.match(r"T?\d\d:", text):
        text = f"{epoch.date()}T{text.removeprefix('T')}"
    return (datetime.fromisoformat(text).replace(tzinfo=None) - epoch) / timedelta(1)
