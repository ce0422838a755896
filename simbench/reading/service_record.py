"""A service record: readings that each hold until the next one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.grid import without_garbage_collection
from simbench.reading.headers import Role
from simbench.reading.specimens import STRESS_ROLE, TEMPERATURE_ROLE
from simbench.reading.stamps import read_times
from simbench.reading.table import DataTable, TableOptions, read_table
from simbench.units import Unit, duration

MAX_ROWS = 3_000_000
GAP = 1.5  # times the usual spacing
ROLES = {
    "time": Role(
        "time, timestamp, time stamp, datetime, date time, date and time, elapsed time, age",
        ("time",),
    ),
    "date": Role("date, day"),
    "stress": STRESS_ROLE,
    TEMPERATURE: Role(f"{TEMPERATURE_ROLE.names}, conductor temperature", TEMPERATURE_ROLE.kinds),
    "load": Role("load, loading, power, p", ("power",)),
}


@dataclass(frozen=True)
class ServiceRecord:
    time: Array  # seconds from its start
    series: dict[str, Array]
    unit: Unit | None  # of its stress
    in_gap: Array  # for each interval between readings
    remarks: list[str]


@without_garbage_collection()
def read_record(
    path: Path, options: TableOptions, named: Mapping[str, str], dates: str | None, zone: str | None
) -> ServiceRecord:
    """`named` gives the unit of each named stress."""
    table = read_table(
        path, {name: Role(name, ("label",)) for name in named} | ROLES, options, MAX_ROWS
    )
    table.note_unused()
    time, remarks = read_times(table, dates, zone)
    order = np.arange(time.size)[:: -1 if time[-1] < time[0] else 1]
    steps = np.diff(time[order])
    if (steps < 0).any():
        row = order[1 + np.argmax(steps < 0)]
        raise table.error(row, "time runs backwards here", "Sort the rows, or add --timezone")
    if not steps.any():
        raise InputError("covers no time", "Give at least a first and a last reading", path)
    roles = [role for role in table.found if role not in ("time", "date")]
    if not roles:
        table.require("stress", "voltage (kV)")
    series, unit = {}, None
    for role in roles:
        column = table.column(role, blanks=True)
        if role in named and table.found[role][1] not in ("", named[role]):
            raise table.error(
                None, f"{role} is not in the model's unit, '{named[role]}'", "Convert it"
            )
        unit = column.unit if role == "stress" else unit
        series[role] = _filled(table, role, column.values, order, remarks)
    in_gap = steps > GAP * np.median(steps[steps > 0])
    remarks += _oddities(table, order, steps, in_gap)
    return ServiceRecord(time[order] - time.min(), series, unit, in_gap, remarks)


def _filled(table: DataTable, role: str, values: Array, order: Array, remarks: list[str]) -> Array:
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
        line = table.rows[blank.argmax()][0]
        remarks.append(
            f"Blank {role} readings, where the one before holds: {blank.sum():,}, the first "
            f"on line {line}."
        )
    if role == "stress" and (values < 0).any():
        remarks.append("Negative stresses count by their magnitude.")
        values = np.abs(values)
    return np.asarray(
        values[order][np.maximum.accumulate(np.where(blank[order], 0, np.arange(blank.size)))]
    )


def _oddities(table: DataTable, order: Array, steps: Array, in_gap: Array) -> Sequence[str]:
    remarks = []
    if (repeated := steps == 0).any():
        line = table.rows[order[1 + repeated.argmax()]][0]
        remarks.append(
            f"Duplicate stamps, where the later row counts: {repeated.sum():,}, the first "
            f"on line {line}."
        )
    if in_gap.any():
        line = table.rows[order[steps.argmax()]][0]
        remarks.append(
            f"Gaps, where the last reading holds: {in_gap.sum():,}, "
            f"{duration(steps[in_gap].sum())} in all. "
            f"The longest, {duration(steps.max())}, follows line {line}."
        )
    return remarks
