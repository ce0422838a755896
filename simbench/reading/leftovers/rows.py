"""Doubts about rows: hidden, struck, coloured or labelled ones, and gaps among them."""

import re
from collections import Counter

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.lines import Lines
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.sentences import settings_in
from simbench.reading.questions import BLANK_WORKBOOK
from simbench.reading.vocabulary import mentions

WRITE_SURVIVORS = "Mark a survivor like >1000"


def doubt_unseen(table: Table) -> None:
    """For every kind of sheet. A filter hides good rows, and a person bad ones."""
    concealed = {
        (p.sheet, line): how for p in table.parts for line, how in p.grid.concealed.items()
    }
    if rows := _rows_at(table, set(concealed)):
        how = " or ".join(sorted({concealed[table.place(row)] for row in rows}))
        table.doubt_rows(f"The sheet has {{}} {how}, and counted all the same.", rows, "skip")
    gaps = Lines.of(place for place in table.gaps if place not in table.marked)
    if gaps and table.layout.row_is != "step":
        cause = f"An empty cell or a dash on {gaps} is taken as no specimen."
        remedy = "If one survived there, write its time like >1000"
        table.log.doubts.append(table.doubt(cause, [], {"keep": gaps.option}, remedy, lines=gaps))
    blocks = [block for block in table.layout.blocks if block.header]
    headers = [block.header[max(block.header)] for block in blocks if len(table.parts) > 1]
    for note in (note for note in table.notes if note.kind == "worksheet"):
        if list(note.cells) in headers and len({part.sheet for part in table.parts}) > 1:
            cause = f"The worksheet {quoted(note.place[0])} has the same header, and is not read."
            remedy = "If it belongs to the test, add a block for it to the layout. If not, hide it"
            table.log.doubts.append(table.doubt(cause, [], {}, remedy))


def _rows_at(table: Table, places: set[tuple[str, int]]) -> list[int]:
    rows = np.flatnonzero(np.isin(table.lines, [line for _, line in places])).tolist()
    return [row for row in rows if table.place(row) in places]


def id_column(table: Table) -> Column | None:
    """The specimens' names: under that header, or else in a first column with no role."""
    if "specimen" in table:
        return table["specimen"]
    first = table.columns[0]
    is_free = not (first.role or settings_in(first.header, "time")[0] or first.kind)
    return first if is_free and first.meaning.ignore != "ignored" else None


def odd_labels(table: Table, ids: Column) -> list[int]:
    """Among IDs of one pattern, the rows with a mere word, a statistic's name or a repeated label."""
    cells = ids.cells[:5000]
    patterns = [re.sub(r"[A-Z]+", "A", re.sub(r"\d+", "0", cell)) for cell in cells]
    usual, count = Counter(patterns).most_common(1)[0]
    is_setting = 3 * len(set(cells)) <= len(cells) and all(map(NUMERIC.match, cells))
    if "0" not in usual or 2 * count <= len(cells) or is_setting:
        return []
    kept, uses = table.rows_marked("data", "survivor"), Counter(cells)
    may_repeat = len(table.parts) > 1 or any(
        uses[c] > 1 for c, p in zip(cells, patterns, strict=True) if p == usual
    )
    return [
        row
        for row, (cell, pattern) in enumerate(zip(cells, patterns, strict=True))
        if cell not in ("", '"') and pattern != usual and not kept[row]
        if "0" not in pattern
        or mentions(cell, "perhaps_summary")
        or (uses[cell] > 1 and not may_repeat)
        or (cell[0] in "#/" and cell[0] != usual[0])
    ]


def doubt_labelled_rows(table: Table) -> None:
    if (ids := id_column(table)) and (rows := odd_labels(table, ids)):
        cause = f"{quoted(ids.cells[rows[0]])} is unlike the other IDs, but counts ({{}})."
        table.doubt_rows(cause, rows, "skip", column=ids.name)


def doubt_colours(table: Table, values: Column) -> None:
    """A few values in another colour may be marked as survivors, or as not to be used."""
    if table.has_outcomes or not any(part.grid.colours for part in table.parts):
        return
    colours = []
    for row, number in enumerate(table.part_of.tolist()):
        part = table.parts[number]
        colours.append(
            part.grid.colours.get((table.lines[row], part.indices.get(values.key, -1)), "")
        )
    usual = Counter(colours).most_common(1)[0][0]
    rows = [row for row, colour in enumerate(colours) if colour != usual]
    # Stripes and blocks of colour are only a design.
    keys = [table.lines % 2, table.part_of, *(c.cells for c in table.columns if not c.cells.vary)]
    is_design = any(len({*zip(key, colours, strict=True)}) == len({*key}) for key in keys)
    is_marked = all(
        not values.cells[row][-1:].isdigit() or values.cells[row][0] in ">(" for row in rows
    )
    if rows and not (is_design or is_marked):
        cause = "The values on {} have a colour of their own, and no layout can say what a colour means."
        ways = (*ways_out(table), BLANK_WORKBOOK)
        table.doubt_rows(cause, rows, *ways, remedy=WRITE_SURVIVORS, column=values.name)


def ways_out(table: Table) -> tuple[str, ...]:
    """The options that change how a specimen counts. In a wide table a line holds several."""
    places = set(map(table.place, range(len(table))))
    return ("survived", "skip") if len(places) == len(table) else ()


def doubt_comments(table: Table, failed: np.ndarray) -> None:
    """A comment that is attached to a failure's cell may say that it was none."""
    comments = {
        (p.sheet, line): text for p in table.parts for line, text in p.grid.comments.items()
    }
    telling = {place for place, text in comments.items() if mentions(text, "not_a_failure")}
    if rows := [row for row in _rows_at(table, telling) if failed[row]]:
        cause = f"The comment {quoted(comments[table.place(rows[0])])} stands by a failure ({{}})."
        table.doubt_rows(cause, rows, *ways_out(table), remedy=WRITE_SURVIVORS)
    elif comments:
        table.log.assume("Comments attached to cells are not used.")


def doubt_ties_at_the_top(
    table: Table, failed: np.ndarray, values: np.ndarray, column: Column
) -> None:
    """Several "failures" that share the largest value were probably stopped there."""
    if np.isnan(values).all() or table.has_outcomes or not failed.all():
        return
    last = np.flatnonzero(values == np.nanmax(values)).tolist()
    what, fewest = ("highest value", 3) if column.role == "stress" else ("longest time", 2)
    if fewest <= len(last) < len(table):
        cause = (
            f"The {what} stands on {{}}, as if the test ended then, but these count as failures."
        )
        table.doubt_rows(
            cause, last, *ways_out(table)[:1], remedy=WRITE_SURVIVORS, column=column.name
        )
