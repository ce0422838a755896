"""Rules for columns that count specimens, and for those that only number them."""

from collections.abc import Iterator

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import SAMPLED
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.leftovers.counts import is_called_a_count, looks_like_counts, may_count
from simbench.reading.vocabulary import cells_for


def counts_of_outcomes(table: Table) -> Iterator[Proposal]:
    """A column counts each row's failures, and another its survivors or all that were tested."""
    if len(table) > SAMPLED or not table.has("time"):
        return
    counts = [
        column
        for column in table.columns
        if not (column.meaning.ignore or column.meaning.checked or column.header_unit)
        and column.role not in ("specimen", "step", "steps_completed", "cycles")
        and "".join(column.cells).isdecimal()
    ]
    left = [each for each in counts if each.mentions("not_a_failure") or each.mentions("on_test")]
    failures = [each for each in counts if each.mentions("failure") and each not in left]
    tested = [each for each in counts if each.mentions("tested") and each not in failures + left]
    if len(failures) != 1 or len(left or tested) != 1:
        return
    (first,), (second,) = failures, left or tested
    failed, others = (np.nan_to_num(column.cells.rough) for column in (first, second))
    if failed.max() < 2 and (others.max() < 2 or (not left and second.mentions("counting"))):
        return  # a yes and a no, perhaps beside a count of like rows
    role = "tested" if not left else "still_on_test" if second.mentions("on_test") else "survivors"
    are_inspections = (
        role != "survivors" or first.mentions("readout") or table["time"].mentions("readout")
    )
    edits = as_role("cumulative_failures" if first.mentions("cumulative") else "failures", first)
    edits |= as_role(role, second) | unused(*(tested if left else ()), why="the sum of the counts")
    row_is = "inspection" if are_inspections or (failed + others == 0).any() else ""
    yield Proposal(edits, strength=3, row_is=row_is)


def numbers_under_a_count(table: Table) -> Iterator[Proposal]:
    """1, 2, 3… under `Specimens` are IDs."""
    if not table.has("count") or (column := table["count"]).meaning.checked:
        return
    numbers = np.array(
        [int(c) if c.isdecimal() and len(c) < 15 else -1 for c in column.cells[:SAMPLED]]
    )
    steps, name = np.diff(numbers), quoted(column.name)
    goes_on_or_restarts = ((steps == 1) | (numbers[1:] == 1)).all()
    is_running = goes_on_or_restarts and (steps == 1).sum() > max(2, len(steps) / 2)
    is_rising = len(numbers) > 4 and (steps > 0).all()
    if column.words == "specimens" and (is_running or is_rising or (numbers < 0).all()):
        yield Proposal(
            as_role("specimen", column),
            f"{name} numbers the specimens, and does not count them.",
            1,
        )
    elif is_running:
        cause = f"{name} runs 1, 2, 3… like specimens' numbers, but is read as counts."
        other = Choice("With one specimen a row", {"ignore": [column.key]})
        yield Proposal(
            doubt=table.doubt(
                cause, [other], {"columns": {"count": column.key}}, column=column.name
            )
        )


def counts_by_their_cells(table: Table) -> Iterator[Proposal]:
    """Small numbers under `Frequency` count, and so does `n`, if no rows are alike or most have a 1."""
    if table.has("count", "failures", "cumulative_failures"):
        return
    named = [
        column
        for column in table.unused
        if column.words in cells_for("counts")
        and all(cell.isdecimal() and 0 < int(cell[:3]) < 50 for cell in column.cells[:SAMPLED])
        and column.cells.rough.min() <= 5
    ]
    named = named or [
        column
        for column in table.unused
        if is_called_a_count(column)
        and may_count(table, column)
        and looks_like_counts(table, column)
    ]
    if len(named) == 1:
        evidence = f"{quoted(named[0].name)} counts the specimens of each row."
        yield Proposal(as_role("count", *named), evidence, 2)


def a_table_of_summaries(table: Table) -> Iterator[Proposal]:
    """A characteristic or a mean life stands for its whole group, and is not repeated by its count."""
    for life in (each for each in table.all("time")[:1] if each.mentions("typical_life")):
        cause = (
            f"{quoted(life.name)} summarises a group, so each row counts once. The intervals and "
            "the scatter are then those of the summaries, and not of specimens."
        )
        confirm = {"columns": {"time": life.key}}
        doubt = table.doubt(
            cause, [], confirm, "For those, give each specimen's own time", column=life.name
        )
        edits = unused(*table.all("count"), why="the size of each group")
        yield Proposal(edits, strength=3, doubt=None if life.meaning.checked else doubt)
