"""The next run sheet: every specimen so far, and below them the new ones."""

import math
from dataclasses import replace
from typing import Any

from simbench.advice.answer import instruction
from simbench.advice.filling import Advice
from simbench.model.protocol import Stop
from simbench.model.sample import UNUSED
from simbench.reporting.run_workbook import (
    FAILED,
    REMARKS,
    TIME,
    run_workbook,
    specimen_row,
    stress_header,
)

# Columns that the new sheet has only if the user's had them.
COUNT = "count"
LAST_OK = "last ok (s)"
THICKNESS = "thickness (um)"


def next_workbook(advice: Advice) -> bytes:
    unit = advice.setup.unit
    entries = advice.record.entries
    in_sheet_order = sorted(range(len(entries)), key=lambda k: entries[k].line)
    rows = [_row_so_far(advice, k, number) for number, k in enumerate(in_sheet_order, 1)]
    headers = {name for row in rows for name in row}
    numbers = [row["specimen"] for row in rows if isinstance(row["specimen"], int)]
    first_number = max([len(rows), *numbers]) + 1
    conditions = advice.record.request.at.others
    groups = [planned.group for planned in advice.next for _ in range(planned.group.specimens)]
    for number, group in enumerate(groups, first_number):
        row = specimen_row(number, replace(group, conditions=conditions), unit)
        if COUNT in headers:
            row[COUNT] = 1
        rows.append(row)
    results = stress_header(groups, unit) + [
        name for name in (LAST_OK, THICKNESS) if name in headers
    ]
    notes = [instruction(advice, planned) for planned in advice.next]
    return run_workbook(rows, results, advice.setup.limit_keys, notes)


def _row_so_far(advice: Advice, k: int, number: int) -> dict[str, Any]:
    """The row of the record's entry `k`. `number` names the specimen, if the sheet did not."""
    sample, entry = advice.record.sample, advice.record.entries[k]
    assert sample is not None
    give_up = advice.give_up[k] if entry.is_running else entry.give_up
    stop = Stop(None if math.isnan(give_up) else float(give_up))
    group = replace(sample.protocol.groups[sample.group[k]], stop=stop)
    name = int(entry.name) if entry.name.isdecimal() else (entry.name or number)
    row = specimen_row(name, group, advice.setup.unit)
    if (time := sample.time[0, k]) > UNUSED:
        row[TIME] = float(f"{time:.12g}")
    if sample.since is not None and not math.isnan(sample.since[0, k]):
        row[LAST_OK] = float(sample.since[0, k])
    if sample.count is not None:
        row[COUNT] = int(sample.count[k])
    if sample.thickness is not None:
        row[THICKNESS] = round(sample.thickness[k] * 1e6, 6)
    if entry.is_running:
        row[FAILED] = "running"
    else:
        row[FAILED] = "yes" if sample.failed[0, k] else "no"
    row[REMARKS] = entry.remarks.strip() or None
    return row
