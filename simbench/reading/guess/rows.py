"""Rules for the rows that are no data: comments, repeated headers, other tables and notes."""

import re
from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

from simbench.reading.apply.column import Cells, Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.guess.header_cells import has_repeats
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary, are_keys_with_values
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import OPEN, Row, RowKind
from simbench.reading.lines import line_list
from simbench.reading.notation.cells import is_date, is_value, kind_of
from simbench.reading.notation.headers import name_and_unit
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import settings_in, states_several_settings
from simbench.reading.vocabulary import key_of, words_for

FOOTNOTES_WITHIN = 30  # rows from the end
MOST_LISTED = 40  # rows of another table that a layout lists one by one
SAMPLED = 300  # rows from which a column is judged
VALUES_WITHIN = 50  # rows below the header of another table
ONE_ROLE = 0.7  # the score of a row that names a role
MANY_CELLS = 200  # that are odd and distinct, in a column of numbers
MANY_WORDS = 2000  # that are distinct, in a column of text
# Where several rules claim a row, the later kind wins.
KINDS = ("note", "summary", OPEN, "header", "comment")
COMMENT_MARKS = ("#", "//", "% ")
HASHED_ID = re.compile(r"# ?\S+")  # #12
ERROR_CELL = re.compile(r"#[A-Z/0]{3,}[!?]?")  # #DIV/0!
WORD = re.compile(r"[^\W\d]{3,}")
_SUSPECTS: WeakKeyDictionary[Table, dict[int, bool]] = WeakKeyDictionary()  # all rules ask


def set_aside(
    table: Table, row: int, kind: RowKind, label: str = "", by_line: bool = False
) -> Proposal:
    """A row is found again by its label or its text. One of bare numbers needs its line too."""
    sheet, line = place = table.place(row)
    text = text_of(PackedRows.of(table.parts[0].grid.rows).at_line(line))
    entry = Row(kind=kind, text=label or text, sheet=sheet, lines=str(line) if by_line else "")
    return Proposal(rows={place: entry}, strength=KINDS.index(kind))


def is_measure(cell: str) -> bool:
    return is_value(cell) or cell[:1] == "=" or is_date(cell)


def numeric_columns(table: Table) -> list[Column]:
    """The columns of measurements, which a note would leave empty."""
    roles = [key for key, role in table.roles.items() if role.kinds]
    measured = table.all(*roles, "step", "cycles", "date")
    names = table.all("specimen", "group", "material")
    numeric = [each for each in table.columns if each not in names and _are_measures(each.cells)]
    if len({*measured} & {*numeric}) > 1 and all(column.header for column in numeric):
        return [each for each in numeric if each in measured or is_headed_by_a_level(each)]
    return numeric or measured


def is_headed_by_a_level(column: Column) -> bool:
    """Whether its header is such as `30 kV`."""
    settings, _ = settings_in(column.header, "time")
    return bool(settings)


def _are_measures(cells: Cells) -> bool:
    filled = [cell for cell in cells[:SAMPLED] if cell]
    return 2 * sum(map(is_measure, filled)) > len(filled)


def _find_suspects(table: Table) -> dict[int, bool]:
    """The rows that may be no data, and whether each has a value.

    This is quick, so that a million others need no closer look.
    """
    numeric = numeric_columns(table)
    odd_cells = {column: _odd_among_numbers(column.cells) for column in numeric[:3]}
    odd_cells |= {
        each: _odd_among_words(each.cells) for each in table.columns if each not in numeric
    }
    rows: set[int] = set()
    for column, odd in odd_cells.items():
        if odd:
            rows.update(row for row, cell in enumerate(column.cells) if cell in odd)
    rows -= set(table.rows_marked("data", "survivor").nonzero()[0])
    return {row: any(is_measure(each.cells[row]) for each in numeric) for row in sorted(rows)}


def _odd_among_numbers(cells: Cells) -> set[str]:
    """The cells that do not end in a digit, or that start with a letter or a comment's mark."""
    odd = {
        cell for cell in cells if not "0" <= cell[-1:] <= "9" or cell[0] in "#/" or cell[0] > "9"
    }
    if len(odd) > MANY_CELLS:  # marks and units, on rows that hold values
        return {cell for cell in odd if not is_measure(cell)}
    return odd


def _odd_among_words(cells: Cells) -> set[str]:
    """The cells that start with a comment's mark, or name a statistic."""
    words = {cell for cell in set(cells) if cell and not cell.isdecimal()}
    marked = {cell for cell in words if cell[0] in "#/%"}
    if len(words) > MANY_WORDS:  # such as IDs, which end in a digit
        summary = words_for("summary")
        words = {cell for cell in words if not cell[-1].isdigit() and summary.search(cell.lower())}
    return marked | set(filter(label_of, words))


def suspects(table: Table) -> Iterator[tuple[int, list[str], bool]]:
    """Each row that may be no data, its distinct texts, and whether it has a value."""
    if table not in _SUSPECTS:
        _SUSPECTS[table] = _find_suspects(table)
    for row, has_value in _SUSPECTS[table].items():
        if texts := list(dict.fromkeys(filter(None, table.row(row)))):
            yield row, texts, has_value


def _keys_of(cells: Iterable[str]) -> set[str]:
    return {key_of(cell) for cell in cells if cell}


def comments(table: Table) -> Iterator[Proposal]:
    """A row of data that is commented out, such as `# 30, 99`."""
    first_column = next((each.cells[:SAMPLED] for each in table.columns if any(each.cells)), [])
    has_hashed_ids = 2 * sum(cell.startswith("#") for cell in first_column) > len(first_column)
    for row, (first, *_), has_value in suspects(table):
        if has_value and first.startswith(COMMENT_MARKS):
            is_id = has_hashed_ids and HASHED_ID.fullmatch(first)
            if not is_id and not ERROR_CELL.fullmatch(first):
                yield set_aside(table, row, "comment")


def repeated_headers(table: Table) -> Iterator[Proposal]:
    """A row of the header that stands again among the data, as where two files were joined."""
    header = table.layout.blocks[table.parts[0].block].header
    header_rows = list(map(_keys_of, header.values()))
    for row, texts, _ in suspects(table):
        if _keys_of(texts) in header_rows:
            yield set_aside(table, row, "header")


def other_tables(table: Table) -> Iterator[Proposal]:
    """A header with other columns, such as `Voltage (kV), Mean life (h)`, and all below it.

    It starts a table of summaries, or else one that has to be asked about.
    """
    vocabulary = Vocabulary(table.roles, table.options.columns)
    names = {key_of(column.header) for column in table.columns}
    for row, texts, has_value in suspects(table):
        has_other_names = len(texts) > 1 and not _keys_of(texts) <= names
        if row == 0 or has_value or not has_other_names or _is_a_heading(table, row, texts):
            continue
        if vocabulary.score(texts) <= (ONE_ROLE if follows_a_gap(table, row) else SEVERAL_ROLES):
            continue
        rest = range(row, len(table))
        if any(is_measure(cell) for k in rest[1:VALUES_WITHIN] for cell in table.row(k)):
            summarises = any(label_of(text) for text in texts if len(text) > 1)
            yield from _table_of(table, rest, "summary" if summarises else "?")
            return


def _is_a_heading(table: Table, row: int, texts: list[str]) -> bool:
    """Whether a row is such as `Resin, filled`, above the header again.

    Texts that head sets of columns side by side are none, as a heading holds for whole rows.
    """
    headers = [column.header for column in table.columns]
    if row + 1 == len(table) or has_repeats(headers) or states_several_settings(texts):
        return False
    return len(texts) == 2 and _keys_of(table.row(row + 1)) == _keys_of(headers)


def follows_a_gap(table: Table, row: int) -> bool:
    """Whether the line above a row is blank, or was set aside."""
    return bool(table.lines[row] > table.lines[row - 1] + 1)


def _table_of(table: Table, rows: range, kind: RowKind) -> Iterable[Proposal]:
    """Set these rows aside: one by one, or as a range of lines if they are many."""
    if len(rows) <= MOST_LISTED:
        return (set_aside(table, row, kind, by_line=True) for row in rows)
    _, first_line = place = table.place(rows[0])
    lines = line_list(range(first_line, int(table.lines[-1]) + 1))
    entry = set_aside(table, rows[0], kind).rows[place].changed(lines=lines)
    return [Proposal(rows={place: entry}, strength=len(KINDS))]


def notes(table: Table) -> Iterator[Proposal]:
    """A row without a value, or one that only seems to have some.

    That is a lone text such as `2 samples lost`, or keys such as `Start, 20 kV, Dwell, 60 s`.
    """
    has_several_numeric = len(numeric_columns(table)) > 1
    has_levels = states_several_settings([column.header for column in table.columns])
    for row, texts, has_value in suspects(table):
        if not has_value:
            is_note = True
        elif len(texts) == 1:
            is_note = has_several_numeric and _is_a_lone_note(table, row, texts[0], has_levels)
        else:
            have_units = all(kind_of([value]) for value in texts[1::2])
            is_note = len(texts) > 2 and are_keys_with_values(texts) and have_units
        if is_note:
            yield set_aside(table, row, "note")


def _is_a_lone_note(table: Table, row: int, text: str, has_levels: bool) -> bool:
    """Whether a row's only text is a sentence, or a setting such as `30 kV`.

    Where the columns are headed by levels, a lone quantity is a result.
    """
    cells = table.columns[table.row(row).index(text)].cells
    is_like_a_neighbour = cells[max(row - 1, 0) : row + 2].count(text) > 1  # a specimen's stress
    if is_date(text) or is_like_a_neighbour:
        return False
    settings, _ = settings_in(text, "" if cells.kind == "time" else "time")
    return len(WORD.findall(text)) > 1 or (bool(settings) and not has_levels)


def properties(table: Table) -> Iterator[Proposal]:
    """Rows such as `Thickness (µm), 10, 12`, between the header and the specimens 1, 2, 3…"""
    first = table.columns[0].cells
    if not first.count_up:
        return
    rows = range(first.index("1"))
    if all(first[row] for row in rows) and any(name_and_unit(first[row])[1] for row in rows):
        yield from (set_aside(table, row, "note") for row in rows)


def footnotes(table: Table) -> Iterator[Proposal]:
    """Rows such as `Thickness (mm), 0.2`, near the end and set apart."""
    numeric, kept = numeric_columns(table), table.rows_marked("data", "survivor")
    found = set()
    for row in range(max(1, len(table) - FOOTNOTES_WITHIN), len(table)):
        is_apart = row - 1 in found or follows_a_gap(table, row)
        if is_apart and not kept[row] and _reads_as_a_footnote(table, row, numeric):
            found.add(row)
            yield set_aside(table, row, "note")


def _reads_as_a_footnote(table: Table, row: int, numeric: list[Column]) -> bool:
    """Whether a row starts with a word, lacks a value, and is unlike an unfinished specimen."""
    texts = [cell for cell in table.row(row) if cell]
    label = texts[0] if texts else ""
    with_values = [column.cells for column in numeric if is_measure(column.cells[row])]
    if not WORD.match(label) or label.lower() in BLANKS or len(with_values) == len(numeric):
        return False
    settings, _ = settings_in(" ".join(texts))
    if label.endswith((":", "=")) or (settings and "(" in label):
        return True
    repeats_a_value = any(cells[row] in cells[:row] for cells in with_values)
    return not label[-1].isdigit() and not repeats_a_value
