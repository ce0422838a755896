"""Doubts about rows: hidden, struck, coloured or labelled ones, and gaps among them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.lines import Lines
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.sentences import settings_in
from simbench.reading.questions import BLANK_WORKBOOK
from simbench.reading.vocabulary import mentions

WRITE_SURVIVORS = "Mark a survivor like >1000"
RETEST = re.compile(r"(?<=\d)[ -]?(\(.*\)|[^\W\d]+|['*])$")  # after an ID: 5b, or 5 (repeat)


def doubt_unseen(table: Table) -> None:
    """For every kind of sheet: what the user may not have seen, or may not mean."""
    _doubt_concealed(table)
    _doubt_gaps(table)
    _doubt_further_worksheets(table)


def _doubt_concealed(table: Table) -> None:
    """A filter hides good rows, and a person hides bad ones."""
    concealed = {
        (part.sheet, line): how for part in table.parts for line, how in part.grid.concealed.items()
    }
    if rows := table.rows_at(set(concealed)):
        how = " or ".join(sorted({concealed[table.place(row)] for row in rows}))
        table.doubt_rows(f"The sheet has {{}} {how}, and counted all the same.", rows, "skip")


def _doubt_gaps(table: Table) -> None:
    gaps = Lines.of(place for place in table.gaps if place not in table.marked)
    if gaps and table.layout.row_is != "step":
        cause = f"An empty cell or a dash on {gaps} is taken as no specimen."
        remedy = "If one survived there, write its time like >1000"
        table.log.doubts.append(table.doubt(cause, [], {"keep": gaps.option}, remedy, lines=gaps))


def _doubt_further_worksheets(table: Table) -> None:
    """Where a test is on several worksheets, next week's workbook may have one more."""
    if len({part.sheet for part in table.parts}) < 2:
        return
    headers = [block.header[max(block.header)] for block in table.layout.blocks if block.header]
    for note in table.notes:
        if note.kind == "worksheet" and list(note.cells) in headers:
            cause = f"The worksheet {quoted(note.place[0])} has the same header, and is not read."
            remedy = "If it belongs to the test, add a block for it to the layout. If not, hide it"
            table.log.doubts.append(table.doubt(cause, [], {}, remedy))


def id_column(table: Table) -> Column | None:
    """The specimens' names: under that header, or else in a first column with no role."""
    if "specimen" in table:
        return table["specimen"]
    first = table.columns[0]
    is_free = not (first.role or settings_in(first.header, "time")[0] or first.kind)
    is_free = is_free or first.meaning.ignore == "IDs"
    return first if is_free and first.meaning.ignore != "ignored" else None


def id_pattern(cell: str) -> str:
    """S12 is A0."""
    return re.sub(r"[A-Z]+", "A", re.sub(r"\d+", "0", cell))


def odd_labels(table: Table, ids: Column) -> list[int]:
    """Among IDs of one pattern, the rows with a mere word, a statistic or a repeated label."""
    cells = ids.cells[:5000]
    patterns = list(map(id_pattern, cells))
    usual, count = Counter(patterns).most_common(1)[0]
    is_setting = 3 * len(set(cells)) <= len(cells) and all(map(NUMERIC.match, cells))
    if "0" not in usual or 2 * count <= len(cells) or is_setting:
        return []
    kept, uses = table.rows_marked("data", "survivor"), Counter(cells)
    usual_ids = {cell for cell, pattern in zip(cells, patterns, strict=True) if pattern == usual}
    ids_repeat = len(table.parts) > 1 or len(usual_ids) < count

    def is_a_label(cell: str) -> bool:
        is_a_word = not re.search(r"\d", cell) or mentions(cell, "perhaps_summary")
        is_commented_out = cell[0] in "#/" and cell[0] != usual[0]
        return is_a_word or is_commented_out or (uses[cell] > 1 and not ids_repeat)

    labels = set(filter(is_a_label, uses.keys() - usual_ids - {"", '"'}))
    return [row for row, cell in enumerate(cells) if cell in labels and not kept[row]]


def doubt_labelled_rows(table: Table) -> None:
    if (ids := id_column(table)) and (rows := odd_labels(table, ids)):
        cause = f"{quoted(ids.cells[rows[0]])} is unlike the other IDs, but counts ({{}})."
        table.doubt_rows(cause, rows, "skip", column=ids.name)


def doubt_retests(table: Table) -> None:
    """Among IDs that all differ, a few may repeat another, as `5` does, or nearly, as `5b` does."""
    ids = id_column(table)
    if not ids or ids.meaning.checked or len(table) > SAMPLED or len(table.parts) > 1:
        return
    stems = [RETEST.sub("", cell) for cell in ids.cells]
    uses = Counter(stem for stem in stems if stem[-1:].isdigit())
    rows = [row for row, stem in enumerate(stems) if uses[stem] > 1]
    are_specimens = table.layout.row_is == "specimen" and not table.has("count")
    if are_specimens and 0 < len(rows) <= uses.total() / 3:
        cause = f"The ID {quoted(stems[rows[0]])} is on {{}}, and each counts as a specimen."
        remedy = "If one test replaces another, skip that. If it goes on, add up its times"
        table.doubt_rows(cause, rows, remedy=remedy, column=ids.name)


def doubt_copies(table: Table, values: Column) -> None:
    """A block or a set of columns may only repeat another, perhaps sorted for a plot."""
    if len(table) > SAMPLED:
        return
    seen = set()
    for number in range(len(table.parts)):
        rows = np.flatnonzero(table.part_of == number).tolist()
        cells = tuple(sorted(values.cells[row] for row in rows))
        if cells in seen and len(set(cells)) > 3:
            cell = table.parts[number].address(values.key, int(table.lines[rows[0]]))
            cause = f"The values from {cell} on ({{}}) are there twice, and count twice."
            remedy = "If they are a copy, delete their set or their block from the sheet's layout"
            table.doubt_rows(cause, rows, remedy=remedy, column=values.name)
            return
        seen.add(cells)


def doubt_colours(table: Table, values: Column) -> None:
    """A few values in another colour may be marked as survivors, or as not to be used."""
    if table.has_outcomes or not any(part.grid.colours for part in table.parts):
        return
    parts = (table.parts[number] for number in table.part_of.tolist())
    colours = [
        part.grid.colours.get((line, part.indices.get(values.key, -1)), "")
        for part, line in zip(parts, table.lines.tolist(), strict=True)
    ]
    usual = Counter(colours).most_common(1)[0][0]
    rows = [row for row, colour in enumerate(colours) if colour != usual]
    # Stripes, and a colour for each block or setting, are only a design.
    patterns: list[Sequence[object]] = [(table.lines % 2).tolist(), table.part_of.tolist()]
    patterns += [column.cells for column in table.columns if not column.cells.vary]
    if any(len(set(zip(each, colours, strict=True))) == len(set(each)) for each in patterns):
        return
    cells = [values.cells[row] for row in rows]
    if any(cell[-1:].isdigit() and cell[0] not in ">(" for cell in cells):  # not marked otherwise
        cause = "The values on {} have a colour of their own, and no layout can express a colour."
        ways: list[str | Choice] = [*ways_out(table), BLANK_WORKBOOK]
        table.doubt_rows(cause, rows, *ways, remedy=WRITE_SURVIVORS, column=values.name)


def ways_out(table: Table) -> tuple[str, ...]:
    """The options that change how a specimen counts. In a wide table a line holds several."""
    places = set(map(table.place, range(len(table))))
    return ("survived", "skip") if len(places) == len(table) else ()


def doubt_comments(table: Table, failed: np.ndarray) -> None:
    """A comment that is attached to a failure's cell may say that it was none."""
    comments = {
        (part.sheet, line): text
        for part in table.parts
        for line, text in part.grid.comments.items()
    }
    telling = {place for place, text in comments.items() if mentions(text, "not_a_failure")}
    if rows := [row for row in table.rows_at(telling) if failed[row]]:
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
