"""Doubts about what a life test's sheet holds beside the columns that were read."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.counts import doubt_counts
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import kind_of
from simbench.reading.notation.headers import Sign
from simbench.reading.options import line_list
from simbench.reading.other_times import doubt_stamps, doubt_time
from simbench.reading.rows import NOTE
from simbench.reading.targets.outcomes import likelier_meaning, meaning
from simbench.reading.words import NOT_A_FAILURE, REMARKS, any_word, folded

SELECTION = any_word(
    r"(ex|in)clude\w*|(in)?valid|use|used|reject\w*|outliers?|discard\w*|omit\w*|flash ?over"
)
MORE_SPECIMENS = re.compile(r"\b(more|further|other|additional|remaining|rest)\b")
WRITE_SURVIVORS = "Mark a survivor like >1000"


def doubt_leftovers(table: DataTable, failed: Array, time: Array) -> None:
    """Look at each unused column, and each note, for something that could change the result."""
    earlier_doubts = len(table.log.doubts)
    for index in table.unused():
        name = folded(table.header[index])
        if kind_of(table.cells[index][:50]) == "stamp":
            table.explained[index] = "in doubt" if doubt_stamps(table, index) else "dates"
        elif (
            _doubt_yes_or_no(table, index, time)
            or _doubt_remarks(table, index, failed)
            or doubt_counts(table, index, failed)
            or doubt_time(table, index, time)
        ):
            table.explained[index] = "in doubt"
        elif REMARKS.search(name):
            table.explained[index] = "remarks"
    for role in ("specimen", "group", "material"):
        if role in table and table.signs[role] < Sign.given:
            _doubt_remarks(table, table.index_of(role), failed)
    _doubt_notes(table, failed)
    if len(table.log.doubts) == earlier_doubts:
        header = table.header_of(table.time_role) if table.time_role else ""
        doubt_ties_at_the_top(table, failed, time, "longest time", 2, header)


def doubt_ties_at_the_top(
    table: DataTable, failed: Array, values: Array, what: str, fewest: int, column: str
) -> None:
    """Several "failures" that share the largest value were probably stopped there."""
    if np.isnan(values).all() or table.has_outcomes or not failed.all():
        return
    last = np.flatnonzero(values == np.nanmax(values))
    if fewest <= last.size < len(table):
        lines = [table.lines[row] for row in last]
        cause = (
            f"The {what} stands on {lines_text(lines)}, as if the "
            "test ended then, but these count as failures."
        )
        table.doubt_rows(
            cause, lines, may_have_survived=True, remedy=WRITE_SURVIVORS, column=column
        )


def _doubt_yes_or_no(table: DataTable, index: int, time: Array) -> bool:
    """A column of yes and no may say who failed, or which rows count. True if it is a doubt."""
    cells, name = table.cells[index], table.name(index)
    distinct = set(cells)
    if not 1 < len(distinct) <= 4:
        return False
    answers = {cell: {"*": "yes", "": "no"}.get(cell) or meaning(cell) for cell in distinct}
    selects = SELECTION.search(folded(name))
    if set(answers.values()) != {"yes", "no"} or (table.has_outcomes and not selects):
        return False
    is_yes = np.array([answers[cell] == "yes" for cell in cells])
    if selects:
        minority = is_yes if is_yes.mean() < 0.5 else ~is_yes
        lines = [table.lines[row] for row in np.flatnonzero(minority)]
        cause = f"{quoted(name)} sets {lines_text(lines)} apart, and is not used."
        other = Choice("Without those", {"skip": [line_list(lines)]})
        table.doubt_column(cause, name, other, lines=lines)
    else:
        role = likelier_meaning(is_yes, time)
        cause = (
            f"{quoted(name)} looks like a yes or a no, and is not "
            "used: every specimen counts as failed."
        )
        other = Choice(f"If yes or 1 means {role}", {"columns": {role: name}})
        table.doubt_column(cause, name, other)
    return True


def _doubt_remarks(table: DataTable, index: int, failed: Array) -> bool:
    """A remark such as `flashover` may stand by a row read as a failure. True if one does."""
    cells, name = table.cells[index], table.name(index)
    telling = _cells_that_deny_failure(table, index)
    if not telling:
        return False
    rows = [row for row, cell in enumerate(cells) if cell in telling and failed[row]]
    if not rows:
        return False
    lines = [table.lines[row] for row in rows]
    cause = (
        f"Under {quoted(name)}, {quoted(cells[rows[0]])} stands by a failure ({lines_text(lines)})."
    )
    survivor = Choice("As a survivor", {"survived": [line_list(lines)]})
    without = Choice("Without it", {"skip": [line_list(lines)]})
    table.doubt_column(cause, name, survivor, without, remedy=WRITE_SURVIVORS, lines=lines)
    return True


def _cells_that_deny_failure(table: DataTable, index: int) -> set[str]:
    cells = table.cells[index]
    texts = {  # not IDs and codes, such as A12
        cell
        for cell in set(cells)
        if (len(cell) > 2 and not cell[-1].isdigit()) or " " in cell or not cell.isascii()
    }
    telling = set()
    if NOT_A_FAILURE.search(folded(" ".join(texts))):  # one search rules most columns out
        telling = {cell for cell in texts if NOT_A_FAILURE.search(folded(cell))}
    if REMARKS.search(folded(table.header[index])):
        return telling
    # A column of a few codes may be the outcome, under a header that is not known.
    codes = {cell.upper() for cell in set(cells[:5000])}
    if not table.has_outcomes and 1 < len(codes) <= 4 and "" not in codes:
        telling |= {cell for cell in set(cells) if len(cell) > 1 and meaning(cell) == "survived"}
    if codes in ({"", "S"}, {"", "C"}):  # suspended, or censored
        telling |= {"S", "s", "C", "c"}
    return telling


def _doubt_notes(table: DataTable, failed: Array) -> None:
    """A note on survivors matters if the rows show none, or if it speaks of further ones."""
    for line, text in table.log.set_aside.get(NOTE, []):
        words = folded(text)
        only_about_survivors = (
            re.search(r"surviv|no (fail|break)|not fail|intact|censor", words)
            and len(words.split()) < 5
            and "=" not in text
            and text[0] not in "*>+("
        )
        if NOT_A_FAILURE.search(words) and (
            failed.all() or MORE_SPECIMENS.search(words) or only_about_survivors
        ):
            cause = f"Line {line} says {quoted(text)}, and no row is read from it."
            remedy = "Give each survivor a row, with its time like >1000"
            table.doubt(cause, {"skip": [str(line)]}, remedy=remedy, lines=[line])
