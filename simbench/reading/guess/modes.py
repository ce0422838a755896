"""The rule for the column that names each specimen's mode of failure."""

from collections.abc import Iterator

from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.headings import HEADING
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.notation.modes import is_a_known_mode, is_flashover, names_a_mode
from simbench.reading.vocabulary import LABEL, cells_for, folded

LETTERS_OF_OUTCOMES = ({"f", "s"}, {"f", "c"})
MOST_CELLS = 50  # distinct ones, under a header that may mean something else


def modes(table: Table) -> Iterator[Proposal]:
    """A bare `Mode` may be that of the test, so it needs a cell such as `puncture` or `void`.

    A column that only marks who failed is left to the rules for outcomes.
    """
    if table.roles["mode"].kinds == LABEL:  # the user has given a stress that name
        return
    for column in table.all("mode"):
        if not column.meaning.checked and _only_marks_outcomes(column):
            yield Proposal(unused(column))
    if table.has("mode"):
        return
    for column in table.unused:
        cells = column.cells.distinct
        if column.header == HEADING and all(_heads_a_mode(table, cell) for cell in cells):
            codes = {cell: cell.partition(":")[2].strip() for cell in sorted(cells)}
            yield Proposal(as_role("mode", column, codes=codes))
            return
        may_hold_modes = column.mentions("mode") and len(cells) <= MOST_CELLS
        if may_hold_modes and any(map(is_a_known_mode, cells)) and not _only_marks_outcomes(column):
            yield Proposal(as_role("mode", column))
            return


def _heads_a_mode(table: Table, heading: str) -> bool:
    """As `Failure mode: void` does."""
    key, colon, _ = heading.partition(":")
    match = match_in(table, key) if colon else None
    return match is not None and match.role == "mode"


def _only_marks_outcomes(column: Column) -> bool:
    """Whether it has just F and S, yes and no, or `flashover` among empty cells."""
    cells = column.cells.distinct
    words = set(map(folded, cells))
    if words in LETTERS_OF_OUTCOMES or words <= cells_for("yes") | cells_for("no"):
        return True
    names = list(filter(names_a_mode, cells))
    return bool(names) and all(map(is_flashover, names)) and "" in words
