"""Turn other records of a step test into the step on which each specimen ended."""

from collections.abc import Iterable

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import Column, constant
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import ExactNumber
from simbench.units import Unit

STAIRCASE = ("start", "increment", "factor", "dwell")
DWELL_SLACK = 0.02  # the share by which a logged step may differ from the one that was set
# Beyond the last digit, a recorded stress may be off by this share: Liu's 107.5 kV is 107.18.
STRESS_SLACK = 0.005
BY_SCENARIO = Choice("To describe such steps", {"scenario": Blank("FILE")})


def regular_steps(steps: Array, levels: Array, slack: Array) -> dict[str, float]:
    """The start, and the increment or the factor, that give these levels on these steps.

    They are the roundest that do so within the slack. Empty if there are none.
    """
    if np.unique(steps).size < 2 or not (levels > 0).all():
        return {}
    rise, factor = np.polyfit(steps, levels, 1)[0], np.exp(np.polyfit(steps, np.log(levels), 1)[0])
    for digits in (10, 2, 3, 4):  # first exactly, and then within the slack
        allowed = 1e-9 * levels if digits == 10 else slack
        increment, ratio = float(f"{rise:.{digits}g}"), float(f"{factor:.{digits}g}")
        start = float(f"{np.mean(levels - increment * (steps - 1)):.{digits}g}")
        if (np.abs(start + increment * (steps - 1) - levels) <= allowed).all():
            return {"start": start, "increment": increment} if increment > 0 <= start else {}
        powers = np.exp(np.log(ratio) * (steps - 1).clip(max=300)) if 1 < ratio < 10 else np.nan
        start = float(f"{np.mean(levels / powers):.{digits}g}")
        if (np.abs(start * powers - levels) <= allowed).all():
            return {"start": start, "factor": ratio}
    return {}


def rows_by_specimen(table: Table, by_line: bool = False) -> list[list[int]]:
    """The rows that share an ID and a material, or those that share a line."""
    names: list[Iterable[object]] = [column.cells for column in table.all("specimen", "material")]
    if by_line:
        names = [map(table.place, range(len(table)))]
    rows: dict[tuple[object, ...], list[int]] = {}
    for row, key in enumerate(zip(*names, strict=True)):
        rows.setdefault(key, []).append(row)
    return list(rows.values())


def _column(role: str, values: Iterable[float], unit: Unit | None = None) -> Column:
    size, symbol = (unit.factor, unit.symbol) if unit else (1, "")
    cells = ("" if np.isnan(value) else ExactNumber(f"{value / size:.10g}") for value in values)
    return constant(role, cells, symbol)


def fold_steps(table: Table) -> Table:
    """Make one row of those that log a specimen's steps. Each has a stress, and its duration."""
    if table.layout.row_is != "step":
        return table
    if not table.parts[0].in_set:
        table.require("specimen", "specimen")
    table.require("stress", "voltage (kV)")
    table.require("time", "duration (s)")
    table.refuse_rivals()
    specimens = _climbs(table)
    staircases = [] if table.options.has_protocol else _staircases(table, specimens)
    time = table["time"]
    table = table.without("step", "the step again").taking([rows[-1] for rows in specimens])
    table.log.assume("Each specimen has a row for each step, and ended on its last.")
    given = {column.role for column in table.columns if column.meaning.checked}
    return table.without("time", "").with_columns(
        table["time"].meant(role="step_time", unit=time.meaning.unit),
        _column("step", map(len, specimens)),
        *(column for column in staircases if column.role not in given | table.by_role.keys()),
    )


def _climbs(table: Table) -> list[Array]:
    """The rows of each specimen. Where the stress falls, its ID is in use again for another."""
    if table.parts[0].in_set:  # a line is a specimen, unless each set names its own
        sets_are_specimens = "specimen" in table and is_constant(table, table["specimen"])
        return list(map(np.array, rows_by_specimen(table, by_line=not sets_are_specimens)))
    is_unnamed = np.array([not cell for cell in table["specimen"].cells])
    table.refuse(
        is_unnamed, "specimen", "has no value", "Fill it in, or use `fill_down` in a layout"
    )
    stress = np.abs(table.numbers("stress").values)
    climbs = []
    for rows in rows_by_specimen(table):
        climbs += np.split(np.array(rows), np.flatnonzero(np.diff(stress[rows]) < 0) + 1)
    return climbs


def _staircases(table: Table, specimens: list[Array]) -> list[Column]:
    """Each specimen's start, increment or factor, and dwell."""
    stresses, times = table.numbers("stress"), table.numbers_in(_unmarked(table["time"]))
    settings = np.full((4, len(specimens)), np.nan)
    for k, rows in enumerate(specimens):
        levels, held = np.abs(stresses.values[rows]), times.values[rows[:-1]]
        if not held.size or not levels[0]:  # one that ended on its first step is like the last
            settings[:, k] = levels[0], *settings[1:, k - 1]
            continue
        slack = stresses.resolution[rows] / 2 + STRESS_SLACK * levels
        found = regular_steps(np.arange(1, rows.size + 1), levels, slack)
        if not found or not np.ptp(held) <= DWELL_SLACK * held.max():
            cause = "this specimen's steps differ in their size or their duration"
            raise table.error(rows[0], cause, "", BY_SCENARIO)
        settings[:, k] = *(found.get(role, np.nan) for role in STAIRCASE[:3]), np.median(held)
    for k in np.flatnonzero(np.isnan(settings[3]))[::-1]:  # or like the next, if it is the first
        settings[1:, k] = settings[1:, min(k + 1, len(specimens) - 1)]
    units = stresses.unit, stresses.unit, None, times.unit
    columns = map(_column, STAIRCASE, settings, units)
    return [column for column in columns if any(column.cells)]


def _unmarked(column: Column) -> Column:
    return column.with_cells(cell.strip(">+* ") for cell in column.cells)


def with_last_step(table: Table, survived: Array) -> Table:
    """A specimen ended on the step after those that it completed, or after the level withstood.

    A survivor with no time on that next step ended with the one before it.
    """
    goes_on = ~survived | (_values(table, "step_time") > 0)
    if table.has("steps_completed") and not table.has("step"):
        before = table["steps_completed"]
        last = _column("step", _values(table, "steps_completed") + goes_on)
    elif (
        table.has("withstood")
        and table.has("increment", "factor")
        and not table.has("stress", "step")
    ):
        before, level = table["withstood"], table.numbers("withstood", blanks=True)
        held = np.abs(level.values)
        factor = np.nan_to_num(_values(table, "factor"), nan=1)
        following = held * factor + np.abs(np.nan_to_num(_values(table, "increment")))
        start = np.abs(_values(table, "start"))  # for one that withstood nothing
        stress = np.where(held > 0, np.where(goes_on, following, held), start)
        last = _column("stress", stress, level.unit)
    else:
        return table
    table.log.assume(f"Each specimen ended on the step after {quoted(before.name)}.")
    return table.with_columns(last)


def _values(table: Table, role: str) -> Array:
    """NaN where the cell, or the whole column, is missing."""
    if not table.has(role):
        return np.full(len(table), np.nan)
    return table.numbers(role, blanks=True).values
