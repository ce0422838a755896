"""A run sheet's table as text, and a copy of the workbook with results typed into it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simbench.advice.typed_copy import TypedCopy
from simbench.errors import InputError
from simbench.reading.sheet import LIMITS_TITLE, Sheet, title_of
from simbench.reading.targets.specimens import MAX_ROWS
from simbench.reporting.workbook import put

Typed = Mapping[str, Mapping[str, str]]  # by line, and then by header


def run_sheet_table(file: Path) -> dict[str, Any]:
    """The `header` of its table, and the `rows` below that, each with its line."""
    grids = Sheet(file, MAX_ROWS).grids()
    if LIMITS_TITLE not in map(title_of, grids):
        raise InputError(
            "is no run sheet of simbench's", "Choose the one that you downloaded", file
        )
    (_, header), *rows = grids[0].rows
    return {"header": header, "rows": [{"line": line, "cells": cells} for line, cells in rows]}


def with_typed(file: Path, typed: Typed) -> bytes:
    """The workbook with these cells changed. What is typed stays text, as it was typed."""
    header = run_sheet_table(file)["header"]
    copy = TypedCopy(Sheet(file, MAX_ROWS), None)
    for line, cells in typed.items():
        for name, text in cells.items():
            cell = copy.book.worksheets[0].cell(int(line), header.index(name) + 1)
            put(cell, text.strip() or None)
    return copy.to_bytes()
