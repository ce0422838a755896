"""A life test's sheet as a row for each specimen, with each column checked on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading import by_cells, clock_roles, counts, settings, time_on_test
from simbench.reading.headers import Role, Sign
from simbench.reading.leftovers import doubt_leftovers
from simbench.reading.materials import material_names, names_in, settle_material
from simbench.reading.options import TableOptions, line_set
from simbench.reading.outcome_counts import split_outcome_counts
from simbench.reading.outcomes import Marks, find_by_cells, read_outcomes
from simbench.reading.roles import ROLES
from simbench.reading.sheet import Sheet
from simbench.reading.table import Column, DataTable
from simbench.reading.unfinished import doubt_given_up, set_aside_awaited, settle_give_up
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
        written = {role: text for role, (_, text) in table.found.items() if table.roles[role].kinds}
        units = {role: column.unit.symbol for role, column in read.items() if column.unit}
        table.close_log({**written, **units, **labels})


def read_specimens(
    sheet: Sheet, options: TableOptions, named: Mapping[str, str | None], planned: bool
) -> SpecimenRows:
    """`named` has each named stress's unit, if known. `planned`: a scenario has the protocol."""
    roles = {name: Role(name, ("label",)) for name in named}
    if "frequency" in named:  # still any header in Hz
        roles["frequency"] = replace(ROLES["frequency"], names="frequency", kinds=("label",))
    roles |= {role: own for role, own in ROLES.items() if role not in named}
    return specimen_rows(sheet.table(roles, options, make_long), named, planned)


def specimen_rows(table: DataTable, named: Mapping[str, str | None], planned: bool) -> SpecimenRows:
    is_run_sheet = table.has("give_up")
    settle_give_up(table)
    set_aside_awaited(table, is_run_sheet)
    _settle_roles(table, named, planned)
    named_units = {k: settings.label_named_stress(table, k, named[k]) for k in named if k in table}
    conditions = [name for name in (TEMPERATURE, *named) if name in table]
    profile = [role for role in settings.PROFILE_ROLES if table.has(role)]
    held = ["stress"] * (not planned and not profile)
    for roles_together in (
        profile,
        *([role] for role in (*held, *conditions, "thickness", "frequency")),
    ):
        settings.fill_down(table, roles_together)
    marks = Marks.taken_from(table)
    thickness = settings.thickness_from_field(table)
    find_by_cells(table)
    combined = {role: table.rivals.pop(role, []) for role in ("failed", "survived", "pause")}
    table.rivals.pop("material", None)  # the first is read, and the others are a doubt if they vary
    table.refuse_rivals()
    table.rivals |= combined
    columns = _columns(table, conditions) | ({"thickness": thickness} if thickness else {})
    time = time_on_test.read_time(table)
    blank = np.full(len(table), np.nan)
    order = time.values if time else columns["stress"].values if "stress" in columns else blank
    said = read_outcomes(table, marks, order)
    if time or table.has("since"):
        time, since, said = time_on_test.with_inspections(
            table, time or Column(blank, blank, None), said, marks
        )
        columns |= {"time": time, "since": Column(since, blank, time.unit)}
    failed = (said != "survived") & ~np.isin(table.lines, list(line_set(table.options.survived)))
    stated = bool({"failed", "survived"} & table.found.keys())
    if not stated and failed.all():
        table.log.assume(ALL_FAILED)
    if time and table.has("give_up") and not stated:
        doubt_given_up(table, failed, time.values)
    _check_ranges(table, columns, named)
    doubt_leftovers(table, failed, order if time else blank, stated)
    count = columns["count"].values if "count" in columns else np.ones(len(table))
    described = {
        role: _setting(table, role) for role in profile if role != "dwell" or len(profile) > 1
    }
    names = _labels(table), material_names(table)
    rows = SpecimenRows(table, columns, described, failed, count, *names, conditions, named_units)
    return _one_row_a_specimen(rows)


def _settle_roles(table: DataTable, named: Mapping[str, str | None], planned: bool) -> None:
    """Look at the cells as well as the headers."""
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
    for role in [
        role for role in table.found if role not in named and table.signs[role] < Sign.flag
    ]:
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
    table.cells[table.found[role][0]] = [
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
        remedy = "Correct it" + ". If that marks a survivor, write it like >1000" * (role == "time")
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
    """Each row's group."""
    by_dwell = table.has("dwell") and not (table.has("increment") or table.has("factor"))
    role = "group" if "group" in table else "dwell" if by_dwell else None
    return names_in(table, role) if role else None


def _one_row_a_specimen(rows: SpecimenRows) -> SpecimenRows:
    """Drop rows that count nobody, and add up the spells of a specimen whose test was paused."""
    table, time = rows.table, rows.values("time").copy()
    gone = rows.count == 0
    for row in np.flatnonzero(gone):
        table.log.put_aside("a count of zero", table.lines[row], table.row(int(row)))
    spells = _spells(rows)
    for own in spells:
        time[own[-1]], gone[own[:-1]] = time[own].sum(), True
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

    labels, materials = (
        own and [own[row] for row in kept] for own in (rows.labels, rows.materials)
    )
    return SpecimenRows(
        table,
        taken(rows.columns),
        taken(rows.settings),
        rows.failed[kept],
        rows.count[kept],
        labels,
        materials,
        rows.conditions,
        rows.named_units,
    )


def _spells(rows: SpecimenRows) -> list[list[int]]:
    """The rows of each specimen whose test was paused, and so has a row for each spell on test.

    Such an ID survives every spell but perhaps the last. Other repeated IDs may be a doubt.
    """
    table = rows.table
    if (
        "specimen" not in table
        or table.signs["specimen"] == Sign.flag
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
