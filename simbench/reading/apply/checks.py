"""Refuse a sheet that its layout does not fit, and log what the layout leaves out."""

import re

from simbench.choices import Choice, spelling
from simbench.errors import InputError, quoted, suggest
from simbench.reading.apply.arrange import key_for
from simbench.reading.apply.gather import BAR, Misfit, text_of
from simbench.reading.apply.table import Note, Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.layout import OPEN
from simbench.reading.lines import Lines
from simbench.reading.log import NoResults, names_text
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.questions import Question

OUTCOME_CODE = re.compile("(?i)yes|no|[ynfsc]")
# Why a row is set aside, by its kind.
REASONS = {
    "summary": "a summary",
    "comment": "a comment",
    "header": "a repeated header",
    "heading": "a heading",
}


def check_fit(table: Table) -> None:
    keys = [column.key for column in table.columns]
    for name, meaning in table.layout.columns.items():
        for wanted in filter(None, (name, meaning.unit_in, meaning.clock_in)):
            # A column with no header is there only if it is filled.
            is_optional = wanted.startswith("column ") and not meaning.role
            if not (is_optional or key_for(table, wanted)):
                cause = f"has no column {quoted(wanted)}, which its layout names"
                raise InputError(cause, suggest(wanted, keys), table.file, table.header_line)
    texts = "\n".join(f"{BAR}{text_of(note.cells)}{BAR}" for note in table.notes)
    for text in table.layout.relies_on:
        if f"{BAR}{text}{BAR}" not in texts:
            raise Misfit(
                f"no longer says {quoted(text)}, on which its layout relies", file=table.file
            )
    _refuse_lost_headings(table)
    _refuse_other_tables(table)
    _refuse_shifted_cells(table)
    if not len(table):
        cause = "has a header but no rows"
        raise NoResults(cause, "Add the data below it", table.file, table.header_line)


def _refuse_lost_headings(table: Table) -> None:
    """A block may be missing next week, but no row may be left without its heading."""
    found = {text_of(note.cells) for note in table.notes}
    bare = {column.key for column in table.columns if column.role and "" in column.cells}
    bare |= {name for row in table.layout.rows for name in row.constants if name not in table}
    for row in table.layout.rows:
        if row.text not in found and bare & row.constants.keys() & table.roles.keys():
            cause = f"no longer has the heading {quoted(row.text)}, which its layout names"
            raise Misfit(cause, file=table.file)


def _refuse_other_tables(table: Table) -> None:
    def ask(cause: str, remedy: str, notes: list[Note]) -> Question:
        skip = Choice("If they are no data", {"skip": Lines.of(n.place for n in notes).option})
        error = InputError(cause, remedy, table.file, notes[0].place[1], choices=[skip])
        return Question.of(error, skip.options)

    if unsettled := [note for note in table.notes if note.kind == OPEN]:
        remedy = "If its rows are specimens too, put them under the first header"
        raise ask("a second table, with other columns, starts here", remedy, unsettled)
    first = table.parts[0]
    above = [note for note in table.notes if note.kind == "note" and note.place[0] == first.sheet]
    above = [note for note in above if note.place[1] < first.header_line]
    for k, note in enumerate(above):
        numbers = sum(bool(re.fullmatch(r"[-+\d.,]+", cell)) for cell in note.cells)
        is_labelled = re.fullmatch(r"[^\W\d]{3}\D*", note.cells[0])
        is_used = text_of(note.cells) in table.layout.relies_on
        if numbers >= max(2, len(first.indices) - 1) and not (is_labelled or is_used):
            raise ask("has numbers above its header", "If they are data, move it up", above[k:])


def _refuse_shifted_cells(table: Table) -> None:
    """Between commas or spaces, a cell too many shifts the others: 120,5 or `no 3`."""
    for number, part in enumerate(table.parts):
        block = table.layout.blocks[part.block]
        if part.grid.delimiter not in (",", " ") or not block.header or block.columns:
            continue
        rows = PackedRows.of(part.grid.rows)
        width = max(len(rows.at_line(line)) for line in block.header)
        for line, cells in rows.wider_than(width):
            is_data = NUMERIC.match(cells[width]) or OUTCOME_CODE.fullmatch(cells[width])
            has_numbers = sum(bool(NUMERIC.match(cell)) for cell in cells) > 1
            if is_data and has_numbers and line in table.lines[table.part_of == number]:
                remedy = "Head every column; with decimal commas, separate the cells by semicolons"
                raise InputError("has more cells than the header", remedy, table.file, line)


def log_the_rest(table: Table) -> None:
    log = table.log
    for part in table.parts:
        for sentence in part.grid.assumptions:
            log.assume(sentence)
        if part.turned_from:
            log.assume("The sheet is read sideways, so a line number here counts its columns.")
    teller = spelling().name("skip") if table.options.skip else "the layout"
    reasons = REASONS | {"skipped": f"told by {teller}"}
    for note in table.notes:
        if note.kind != "worksheet":
            log.put_aside(reasons.get(note.kind, "a note"), note.place[1], note.cells)
    if others := [*dict.fromkeys(n.place[0] for n in table.notes if n.kind == "worksheet")]:
        read = names_text([*dict.fromkeys(str(part.grid.sheet) for part in table.parts)])
        log.assume(f"Sheet {read} is read, and not {names_text(others)}.")
    for column in table.columns:
        if column.meaning.fill_down:
            log.assume(f"An empty cell under {quoted(column.name)} has the value above it.")
    if sets := sum(bool(part.in_set) for part in table.parts):
        log.assume(f"{sets} sets of columns side by side are read one below the other.")
