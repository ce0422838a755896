"""The specimens of a sheet in any other form, as the rows of a run sheet."""

import math
import re
from dataclasses import replace
from typing import Any

from simbench.advice.filling import Advice
from simbench.advice.record import Entry
from simbench.advice.typed_copy import cell_value
from simbench.model.protocol import Stop
from simbench.model.sample import UNUSED
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.carried import SETTLED
from simbench.reading.guess.names import Vocabulary
from simbench.reading.notation.cells import with_unit
from simbench.reading.targets.specimens import SpecimenRows
from simbench.reporting.run_workbook import (
    FAILED,
    GIVE_UP,
    REMARKS,
    TIME,
    specimen_row,
    stress_header,
)

# Columns that the new sheet has only if the user's had them.
COUNT = "count"
LAST_OK = "last ok (s)"
THICKNESS = "thickness (um)"
OWN_HEADERS = ("specimen", GIVE_UP, TIME, FAILED, COUNT, LAST_OK, THICKNESS)
COPIED_ROLES = ("", "group", "material", "mode")
TIME_WITH_ITS_UNIT = re.compile(r"\d+(\.\d+)? ?(s|min|h|d)|\d+:\d\d:\d\d")


def own_columns(table: Table) -> dict[str, Column]:
    """The columns that are copied as they are, by their new header."""
    columns = {}
    for column in table.columns:
        if column.role in COPIED_ROLES and any(column.cells) and column.words != SETTLED:
            is_taken = column.key.lower() in OWN_HEADERS
            columns[f"own {column.key}" if is_taken else column.key] = column
    return columns


def ignored_headers(table: Table) -> list[str]:
    """Those of the own columns that had no role, and could be given one in a run sheet."""
    vocabulary = Vocabulary(table.roles, {})
    return [
        header
        for header, column in own_columns(table).items()
        if not column.role and not column.mentions("remarks")
        if column.meaning.ignore or column.meaning.means or vocabulary.match(header, column.kind)
    ]


def sheet_order(advice: Advice) -> list[int]:
    """The indices of the record's entries: by worksheet, then by line, then from the left."""
    record = advice.record

    def place(k: int) -> tuple[float, int, int]:
        entry = record.entries[k]
        if entry.row is None or record.rows is None:
            return math.inf, entry.line, 0
        return record.rows.table.block_of[entry.row], entry.line, entry.row

    return sorted(range(len(record.entries)), key=place)


def restated_row(
    advice: Advice, k: int, name: str, own: dict[str, Column] | None
) -> dict[str, Any]:
    """The row of the record's entry `k`. With no `own` columns, it has only computed numbers."""
    record = advice.record
    sample, entry = record.sample, record.entries[k]
    assert sample is not None
    give_up = advice.give_up[k] if entry.is_running else entry.give_up
    stop = Stop(None if math.isnan(give_up) else float(give_up))
    group = replace(sample.protocol.groups[sample.group[k]], stop=stop)
    row = specimen_row(name, group, advice.setup.unit) | {"specimen": cell_value(name)}
    if (time := sample.time[0, k]) > UNUSED:
        row[TIME] = float(f"{time:.12g}")
        if sample.thickness is not None:
            row[THICKNESS] = round(sample.thickness[k] * 1e6, 6)
    if sample.since is not None and not math.isnan(sample.since[0, k]):
        row[LAST_OK] = float(sample.since[0, k])
    if sample.count is not None:
        row[COUNT] = int(sample.count[k])
    if entry.is_running:
        row[FAILED] = "running"
    else:
        row[FAILED] = "yes" if sample.failed[0, k] else "no"
    if own is None:
        return row
    if record.rows and entry.row is not None:
        row |= _typed_time(record.rows, entry, time)
        for header in stress_header([group], advice.setup.unit):
            row |= _typed_stress(advice, record.rows, entry, header)
    elif thickness := _typed_thickness(advice, entry):
        row[THICKNESS] = thickness
    return row | {header: cell_value(entry.cells.get(each.key, "")) for header, each in own.items()}


def _typed_time(rows: SpecimenRows, entry: Entry, seconds: float) -> dict[str, Any]:
    """The time in the user's own words, if those give the seconds."""
    if not rows.table.has("time") or not math.isclose(rows.values("time")[entry.row], seconds):
        return {}
    text, unit = entry.cells[rows.table["time"].key].replace(",", "."), rows.columns["time"].unit
    is_bare = re.fullmatch(r"\d+(\.\d+)?", text)
    if is_bare and unit and unit.factor != 1 and math.isclose(float(text) * unit.factor, seconds):
        text = f"{text} {unit.symbol}"
    return {TIME: text} if TIME_WITH_ITS_UNIT.fullmatch(text) else {}


def _typed_stress(advice: Advice, rows: SpecimenRows, entry: Entry, header: str) -> dict[str, Any]:
    """The stress at breakdown, and no time if that was all that the user typed."""
    column, unit = rows.columns.get("stress"), advice.setup.unit
    if not (column and column.unit and column.unit.kind == unit.kind):
        return {}
    stress = column.values[entry.row]
    is_alone = all(
        math.isnan(rows.values(role)[entry.row]) for role in ("time", "step", "step_time")
    )
    is_at_breakdown = is_alone or rows.table["stress"].mentions("failure")
    if math.isnan(stress) or not is_at_breakdown:
        return {}
    cells = {header: float(f"{stress / unit.factor:.12g}")}
    return cells | {TIME: None, LAST_OK: None} if is_alone else cells


def _typed_thickness(advice: Advice, entry: Entry) -> str:
    """That of a specimen with no result yet, with its unit."""
    rows = advice.record.rows
    if not rows or not rows.table.has("thickness"):
        return ""
    column = rows.table["thickness"]
    return (
        with_unit(entry.cells[column.key], column.meaning.unit) if entry.cells[column.key] else ""
    )


def result_headers(rows: list[dict[str, Any]], stress: list[str], own: list[str]) -> list[str]:
    """The headers of the columns to fill in."""
    filled = {name for row in rows for name, value in row.items() if value is not None}
    typed_stress = [name for name in filled if name.startswith("breakdown stress (")]
    optional = [name for name in (LAST_OK, THICKNESS) if name in filled]
    has_remarks = any(name.lower() == REMARKS for name in own)
    last = own if has_remarks else [REMARKS, *own]
    return list(dict.fromkeys([TIME, *stress, *typed_stress, *optional, FAILED, *last]))
