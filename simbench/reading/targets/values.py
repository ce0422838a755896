"""A sheet of breakdown strengths, or of times, as groups of plain values."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.model.profiles import Constant
from simbench.model.protocol import TEMPERATURE, Group, Protocol
from simbench.model.sample import Sample
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.rows import doubt_ties_at_the_top
from simbench.reading.notation.quantities import Numbers
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import POOL_CHOICE, Measured, rows_by_key
from simbench.reading.targets.specimens import SpecimenRows, specimen_rows
from simbench.reading.targets.time_on_test import ASK_SURVIVOR
from simbench.units import Unit, in_unit, parse_unit

AS_A_GROUP = "If it is another group, make each column a set in a layout"
MOST_GROUPS = 50
NOMINAL = 1.2  # thicknesses are meant to differ if they are this far apart


@dataclass(frozen=True)
class Values:
    """Strengths or times by group. The sample holds them as its times, in SI units."""

    measured: Measured
    table: Table
    records: SpecimenRows
    unit: Unit

    @property
    def rates(self) -> Array:
        """Of each record's ramp from zero, in this unit's kind; NaN if there is none."""
        return np.asarray(_rates(self.records, self.unit)[self.measured.rows])

    @property
    def temperatures(self) -> Array:
        return np.asarray(self.records.values(TEMPERATURE)[self.measured.rows])

    @property
    def thicknesses(self) -> Array:
        return np.asarray(self.records.values("thickness")[self.measured.rows])

    @property
    def are_strengths(self) -> bool:
        return self.unit.kind != "time"


def read_values(sheet: Sheet, options: TableOptions) -> Values:
    table = sheet.table("values", options)
    strengths = table.has("stress") and not (table.time_role or table.has("level"))
    records = specimen_rows(table, {}, strengths)
    table = records.table
    column, since = _strengths(records) if strengths else _times(records)
    assert column.unit is not None
    names = _group_names(records, strengths)
    groups = rows_by_key(names)
    if len(groups) > MOST_GROUPS:
        cause = (
            f"has {len(groups):,} groups, such as {quoted(names[0])}; the limit is {MOST_GROUPS}"
        )
        raise table.error(None, cause, "Split the sheet", POOL_CHOICE)
    if not strengths and not _is_nominal(records.values("thickness")):
        table = table.without("thickness", "")
    _doubt_other_values(table, column)
    rows = np.concatenate(list(groups.values()))
    since = np.where(records.failed, since, np.nan)
    sample = Sample(
        Protocol(
            "values",
            tuple(Group(name, members.size, Constant(1.0)) for name, members in groups.items()),
        ),
        column.values[None, rows],
        records.failed[None, rows],
        since=None if np.isnan(since).all() else since[None, rows],
        count=records.count[rows] if "count" in records.columns else None,
    )
    read = records.columns | records.settings
    table.close_log({role: other.unit.symbol for role, other in read.items() if other.unit})
    # Thickness matters to a time under a voltage, and is allowed for in a strength.
    measured = Measured(sample, read["stress"].unit if "stress" in read else None, rows)
    return Values(measured, table, records, column.unit)


def _doubt_other_values(table: Table, column: Numbers) -> None:
    """Doubt an unused column whose numbers have the size or the kind of the values."""
    assert column.unit is not None
    typical = np.median(column.values) / column.unit.factor
    for other in table.unused[:50]:
        values = other.cells.rough
        if table.parts[0].in_set:  # a column beside the sets comes again with each of them
            values = values[table.part_of[: values.size] == table.part_of[0]]
        values = values[~np.isnan(values)]
        varies = 2 * np.unique(values).size > values.size > 2
        if not varies or (np.diff(values) > 0).all():
            continue
        has_their_size = not other.kind and 0.5 < np.median(values) / typical < 2
        is_alike = other.kind == column.unit.kind or has_their_size
        if is_alike and not other.header_unit.startswith("%"):
            cause = f"{quoted(other.name)} looks like more values, and is not used."
            role = "time" if column.unit.kind == "time" else "stress"
            instead = Choice("To fit it instead", {"columns": {role: other.key}})
            choices = [] if table.parts[0].in_set else [instead]
            table.doubt_column(cause, other, *choices, remedy=AS_A_GROUP)


def _strengths(records: SpecimenRows) -> tuple[Numbers, Array]:
    """The strengths, and the level that each withstood (or NaN)."""
    table, column = records.table, records.columns["stress"]
    remedy = "Give its breakdown value. If it did not break down, write its highest like >100"
    table.refuse(np.isnan(column.values), "stress", "has no value", remedy)
    table.refuse(column.values == 0, "stress", "must be above zero", remedy)
    since = np.full(len(table), np.nan)
    if table.has("withstood"):
        since = np.abs(table.numbers("withstood", blanks=True).values)
        table.refuse(since > column.values, "stress", "is below the level that it withstood")
        since = np.where(since == column.values, np.nan, since)
        table.log.assume(f"Each strength lies above {quoted(table['withstood'].name)}.")
    elif not table.has("dwell"):
        doubt_ties_at_the_top(table, records.failed, column.values, table["stress"])
    thickness = records.values("thickness")
    if column.unit and column.unit.kind == "voltage" and np.ptp(thickness) > 0:
        table.log.assume("Each strength is its voltage over its thickness.")
        field = parse_unit("kV/mm", "field")
        return replace(column, values=column.values / thickness, unit=field), since / thickness
    return column, since


def _times(records: SpecimenRows) -> tuple[Numbers, Array]:
    """The times, and the last inspection that each passed (or NaN)."""
    table = records.table
    if "time" not in records.columns:
        table.require("stress", "breakdown strength (kV/mm)")
        table.require("time", "time (h)")
    column, since = records.columns["time"], records.values("since")
    table.refuse(np.isnan(column.values), table.time_role, "has no value", ASK_SURVIVOR)
    late = records.failed & (since >= column.values)
    table.refuse(late, table.time_role, "is no later than the inspection before it")
    return column, since


def _is_nominal(thickness: Array) -> bool:
    """Whether the thicknesses are a few intended levels, and not each specimen's measurement."""
    levels = np.unique(thickness)
    return bool(2 * levels.size <= thickness.size and (levels[1:] >= NOMINAL * levels[:-1]).all())


def _group_names(records: SpecimenRows, strengths: bool) -> list[str]:
    """Each row's group. Specimens belong together if they share their names and all settings."""
    parts = [
        names for names in (records.materials, records.labels) if names and len(set(names)) > 1
    ]
    roles = [TEMPERATURE, "thickness"] if strengths else [TEMPERATURE, "thickness", "stress"]
    settings = records.settings | {
        role: records.columns[role] for role in roles if role in records.columns
    }
    for role, column in settings.items():
        levels = np.unique(column.values)
        is_scatter = role == TEMPERATURE and np.ptp(levels) < 5
        is_scatter |= role == "thickness" and not _is_nominal(column.values)
        if levels.size < 2 or is_scatter:
            continue
        unit = column.unit or Unit("", "", 1.0)
        texts = {level: in_unit(level, unit, 6).strip() for level in levels[~np.isnan(levels)]}
        part = [texts.get(value, "") for value in column.values]
        so_far = list(zip(*parts, strict=True)) or [()] * len(part)
        if len(set(zip(so_far, part, strict=True))) > len(set(so_far)):  # it splits a group
            parts.append(part)
    if not parts:
        return [(records.materials or records.labels or ["all"])[0]] * len(records.table)
    return [", ".join(filter(None, row)) for row in zip(*parts, strict=True)]


def _rates(records: SpecimenRows, unit: Unit) -> Array:
    """Each row's rate, in `unit` a second, if the test was a ramp from zero; or else NaN."""
    rate = records.settings.get("rate")
    if rate is None or rate.unit is None or records.settings.keys() != {"rate"}:
        return np.full(len(records.table), np.nan)
    if rate.unit.kind.startswith(unit.kind):
        return rate.values
    thickness = (
        np.nanmedian(records.values("thickness")) if "thickness" in records.columns else np.nan
    )
    return np.asarray(rate.values / thickness if unit.kind == "field" else rate.values * thickness)
