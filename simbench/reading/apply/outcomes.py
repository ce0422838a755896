"""Whether each specimen failed, from the columns that say so and from marks on its value."""

from dataclasses import dataclass

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.notation.cells import outcome_in, unmarked
from simbench.reading.notation.modes import is_flashover
from simbench.reading.options import FIT_MODES_APART

LIVES = ("time", "cycles", "ended")
MARKED_ROLES = (*LIVES, "stress", "step", "step_time", "withstood", "since")
OPEN_ENDS = ("inf", "+inf", "infinity", "∞")


@dataclass(frozen=True)
class Marks:
    """What the cells say beside their values: >1000, <100 or 100-200."""

    outcomes: Array  # "survived", "failed", "before" or ""
    lower: list[str]  # the start of a range


def without_marks(table: Table) -> tuple[Table, Marks]:
    outcomes, lower = np.full(len(table), "", dtype=object), [""] * len(table)
    for column in table.all(*filter(table.has, MARKED_ROLES)):
        if not (marked := _marked_cells(column)):
            continue
        cells = list(column.cells)
        for row, cell in enumerate(cells):
            if cell in marked:
                cells[row], outcome, start = marked[cell]
                outcomes[row], lower[row] = outcome or outcomes[row], start or lower[row]
        table = table.with_columns(column.with_cells(cells))
    return table, Marks(outcomes, lower)


def _marked_cells(column: Column) -> dict[str, tuple[str, str, str]]:
    """For each cell with a mark: its bare value, its outcome and the start of its range."""
    marked = {}
    for cell in {cell for cell in column.cells if not cell.replace(".", "").isdecimal()}:
        value, outcome, start = ("", "", "") if cell.lower() in OPEN_ENDS else unmarked(cell)
        # On a stress or a step, only a survivor's mark means anything.
        is_survivor = outcome == "survived" and column.role != "since"
        is_meant = column.role in LIVES or is_survivor or not value
        if is_meant and (value != cell or outcome or start):
            marked[cell] = value, outcome, start
    return marked


def outcomes_in(column: Column) -> Array:
    """What each cell says. Under the role `outcome`, yes and no stay as they are."""
    answers = {
        "failed": {"yes": "failed", "no": "survived"},
        "survived": {"yes": "survived", "no": "failed"},
    }.get(column.role, {})
    said = {cell: outcome_in(cell) for cell in column.cells.distinct}
    said = {cell: answers.get(word, word) for cell, word in said.items()}
    return np.array(list(map(said.get, column.cells)), dtype=object)


def read_outcomes(table: Table, marks: Marks) -> Array:
    """For each row: failed, survived, before or between. Empty where nothing says."""
    outcomes = marks.outcomes
    for column in table.all(*OUTCOMES):
        said = outcomes_in(column)
        _refuse_unclear(table, column, said, outcomes)
        both_say = (said != "") & (outcomes != "")
        differ = (said == "survived") != (outcomes == "survived")
        _only(table, column).refuse(
            both_say & differ, column.role, "contradicts the rest of its row"
        )
        says_more = (said != "") & ((outcomes == "") | (outcomes == "failed"))
        outcomes = np.where(says_more, said, outcomes)
        if any("flash" in cell.lower() for cell in (*column.cells.distinct, *column.meaning.codes)):
            _note_flashovers(table, column)
    if (marked := np.flatnonzero(marks.outcomes == "survived")).size:
        table.log.assume(
            f"A value marked with >, + or * is a survivor's: {table.lines_of(marked)}."
        )
    return np.where(table.rows_marked("survivor"), "survived", outcomes)


def _note_flashovers(table: Table, column: Column) -> None:
    sentence = "A flashover counts as a survivor up to that point."
    has_its_words = not column.meaning.codes and any(map(is_flashover, column.cells.distinct))
    if has_its_words and table.options.command in FIT_MODES_APART and not table.has("mode"):
        choice = Choice("To fit it as a mode of failure", {"columns": {"mode": column.key}})
        sentence += f" {choice}"
    table.log.assume(sentence)


def _only(table: Table, column: Column) -> Table:
    """The table in which no other column has this one's role, so that a refusal names it."""
    return table.without(column.role, "another").with_columns(column)


def _refuse_unclear(table: Table, column: Column, said: Array, known: Array) -> None:
    table, role = _only(table, column), column.role
    if (unsaid := said == "").any():
        unsaid &= np.array(list(map(bool, column.cells))) | (known == "")
        remedy = (
            "Write 1 or 0, yes or no, F or S, or say what it means under `codes` in a layout. "
            "Several specimens in a row need a `count` column"
        )
        table.refuse(
            unsaid & ~table.rows_marked("survivor"), role, "does not say whether it failed", remedy
        )
    choices = [
        Choice("If 1 or yes means failed", {"columns": {"failed": column.key}}),
        Choice("If it means survived", {"columns": {"survived": column.key}}),
    ]
    unclear = (said == "yes") | (said == "no")
    cause = "could mean failed or survived"
    table.refuse(unclear, role, cause, "", *choices, trial=choices[0].options)


def doubt_a_reversed_coding(table: Table, time: Array) -> None:
    """Programs differ even on `Censored`. Survivors share a few long times, and failures do not."""
    for column in table.all("failed", "survived"):
        if column.meaning.checked or {*map(outcome_in, column.cells.distinct)} - {"yes", "no"}:
            continue
        said = outcomes_in(column)
        failures, survivors = time[said == "failed"], time[said == "survived"]
        are_varied = np.unique(survivors).size > max(2, 2 * np.unique(failures).size)
        if failures.size and are_varied and failures.mean() > survivors.mean():
            other = "survived" if column.role == "failed" else "failed"
            cause = (
                f"By {quoted(column.name)}, the failures share the longest times, as survivors do."
            )
            reverse = Choice("With its meaning reversed", {"columns": {other: column.key}})
            confirm = {"columns": {column.role: column.key}}
            table.log.doubts.append(table.doubt(cause, [reverse], confirm, column=column.name))
