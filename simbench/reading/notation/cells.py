"""What a cell holds besides a plain number: a duration, a date, or a survivor's mark."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from simbench.errors import InputError, quoted
from simbench.reading.formats.grid import ShortClock
from simbench.reading.notation.headers import is_a_label, kind_of_unit, sheet_unit
from simbench.reading.notation.numbers import BLANKS, DECIMAL, parse_number
from simbench.reading.vocabulary import cells_for, folded, words_for
from simbench.units import find_unit

# Three fields in any order, of which a month may be a word: `2024-03-01`, `1 Mar 24`.
DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/. 年]+(\d{1,2}|[a-z]{3,9})[-/., 月]+(\d{4}|\d{1,2})(?![\d:]|\.\d)日?",
    re.I,
)
NUMERIC = re.compile(r"[-+−<>≥≤=~'( ]*[.,]?\d")  # the start of a number, after any marks
TIME_OF_DAY = re.compile(r"(?i)([01]?\d|2[0-4]):\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?")  # `9:30 pm`
# The share of a filler, such as `3 wt%`. It names a material.
_CONTENT = re.compile(r"(?i)[\d.,]+ ?((wt|vol|mol|w/w)\.?[ -]?%|phr|% ?[^\W\d])")
# `12:30`, `120:30:00.5` or `5 d 0:30:00`. The fraction is of the last field.
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? ?|[ .:](?=\d+:\d\d:)))?"
    r"(?P<first>\d+):(?P<second>\d\d)(?::(?P<third>\d{2,}))?(?:[.,](?P<fraction>\d+))?"
)
_PART = rf"({DECIMAL}) ?(d|days?|h|hrs?|hours?|m|mins?|s|secs?)(?![a-z]),? ?"  # of `5d 30min`
_GROUPED_DIGITS = re.compile(r"\d{1,3}[. ]\d{3}")  # `1.234.567`
_NUMBER_AND_TEXT = re.compile(r"[-+−]?[\d., ]+(?P<text>\D.*)")  # `20 kV`
_BARE_NUMBER = re.compile(r"[-+<>≥ ]*[\d.,]*\d([eE][-+]?\d+)?[+*]?")  # `>1.5e3`, `400+`
_LEADING_NUMBER = re.compile(r">? ?(-?\d+)(?:[.,](\d+))?(?![\d:.,/-])")  # but no date or clock
MINUTE, HOUR, DAY = 60, 3600, 86400

_RANGE_SIGN = re.compile(r"[-–~o]|\.\.")  # with the o of `to`
_RANGES = (
    # `100-200`, `100 to 200 h`
    re.compile(r"[(\[]?(\d[\d.,]*) ?(?:-|–|~|to|\.{2,3}) ?(\d[\d.,]*(?: ?[a-z]+)?)[)\]]?"),
    re.compile(r"[(\[](\d[\d.]*)[,;] ?(\d[\d.]*)[)\]]"),  # `(100, 200]`
)
_SURVIVALS = (
    re.compile(r"(?i)(?:over|more than|(?:ok|intact|alive) (?:at|after)) (\d.*)"),  # `over 400`
    re.compile(r"(?i)[(\[](\d[\d.]*)[,;] ?(?:inf|∞)[)\]]"),  # `(400, inf)`
    re.compile(r"(-?\d.*?) ?[+*]([a-zA-Z ]*)"),  # `400+`, `400* h`
)
_BOUND = re.compile(r"(?P<sign>[>≥<≤])(?:(?<=[<>])=)? ?(?P<value>-?[\d.].*)")  # `>=400`
# `120 F`, `400 h (survived)`
_VALUE_AND_WORD = re.compile(
    r"(?P<value>-?\d[\d.,: ]*(?: ?(?:h|min|s|d|kV)\b)?) ?[(\[]?(?!/)(?P<word>[^\d()\[\]]+)[)\]]?"
)


class UnclearClock(InputError):
    """A time such as 12:30, whose unit does not say what its two fields are."""


def is_value(cell: str) -> bool:
    """Whether a cell starts with a number, and is no name such as `1 % silica`."""
    return bool(NUMERIC.match(cell)) and not _CONTENT.match(cell)


def is_date(cell: str) -> bool:
    if not DATE.match(cell) or cell.startswith("1900-"):
        return False
    return not _GROUPED_DIGITS.match(cell) and not _in_parts(cell)


def kind_of(cells: Iterable[str]) -> str:
    """The kind of quantity that a column's first cells state themselves, or "stamp"."""
    for cell in islice((cell for cell in cells if cell.lower() not in BLANKS), 3):
        cell = unmarked(cell)[0]
        if is_date(cell):
            return "stamp"
        if _CLOCK.fullmatch(cell) or _in_parts(cell) or cell.startswith("1900-"):
            return "time"
        match = _NUMBER_AND_TEXT.fullmatch(cell)
        if match and not is_a_label(match["text"]) and sheet_unit(match["text"]):
            return kind_of_unit(match["text"])
    return ""


def with_unit(cell: str, unit_text: str) -> str:
    """A bare number, marked or not, gets the unit. Any other cell stays as it is."""
    return f"{cell} {unit_text}" if unit_text and _BARE_NUMBER.fullmatch(cell) else cell


def rough_number(cell: str) -> tuple[float, float]:
    """A value and the worth of its last digit, whatever its unit and decimal mark; or NaN."""
    if not (match := _LEADING_NUMBER.match(cell)):
        return math.nan, math.nan
    whole, fraction = match.groups("")
    return float(f"{whole}.{fraction}"), 10.0 ** -len(fraction)


def _in_parts(cell: str) -> bool:
    """Whether a cell is a duration in several units, such as `5d 30min`."""
    return bool(re.fullmatch(f"(?:{_PART}){{2,}}", cell))


def read_duration(cell: str, unit_text: str) -> tuple[float, float] | None:
    """Seconds and their resolution, from 120:30:00, 5 d 0:30:00 or 5d 30min. None for a number."""
    if _in_parts(cell):
        sizes = [
            (float(number.replace(",", ".")), unit.factor)
            for number, text in re.findall(_PART, cell)
            if (unit := find_unit("min" if text == "m" else text))
        ]
        return sum(number * size for number, size in sizes), sizes[-1][1]
    if ":" not in cell:
        return None
    if cell.startswith("1900-0"):  # a duration that Excel showed as a date
        elapsed = datetime.datetime.fromisoformat(cell) - datetime.datetime(1899, 12, 31)
        leap_day = DAY if cell >= "1900-03" else 0  # Excel counts a 29 February 1900
        return elapsed.total_seconds() + leap_day, 1.0
    return _read_clock(cell, unit_text)


def _read_clock(cell: str, unit_text: str) -> tuple[float, float]:
    """Seconds and their resolution, from fields between colons. The unit may name the fields."""
    clock = _CLOCK.fullmatch(cell)
    form = re.sub(r"(.)\1+", r"\1", unit_text.lower().strip("[]")).replace("]", "")  # such as h:m
    has_two_fields = clock and not clock["third"] and not clock["days"]
    if has_two_fields and not form.startswith(("h:m", "m:s", "d")):
        # A spreadsheet stores a typed 12:30 as hours, which a header in s or min belies.
        unit = sheet_unit(unit_text)
        if not isinstance(cell, ShortClock) or (unit and unit.factor < HOUR):
            raise UnclearClock(f"{quoted(cell)} could be hours and minutes, or minutes and seconds")
        form = "h:m"
    if not clock or int(clock["second"]) > 59 or (not clock["third"] and form == "h:m:s"):
        raise InputError(f"{quoted(cell)} is not a duration", "Write h:mm:ss, or a number")
    days, first, second, third, fraction = clock.groups("")
    last, resolution, _ = parse_number(f"{third or second}.{fraction}".rstrip("."), ".")
    if third and form == "d:h:m":
        return DAY * int(first) + HOUR * int(second) + MINUTE * last, MINUTE * resolution
    whole_days = DAY * int(days or 0)
    if third:
        return whole_days + HOUR * int(first) + MINUTE * int(second) + last, resolution
    size = 1 if form.startswith("m") else MINUTE  # of the last field
    return whole_days + size * (60 * int(first) + last), size * resolution


def unmarked(cell: str) -> tuple[str, str, str]:
    """Split a cell into its value, the meaning of its mark, and the lower end of any range.

    `>1000` is ("1000", "survived", ""), `<100` is ("100", "before", ""), `120 F` is ("120",
    "failed", ""), and `100-200` is ("200", "", "100").
    """
    if cell[:1].isdigit() and cell[-1].isdigit() and not _RANGE_SIGN.search(cell):
        return cell, "", ""  # the usual case, quickly
    text = unicodedata.normalize("NFKC", cell).strip()
    for pattern in _RANGES:
        if match := pattern.fullmatch(text):
            lower, upper = match.groups()
            return upper, "", lower
    if match := _BOUND.fullmatch(text):
        value, _, _ = unmarked(match["value"])
        return value, "survived" if match["sign"] in ">≥" else "before", ""
    for pattern in _SURVIVALS:
        if match := pattern.fullmatch(text):
            return "".join(match.groups()), "survived", ""
    if match := _VALUE_AND_WORD.fullmatch(text):
        is_a_unit = "°" in text or (match["word"].strip() == "s" and "(" not in text)
        for outcome in ("survived", "failed"):
            if not is_a_unit and folded(match["word"]) in cells_for(outcome):
                return match["value"].strip(), outcome, ""
    return cell, "", ""


def outcome_in(cell: str) -> str:
    """What a cell says of an outcome: failed, survived, before, between, yes, no, or nothing."""
    without_zeros = re.sub(r"[.,]0+$", "", cell)  # 1.0 is 1
    word = "x" if cell in ("✓", "✔", "√") else folded(without_zeros)
    if word and cell.startswith("-"):  # -1 is not 1
        return ""
    for outcome in ("failed", "survived", "before", "between", "yes", "no"):
        if word in cells_for(outcome):
            return outcome
    are_survivors_words = " " in word and set(word.split()) <= set(cells_for("survived"))
    if are_survivors_words or words_for("survival").search(word):  # as in `removed intact`
        return "survived"
    first = word.partition(" ")[0]  # as in `punctured at edge`
    return "failed" if len(first) > 3 and first in cells_for("failed") else ""
