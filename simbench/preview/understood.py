"""Read a sheet as a command would, and lay the outcome out as a plain table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.model.protocol import Conditions
from simbench.model.sample import Request
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.omitted_columns import omitted_columns
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets import pea_scan, protocol_sheet, service_record, specimens, spectra
from simbench.reading.targets.measured import to_sample
from simbench.reading.targets.specimens import SpecimenRows, read_specimens
from simbench.reading.targets.values import read_values
from simbench.scenario.build import Setting
from simbench.units import parse_unit

MOST_ROWS = {
    "run": protocol_sheet.MOST_ROWS,
    "life": service_record.MAX_ROWS,
    "pea": pea_scan.MAX_ROWS,
    "loss": spectra.MAX_ROWS,
}
# Headers that are read back as these roles, where the role's own name would not be.
HEADERS = {
    "rise": "first rise",
    "step_time": "time on last step",
    "since": "last ok",
    "give_up": "give up at",
    "withstood": "last withstood",
}
RESULTS = ("stress", "step", "step_time", "since", "time", "pea", "give_up")


@dataclass(frozen=True)
class Understood:
    frame: pd.DataFrame  # in the sheet's own units, which its headers name
    log: ReadingLog
    doubts: list[Doubt]
    specimens: int = 0  # none, on an instrument's sheet or one of protocols
    failures: int = 0


def most_rows(command: str) -> int:
    return MOST_ROWS.get(command, specimens.MAX_ROWS)


def understand(
    sheet: Sheet, options: TableOptions, setting: Setting, protocol: str | None
) -> Understood:
    command = options.command
    if command in ("weibull", "plan"):
        values = sheet.read(partial(read_values, sheet), options)
        return _of_specimens(
            values.records, omitted_columns(values.table, values.measured, None, False)
        )
    named = {
        name: setting.context.labels.get(name)
        for name in {**setting.context.kinds, **options.terms}
    }
    named.pop("temperature", None)
    if command in ("fit", "advise"):
        return sheet.read(partial(_life_test, sheet, named, setting, protocol), options)
    if command == "run":
        protocols = sheet.read(partial(protocol_sheet.read_protocols, sheet), options)
        kind, log = "protocols", protocols.table.log
    elif command == "life":
        units = {name: unit or "" for name, unit in named.items()}
        kind, log = "record", service_record.read_record(sheet, options, units, None).log
    elif command == "pea":
        kind, log = "scan", pea_scan.read_scan(sheet, options, None)[-1]
    else:
        kind, log = "spectra", spectra.read_spectra(sheet, options).log
    table = sheet.table(kind, options, named if command == "life" else ())
    columns = {
        _header(column.role, column.meaning.unit): column.cells
        for column in table.columns
        if column.role and any(column.cells)
    }
    return Understood(pd.DataFrame({"cell": _cells(table), **columns}), log, log.doubts)


def _life_test(
    sheet: Sheet,
    named: Mapping[str, str | None],
    setting: Setting,
    name: str | None,
    options: TableOptions,
) -> Understood:
    protocol = setting.protocol(name) if setting.protocols or name else None
    rows = read_specimens(sheet, options, named, protocol is not None)
    measured = to_sample(
        rows, protocol, setting.context.stress_unit, Request(Conditions(1.0)), False
    )
    rows.close_log(rows.named_units)
    return _of_specimens(rows, omitted_columns(rows.table, measured, None))


def _header(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _cells(table: Table) -> list[str]:
    """The cell that holds each row's result."""
    roles = ("time", "ended", "cycles", "step_time", "stress", "step", "charge", "tan_delta")
    keys = []
    for role in roles:
        for column in table.all(role):
            partners = [each for each in table.columns if each.meaning.ignore.endswith(column.name)]
            keys += [each.key for each in (column, *partners)]
    chosen = []
    for part in table.parts:  # in a set of columns, it is one of those
        present = (
            key for key in (*keys, *sorted(part.in_set)) if key in (part.in_set or part.indices)
        )
        chosen.append(next(present, ""))
    places = zip(table.part_of.tolist(), table.lines.tolist(), strict=True)
    return [table.parts[k].address(chosen[k], line) for k, line in places]


def _quantities(rows: SpecimenRows) -> dict[str, list[float]]:
    """The settings and then the results, by header, in the sheet's own units."""
    table = rows.table
    others = ["dwell", "withstood"] if table.options.command in ("weibull", "plan") else ["dwell"]
    read = {role: table.numbers(role, blanks=True) for role in filter(table.has, others)}
    read = rows.settings | read | rows.columns
    settings = [role for role in read if role not in (*RESULTS, "count")]
    columns = {}
    for role in (*settings, *filter(read.__contains__, RESULTS)):
        values, unit = read[role].values, read[role].unit
        if np.isnan(values).all():
            continue
        if role == "thickness" and not unit:
            unit = parse_unit("mm", "length")
        if unit:
            values = (values - unit.offset) / unit.factor
        name = unit.kind if role == "stress" and unit else HEADERS.get(role, role)
        if role == "time" and table.has("time") and table["time"].meaning.after_rise:
            name = "time on hold"
        header = _header(name, unit.symbol if unit else rows.named_units.get(role, ""))
        columns[header] = [float(f"{value:.12g}") for value in values]
    return columns


def _of_specimens(rows: SpecimenRows, omitted: list[Doubt]) -> Understood:
    table = rows.table
    columns: dict[str, Any] = {"cell": _cells(table)}
    if "specimen" in table:
        columns["specimen"] = table["specimen"].cells
    if rows.materials:
        columns["material"] = rows.materials
    if "group" in table:
        columns["group"] = rows.labels
    columns |= _quantities(rows)
    # As a mode of its own, a flashover is a failure too.
    failed = np.array(rows.modes) != "" if rows.modes else rows.failed
    columns["failed"] = np.where(failed, "yes", "no")
    if rows.modes:
        columns["failure mode"] = rows.modes
    if "count" in rows.columns:
        columns["count"] = rows.count.astype(int)
    counts = int(rows.count.sum()), int(rows.count[failed].sum())
    return Understood(pd.DataFrame(columns), table.log, [*table.log.doubts, *omitted], *counts)
