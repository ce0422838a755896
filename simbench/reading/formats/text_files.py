"""Text files as grids: delimited, aligned with spaces, or exported by LabVIEW."""

import csv
import re
from collections import Counter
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
from simbench.units import find_unit

PADDING = " \t\n\xa0\u200b\ufeff\u3000"
SHARED_CELLS = 50_000  # a reading that recurs among so many is stored once
LABVIEW_END = "***End_of_Header***"
LABVIEW_WITHIN = 20_000  # characters
LABVIEW_NAMES_WITHIN = 200  # rows
FILLED_LINE = re.compile(r'[^\s,;|"][^\n]*')
LINE = re.compile(r"[^\n]*\n|[^\n]+")
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's `sep=;`
WIDE_GAP = re.compile(r"\s{2,}|\t")
WORD = re.compile(r'"[^"]*"|\([^)]*\)|\[[^]]*\]|[^\s(\[]+|\S')  # or all within quotes or brackets
DAY = re.compile(r"\d+[-/.]\d+[-/.]\d+")  # 2024-03-12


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
        rows = _spaced(text)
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


def _spaced(text: str) -> Iterator[Row]:
    """Cells lie between wide gaps, or else between any spaces. A unit stays with its cell."""
    lines = [line.strip() for line in text.split("\n")]
    words = PackedRows.of((k, _words(line)) for k, line in enumerate(lines, start=1) if line)
    widths = Counter(len(cells) for _, cells in words if any(cell[0].isdigit() for cell in cells))
    usual = max(widths, key=widths.__getitem__, default=0)
    for k, cells in words:
        line = lines[k - 1]
        is_plain_data = len(cells) == usual and line[0] <= "9"
        between_gaps = [] if is_plain_data else WIDE_GAP.split(line)
        yield k, between_gaps if len(cells) > len(between_gaps) >= max(usual, 2) else cells


def _labelled(text: str) -> Iterator[Row]:
    """Lines such as `Measurement 1: 56.6 kV`, as a tester prints them."""
    for line, content in enumerate(text.split("\n"), start=1):
        cells = [cell.strip(PADDING + '"') for cell in re.split(r":\s", content, maxsplit=1)]
        if any(cells):
            yield line, cells


def _words(line: str) -> list[str]:
    """Split a line at its spaces, but keep a unit or a time of day with the cell before it."""
    cells: list[str] = []
    for word in WORD.findall(line.replace("# ", "#")):
        if cells and _continues(cells[-1], word):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"') or "-")
    return cells


def _continues(cell: str, word: str) -> bool:
    """Whether a word belongs to a cell, as in `Time (h)`, `30 kV` and `2024-03-12 08:30`."""
    if word[0] in "([":
        return cell[0] not in "(["
    if word[0].isdigit():
        return ":" in word and bool(DAY.fullmatch(cell))
    is_outcome = word in "FSCfc"  # failed, suspended or censored
    return cell[-1].isdigit() and not is_outcome and bool(find_unit(word))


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
