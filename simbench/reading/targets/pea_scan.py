"""A scan from a table: a row for each point, or a grid whose headers are times or positions."""

import re
from functools import partial
from typing import Any

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.log import ReadingLog
from simbench.reading.notation.headers import Role, kind_of_unit, sheet_unit
from simbench.reading.notation.numbers import parse_number
from simbench.reading.options import Question, TableOptions, asking_all_at_once, guess
from simbench.reading.sheet import Sheet
from simbench.reading.summary_rows import Label, label_of
from simbench.units import EXAMPLES, micrometres

MAX_ROWS = 2_000_000
DENSITY = ("charge density",)
ROLES = {
    "time": Role("time, t, zeit, temps, 时间", ("time",), by_unit=True, unless="delay|flight"),
    "position": Role("position, x, z, depth, distance, 位置", ("length",), by_unit=True),
    "charge": Role("charge, charge density, density, rho, ρ, space charge", DENSITY, by_unit=True),
}


def read_scan(
    source: Any, options: TableOptions, electrodes: list[float] | None
) -> tuple[Array, Array, Array, ReadingLog]:
    """The times, the positions between the electrodes, the densities, and the reading log.

    Times and positions are sorted. The densities have a row for each time.
    """
    return asking_all_at_once(partial(_read, Sheet(source, MAX_ROWS), electrodes), options)


def _read(
    sheet: Sheet, electrodes: list[float] | None, options: TableOptions
) -> tuple[Array, Array, Array, ReadingLog]:
    table, path = sheet.table(ROLES, options), sheet.file
    axes = [r for r in ("position", "time") if r in table and not _heading(table.header_of(r))]
    in_grid = sum(bool(_heading(name)) for name in table.header) > 1 and len(axes) < 2
    time, position, density = _grid(table, axes) if in_grid else _points(table)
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


def _points(table: DataTable) -> tuple[Array, Array, Array]:
    """Read a table with a row for each time and position."""
    table.require("time", "time (s)")
    table.require("position", "position (um)")
    table.require("charge", "charge (C/m3)")
    table.refuse_rivals()
    time, row = np.unique(table.column("time").values, return_inverse=True)
    position, column = np.unique(table.column("position").values, return_inverse=True)
    _refuse_repeats(table, row * position.size + column, "position")
    if len(table) < time.size * position.size:
        short = np.bincount(row) < position.size
        table.refuse(short[row], "time", "lacks positions that other times have", "Scan one grid")
    density = np.empty((time.size, position.size))
    density[row, column] = table.column("charge").values
    table.close_log(
        {role: table.options.units.get(role, text) for role, (_, text) in table.places.items()}
    )
    return time, position, density


def _refuse_repeats(table: DataTable, values: Array, role: str) -> None:
    repeated = np.ones(values.size, dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    table.refuse(repeated, role, "was given before", "Remove one of the rows")


def _heading(header: str) -> tuple[str, str, str] | None:
    """From `60 s`, `t = 60 s (C/m3)` or `rho at 5 um`: the number, its unit and the density's."""
    units = [text for text in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header) if sheet_unit(text)]
    density = next((text for text in units if kind_of_unit(text) in DENSITY), "")
    rest = header.replace(density, "") if density else header
    quantity = re.search(
        r"(?<![\w.,^-])(-?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_]*)", rest.replace("_", " ")
    )
    others = [text for text in units if text != density]
    return (quantity[1], quantity[2] or "".join(others[:1]), density) if quantity else None


def _grid(table: DataTable, axes: list[str]) -> tuple[Array, Array, Array]:
    """Read a table with one axis down a column, named in `axes`, and the other in its headers."""
    if not axes:
        table.places.clear()
        table.require("position", "position (um)")
    down = axes[0]
    across = "time" if down == "position" else "position"
    table.places, table.rivals = {down: table.places[down]}, {}
    for k in table.unused():
        if label_of(table.header[k]) > Label.perhaps:
            table.explained[k] = "a summary"
    indices = table.unused()
    headings = [_heading(table.header[k]) or ("", "", "") for k in indices]
    heads = np.array(
        [
            _header_value(table, table.name(k), *heading[:2], across)
            for k, heading in zip(indices, headings, strict=True)
        ]
    )
    if np.unique(heads).size < heads.size or not heads.size:
        raise table.error(None, f"needs a column for each {across}, each given once", "Correct it")
    values = table.column(down).values
    _refuse_repeats(table, values, down)
    units_in_notes = [
        text
        for text in re.findall(r"[^\s()\[\],;]+", table.log.notes)
        if kind_of_unit(text) in DENSITY
    ]
    columns = []
    for k, (*_, unit_text) in zip(indices, headings, strict=True):
        table.give("charge", k, unit_text or "".join(units_in_notes[:1]))
        if not table.unit_text("charge") and "charge" not in table.options.units:
            cause = "a grid does not say the unit of its charge densities"
            raise table.error(None, cause, "", guess({"units": {"charge": "C/m3"}}))
        columns.append(table.column("charge").values)
    units = {role: table.options.units.get(role, text) for role, (_, text) in table.places.items()}
    table.close_log(units)
    for k in indices:
        del table.log.columns[k]
    span = f"{table.name(indices[0])} to {table.name(indices[-1])}"
    table.log.columns[indices[0]] = span, f"charge at each {across}", units["charge"]
    grid = np.array(columns)[np.argsort(heads)][:, np.argsort(values)]
    if across == "time":
        return np.sort(heads), np.sort(values), grid
    return np.sort(values), np.sort(heads), grid.T


def _header_value(table: DataTable, header: str, number: str, unit_text: str, role: str) -> float:
    """The time or position that heads a column of the grid, in SI units."""
    kind = ROLES[role].kinds[0]
    cause = f"{quoted(header)} is not a {role} with its unit"
    remedy = f"Head the grid's columns like {EXAMPLES[kind]}"
    if not number:
        remedy = "If it holds no charge densities, leave it out"
        raise table.error(None, cause, remedy, guess({"ignore": [header]}))
    unit = sheet_unit(unit_text or table.options.units.get(role, ""))
    if unit is None or unit.kind != kind:
        usual_unit = "s" if role == "time" else "um"
        raise table.error(None, cause, remedy, guess({"units": {role: usual_unit}}))
    try:
        return parse_number(number, table.mark_for([number]))[0] * unit.factor
    except InputError as error:
        answers = error.answers if isinstance(error, Question) else []
        raise table.error(None, cause, remedy, *answers) from None
