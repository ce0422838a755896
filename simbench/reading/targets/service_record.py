"""A service record: readings that each hold until the next one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.table import DataTable
from simbench.reading.formats.grid import without_garbage_collection
from simbench.reading.log import ReadingLog, lines_text
from simbench.reading.notation.headers import Role, Sign, kind_of_unit, name_and_unit, sheet_unit
from simbench.reading.options import TableOptions, asking_all_at_once, guess
from simbench.reading.record_clock import settle_clock
from simbench.reading.roles import ROLES as SPECIMEN_ROLES
from simbench.reading.roles import STRESS_ROLE, TEMPERATURE_ROLE
from simbench.reading.settings import label_named_stress
from simbench.reading.sheet import Sheet
from simbench.reading.targets.stamps import read_times
from simbench.reading.words import folded
from simbench.units import Unit, duration, split_quantity

MAX_ROWS = 3_000_000
GAP = 1.5  # times the usual spacing
SPIKE = 3.0  # times the usual stress
# What loggers write for no reading: 999.9, -9999, 32767, 65535, or an overflow.
NO_READING = re.compile(
    r"-?(9{3,}([.,][09]*)?|3276[78]([.,]0*)?|65535|[\d.,]+[eE]\+?3\d)|-99([.,][09]*)?"
)
ROLES = {
    "time": Role(
        "time, t, timestamp, time stamp, datetime, date time, date and time, elapsed time, age, "
        "x value, zeit, uhrzeit, zeitstempel, temps, heure, horodatage, tiempo, hora, 时间, время",
        ("time",),
        r"elapsed|service|operating|running|age",
        by_unit=True,
    ),
    "date": Role("date, day, datum, fecha, 日期, дата"),
    "hour": Role("hour, hh, hour of day, hour ending, stunde", ("time",)),
    "minute": Role("minute"),
    "year": Role("year"),
    "month": Role("month"),
    "stress": replace(STRESS_ROLE, averaged=True),
    TEMPERATURE: replace(
        TEMPERATURE_ROLE,
        names=f"{TEMPERATURE_ROLE.names}, conductor temperature",
        by_unit=True,
        averaged=True,
    ),
    "load": Role(
        "load, loading, power, p, last, leistung",
        ("power",),
        r"load|active",
        by_unit=True,
        averaged=True,
    ),
}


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
    sheet = source if isinstance(source, Sheet) else Sheet(source, MAX_ROWS)
    return asking_all_at_once(partial(_read, sheet, named, zone), options)


@without_garbage_collection()
def _read(
    sheet: Sheet, named: Mapping[str, str], zone: str | None, options: TableOptions
) -> ServiceRecord:
    roles = {name: Role(name, ("label",)) for name in named}
    table = sheet.table(roles | {k: role for k, role in ROLES.items() if k not in named}, options)
    settle_clock(table)
    if (
        TEMPERATURE in table
        and table.has("load")
        and table.signs["load"] < Sign.given
        and kind_of_unit(table.unit_text("load")) != "power"
    ):
        table.drop("load")  # in amperes, or with no unit: the temperature is there already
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
    measured = [role for role in table.places if role in (*named, "stress", TEMPERATURE, "load")]
    if not measured:
        table.require("stress", "voltage (kV)")
    for role in measured:
        if role in named:
            label_named_stress(table, role, named[role])
        _blank_codes(table, role)
    columns = {role: table.column(role, blanks=True) for role in measured}
    series = {role: _filled(table, role, columns[role].values, order, remarks) for role in measured}
    units = {**named} | {
        role: column.unit.symbol for role, column in columns.items() if column.unit
    }
    in_gap = steps > GAP * np.median(steps[steps > 0])
    remarks += _oddities(table, order, steps, in_gap)
    _doubt_leftovers(table)
    _doubt_shared_times(table, order, steps)
    table.close_log(units)
    unit = columns["stress"].unit if "stress" in columns else None
    return ServiceRecord(time[order] - time.min(), series, unit, in_gap, remarks, table.log)


def _blank_codes(table: DataTable, role: str) -> None:
    """Blank the codes that the user has marked as missing, and ask about any that look like one."""
    cells = table.texts(role)
    missing = {text.replace("−", "-") for text in table.options.missing}
    codes = {
        cell
        for cell in set(cells)
        if NO_READING.fullmatch(plain := cell.replace("−", "-")) or plain in missing
    }
    if not codes:
        return
    known = {cell for cell in codes if any(_number(cell) == _number(text) for text in missing)}
    usual = np.nanmedian(
        [_number(cell) for cell in cells[:: 1 + len(cells) // 5000] if cell not in codes]
        or [np.nan]
    )
    odd = {
        cell
        for cell in codes - known
        if abs(_number(cell)) > SPIKE * abs(usual) or _number(cell) < 0 < usual
    }
    if odd:
        bad = np.array([cell in odd for cell in cells])
        code = guess({"missing": [cells[bad.argmax()]]})
        remedy = "If it is, mark it as missing: the reading before it then holds"
        table.refuse(bad, role, "looks like a logger's code for no reading", remedy, code)
    table.cells[table.index_of(role)] = ["" if cell in known else cell for cell in cells]


def _number(cell: str) -> float:
    return (split_quantity(cell.replace(",", ".")) or (np.nan,))[0]


def _doubt_leftovers(table: DataTable) -> None:
    """Doubt an unused column of a kind that ages the insulation, where no other has that role."""
    for index in table.unused():
        name, unit = table.name(index), sheet_unit(name_and_unit(table.header[index])[1])
        long_words = [word for word in folded(name).split() if len(word) > 3]
        for role in ("stress", TEMPERATURE):
            if role in table or (role == TEMPERATURE and "load" in table):
                continue
            if unit:
                fits = unit.kind in ROLES[role].kinds
            else:
                fits = any(map(ROLES[role].is_called, long_words))
            if fits:
                cause = f"{quoted(name)} is not used, though the record has no other {role}."
                table.doubt_column(cause, name, Choice(f"As the {role}", {"columns": {role: name}}))
                table.explained[index] = "in doubt"
        if unit and unit.kind == "length" and SPECIMEN_ROLES["thickness"].has_word(name):
            count_it = Choice("To count a thickness, such as 5mm", {"service": Blank("THICKNESS")})
            table.doubt_column(f"{quoted(name)} is not used.", name, count_it)


def _doubt_shared_times(table: DataTable, order: Array, steps: Array) -> None:
    if (steps == 0).mean() > 0.3:
        cause = "Most rows share their time with the next, so only the last of them counts."
        remedy = "Add a column `time` with the time of day"
        lines = sorted(table.lines[row] for row in order[:-1][steps == 0])
        header = table.header_of("date" if "date" in table else "time")
        table.log.doubts.append(Doubt(cause, (), remedy, table.file, lines, header))


def _filled(table: DataTable, role: str, values: Array, order: Array, remarks: list[str]) -> Array:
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
            lines = [table.lines[row] for row in np.flatnonzero(spikes)]
            size = f"over {SPIKE:g} times the usual"
            cause = f"The stress on {lines_text(lines)} is {size}, and counts as real."
            table.doubt_rows(cause, lines, column=table.header_of(role))
    last_reading = np.maximum.accumulate(np.where(blank[order], 0, np.arange(blank.size)))
    return np.asarray(values[order][last_reading])


def _oddities(table: DataTable, order: Array, steps: Array, in_gap: Array) -> Sequence[str]:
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
