"""A scan from a table: a row for each point, or a grid whose headers are times or positions."""

from functools import partial
from typing import Any

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.notes import doubt_exceptions
from simbench.reading.leftovers.unknown_columns import doubt_unknown_columns
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.units import micrometres

MAX_ROWS = 2_000_000


def read_scan(
    source: Any, options: TableOptions, electrodes: list[float] | None
) -> tuple[Array, Array, Array, ReadingLog]:
    """The times, the positions between the electrodes, the densities, and the reading log.

    Times and positions are sorted. The densities have a row for each time.
    """
    sheet = Sheet.of(source, MAX_ROWS)
    return sheet.read(partial(_read, sheet, electrodes), options)


def _read(
    sheet: Sheet, electrodes: list[float] | None, options: TableOptions
) -> tuple[Array, Array, Array, ReadingLog]:
    table, path = sheet.table("scan", options), sheet.file
    time, position, density = _points(table)
    if position.size < 3:
        raise InputError("has fewer than three positions", "Give the whole scan", path)
    if electrodes is None:
        return time, position, density, table.log
    low, high = electrodes
    if not position[0] - 1e-12 <= low < high <= position[-1] + 1e-12:
        span = f"{micrometres(position[0])} to {micrometres(position[-1])}"
        cause = f"the scan runs only from {span}"
        raise InputError(
            cause, "Give two positions within that, in order", path, option="electrodes"
        )
    inside = np.concatenate(
        [[low], position[(position > low + 1e-12) & (position < high - 1e-12)], [high]]
    )
    return (
        time,
        inside,
        np.array([np.interp(inside, position, row) for row in density]),
        table.log,
    )


def _points(table: Table) -> tuple[Array, Array, Array]:
    """Read a table with a row for each time and position."""
    table.require("time", "time (s)")
    table.require("position", "position (um)")
    table.require("charge", "charge (C/m3)")
    table.refuse_rivals()
    time, row = np.unique(table.numbers("time").values, return_inverse=True)
    position, column = np.unique(table.numbers("position").values, return_inverse=True)
    _refuse_repeats(table, row * position.size + column, "position")
    if len(table) < time.size * position.size:
        short = np.bincount(row) < position.size
        table.refuse(short[row], "time", "lacks positions that other times have", "Scan one grid")
    density = np.empty((time.size, position.size))
    density[row, column] = table.numbers("charge").values
    if table.parts[0].in_set and table.unused:
        stray = table.unused[0]
        without = Choice("If it holds no charge densities", {"ignore": [stray.key]})
        cause = f"{quoted(stray.name)} is not a time or a position with its unit"
        remedy = "Head the grid's columns like 60 s or 5 um"
        raise table.error(None, cause, remedy, without, trial=without.options)
    doubt_unknown_columns(table)
    doubt_exceptions(table)
    table.close_log({})
    return time, position, density


def _refuse_repeats(table: Table, values: Array, role: str) -> None:
    repeated = np.ones(values.size, dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    table.refuse(repeated, role, "was given before", "Remove one of the rows")
