"""Rules for the rows that are no data: comments, repeated headers, other tables and notes."""

import re
from collections.abc import Iterable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary, are_keys_with_values
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import OPEN, Row
from simbench.reading.lines import line_list
from simbench.reading.notation.cells import is_date, is_value, kind_of
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import settings_in, states_several_settings
from simbench.reading.vocabulary import key_of, words_for

FOOTNOTES_WITHIN = 30  # rows from the end
MOST_LISTED = 40  # rows of another table that a layout lists one by one
# Where several rules claim a row, the later kind wins.
KINDS = ("note", "summary", OPEN, "header", "comment")
_SUSPECTS: WeakKeyDictionary[Table, dict[int, bool]] = WeakKeyDictionary()  # all rules ask


def set_aside(
    table: Table, row: int, kind: Any, label: str = "", by_line: bool = False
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

    def mostly_values(column: Column) -> bool:
        filled = [cell for cell in column.cells[:300] if cell]
        return 2 * sum(map(is_measure, filled)) > len(filled)

    measured = [
        column
        for column in table.columns
        if column.role
        and (table.roles[column.role].kinds or column.role in ("step", "cycles", "date"))
    ]
    names = table.all("specimen", "group", "material")
    numeric = [column for column in table.columns if column not in names and mostly_values(column)]
    if len({*measured} & {*numeric}) > 1 and all(column.header for column in numeric):
        return [each for each in numeric if each in measured or settings_in(each.header, "time")[0]]
    return numeric or measured


def _suspects(table: Table) -> dict[int, bool]:
    """The rows that may be no data, and whether each has a value.

    This is quick, so that a million others need no closer look.
    """
    numeric, rows = numeric_columns(table), set()
    for column in table.columns:
        cells = column.cells
        if column in numeric[:3]:
            odd = {c for c in cells if not "0" <= c[-1:] <= "9" or c[0] in "#/" or c[0] > "9"}
            if len(odd) > 200:  # marks and units, on rows that hold values
                odd = {cell for cell in odd if not is_measure(cell)}
        elif column in numeric:
            continue
        else:
            words = {cell for cell in set(cells) if cell and not cell.isdecimal()}
            odd = {cell for cell in words if cell[0] in "#/%"}
            if len(words) > 2000:  # such as IDs, which end in a digit
                words = {cell for cell in words if not cell[-1].isdigit()}
                words = {cell for cell in words if words_for("summary").search(cell.lower())}
            odd |= set(filter(label_of, words))
        if odd:
            rows.update(row for row, cell in enumerate(cells) if cell in odd)
    rows -= set(table.rows_marked("data", "survivor").nonzero()[0])
    return {row: any(is_measure(each.cells[row]) for each in numeric) for row in sorted(rows)}


def suspects(table: Table) -> Iterator[tuple[int, list[str], bool]]:
    """Each row that may be no data, its distinct texts, and whether it has a value."""
    if table not in _SUSPECTS:
        _SUSPECTS[table] = _suspects(table)
    for row, has_value in _SUSPECTS[table].items():
        if texts := list(dict.fromkeys(filter(None, table.row(row)))):
            yield row, texts, has_value


def comments(table: Table) -> Iterator[Proposal]:
    first_column = next((each.cells[:500] for each in table.columns if any(each.cells)), [])
    has_hashed_ids = 2 * sum(cell[:1] == "#" for cell in first_column) > len(first_column)
    for row, (first, *_), has_value in suspects(table):
        is_id = has_hashed_ids and re.fullmatch(r"# ?\S+", first)
        is_error = re.fullmatch(r"#[A-Z/0]{3,}[!?]?", first)  # #DIV/0!
        if re.match("#|//|% ", first) and has_value and not is_id and not is_error:
            yield set_aside(table, row, "comment")


def repeated_headers(table: Table) -> Iterator[Proposal]:
    header = table.layout.blocks[table.parts[0].block].header
    for row, texts, _ in suspects(table):
        keys = {*map(key_of, texts)}
        if any(keys == {*map(key_of, filter(None, cells))} for cells in header.values()):
            yield set_aside(table, row, "header")


def other_tables(table: Table) -> Iterator[Proposal]:
    """A header with other columns starts a table of summaries, or one that has to be asked about."""
    vocabulary = Vocabulary(table.roles, table.options.columns)
    names = {key_of(column.header) for column in table.columns}
    for row, texts, has_value in suspects(table):
        if has_value or not row or len(texts) < 2 or {*map(key_of, texts)} <= names:
            continue
        summarises = any(label_of(text) for text in texts if len(text) > 1)
        is_apart = table.lines[row - 1] < table.lines[row] - 1
        if vocabulary.score(texts) > (0.7 if is_apart else SEVERAL_ROLES):
            rest = range(row, len(table))
            if any(any(map(is_measure, table.row(k))) for k in rest[1:50]):
                yield from _table_of(table, rest, "summary" if summarises else OPEN)
                return


def _table_of(table: Table, rows: range, kind: Any) -> Iterable[Proposal]:
    if len(rows) <= MOST_LISTED:
        return (set_aside(table, row, kind, by_line=True) for row in rows)
    ((place, first),) = set_aside(table, rows[0], kind).rows.items()
    entry = first.changed(lines=line_list(range(place[1], int(table.lines[-1]) + 1)))
    return [Proposal(rows={place: entry}, strength=len(KINDS))]


def notes(table: Table) -> Iterator[Proposal]:
    """A row without a value, or a lone text that starts with a number, like `2 samples lost`."""
    has_several = len(numeric_columns(table)) > 1
    are_levels = states_several_settings([column.header for column in table.columns])
    for row, (text, *others), has_value in suspects(table):
        if has_value and (others or is_date(text)):
            if (
                are_keys_with_values([text, *others])
                and all(map(kind_of, zip(others[::2])))
                and len(others) > 2
            ):
                yield set_aside(table, row, "note")
            continue
        cells = table.columns[table.row(row).index(text)].cells
        is_alone = cells[max(row - 1, 0) : row + 2].count(text) == 1  # and no specimen's stress
        is_setting = settings_in(text, "" if cells.kind == "time" else "time")[0] and not are_levels
        is_sentence = len(re.findall(r"[^\W\d]{3,}", text)) > 1
        if not has_value or (has_several and is_alone and (is_sentence or is_setting)):
            yield set_aside(table, row, "note")


def footnotes(table: Table) -> Iterator[Proposal]:
    """A row such as `Thickness (mm), 0.2`, near the end and set apart."""
    numeric, kept = numeric_columns(table), table.rows_marked("data", "survivor")
    follows_one = False
    for row in range(max(1, len(table) - FOOTNOTES_WITHIN), len(table)):
        label = next(filter(None, table.row(row)), "")
        is_apart = follows_one or table.lines[row] > table.lines[row - 1] + 1
        is_worded = re.match(r"[^\W\d]{3}", label) and label.lower() not in BLANKS
        values = [column.cells for column in numeric if is_measure(column.cells[row])]
        follows_one = bool(is_apart and is_worded and len(values) < len(numeric) and not kept[row])
        if follows_one and not label.endswith((":", "=")):
            like_a_specimen = label[-1].isdigit() or any(c[row] in c[:row] for c in values)
            is_key = settings_in(" ".join(filter(None, table.row(row))))[0] and "(" in label
            follows_one = bool(is_key) or not like_a_specimen
        if follows_one:
            yield set_aside(table, row, "note")
