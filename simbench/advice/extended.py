"""Go on in a run sheet's own table: every row stays where it is, and the new ones come below."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from simbench.advice.filling import Advice
from simbench.advice.typed_copy import TypedCopy, add_comment, cell_value
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.carried import SETTLED
from simbench.reading.targets.unfinished import NOT_STARTED
from simbench.reporting.run_workbook import FAILED, GIVE_UP, TIME, style_cell, style_header
from simbench.reporting.workbook import put
from simbench.scenario.writing import time_text

WORDS = {"data": "confirmed", "skipped": "skipped", "survivor": "survivor"}  # by a row's kind
CHANGED = 1e-6  # the share by which a time to give up must differ from the sheet's


class Page:
    """The worksheet of results, whose columns are found by their header."""

    def __init__(self, cells: Any, header_line: int) -> None:
        self.cells, self.header_line = cells, header_line

    @property
    def headers(self) -> list[str]:
        return [str(top.value or "").strip() for top in self.cells[self.header_line]]

    @property
    def last_line(self) -> int:
        cells = (cell for row in self.cells.iter_rows() for cell in row)
        return int(max(cell.row for cell in cells if cell.value is not None or cell.comment))

    def cell(self, line: int, header: str) -> Any:
        """A column that is missing is added at the right."""
        if header not in self.headers:
            self._head(self.cells.max_column + 1, header)
        return self.cells.cell(line, self.headers.index(header) + 1)

    def insert(self, header: str, before: str) -> None:
        index = self.headers.index(before) + 1
        self.cells.insert_cols(index)
        self.cells.column_dimensions.clear()  # openpyxl leaves them behind
        self._head(index, header)
        for top in self.cells[self.header_line]:
            style_header(top)

    def _head(self, column: int, header: str) -> None:
        put(top := self.cells.cell(self.header_line, column), header)
        style_header(top)

    def settle(self, line: int, kind: str) -> None:
        put(cell := self.cell(line, SETTLED), WORDS[kind])
        style_cell(cell, SETTLED, is_to_fill=False)


def extend(
    copy: TypedCopy,
    table: Table,
    advice: Advice,
    new_rows: Sequence[Mapping[str, Any]],
    results: Sequence[str],
) -> Page:
    """`table` is the sheet's, with all its rows. `results` are further headers to fill in."""
    page = Page(copy.book[table.parts[0].grid.sheet], table.header_line)
    own_headers = page.headers
    last_line = page.last_line
    to_fill = [name for name in own_headers[_first_result(table, own_headers) :] if name]
    if not any(column.mentions("failure") for column in table.all("stress")):
        to_fill += results
    if new_rows and {GIVE_UP, FAILED} <= {*own_headers} and _can_move_columns(copy, page):
        for header in dict.fromkeys(chain(*new_rows, to_fill)):
            if header not in own_headers:
                page.insert(header, before=FAILED if header in to_fill else GIVE_UP)
    _mark_unstarted(page, table, advice)
    _update_give_up(page, advice)
    for (_, line), kind in table.marked.items():
        page.settle(line, kind if kind in WORDS else "data")
    for note in table.notes:
        if note.kind == "skipped":
            page.settle(note.place[1], note.kind)
    for line, row in enumerate(new_rows, last_line + 1):
        for header in dict.fromkeys([*row, *to_fill]):
            put(cell := page.cell(line, header), row.get(header))
            style_cell(cell, header, is_to_fill=header not in (*row, SETTLED))
    return page


def shared_cells(table: Table) -> dict[str, Any]:
    """What a new row needs under the columns that may have no gaps, by header."""
    cells = {column.header: cell_value(column.cells[-1]) for column in table.all("material")}
    return cells | {column.header: 1 for column in table.all("count")}


def _first_result(table: Table, headers: list[str]) -> int:
    """The index of the first column that is the user's to fill in."""
    name = table["time"].header if table.has("time") else TIME
    return headers.index(name) if name in headers else len(headers)


def _can_move_columns(copy: TypedCopy, page: Page) -> bool:
    """openpyxl moves cells, and nothing that refers to them."""
    cells = page.cells
    references = cells.merged_cells.ranges, cells.tables, cells.data_validations.dataValidation
    is_hidden = any(column.hidden for column in cells.column_dimensions.values())
    has_views = cells.conditional_formatting or cells.auto_filter.ref or cells.print_area
    return not (copy.has_charts_or_formulas or any(references) or is_hidden or has_views)


def _mark_unstarted(page: Page, table: Table, advice: Advice) -> None:
    from openpyxl.styles import PatternFill

    outcome = next((column.header for column in table.all(*OUTCOMES)), FAILED)
    for line in advice.record.unstarted_lines:
        put(page.cell(line, outcome), NOT_STARTED)
        for cell in page.cells[line]:
            cell.fill = PatternFill("solid", fgColor="E4E4E4")


def _update_give_up(page: Page, advice: Advice) -> None:
    for entry, time in zip(advice.record.entries, advice.give_up, strict=True):
        if entry.is_running and not abs(time - entry.give_up) <= CHANGED * time:
            cell = page.cell(entry.line, GIVE_UP)
            if cell.value is not None:
                add_comment(cell, f"This was {cell.value}.")
            put(cell, time_text(float(time)))
