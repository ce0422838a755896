"""A scan from a table: a row for each point, or a grid whose headers are times or positions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from simbench.errors import InputError, shown
from simbench.model.arrays import Array
from simbench.reading.headers import Role
from simbench.reading.numbers import parse_number
from simbench.reading.table import DataTable, TableOptions, read_table
from simbench.units import EXAMPLES, find_unit, micrometres

MAX_ROWS = 2_000_000
DENSITY = ("charge density",)
ROLES = {
    "time": Role("time, t", ("time",)),
    "position": Role("position, x, depth, distance", ("length",)),
    "charge": Role("charge, charge density, density, rho, ρ, space charge", DENSITY),
}


def read_scan(
    path: Path, options: TableOptions, electrodes: list[float] | None
) -> tuple[Array, Array, Array]:
    """(time, position, density), in order, from one electrode to the other."""
    table = read_table(path, ROLES, options, MAX_ROWS)
    time, position, density = _points(table) if "charge" in table else _grid(table)
    if position.size < 3:
        raise InputError("has fewer than three positions", "Give the whole scan", path)
    if electrodes is None:
        return time, position, density
    low, high = electrodes
    if not position[0] - 1e-12 <= low < high <= position[-1] + 1e-12:
        span = f"{micrometres(position[0])} to {micrometres(position[-1])}"
        raise InputError(f"runs only from {span}", "Give --electrodes within that, in order", path)
    inside = np.concatenate(
        [[low], position[(position > low + 1e-12) & (position < high - 1e-12)], [high]]
    )
    return time, inside, np.array([np.interp(inside, position, row) for row in density])


def _points(table: DataTable) -> tuple[Array, Array, Array]:
    table.require("time", "time (s)")
    table.require("position", "position (um)")
    table.note_unused()
    time, row = np.unique(table.column("time").values, return_inverse=True)
    position, column = np.unique(table.column("position").values, return_inverse=True)
    _refuse_repeats(table, row * position.size + column, "position")
    if len(table) < time.size * position.size:
        short = np.bincount(row) < position.size
        table.refuse(short[row], "time", "lacks positions that other times have", "Scan one grid")
    density = np.empty((time.size, position.size))
    density[row, column] = table.column("charge").values
    return time, position, density


def _refuse_repeats(table: DataTable, values: Array, role: str) -> None:
    repeated = np.ones(values.size, dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    table.refuse(repeated, role, "was given before", "Remove one of the rows")


def _grid(table: DataTable) -> tuple[Array, Array, Array]:
    if len(table.found) != 1:
        table.require("charge", "charge (C/m3)")
    (down,), headers = table.found, table.header
    across = ({"time", "position"} - {down}).pop()
    indices = [
        k
        for k, name in enumerate(headers)
        if k != table.found[down][0] and (name or any(table.cells(k)))
    ]
    heads = np.array([_header_value(table, headers[k], across) for k in indices])
    if np.unique(heads).size < heads.size or not heads.size:
        raise table.error(None, f"needs a column for each {across}, each given once", "Correct it")
    _refuse_repeats(table, values := table.column(down).values, down)
    columns = []
    for k in indices:
        own = replace(table, found={"charge": (k, "")})
        if "charge" not in table.options.units:
            cause = "a grid does not say the unit of its charge densities"
            raise table.error(None, cause, "Add --unit charge=C/m3")
        columns.append(own.column("charge").values)
    grid = np.array(columns)[np.argsort(heads)][:, np.argsort(values)]
    if across == "time":
        return np.sort(heads), np.sort(values), grid
    return np.sort(values), np.sort(heads), grid.T


def _header_value(table: DataTable, header: str, role: str) -> float:
    kind = ROLES[role].kinds[0]
    try:
        number, _, text = parse_number(header, table.mark_for([header]))
    except InputError:
        number, text = np.nan, "?"
    unit = find_unit(text or table.options.units.get(role, ""))
    if unit is None or unit.kind != kind:
        remedy = f"Head the grid's columns like {EXAMPLES[kind]}, or add a `charge (C/m3)` column"
        raise table.error(None, f"{shown(header)} is not a {role} with its unit", remedy)
    return number * unit.factor
