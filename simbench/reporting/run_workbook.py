"""The workbook that goes to the rig, and comes back into `fit` and `advise`."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from simbench.model.profiles import Constant
from simbench.model.protocol import Group
from simbench.reading.sheet import LIMITS_TITLE
from simbench.reading.targets.own_protocol import setting_cells
from simbench.reporting.workbook import fill, put, workbook_bytes
from simbench.scenario.writing import time_text
from simbench.units import Unit

RESULTS = "Results"
GIVE_UP = "give up at"
TIME = "time (s)"
FAILED = "failed"
REMARKS = "remarks"
TEXT_FORMAT = "@"
HOW_TO_FILL_IN = (
    "Fill in the yellow cells, and correct any setting that was not as written.",
    "The time counts from the start of the rise.",
    "Write it in seconds (750), with a unit (12.5 min), or as h:mm:ss in full (0:12:30).",
    "On a ramp, the stress at breakdown is enough without the time.",
    "Under failed, write yes or no. For one still on test, write running, and its time so far.",
)
# The notes of any release that hold for one round. Any other text may be the user's.
PASSING_NOTE = re.compile(
    "Fill in the yellow cells|The time counts from|Write it in seconds|On a ramp, the stress|"
    r"Under failed, write|\d+ specimens?: raise |.*\. Expect nine failures in ten between |"
    "Start no more: |Stop: "
)


def specimen_row(name: str | int, group: Group, unit: Unit | None) -> dict[str, Any]:
    """One specimen's name and settings, by header."""
    row: dict[str, Any] = {"specimen": name}
    row |= {header: float(text) for header, text in setting_cells(group, unit).items()}
    if math.isfinite(group.limit):
        row[GIVE_UP] = time_text(group.limit)
    return row


def stress_header(groups: Sequence[Group], unit: Unit | None) -> list[str]:
    """The header for the stress at breakdown, unless every specimen starts at its last stress."""
    rises = any(group.rise or not isinstance(group.profile, Constant) for group in groups)
    return [f"breakdown stress ({unit.symbol})"] if unit and rises else []


def run_workbook(
    rows: Sequence[Mapping[str, Any]],
    results: Sequence[str],
    limits: Mapping[str, Any],
    notes: Sequence[str],
) -> bytes:
    """An xlsx file. `results` are the headers to be filled in, beside the time and the outcome."""
    from openpyxl import Workbook

    book = Workbook()
    book.worksheets[0].title = RESULTS
    fill_results(book.worksheets[0], rows, [TIME, *results, FAILED, REMARKS])
    fill_limits(book.create_sheet("Limits"), limits, [*HOW_TO_FILL_IN, *notes])
    return workbook_bytes(book)


def fill_results(sheet: Any, rows: Sequence[Mapping[str, Any]], to_fill: list[str]) -> None:
    names = dict.fromkeys(name for row in rows for name in row)
    settings = [name for name in names if name not in (GIVE_UP, *to_fill)]
    header = [*(settings or ["specimen"]), GIVE_UP, *to_fill]
    sheet.freeze_panes = "B2"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0  # one page wide, and as many long as it takes
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    fill(sheet, [header, *([row.get(name) for name in header] for row in rows)])
    for name, (top, *cells) in zip(header, sheet.columns, strict=True):
        style_header(top)
        for cell in cells:
            style_cell(cell, name, name in to_fill)


def style_header(top: Any) -> None:
    """Style a header's cell, and its column."""
    from openpyxl.styles import Alignment, Font

    top.font, top.alignment = Font(bold=True), Alignment(horizontal="center")
    column = top.parent.column_dimensions[top.column_letter]
    column.width = 30 if top.value == REMARKS else max(len(str(top.value)) + 3, 11)
    if top.value == TIME:
        column.number_format = TEXT_FORMAT


def style_cell(cell: Any, header: str, is_to_fill: bool) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    cell.alignment = Alignment(horizontal="center")
    if is_to_fill:
        line = Side("thin", "BBBBBB")
        cell.fill = PatternFill("solid", fgColor="FFF9DB")
        cell.border = Border(line, line, line, line)
    if header == TIME:
        # In any other format, Excel stores a typed 12:30 as twelve and a half hours.
        cell.number_format = TEXT_FORMAT


def fill_limits(sheet: Any, limits: Mapping[str, Any], notes: Sequence[str]) -> None:
    """Fill a new tab, or bring an earlier one up to date. The user's own notes stay."""
    from openpyxl.styles import Font

    put(sheet["A1"], LIMITS_TITLE)
    sheet["A1"].font = Font(bold=True)
    sheet.column_dimensions["A"].width = 18
    missing = dict(limits)
    for line in range(sheet.max_row, 1, -1):
        name, value = sheet.cell(line, 1), sheet.cell(line, 2)
        if name.value in missing:
            put(value, str(missing.pop(name.value)))
        elif value.value is not None or PASSING_NOTE.match(str(name.value)):
            name.value = value.value = None
        if all(cell.value is None and not cell.comment for cell in sheet[line]):
            sheet.delete_rows(line)
    last_limit = max(cell.row for cell in sheet["A"] if cell.value in (LIMITS_TITLE, *limits))
    if missing:
        sheet.insert_rows(last_limit + 1, len(missing))
    fill(sheet, [[name, str(value)] for name, value in missing.items()], last_limit + 1)
    fill(sheet, [[text] for text in notes], sheet.max_row + 2)
