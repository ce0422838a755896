"""A workbook that holds everything on the user's sheet, as it was typed."""

import io
import re
from contextlib import suppress
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZipFile

from simbench.process_state import without_library_warnings
from simbench.reading.formats.grid import Grid
from simbench.reading.formats.workbooks import ZIP
from simbench.reading.sheet import Sheet
from simbench.reporting.workbook import put, undated_archive, workbook_bytes

AS_TYPED = "As typed"  # the worksheet for a text file or a DataFrame
# A formula's cell as openpyxl writes it: its place, its style and its formula, with no value.
FORMULA = re.compile(r'<c r="(\w+)"([^>]*)>(<f\b[^>]*/>|<f\b[^>]*>[^<]*</f>)<v ?(?:/>|></v>)')


class TypedCopy:
    """An xlsx file is taken whole. Any other sheet gives its cells, comments and struck rows."""

    def __init__(self, sheet: Sheet, encoding: str | None) -> None:
        from openpyxl import Workbook

        self.book: Any = None
        self._results: dict[Any, Any] = {}  # of the formulas, by cell
        self._has_charts = b"xl/charts/" in sheet.content  # an archive lists its parts' names
        if sheet.content.startswith(ZIP):
            with suppress(Exception):  # openpyxl has many ways to say that a file is not for it
                self._load(sheet.content)
        if self.book is None:
            self.book = Workbook()
            self.book.remove(self.book.active)
            for grid in filter(lambda grid: grid.rows, sheet.grids(encoding)):
                _copy(grid, self.book.create_sheet(_legal_title(grid.sheet or AS_TYPED)))

    @property
    def has_charts_or_formulas(self) -> bool:
        return bool(self._results or self._has_charts)

    def _load(self, content: bytes) -> None:
        from openpyxl import load_workbook

        with without_library_warnings:
            book = load_workbook(io.BytesIO(content), rich_text=True)
            saved = load_workbook(io.BytesIO(content), data_only=True)
        self._results = {
            cell: saved[page.title][cell.coordinate].value
            for page in book.worksheets
            for row in page.iter_rows()
            for cell in row
            if cell.data_type == "f"
        }
        self.book = book if book.worksheets else None

    def to_bytes(self) -> bytes:
        """openpyxl saves a formula without its result, which is all that simbench reads of it."""
        content = workbook_bytes(self.book)
        if not self._results:
            return content
        with ZipFile(io.BytesIO(content)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        for number, page in enumerate(self.book.worksheets, 1):
            name = f"xl/worksheets/sheet{number}.xml"
            parts[name] = self._with_results(parts[name].decode(), page).encode()
        return undated_archive(parts)

    def _with_results(self, xml: str, page: Any) -> str:
        from openpyxl.utils.datetime import to_excel

        def with_result(match: re.Match[str]) -> str:
            place, style, formula = match.groups()
            value, kind = self._results.get(page[place]), "n"
            if value is None or isinstance(value, str):
                value, kind = escape(value or ""), "str"
            elif isinstance(value, bool):
                value, kind = int(value), "b"
            elif not isinstance(value, int | float):
                value = to_excel(value, self.book.epoch)
            return f'<c r="{place}"{style} t="{kind}">{formula}<v>{value}</v>'

        return FORMULA.sub(with_result, xml)


def cell_value(text: str) -> str | float | None:
    """A number, if a spreadsheet would show it just so. 007 and 1.50 stay text."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", text):
        return int(text)
    if re.fullmatch(r"-?(0|[1-9]\d*)\.\d*[1-9]", text):
        return float(text)
    return str(text) or None


def add_comment(cell: Any, text: str) -> None:
    from openpyxl.comments import Comment

    cell.comment = Comment(f"{cell.comment.text}\n{text}" if cell.comment else text, "simbench")


def _copy(grid: Grid, page: Any) -> None:
    from openpyxl.styles import Font

    for line, cells in grid.rows:
        for column, text in enumerate(cells, 1):
            put(page.cell(line, column), cell_value(text))
    for line, text in grid.comments.items():
        add_comment(page.cell(line, 1), text)
    for line, how in grid.concealed.items():
        if how == "hidden":
            page.row_dimensions[line].hidden = True
        else:
            for cell in page[line]:
                cell.font = Font(strike=True)


def _legal_title(name: str) -> str:
    return re.sub(r"[\\*?:/\[\]]", " ", name)[:31]
