"""The workbook that goes to the rig, and comes back into `fit` and `advise`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simbench.model.profiles import Constant
from simbench.model.protocol import Group
from simbench.reading.own_protocol import setting_cells
from simbench.reading.sheet import LIMITS_TITLE
from simbench.reporting.workbook import fill, workbook_bytes
from simbench.scenario.writing import time_text
from simbench.units import Unit

GIVE_UP, TIME, FAILED, REMARKS = "give up at", "time (s)", "failed", "remarks"
HOW_TO_FILL_IN = (
    "Fill in the yellow cells, and correct any setting that was not as written.",
    "The time counts from the start of the rise: in seconds, as h:mm:ss, or with a unit (2.5 h).",
    "On a ramp, the stress at breakdown is enough without the time.",
    "Under failed, write yes or no. For one still on test, write running, and its time so far.",
)


def specimen_row(name: str | int, group: Group, unit: Unit | None) -> dict[str, Any]:
    """Its settings, by header."""
    row: dict[str, Any] = {"specimen": name}
    row |= {header: float(text) for header, text in setting_cells(group, unit).items()}
    return row | ({GIVE_UP: time_text(group.limit)} if math.isfinite(group.limit) else {})


def stress_header(groups: Sequence[Group], unit: Unit | None) -> list[str]:
    """None where each specimen is at its level from the start."""
    rises = any(group.rise or not isinstance(group.profile, Constant) for group in groups)
    return [f"breakdown stress ({unit.symbol})"] if unit and rises else []


def write_workbook(
    path: Path,
    rows: Sequence[Mapping[str, Any]],
    results: Sequence[str],
    limits: Mapping[str, Any],
    notes: Sequence[str],
) -> None:
    """`results` are the headers to be filled in, beside the time and the outcome."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    to_fill = [TIME, *results, FAILED, REMARKS]
    given = dict.fromkeys(name for row in rows for name in row if name not in (GIVE_UP, *to_fill))
    header = [*(given or ["specimen"]), GIVE_UP, *to_fill]
    book = Workbook()
    record, other = book.worksheets[0], book.create_sheet("Limits")
    record.title, record.freeze_panes = "Results", "B2"
    record.page_setup.orientation, record.page_setup.fitToHeight = "landscape", 0
    record.sheet_properties.pageSetUpPr.fitToPage = True
    fill(record, [header, *([row.get(name) for name in header] for row in rows)])
    yellow, frame = PatternFill("solid", fgColor="FFF9DB"), Border(*[Side("thin", "BBBBBB")] * 4)
    for name, (top, *cells) in zip(header, record.columns, strict=True):
        top.font = Font(bold=True)
        record.column_dimensions[top.column_letter].width = (
            30 if name == REMARKS else max(len(name) + 3, 11)
        )
        for cell in (top, *cells):
            cell.alignment = Alignment(horizontal="center")
        for cell in cells if name in to_fill else ():
            cell.fill, cell.border = yellow, frame
    texts = [[text] for text in (*HOW_TO_FILL_IN, *notes)]
    fill(other, [[LIMITS_TITLE], *([k, str(v)] for k, v in limits.items()), [], *texts])
    other["A1"].font, other.column_dimensions["A"].width = Font(bold=True), 18
    path.write_bytes(workbook_bytes(book))
