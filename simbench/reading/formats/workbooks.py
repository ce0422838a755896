"""xlsx, xls and ods workbooks as grids. Nothing in a cell is ever evaluated."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from simbench.errors import InputError, quoted, suggest
from simbench.process_state import without_library_warnings
from simbench.reading.formats.grid import (
    MAX_COLUMNS,
    SPARE_ROWS,
    Grid,
    cell_text,
    too_long,
    too_wide,
)

MAX_UNPACKED_MEGABYTES = 400
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
LONGEST_DURATION = 10_000  # days. A "date" before 1927 is a duration in a date's format
UNSAVED = "=a formula"

Merge = tuple[int, int, int, int]  # first line, first column from 0, last line, last column


def workbook_grids(
    content: bytes, path: Path | str, sheet: str | None, most_rows: int
) -> list[Grid]:
    """One grid for each visible sheet, or for the one that is named."""
    try:
        with without_library_warnings:
            if content.startswith(OLD_EXCEL):
                return list(_xls(content, path, sheet))
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if (
                    sum(entry.file_size for entry in archive.infolist())
                    > MAX_UNPACKED_MEGABYTES * 1e6
                ):
                    cause = f"unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB"
                    raise InputError(cause, "Save the data as CSV", path)
                read = _ods if "content.xml" in archive.namelist() else _xlsx
                return list(read(content, archive, path, sheet, most_rows))
    except (InputError, MemoryError):
        raise
    except Exception:  # each library has many ways to say that a file is not a workbook
        cause = "is not a readable workbook, or has a password"
        raise InputError(cause, "Save it as xlsx or CSV", path) from None


def _names_to_read(visible: dict[str, bool], sheet: str | None, path: Path | str) -> list[str]:
    if sheet is not None and sheet not in visible:
        raise InputError(f"has no sheet {quoted(sheet)}", suggest(sheet, visible), path)
    return [sheet] if sheet else [name for name in visible if visible[name]]


def _grid(
    name: str,
    values: Iterable[Iterable[Any]],
    merges: Iterable[Merge],
    concealed: dict[int, str],
    assumptions: tuple[str, ...] = (),
) -> Grid:
    """A worksheet's grid, with each merged cell repeated in the places that it covers."""
    texts = ([cell_text(value) for value in row] for row in values)
    rows = {line: cells for line, cells in enumerate(texts, start=1) if any(cells)}
    bottom = max(rows, default=0)
    for top, left, last, right in merges:
        top_row = rows.get(top, [])
        text = top_row[left] if left < len(top_row) else ""
        if not text:
            continue
        # Across columns only a heading repeats: a number there is one value, and not several.
        right = left if text[:1].isdigit() and text[-1].isdigit() else min(right, left + 200)
        for line in range(top, min(last, bottom) + 1):
            if line in rows:
                rows[line] += [""] * (right + 1 - len(rows[line]))
                rows[line][left : right + 1] = [text] * (right + 1 - left)
    concealed = {line: how for line, how in concealed.items() if line in rows}
    return Grid(list(rows.items()), sheet=name, concealed=concealed, assumptions=assumptions)


def _from_serial(days: float, since_1904: bool) -> datetime.timedelta | datetime.datetime:
    """A spreadsheet's count of days as a duration if it is small, or else as a date."""
    elapsed = datetime.timedelta(seconds=round(days * 86400, 3))
    epoch = datetime.datetime(1904, 1, 1) if since_1904 else datetime.datetime(1899, 12, 30)
    return elapsed if days < LONGEST_DURATION else epoch + elapsed


def _xlsx(
    content: bytes, archive: zipfile.ZipFile, path: Path | str, sheet: str | None, most_rows: int
) -> Iterator[Grid]:
    """openpyxl streams the cells. What it then leaves out is found in the sheet's own XML."""
    import openpyxl
    from openpyxl.utils.cell import range_boundaries
    from openpyxl.utils.datetime import MAC_EPOCH

    for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
        filled = re.finditer(rb"<(?:\w+:)?(?:v|is)>.*?</(?:\w+:)?row>", archive.read(name), re.S)
        if not sheet and next(islice(filled, most_rows + SPARE_ROWS, None), None):
            raise too_long(path, most_rows)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    since_1904 = book.epoch == MAC_EPOCH
    names = archive.namelist()
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in names else b""
    has_comments = any("comments" in name for name in names)
    comments = ("Comments attached to cells are not read.",) if has_comments else ()

    def value_of(value: Any) -> Any:
        """Undo the epoch that is forced on openpyxl below."""
        if not isinstance(value, datetime.datetime) or book.epoch != MAC_EPOCH:
            return value
        return _from_serial((value - MAC_EPOCH) / datetime.timedelta(1), since_1904)

    visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
    for name in _names_to_read(visible, sheet, path):
        page = book[name]
        xml = archive.read(page._worksheet_path)
        page.reset_dimensions()  # some programs write them wrongly
        if b' t="d"' not in xml:
            # Counted from 1900, durations of 59 and 60 days would both come out as 28 February.
            book.epoch = MAC_EPOCH
        rows: list[list[Any]] = []
        for row in page.iter_rows(values_only=True):
            if any(value is not None for value in row[MAX_COLUMNS:]):
                raise too_wide(path, len(rows) + 1)
            rows.append(
                [value_of(value) for value in row[:MAX_COLUMNS]]
                if any(v is not None for v in row)
                else []
            )
        if sum(map(bool, rows)) > most_rows + SPARE_ROWS:
            raise too_long(path, most_rows)
        # A formula whose value was never saved stays text, and is refused where a number is due.
        unsaved = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
        unsaved_places = re.findall(unsaved, xml) if b"<f" in xml else []
        for place in unsaved_places:
            column, line, *_ = range_boundaries(place.decode())
            rows[line - 1] += [None] * (column - len(rows[line - 1]))
            rows[line - 1][column - 1] = UNSAVED
        tags = re.findall(rb'<row [^>]*hidden="(?:1|true)"[^>]*>', xml) if b"hidden=" in xml else []
        concealed = {int(re.findall(rb' r="(\d+)"', tag)[0]): "hidden" for tag in tags}
        if re.search(rb'<strike(?! val="(0|false)")', styles):
            for cell in chain.from_iterable(page.iter_rows()):
                if cell.value is not None and cell.font.strike:
                    concealed[cell.row] = "struck through"
        spans = (range_boundaries(m.decode()) for m in re.findall(rb'mergeCell ref="(.*?)"', xml))
        merges = [(top, left - 1, last, right - 1) for left, top, right, last in spans]
        yield _grid(name, rows, merges, concealed, comments)


def _xls(content: bytes, path: Path | str, sheet: str | None) -> Iterator[Grid]:
    """This needs no limit on rows: the format holds no more than 65,536."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _from_serial(cell.value, bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _whole(cell.value)

    for name in _names_to_read(
        {page.name: not page.visibility for page in book.sheets()}, sheet, path
    ):
        page = book.sheet_by_name(name)
        rows = ([value_of(cell) for cell in row] for row in page.get_rows())
        merges = [(top + 1, left, last, right - 1) for top, last, left, right in page.merged_cells]
        hidden = {k + 1: "hidden" for k, row in page.rowinfo_map.items() if row.hidden}
        yield _grid(name, rows, merges, hidden)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _ods(
    content: bytes, archive: zipfile.ZipFile, path: Path | str, sheet: str | None, most_rows: int
) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    layouts = _ods_layouts(archive, path, most_rows)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = {page.name: page.visible == SheetVisibleEnum.Visible for page in book.sheets_metadata}
    for name in _names_to_read(visible, sheet, path):
        merges, hidden, special = layouts[name]
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[_whole(value) for value in row] for row in rows]
        for (line, column), value in special.items():
            cells += [[] for _ in range(line - len(cells))]
            cells[line - 1] += [None] * (column + 1 - len(cells[line - 1]))
            cells[line - 1][column] = value
        yield _grid(name, cells, merges, hidden)


def _ods_layouts(
    archive: zipfile.ZipFile, path: Path | str, most_rows: int
) -> dict[str, tuple[list[Merge], dict[int, str], dict[tuple[int, int], Any]]]:
    """Check the limits, and find what calamine leaves out: each sheet's merged cells, hidden
    rows, durations and unsaved formulas."""
    layouts: dict[str, Any] = {}
    line = column = repeats = 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            if tag == "table-row":
                line += repeats
                element.clear()
            continue
        keys = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if tag == "table":
            layouts[keys["name"]] = [], {}, {}
            merges, hidden, special = layouts[keys["name"]]
            line = 1
        elif tag == "table-row":
            column, repeats = 0, int(keys.get("number-rows-repeated", 1))
            if keys.get("visibility", "visible") != "visible":
                hidden |= dict.fromkeys(range(line, line + min(repeats, 1000)), "hidden")
        elif tag.endswith("table-cell"):
            width = int(keys.get("number-columns-repeated", 1))
            if "value-type" in keys or "formula" in keys:
                if line + repeats > most_rows + SPARE_ROWS:
                    raise too_long(path, most_rows)
                if column + width > MAX_COLUMNS or (line + repeats) * (column + width) > 5e7:
                    raise too_wide(path, line)
            down, across = (int(keys.get(f"number-{k}-spanned", 1)) for k in ("rows", "columns"))
            if down * across > 1:
                merges.append((line, column, line + down - 1, column + across - 1))
            if value := _ods_special(keys):
                places = ((line + a, column + b) for a in range(repeats) for b in range(width))
                special |= dict.fromkeys(places, value)
            column += width
    return layouts


def _ods_special(keys: dict[str, str]) -> Any:
    """The text of a duration or an unsaved formula, from a cell's attributes; or None."""
    if parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", keys.get("time-value", "")):
        hours, minutes, seconds = map(float, parts.groups())
        return cell_text(datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds))
    return UNSAVED if "formula" in keys and "value-type" not in keys else None
