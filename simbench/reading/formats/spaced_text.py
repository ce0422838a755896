"""Text whose cells are set apart by spaces, as in a printout or a table pasted from a paper."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from simbench.reading.formats.grid import PackedRows, Row
from simbench.units import find_unit

WIDE_GAP = re.compile(r"\s{2,}|\t")
WORD = re.compile(r'"[^"]*"|\([^)]*\)|\[[^]]*\]|[^\s(\[]+|\S')  # or all within quotes or brackets
DAY = re.compile(r"\d+[-/.]\d+[-/.]\d+")  # 2024-03-12
BETWEEN_WIDE_GAPS = re.compile(r"\S+(?: \S+)*")
KEY_AND_VALUE = re.compile(r"[^\d:]+: \S")  # Method: ASTM D1816
Span = tuple[int, int]  # where a cell starts and ends in its line


def spaced_rows(text: str) -> Iterator[Row]:
    """The rows of the text. A short one has its cells under those of the widest line above it."""
    lines = text.split("\n")
    columns: list[Span] = []
    for k, cells in _split([line.strip() for line in lines]):
        line = lines[k - 1]
        spans = _spans(line) if len(cells) != len(columns) and WIDE_GAP.search(line) else []
        is_aligned = len(spans) == len(cells)
        if is_aligned and len(spans) > len(columns):
            columns = spans
        elif is_aligned:
            cells = _placed(cells, spans, columns)
        yield k, cells


def _split(lines: list[str]) -> Iterator[Row]:
    """Cells lie between wide gaps, or else between any spaces. A unit stays with its cell."""
    prose = _lines_of_prose(lines)
    yield from ((k, [line]) for k, line in enumerate(lines[:prose], start=1) if line)
    table = enumerate(lines[prose:], start=prose + 1)
    words = PackedRows.of((k, _words(line)) for k, line in table if line)
    widths = Counter(len(cells) for _, cells in words if any(cell[0].isdigit() for cell in cells))
    usual = max(widths, key=widths.__getitem__, default=0)
    for k, cells in words:
        line = lines[k - 1]
        is_plain_data = len(cells) == usual and line[0] <= "9"
        between_gaps = [] if is_plain_data else WIDE_GAP.split(line)
        yield k, between_gaps if len(cells) > len(between_gaps) >= max(usual, 2) else cells


def _lines_of_prose(lines: list[str]) -> int:
    """How many lines at the top are titles and keys. They end in a key and then a blank line."""
    count = 0
    for k, (line, following) in enumerate(pairwise(lines), start=1):
        if WIDE_GAP.search(line) or line[:1].isdigit():
            return count
        if KEY_AND_VALUE.match(line) and not following:
            count = k
    return 0


def _spans(line: str) -> list[Span]:
    return [match.span() for match in BETWEEN_WIDE_GAPS.finditer(line.expandtabs())]


def _placed(cells: list[str], spans: list[Span], columns: list[Span]) -> list[str]:
    """With blanks for the cells that a line leaves out, if each of its own is under one column."""
    placed: list[str] = []
    for cell, (start, end) in zip(cells, spans, strict=True):
        under = [k for k, (left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or under[0] < len(placed):
            return cells
        left, right = columns[under[0]]
        if (start < left and end < right) or (start > left and end > right):  # askew
            return cells
        placed += [""] * (under[0] - len(placed)) + [cell]
    return placed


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
