"""What a cell holds besides a plain number: a duration, a date, or a survivor's mark."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from simbench.errors import InputError, quoted
from simbench.reading.formats.grid import ShortClock
from simbench.reading.notation.headers import sheet_unit
from simbench.reading.notation.numbers import BLANKS, parse_number
from simbench.reading.vocabulary import cells_for, folded, words_for
from simbench.units import find_unit

DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/. 年]+(\d{1,2}|[a-z]{3,9})[-/., 月]+(\d{4}|\d{1,2})(?![\d:]|\.\d)日?",
    re.I,
)
NUMERIC = re.compile(r"[-+−<>≥≤=~'( ]*[.,]?\d")
TIME_OF_DAY = re.compile(r"(?i)([01]?\d|2[0-4]):\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?")
# The share of a filler, such as `3 wt%`. It names a material.
_CONTENT = re.compile(r"(?i)[\d.,]+ ?((wt|vol|mol|w/w)\.?[ -]?%|phr|% ?[^\W\d])")
# Its groups: any days, two or three fields between colons, and a fraction of the last.
_CLOCK = re.compile(
    r"(?:(\d+)(?: ?d(?:ays?)?,? ?|[ .:](?=\d+:\d\d:)))?(\d+):(\d\d)(?::(\d{2,}))?([.,]\d+)?"
)
_PART = r"(\d+(?:[.,]\d+)?) ?(d|days?|h|hrs?|hours?|m|mins?|s|secs?)(?![a-z]),? ?"


class UnclearClock(InputError):
    """A time such as 12:30, whose unit does not say what its two fields are."""


def is_value(cell: str) -> bool:
    """Whether a cell starts with a number, and is no name such as `1 % silica`."""
    return bool(NUMERIC.match(cell)) and not _CONTENT.match(cell)


def is_date(cell: str) -> bool:
    if not DATE.match(cell) or cell.startswith("1900-"):
        return False
    grouped_digits = re.fullmatch(r"\d{1,3}([. ]\d{3})+.*", cell)
    return not grouped_digits and not _in_parts(cell)


def kind_of(cells: Iterable[str]) -> str:
    """The kind of quantity that a column's first cells state themselves, or "stamp"."""
    for cell in islice((cell for cell in cells if cell.lower() not in BLANKS), 3):
        cell = unmarked(cell)[0]
        if is_date(cell):
            return "stamp"
        if _CLOCK.fullmatch(cell) or _in_parts(cell) or cell.startswith("1900-"):
            return "time"
        rest = re.fullmatch(r"[-+−]?[\d., ]+(\D.*)", cell)
        if rest and (len(rest[1]) > 1 or rest[1] in "hsV") and (unit := sheet_unit(rest[1])):
            return unit.kind
    return ""


def with_unit(cell: str, unit_text: str) -> str:
    """A bare number, marked or not, gets the unit. Any other cell stays as it is."""
    bare = unit_text and re.fullmatch(r"[-+<>≥ ]*[\d.,]*\d([eE][-+]?\d+)?[+*]?", cell)
    return f"{cell} {unit_text}" if bare else cell


def rough_number(cell: str) -> tuple[float, float]:
    """A value and the worth of its last digit, whatever its unit and decimal mark; or NaN."""
    if not (match := re.match(r">? ?(-?\d+)(?:[.,](\d+))?(?![\d:.,/-])", cell)):
        return math.nan, math.nan
    return float(f"{match[1]}.{match[2] or 0}"), 10.0 ** -len(match[2] or "")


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
        leap_day = 86400 if cell >= "1900-03" else 0  # Excel counts a 29 February 1900
        return elapsed.total_seconds() + leap_day, 1.0
    clock = _CLOCK.fullmatch(cell)
    form = re.sub(r"(.)\1+", r"\1", unit_text.lower().strip("[]"))  # hh:mm becomes h:m
    has_two_fields = clock and clock[4] is None and not clock[1]
    if has_two_fields and not form.startswith(("h]:m", "h:m", "m:s", "d")):
        # A spreadsheet stores a typed 12:30 as hours, which a header in s or min belies.
        unit = sheet_unit(unit_text)
        if not isinstance(cell, ShortClock) or (unit and unit.factor < 3600):
            raise UnclearClock(f"{quoted(cell)} could be hours and minutes, or minutes and seconds")
        form = "h:m"
    if not clock or int(clock[3]) > 59 or (clock[4] is None and form in ("h:m:s", "h]:m:s")):
        raise InputError(f"{quoted(cell)} is not a duration", "Write h:mm:ss, or a number")
    days, first, second, third, fraction = clock.groups("")
    last, resolution, _ = parse_number(f"{third or second}.{fraction[1:]}".rstrip("."), ".")
    if third and form == "d:h:m":
        return 60 * (1440 * int(first) + 60 * int(second) + last), 60 * resolution
    if third:
        return 86400 * int(days or 0) + 3600 * int(first) + 60 * int(second) + last, resolution
    size = 1 if form.startswith("m") else 60
    return 86400 * int(days or 0) + size * (60 * int(first) + last), size * resolution


def unmarked(cell: str) -> tuple[str, str, str]:
    """Split a cell into its value, the meaning of its mark, and the lower end of any range.

    `>1000` is ("1000", "survived", ""), `<100` is ("100", "before", ""), `120 F` is ("120",
    "failed", ""), and `100-200` is ("200", "", "100").
    """
    if cell[:1].isdigit() and cell[-1].isdigit() and not re.search(r"[-–~o]|\.\.", cell):
        return cell, "", ""
    text = unicodedata.normalize("NFKC", cell).strip()
    if ends := re.fullmatch(
        r"[(\[]?(\d[\d.,]*) ?(?:-|–|~|to|\.{2,3}) ?(\d[\d.,]*(?: ?[a-z]+)?)[)\]]?", text
    ):
        return ends[2], "", ends[1]
    if ends := re.fullmatch(r"[(\[](\d[\d.]*)[,;] ?(\d[\d.]*)[)\]]", text):
        return ends[2], "", ends[1]
    if marked := re.fullmatch(
        r"(?i)(?:over|more than|(?:ok|intact|alive) (?:at|after)) (\d.*)", text
    ):
        return marked[1], "survived", ""
    if marked := re.fullmatch(r"(?i)[(\[](\d[\d.]*)[,;] ?(?:inf|∞)[)\]]", text):
        return marked[1], "survived", ""
    if marked := re.fullmatch(r"(>=?|≥|<=?|≤) ?(-?[\d.].*)", text):
        return unmarked(marked[2])[0], "survived" if marked[1][0] in ">≥" else "before", ""
    if marked := re.fullmatch(r"(-?\d.*?) ?[+*]([a-zA-Z ]*)", text):
        return (marked[1] + marked[2]), "survived", ""
    if marked := re.fullmatch(
        r"(-?\d[\d.,: ]*(?: ?(?:h|min|s|d|kV)\b)?) ?[(\[]?(?!/)([^\d()\[\]]+)[)\]]?", text
    ):
        word = folded(marked[2])
        if (marked[2].strip() != "s" or "(" in text) and "°" not in text:  # units, not marks
            if word in cells_for("survived"):
                return marked[1].strip(), "survived", ""
            if word in cells_for("failed"):
                return marked[1].strip(), "failed", ""
    return cell, "", ""


def outcome_in(cell: str) -> str:
    """What a cell says of an outcome: failed, survived, before, between, yes, no, or nothing."""
    word = "x" if cell in ("✓", "✔", "√") else folded(re.sub(r"[.,]0+$", "", cell))
    if word and cell.startswith("-"):  # -1 is not 1
        return ""
    for outcome in ("failed", "survived", "before", "between", "yes", "no"):
        if word in cells_for(outcome):
            return outcome
    if words_for("survival").search(word):
        return "survived"
    first = word.partition(" ")[0]  # as in `punctured at edge`
    return "failed" if len(first) > 3 and first in cells_for("failed") else ""
