"""Cells into an Excel workbook, and the workbook into bytes."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any


def fill(page: Any, rows: Sequence[Sequence[Any]]) -> None:
    """Text stays text, also if it starts with an equals sign."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = page.cell(line, column)
            if isinstance(value, str):
                cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub("", value), "s"
            else:
                cell.value = value


def workbook_bytes(book: Any) -> bytes:
    """The file's content, without dates, so that the same sheet is the same file."""
    content, undated = io.BytesIO(), io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as dated, zipfile.ZipFile(undated, "w") as archive:
        for name in dated.namelist():
            part = re.sub(rb"<dcterms:(\w+) .*?</dcterms:\1>", b"", dated.read(name))
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return undated.getvalue()
