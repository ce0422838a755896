"""The next run sheet: every specimen so far, and below them the new ones."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from simbench.advice.answer import instruction
from simbench.advice.filling import Advice
from simbench.model.protocol import Stop
from simbench.model.sample import UNUSED
from simbench.reporting import run_workbook as book

THICKNESS = "thickness (um)"


def write_run_sheet(advice: Advice, path: Path) -> None:
    unit, rows = advice.brief.unit, _rows_so_far(advice)
    numbers = [row["specimen"] for row in rows if isinstance(row["specimen"], int)]
    first, others = max([len(rows), *numbers]) + 1, advice.record.request.at.others
    groups = [each.group for each in advice.next for _ in range(each.group.specimens)]
    counted = {"count": 1} if any("count" in row for row in rows) else {}
    rows += [
        book.specimen_row(k, replace(group, conditions=others), unit) | counted
        for k, group in enumerate(groups, first)
    ]
    results = book.stress_header(groups, unit)
    results += [name for name in ("last ok (s)", THICKNESS) if any(name in row for row in rows)]
    notes = [instruction(advice, each) for each in advice.next]
    book.write_workbook(path, rows, results, advice.brief.keys, notes)


def _rows_so_far(advice: Advice) -> list[dict[str, Any]]:
    sample, entries, rows = advice.record.sample, advice.record.entries, []
    for number, k in enumerate(sorted(range(len(entries)), key=lambda k: entries[k].line), 1):
        assert sample is not None
        entry, group, time = entries[k], sample.protocol.groups[sample.group[k]], sample.time[0, k]
        give_up = advice.give_up[k] if entry.is_running else entry.give_up
        group = replace(group, stop=Stop(None if math.isnan(give_up) else float(give_up)))
        name = int(entry.name) if entry.name.isdecimal() else entry.name or number
        outcome = "running" if entry.is_running else "yes" if sample.failed[0, k] else "no"
        row = book.specimen_row(name, group, advice.brief.unit)
        row |= {book.TIME: float(f"{time:.12g}")} if time > UNUSED else {}
        if sample.since is not None and not math.isnan(sample.since[0, k]):
            row["last ok (s)"] = float(sample.since[0, k])
        row |= {} if sample.count is None else {"count": int(sample.count[k])}
        row |= {} if sample.thickness is None else {THICKNESS: round(sample.thickness[k] * 1e6, 6)}
        rows.append(row | {book.FAILED: outcome, book.REMARKS: entry.remarks.strip() or None})
    return rows
