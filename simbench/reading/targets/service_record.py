"""A service record: readings that each hold until the next one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import without_garbage_collection
from simbench.reading.leftovers.notes import doubt_exceptions
from simbench.reading.leftovers.unknown_columns import doubt_unknown_columns
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.named_stresses import with_labels
from simbench.reading.targets.stamps import read_times
from simbench.reading.vocabulary import roles_of
from simbench.units import Unit, duration, split_quantity

MAX_ROWS = 3_000_000
GAP = 1.5  # times the usual spacing
SPIKE = 3.0  # times the usual stress
# What loggers write for no reading: 999.9, -9999, 32767, 65535, or an overflow.
NO_READING = re.compile(
    r"-?(9{3,}([.,][09]*)?|3276[78]([.,]0*)?|65535|[\d.,]+[eE]\+?3\d)|-99([.,][09]*)?"
)


@dataclass(frozen=True)
class ServiceRecord:
    time: Array  # seconds from its start
    series: dict[str, Array]
    unit: Unit | None  # of its stress
    in_gap: Array  # for each interval between readings
    remarks: list[str]
    log: ReadingLog


def read_record(
    source: Any, options: TableOptions, named: Mapping[str, str], zone: str | None
) -> ServiceRecord:
    """`named` gives the unit of each named stress. A Sheet as `source` is not loaded again."""
    sheet = Sheet.of(source, MAX_ROWS)
    return sheet.read(partial(_read, sheet, named, zone), options)


@without_garbage_collection()
def _read(
    sheet: Sheet, named: Mapping[str, str], zone: str | None, options: TableOptions
) -> ServiceRecord:
    table = with_labels(sheet.table("record", options, named), named)[0]
    table.refuse_rivals()
    time, remarks = read_times(table, zone)
    order = np.arange(time.size)
    if time[-1] < time[0]:  # the newest row comes first
        order = order[::-1]
    steps = np.diff(time[order])
    if (steps < 0).any():
        row = order[1 + np.argmax(steps < 0)]
        in_zone = Choice("If the clocks went back", {"timezone": Blank("ZONE")})
        raise table.error(row, "time runs backwards here", "Sort the rows", in_zone)
    if not steps.any():
        raise InputError("covers no time", "Give at least a first and a last reading", sheet.file)
    measured = [role for role in table.by_role if role in (*named, "stress", TEMPERATURE, "load")]
    if not measured:
        table.require("stress", "voltage (kV)")
    for role in measured:
        _refuse_codes(table, role)
    series, units = {}, {}
    for role in measured:
        numbers = table.numbers(role, blanks=True)
        series[role] = _filled(table, role, numbers.values, order, remarks)
        if numbers.unit:
            units[role] = numbers.unit
    in_gap = steps > GAP * np.median(steps[steps > 0])
    remarks += _oddities(table, order, steps, in_gap)
    _doubt_leftovers(table)
    doubt_unknown_columns(table)
    doubt_exceptions(table)
    _doubt_shared_times(table, order, steps)
    table.close_log({**named} | {role: unit.symbol for role, unit in units.items()})
    unit = units.get("stress")
    return ServiceRecord(time[order] - time.min(), series, unit, in_gap, remarks, table.log)


def _refuse_codes(table: Table, role: str) -> None:
    """Ask about any reading that looks like a logger's code for none."""
    cells = table[role].cells
    codes = {cell for cell in set(cells) if NO_READING.fullmatch(cell.replace("−", "-"))}
    if not codes:
        return
    others = [
        _number(cell) for cell in cells[:: 1 + len(cells) // 5000] if cell and cell not in codes
    ]
    usual = np.nanmedian(others or [np.nan])
    if odd := {c for c in codes if abs(_number(c)) > SPIKE * abs(usual) or _number(c) < 0 < usual}:
        bad = np.array([cell in odd for cell in cells])
        code = Choice(
            "If it is, the reading before it can hold", {"missing": [cells[bad.argmax()]]}
        )
        table.refuse(
            bad, role, "looks like a logger's code for no reading", "", code, trial=code.options
        )


def _number(cell: str) -> float:
    return (split_quantity(cell.replace(",", ".")) or (np.nan,))[0]


def _doubt_leftovers(table: Table) -> None:
    """Doubt an unused column of a kind that ages the insulation, where no other has that role."""
    for column in table.unused:
        name, long_words = quoted(column.name), [w for w in column.words.split() if len(w) > 3]
        for role in ("stress", TEMPERATURE):
            if role in table or (role == TEMPERATURE and "load" in table):
                continue
            if column.kind:
                fits = column.kind in table.roles[role].kinds
            else:
                fits = any(map(table.roles[role].is_called, long_words))
            if fits:
                cause = f"{name} is not used, though the record has no other {role}."
                table.doubt_column(
                    cause, column, Choice(f"As the {role}", {"columns": {role: column.key}})
                )
        if column.kind == "length" and roles_of("specimens")["thickness"].has_word(column.header):
            count_it = Choice("To count a thickness, such as 5mm", {"service": Blank("THICKNESS")})
            table.doubt_column(f"{name} is not used.", column, count_it)


def _doubt_shared_times(table: Table, order: Array, steps: Array) -> None:
    if (steps == 0).mean() > 0.3:
        cause = "Most rows share their time with the next, so only the last of them counts."
        remedy = "Add a column `time` with the time of day"
        lines = sorted(table.lines[order[:-1][steps == 0]].tolist())
        header = table["date" if "date" in table else "time"].name
        table.log.doubts.append(Doubt(cause, (), remedy, table.file, lines, header))


def _filled(table: Table, role: str, values: Array, order: Array, remarks: list[str]) -> Array:
    """Check a column's readings, and return them in `order`, each blank holding the one before."""
    if role == TEMPERATURE:
        table.refuse(
            (values < 150) | (values > 1000),
            role,
            "is no real temperature",
            "Blank it, or check the unit",
        )
    blank = np.isnan(values)
    table.refuse(
        blank & (np.arange(blank.size) == order[0]), role, "has no value", "Start with a reading"
    )
    if blank.any():
        line = table.lines[blank.argmax()]
        remarks.append(
            f"Blank {role} readings, where the one before holds: {blank.sum():,}, the first "
            f"on line {line}."
        )
    if role == "stress" and (values < 0).any():
        remarks.append("Negative stresses count by their magnitude.")
        values = np.abs(values)
    if role == "stress" and (values > 0).any():
        spikes = values > SPIKE * np.median(values[values > 0])
        if 0 < spikes.mean() < 0.1:
            size = f"over {SPIKE:g} times the usual"
            cause = f"The stress on {{}} is {size}, and counts as real."
            table.doubt_rows(
                cause, np.flatnonzero(spikes).tolist(), "skip", column=table[role].name
            )
    last_reading = np.maximum.accumulate(np.where(blank[order], 0, np.arange(blank.size)))
    return np.asarray(values[order][last_reading])


def _oddities(table: Table, order: Array, steps: Array, in_gap: Array) -> Sequence[str]:
    """Remarks on duplicate stamps and on gaps."""
    remarks = []
    if (repeated := steps == 0).any():
        line = table.lines[order[1 + repeated.argmax()]]
        remarks.append(
            f"Duplicate stamps, where the later row counts: {repeated.sum():,}, the first "
            f"on line {line}."
        )
    if in_gap.any():
        line = table.lines[order[steps.argmax()]]
        remarks.append(
            f"Gaps, where the last reading holds: {in_gap.sum():,}, "
            f"{duration(steps[in_gap].sum())} in all. "
            f"The longest, {duration(steps.max())}, follows line {line}."
        )
    return remarks
