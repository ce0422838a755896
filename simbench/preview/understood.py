"""Read a sheet as a command would, and lay the outcome out as a plain table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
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
        kind, log = (
            "protocols",
            sheet.read(partial(protocol_sheet.read_protocols, sheet), options).table.log,
        )
    elif command == "life":
        units = {name: unit or "" for name, unit in named.items()}
        kind, log = "record", service_record.read_record(sheet, options, units, None).log
    elif command == "pea":
        kind, log = "scan", pea_scan.read_scan(sheet, options, None)[-1]
    else:
        kind, log = "spectra", spectra.read_spectra(sheet, options).log
    table = sheet.table(kind, options, named if command == "life" else ())
    columns = {
        _header(each.role, each.meaning.unit): each.cells for each in table.columns if each.role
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
    keys = [column.key for role in roles for column in table.all(role)]
    chosen = []
    for part in table.parts:  # in a set of columns, it is one of those
        present = [
            key for key in (*keys, *sorted(part.in_set)) if key in (part.in_set or part.indices)
        ]
        chosen.append("".join(present[:1]))
    places = zip(table.part_of.tolist(), table.lines.tolist(), strict=True)
    return [table.parts[k].address(chosen[k], line) for k, line in places]


def _of_specimens(rows: SpecimenRows, omitted: list[Doubt]) -> Understood:
    table = rows.table
    columns: dict[str, Any] = {"cell": _cells(table)}
    if "specimen" in table:
        columns["specimen"] = table["specimen"].cells
    if rows.materials:
        columns["material"] = rows.materials
    if "group" in table:
        columns["group"] = rows.labels
    others = ["dwell", "withstood"] if table.options.command in ("weibull", "plan") else ["dwell"]
    numbers = (
        rows.settings | {k: table.numbers(k, True) for k in others if table.has(k)} | rows.columns
    )
    for role in sorted(
        numbers.keys() - {"count"}, key=lambda k: (k in RESULTS, [*RESULTS, *numbers].index(k))
    ):
        each = numbers[role]
        if role == "thickness" and not each.unit:
            each = replace(each, unit=parse_unit("mm", "length"))
        unit = each.unit
        values = (each.values - unit.offset) / unit.factor if unit else each.values
        name = HEADERS.get(role, role)
        if role == "stress" and unit:
            name = unit.kind
        if role == "time" and table.has("time") and table["time"].meaning.after_rise:
            name = "time on hold"
        if not np.isnan(values).all():
            rounded = [float(f"{value:.12g}") for value in values]
            columns[_header(name, unit.symbol if unit else rows.named_units.get(role, ""))] = (
                rounded
            )
    columns["failed"] = np.where(rows.failed, "yes", "no")
    if "count" in rows.columns:
        columns["count"] = rows.count.astype(int)
    counts = int(rows.count.sum()), int(rows.count[rows.failed].sum())
    return Understood(pd.DataFrame(columns), table.log, [*table.log.doubts, *omitted], *counts)
