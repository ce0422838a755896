"""Cells into an Excel workbook, and the workbook into bytes."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any


def put(cell: Any, value: Any) -> None:
    """Text stays text, also if it starts with an equals sign."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, str):
        cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub("", value), "s"
    else:
        cell.value = value


def fill(page: Any, rows: Sequence[Sequence[Any]], first_line: int = 1) -> None:
    for line, row in enumerate(rows, first_line):
        for column, value in enumerate(row, 1):
            put(page.cell(line, column), value)


def workbook_bytes(book: Any) -> bytes:
    """The content of openpyxl's workbook, without the dates that it adds."""
    content = io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as dated:
        dates = re.compile(rb"<dcterms:(\w+) .*?</dcterms:\1>")
        parts = {name: dates.sub(b"", dated.read(name)) for name in dated.namelist()}
    return undated_archive(parts)


def undated_archive(parts: Mapping[str, bytes]) -> bytes:
    """Without dates, the same workbook is always the same file."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return content.getvalue()
