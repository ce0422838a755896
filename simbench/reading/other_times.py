"""Times that a sheet holds beside the one that was read. Each is explained, or else a doubt."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.by_cells import SAMPLED, kind_in, rough_values
from simbench.reading.notation.headers import Sign
from simbench.reading.summary_rows import Label, label_of


def doubt_time(table: DataTable, index: int, time: Array) -> bool:
    """Doubt unused numbers that may be lives or pauses. True if this column is such."""
    name, values = table.name(index), rough_values(table, index)
    time_role = next(filter(table.has, ("time", "ended", "cycles")), None)
    distinct = np.unique(values[values > 0]).size
    if not time_role or table.signs[time_role] == Sign.given:
        return False
    if not distinct or label_of(name) > Label.perhaps:
        return False
    varies = 2 * distinct > sum(map(bool, table.cells[index][:SAMPLED]))
    if not table.header[index] and index == table.index_of(time_role) + 1 and varies:
        cause = f"The numbers in {name} have no header, and are not used."
        table.doubt_column(cause, name, remedy="If they are specimens too, give each a row")
        return True
    if (
        kind_in(table, index) != "time"
        or _is_a_setting(table, index)
        or _is_a_clock(table, values, time_role)
    ):
        return False
    role = "time" if varies else "pause"
    subject = quoted(table.header_of(time_role))
    if 2 * np.unique(time).size <= time.size:
        subject += ", which repeats like a setting,"
    cause = f"{subject} gives the time, and {quoted(name)} is not used."
    table.doubt_column(cause, name, Choice(f"As the {role}", {"columns": {role: name}}))
    return True


def _is_a_setting(table: DataTable, index: int) -> bool:
    """Whether a column is the same for all specimens at one stress, as a planned time is."""
    stress = table.texts("stress") if table.has("stress") else [""] * len(table)
    cells = table.cells[index]
    return len(set(zip(stress, cells, strict=True))) == len(set(stress)) < len(cells)


def _is_a_clock(table: DataTable, values: Array, time_role: str) -> bool:
    """Whether these values are a logger's even count, or only restate the life.

    They restate it if they, or their difference from another column, are in proportion to it.
    """
    time = rough_values(table, table.index_of(time_role))
    if values.size > 2 and np.ptp(np.diff(values)) < 1e-6:
        return True
    starts = [rough_values(table, k) for k in range(len(table.header))]
    lives = [time, *(time - start for start in starts if time_role == "ended")]
    spans = [values, *(np.abs(values - start) for start in starts)]
    with np.errstate(all="ignore"):
        return any(np.ptp(np.log(span / life)) < 0.03 for span in spans[:40] for life in lives[:40])


def doubt_stamps(table: DataTable, index: int) -> bool:
    """Stamps to the minute beside a start and an end may be those of a pause."""
    cells, name = table.cells[index][:SAMPLED], table.name(index)
    timed = any(re.search(r"\d:\d", cell.removesuffix("00:00:00")) for cell in cells)
    if table.has("time") or not table.has("ended") or not timed:
        return False
    cause = f"{quoted(name)} holds times of day, and is not used."
    remedy = "If it marks a pause, give the hours with the voltage off in a column `pause (h)`"
    table.doubt_column(cause, name, remedy=remedy)
    return True
