"""Split rows that count their failures and their survivors into a row for each of the two."""

from itertools import pairwise

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import constant
from simbench.reading.apply.table import Table
from simbench.reading.log import READ_WITH

FAILURES = ("failures", "cumulative_failures")
OTHERS = ("survivors", "still_on_test", "tested")
CONDITIONS = ("stress", "temperature", "group", "material")


def split_counts(table: Table) -> Table:
    if not table.has(*FAILURES, *OTHERS):
        return table
    of_failures = next(filter(table.has, FAILURES), "failures")
    of_others = next(filter(table.has, OTHERS), "survivors")
    table.require(of_failures, "failures")
    table.require(of_others, "survivors")
    table.require("time", "time (h)")
    table = table.taking(np.lexsort((table.lines, table.block_of)))  # a wide table, line by line
    opens = _opens_a_batch(table)
    counts = _failures_and_survivors(table, of_failures, of_others, opens).ravel()
    if table.layout.row_is == "inspection" and not table.has("since"):
        time = table["time"]
        before = ["0" if is_first else time.cells[row - 1] for row, is_first in enumerate(opens)]
        table = table.with_columns(constant("since", before, time.meaning.unit or "s"))
        table.log.assume("Each row is an inspection: its failures came since the one before it.")
    if not (kept := np.flatnonzero(counts)).size:
        raise table.error(None, "counts no specimen", "Fill in the counts")
    why = f"{READ_WITH} the other counts"
    table = table.without(of_failures, why).without(of_others, why).taking(kept // 2)
    return table.with_columns(
        constant("failed", ["survived" if k % 2 else "failed" for k in kept]),
        constant("count", [f"{count:.15g}" for count in counts[kept]]).meant(checked=True),
    )


def _opens_a_batch(table: Table) -> Array:
    """Whether each row is the first of some specimens that were tested together."""
    opens = np.arange(len(table)) == 0
    for column in table.all(*CONDITIONS):
        opens[1:] |= np.array([above != cell for above, cell in pairwise(column.cells)], dtype=bool)
    if table.layout.row_is == "inspection":
        opens[1:] |= np.diff(table.numbers("time").values) < 0
    return np.asarray(opens)


def _failures_and_survivors(table: Table, of_failures: str, of_others: str, opens: Array) -> Array:
    """Each row's new failures, and the survivors that were taken off then: (rows, 2)."""
    failed = np.nan_to_num(table.numbers(of_failures, blanks=True).values)
    others = np.nan_to_num(table.numbers(of_others, blanks=True).values)
    closes, batch = np.append(opens[1:], True), np.cumsum(opens) - 1
    if of_failures == "cumulative_failures":
        failed = np.where(opens, failed, np.diff(failed, prepend=0))
    if of_others == "tested":
        others = np.where(closes, others - np.bincount(batch, failed)[batch], 0)
    elif of_others == "still_on_test":
        others = np.where(closes, others, others - np.roll(others + failed, -1))
    first, second = quoted(table[of_failures].name), quoted(table[of_others].name)
    if (wrong := (failed < 0) | (others < 0)).any():
        cause = f"the counts under {first} and {second} do not add up"
        remedy = "Give each row's new failures, and the survivors taken off"
        raise table.error(int(wrong.argmax()), cause, remedy)
    table.log.assume(f"{first} counts failures, and {second} gives the survivors.")
    return np.column_stack([failed, others])
