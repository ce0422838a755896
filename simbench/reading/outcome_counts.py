"""Tables that count the failures and the survivors of each row in columns of their own."""

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.notation.headers import OUTCOMES, Sign, name_and_unit
from simbench.reading.words import FAILURE, NOT_A_FAILURE, any_word, folded

READOUT = any_word(r"inspect\w*|read ?outs?|check\w*|found")
ON_TEST = any_word(r"still|remaining|at risk|left")
STARTED = any_word(r"started|tested|total|on test|sample size")
MOST_ROWS = 2000


def split_outcome_counts(table: DataTable) -> None:
    """Split each row into one of failures and one of survivors, each with its count."""
    roles_given = any(table.signs[role] == Sign.given for role in table.places)
    if len(table) > MOST_ROWS or not table.has("time") or not table.has("stress") or roles_given:
        return
    count_names = {
        k: folded(name.removeprefix("No."))
        for k, name in enumerate(table.header)
        if k not in table.explained
        and not name_and_unit(name)[1]
        and "".join(table.cells[k]).isdecimal()
    }
    survivors = [
        k for k, name in count_names.items() if NOT_A_FAILURE.search(name) or ON_TEST.search(name)
    ]
    failures = [k for k, name in count_names.items() if FAILURE.search(name) and k not in survivors]
    totals = [
        k
        for k, name in count_names.items()
        if STARTED.search(name) and k not in failures + survivors
    ]
    if len(failures) != 1 or len(survivors + totals) != 1:
        return
    first, second = failures[0], (survivors + totals)[0]
    failed, others = (np.array([int(c or 0) for c in table.cells[k]]) for k in (first, second))
    if max(failed.max(), others.max()) < 2:  # these are a yes and a no, and no counts
        return
    settings = [table.texts(role) for role in ("stress", "temperature", "group") if role in table]
    keys = list(zip(*settings, strict=True))
    opens_block = np.array([row == 0 or keys[row] != keys[row - 1] for row in range(len(keys))])
    words = f"{folded(table.header_of('time'))} {count_names[first]}"
    inspected = bool(
        READOUT.search(words)
        or totals
        or ON_TEST.search(count_names[second])
        or (failed + others == 0).any()
    )
    if "cumul" in count_names[first]:
        failed = np.where(opens_block, failed, np.diff(failed, prepend=0))
    if totals or ON_TEST.search(count_names[second]):
        others = _taken_off(failed, others, opens_block, bool(totals))
    names = quoted(table.name(first)), quoted(table.name(second))
    if (wrong := (failed < 0) | (others < 0)).any():
        cause = f"the counts under {' and '.join(names)} do not add up"
        raise table.error(
            int(wrong.argmax()), cause, "Give each row's new failures, and the survivors taken off"
        )
    table.log.assume(f"{names[0]} counts failures, and {names[1]} gives the survivors.")
    if inspected and not table.has("since"):
        times = table.texts("time")
        before = ["0" if new else times[row - 1] for row, new in enumerate(opens_block)]
        table.give(
            "since", table.add_column("previous row's time", before), table.unit_text("time")
        )
        table.log.assume("Each row is an inspection: its failures came since the row above it.")
    _split(table, (first, second), np.column_stack([failed, others]).ravel())


def _taken_off(failed: Array, others: Array, opens: Array, started: bool) -> Array:
    """How many left the test at each row without failing.

    `others` counts those who `started`, or else those still on test. `opens` marks each block's
    first row.
    """
    closes, block = np.append(opens[1:], True), np.cumsum(opens) - 1
    if started:
        return np.where(closes, others - np.bincount(block, failed)[block].astype(int), 0)
    return np.where(closes, others, others - np.roll(others + failed, -1))


def _split(table: DataTable, columns: tuple[int, int], counts: Array) -> None:
    """`counts` has two numbers for each row: its failures, and then its survivors."""
    kept = np.flatnonzero(counts)
    if not kept.size:
        raise table.error(None, "counts no specimen", "Fill in the counts")
    table.keep_rows((kept // 2).tolist())
    table.places = {role: place for role, place in table.places.items() if place[0] not in columns}
    table.explained |= dict.fromkeys(columns, "split into failed and count")
    table.rivals = {role: places for role, places in table.rivals.items() if role not in OUTCOMES}
    outcomes = ["survived" if k % 2 else "failed" for k in kept]
    table.give("failed", table.add_column("outcome", outcomes))
    table.give("count", table.add_column("count", [str(k) for k in counts[kept]]), sign=Sign.given)
