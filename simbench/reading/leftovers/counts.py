"""Signs that a column with no role counts the specimens of each row."""

import re

import numpy as np

from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.notation.cells import unmarked
from simbench.reading.vocabulary import folded, mentions


def is_called_a_count(column: Column) -> bool:
    """`No. of pieces` is, and `Cell no.` is not."""
    words = folded(re.sub(r"^# ?(?=\w)", "n ", column.header)).split()
    if words and words[-1] in ("no", "number"):
        words = words[:1]
    return mentions(" ".join(words), "counting")


def may_count(table: Table, column: Column) -> bool:
    """Whether the cells are small whole numbers that vary at one stress, and are no IDs."""
    cells = column.cells[:SAMPLED]
    if column.header_unit or not all(map(str.isdecimal, cells)) or table.layout.row_is == "step":
        return False
    numbers = column.cells.rough
    stress = np.array(table["stress"].cells[:SAMPLED] if table.has("stress") else [""] * len(cells))
    steps = np.concatenate([np.diff(np.sort(numbers[stress == k])) for k in np.unique(stress)[:50]])
    restarts = ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all()
    is_numbering = (steps == 1).all() or (restarts and (np.diff(numbers) == 1).mean() > 0.5)
    are_distinct = np.unique(numbers).size == numbers.size > 8
    return bool(numbers.min() < 50 and steps.any() and not is_numbering and not are_distinct)


def looks_like_counts(table: Table, column: Column) -> bool:
    """Whether most cells are 1 and none is 0; or the rows are inspections, and no two alike."""
    numbers = column.cells.rough
    if numbers.min() == 1 and (numbers == 1).mean() > 0.6:
        return True
    read = [
        each.cells[:SAMPLED]
        for each in table.columns
        if each.role in ("failed", "outcome", "step")
        or (each.role and table.roles[each.role].kinds)
    ]
    rows = list(zip(*read, strict=True))
    return _are_inspections(table, has_a_zero=numbers.min() == 0) and len(set(rows)) == len(rows)


def _are_inspections(table: Table, has_a_zero: bool) -> bool:
    if table.has("since") or not table.has("time"):
        return table.has("since")
    times = table["time"].cells
    has_ranges = any(start for *_, start in map(unmarked, times[:SAMPLED]))
    return not times.vary or has_ranges or bool(has_a_zero and (np.diff(times.rough) > 0).all())
