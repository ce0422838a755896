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
from simbench.reading.apply.steps import BY_SCENARIO, STRESS_SLACK
from simbench.reading.notation.quantities import Numbers
from simbench.reading.targets.failure_times import Clock, Row
from simbench.reading.targets.own_protocol import (
    DESCRIBED,
    described_protocol,
    describes_itself,
    settings_of,
)
from simbench.reading.targets.specimens import SpecimenRows
from simbench.reading.targets.time_on_test import ASK_SURVIVOR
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
    # Each column's mode of failure, and "" for a survivor. None unless there are modes to tell
    # apart. A flashover has its mode even where the sample counts it as a survivor.
    modes: Array | None = None


def to_sample(
    records: SpecimenRows,
    protocol: Protocol | None,
    unit: Unit | None,
    request: Request,
    has_at: bool,
) -> Measured:
    """The records under `protocol`; without one, under the sheet's own, or at constant stresses.

    With `has_at`, n and life are reported at `request.at`. Otherwise that is near the data's
    middle.
    """
    if protocol is not None:
        members, time, since = _under_protocol(records, protocol, unit)
    elif describes_itself(records):
        protocol, index, unit, records = described_protocol(records, unit)
        members, time, since = _under_protocol(records, protocol, unit, index)
    else:
        members, time, since, unit = _held_constant(records, unit)
        protocol = Protocol(HELD, (), unit is not None and unit.kind == "field")
    members, materials = _by_material(members, records)
    rows = np.concatenate([group_rows for _, group_rows in members])
    thickness = records.values("thickness")[rows] if "thickness" in records.columns else None
    groups = tuple(
        _sized(group, group_rows, records, protocol.is_field) for group, group_rows in members
    )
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
        median = np.quantile(sample.thicknesses, 0.5, method="lower")
        at = replace(at, thickness=float(format_significant(median)))
    sample = sample.with_request(at=sample.protocol.reference(at))
    return Measured(sample, unit, rows, materials, records.modes_at(rows))


def _by_material(members: Members, records: SpecimenRows) -> tuple[Members, tuple[str, ...]]:
    """Split each group by material. Also returns the material of each new group."""
    if (names := records.materials) is None:
        return members, ()
    materials = list(dict.fromkeys(names))
    if len(materials) > MOST_MATERIALS:
        cause = f"names {len(materials)} materials, and the limit is {MOST_MATERIALS}"
        raise records.table.error(None, cause, "Split the sheet", POOL_CHOICE)
    material_of_row = np.array(names, dtype=object)
    parts, material_of_part = [], []
    for material in materials:
        for group, group_rows in members:
            rows = group_rows[material_of_row[group_rows] == material]
            if rows.size:
                name = f"{material}, {group.name}" if len(materials) > 1 else group.name
                parts.append((replace(group, name=name), rows))
                material_of_part.append(material)
    return parts, tuple(material_of_part)


def _sized(group: Group, rows: Array, records: SpecimenRows, is_field: bool) -> Group:
    """The group with its number of rows and, under a field, its thickness.

    Ma's method takes groups of clearly different thickness as different materials.
    """
    group = replace(group, specimens=rows.size)
    if is_field and "thickness" in records.columns and not group.thickness:
        median = np.median(records.values("thickness")[rows])
        return replace(group, thickness=float(format_significant(median, 2)))
    return group


def _middle(sample: Sample, unit: Unit | None) -> Conditions:
    """Round conditions near the middle of the failures, at which to report the life."""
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
    return {key: np.array(indices) for key, indices in rows.items()}


def _fold(label: str) -> str:
    return "".join(label.casefold().split())


def _held_constant(
    records: SpecimenRows, unit: Unit | None
) -> tuple[Members, Array, Array, Unit | None]:
    """Group the rows by their constant conditions. Returns (members, time, since, unit)."""
    table = records.table
    if table.has("step", "step_time", "dwell"):
        lacking = {"start": Blank("STRESS"), "increment": Blank("STRESS"), "dwell": Blank("TIME")}
        lacking = {role: blank for role, blank in lacking.items() if not table.has(role)}
        cause = "comes from steps, and does not say how they ran"
        remedy = f"Add columns for the staircase's {' and '.join(lacking)}"
        raise table.error(None, cause, remedy, Choice("For one staircase", lacking), BY_SCENARIO)
    if "time" not in records.columns:
        if "stress" not in table or _repeats_levels(records):
            table.require("time", "time (s)")
        cause = "has no times at a constant stress, so it must come from steps or ramps"
        raise table.error(None, cause, DESCRIBE, *DESCRIBE_CHOICES)
    if not records.conditions:
        table.require("stress", "voltage (kV)")
    time = records.values("time")
    stress = np.ones(len(table))
    table.refuse(np.isnan(time), table.time_role, "has no value", ASK_SURVIVOR)
    since = np.where(records.failed, records.values("since"), np.nan)
    table.refuse(since >= time, table.time_role, "is no later than the inspection before it")
    if "stress" in table:
        stress = _in_kind(records, records.columns["stress"], unit).values
        table.refuse(np.isnan(stress), "stress", "has no value", "Fill it in")
        table.refuse(stress == 0, "stress", "must be above zero")
        _doubt_a_rising_stress(records, time, stress)
        unit = unit or records.columns["stress"].unit
    else:
        unit = None
    labels = records.labels or [""] * len(table)
    settings = [stress, *(records.values(name) for name in records.conditions)]
    if unit and unit.kind == "field" and np.unique(records.values("thickness")).size <= 5:
        settings.append(np.nan_to_num(records.values("thickness")))
    keys = list(zip(map(_fold, labels), *(values.tolist() for values in settings), strict=True))
    groups = rows_by_key(keys)
    labels_are_split = len(groups) > len({key[0] for key in groups})
    members = []
    for key, rows in groups.items():
        state = Conditions(key[1], dict(zip(records.conditions, key[2:], strict=False)))
        if len(key) > 2 + len(records.conditions):
            state = replace(state, thickness=key[-1] or None)
        parts = [labels[rows[0]]]
        if labels_are_split or not records.labels:
            parts.append(conditions_text(state, unit, 10))
        name = ", ".join(filter(None, parts))
        members.append((Group(name, rows.size, Constant(key[1]), conditions=state.others), rows))
    return members, time, since, unit


def _repeats_levels(records: SpecimenRows) -> bool:
    return 2 * np.unique(records.values("stress")).size <= len(records.table)


def _doubt_a_rising_stress(records: SpecimenRows, time: Array, stress: Array) -> None:
    """Refuse or doubt rows that look like ramps or steps, and not like constant stresses.

    Held specimens share their levels, and last longer at the lower ones.
    """
    table, name = records.table, records.table["stress"].name
    if table["stress"].meaning.checked or len(table) < 4 or np.ptp(stress) == 0:
        return
    confirm = {"columns": {"stress": table["stress"].key}}
    few_levels = 2 * np.unique(stress).size <= records.count.sum()
    log_rates = np.sort(np.log(stress / time))
    if (
        not few_levels
        and len(table) > 5
        and (np.diff(log_rates) < 0.01).mean() > 0.7
        and np.ptp(log_rates) < 30
        and len(table) < 200
    ):
        cause = f"{quoted(name)} is in proportion to the time, so these are ramps"
        raise table.error(None, cause, DESCRIBE, *DESCRIBE_CHOICES)
    # In a life test the stress is set and the time is found. Here it is the other way round.
    times, stresses = np.unique(time).size, np.unique(stress).size
    is_inspected = table.has("since", "count") or not records.failed.all()
    if 2 * times <= len(table) and stresses > max(times, 4) and not is_inspected:
        cause = "looks like strengths after set times of ageing, and not like times to failure"
        remedy = "Those give no n: `weibull` compares them"
        held = Choice("If each specimen was held at its stress until that time", confirm)
        raise table.error(None, cause, remedy, held)
    rising = any(
        rows.size > 3
        and np.unique(stress[rows]).size > 2
        and np.corrcoef(stress[rows], time[rows] + 1e-9 * rows)[0, 1] > 0.7
        for rows in rows_by_key(records.labels or [""] * len(table)).values()
    )
    if not few_levels or rising:
        cause = (
            "Each row was taken as held at its own stress from the start. If these were steps or "
            "ramps, that result is wrong."
        )
        table.log.doubts.append(
            table.doubt(cause, DESCRIBE_CHOICES, confirm, DESCRIBE, column=name)
        )


def _in_kind(records: SpecimenRows, column: Numbers, unit: Unit | None) -> Numbers:
    """Recorded stresses as voltages or as fields, whichever the scenario uses."""
    if unit is None or column.unit is None or column.unit.kind == unit.kind:
        return column
    if "thickness" not in records.columns:
        cause = f"the data give a {column.unit.kind}, and the scenario a {unit.kind}"
        raise records.table.error(None, cause, "Use one kind, or add a thickness column")
    factor = records.values("thickness") ** (1 if unit.kind == "voltage" else -1)
    return Numbers(column.values * factor, column.resolution * factor, unit)


def _under_protocol(
    records: SpecimenRows, protocol: Protocol, unit: Unit | None, index: Array | None = None
) -> tuple[Members, Array, Array]:
    """Check each row against its group's profile. Returns (members, time, since).

    `index` is each row's group, where the sheet itself has described the protocol.
    """
    table = records.table
    blank = np.full(len(table), np.nan)
    if not records.columns.keys() & {"time", "step", "stress"}:
        table.require("time", "time (s)")
    stress = _in_kind(records, records.columns.get("stress", Numbers(blank, blank, None)), unit)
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
    time_and_since = np.empty((len(table), 2))
    members = []
    if index is None:
        index = _group_of_rows(records, protocol, stress)
    for k, group in enumerate(protocol.groups):
        group_rows = np.flatnonzero(index == k)
        if records.count[group_rows].sum() != group.specimens:
            counted = f"{records.count[group_rows].sum():.0f}"
            table.log.assume(
                f"Group '{group.name}' has {counted} specimens in the data, {group.specimens} "
                "in the protocol."
            )
        if not group_rows.size:
            continue
        clock = Clock.covering(group, [rows[row] for row in group_rows], unit)
        for row in group_rows.tolist():
            try:
                time_and_since[row] = clock.failure_time(rows[row])
            except InputError as error:
                cause, remedy, choices = f"this row {error.cause}", error.remedy, error.choices
                is_about_time = error.cause.endswith(" s")
                has_both = table.has("time") and table.has("stress")
                if protocol.name == DESCRIBED and is_about_time and has_both:
                    choices += (
                        Choice("To go by the stress alone", {"ignore": [table["time"].key]}),
                    )
                raise table.error(row, cause, remedy, *choices) from None
        members += _by_conditions(records, group, group_rows)
    return members, time_and_since[:, 0], time_and_since[:, 1]


def _group_of_rows(records: SpecimenRows, protocol: Protocol, stress: Numbers) -> Array:
    """The index of each row's group: by its name, or else as the only one that it suits."""
    groups, table = protocol.groups, records.table
    if records.labels is None:
        matches = np.array([_could_belong(records, group, stress) for group in groups])
        if len(groups) > 1 and (matches.sum(axis=0) != 1).any():
            table.require("group", "group")
        return np.asarray(matches.argmax(axis=0))
    index = np.empty(len(table), dtype=int)
    for label, rows in rows_by_key(records.labels).items():
        exact = [k for k, group in enumerate(groups) if group.name == label]
        matching = exact or [
            k for k, group in enumerate(groups) if _fold(group.name) == _fold(label)
        ]
        if not matching and "group" not in table:
            matching = _by_dwell(label, table["dwell"].meaning.unit, groups)
        if len(matching) != 1:
            cause = f"group {quoted(label)} is not in protocol '{protocol.name}'"
            raise table.error(rows[0], cause, suggest(label, (group.name for group in groups)))
        index[rows] = matching[0]
    return index


def _by_dwell(label: str, header_unit: str, groups: tuple[Group, ...]) -> list[int]:
    """The indices of the staircases whose dwell a label such as `20 min` names."""
    number, text = split_quantity(label) or (np.nan, "")
    unit = find_unit(text or header_unit)
    dwell = number * unit.factor if unit and unit.kind == "time" else np.nan
    profiles = [group.profile for group in groups]
    return [
        k for k, p in enumerate(profiles) if isinstance(p, Staircase) and np.isclose(p.dwell, dwell)
    ]


def _could_belong(records: SpecimenRows, group: Group, stress: Numbers) -> Array:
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
    """For each row, whether this setting differs from the group's."""
    column, due = records.settings[role], settings_of(group).get(role, np.nan)
    return np.asarray(np.abs(column.values - due) > column.resolution / 2 + STRESS_SLACK * due)


def _contradicts(records: SpecimenRows, group: Group, name: str) -> Array:
    """For each row, whether this condition lies outside the group's levels."""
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
    parts = rows_by_key(list(map(tuple, values.T.tolist())))
    members = []
    for key, part in parts.items():
        state = Conditions(others=dict(zip(extra, key, strict=True)))
        name = group.name if len(parts) == 1 else f"{group.name}, {conditions_text(state, None)}"
        conditions: dict[str, float | Segments] = {**group.conditions, **state.others}
        members.append((replace(group, name=name, conditions=conditions), rows[part]))
    return members
