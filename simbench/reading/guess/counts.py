"""Rules for columns that count specimens, and for those that only number them."""

from collections.abc import Iterator

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.leftovers.counts import is_called_a_count, looks_like_counts, may_count
from simbench.reading.vocabulary import cells_for

MOST_DIGITS = 14  # of a specimen's number
MAINS = 50  # numbers from here on, under `Frequency`, may be hertz
FEW = 5  # some row of a column of counts has no more than this


def counts_of_outcomes(table: Table) -> Iterator[Proposal]:
    """A column counts each row's failures, and another its survivors or all that were tested."""
    if len(table) > SAMPLED or not table.has("time"):
        return
    counts = list(filter(_holds_whole_numbers, table.columns))
    left = [each for each in counts if each.mentions("not_a_failure") or each.mentions("on_test")]
    failed = [each for each in counts if each.mentions("failure") and each not in left]
    tested = [each for each in counts if each.mentions("tested") and each not in failed + left]
    if len(failed) != 1 or len(left or tested) != 1:
        return
    (failures,), (other,) = failed, left or tested
    failure_counts, other_counts = (np.nan_to_num(each.cells.rough) for each in (failures, other))
    counts_like_rows = not left and other.mentions("counting")
    if failure_counts.max() <= 1 and (other_counts.max() <= 1 or counts_like_rows):
        return  # the failures are a yes or a no
    failure_role = "cumulative_failures" if failures.mentions("cumulative") else "failures"
    if left:
        other_role = "still_on_test" if other.mentions("on_test") else "survivors"
    else:
        other_role = "tested"
    edits = as_role(failure_role, failures) | as_role(other_role, other)
    if left:
        edits |= unused(*tested, why="the sum of the counts")
    names_readouts = failures.mentions("readout") or table["time"].mentions("readout")
    has_empty_rows = (failure_counts + other_counts == 0).any()
    are_inspections = other_role != "survivors" or names_readouts or has_empty_rows
    yield Proposal(edits, strength=3, row_is="inspection" if are_inspections else "")


def _holds_whole_numbers(column: Column) -> bool:
    """Whether it has only whole numbers, of which nothing else is known."""
    if column.meaning.ignore or column.meaning.checked or column.header_unit:
        return False
    numbers_something = column.role in ("specimen", "step", "steps_completed", "cycles")
    return not numbers_something and "".join(column.cells).isdecimal()


def numbers_under_a_count(table: Table) -> Iterator[Proposal]:
    """1, 2, 3… under `Specimens` are IDs. Under another header of counts, they are a doubt."""
    if not table.has("count") or table["count"].meaning.checked:
        return
    column = table["count"]
    name, cells = quoted(column.name), column.cells[:SAMPLED]
    numbers = np.array(
        [int(cell) if cell.isdecimal() and len(cell) <= MOST_DIGITS else -1 for cell in cells]
    )
    steps = np.diff(numbers)
    goes_on_or_restarts = ((steps == 1) | (numbers[1:] == 1)).all()
    is_running = goes_on_or_restarts and (steps == 1).sum() > max(2, len(steps) / 2)
    is_rising = len(numbers) > 4 and (steps > 0).all()
    are_texts = (numbers < 0).all()
    if column.words == "specimens" and (is_running or is_rising or are_texts):
        evidence = f"{name} numbers the specimens, and does not count them."
        yield Proposal(as_role("specimen", column), evidence, strength=1)
    elif is_running:
        cause = f"{name} runs 1, 2, 3… like specimens' numbers, but is read as counts."
        other = Choice("With one specimen a row", {"ignore": [column.key]})
        confirm = {"columns": {"count": column.key}}
        yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def counts_by_their_cells(table: Table) -> Iterator[Proposal]:
    """Small numbers under `Frequency` count. So does `n`, if no rows are alike or most have a 1."""
    if table.has("count", "failures", "cumulative_failures"):
        return
    counts = list(filter(_holds_small_counts, table.unused))
    if not counts:
        called = filter(is_called_a_count, table.unused)
        counts = [
            each for each in called if may_count(table, each) and looks_like_counts(table, each)
        ]
    if len(counts) == 1:
        evidence = f"{quoted(counts[0].name)} counts the specimens of each row."
        yield Proposal(as_role("count", *counts), evidence, strength=2)


def _holds_small_counts(column: Column) -> bool:
    if column.words not in cells_for("counts"):
        return False
    numbers = column.cells.rough
    are_whole = all(cell.isdecimal() for cell in column.cells[:SAMPLED])
    return bool(are_whole and 0 < numbers.min() <= FEW and numbers.max() < MAINS)


def a_table_of_summaries(table: Table) -> Iterator[Proposal]:
    """A `Mean life` or a characteristic life stands for its group, and no count repeats it."""
    if "time" not in table or not table["time"].mentions("typical_life"):
        return
    life = table["time"]
    cause = (
        f"{quoted(life.name)} summarises a group, so each row counts once. The intervals and "
        "the scatter are then those of the summaries, and not of specimens."
    )
    remedy = "For those, give each specimen's own time"
    doubt = table.doubt(cause, [], {"columns": {"time": life.key}}, remedy, column=life.name)
    edits = unused(*table.all("count"), why="the size of each group")
    yield Proposal(edits, strength=3, doubt=None if life.meaning.checked else doubt)
