"""Excel 97 workbooks. xlrd alone reads them, as it has the values with their formats."""

import io
from collections.abc import Iterator
from typing import Any

from simbench.reading.formats.grid import Grid, cell_text
from simbench.reading.formats.number_formats import BUILT_IN, EPOCH_1900, EPOCH_1904, number_text
from simbench.reading.formats.worksheet import BLACK, WHITE, Request, Style, Worksheet


def xls_grids(content: bytes, request: Request) -> Iterator[Grid]:
    import xlrd

    _refuse_loops(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()).SSAT)
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    epoch = EPOCH_1904 if book.datemode else EPOCH_1900
    codes = BUILT_IN | {own.format_key: own.format_str for own in book.format_list}
    styles = [_style(book, xf, codes.get(xf.format_key, "")) for xf in book.xf_list]

    def text_of(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return number_text(cell.value, styles[cell.xf_index].code, epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for name in request.names({page.name: not page.visibility for page in book.sheets()}):
        page, sheet = book.sheet_by_name(name), Worksheet(request)
        for line, row in enumerate(page.get_rows(), start=1):
            for column, cell in enumerate(row):
                if text := text_of(cell):
                    sheet.add(line, column, styles[cell.xf_index], text)
        for (k, column), runs in page.rich_text_runlist_map.items():
            if any(book.font_list[font].struck_out for _, font in runs):
                sheet.struck.append((k + 1, column))
        for (k, _), note in sorted(page.cell_note_map.items()):
            sheet.comment(k + 1, note.text)
        sheet.hidden = [range(k + 1, k + 2) for k, row in page.rowinfo_map.items() if row.hidden]
        sheet.merges = [(k + 1, left, last, end - 1) for k, last, left, end in page.merged_cells]
        yield sheet.grid(name)


def _refuse_loops(next_sectors: list[int]) -> None:
    """xlrd would follow a small file's chain of sectors round a loop until the memory is full."""
    sector_count, chain = len(next_sectors), dict(enumerate(next_sectors))
    for _ in range(sector_count.bit_length()):  # each round doubles the distance followed
        chain = {start: chain[end] for start, end in chain.items() if end in chain}
    if chain:
        raise ValueError("the sectors form a loop")


def _style(book: Any, xf: Any, code: str) -> Style:
    def colour(index: int, default: str) -> str:
        return bytes(book.colour_map.get(index) or ()).hex().upper() or default

    font, back = book.font_list[xf.font_index], xf.background
    fill = colour(back.pattern_colour_index, WHITE) if back.fill_pattern else WHITE
    return Style(code, bool(font.struck_out), fill, colour(font.colour_index, BLACK))
