"""Turn other records of a step test into the step on which each specimen ended."""

from collections.abc import Iterable

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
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
    specimens = [np.array(rows) for rows in rows_by_specimen(table, bool(table.parts[0].in_set))]
    if not table.parts[0].in_set:  # an ID may be used again, in a test that starts again
        stress = table.numbers("stress").values
        falls = (np.flatnonzero(np.diff(np.abs(stress[rows])) < 0) + 1 for rows in specimens)
        specimens = [
            run for rows, at in zip(specimens, falls, strict=True) for run in np.split(rows, at)
        ]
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
    step_time = table.numbers("step_time", True).values if table.has("step_time") else np.nan
    goes_on = ~survived | (step_time > 0)
    if table.has("steps_completed") and not table.has("step"):
        steps = table.numbers("steps_completed", True).values + goes_on
        table.log.assume(
            f"Each specimen ended on the step after {quoted(table['steps_completed'].name)}."
        )
        table = table.with_columns(_column("step", steps))
    if (
        table.has("withstood")
        and not table.has("stress", "step")
        and table.has("increment", "factor")
    ):
        level = table.numbers("withstood", True)
        climb = [
            table.numbers(role, True).values if table.has(role) else np.nan
            for role in ("start", "increment", "factor")
        ]
        held = np.abs(level.values)
        following = held * np.nan_to_num(climb[2], nan=1) + np.abs(np.nan_to_num(climb[1]))
        stress = np.where(held > 0, np.where(goes_on, following, held), np.abs(climb[0]))
        table.log.assume(
            f"Each specimen ended on the step after {quoted(table['withstood'].name)}."
        )
        table = table.with_columns(_column("stress", stress, level.unit))
    return table
