"""A sheet as numbered rows of text, whatever kind of file it came from."""

import datetime
import gc
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array

MAX_COLUMNS = 5000
SPARE_ROWS = 100  # beyond a limit on rows, for titles and notes

Row = tuple[int, list[str]]  # its line, and its cells
Rows = Sequence[Row]
Cells = TypeVar("Cells")


@dataclass(frozen=True)
class PackedRows(Sequence[Row]):
    """All cells in one list. A list for each row would take three times the memory."""

    lines: Array
    starts: Array
    ends: Array
    cells: list[str]

    @staticmethod
    def of(rows: Iterable[Row]) -> "PackedRows":
        if isinstance(rows, PackedRows):
            return rows
        lines, ends, cells = array("i"), array("i", [0]), list[str]()
        for line, row_cells in rows:
            cells += row_cells
            lines.append(line)
            ends.append(len(cells))
        edges = np.array(ends)
        return PackedRows(np.array(lines), edges[:-1], edges[1:], cells)

    def __len__(self) -> int:
        return self.lines.size

    def __getitem__(self, k: Any) -> Any:
        if isinstance(k, slice | np.ndarray):
            return PackedRows(self.lines[k], self.starts[k], self.ends[k], self.cells)
        return int(self.lines[k]), self.cells[self.starts[k] : self.ends[k]]

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def at_line(self, line: int) -> list[str]:
        k = int(np.searchsorted(self.lines, line))
        return self[k][1] if k < len(self) and self.lines[k] == line else []

    def holding(self, texts: set[str]) -> Iterator[Row]:
        """The rows that have any of these as a cell."""
        if not texts:
            return iter(())
        hits = np.flatnonzero(np.fromiter(map(texts.__contains__, self.cells), bool))
        return map(self.__getitem__, np.unique(np.searchsorted(self.ends, hits, "right")))

    def wider_than(self, width: int) -> Iterator[Row]:
        return map(self.__getitem__, np.flatnonzero(self.ends - self.starts > width))

    def columns(self, as_column: Callable[[Array], Cells]) -> list[Cells]:
        """The cells column by column. Short rows are padded with empty cells."""
        cells = np.fromiter(chain(self.cells, [""]), object, len(self.cells) + 1)  # -1 pads
        width = (self.ends - self.starts).max(initial=0)
        columns = (self.starts + k for k in range(width))
        return [as_column(cells[np.where(k < self.ends, k, -1)]) for k in columns]


class ExactNumber(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""


class ShortClock(str):
    """A time that a workbook holds and shows as h:mm. It may have been typed as mm:ss."""


@dataclass(frozen=True)
class Grid:
    rows: Rows  # without the empty ones. A merged cell stands in each place that it covers
    delimiter: str = ""
    sheet: str | None = None
    concealed: dict[int, str] = field(default_factory=dict)  # line: hidden, or struck through
    assumptions: tuple[str, ...] = ()
    comments: dict[int, str] = field(default_factory=dict)  # by line, which may hold no cells
    # By line and column from 0, for cells that hold something. Equal keys are equal colours.
    colours: dict[tuple[int, int], str] = field(default_factory=dict)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Rows hold no reference cycles, and searching for some doubles the reading time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def too_long(file: object, most_rows: int) -> InputError:
    return InputError(f"has more rows than the limit of {most_rows:,}", "Split it", file)


def too_wide(file: object, line: int | None = None) -> InputError:
    return InputError(
        f"has more columns than the limit of {MAX_COLUMNS:,}", "Remove some", file, line
    )


def cell_text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return ExactNumber(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 6), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
        return f"-{clock}" if value.total_seconds() < 0 else clock
    return "" if value is None else str(value).strip()


def frame_grid(source: Any, most_rows: int) -> Grid:
    """The grid of a DataFrame, or of a dict of columns."""
    import pandas as pd

    frame = pd.DataFrame(source)
    if len(frame) > most_rows:
        raise InputError(f"the data have more rows than the limit of {most_rows:,}", "Use fewer")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    head = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    rows = [*head, *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    texts = ((line, [cell_text(value) for value in row]) for line, row in enumerate(rows, start=1))
    return Grid([(line, cells) for line, cells in texts if any(cells)])
