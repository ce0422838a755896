"""Numbers with either decimal mark and with separators, read only where there is no doubt."""

import re
import unicodedata
from collections.abc import Iterable

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.reading.formats.grid import ExactNumber
from simbench.reading.options import DECIMALS
from simbench.reading.questions import Question

BLANKS = frozenset(
    ("", "-", "–", "—", "--", "---", "*", "na", "n/a", "nan", "#n/a", "null", "none")
)
DECIMAL_CHOICES = [Choice(f"For a decimal {mark}", {"decimal": mark}) for mark in DECIMALS]
DECIMAL = r"\d+(?:[.,]\d+)?"  # a number with either mark, as part of a larger pattern
LARGEST = 1e300
# Digits with any marks and separators, an exponent, and other text: `1 234,5e3 kV`.
_NUMBER = re.compile(
    r"([-+]?(?:\d(?:[\d.,]|[ '’](?=\d{3}))*|[.,]\d+))([eE][-+]?\d+)?\s*([^\d\s].*)?"
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be about one, or a thousand
_WHOLE_PART = re.compile(r"[-+]?(\d*|\d{1,3}([., '’]\d{3})+)")  # `1234` or `1,234`


def _split(cell: str) -> tuple[str, str, str] | None:
    """A number's digits, its exponent, and any text after it. None if it is no number."""
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'")
    match = _NUMBER.fullmatch(plain)
    return (match[1], match[2] or "", match[3] or "") if match else None


def _proven_mark(digits: str) -> str | None:
    """The decimal mark that a number itself proves, if it proves one."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _AMBIGUOUS.fullmatch(digits):
        return None
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    return "," if last == "." else "."  # a mark that repeats separates thousands


def evident_mark(cells: Iterable[str]) -> str | None:
    """The one decimal mark that these cells prove."""
    parts = (_split(cell) for cell in cells if not isinstance(cell, ExactNumber))
    marks = {_proven_mark(digits) for digits, _, _ in filter(None, parts)} - {None}
    return marks.pop() if len(marks) == 1 else None


def could_be_grouped(cells: Iterable[str]) -> bool:
    """Whether a column reads just as well with its points taken for thousands separators."""
    texts = [cell for cell in cells if cell and not isinstance(cell, ExactNumber)]
    others = [cell for cell in texts if not _AMBIGUOUS.fullmatch(cell)]
    return len(others) < len(texts) and all(re.fullmatch(r"[-+]?\d{1,3}", cell) for cell in others)


def parse_number(cell: str, mark: str | None) -> tuple[float, float, str]:
    """The value, the worth of its last digit, and any text after it."""
    whole, point, fraction = cell.partition(mark or ".")
    is_plain = cell.isascii() and len(cell) < 30 and (whole + fraction).isdecimal()
    if is_plain and (mark or not point):
        return float(f"{whole}.{fraction}"), 10.0 ** -len(fraction), ""  # the usual case, quickly
    parts = _split(cell)
    if parts is None:
        if cell.startswith("="):
            remedy = "Formulas are not evaluated: open the file in a spreadsheet and save it again"
            raise InputError("a formula here has no saved value", remedy)
        raise InputError(f"{quoted(cell)} is not a number", "Correct it")
    digits, exponent, rest = parts
    proven = "." if isinstance(cell, ExactNumber) else _proven_mark(digits)
    if not (proven or mark) and _AMBIGUOUS.fullmatch(digits) and not exponent:
        cause = f"{quoted(cell)} could have a decimal mark or a thousands separator"
        raise Question.of(InputError(cause, choices=DECIMAL_CHOICES), {"decimal": "point"})
    if exponent:  # 1,234e5 has no thousands separator
        mark = "," if "," in digits else "."
    mark = proven or mark or "."
    whole, _, fraction = digits.partition(mark)
    if not _WHOLE_PART.fullmatch(whole) or re.search(r"\D", fraction):
        raise InputError(f"{quoted(cell)} is not a number", "Correct it")
    whole = re.sub(r"[., '’]", "", whole)
    value = float(f"{whole}.{fraction}0{exponent}")
    if abs(value) > LARGEST:
        raise InputError(f"{quoted(cell)} is too large", "Correct it")
    return value, float(f"1{exponent}") * 10.0 ** -len(fraction), rest
