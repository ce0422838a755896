"""One worksheet as it is gathered from any kind of workbook, and the grid that it makes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from simbench.errors import InputError, quoted, suggest
from simbench.reading.formats.grid import (
    MAX_COLUMNS,
    SPARE_ROWS,
    ExactNumber,
    Grid,
    cell_text,
    too_long,
    too_wide,
)
from simbench.reading.formats.number_formats import plain_number

UNSAVED = "=a formula"  # its value was never saved, so it is refused where a number is due
MAX_AREA = 20_000_000  # calamine takes 32 bytes for each place up to the last cell, even if empty
MOST_COLOURED_ROWS = 5000
WHITE, BLACK = "FFFFFF", "000000"
TEXT_BY_TYPE: dict[type, Callable[[Any], str]] = {float: plain_number, str: str.strip}


class Style(NamedTuple):
    code: str = ""  # the number format
    is_struck: bool = False
    fill: str = WHITE
    ink: str = BLACK


PLAIN = Style()


class Request(NamedTuple):
    path: Path | str
    sheet: str | None
    most_rows: int

    def names(self, visible: dict[str, bool]) -> list[str]:
        """The sheets to read, of those that a workbook has."""
        if self.sheet is not None and self.sheet not in visible:
            cause = f"has no sheet {quoted(self.sheet)}"
            raise InputError(cause, suggest(self.sheet, visible), self.path)
        return [self.sheet] if self.sheet else [name for name in visible if visible[name]]


@dataclass
class Worksheet:
    """Lines count from 1, and columns from 0."""

    request: Request
    rows: dict[int, list[str]] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # top left, bottom right
    hidden: list[range] = field(default_factory=list)
    struck: list[tuple[int, int]] = field(default_factory=list)
    colours: dict[tuple[int, int], str] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    height: int = 0  # in rows that hold something
    last_line: int = 0
    width: int = 0

    def add(self, line: int, column: int, style: Style, text: str = "") -> None:
        """Note a cell that holds something. Without a text, calamine is to supply its value."""
        if line != self.last_line or column >= self.width:
            self._grow(line, column)
        if style.is_struck:
            self.struck.append((line, column))
        if (style.fill != WHITE or style.ink != BLACK) and self.height <= MOST_COLOURED_ROWS:
            self.colours[line, column] = f"{style.ink} on {style.fill}"
        if text:
            cells = self.rows.setdefault(line, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text

    def _grow(self, line: int, column: int) -> None:
        """The limits are checked before calamine loads: short of memory, it ends the process."""
        path, _, most_rows = self.request
        if line < max(self.last_line, 1):
            raise ValueError("the rows are out of order")
        if line > self.last_line:
            self.height += 1
        self.last_line, self.width = line, max(self.width, column + 1)
        if self.height > most_rows + SPARE_ROWS:
            raise too_long(path, most_rows)
        if self.width > MAX_COLUMNS:
            raise too_wide(path, line)
        if line * self.width > MAX_AREA:
            cause = f"spreads over more than the limit of {MAX_AREA:,} cells"
            raise InputError(cause, "Delete what lies far below or beside the table", path, line)

    def comment(self, line: int, text: str) -> None:
        if text.strip():
            self.comments[line] = f"{self.comments.get(line, '')}\n{text.strip()}".strip()

    def take_values(self, page: Any) -> None:
        """Fill the cells that have no text yet from calamine's sheet."""
        if page.start is None:
            return
        for line, values in enumerate(page.iter_rows(), start=1):
            if values.count("") == len(values):
                continue
            cells = [""] * (page.end[1] + 1 - len(values))
            cells += [TEXT_BY_TYPE.get(type(value), cell_text)(value) for value in values]
            if line in self.rows:
                pairs = zip_longest(self.rows[line], cells, fillvalue="")
                cells = [own or other for own, other in pairs]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self.rows[line] = cells

    def grid(self, name: str) -> Grid:
        hidden = (range(lines.start, min(lines.stop, self.last_line + 1)) for lines in self.hidden)
        concealed = {line: "hidden" for lines in hidden for line in lines if line in self.rows}
        concealed |= {line: "struck through" for line, k in self.struck if self._text(line, k)}
        coloured = self.colours.items() if self.height <= MOST_COLOURED_ROWS else ()
        colours = {place: key for place, key in coloured if self._text(*place)}
        for merge in self.merges:
            self._repeat(*merge)
        filled = sorted(self.rows.items())
        return Grid(filled, "", name, concealed, comments=self.comments, colours=colours)

    def _text(self, line: int, column: int) -> str:
        cells = self.rows.get(line, [])
        return cells[column] if column < len(cells) else ""

    def _repeat(self, top: int, left: int, bottom: int, right: int) -> None:
        """Put a merged cell in each place that it covers."""
        if not (text := self._text(top, left)):
            return
        # Across columns only a heading repeats: a number there is one value, and not several.
        is_number = isinstance(text, ExactNumber) or (text[0].isdigit() and text[-1].isdigit())
        right = left if is_number else min(right, left + 200)
        for line in range(top, min(bottom, self.last_line) + 1):
            if cells := self.rows.get(line):
                cells += [""] * (right + 1 - len(cells))
                cells[left : right + 1] = [text] * (right + 1 - left)
