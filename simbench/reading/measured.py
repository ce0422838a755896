"""Measured records as a sample: the same type that `run` draws, with one replicate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted, suggest
from simbench.model.arrays import Array
from simbench.model.profiles import Constant, Segments, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol
from simbench.model.sample import Request, Sample
from simbench.reading.failure_times import STRESS_SLACK, Clock, Row
from simbench.reading.headers import Sign
from simbench.reading.options import guess
from simbench.reading.own_protocol import DESCRIBED, describes_itself, own_protocol, settings_of
from simbench.reading.specimens import SpecimenRows
from simbench.reading.table import Column
from simbench.reading.time_on_test import ASK_SURVIVOR
from simbench.scenario.describe import conditions_text
from simbench.units import Unit, find_unit, format_significant, split_quantity

# What a record may be off by, beyond its last digit.
TEMPERATURE_SLACK = 1.0  # K
TIME_SLACK = 0.001  # a share: totals are sums of rounded parts

# The remedy and the choices for a sheet of ramps or steps that does not say how they ran.
DESCRIBE = "Add a column for a ramp's rate, or columns for a staircase's start, increment and dwell"
DESCRIBE_CHOICES = (
    Choice("For one rate in all rows", {"rate": Blank("RATE")}),
    Choice(
        "For one staircase",
        {"start": Blank("STRESS"), "increment": Blank("STRESS"), "dwell": Blank("TIME")},
    ),
    Choice("For any other test", {"scenario": Blank("FILE")}),
)
POOL_CHOICE = Choice("Or pool them", {"ignore": [Blank("COLUMN")]})
MOST_MATERIALS = 12
HELD = "measured"  # the protocol of data that come without one

Members = list[tuple[Group, Array]]  # each group and its rows


@dataclass(frozen=True)
class Measured:
    sample: Sample
    unit: Unit | None  # of the stress
    rows: Array  # the table's row of each column of the sample
    materials: tuple[str, ...] = ()  # of each group


def to_sample(
    records: SpecimenRows,
    protocol: Protocol | None,
    unit: Unit | None,
    request: Request,
    has_at: bool,
) -> Measured:
    """With `has_at`, n and life are reported at `request.at`; else near the data's middle."""
    if protocol is not None:
        members, time, since = _under_protocol(records, protocol, unit)
    elif describes_itself(records):
        protocol, index, unit, records = own_protocol(records, unit)
        members, time, since = _under_protocol(records, protocol, unit, index)
    else:
        members, time, since, unit = _held_constant(records, unit)
        protocol = Protocol(HELD, (), unit is not None and unit.kind == "field")
    members, materials = _by_material(members, records)
    rows = np.concatenate([own for _, own in members])
    thickness = records.values("thickness")[rows] if "thickness" in records.columns else None
    groups = tuple(_sized(group, own, records, protocol.is_field) for group, own in members)
    sample = Sample(
        replace(protocol, groups=groups),
        time[None, rows],
        records.failed[None, rows],
        request,
        None if np.isnan(since).all() else since[None, rows],
        records.count[rows] if "count" in records.columns else None,
        thickness,
    )
    at = request.at if has_at else _middle(sample, unit)
    if sample.thicknesses is not None and not at.thickness:
        at = replace(
            at,
            thickness=float(
                format_significant(np.quantile(sample.thicknesses, 0.5, method="lower"))
            ),
        )
    return Measured(sample.with_request(at=sample.protocol.reference(at)), unit, rows, materials)


def _by_material(members: Members, records: SpecimenRows) -> tuple[Members, tuple[str, ...]]:
    if (names := records.materials) is None:
        return members, ()
    materials, codes = list(dict.fromkeys(names)), np.array(names, dtype=object)
    if len(materials) > MOST_MATERIALS:
        cause = f"names {len(materials)} materials, and the limit is {MOST_MATERIALS}"
        raise records.table.error(None, cause, "Split the sheet", POOL_CHOICE)
    parts = [
        (name, replace(group, name=f"{name}, " * (len(materials) > 1) + group.name), rows)
        for name in materials
        for group, own in members
        if (rows := own[codes[own] == name]).size
    ]
    return [(group, rows) for _, group, rows in parts], tuple(name for name, *_ in parts)


def _sized(group: Group, rows: Array, records: SpecimenRows, is_field: bool) -> Group:
    """Under a stated field, groups of clearly different thickness are different materials to Ma."""
    group = replace(group, specimens=rows.size)
    if is_field and "thickness" in records.columns and not group.thickness:
        return replace(
            group,
            thickness=float(format_significant(np.median(records.values("thickness")[rows]), 2)),
        )
    return group


def _middle(sample: Sample, unit: Unit | None) -> Conditions:
    stresses = sample.stress[0][sample.failed[0] if sample.failed.any() else slice(None)]
    middle = float(np.quantile(stresses, 0.5, method="lower"))
    if unit and np.ptp(stresses) > 0:
        middle = float(format_significant(middle / unit.factor, 2)) * unit.factor
    others = {
        name: values[(len(values) - 1) // 2] for name, values in sample.protocol.levels.items()
    }
    return Conditions(middle or 1.0, others)


def rows_by_key(keys: list[Any]) -> dict[Any, Array]:
    rows: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return {key: np.array(own) for key, own in rows.items()}


def _fold(label: str) -> str:
    return "".join(label.casefold().split())


def _held_constant(
    records: SpecimenRows, unit: Unit | None
) -> tuple[Members, Array, Array, Unit | None]:
    table = records.table
    if any(map(table.has, ("step", "step_time", "dwell"))) or "time" not in records.columns:
        if "stress" not in table or (
            _repeats_levels(records) and not table.has("dwell") and not table.has("step")
        ):
            table.require("time", "time (s)")
        cause = "has no times at a constant stress, so it must come from steps or ramps"
        raise table.error(None, cause, DESCRIBE, *DESCRIBE_CHOICES)
    if not records.conditions:
        table.require("stress", "voltage (kV)")
    time, stress = records.values("time"), np.ones(len(table))
    timed = next(filter(table.has, ("time", "ended", "cycles", "since")))
    table.refuse(np.isnan(time), timed, "has no value", ASK_SURVIVOR)
    since = np.where(records.failed, records.values("since"), np.nan)
    table.refuse(since >= time, timed, "is no later than the inspection before it")
    if "stress" in table:
        stress = _in_kind(records, records.columns["stress"], unit).values
        table.refuse(np.isnan(stress), "stress", "has no value", "Fill it in")
        _doubt_a_rising_stress(records, time, stress)
        table.refuse(stress == 0, "stress", "must be above zero")
        unit = unit or records.columns["stress"].unit
    else:
        unit = None
    labels = records.labels or [""] * len(table)
    settings = [stress, *(records.values(name) for name in records.conditions)]
    if unit and unit.kind == "field" and np.unique(records.values("thickness")).size <= 5:
        settings.append(np.nan_to_num(records.values("thickness")))
    keys = list(zip(map(_fold, labels), *(values.tolist() for values in settings), strict=True))
    groups = rows_by_key(keys)
    split = len(groups) > len({key[0] for key in groups})
    members = []
    for key, own in groups.items():
        state = Conditions(key[1], dict(zip(records.conditions, key[2:], strict=False)))
        if len(key) > 2 + len(records.conditions):
            state = replace(state, thickness=key[-1] or None)
        parts = [labels[own[0]], conditions_text(state, unit, 10) * (split or not records.labels)]
        name = ", ".join(filter(None, parts))
        members.append((Group(name, own.size, Constant(key[1]), conditions=state.others), own))
    return members, time, since, unit


def _repeats_levels(records: SpecimenRows) -> bool:
    return 2 * np.unique(records.values("stress")).size <= len(records.table)


def _doubt_a_rising_stress(records: SpecimenRows, time: Array, stress: Array) -> None:
    """Held specimens share their levels, and last longer at the lower ones."""
    table, name = records.table, records.table.header_of("stress")
    if table.signs["stress"] == Sign.flag or len(table) < 4 or np.ptp(stress) == 0:
        return
    few = 2 * np.unique(stress).size <= records.count.sum()
    rates = np.sort(np.log(stress / time))
    if (
        not few
        and len(table) > 5
        and (np.diff(rates) < 0.01).mean() > 0.7
        and np.ptp(rates) < 30
        and len(table) < 200
    ):
        cause = f"{quoted(name)} is in proportion to the time, so these are ramps"
        raise table.error(None, cause, DESCRIBE, *DESCRIBE_CHOICES)
    if (
        not few
        and table.has("time")
        and table.signs["time"] < Sign.header
        and 2 * np.unique(time).size <= len(table)
    ):
        cause = "holds strengths after set times of ageing, and not times to failure"
        raise table.error(None, cause, "Give the time at which each specimen failed")
    rising = any(
        own.size > 3
        and np.unique(stress[own]).size > 2
        and np.corrcoef(stress[own], time[own] + 1e-9 * own)[0, 1] > 0.7
        for own in rows_by_key(records.labels or [""] * len(table)).values()
    )
    if not few or rising:
        cause = (
            "Each row was taken as held at its own stress from the start. If these were steps or "
            "ramps, that result is wrong."
        )
        confirm = {"columns": {"stress": name}}
        table.doubt(cause, confirm, *DESCRIBE_CHOICES, remedy=DESCRIBE, column=name)


def _in_kind(records: SpecimenRows, column: Column, unit: Unit | None) -> Column:
    """Recorded stresses as voltages or as fields, whichever the scenario uses."""
    if unit is None or column.unit is None or column.unit.kind == unit.kind:
        return column
    if "thickness" not in records.columns:
        cause = f"the data give a {column.unit.kind}, and the scenario a {unit.kind}"
        raise records.table.error(None, cause, "Use one kind, or add a thickness column")
    factor = records.values("thickness") ** (1 if unit.kind == "voltage" else -1)
    return Column(column.values * factor, column.resolution * factor, unit)


def _under_protocol(
    records: SpecimenRows, protocol: Protocol, unit: Unit | None, index: Array | None = None
) -> tuple[Members, Array, Array]:
    """`index` is each row's group, where the sheet itself has described the protocol."""
    table, blank = records.table, np.full(len(records.table), np.nan)
    if not records.columns.keys() & {"time", "step", "stress"}:
        table.require("time", "time (s)")
    stress = _in_kind(records, records.columns.get("stress", Column(blank, blank, None)), unit)
    times = [records.columns[role] for role in ("time", "step_time") if role in records.columns]
    time_slack = sum((np.nan_to_num(column.resolution) for column in times), np.zeros(len(table)))
    fields = (
        records.failed,
        *(records.values(role) for role in ("time", "step", "step_time")),
        stress.values,
        records.values("since"),
        time_slack + TIME_SLACK * np.nan_to_num(records.values("time")),
        stress.resolution / 2,
    )
    rows = [Row(*values) for values in zip(*(column.tolist() for column in fields), strict=True)]
    times_found, members = np.empty((len(table), 2)), []
    if index is None:
        index = _group_of_rows(records, protocol, stress)
    for k, group in enumerate(protocol.groups):
        own = np.flatnonzero(index == k)
        if records.count[own].sum() != group.specimens:
            found = f"{records.count[own].sum():.0f}"
            table.log.assume(
                f"Group '{group.name}' has {found} specimens in the data, {group.specimens} "
                "in the protocol."
            )
        if not own.size:
            continue
        clock = Clock.covering(group, [rows[row] for row in own], unit)
        for row in own.tolist():
            try:
                times_found[row] = clock.failure_time(rows[row])
            except InputError as error:
                cause, remedy, choices = f"this row {error.cause}", error.remedy, error.choices
                is_about_time = error.cause.endswith(" s")
                has_both = table.has("time") and table.has("stress")
                if protocol.name == DESCRIBED and is_about_time and has_both:
                    remedy += "; or ignore the times, and go by the stress alone"
                    choices += (guess({"ignore": [table.header_of("time")]}),)
                raise table.error(row, cause, remedy, *choices) from None
        members += _by_conditions(records, group, own)
    return members, times_found[:, 0], times_found[:, 1]


def _group_of_rows(records: SpecimenRows, protocol: Protocol, stress: Column) -> Array:
    groups, table = protocol.groups, records.table
    if records.labels is None:
        matches = np.array([_could_belong(records, group, stress) for group in groups])
        if len(groups) > 1 and (matches.sum(axis=0) != 1).any():
            table.require("group", "group")
        return np.asarray(matches.argmax(axis=0))
    index = np.empty(len(table), dtype=int)
    for label, own in rows_by_key(records.labels).items():
        exact = [k for k, group in enumerate(groups) if group.name == label]
        found = exact or [k for k, group in enumerate(groups) if _fold(group.name) == _fold(label)]
        if not found and "group" not in table:
            found = _by_dwell(label, table.found["dwell"][1], groups)
        if len(found) != 1:
            cause = f"group {quoted(label)} is not in protocol '{protocol.name}'"
            raise table.error(own[0], cause, suggest(label, (group.name for group in groups)))
        index[own] = found[0]
    return index


def _by_dwell(label: str, header_unit: str, groups: tuple[Group, ...]) -> list[int]:
    number, text = split_quantity(label) or (np.nan, "")
    unit = find_unit(text or header_unit)
    dwell = number * unit.factor if unit and unit.kind == "time" else np.nan
    profiles = [group.profile for group in groups]
    return [
        k for k, p in enumerate(profiles) if isinstance(p, Staircase) and np.isclose(p.dwell, dwell)
    ]


def _could_belong(records: SpecimenRows, group: Group, stress: Column) -> Array:
    fits = np.ones(len(records.table), dtype=bool)
    if isinstance(group.profile, Constant):
        slack = stress.resolution / 2 + STRESS_SLACK * stress.values
        fits &= ~(np.abs(stress.values - group.profile.level) > slack)
    for name in set(records.conditions) & group.conditions.keys():
        fits &= ~_contradicts(records, group, name)
    for role in records.settings:
        fits &= ~_other_setting(records, group, role)
    return fits


def _other_setting(records: SpecimenRows, group: Group, role: str) -> Array:
    column, due = records.settings[role], settings_of(group).get(role, np.nan)
    return np.asarray(np.abs(column.values - due) > column.resolution / 2 + STRESS_SLACK * due)


def _contradicts(records: SpecimenRows, group: Group, name: str) -> Array:
    column, levels = records.columns[name], group.levels(name)
    slack = TEMPERATURE_SLACK if name == TEMPERATURE else STRESS_SLACK * np.abs(column.values)
    slack = slack + column.resolution / 2
    return np.asarray((column.values < min(levels) - slack) | (column.values > max(levels) + slack))


def _by_conditions(records: SpecimenRows, group: Group, rows: Array) -> Members:
    """Check the conditions that the protocol sets, and split the group by those it does not."""
    for name in set(records.conditions) & group.conditions.keys():
        wrong = np.isin(np.arange(len(records.table)), rows) & _contradicts(records, group, name)
        records.table.refuse(wrong, name, f"is not what the protocol gives group '{group.name}'")
    for role in filter(records.table.__contains__, records.settings):
        wrong = np.isin(np.arange(len(records.table)), rows) & _other_setting(records, group, role)
        records.table.refuse(wrong, role, f"is not what the protocol gives group '{group.name}'")
    extra = [name for name in records.conditions if name not in group.conditions]
    values = np.array([records.values(name)[rows] for name in extra]).reshape(len(extra), rows.size)
    parts, members = rows_by_key([tuple(each) for each in values.T.tolist()]), []
    for key, own in parts.items():
        state = Conditions(others=dict(zip(extra, key, strict=True)))
        name = group.name if len(parts) == 1 else f"{group.name}, {conditions_text(state, None)}"
        conditions: dict[str, float | Segments] = {**group.conditions, **state.others}
        members.append((replace(group, name=name, conditions=conditions), rows[own]))
    return members
