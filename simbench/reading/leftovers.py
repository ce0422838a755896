"""Doubts about what a life test's sheet holds beside the columns that were read."""

import re

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.cells import kind_of
from simbench.reading.counts import doubt_counts
from simbench.reading.headers import Sign
from simbench.reading.log import lines_text
from simbench.reading.options import line_list
from simbench.reading.other_times import doubt_stamps, doubt_time
from simbench.reading.outcomes import likelier_flag, meaning
from simbench.reading.rows import NOTE
from simbench.reading.table import DataTable
from simbench.reading.words import NOT_A_FAILURE, REMARKS, any_word, folded

SELECTION = any_word(
    r"(ex|in)clude\w*|(in)?valid|use|used|reject\w*|outliers?|discard\w*|omit\w*|flash ?over"
)
MORE_SPECIMENS = re.compile(r"\b(more|further|other|additional|remaining|rest)\b")
WRITE_SURVIVORS = "Mark a survivor like >1000"


def doubt_leftovers(table: DataTable, failed: Array, time: Array, stated: bool) -> None:
    """`stated`: whether the sheet says of each specimen that it failed."""
    before = len(table.log.doubts)
    for index in table.unused():
        name = folded(table.header[index])
        if kind_of(table.cells[index][:50]) == "stamp":
            table.explained[index] = "in doubt" if doubt_stamps(table, index) else "dates"
        elif (
            _yes_or_no(table, index, time, stated)
            or _remarks(table, index, failed)
            or doubt_counts(table, index, failed)
        ) or doubt_time(table, index, time):
            table.explained[index] = "in doubt"
        elif REMARKS.search(name):
            table.explained[index] = "remarks"
    for role in ("specimen", "group", "material"):
        if role in table and table.signs[role] < Sign.flag:
            _remarks(table, table.found[role][0], failed)
    _notes(table, failed)
    if len(table.log.doubts) == before:
        doubt_ties_at_the_top(table, failed, time, "longest time", 2)


def doubt_ties_at_the_top(
    table: DataTable, failed: Array, values: Array, what: str, fewest: int
) -> None:
    if np.isnan(values).all() or {"failed", "survived"} & table.found.keys() or not failed.all():
        return
    last = np.flatnonzero(values == np.nanmax(values))
    if fewest <= last.size < len(table):
        lines = [table.lines[row] for row in last]
        cause = (
            f"The {what} stands on {lines_text(lines)}, as if the "
            "test ended then, but these count as failures."
        )
        table.doubt_rows(cause, lines, ("As survivors", "survived"), WRITE_SURVIVORS)


def _yes_or_no(table: DataTable, index: int, time: Array, stated: bool) -> bool:
    cells, name = table.cells[index], table.name(index)
    distinct = set(cells)
    if not 1 < len(distinct) <= 4:
        return False
    said = {cell: "yes" if cell == "*" else meaning(cell) if cell else "no" for cell in distinct}
    selects = SELECTION.search(folded(name))
    if set(said.values()) != {"yes", "no"} or (stated and not selects):
        return False
    ones = np.array([said[cell] == "yes" for cell in cells])
    if selects:
        fewer = [table.lines[row] for row in np.flatnonzero(ones if ones.mean() < 0.5 else ~ones)]
        cause = f"{quoted(name)} sets {lines_text(fewer)} apart, and is not used."
        other = "Without those", (("skip", line_list(fewer)),)
    else:
        flag = likelier_flag(table, index, ones, time)
        cause = (
            f"{quoted(name)} looks like a yes or a no, and is not "
            "used: every specimen counts as failed."
        )
        other = f"If yes or 1 means {flag[1].partition('=')[0]}", (flag,)
    table.doubt(cause, ("ignore", name), other)
    return True


def _remarks(table: DataTable, index: int, failed: Array) -> bool:
    cells = table.cells[index]
    texts = {
        cell
        for cell in set(cells)
        if (len(cell) > 2 and not cell[-1].isdigit()) or " " in cell or not cell.isascii()
    }
    telling = (
        {cell for cell in texts if NOT_A_FAILURE.search(folded(cell))}
        if NOT_A_FAILURE.search(folded(" ".join(texts)))
        else set()
    )
    letters = (
        {cell.upper() for cell in set(cells[:5000])}
        if not REMARKS.search(folded(table.header[index]))
        else set()
    )
    if (
        not {"failed", "survived"} & table.found.keys()
        and 1 < len(letters) <= 4
        and "" not in letters
    ):
        telling |= {cell for cell in set(cells) if len(cell) > 1 and meaning(cell) == "survived"}
    telling |= {"S", "s", "C", "c"} if letters in ({"", "S"}, {"", "C"}) else set()
    rows = (
        [row for row, cell in enumerate(cells) if cell in telling and failed[row]]
        if telling
        else []
    )
    if not rows:
        return False
    lines, name = [table.lines[row] for row in rows], table.name(index)
    cause = (
        f"Under {quoted(name)}, {quoted(cells[rows[0]])} stands by a failure ({lines_text(lines)})."
    )
    others = (
        ("As a survivor", (("survived", line_list(lines)),)),
        ("Without it", (("skip", line_list(lines)),)),
    )
    table.doubt(cause, ("ignore", name), *others, remedy=WRITE_SURVIVORS)
    return True


def _notes(table: DataTable, failed: Array) -> None:
    """A note on survivors matters if the rows show none, or if it speaks of further ones."""
    for line, text in table.log.set_aside.get(NOTE, []):
        words = folded(text)
        alone = (
            re.search(r"surviv|no (fail|break)|not fail|intact|censor", words)
            and len(words.split()) < 5
            and "=" not in text
            and text[0] not in "*>+("
        )
        if NOT_A_FAILURE.search(words) and (failed.all() or MORE_SPECIMENS.search(words) or alone):
            cause = f"Line {line} says {quoted(text)}, and no row is read from it."
            remedy = "Give each survivor a row, with its time like >1000"
            table.doubt(cause, ("skip", str(line)), remedy=remedy)
