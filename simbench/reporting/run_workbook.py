"""The workbook that goes to the rig, and comes back into `fit` and `advise`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from simbench.model.profiles import Constant
from simbench.model.protocol import Group
from simbench.reading.sheet import LIMITS_TITLE
from simbench.reading.targets.own_protocol import setting_cells
from simbench.reporting.workbook import fill, workbook_bytes
from simbench.scenario.writing import time_text
from simbench.units import Unit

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
    _fill_results(book.worksheets[0], rows, [TIME, *results, FAILED, REMARKS])
    _fill_limits(book.create_sheet("Limits"), limits, notes)
    return workbook_bytes(book)


def _fill_results(sheet: Any, rows: Sequence[Mapping[str, Any]], to_fill: list[str]) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    names = dict.fromkeys(name for row in rows for name in row)
    settings = [name for name in names if name not in (GIVE_UP, *to_fill)]
    header = [*(settings or ["specimen"]), GIVE_UP, *to_fill]
    sheet.title = "Results"
    sheet.freeze_panes = "B2"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0  # one page wide, and as many long as it takes
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    fill(sheet, [header, *([row.get(name) for name in header] for row in rows)])
    yellow = PatternFill("solid", fgColor="FFF9DB")
    line = Side("thin", "BBBBBB")
    frame = Border(line, line, line, line)
    for name, (top, *cells) in zip(header, sheet.columns, strict=True):
        top.font = Font(bold=True)
        width = 30 if name == REMARKS else max(len(name) + 3, 11)
        sheet.column_dimensions[top.column_letter].width = width
        for cell in (top, *cells):
            cell.alignment = Alignment(horizontal="center")
        if name in to_fill:
            for cell in cells:
                cell.fill = yellow
                cell.border = frame
        if name == TIME:
            # In any other format, Excel stores a typed 12:30 as twelve and a half hours.
            for place in (*cells, sheet.column_dimensions[top.column_letter]):
                place.number_format = TEXT_FORMAT


def _fill_limits(sheet: Any, limits: Mapping[str, Any], notes: Sequence[str]) -> None:
    from openpyxl.styles import Font

    limit_rows = [[name, str(value)] for name, value in limits.items()]
    text_rows = [[text] for text in (*HOW_TO_FILL_IN, *notes)]
    fill(sheet, [[LIMITS_TITLE], *limit_rows, [], *text_rows])
    sheet["A1"].font = Font(bold=True)
    sheet.column_dimensions["A"].width = 18
