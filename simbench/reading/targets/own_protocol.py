"""The protocol that a sheet describes in its own columns: ramps, rises and holds, staircases."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.model.profiles import Constant, Ramp, Staircase
from simbench.model.protocol import TEMPERATURE, Group, Protocol
from simbench.reading.apply.arrange import PROFILE_ROLES
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.targets.specimens import SpecimenRows
from simbench.scenario.describe import group_text
from simbench.units import STRESS, Unit, celsius, format_significant, in_unit, parse_unit

DESCRIBED = "described"
MOST_PROFILES = 2000
HELD_AFTER = 3.0  # a specimen that lasts this many times its rise was held


def describes_itself(rows: SpecimenRows) -> bool:
    return any(role in rows.settings for role in PROFILE_ROLES if role != "dwell")


def described_protocol(
    rows: SpecimenRows, unit: Unit | None
) -> tuple[Protocol, Array, Unit, SpecimenRows]:
    """The protocol, each row's group in it, the unit of stress, and the rows to read under it."""
    table = rows.table
    units = [
        stress_unit_of(c.unit) for role, c in rows.settings.items() if c.unit and role != "dwell"
    ]
    if not units or len({stress_unit.kind for stress_unit in (*units, unit or units[0])}) > 1:
        cause = (
            "the profile's settings mix voltages and fields"
            if units
            else "the profile has no stress"
        )
        raise table.error(None, cause, "Give them all as voltages, or all as fields")
    unit = unit or units[0]
    rows = _with_rise_added(_with_levels(rows, unit))
    blank = np.full(len(table), np.nan)
    settings = np.nan_to_num(  # -1 for a blank, since NaN cannot be a key
        [rows.settings[r].values if r in rows.settings else blank for r in PROFILE_ROLES], nan=-1
    )
    labels = rows.labels if "group" in table and rows.labels else [""] * len(table)
    keys = list(zip(labels, *settings.tolist(), strict=True))
    position = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    if len(position) > MOST_PROFILES:
        raise table.error(
            None,
            f"has more profiles than the limit of {MOST_PROFILES:,}",
            "Give the nominal settings",
        )
    index = np.array([position[key] for key in keys])
    labels_are_split = len(position) > len(set(labels))
    groups = []
    for (label, *values), k in position.items():
        given = given_settings(dict(zip(PROFILE_ROLES, values, strict=True)))
        first_line = table.place(int((index == k).argmax()))[1]
        group = described_group(given, table.file, first_line, table.options)
        name = label or _name(group, unit)
        if label and labels_are_split:
            name = f"{label}, {_name(group, unit)}"
        groups.append(replace(group, name=name, specimens=int(rows.count[index == k].sum())))
    state_clock(table.log, groups)
    return Protocol(DESCRIBED, tuple(groups), unit.kind == "field"), index, unit, rows


def given_settings(values: Mapping[str, float]) -> dict[str, float]:
    """A row's settings without its blanks. A zero counts as a blank, except for the start."""
    return {
        role: value for role, value in values.items() if value > 0 or (role, value) == ("start", 0)
    }


def stress_unit_of(unit: Unit) -> Unit:
    """The unit of stress in a setting's unit: kV for both kV and kV/s."""
    return (
        parse_unit(unit.symbol.rpartition("/")[0], *STRESS) if unit.kind.endswith("rate") else unit
    )


def _with_levels(rows: SpecimenRows, unit: Unit) -> SpecimenRows:
    """Move a stress to the setting `level`, in rows that have no rate or outlast their ramp."""
    stress = rows.columns.get("stress")
    if (
        not stress
        or not stress.unit
        or stress.unit.kind != unit.kind
        or rows.settings.keys() - {"rate"}
    ):
        return rows
    rate = np.nan_to_num(rows.settings["rate"].values)
    few = 3 * np.unique(stress.values).size <= stress.values.size  # breakdown voltages are many
    held = rows.values("time") * rate > (1.2 if few else HELD_AFTER) * stress.values
    level = np.where(
        (rate == 0) | np.isin(stress.values, stress.values[held]), stress.values, np.nan
    )
    if np.isnan(level).all():
        return rows
    rows.table.log.assume(
        f"{quoted(rows.table['stress'].name)} is a level that was "
        "held, where the time is too long for a ramp."
    )
    reached = replace(stress, values=np.where(np.isnan(level), stress.values, np.nan))
    return replace(
        rows,
        columns=rows.columns | {"stress": reached},
        settings=rows.settings | {"level": replace(stress, values=level)},
    )


def _with_rise_added(rows: SpecimenRows) -> SpecimenRows:
    """Add the rise to a time that is headed as counting from its end, like `time on hold`."""
    table = rows.table
    if rows.settings.keys() != {"rate", "level"} or not table.has("time"):
        return rows
    if not table["time"].meaning.after_rise:
        return rows
    rise = np.nan_to_num(rows.settings["level"].values / rows.settings["rate"].values, posinf=0)
    table.log.assume(f"The rise is added to {quoted(table['time'].name)}.")
    later = {
        role: replace(c, values=c.values + rise)
        for role, c in rows.columns.items()
        if role in ("time", "since")
    }
    return replace(rows, columns=rows.columns | later)


def described_group(
    given: Mapping[str, float], file: object, line: int, options: TableOptions | None = None
) -> Group:
    """The group that one line's settings describe. `options` tell which choices to offer."""
    rate, rise = given.get("rate"), given.get("rise")
    error = partial(InputError, file=file, line=line)
    if given.keys() & {"increment", "factor", "dwell"}:
        lacking = [role for role in ("start", "dwell") if role not in given]
        if not given.keys() & {"increment", "factor"}:
            lacking.append("increment")
        if lacking:
            cause = f"this staircase has no {' and no '.join(lacking)}"
            blanks = {role: Blank("TIME" if role == "dwell" else "STRESS") for role in lacking}
            for_all = Choice("For the same in all rows", blanks, is_template=True)
            choices = [for_all] if options and options.offers(for_all) else []
            remedy = "Add a column for each" if len(lacking) > 1 else "Add a column for it"
            raise error(cause, remedy, choices=choices)
        if "level" in given or {"increment", "factor"} <= given.keys():
            raise error("this staircase has two of level, increment and factor", "Keep one")
        if "factor" in given and not (1.0001 <= given["factor"] <= 100 and given["start"]):
            cause = "this factor never raises the stress as a staircase does"
            raise error(cause, "Write it like 1.1, from a start above zero")
        climb = given.get("increment", 0.0), given.get("factor", 1.0)
        return Group("", 0, Staircase(given["start"], given["dwell"], *climb, rate), rise)
    if "level" in given:
        if given.get("start"):
            describe = Choice("To describe one that does not", {"scenario": Blank("FILE")})
            raise error("a rise to a level starts from zero", choices=[describe])
        return Group("", 0, Constant(given["level"]), rate or rise)
    if rate is None:
        raise error("this row has no rate, level or staircase", "Fill in how it was tested")
    return Group("", 0, Ramp(given.get("start", 0.0), rate), rise)


def _name(group: Group, unit: Unit) -> str:
    rate = group.rise or (group.profile.rate if isinstance(group.profile, Staircase) else None)
    return group_text(group, unit) + (f", at {in_unit(rate, unit)}/s" if rate else "")


def state_clock(log: ReadingLog, groups: list[Group]) -> None:
    """Tell the user from which moment the times are taken to count."""
    for group in groups:
        if isinstance(group.profile, Staircase):
            rises = "rises at its rate" if group.profile.rate else "jumps"
            start = "the rise from zero" if group.rise else "the first step"
            log.assume(
                f"A staircase {rises} between steps, and its time counts from the start of {start}."
            )
        elif group.rise:
            log.assume("A held specimen's time counts from the start of its rise.")


def settings_of(group: Group) -> dict[str, float]:
    """A group's profile by these columns' roles, in SI units. Segments have none."""
    profile, settings = group.profile, {}
    if isinstance(profile, Constant):
        settings["level"] = profile.level
        if group.rise:
            settings["rate"] = group.rise
    elif isinstance(profile, Ramp):
        settings["rate"] = profile.rate
        if profile.start:
            settings["start"] = profile.start
    elif isinstance(profile, Staircase):
        settings["start"] = profile.start
        if profile.increment:
            settings["increment"] = profile.increment
        else:
            settings["factor"] = profile.factor
        settings["dwell"] = profile.dwell
        if profile.rate:
            settings["rate"] = profile.rate
    if group.rise and settings.get("start"):
        settings["rise"] = group.rise
    return settings


def setting_cells(group: Group, unit: Unit | None) -> dict[str, str]:
    """The columns, by header, with which a sheet describes this group."""
    cells = {}
    if unit:
        for role, value in settings_of(group).items():
            header, factor = _setting_header(role, unit)
            cells[header] = format_significant(value / factor, 10)
    if isinstance(kelvin := group.conditions.get(TEMPERATURE), float):
        cells["temperature (degC)"] = celsius(kelvin).split()[0]
    return cells


def _setting_header(role: str, unit: Unit) -> tuple[str, float]:
    """A setting's header, and the size of its unit."""
    if role == "factor":
        return "factor", 1
    if role == "dwell":
        return "dwell (s)", 1
    name = "first rise" if role == "rise" else role
    symbol = f"{unit.symbol}/s" if role in ("rate", "rise") else unit.symbol
    return f"{name} ({symbol})", unit.factor
