"""Roles that a column's unit and cells show, where its header has no known word for them."""

import re

import numpy as np

from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.table import DataTable
from simbench.reading.notation.cells import kind_of, rough_number, unmarked
from simbench.reading.notation.headers import Sign, kind_of_unit, name_and_unit, sheet_unit
from simbench.reading.words import any_word, folded
from simbench.units import STRESS

SAMPLED = 5000  # rows from which a column is judged
CLOCK_ROLES = ("time", "since", "started", "ended")
METER = any_word(r"meter|counter|clock|reading|zahler")
# Times that belong to no specimen's life, whatever else the sheet lacks.
NO_LIFE = any_word(r"cur\w+|pre|conditioning|dry\w*|degass\w*|planned|target|log|ln|predicted")
# Times that are only a part of a life.
PARTIAL = any_word(r"^start\w*|last|previous|ok|good|step|(per|each) level|paus\w*|off")


def kind_in(table: DataTable, index: int) -> str:
    """The kind of quantity that a column's header or its cells state."""
    in_cells = kind_of(table.cells[index][:200])
    in_header = kind_of_unit(name_and_unit(table.header[index])[1])
    return in_cells if in_cells == "stamp" else in_header or in_cells


def rough_values(table: DataTable, index: int) -> Array:
    """The first rows of a column as numbers, with no regard to units; NaN for any other cell."""
    return np.array([rough_number(unmarked(cell)[0])[0] for cell in table.cells[index][:SAMPLED]])


def trend(stresses: Array, times: Array) -> float:
    """The rank correlation of stress and time. It is negative in a life test."""
    known = ~np.isnan(stresses + times)
    ranks = [np.unique(values[known], return_inverse=True)[1] for values in (stresses, times)]
    return float(np.corrcoef(ranks).flat[1]) if all(rank.any() for rank in ranks) else 0.0


def on_a_grid(table: DataTable, first: int, last: int) -> bool:
    """Whether two columns share many values, as inspections do: one ends some rows and starts
    others.
    """
    return bool(np.isin(rough_values(table, last), rough_values(table, first)).mean() > 0.25)


def _take(table: DataTable, role: str, index: int) -> None:
    """Give a column this role, in place of any that its header gave it."""
    table.rivals = {
        other: [place for place in places if place[0] != index]
        for other, places in table.rivals.items()
    }
    table.free_column(index)
    table.give(role, index, name_and_unit(table.header[index])[1], Sign.unit)


def find_clocks(table: DataTable) -> None:
    """A lone time is the life. Of two, the earlier is an inspection or a start."""
    role_of = {table.index_of(role): role for role in CLOCK_ROLES if table.has(role)}
    if Sign.given in [table.signs[role] for role in role_of.values()] or table.has("cycles"):
        return
    columns = [k for k in sorted({*role_of, *table.unused()}) if any(table.cells[k])]
    columns = [k for k in columns if not NO_LIFE.search(folded(table.header[k]))]
    times = [k for k in columns if kind_in(table, k) == "time"]
    stamps = [k for k in columns if kind_in(table, k) == "stamp"]
    roles = {role_of.get(k) for k in times or stamps}
    if roles >= {"since", "time"} or roles >= {"started", "ended"}:
        return
    if len(times) == 1 and not roles & {"time", "ended"}:
        varies = 2 * len(set(table.cells[times[0]][:SAMPLED])) > min(len(table), SAMPLED)
        has_time = table.has("time") and table.index_of("time") not in stamps
        if varies and not has_time and not PARTIAL.search(folded(table.header[times[0]])):
            _take(table, "time", times[0])
    elif len(times) == 2:
        _pair_of_times(table, *times)
    elif not times and len(stamps) == 2 and _are_start_and_end(table, stamps):
        _take(table, "started", stamps[0])
        _take(table, "ended", stamps[1])


def _are_start_and_end(table: DataTable, stamps: list[int]) -> bool:
    """Whether two columns of stamps are all that gives the time.

    They need times of day, since bare dates may be those of receipt and of testing.
    """
    timed = (re.search(r"\d:\d", table.cells[k][0].removesuffix("00:00:00")) for k in stamps)
    return not {"time", "step", "rate", "dwell"} & table.places.keys() and all(timed)


def _pair_of_times(table: DataTable, first: int, last: int) -> None:
    """Two times, one always the earlier, are a meter's readings or two inspections."""
    early, late = rough_values(table, first), rough_values(table, last)
    units = {name_and_unit(table.header[k])[1] for k in (first, last)}
    if len(units) > 1 or (early > late).any() or 2 * (early < late).sum() < (late > 0).sum():
        return
    if all(METER.search(folded(table.header[k])) for k in (first, last)):
        roles = "started", "ended"
    elif on_a_grid(table, first, last) and (table.has("since") or not table.has("started")):
        roles = "since", "time"
    else:
        return
    for role, index in zip(roles, (first, last), strict=True):
        _take(table, role, index)


def find_settings(table: DataTable) -> None:
    """Take the one column in kV or in °C as a setting, if it holds a few levels far apart."""
    missing = []
    if not {"stress", "level", "start"} & table.places.keys():
        missing.append("stress")
    if TEMPERATURE not in table:
        missing.append(TEMPERATURE)
    for role in missing:
        columns = [k for k in table.unused() if kind_in(table, k) in table.roles[role].kinds]
        unless = any_word(table.roles[role].unless)
        if len(columns) == 1 and not unless.search(folded(table.header[columns[0]])):
            levels = np.unique(rough_values(table, columns[0]))
            is_setting = 1 < levels.size <= len(table) / 2
            if is_setting and (role == "stress" or np.diff(levels).min() >= 5):
                _take(table, role, columns[0])
    if "thickness" in table:
        return
    for index in table.unused():  # a header that is only a small unit of length
        name, unit_text = name_and_unit(table.header[index])
        if not name and getattr(sheet_unit(unit_text), "symbol", "") in ("µm", "mil"):
            _take(table, "thickness", index)


def find_start(table: DataTable) -> None:
    """Beside a staircase's other settings, `U0` or `Base voltage` is its start."""
    climbs = table.has("increment") or (table.has("factor") and table.has("dwell"))
    if not climbs or table.has("start"):
        return
    for index in range(len(table.header)):
        called = re.match(r"([uve]0|base|opening)\b", folded(table.header[index]))
        if called and kind_in(table, index) in STRESS and index not in table.explained:
            _take(table, "start", index)
            return
