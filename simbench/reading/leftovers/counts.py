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
    return mentions(
        " ".join(words[:1] if words[-1:] in (["no"], ["number"]) else words), "counting"
    )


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
    read = [each for each in table.columns if each.role]
    read = [c for c in read if table.roles[c.role].kinds or c.role in ("failed", "outcome", "step")]
    rows = list(zip(*(each.cells[:SAMPLED] for each in read), strict=True))
    times = table["time"].cells[:SAMPLED] if table.has("time") else []
    are_inspections = (
        table.has("since")
        or 0 < 2 * len(set(times)) <= len(times)
        or any(unmarked(cell)[2] for cell in times)
        or (
            numbers.min() == 0 and len(times) > 0 and (np.diff(table["time"].cells.rough) > 0).all()
        )
    )
    return are_inspections and len(set(rows)) == len(rows)
