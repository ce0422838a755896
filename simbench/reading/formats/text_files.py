"""Text files as grids: delimited, aligned with spaces, or exported by LabVIEW."""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from operator import itemgetter
from pathlib import Path

from simbench.errors import InputError
from simbench.reading.formats.delimiters import delimiter_of
from simbench.reading.formats.grid import (
    MAX_COLUMNS,
    SPARE_ROWS,
    Grid,
    PackedRows,
    Row,
    too_long,
    too_wide,
)
from simbench.reading.formats.spaced_text import spaced_rows
from simbench.units import find_unit

PADDING = " \t\n\xa0\u200b\ufeff\u3000"
SHARED_CELLS = 10_000  # a reading that recurs among so many is stored once
LABVIEW_END = "***End_of_Header***"
LABVIEW_WITHIN = 20_000  # characters
LABVIEW_NAMES_WITHIN = 200  # rows
FILLED_LINE = re.compile(r'[^\s,;|"][^\n]*')
LINE = re.compile(r"[^\n]*\n|[^\n]+")
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's `sep=;`


def text_grid(text: str, path: Path | str, most_rows: int) -> Grid:
    limit = most_rows + SPARE_ROWS
    if text.count("\n") > limit and any(islice(FILLED_LINE.finditer(text), limit, None)):
        raise too_long(path, most_rows)
    if declared := DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        table_start = max(text.rfind(LABVIEW_END, 0, LABVIEW_WITHIN), 0)
        delimiter = delimiter_of(text[table_start:])
    if delimiter == " ":
        rows = spaced_rows(text)
    elif delimiter == ":":
        rows = _labelled(text)
    else:
        rows = _delimited(text, delimiter, path)
    if LABVIEW_END in text[:LABVIEW_WITHIN]:
        rows = _with_labview_units(rows)
    packed = PackedRows.of(rows)
    for line, _ in packed.wider_than(MAX_COLUMNS):
        raise too_wide(path, line)
    return Grid(packed, delimiter)


def _delimited(text: str, delimiter: str, path: Path | str) -> Iterator[Row]:
    lines = map(itemgetter(0), LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    trimmed = lru_cache(SHARED_CELLS)(lambda cell: cell.strip(PADDING))
    try:
        for cells in reader:
            if reader.line_num > line and any(delimiter in c and c.count("\n") > 1 for c in cells):
                cause = "a quote opens here and swallows the rows after it"
                raise InputError(cause, "Close or remove the quote", path, line)
            texts = list(map(trimmed, cells))
            if any(texts):
                yield line, texts
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not valid CSV ({error})", "Check its quotes", path, line) from None


def _labelled(text: str) -> Iterator[Row]:
    """Lines such as `Measurement 1: 56.6 kV`, as a tester prints them."""
    for line, content in enumerate(text.split("\n"), start=1):
        cells = [cell.strip(PADDING + '"') for cell in re.split(r":\s", content, maxsplit=1)]
        if any(cells):
            yield line, cells


def _with_labview_units(rows: Iterator[Row]) -> Iterator[Row]:
    """LabVIEW states each channel's unit in the block above the row of names."""
    units: list[str] = []
    for line, cells in islice(rows, LABVIEW_NAMES_WITHIN):
        if cells[0] == "Y_Unit_Label":
            units = cells
        elif cells[0] == "X_Value":
            cells[0] = "X_Value (s)"
            for k, unit in enumerate(units[1 : len(cells)], start=1):
                if find_unit(unit) and "(" not in cells[k]:
                    cells[k] += f" ({unit})"
        yield line, cells
    yield from rows
