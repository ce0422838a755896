"""A sheet of breakdown strengths, or of times, as groups of plain values."""

from dataclasses import dataclass, replace
from typing import NamedTuple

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
from simbench.reading.targets.thicknesses import (
    by_clusters,
    is_nominal,
    split_name,
    without_thickness,
)
from simbench.reading.targets.time_on_test import ASK_SURVIVOR
from simbench.reading.vocabulary import mentions
from simbench.units import Unit, in_unit, parse_unit

AS_A_GROUP = "If it is another group, make each column a set in a layout"
MOST_GROUPS = 50


class Series(NamedTuple):
    """A group's place among the groups that differ from it in nothing but thickness."""

    name: str  # which they share
    thickness: float  # its own, or NaN


@dataclass(frozen=True)
class Values:
    """Strengths or times by group. The sample holds them as its times, in SI units."""

    measured: Measured
    table: Table
    records: SpecimenRows
    unit: Unit
    since: Array  # as the sample's, but also for a flashover, which it may count as a survivor
    series: tuple[Series, ...]  # of each group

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
    names, series = _group_names(records, strengths)
    groups = rows_by_key(names)
    if len(groups) > MOST_GROUPS:
        cause = (
            f"has {len(groups):,} groups, such as {quoted(names[0])}; the limit is {MOST_GROUPS}"
        )
        raise table.error(None, cause, "Split the sheet", POOL_CHOICE)
    if not strengths and not is_nominal(records.values("thickness")):
        table = table.without("thickness", "")
    _doubt_other_values(table, column)
    rows = np.concatenate(list(groups.values()))
    since_of_failures = np.where(records.failed, since, np.nan)
    sample = Sample(
        Protocol(
            "values",
            tuple(Group(name, members.size, Constant(1.0)) for name, members in groups.items()),
        ),
        column.values[None, rows],
        records.failed[None, rows],
        since=None if np.isnan(since_of_failures).all() else since_of_failures[None, rows],
        count=records.count[rows] if "count" in records.columns else None,
    )
    read = records.columns | records.settings
    table.close_log({role: other.unit.symbol for role, other in read.items() if other.unit})
    # Thickness matters to a time under a voltage, and is allowed for in a strength.
    stress_unit = read["stress"].unit if "stress" in read else None
    measured = Measured(sample, stress_unit, rows, modes=records.modes_at(rows))
    series_of_groups = _series(records, groups, series)
    return Values(measured, table, records, column.unit, since[rows], series_of_groups)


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


def _series(
    records: SpecimenRows, groups: dict[str, Array], series: list[str]
) -> tuple[Series, ...]:
    """Each group's series and thickness. With no such column, the groups' names may state it."""
    table = records.table
    if "thickness" in records.columns:
        thickness = records.values("thickness")
        return tuple(
            Series(series[rows[0]], float(np.median(thickness[rows]))) for rows in groups.values()
        )
    headers = " ".join(column.name for column in table.all("material", "group"))
    if mentions(f"{headers} {table.note_text}", "other_length"):
        return tuple(Series(name, np.nan) for name in groups)
    return tuple(Series(*split_name(name)) for name in groups)


def _group_names(records: SpecimenRows, strengths: bool) -> tuple[list[str], list[str]]:
    """Each row's group, and its series: the groups that differ in nothing but thickness.

    Specimens belong together if they share their names and all settings.
    """
    names = [each for each in (records.materials, records.labels) if each and len(set(each)) > 1]
    settings = _settings_in_words(records, strengths)
    sole_name = (records.materials or records.labels or ["all"])[0]
    groups = _joined(names, list(settings.values()), sole_name, len(records.table))
    if "thickness" not in settings:
        return groups, groups
    del settings["thickness"]
    thickness = records.values("thickness")
    names = [list(map(without_thickness, each, thickness)) for each in names]
    return groups, _joined(names, list(settings.values()), "all", len(records.table))


def _settings_in_words(records: SpecimenRows, strengths: bool) -> dict[str, list[str]]:
    """By role, each row's value of the settings that differ between rows."""
    roles = [TEMPERATURE, "thickness"] if strengths else [TEMPERATURE, "thickness", "stress"]
    settings = records.settings | {
        role: records.columns[role] for role in roles if role in records.columns
    }
    in_words = {}
    for role, column in settings.items():
        values, unit = column.values, column.unit or Unit("", "", 1.0)
        if role == "thickness" and not is_nominal(values):
            if not strengths:
                continue
            values, unit = by_clusters(values), column.unit or parse_unit("mm", "length")
        levels = np.unique(values)
        is_scatter = role == TEMPERATURE and np.ptp(levels) < 5
        if levels.size > 1 and not is_scatter:
            texts = {level: in_unit(level, unit, 6).strip() for level in levels[~np.isnan(levels)]}
            in_words[role] = [texts.get(value, "") for value in values]
    return in_words


def _joined(
    names: list[list[str]], settings: list[list[str]], sole_name: str, rows: int
) -> list[str]:
    """Each row's names, and those of its settings that split a group further."""
    parts = list(names)
    for part in settings:
        so_far = list(zip(*parts, strict=True)) or [()] * rows
        if len(set(zip(so_far, part, strict=True))) > len(set(so_far)):
            parts.append(part)
    if not parts:
        return [sole_name] * rows
    return [", ".join(filter(None, row)) or sole_name for row in zip(*parts, strict=True)]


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
