"""Columns that count the specimens of a row, and those that only number them."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.by_cells import SAMPLED
from simbench.reading.notation.cells import unmarked
from simbench.reading.notation.headers import Sign, name_and_unit
from simbench.reading.words import any_word, folded

COUNTS = ("frequency", "freq", "weight", "weights", "haufigkeit")
COUNTING = any_word(
    r"n|no|num|numbers?|pcs|pieces|weights?|freq|frequency|repeats?|units|samples|specimens"
    r"|items|parts|count|qty|quantity|how many|multiplicity|stuck"
)


def settle_counts(table: DataTable) -> None:
    """1, 2, 3… under `Specimens` are IDs. Small whole numbers under `Frequency` are counts."""
    if table.has("count") and table.signs["count"] < Sign.given:
        _check_for_ids(table)
    if table.has("count"):
        return
    for index in table.unused():
        if folded(table.header[index]) not in COUNTS:
            continue
        cells = table.cells[index][:SAMPLED]
        are_small = all(cell.isdecimal() and 0 < int(cell) < 50 for cell in cells)
        if are_small and min(map(int, cells)) <= 5:
            table.give("count", index)
            table.log.assume(f"{quoted(table.name(index))} counts the specimens of each row.")


def _check_for_ids(table: DataTable) -> None:
    """A column that is headed as a count may only number the specimens."""
    cells, name = table.texts("count"), table.header_of("count")
    numbers = np.array([int(cell) if cell.isdecimal() else -1 for cell in cells[:SAMPLED]])
    steps = np.diff(numbers)
    goes_on_or_restarts = ((steps == 1) | (numbers[1:] == 1)).all()
    running = goes_on_or_restarts and (steps == 1).sum() > max(2, len(steps) / 2)
    rising = len(numbers) > 4 and (steps > 0).all()
    if folded(name) == "specimens" and (running or rising or (numbers < 0).all()):
        table.recast("count", "specimen")
        table.log.assume(f"{quoted(name)} numbers the specimens, and does not count them.")
    elif running:
        cause = f"{quoted(name)} runs 1, 2, 3… like specimens' numbers, but is read as counts."
        other = Choice("With one specimen a row", {"ignore": [name]})
        table.doubt(cause, {"columns": {"count": name}}, other, column=name)


def find_counts(table: DataTable) -> None:
    """Take `n` or `Pieces` as counts, if no two rows are alike or most rows have a 1."""
    if table.has("count"):
        return
    named = [
        k
        for k in table.unused()
        if _is_called_a_count(table, k)
        and _may_count(table, k)
        and (_is_grouped(table) or _mostly_ones(table, k))
    ]
    if len(named) == 1:
        table.give("count", named[0])
        table.log.assume(f"{quoted(table.name(named[0]))} counts the specimens of each row.")


def doubt_counts(table: DataTable, index: int, failed: Array) -> bool:
    """Doubt an unused column that may count specimens. True if this one may."""
    if table.has("count") or not _may_count(table, index):
        return False
    numbers, name = np.array(table.cells[index][:SAMPLED], dtype=float), table.name(index)
    one_for_each_failure = failed.any() and (numbers[failed[:SAMPLED]] == 1).all()
    if not (
        _is_called_a_count(table, index)
        or one_for_each_failure
        or _is_grouped(table)
        or _mostly_ones(table, index)
    ):
        return False
    cause = f"{quoted(name)} may count specimens, and is not used."
    table.doubt_column(cause, name, Choice("As a count", {"columns": {"count": name}}))
    return True


def _mostly_ones(table: DataTable, index: int) -> bool:
    """Whether most cells are 1 and none is 0, which a column of yes and no would have."""
    numbers = np.array(table.cells[index][:SAMPLED], dtype=float)
    return bool(numbers.min() == 1 and (numbers == 1).mean() > 0.6)


def _is_called_a_count(table: DataTable, index: int) -> bool:
    """Whether the header names a count: `No. of pieces` does, and `Cell no.` does not."""
    words = folded(re.sub(r"^# ?(?=\w)", "n ", table.header[index])).split()
    if words[-1:] in (["no"], ["number"]):
        words = words[:1]
    return bool(COUNTING.search(" ".join(words)))


def _is_grouped(table: DataTable) -> bool:
    """Whether the rows come from inspections and no two are alike, as when each is a count."""
    roles = [role for role in table.places if table.roles[role].kinds or role in ("failed", "step")]
    rows = list(zip(*(table.texts(role)[:SAMPLED] for role in roles), strict=True))
    times = table.texts("time")[:SAMPLED] if table.has("time") else []
    inspected = (
        table.has("since")
        or 0 < 2 * len(set(times)) <= len(times)
        or any(unmarked(cell)[2] for cell in times)
    )
    return inspected and len(set(rows)) == len(rows)


def _may_count(table: DataTable, index: int) -> bool:
    """Whether the cells are small whole numbers that vary at one stress, and are no IDs."""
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
