"""A life test's sheet as a row for each specimen, with each column checked on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading import by_cells, clock_roles, counts, settings
from simbench.reading.apply.table import Column, DataTable
from simbench.reading.leftovers.columns import doubt_leftovers
from simbench.reading.materials import material_names, names_in, settle_material
from simbench.reading.notation.headers import Role, Sign
from simbench.reading.options import TableOptions, line_set
from simbench.reading.outcome_counts import split_outcome_counts
from simbench.reading.roles import ROLES
from simbench.reading.sheet import Sheet
from simbench.reading.targets import time_on_test
from simbench.reading.targets.outcomes import Marks, find_by_cells, read_outcomes
from simbench.reading.targets.unfinished import doubt_given_up, set_aside_awaited, settle_give_up
from simbench.reading.wide import make_long

MAX_ROWS = 100_000
MAX_SPECIMENS = 1_000_000
ALL_FAILED = "No column says who survived, so every specimen counts as failed."


@dataclass(frozen=True)
class SpecimenRows:
    table: DataTable
    columns: dict[str, Column]
    settings: dict[str, Column]  # of the profile
    failed: Array
    count: Array
    labels: list[str] | None
    materials: list[str] | None
    conditions: list[str]  # the columns that hold a temperature or a named stress
    named_units: dict[str, str]

    def values(self, role: str) -> Array:
        """NaN where the cell, or the whole column, is missing."""
        return (
            self.columns[role].values if role in self.columns else np.full(self.failed.size, np.nan)
        )

    def close_log(self, labels: Mapping[str, str]) -> None:
        """`labels` are the units of the named stresses."""
        table, read = self.table, self.columns | self.settings
        written = {
            role: text for role, (_, text) in table.places.items() if table.roles[role].kinds
        }
        units = {role: column.unit.symbol for role, column in read.items() if column.unit}
        table.close_log({**written, **units, **labels})


def read_specimens(
    sheet: Sheet, options: TableOptions, named: Mapping[str, str | None], planned: bool
) -> SpecimenRows:
    """Read a life test's sheet.

    `named` has the unit of each named stress, or None. `planned` says that a scenario gives the
    protocol.
    """
    roles = {name: Role(name, ("label",)) for name in named}
    if "frequency" in named:  # still any header in Hz
        roles["frequency"] = replace(ROLES["frequency"], names="frequency", kinds=("label",))
    roles |= {name: role for name, role in ROLES.items() if name not in named}
    return specimen_rows(sheet.table(roles, options, make_long), named, planned)


def specimen_rows(table: DataTable, named: Mapping[str, str | None], planned: bool) -> SpecimenRows:
    is_run_sheet = table.has("give_up")
    settle_give_up(table)
    set_aside_awaited(table, is_run_sheet)
    _settle_roles(table, named, planned)
    named_units = {k: settings.label_named_stress(table, k, named[k]) for k in named if k in table}
    conditions = [name for name in (TEMPERATURE, *named) if name in table]
    profile = [role for role in settings.PROFILE_ROLES if table.has(role)]
    settings.fill_down(table, profile)
    if not planned and not profile:  # then the stress is a setting, and no result
        settings.fill_down(table, ["stress"])
    for role in (*conditions, "thickness", "frequency"):
        settings.fill_down(table, [role])
    marks = Marks.taken_from(table)
    thickness = settings.thickness_from_field(table)
    find_by_cells(table)
    # Several columns of outcomes, or of pauses, are read together and are no rivals.
    combined = {role: table.rivals.pop(role, []) for role in ("failed", "survived", "pause")}
    table.rivals.pop("material", None)  # the first is read, and the others are a doubt if they vary
    table.refuse_rivals()
    table.rivals |= combined
    columns = _columns(table, conditions)
    if thickness:
        columns["thickness"] = thickness
    time = time_on_test.read_time(table)
    blank = np.full(len(table), np.nan)
    times = time.values if time else blank
    if not time and "stress" in columns:  # under a ramp, the stress ranks the lives as well
        times = columns["stress"].values
    outcomes = read_outcomes(table, marks, times)
    if time or table.has("since"):
        time, since, outcomes = time_on_test.with_inspections(
            table, time or Column(blank, blank, None), outcomes, marks
        )
        columns |= {"time": time, "since": Column(since, blank, time.unit)}
    failed = (outcomes != "survived") & ~np.isin(
        table.lines, list(line_set(table.options.survived))
    )
    if not table.has_outcomes and failed.all():
        table.log.assume(ALL_FAILED)
    if time and table.has("give_up") and not table.has_outcomes:
        doubt_given_up(table, failed, time.values)
    _check_ranges(table, columns, named)
    doubt_leftovers(table, failed, times if time else blank)
    count = columns["count"].values if "count" in columns else np.ones(len(table))
    profile_columns = {
        role: _setting(table, role) for role in profile if role != "dwell" or len(profile) > 1
    }
    names = _labels(table), material_names(table)
    rows = SpecimenRows(
        table, columns, profile_columns, failed, count, *names, conditions, named_units
    )
    return _one_row_a_specimen(rows)


def _settle_roles(table: DataTable, named: Mapping[str, str | None], planned: bool) -> None:
    """Correct and complete the headers' roles from the cells. The order of these rules matters."""
    clock_roles.join_dates_and_clocks(table)
    split_outcome_counts(table)
    if planned and (settings_given := table.options.shared.keys() - {"frequency"}):
        cause, remedy = "cannot go with a scenario's protocol", "Leave out one of them"
        raise InputError(cause, remedy, table.file, table.header_line, option=min(settings_given))
    settings.add_shared_columns(table)
    by_cells.find_start(table)
    by_cells.find_settings(table)
    settings.settle_profile_roles(table)
    counts.settle_counts(table)
    settings.settle_thickness(table)
    clock_roles.settle_clock_roles(table)
    counts.find_counts(table)
    settle_material(table)
    for role in list(table.places):
        if role in named or table.signs[role] == Sign.given:
            continue
        unneeded = role == "frequency" and (table.has("time") or not table.has("cycles"))
        if unneeded or (not any(table.texts(role)) and role not in ("time", "stress")):
            table.drop(role)


def _columns(table: DataTable, conditions: list[str]) -> dict[str, Column]:
    optional = filter(table.has, ("stress", "step", "step_time", "pea", "give_up"))
    columns = {role: table.column(role, blanks=True) for role in optional}
    for role in (*conditions, *filter(table.has, ("thickness", "count"))):
        columns[role] = table.column(role)
    if "stress" in columns:
        columns["stress"] = settings.magnitudes(table, "stress", columns["stress"])
    return columns


def _setting(table: DataTable, role: str) -> Column:
    table.cells[table.index_of(role)] = [
        "" if cell.lower() in ("constant", "const", "hold", "held") else cell
        for cell in table.texts(role)
    ]
    column = table.column(role, blanks=True)
    return settings.magnitudes(table, role, column) if role not in ("dwell", "factor") else column


def _check_ranges(
    table: DataTable, columns: dict[str, Column], named: Mapping[str, str | None]
) -> None:
    for role in [role for role in columns if role in table and role not in named]:
        values = columns[role].values
        remedy = "Correct it"
        if role == "time":
            remedy += ". If that marks a survivor, write it like >1000"
        table.refuse(values < 0, role, "is negative", remedy)
        if role in ("time", "step", "thickness", "pea", TEMPERATURE):
            table.refuse(values == 0, role, "must be above zero", "Give a value, however rough")
        if role in ("step", "count"):
            table.refuse(values % 1 > 0, role, "is not a whole number")
        table.refuse(values > (MAX_SPECIMENS if role == "count" else 1e15), role, "is too large")
    if "count" in columns and columns["count"].values.sum() > MAX_SPECIMENS:
        raise table.error(
            None, f"counts more than the limit of {MAX_SPECIMENS:,} specimens", "Use fewer"
        )


def _labels(table: DataTable) -> list[str] | None:
    """The name of each row's group. A dwell with no other setting serves, as in Liu's tables."""
    if "group" in table:
        return names_in(table, "group")
    if table.has("dwell") and not (table.has("increment") or table.has("factor")):
        return names_in(table, "dwell")
    return None


def _one_row_a_specimen(rows: SpecimenRows) -> SpecimenRows:
    """Drop rows that count nobody, and add up the spells of a specimen whose test was paused."""
    table, time = rows.table, rows.values("time").copy()
    gone = rows.count == 0
    for row in np.flatnonzero(gone):
        table.log.put_aside("a count of zero", table.lines[row], table.row(int(row)))
    spells = _spells(rows)
    for specimen in spells:  # its last row stands for them all
        time[specimen[-1]] = time[specimen].sum()
        gone[specimen[:-1]] = True
    if spells:
        table.log.assume(
            f"Rows with one {quoted(table.header_of('specimen'))} are "
            "spells of one test, and their times are added."
        )
    if not gone.any():
        return rows
    if gone.all():
        raise table.error(None, "counts no specimen", "Fill in the counts")
    kept = np.flatnonzero(~gone)
    table.keep_rows(kept.tolist())

    def taken(columns: dict[str, Column]) -> dict[str, Column]:
        return {
            role: Column((time if role == "time" else c.values)[kept], c.resolution[kept], c.unit)
            for role, c in columns.items()
        }

    return replace(
        rows,
        columns=taken(rows.columns),
        settings=taken(rows.settings),
        failed=rows.failed[kept],
        count=rows.count[kept],
        labels=[rows.labels[row] for row in kept] if rows.labels else None,
        materials=[rows.materials[row] for row in kept] if rows.materials else None,
    )


def _spells(rows: SpecimenRows) -> list[list[int]]:
    """The rows of each specimen whose test was paused, and so has a row for each spell on test.

    Such an ID survives every spell but perhaps the last. Other repeated IDs may be a doubt.
    """
    table = rows.table
    if (
        "specimen" not in table
        or table.signs["specimen"] == Sign.given
        or len(set(table.texts("specimen"))) == len(table)
    ):
        return []
    by_id: dict[tuple[str, str], list[int]] = {}
    for row, name in enumerate(table.texts("specimen")):
        by_id.setdefault((name, rows.materials[row] if rows.materials else ""), []).append(row)
    repeated = [spells for (name, _), spells in by_id.items() if name and len(spells) > 1]
    if not repeated or "count" in table:
        return []
    stress, header = rows.values("stress"), table.header_of("specimen")
    conditions = np.nan_to_num([stress, *map(rows.values, rows.conditions)])
    steady = not any(np.ptp(conditions[:, spells], axis=1).any() for spells in repeated)
    lines = [table.lines[row] for spells in repeated for row in spells]
    if any(rows.failed[spells[:-1]].any() for spells in repeated):
        if steady and table.has("ended") and len(by_id) > np.unique(stress).size:
            cause = f"Several rows share one {quoted(header)}, and each counts as a specimen."
            remedy = "If they are spells of one test, add a `failed` column with 0 for a pause"
            table.doubt_column(cause, header, remedy=remedy, lines=lines)
        return []
    if steady and table.has("ended"):
        return repeated
    cause = (
        f"{quoted(header)} follows one specimen over several rows, "
        "and each row counts as a specimen of its own."
    )
    remedy = "Give each specimen one row, and describe any steps by start, increment and dwell"
    table.doubt_column(cause, header, remedy=remedy, lines=lines)
    return []
