"""A life test's table as a row for each specimen, with each column checked on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.files import from_text
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.arrange import PROFILE_ROLES
from simbench.reading.apply.column import Column
from simbench.reading.apply.counts import split_counts
from simbench.reading.apply.outcomes import doubt_a_reversed_coding, read_outcomes, without_marks
from simbench.reading.apply.steps import fold_steps, rows_by_specimen, with_last_step
from simbench.reading.apply.table import Table
from simbench.reading.leftovers import rows as row_doubts
from simbench.reading.leftovers.columns import doubt_columns
from simbench.reading.leftovers.notes import doubt_notes
from simbench.reading.log import ALL_FAILED
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.headers import readings_of
from simbench.reading.notation.quantities import Numbers
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets import time_on_test
from simbench.reading.targets.modes import read_modes, with_outcomes_of_modes
from simbench.reading.targets.named_stresses import with_labels
from simbench.reading.targets.unfinished import (
    doubt_given_up,
    doubt_running_breakdowns,
    without_awaited,
)
from simbench.reading.vocabulary import cells_for

MAX_ROWS = 100_000
MAX_SPECIMENS = 1_000_000


@dataclass(frozen=True)
class SpecimenRows:
    table: Table
    columns: dict[str, Numbers]
    settings: dict[str, Numbers]  # of the profile
    failed: Array
    count: Array
    labels: list[str] | None
    materials: list[str] | None
    conditions: list[str]  # the columns that hold a temperature or a named stress
    named_units: dict[str, str]
    modes: list[str] | None = None  # of failure, as `read_modes` gives them

    def values(self, role: str) -> Array:
        """NaN where the cell, or the whole column, is missing."""
        if role not in self.columns:
            return np.full(self.failed.size, np.nan)
        return self.columns[role].values

    def modes_at(self, rows: Array) -> Array | None:
        return None if self.modes is None else np.array(self.modes, dtype=object)[rows]

    def close_log(self, labels: Mapping[str, str]) -> None:
        """`labels` are the units of the named stresses."""
        read = self.columns | self.settings
        units = {role: numbers.unit.symbol for role, numbers in read.items() if numbers.unit}
        self.table.close_log({**units, **labels})


def read_specimens(
    sheet: Sheet, options: TableOptions, named: Mapping[str, str | None], planned: bool
) -> SpecimenRows:
    """`named` has the unit of each named stress, or None. `planned` says that a scenario gives
    the protocol."""
    return specimen_rows(
        sheet.table("specimens", replace(options, has_protocol=planned), named), named
    )


def specimen_rows(
    table: Table, named: Mapping[str, str | None], are_strengths: bool = False
) -> SpecimenRows:
    table = _without_empty_columns(without_awaited(table))
    table, named_units = with_labels(split_counts(fold_steps(table)), named)
    if table.has("since") and not table.has("step", "ended"):
        table.require("time", "found failed (h)")
    table.refuse_rivals()
    written = table
    table, marks = without_marks(time_on_test.without_words(table))
    conditions = [name for name in (TEMPERATURE, *named) if name in table]
    columns = _columns(table, conditions)
    time = time_on_test.read_time(table)
    outcomes = with_outcomes_of_modes(table, read_outcomes(table, marks))
    stepped = table if are_strengths else with_last_step(table, outcomes == "survived")
    if stepped is not table:
        table, columns = stepped, _columns(stepped, conditions)
    blank = np.full(len(table), np.nan)
    # Under a ramp, the stress ranks the lives as well.
    times = (time or columns.get("stress") or Numbers(blank, blank, None)).values
    doubt_a_reversed_coding(table, times)
    if time or table.has("since"):
        time, since, outcomes = time_on_test.with_inspections(
            table, time or Numbers(blank, blank, None), outcomes, marks
        )
        columns |= {"time": time, "since": Numbers(since, blank, time.unit)}
    failed = outcomes != "survived"
    if not table.has_outcomes and failed.all():
        table.log.assume(ALL_FAILED)
    if time and table.has("give_up") and not table.has_outcomes:
        doubt_given_up(table, failed, time.values)
    _check_ranges(table, columns, named)
    profile = list(filter(table.has, PROFILE_ROLES))
    settings = {role: _setting(table, role) for role in profile if profile != ["dwell"]}
    _doubt_the_rest(written, failed, [*columns.values(), *settings.values()], time, are_strengths)
    count = columns["count"].values if "count" in columns else np.broadcast_to(1.0, len(table))
    labels, materials = _labels(table), _materials(table)
    rows = SpecimenRows(
        table, columns, settings, failed, count, labels, materials, conditions, named_units
    )
    rows = _one_row_a_specimen(rows)
    return replace(rows, modes=read_modes(rows.table, rows.failed))


def _without_empty_columns(table: Table) -> Table:
    """A column keeps its role in the layout, for the day when it is filled."""
    empty = [
        column.meant(role="")
        for column in table.columns
        if table.has(column.role) and not (column.meaning.checked or any(column.cells))
        if column.role not in ("time", "stress")
    ]
    return table.with_columns(*empty)


def _columns(table: Table, conditions: list[str]) -> dict[str, Numbers]:
    optional = filter(table.has, ("stress", "step", "step_time", "pea", "give_up"))
    columns = {role: table.numbers(role, blanks=True) for role in optional}
    for role in (*conditions, *filter(table.has, ("thickness", "count"))):
        columns[role] = table.numbers(role)
    if "stress" in columns:
        columns["stress"] = _magnitudes(table, "stress", columns["stress"])
        if table.has("field") and not table.has("thickness"):
            columns |= _thickness_from_field(table, columns["stress"])
    return columns


def _thickness_from_field(table: Table, voltage: Numbers) -> dict[str, Numbers]:
    """The voltage over the field, if that varies by more than their rounding."""
    field = table.numbers("field", blanks=True)
    with np.errstate(all="ignore"):
        thickness = np.abs(voltage.values / field.values)
        slack = voltage.resolution / voltage.values + field.resolution / np.abs(field.values)
    if not (np.isfinite(thickness).all() and thickness.all()):
        return {}
    if (np.abs(thickness / np.median(thickness) - 1) <= slack / 2).all():
        return {}
    table.log.assume("Each specimen's thickness is its voltage over its field.")
    return {"thickness": Numbers(thickness, thickness * slack, None)}


def _setting(table: Table, role: str) -> Numbers:
    column = table[role]
    if words := {cell for cell in column.cells.distinct if cell.lower() in cells_for("constant")}:
        table = table.with_columns(column.with_cells("" if c in words else c for c in column.cells))
    numbers = table.numbers(role, blanks=True)
    return numbers if role in ("dwell", "factor") else _magnitudes(table, role, numbers)


def _magnitudes(table: Table, role: str, numbers: Numbers) -> Numbers:
    """The values without their signs. A sheet with both polarities is a doubt."""
    negative, positive, column = numbers.values < 0, numbers.values > 0, table[role]
    if not negative.any():
        return numbers
    if positive.any():
        is_odd = negative & (-numbers.values > 3 * np.nanmax(numbers.values))
        table.refuse(is_odd, role, "is no stress of this test", "Fill in the stress")
        minus, plus = (table.lines_of(np.flatnonzero(rows)) for rows in (negative, positive))
        choices = [
            Choice("From the negative rows alone", {"skip": plus.option}),
            Choice("From the positive rows alone", {"skip": minus.option}),
        ]
        cause = f"{quoted(column.name)} has both polarities, and they are fitted together."
        confirm, remedy = {"columns": {role: column.key}}, "Fit each on its own sheet"
        doubt = table.doubt(cause, choices, confirm, remedy, lines=minus, column=column.name)
        if not column.meaning.checked and doubt not in table.log.doubts:
            table.log.doubts.append(doubt)
    table.log.assume("Negative stresses count by their magnitude.")
    return replace(numbers, values=np.abs(numbers.values))


def _check_ranges(
    table: Table, columns: dict[str, Numbers], named: Mapping[str, str | None]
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
        cause = f"counts more than the limit of {MAX_SPECIMENS:,} specimens"
        raise table.error(None, cause, "Use fewer")


def _doubt_the_rest(
    table: Table, failed: Array, read: list[Numbers], time: Numbers | None, are_strengths: bool
) -> None:
    """Look at all that was not read, for something that could change the result."""
    earlier_doubts = len(table.log.doubts)
    times = time.values if time else np.full(len(table), np.nan)
    doubt_columns(table, failed, times)
    by_kind: dict[str, Array] = {}
    for numbers in read:
        if numbers.unit:
            kind = numbers.unit.kind
            by_kind[kind] = np.append(by_kind.get(kind, []), np.unique(numbers.values))
    doubt_notes(table, failed, by_kind, are_strengths)
    doubt_running_breakdowns(table)
    row_doubts.doubt_comments(table, failed)
    row_doubts.doubt_labelled_rows(table)
    row_doubts.doubt_retests(table)
    result = table.time_role or next(filter(table.has, ("step_time", "stress")), "")
    if result:
        row_doubts.doubt_colours(table, table[result])
        row_doubts.doubt_copies(table, table[result])
    if time and len(table.log.doubts) == earlier_doubts:
        row_doubts.doubt_ties_at_the_top(table, failed, times, table[result])


def _names(table: Table, column: Column) -> list[str]:
    tidy = {cell: " ".join(from_text(cell).split()) for cell in column.cells.distinct}
    if "" in tidy:
        cause, row = f"{quoted(column.name)} has no value", column.cells.index("")
        raise table.error(row, cause, f"Name the {column.role} there")
    return [tidy[cell] for cell in column.cells]


def _labels(table: Table) -> list[str] | None:
    """The name of each row's group. A dwell with no other setting serves, as in Liu's tables."""
    if "group" in table:
        return _names(table, table["group"])
    if table.has("dwell") and not table.has("increment", "factor"):
        return _names(table, table["dwell"])
    return None


def _materials(table: Table) -> list[str] | None:
    """Each row's material, from all the columns that name it. A bare 3 becomes `filler 3 wt%`."""
    if not table.has("material"):
        return None
    parts = []
    for column in table.all("material"):
        names = _names(table, column)
        word, unit_text = readings_of(column.name)[0]
        if all(NUMERIC.match(name) and name[-1].isdigit() for name in set(names)):
            names = [f"{word} {name} {unit_text}".strip() for name in names]
        parts.append(names)
    return list(map(", ".join, zip(*parts, strict=True)))


def _one_row_a_specimen(rows: SpecimenRows) -> SpecimenRows:
    """Drop rows that count nobody, and add up the spells of a specimen whose test was paused."""
    table, time = rows.table, rows.values("time").copy()
    gone = rows.count == 0
    for row in np.flatnonzero(gone).tolist():
        table.log.put_aside("a count of zero", table.place(row)[1], table.row(row))
    for spells in _spells(rows):  # its last row stands for them all
        time[spells[-1]] = time[spells].sum()
        gone[spells[:-1]] = True
    if not gone.any():
        return rows
    if gone.all():
        raise table.error(None, "counts no specimen", "Fill in the counts")
    kept = np.flatnonzero(~gone)

    def taken(columns: dict[str, Numbers]) -> dict[str, Numbers]:
        return {
            role: Numbers((time if role == "time" else c.values)[kept], c.resolution[kept], c.unit)
            for role, c in columns.items()
        }

    return replace(
        rows,
        table=table.taking(kept),
        columns=taken(rows.columns),
        settings=taken(rows.settings),
        failed=rows.failed[kept],
        count=rows.count[kept],
        labels=[rows.labels[row] for row in kept] if rows.labels else None,
        materials=[rows.materials[row] for row in kept] if rows.materials else None,
    )


def _spells(rows: SpecimenRows) -> list[list[int]]:
    """The rows of each specimen that has several, if the layout says that they are spells."""
    table = rows.table
    if table.layout.row_is == "spell":
        table.require("specimen", "specimen")
    if "specimen" not in table or "count" in table or table.layout.row_is == "step":
        return []
    ids = table["specimen"]
    if len(set(ids.cells)) == len(table):
        return []
    by_id = rows_by_specimen(table)
    repeated = [spells for spells in by_id if len(spells) > 1 and ids.cells[spells[0]]]
    goes_on = np.isin(np.arange(len(table)), [row for spells in repeated for row in spells[:-1]])
    if table.layout.row_is != "spell":
        if repeated and not ids.meaning.checked:
            _doubt_repeated_ids(rows, repeated, len(by_id), bool(rows.failed[goes_on].any()))
        return []
    table.refuse(goes_on & rows.failed, "specimen", "failed, and has a later spell")
    name = quoted(ids.name)
    table.log.assume(f"Rows with one {name} are spells of one test, and their times are added.")
    return repeated


def _doubt_repeated_ids(
    rows: SpecimenRows, repeated: list[list[int]], names: int, fails_early: bool
) -> None:
    """IDs often start again in each group. But their rows may also be steps, or spells."""
    table, stress = rows.table, rows.values("stress")
    ids, lines = table["specimen"], table.lines_of(chain.from_iterable(repeated))
    name = quoted(ids.name)
    conditions = np.nan_to_num([stress, *map(rows.values, rows.conditions)])
    is_steady = not any(np.ptp(conditions[:, spells], axis=1).any() for spells in repeated)
    are_adjacent = all(spells[-1] - spells[0] < len(spells) for spells in repeated)
    climbs = are_adjacent and all((np.diff(stress[spells]) > 0).all() for spells in repeated)
    if not fails_early or (climbs and table.time_role):
        cause = f"{name} follows one specimen over several rows, and each row counts as a specimen."
        remedy = "If they are its steps, or its spells on test, say so under `row_is` in a layout"
        table.doubt_column(cause, ids, remedy=remedy, lines=lines)
    elif is_steady and table.has("ended") and names > np.unique(stress).size:
        cause = f"Several rows share one {name}, and each counts as a specimen."
        remedy = "If they are spells of one test, add a `failed` column with 0 for a pause"
        table.doubt_column(cause, ids, remedy=remedy, lines=lines)
