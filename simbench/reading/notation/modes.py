"""What a cell in a column of modes of failure says."""

from simbench.reading.notation.cells import outcome_in
from simbench.reading.vocabulary import cells_for, folded, mentions


def is_flashover(cell: str) -> bool:
    if folded(cell) in cells_for("no_failure"):
        return False
    return folded(cell) in cells_for("flashover") or mentions(cell, "flashover")


def is_a_known_mode(cell: str) -> bool:
    return mentions(cell, "known_mode") or is_flashover(cell)


def says_survived(cell: str) -> bool:
    """Whether it says that there was no failure. A single letter may be the name of a mode."""
    if folded(cell) in cells_for("no_failure"):
        return True
    return len(folded(cell)) > 1 and outcome_in(cell) == "survived" and not is_flashover(cell)


def names_a_mode(cell: str) -> bool:
    is_blank = not folded(cell) or folded(cell) in cells_for("no_mode")
    return not (is_blank or says_survived(cell))
