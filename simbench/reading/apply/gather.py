"""Collect the blocks of a layout into one table, whose columns do not mean anything yet."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, combinations, zip_longest

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import Cells, Column
from simbench.reading.apply.table import Note, Part, Table
from simbench.reading.formats.grid import MAX_COLUMNS, Grid, PackedRows
from simbench.reading.layout import Block, ColumnSet, Layout, Meaning, Row, index_of, letter_of
from simbench.reading.lines import Place, spans_in
from simbench.reading.options import TableOptions
from simbench.reading.vocabulary import Role

BAR = " | "
MOST_CELLS = 30_000_000
MOST_NOTES = 200  # rows of another worksheet
STAY = ("data", "survivor")


class Misfit(InputError):
    """A sheet is not of the form that its layout describes."""


@dataclass(frozen=True)
class Source:
    """A sheet's cells, and what the command needs of them."""

    file: object
    grids: Sequence[Grid]  # their rows are PackedRows
    roles: Mapping[str, Role]
    options: TableOptions


def text_of(cells: Sequence[str]) -> str:
    """A row as a layout quotes it."""
    return BAR.join(dict.fromkeys(filter(None, cells)))


def turned(grid: Grid) -> tuple[Grid, list[int]]:
    """The grid on its side, below any titles; and the line that each new column was."""
    wide = [(line, cells) for line, cells in grid.rows if sum(map(bool, cells[1:])) > 1]
    titles = [(0, cells) for _, cells in grid.rows if sum(map(bool, cells[1:])) <= 1]
    columns = enumerate(map(list, zip_longest(*(cells for _, cells in wide), fillvalue="")), 1)
    rows = PackedRows.of([*titles, *((k, cells) for k, cells in columns if any(cells))])
    return Grid(rows, grid.delimiter, grid.sheet), [line for line, _ in wide]


def gather(source: Source, layout: Layout) -> Table:
    grids = [_grid_for(source, block) for block in layout.blocks]
    distinct = list({id(grid): grid for grid in grids}.values())
    pieces: list[tuple[Part, Array, dict[str, Column]]] = []
    notes: list[Note] = []
    marked: dict[Place, str] = {}
    for grid in distinct:
        sheet = str(grid.sheet) if len(distinct) > 1 else ""
        numbers = [k for k in range(len(grids)) if grids[k] is grid]
        page = _Page.of(source, layout, grid, sheet, numbers)
        pieces += chain.from_iterable(map(page.pieces, numbers))
        notes += page.notes(numbers)
        for line, row in page.rows.items():
            if row.kind in STAY or row.checked:
                marked[sheet, line] = row.kind
    pieces.sort(key=lambda piece: piece[0].block)
    for grid in (grid for grid in source.grids if not any(grid is read for read in distinct)):
        rows = grid.rows[:MOST_NOTES]
        notes += [Note((str(grid.sheet), line), cells, "worksheet") for line, cells in rows]
    sizes = [lines.size for _, lines, _ in pieces]
    return Table(
        source.file,
        layout,
        source.roles,
        source.options,
        columns=_stacked([columns for *_, columns in pieces], sizes, source.file),
        lines=np.concatenate([lines for _, lines, _ in pieces]),
        part_of=np.repeat(np.arange(len(pieces), dtype=np.int32), sizes),
        parts=[part for part, *_ in pieces],
        notes=notes,
        marked=marked,
    )


def _grid_for(source: Source, block: Block) -> Grid:
    """The worksheet that a block names; or else the only one, or the only one with its header."""
    grids = [grid for grid in source.grids if block.sheet in ("", grid.sheet)]
    if len(grids) > 1:
        grids = [grid for grid in grids if block.header and not _moved(grid, block)]
    if len(grids) != 1:
        what = f"worksheet {quoted(block.sheet)}" if block.sheet else "single worksheet"
        raise Misfit(f"has no {what} with the layout's header", file=source.file)
    return grids[0]


def _moved(grid: Grid, block: Block) -> tuple[int, str] | None:
    """The first line of a block's header that reads otherwise now, and how."""
    rows = PackedRows.of(grid.rows)
    for line, expected in block.header.items():
        cells = rows.at_line(line)[: block.span.stop]
        for k, (cell, due) in enumerate(zip_longest(cells, expected, fillvalue="")):
            if cell.split() != due.split() and k >= block.span.start:
                found, wanted = (quoted(text) if text else "nothing" for text in (cell, due))
                return line, f"has {found} in column {letter_of(k)}, where its layout has {wanted}"
    return None


def _stacked(pieces: list[dict[str, Column]], sizes: list[int], file: object) -> list[Column]:
    if len(pieces) == 1:
        return list(pieces[0].values())
    firsts = {key: column for piece in reversed(pieces) for key, column in piece.items()}
    if len(firsts) * sum(sizes) > MOST_CELLS:
        raise InputError(
            f"unfolds to more than the limit of {MOST_CELLS:,} cells", "Split it", file
        )
    columns = []
    for key in dict.fromkeys(chain.from_iterable(pieces)):
        runs = (
            piece[key].cells if key in piece else [""] * size
            for piece, size in zip(pieces, sizes, strict=True)
        )
        columns.append(firsts[key].with_cells(chain.from_iterable(runs)))
    return columns


@dataclass(frozen=True)
class _Page:
    """One worksheet, and the layout's rows as they are found on it."""

    layout: Layout
    grid: Grid
    packed: PackedRows
    sheet: str
    rows: dict[int, Row]  # by line
    bodies: dict[int, Array]  # by block, the indices of its rows of data
    turned_from: Sequence[int]

    @staticmethod
    def of(source: Source, layout: Layout, grid: Grid, sheet: str, numbers: list[int]) -> "_Page":
        blocks = {k: layout.blocks[k] for k in numbers}
        turned_from: list[int] = []
        if any(block.sideways for block in blocks.values()):
            grid, turned_from = turned(grid)
        packed = PackedRows.of(grid.rows)
        for block in blocks.values():
            if moved := _moved(grid, block):
                where = f"the worksheet {quoted(sheet)} " if sheet else ""
                raise Misfit(where + moved[1], file=source.file, line=moved[0])
        entries = [row for row in layout.rows if row.sheet in ("", grid.sheet)]
        rows = dict(_found(entries, packed, source.file))
        is_data = ~np.isin(packed.lines, [k for k, row in rows.items() if row.kind not in STAY])
        bodies = {}
        for k, block in blocks.items():
            ends = [other.top - 1 for other in blocks.values() if _is_below(other, block)]
            last = min(ends, default=1 << 30)
            last = min(last, int(block.lines.partition("-")[2] or last))
            is_inside = (packed.lines >= block.first_line) & (packed.lines <= last)
            bodies[k] = np.flatnonzero(is_inside & is_data)
        for a, b in combinations(blocks, 2):
            if blocks[a].top == blocks[b].top and _share_columns(blocks[a], blocks[b]):
                cause = f"has rows that blocks {a + 1} and {b + 1} of its layout would read twice"
                raise InputError(cause, "Delete one, or correct its sheet or lines", source.file)
        return _Page(layout, grid, packed, sheet, rows, bodies, turned_from)

    def pieces(self, number: int) -> Iterator[tuple[Part, Array, dict[str, Column]]]:
        """The origin, the lines and the columns of a block, or of each of its sets."""
        block, body = self.layout.blocks[number], self.packed[self.bodies[number]]
        if block.columns:  # a row with cells only beside the table is none of it
            rows = zip(*body.columns(Cells)[block.span], strict=True)
            body = body[np.flatnonzero(list(map(any, rows)))]
        in_sets = {index_of(letter) for each in block.sets for letter in each.columns}
        cells, headers = body.columns(Cells), block.headers
        width = max(len(cells), len(headers), max(in_sets, default=0) + 1)
        headers += [""] * (width - len(headers))
        if width > len(cells):
            cells += [Cells([""] * len(body))] * (width - len(cells))
        shared = {
            k: headers[k]
            for k in range(width)[block.span]
            if k not in in_sets and (headers[k] or any(cells[k]))
        }
        constants = _repeated(block.constants, len(body))
        constants |= self._under_headings(body.lines, block.constants)
        for each in block.sets or [ColumnSet.model_construct(columns={}, constants={})]:
            names = shared | {index_of(letter): name for letter, name in each.columns.items()}
            indices = _indices_by_key(names)
            columns = {
                key: Column(key, names[k], cells[k], Meaning()) for key, k in indices.items()
            }
            for name, texts in (constants | _repeated(each.constants, len(body))).items():
                key = f"{name} (constant)" if name in columns else name
                columns[key] = Column(key, name, texts, Meaning())
            part = Part(
                block=number,
                sheet=self.sheet,
                header_line=max(block.header, default=block.first_line),
                grid=self.grid,
                indices=indices,
                keys=frozenset(columns),
                in_set=frozenset(key for key, k in indices.items() if k in in_sets),
                turned_from=self.turned_from,
            )
            yield part, body.lines, columns

    def _under_headings(self, lines: Array, defaults: Mapping[str, str]) -> dict[str, Cells]:
        """Each heading's constants hold until another heading gives them anew."""
        changes: dict[str, dict[int, str]] = {}
        for line, row in sorted(self.rows.items()):
            for name, text in row.constants.items():
                changes.setdefault(name, {})[line] = text
        columns = {}
        for name, by_line in changes.items():
            texts = np.array([defaults.get(name, ""), *by_line.values()], dtype=object)
            columns[name] = Cells(texts[np.searchsorted(list(by_line), lines, "right")])
        return columns

    def notes(self, numbers: list[int]) -> list[Note]:
        blocks = [self.layout.blocks[k] for k in numbers]
        is_read = np.isin(self.packed.lines, [line for block in blocks for line in block.header])
        for k in numbers:
            is_read[self.bodies[k]] = True
        notes = []
        for line, cells in self.packed[np.flatnonzero(~is_read)]:
            kind = self.rows[line].kind if line in self.rows else "note"
            notes.append(Note((self.sheet, line), cells, "note" if kind in STAY else kind))
        if any(block.columns for block in blocks):
            inside = {k for block in blocks for k in range(MAX_COLUMNS)[block.span]}
            for line, cells in self.packed[np.flatnonzero(is_read)[:MOST_NOTES]]:
                outside = ["" if k in inside else cell for k, cell in enumerate(cells)]
                if any(outside):
                    notes.append(Note((self.sheet, line), outside, "beside"))
        return notes


def _repeated(constants: Mapping[str, str], size: int) -> dict[str, Cells]:
    return {name: Cells([text] * size) for name, text in constants.items()}


def _indices_by_key(headers: Mapping[int, str]) -> dict[str, int]:
    """A column goes by its header, unless that is blank or not the only one."""
    uses = Counter(headers.values())
    return {
        header if header and uses[header] == 1 else f"column {k + 1}": k
        for k, header in headers.items()
    }


def _share_columns(first: Block, second: Block) -> bool:
    return bool(first.span.start < second.span.stop and second.span.start < first.span.stop)


def _is_below(other: Block, block: Block) -> bool:
    return _share_columns(other, block) and other.top > block.top


def _found(entries: list[Row], rows: PackedRows, file: object) -> Iterator[tuple[int, Row]]:
    """The line of each of a layout's rows. Those that name their lines come last, and so win."""
    # A row's first cell is the start of its text, up to one of the bars.
    starts = (accumulate(entry.text.split(BAR), lambda a, b: a + BAR + b) for entry in entries)
    candidates = list(rows.holding(set(chain.from_iterable(starts)) - {""}))
    by_text = {entry.text: entry for entry in entries if not entry.lines}
    labels = {text for text, entry in by_text.items() if entry.kind == "summary"}
    lines_by_text: dict[str, list[int]] = {}
    for line, cells in candidates:
        lines_by_text.setdefault(text := text_of(cells), []).append(line)
        if entry := by_text.get(text) or by_text.get(min(labels.intersection(cells), default="")):
            yield line, entry
    for entry in (entry for entry in entries if entry.lines):
        spans = spans_in(entry.lines)
        places = lines_by_text.get(entry.text, [])
        if entry.text and spans[0].start not in places:
            if len(places) != 1 or sum(map(len, spans)) > 1:
                cause = f"no longer has the row {quoted(entry.text)} that its layout singles out"
                raise Misfit(cause, file=file, line=spans[0].start)
            spans = [range(places[0], places[0] + 1)]
        for span in spans:
            first, last = np.searchsorted(rows.lines, [span.start, span.stop])
            yield from ((line, entry) for line in rows.lines[first:last].tolist())
