"""Split rows that count their failures and their survivors into a row for each of the two."""

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.column import constant
from simbench.reading.apply.table import Table

FAILURES = ("failures", "cumulative_failures")
OTHERS = ("survivors", "still_on_test", "tested")
CONDITIONS = ("stress", "temperature", "group", "material")


def split_counts(table: Table) -> Table:
    if not table.has(*FAILURES, *OTHERS):
        return table
    table.require(next(filter(table.has, FAILURES), "failures"), "failures")
    table.require(next(filter(table.has, OTHERS), "survivors"), "survivors")
    table.require("time", "time (h)")
    blocks = np.array([part.block for part in table.parts])[table.part_of]
    table = table.taking(np.lexsort((table.lines, blocks)))  # a wide table's read-outs, row by row
    first, second = (next(filter(table.has, roles)) for roles in (FAILURES, OTHERS))
    failed, others = (np.nan_to_num(table.numbers(role, True).values) for role in (first, second))
    keys = list(zip(table.lines * 0, *(each.cells for each in table.all(*CONDITIONS)), strict=True))
    opens = np.array([row == 0 or keys[row] != keys[row - 1] for row in range(len(keys))])
    times = table["time"].cells
    if table.layout.row_is == "inspection":
        opens[1:] |= np.diff(table.numbers("time").values) < 0  # another batch begins
    closes, batch = np.append(opens[1:], True), np.cumsum(opens) - 1
    if first == "cumulative_failures":
        failed = np.where(opens, failed, np.diff(failed, prepend=0))
    if second == "tested":
        others = np.where(closes, others - np.bincount(batch, failed)[batch], 0)
    elif second == "still_on_test":
        others = np.where(closes, others, others - np.roll(others + failed, -1))
    names = quoted(table[first].name), quoted(table[second].name)
    if (wrong := (failed < 0) | (others < 0)).any():
        remedy = "Give each row's new failures, and the survivors taken off"
        cause = f"the counts under {' and '.join(names)} do not add up"
        raise table.error(int(wrong.argmax()), cause, remedy)
    table.log.assume(f"{names[0]} counts failures, and {names[1]} gives the survivors.")
    if table.layout.row_is == "inspection" and not table.has("since"):
        before = ["0" if new else times[row - 1] for row, new in enumerate(opens)]
        unit = table["time"].meaning.unit or "s"
        table = table.with_columns(constant("since", before, unit))
        table.log.assume("Each row is an inspection: its failures came since the one before it.")
    counts = np.column_stack([failed, others]).ravel()
    if not (kept := np.flatnonzero(counts)).size:
        raise table.error(None, "counts no specimen", "Fill in the counts")
    why = "split into failed and count"
    table = table.without(first, why).without(second, why).taking(kept // 2)
    return table.with_columns(
        constant("failed", ["survived" if k % 2 else "failed" for k in kept]),
        constant("count", [f"{count:.15g}" for count in counts[kept]]).meant(checked=True),
    )
