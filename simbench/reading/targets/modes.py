"""The mode by which each specimen failed, from the column that names it."""

import numpy as np

from simbench.choices import Options
from simbench.errors import quoted
from simbench.files import from_text
from simbench.model.arrays import Array
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.rows import ways_out
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.modes import is_flashover, names_a_mode, says_survived
from simbench.reading.vocabulary import cells_for, folded, mentions

MOST_MODES = 8
UNKNOWN = "unknown"  # the mode of a failure whose cell names none


def with_outcomes_of_modes(table: Table, outcomes: Array) -> Array:
    """Where nothing else gives a row's outcome, its mode may say that the specimen is intact."""
    if not table.has("mode"):
        return outcomes
    intact = _cells_of_the_intact(table)
    is_intact = np.array([cell in intact for cell in table["mode"].cells])
    return np.where(is_intact & (outcomes == ""), "survived", outcomes)


def _cells_of_the_intact(table: Table) -> set[str]:
    cells = table["mode"].cells.distinct
    return {cell for cell in cells if says_survived(cell) or is_flashover(cell)}


def read_modes(table: Table, failed: Array) -> list[str] | None:
    """Each row's mode, and "" for a survivor. None unless there are modes to tell apart.

    A flashover has its mode even where `failed` is false, as it is if no other column says.
    """
    if not table.has("mode"):
        return None
    column = table["mode"]
    name = quoted(column.name)
    written = _names(table)
    flashovers = set(filter(is_flashover, set(written)))
    flashed = np.array([mode in flashovers for mode in written]) & ~table.rows_marked("survivor")
    ended = failed | flashed
    named = set(written[ended]) - {""}
    if not named:
        table.log.assume(f"{name} names no mode of any failure.")
        return None
    if len(named) > MOST_MODES:
        cause = f"{name} names {len(named)} modes, too many to fit apart, so they count as one."
        _doubt_the_column(table, cause, f"Sort them into at most {MOST_MODES} modes")
        return None

    are_apart = len(named) > 1 or bool((flashed & ~failed).any())
    _doubt_unnamed_failures(table, failed & (written == ""), are_apart)
    _doubt_named_survivors(table, ~ended & (written != ""))
    _doubt_words_for_survivors(table, failed, written)
    _doubt_question_marks(table)
    if not are_apart:
        table.log.assume(f"{name} names only one mode of failure, {quoted(min(named))}.")
        return None
    if table.options.command == "advise":
        doubt_pooled_modes(table, written[failed], "the advice")
    return list(np.where(ended, np.where(written == "", UNKNOWN, written), ""))


def doubt_pooled_modes(table: Table, modes_of_failures: Array, user: str) -> None:
    """`user` is what takes one distribution from these failures, such as "the advice"."""
    if len(set(modes_of_failures) - {""}) > 1:
        name = quoted(table["mode"].name)
        _doubt_the_column(table, f"{name} names several modes, but {user} counts them as one.")


def pooling_options(table: Table) -> Options:
    """The options that count all modes as one. Empty if only their column marks the survivors."""
    column = table["mode"]
    marks_survivors = not table.has_outcomes and any(map(says_survived, column.cells.distinct))
    return {} if marks_survivors else {"ignore": [column.key]}


def _doubt_the_column(table: Table, cause: str, remedy: str = "") -> None:
    """Ignoring the column would settle it, unless that turned survivors into failures."""
    column = table["mode"]
    marks_survivors = not table.has_outcomes and _cells_of_the_intact(table)
    confirm = {} if marks_survivors else {"ignore": [column.key]}
    table.log.doubts.append(table.doubt(cause, [], confirm, remedy, column=column.name))


def _names(table: Table) -> Array:
    """The mode that each cell names, or "". Names that differ in case or punctuation are one."""
    column = table["mode"]
    firsts: dict[str, str] = {}
    names = {}
    for cell in filter(names_a_mode, dict.fromkeys(column.cells)):
        tidy = " ".join(from_text(cell).split())
        key = "flashover" if folded(tidy) in cells_for("flashover") else folded(tidy)
        names[cell] = firsts.setdefault(key.replace(" ", ""), tidy)
        if names[cell] != tidy:
            both = f"{quoted(tidy)} and {quoted(names[cell])}"
            table.log.assume(f"Under {quoted(column.name)}, {both} are one mode.")
    return np.array([names.get(cell, "") for cell in column.cells], dtype=object)


def _doubt(table: Table, cause: str, rows: Array, *ways: str, remedy: str = "") -> None:
    is_open = rows & ~table.rows_marked("data", "survivor")
    if is_open.any():
        offered = [way for way in ways if way in ways_out(table)]
        listed = np.flatnonzero(is_open).tolist()
        table.doubt_rows(cause, listed, *offered, remedy=remedy, column=table["mode"].name)


def _doubt_unnamed_failures(table: Table, rows: Array, are_apart: bool) -> None:
    counts_as = f"a failure of a further mode, '{UNKNOWN}'" if are_apart else "a failure too"
    cause = f"{quoted(table['mode'].name)} names no mode on {{}}, which counts as {counts_as}."
    ways = ["skip"] if table.has_outcomes else ["survived", "skip"]
    _doubt(table, cause, rows, *ways, remedy="Fill in the mode, if it is known")


def _doubt_named_survivors(table: Table, rows: Array) -> None:
    if table.has("failed") and is_constant(table, table["failed"]):
        return  # one line counts failures and survivors, and its mode is that of the failures
    cause = f"{quoted(table['mode'].name)} names a mode on {{}}, which counts as a survivor."
    _doubt(table, cause, rows, "skip", remedy="If it failed, correct its outcome")


def _doubt_words_for_survivors(table: Table, failed: Array, written: Array) -> None:
    """`end of test`, or a letter such as S, may be no mode at all."""
    names = set(written) - {""}
    are_lettered = {"a", "b"} <= set(map(folded, names))
    for mode in sorted(names):
        is_code = outcome_in(mode) == "survived" and not (are_lettered or table.has_outcomes)
        if (is_code or mentions(mode, "not_a_failure")) and not is_flashover(mode):
            cause = f"{quoted(mode)} is taken as a mode of failure, on {{}}."
            _doubt(table, cause, failed & (written == mode), "survived", "skip")


def _doubt_question_marks(table: Table) -> None:
    unsure = {cell for cell in table["mode"].cells.distinct if "?" in cell and names_a_mode(cell)}
    is_unsure = np.array([cell in unsure for cell in table["mode"].cells])
    _doubt(table, "The mode on {} has a question mark, but is read as certain.", is_unsure, "skip")
