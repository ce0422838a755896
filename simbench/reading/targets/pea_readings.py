"""PEA readings of a real test: one RMS a specimen in the data, or a file of timed readings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.model.sample import Readings, Sample
from simbench.reading.apply.table import Table
from simbench.reading.notation.quantities import Numbers
from simbench.reading.questions import in_another_file
from simbench.reading.sheet import Sheet, source_name
from simbench.reading.targets.measured import Measured
from simbench.reading.targets.specimens import SpecimenRows

MAX_READINGS = 2_000_000


def with_readings(measured: Measured, records: SpecimenRows, file: Any) -> Sample:
    """The sample with its readings. `file` is a sheet of timed readings, or None."""
    sample, column_of_row = measured.sample, np.argsort(measured.rows)
    if file is not None:
        name = Path(source_name(file)).name
        records.table.log.assume(f"PEA readings are taken from {quoted(name)}.")
        with in_another_file():
            table, specimen, time, count = _timed(file, records, column_of_row, sample)
            value = _as_stress(table, table.numbers("pea"), measured)
    elif "pea" in records.columns and not np.isnan(records.values("pea")).all():
        value = _as_stress(records.table, records.columns["pea"], measured)
        if blank := int(np.isnan(value).sum()):
            records.table.log.assume(
                f"{blank} of {value.size} rows have no PEA reading; their times still count."
            )
        specimen, value = column_of_row[~np.isnan(value)], value[~np.isnan(value)]
        time, count = np.full(value.size, np.nan), np.ones(value.size)
    else:
        return sample
    return replace(sample, readings=Readings(np.zeros_like(specimen), specimen, time, count, value))


def _timed(
    file: Any, records: SpecimenRows, column_of_row: Array, sample: Sample
) -> tuple[Table, Array, Array, Array]:
    """The table of readings, and each one's column in the sample, its time and its count."""
    table = Sheet(file, MAX_READINGS).table("readings", records.table.options.for_another_file())
    table.refuse_rivals()
    for role, example in (("specimen", "specimen"), ("time", "time (s)"), ("pea", "pea (kV/mm)")):
        table.require(role, example)
    names = [str(row + 1) for row in range(len(records.table))]
    if "specimen" in records.table:
        names = list(records.table["specimen"].cells)
        repeated = np.array([names.index(name) != k for k, name in enumerate(names[:5000])])
        records.table.refuse(repeated, "specimen", "is used twice, so its readings are unclear")
    row_of = {name: row for row, name in enumerate(names)}
    rows = np.array([row_of.get(name, -1) for name in table["specimen"].cells])
    remedy = "Use the data's specimen names or, without them, its row numbers from 1"
    table.refuse(rows < 0, "specimen", f"is not in {records.table.file}", remedy)
    specimen, time = column_of_row[rows], table.numbers("time")
    late = time.values > sample.time[0, specimen] * (1 + 1e-9) + time.resolution
    table.refuse(late | (time.values < 0), "time", "lies outside that specimen's test")
    count = table.numbers("count").values if "count" in table else np.ones(len(table))
    if "count" in table:
        table.refuse(count <= 0, "count", "must be above zero")
    return table, specimen, np.minimum(time.values, sample.time[0, specimen]), count


def _as_stress(table: Table, column: Numbers, measured: Measured) -> Array:
    """Readings in the stress's own kind, on the reference thickness."""
    unit, sample = measured.unit, measured.sample
    table.refuse(column.values < 0, "pea", "is negative", "Give the magnitude")
    if unit is None or column.unit is None or column.unit.kind == unit.kind:
        return column.values
    if unit.kind == "field" or not sample.request.at.thickness:
        cause = f"the PEA readings are a {column.unit.kind}, and the stress a {unit.kind}"
        raise table.error(None, cause, "Give the readings as a field, and each thickness")
    return np.asarray(column.values * sample.request.at.thickness)
