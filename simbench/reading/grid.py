"""A CSV, TSV or xlsx file as numbered rows of text. Nothing in a cell is ever evaluated."""

import csv
import datetime
import gc
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simbench.errors import InputError, shown, suggest
from simbench.files import decode, read_bytes

MAX_MEGABYTES = 100
MAX_UNPACKED_MEGABYTES = 400
MAX_COLUMNS = 5000
DELIMITERS = ("\t", ";", ",", "|")

Rows = list[tuple[int, list[str]]]


class ExactNumber(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Grid:
    rows: Rows  # without the empty ones
    delimiter: str = ""
    sheet: str | None = None


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for some doubles the reading time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@without_garbage_collection()
def read_grids(path: Path, sheet: str | None, encoding: str | None, most_rows: int) -> list[Grid]:
    """One grid for a text file, or one for each sheet of a workbook."""
    content = read_bytes(path, MAX_MEGABYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected workbook", "Save it as xlsx or CSV", path)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path, sheet, most_rows)
    return [_delimited(decode(content, path, encoding), path, most_rows)]


def _too_long(path: Path, most_rows: int) -> InputError:
    return InputError(f"has more rows than the limit of {most_rows:,}", "Split it", path)


def _delimited(text: str, path: Path, most_rows: int) -> Grid:
    if text.count("\n") > 2 * most_rows + 1000:
        raise _too_long(path, most_rows)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                cause = f"has more columns than the limit of {MAX_COLUMNS:,}"
                raise InputError(cause, "Remove some", path, line)
            if reader.line_num > line and any(delimiter in c and c.count("\n") > 1 for c in cells):
                cause = "a quote opens here and swallows the rows after it"
                raise InputError(cause, "Close or remove the quote", path, line)
            if any(cells := [cell.strip(" \t\n\xa0\u200b\ufeff\u3000") for cell in cells]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not valid CSV ({error})", "Check its quotes", path, line) from None
    if len(rows) > most_rows + 100:
        raise _too_long(path, most_rows)
    return Grid(rows, delimiter)


def _delimiter(text: str) -> str:
    """The first of DELIMITERS that cuts most lines into the same number of cells."""
    head = re.sub(r'"[^"]*"', "x", text[:200_000]).splitlines()[:300]
    lines = [line.strip(" ") for line in head if line.strip() and not line.startswith("#")]

    def agreement(delimiter: str) -> float:
        trimmed = (line.strip("\t") if delimiter == "\t" else line for line in lines)
        counts = Counter(line.count(delimiter) for line in trimmed)
        return (len(lines) - counts[0]) / max(len(lines), 1)

    best = max(DELIMITERS, key=lambda d: min(agreement(d), 0.6))
    if agreement(best) >= 0.5:
        # One column of numbers with decimal commas has no comma in its header.
        decimals = best == "," and all(re.fullmatch(r"\d+(,\d+)?", line) for line in lines[1:])
        return ";" if decimals and "," not in lines[0] else best
    return (
        " "
        if sum(bool(re.search(r"\d +[-+]?\d", line)) for line in lines) > len(lines) / 2
        else ";"
    )


def _workbook(content: bytes, path: Path, sheet: str | None, most_rows: int) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MAX_UNPACKED_MEGABYTES * 1e6:
            cause = f"unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB"
            raise InputError(cause, "Save the data as CSV", path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            if sheet is not None and sheet not in values.sheetnames:
                cause = f"has no sheet {shown(sheet)}"
                raise InputError(cause, suggest(sheet, values.sheetnames), path)
            visible = [page.title for page in values.worksheets if page.sheet_state == "visible"]
            return [
                Grid(_sheet_rows(values[name], formulas[name], path, most_rows), sheet=name)
                for name in ([sheet] if sheet else visible)
            ]
    except InputError:
        raise
    except Exception:  # openpyxl has many ways to say that a file is not a workbook
        raise InputError(
            "is not a readable xlsx workbook", "Save it as xlsx or CSV", path
        ) from None


def _sheet_rows(values: Any, formulas: Any, path: Path, most_rows: int) -> Rows:
    values.reset_dimensions()  # some programs write them wrongly
    formulas.reset_dimensions()
    rows: Rows = []
    both = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=False
    )
    for line, (saved, typed) in enumerate(both, start=1):
        # A formula whose value was never saved stays text, and is refused where a number is due.
        pairs = zip(saved[:MAX_COLUMNS], typed, strict=False)
        if any(cells := [_cell_text(f if v is None else v) for v, f in pairs]):
            rows.append((line, cells))
        if len(rows) > most_rows + 100:
            raise _too_long(path, most_rows)
    return rows


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return f"0:00:{value.total_seconds():09.6f}".rstrip("0").rstrip(".")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return ExactNumber(repr(value))
    return "" if value is None else str(value).strip()
