"""Columns that count the specimens of a row, and those that only number them."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.by_cells import SAMPLED
from simbench.reading.cells import unmarked
from simbench.reading.headers import Sign, name_and_unit
from simbench.reading.table import DataTable
from simbench.reading.words import any_word, folded

COUNTS = ("frequency", "freq", "weight", "weights", "haufigkeit")
COUNTING = any_word(
    r"n|no|num|numbers?|pcs|pieces|weights?|freq|frequency|repeats?|units|samples|specimens"
    r"|items|parts|count|qty|quantity|how many|multiplicity|stuck"
)


def settle_counts(table: DataTable) -> None:
    """1, 2, 3… under `Specimens` are their numbers. Small whole numbers under `Frequency` count."""
    if table.has("count") and table.signs["count"] < Sign.flag:
        cells, name = table.texts("count"), table.header_of("count")
        numbers = np.array([int(cell) if cell.isdecimal() else -1 for cell in cells[:SAMPLED]])
        steps = np.diff(numbers)
        running = ((steps == 1) | (numbers[1:] == 1)).all() and (steps == 1).sum() > max(
            2, len(steps) / 2
        )
        rising = len(numbers) > 4 and (steps > 0).all()
        if folded(name) == "specimens" and (running or rising or (numbers < 0).all()):
            table.recast("count", "specimen")
            table.log.assume(f"{quoted(name)} numbers the specimens, and does not count them.")
        elif running:
            cause = f"{quoted(name)} runs 1, 2, 3… like specimens' numbers, but is read as counts."
            other = Choice("With one specimen a row", {"ignore": [name]})
            table.doubt(cause, {"columns": {"count": name}}, other, column=name)
    for index in () if table.has("count") else table.unused():
        cells, name = table.cells[index], folded(table.header[index])
        small = (
            all(cell.isdecimal() and 0 < int(cell) < 50 for cell in cells[:SAMPLED])
            if name in COUNTS
            else False
        )
        if small and min(map(int, cells[:SAMPLED])) <= 5:
            table.give("count", index)
            table.log.assume(f"{quoted(table.name(index))} counts the specimens of each row.")


def find_counts(table: DataTable) -> None:
    """`n` or `Pieces` counts where each row is another interval, or most rows have a 1."""
    named = [
        k
        for k in (() if table.has("count") else table.unused())
        if _is_called_a_count(table, k)
        and _may_count(table, k)
        and (_is_grouped(table) or _mostly_ones(table, k))
    ]
    if len(named) == 1:
        table.give("count", named[0])
        table.log.assume(f"{quoted(table.name(named[0]))} counts the specimens of each row.")


def doubt_counts(table: DataTable, index: int, failed: Array) -> bool:
    """Whether an unused column may count, by its name or by the rows that it stands beside."""
    if table.has("count") or not _may_count(table, index):
        return False
    numbers, name = np.array(table.cells[index][:SAMPLED], dtype=float), table.name(index)
    of_survivors = failed.any() and (numbers[failed[:SAMPLED]] == 1).all()
    if not (
        _is_called_a_count(table, index)
        or of_survivors
        or _is_grouped(table)
        or _mostly_ones(table, index)
    ):
        return False
    cause = f"{quoted(name)} may count specimens, and is not used."
    table.doubt_column(cause, name, Choice("As a count", {"columns": {"count": name}}))
    return True


def _mostly_ones(table: DataTable, index: int) -> bool:
    """And no zeros, as a yes and a no would have."""
    numbers = np.array(table.cells[index][:SAMPLED], dtype=float)
    return bool(numbers.min() == 1 and (numbers == 1).mean() > 0.6)


def _is_called_a_count(table: DataTable, index: int) -> bool:
    """`No. of pieces` is, and `Cell no.` is not."""
    words = folded(re.sub(r"^# ?(?=\w)", "n ", table.header[index])).split()
    return bool(
        COUNTING.search(" ".join(words[:1] if words[-1:] in (["no"], ["number"]) else words))
    )


def _is_grouped(table: DataTable) -> bool:
    """Whether there are inspections, and no two rows say the same."""
    roles = [role for role in table.found if table.roles[role].kinds or role in ("failed", "step")]
    rows = list(zip(*(table.texts(role)[:SAMPLED] for role in roles), strict=True))
    times = table.texts("time")[:SAMPLED] if table.has("time") else []
    inspected = (
        table.has("since")
        or 0 < 2 * len(set(times)) <= len(times)
        or any(unmarked(cell)[2] for cell in times)
    )
    return inspected and len(set(rows)) == len(rows)


def _may_count(table: DataTable, index: int) -> bool:
    """Small whole numbers that neither number the rows nor belong to a whole group of them."""
    cells = table.cells[index][:SAMPLED]
    if name_and_unit(table.header[index])[1] or not all(map(str.isdecimal, cells)):
        return False
    numbers = np.array(cells, dtype=float)
    stress = np.array(table.texts("stress")[:SAMPLED] if table.has("stress") else [""] * len(cells))
    blocks = [np.sort(numbers[stress == level]) for level in np.unique(stress)[:50]]
    steps = np.concatenate([np.diff(block) for block in blocks])
    restarts = ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all()
    numbering = (steps == 1).all() or (restarts and (np.diff(numbers) == 1).mean() > 0.5)
    distinct = np.unique(numbers).size == numbers.size > 8
    return bool(numbers.min() < 50 and steps.any() and not numbering and not distinct)
