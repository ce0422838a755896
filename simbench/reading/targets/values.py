"""A sheet of breakdown strengths, or of times, as groups of plain values."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.model.profiles import Constant
from simbench.model.protocol import TEMPERATURE, Group, Protocol
from simbench.model.sample import Sample
from simbench.reading.apply.table import Column, DataTable
from simbench.reading.by_cells import SAMPLED, kind_in, rough_values, trend
from simbench.reading.group_columns import WITHSTOOD, stack_groups
from simbench.reading.leftovers.columns import doubt_ties_at_the_top
from simbench.reading.materials import stems_of, take_stems
from simbench.reading.notation.cells import NUMERIC, unmarked, with_unit
from simbench.reading.notation.headers import Sign, kind_of_unit, name_and_unit
from simbench.reading.options import TableOptions
from simbench.reading.roles import ROLES
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import POOL_CHOICE, Measured, rows_by_key
from simbench.reading.targets.outcomes import meaning
from simbench.reading.targets.specimens import SpecimenRows, specimen_rows
from simbench.reading.targets.time_on_test import ASK_SURVIVOR
from simbench.reading.words import REMARKS, any_word, folded
from simbench.units import STRESS, Unit, in_unit, parse_unit

MOST_GROUPS = 50
FLASHOVER = ("flashover", "flash over", "surface flashover", "fo", "uberschlag", "闪络")
STEPS = ("step", "step_time", "increment")  # in a step test, the time is the finer record
NOMINAL = 1.2  # thicknesses are meant to differ if they are this far apart
CIRCUMSTANCES = any_word(
    r"operator|tester|tested|by|technician|date|day|cell|rig|position|location|place|mode|channel"
    r"|electrodes?|oven|shift|initials|lab|prufer|bediener|operateur|操作员"
)


@dataclass(frozen=True)
class Values:
    """Strengths or times by group. The sample holds them as its times, in SI units."""

    measured: Measured
    table: DataTable
    unit: Unit
    rates: Array  # of each record's ramp from zero, in this unit's kind; NaN if there is none
    temperatures: Array
    thicknesses: Array

    @property
    def are_strengths(self) -> bool:
        return self.unit.kind != "time"


def read_values(sheet: Sheet, options: TableOptions) -> Values:
    table = sheet.table(ROLES, options, stack_groups)
    _prefer_the_field(table)
    withstood = _withstood(table)
    strengths = _holds_strengths(table)
    _find_names(table)
    _mark_flashovers(table, strengths)
    records = specimen_rows(table, {}, False)
    column, since = _strengths(records, withstood) if strengths else _times(records)
    assert column.unit is not None
    names = _group_names(records, strengths)
    groups = rows_by_key(names)
    if len(groups) > MOST_GROUPS:
        cause = (
            f"has {len(groups):,} groups, such as {quoted(names[0])}; the limit is {MOST_GROUPS}"
        )
        raise table.error(None, cause, "Split the sheet", POOL_CHOICE)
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
    rates = _rates(records, column.unit)[rows]
    temperatures, thicknesses = (records.values(role)[rows] for role in (TEMPERATURE, "thickness"))
    return Values(measured, table, column.unit, rates, temperatures, thicknesses)


def _prefer_the_field(table: DataTable) -> None:
    """Beside breakdown voltages, read the one column of fields instead."""
    if not table.has("stress"):
        return
    places = [table.places["stress"], *table.rivals.get("stress", [])]
    places += [(k, name_and_unit(table.header[k])[1]) for k in table.unused()]
    fields = [place for place in places if kind_of_unit(place[1]) == "field"]
    is_second = len({*fields}) == 1 and fields[0][0] != places[0][0]
    if is_second and table.signs["stress"] < Sign.given and _varies(table, "stress"):
        table.drop("stress", "the stress again")
        table.explained.pop(fields[0][0], None)
        table.give("stress", *fields[0])


def _withstood(table: DataTable) -> int | None:
    """The column of the last level that each specimen held, in a step test."""
    for index, header in enumerate(table.header):
        if WITHSTOOD.search(folded(header)) and kind_in(table, index) in STRESS:
            others = [p for p in table.rivals.get("stress", []) if p[0] != index]
            if table.has("stress") and table.index_of("stress") == index and not others:
                return None
            table.free_column(index)
            if "stress" not in table and others:
                table.give("stress", *others.pop(0))
            table.rivals["stress"], table.explained[index] = others, "the lower end of a step"
            return index
    return None


def _holds_strengths(table: DataTable) -> bool:
    """Whether the values are strengths, and not times. Of the two, the other loses its role.

    The one that was set repeats, and the one that was measured does not.
    """
    clock = next(filter(table.has, ("time", "cycles")), None)
    if not table.has("stress") or table.has("level") or table.has("since"):
        return False
    if clock is None:
        return not (table.has("started") and table.has("ended")) or _varies(table, "stress")
    stresses, times = (rough_values(table, table.index_of(role)) for role in ("stress", clock))
    rising, in_steps = trend(stresses, times), any(map(table.has, STEPS))
    is_held = not _varies(table, "stress") and np.unique(times).size >= np.unique(stresses).size
    if is_held and not in_steps and (rising < 0.7 or np.unique(stresses).size < 3):
        return False
    kept, other = (clock, "stress") if in_steps else ("stress", clock)
    kept_name, other_name = table.header_of(kept), table.header_of(other)
    swap = Choice(f"For {quoted(other_name)}", {"ignore": [kept_name]})
    table.log.assume(f"The values are {quoted(kept_name)}. {swap}")
    is_setting = not in_steps and not _varies(table, clock) and "group" not in table
    if is_setting:
        index, unit_text = table.places[clock]
        table.cells[index] = [with_unit(cell, unit_text) for cell in table.cells[index]]
        table.give("group", index)
    elif rising < -0.5 and not in_steps and not table.has("rate"):
        cause = f"{quoted(other_name)} falls as {quoted(kept_name)} rises, as in a life test."
        table.doubt_column(cause, other_name, remedy="For a life test, use `fit`")
    table.drop(other, "" if is_setting else "the same failure")
    return not in_steps


def _varies(table: DataTable, role: str) -> bool:
    return 2 * len(set(table.texts(role)[:SAMPLED])) > min(len(table), SAMPLED)


def _find_names(table: DataTable) -> None:
    """Where no known header names the groups, take a column of a few names that repeat."""
    outcomes = set(table.texts("failed")) if table.has("failed") else {""}
    if (
        not any(meaning(cell) or len(cell) < 4 for cell in outcomes)
        and table.signs["failed"] < Sign.given
    ):
        table.drop("failed")  # `State`: aged, or not
    if table.has("material") or table.has("group") or table.options.by:
        return
    has_ids = table.has("specimen") and table.signs["specimen"] < Sign.given

    def changes(index: int) -> int:
        return sum(a != b for a, b in pairwise(table.cells[index]))

    columns = [*table.unused(), *([table.index_of("specimen")] if has_ids else [])]
    for index in sorted(columns, key=changes):  # names come in blocks, where operators take turns
        cells, header = table.cells[index], folded(table.header[index])
        names = set(cells) - {""}
        in_blocks = changes(index) < 2 * len(names)
        if (
            cells[0]
            and 1 < len(names) <= len(table) / 3
            and not (REMARKS.search(header) or CIRCUMSTANCES.search(header))
            and not (all(map(meaning, names)) and len(names) <= 3)
            and kind_in(table, index) != "stamp"
            and (in_blocks or not all(map(NUMERIC.match, names)))
        ):
            table.free_column(index)
            table.give("material", index)
            table.log.assume(f"{quoted(table.name(index))} is taken to name the groups.")
            return
    if has_ids and (stems := stems_of(table, 1)) and min(map(stems.count, set(stems))) >= 3:
        take_stems(table, stems)


def _mark_flashovers(table: DataTable, strengths: bool) -> None:
    """Mark a strength as a survivor's if a remark beside it is just `flashover`."""
    if not strengths or "failed" in table:
        return
    for index in table.unused():
        rows = [k for k, cell in enumerate(table.cells[index]) if folded(cell) in FLASHOVER]
        if rows and not any(meaning(cell) == "failed" for cell in set(table.cells[index])):
            cells = table.texts("stress")
            for row in rows:
                cells[row] = f">{unmarked(cells[row])[0]}"
            table.log.assume(f"A flashover under {quoted(table.name(index))} is marked as >.")


def _doubt_other_values(table: DataTable, column: Column) -> None:
    """Doubt an unused column whose numbers have the size or the kind of the values."""
    assert column.unit is not None
    typical = np.median(column.values) / column.unit.factor
    for index in table.unused()[:50]:
        values, kind = rough_values(table, index), kind_in(table, index)
        values = values[~np.isnan(values)]
        varies = 2 * np.unique(values).size > values.size > 2 and not (np.diff(values) > 0).all()
        alike = varies and (
            kind == column.unit.kind or (not kind and 0.5 < np.median(values) / typical < 2)
        )
        if alike and not name_and_unit(table.header[index])[1].startswith("%"):
            cause = f"{quoted(table.name(index))} looks like more values, and is not used."
            table.doubt_column(cause, table.name(index), remedy="Head it like the others")
            table.explained[index] = "in doubt"


def _strengths(records: SpecimenRows, withstood: int | None) -> tuple[Column, Array]:
    """The strengths, and the level that each withstood (or NaN)."""
    table, column = records.table, records.columns["stress"]
    remedy = "Give its breakdown value. If it did not break down, write its highest like >100"
    table.refuse(np.isnan(column.values), "stress", "has no value", remedy)
    table.refuse(column.values == 0, "stress", "must be above zero", remedy)
    since = np.full(len(table), np.nan)
    if withstood is not None:
        unit_text = name_and_unit(table.header[withstood])[1]
        since = np.abs(table.numbers(withstood, unit_text, "level").values)
        table.refuse(since > column.values, "stress", "is below the level that it withstood")
        since = np.where(since == column.values, np.nan, since)
        table.log.assume(f"Each strength lies above {quoted(table.name(withstood))}.")
    elif not table.has("dwell"):
        header = table.header_of("stress")
        doubt_ties_at_the_top(table, records.failed, column.values, "highest value", 3, header)
    thickness = records.values("thickness")
    if column.unit and column.unit.kind == "voltage" and np.ptp(thickness) > 0:
        table.log.assume("Each strength is its voltage over its thickness.")
        field = parse_unit("kV/mm", "field")
        return replace(column, values=column.values / thickness, unit=field), since / thickness
    return column, since


def _times(records: SpecimenRows) -> tuple[Column, Array]:
    """The times, and the last inspection that each passed (or NaN)."""
    table = records.table
    if "time" not in records.columns:
        table.require("stress", "breakdown strength (kV/mm)")
        table.require("time", "time (h)")
    column, since = records.columns["time"], records.values("since")
    table.refuse(np.isnan(column.values), table.time_role, "has no value", ASK_SURVIVOR)
    late = records.failed & (since >= column.values)
    table.refuse(late, table.time_role, "is no later than the inspection before it")
    if table.has("thickness") and not _is_nominal(records.values("thickness")):
        table.drop("thickness")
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
