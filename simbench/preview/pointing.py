"""A sheet's own cells with what is made of each column, and the corrections that need a layout."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simbench.errors import InputError, quoted
from simbench.preview.understood import most_rows
from simbench.reading.formats.grid import Grid, PackedRows
from simbench.reading.layout import Block, Layout, Meaning, index_of, letter_of
from simbench.reading.layout_file import keys_of, load_layout
from simbench.reading.options import TableOptions
from simbench.reading.sheet import OWN_TABS, Sheet, title_of
from simbench.reading.vocabulary import roles_of

KINDS = {"life": "record", "pea": "scan", "loss": "spectra"}  # the others read specimens
MOST_LINES = 300
MOST_COLUMNS = 60
MOST_CODES = 12  # different cells in a column that can be given a coding


@dataclass(frozen=True)
class PointedSheet:
    """A sheet under these options, whether or not a command could read it so."""

    sheet: Sheet
    options: TableOptions

    @staticmethod
    def of(file: Path, options: TableOptions) -> "PointedSheet":
        return PointedSheet(Sheet(file, most_rows(options.command)), options)

    @property
    def _kind(self) -> str:
        return KINDS.get(self.options.command, "specimens")

    def _grids(self) -> list[Grid]:
        grids = self.sheet.grids(self.options.encoding)
        return [grid for grid in grids if title_of(grid) not in (None, *OWN_TABS)]

    def layout(self) -> Layout | None:
        """The one that is given or guessed, with the options worked in."""
        with suppress(InputError):
            self.sheet.table(self._kind, self.options, self.options.terms)
        if self.sheet.first_layout is None and isinstance(self.options.layout, Mapping):
            return load_layout(self.options.layout)[0]
        return self.sheet.first_layout

    def cells(self, layout: Layout | None) -> dict[str, Any]:
        """Each worksheet's first rows, with the roles of its columns and the use of its rows."""
        worksheets = [_worksheet(grid, layout) for grid in self._grids()]
        # On a sheet that is read sideways, these are rows.
        is_sideways = layout is not None and any(block.sideways for block in layout.blocks)
        rows = [
            {"letter": key, "key": key, "role": meaning.role, "unit": meaning.unit, "values": []}
            for key, meaning in (layout.columns.items() if layout and is_sideways else ())
        ]
        roles = list(roles_of(self._kind, self.options.terms))
        return {"roles": roles, "worksheets": worksheets, "sideways": rows}

    def with_range(self, worksheet: str, cells: str) -> tuple[dict[str, Any], list[str]]:
        """The layout of the table in these cells, such as B3:E20. Its first row is the header.

        Its columns are guessed, and a layout raises no doubt about columns, so those come with it.
        """
        match = re.fullmatch(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{0,7})", cells.strip().upper())
        if not match or index_of(match[1]) > index_of(match[3]):
            cause = f"{quoted(cells)} is not a range of cells"
            raise InputError(cause, "Write it like B3:E20", option="range")
        left, top, right, bottom = match.groups()
        grid = next(grid for grid in self._grids() if (grid.sheet or "") == worksheet)
        header = PackedRows.of(grid.rows).at_line(int(top))[: index_of(right) + 1]
        if not any(header[index_of(left) :]) or (bottom and int(bottom) <= int(top)):
            cause = "needs a row of headers, and rows below it"
            raise InputError(
                cause, "Choose the first and the last cell of the table", option="range"
            )
        block = Block(
            sheet=worksheet,
            header={int(top): header},
            lines=f"{int(top) + 1}-{bottom}",
            columns=f"{left}-{right}",
        )
        inside = [
            cells[block.span]
            for line, cells in grid.rows
            if int(top) <= line <= int(bottom or line) and any(cells[block.span])
        ]
        meanings, doubts = self._guessed_meanings(inside)
        return keys_of(Layout(blocks=[block], columns=meanings)), doubts

    def _guessed_meanings(self, rows: list[list[str]]) -> tuple[dict[str, Meaning], list[str]]:
        """What the columns would be taken for, if this table stood alone, and the doubts of it."""
        header, *below = rows
        columns = {
            name: [row[k] if k < len(row) else "" for row in below] for k, name in enumerate(header)
        }
        alone = Sheet(columns, self.sheet.most_rows)
        try:
            table = alone.table(self._kind, TableOptions(command=self.options.command))
            doubts = [doubt.cause for doubt in table.log.doubts if not doubt.lines]
        except InputError as question:
            doubts = [question.cause]
        meanings = alone.first_layout.columns if alone.first_layout else {}
        return {name: x for name, x in meanings.items() if name and name in header}, doubts

    def with_codes(self, column: str, codes: Mapping[str, str]) -> dict[str, Any]:
        """The layout in which this column's cells are read as the codes say."""
        layout = self.layout()
        if layout is None:
            raise InputError("no table was found", "Choose its range first", option="range")
        layout = layout.with_meanings({column: {"codes": dict(codes), "checked": True}})
        # Settings that were given beside the sheet stay options, and so can still be changed.
        own = {role: x for role, x in layout.constants.items() if role not in self.options.shared}
        return keys_of(layout.changed(constants=own))


def _worksheet(grid: Grid, layout: Layout | None) -> dict[str, Any]:
    name = grid.sheet or ""
    rows = [(line, cells[:MOST_COLUMNS]) for line, cells in grid.rows[:MOST_LINES]]
    width = max(len(cells) for _, cells in rows)
    blocks = [block for block in (layout.blocks if layout else ()) if block.sheet in ("", name)]
    upright = [block for block in blocks if not block.sideways]
    return {
        "name": name,
        "is_read": bool(blocks),
        "rows": [
            {"line": line, "cells": cells, "is_header": any(line in b.header for b in upright)}
            for line, cells in rows
        ],
        "more_rows": len(grid.rows) - len(rows),
        "columns": [_column(k, rows, upright, layout) for k in range(width)],
    }


def _column(
    index: int, rows: list[tuple[int, list[str]]], blocks: list[Block], layout: Layout | None
) -> dict[str, Any]:
    """`key` is its name in the layout. It is empty for a column outside every table."""
    letter = letter_of(index)
    block = next((each for each in blocks if each.span.start <= index < each.span.stop), None)
    if block is None or layout is None:
        return {"letter": letter, "key": ""}
    names = [each.columns[letter] for each in block.sets if letter in each.columns]
    names += [*block.headers[index : index + 1], f"column {index + 1}", letter]
    key = next((name for name in names if name in layout.columns), letter)
    meaning = layout.columns.get(key, Meaning())
    below = (cells[index : index + 1] for line, cells in rows if line >= block.first_line)
    different = [*dict.fromkeys(cell for cells in below for cell in cells if cell)]
    of_set = [each.constants for each in block.sets if letter in each.columns]
    return {
        "letter": letter,
        "key": key,
        "role": meaning.role,
        "unit": meaning.unit,
        "codes": meaning.codes,
        "values": different if len(different) <= MOST_CODES else [],
        "constants": ", ".join(value for each in of_set for value in each.values()),
    }
