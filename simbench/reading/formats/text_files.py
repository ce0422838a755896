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

DELIMITERS = ("\t", ";", ",", "|")
PADDING = " \t\n\xa0\u200b\ufeff\u3000"
SHARED_CELLS = 50_000  # a reading that recurs among so many is stored once
LABVIEW_END = "***End_of_Header***"


def text_grid(text: str, path: Path | str, most_rows: int) -> Grid:
    if text.count("\n") > most_rows + SPARE_ROWS:
        filled = re.finditer(r'[^\s,;|"][^\n]*', text)
        if next(islice(filled, most_rows + SPARE_ROWS, None), None):
            raise too_long(path, most_rows)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = _delimiter(text[max(text.rfind(LABVIEW_END, 0, 20_000), 0) :])
    splitter = {" ": _spaced, ":": _labelled}.get(delimiter)
    rows = splitter(text) if splitter else _delimited(text, delimiter, path)
    packed = PackedRows.of(_with_labview_units(rows) if LABVIEW_END in text[:20_000] else rows)
    if wide_row := next(packed.wider_than(MAX_COLUMNS), None):
        raise too_wide(path, wide_row[0])
    return Grid(packed, delimiter)


def _delimited(text: str, delimiter: str, path: Path | str) -> Iterator[Row]:
    lines = map(itemgetter(0), re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    trimmed = lru_cache(SHARED_CELLS)(lambda cell: cell.strip(PADDING))
    try:
        for cells in reader:
            if reader.line_num > line and any(delimiter in c and c.count("\n") > 1 for c in cells):
                cause = "a quote opens here and swallows the rows after it"
                raise InputError(cause, "Close or remove the quote", path, line)
            if any(cells := list(map(trimmed, cells))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not valid CSV ({error})", "Check its quotes", path, line) from None


def _spaced(text: str) -> Iterator[Row]:
    """Cells lie between wide gaps, or else between any spaces. A unit stays with its cell."""
    lines = [line.strip() for line in text.split("\n")]
    words = PackedRows.of((k, _words(line)) for k, line in enumerate(lines, start=1) if line)
    numeric = Counter(len(cells) for _, cells in words if any(c[0].isdigit() for c in cells))
    usual = max(numeric, key=numeric.__getitem__, default=0)
    for k, cells in words:
        line = lines[k - 1]
        gapped = re.split(r"\s{2,}|\t", line) if len(cells) != usual or line[0] > "9" else []
        yield k, gapped if len(cells) > len(gapped) >= max(usual, 2) else cells


def _labelled(text: str) -> Iterator[Row]:
    """Lines such as `Measurement 1: 56.6 kV`, as a tester prints them."""
    for line, content in enumerate(text.split("\n"), start=1):
        if any(
            cells := [cell.strip(PADDING + '"') for cell in re.split(r":\s", content, maxsplit=1)]
        ):
            yield line, cells


def _words(line: str) -> list[str]:
    """Split a line at its spaces, but keep a unit or a time of day with the cell before it."""
    cells: list[str] = []
    for word in re.findall(r'"[^"]*"|\([^)]*\)|\[[^]]*\]|[^\s(\[]+|\S', line.replace("# ", "#")):
        last = cells[-1] if cells else ""
        bracketed = word[0] in "([" and last and last[0] not in "(["
        measured = word > ":" and last[-1:].isdigit() and word not in "FSCfc" and find_unit(word)
        clock = ":" in word and re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", last)
        if bracketed or measured or clock:
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"') or "-")
    return cells


def _with_labview_units(rows: Iterator[Row]) -> Iterator[Row]:
    """LabVIEW states each channel's unit in the block above the row of names."""
    units: list[str] = []
    for line, cells in islice(rows, 200):
        if cells[0] == "Y_Unit_Label":
            units = cells
        elif cells[0] == "X_Value":
            cells[0] = "X_Value (s)"
            for k, unit in enumerate(units[1 : len(cells)], start=1):
                if find_unit(unit) and "(" not in cells[k]:
                    cells[k] += f" ({unit})"
        yield line, cells
    yield from rows


def _delimiter(text: str) -> str:
    """The first of DELIMITERS that most lines hold; or else a space, between numbers."""
    head = re.sub(r'"[^"]*"', "x", text[:200_000]).splitlines()[:300]
    lines = [line.strip(" ") for line in head if line.strip() and not line.startswith("#")]
    lines = lines or [line for line in head if line.strip()]  # IDs such as #1
    labelled = sum(bool(re.fullmatch(r"[^:;\t]+:\s+[\d.,; ]+[^\d,;\t]*", line)) for line in lines)
    if labelled > max(2, len(lines) / 2) and not any(re.match(r"\s*[\d.,]+\s*$", k) for k in lines):
        return ":"
    # Titles and notes have no say, however many there are.
    numeric = [line for line in lines if re.search(r"\d *[\t;,|] *[-+>*]?\d|\d +[-+>]?\d", line)]
    lines = [lines[0], *numeric] if len(numeric) > 2 else lines

    def agreement(delimiter: str) -> float:
        trimmed = (line.strip("\t") if delimiter == "\t" else line for line in lines)
        counts = Counter(line.count(delimiter) for line in trimmed)
        return (len(lines) - counts[0]) / max(len(lines), 1)

    best = max(DELIMITERS, key=lambda d: min(agreement(d), 0.6))
    if agreement(best) >= 0.5:
        # One column of numbers with decimal commas has no comma in its header.
        decimals = best == "," and all(re.fullmatch(r"\d+(,\d+)?", line) for line in lines[1:])
        if best == "," and "," not in lines[0] and all(re.search(r"\d  +\d", k) for k in lines[1:]):
            return " "
        return ";" if decimals and "," not in lines[0] else best
    spaced = sum(bool(re.search(r"\d +[-+]?\d", line)) for line in lines)
    return " " if spaced > len(lines) / 2 else ";"  # one column, whose commas must not split it
