"""Give a gathered table's columns their meanings, and write their cells out in full."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import TypeVar

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import Cells, Column
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import ExactNumber
from simbench.reading.layout import NUMBER, Layout, Meaning, letter_of
from simbench.reading.log import READ_WITH
from simbench.reading.notation.cells import with_unit
from simbench.reading.notation.headers import unit_text_of

PROFILE_ROLES = ("rate", "rise", "level", "start", "increment", "factor", "dwell")
NO_SPECIMEN = ("", "-", "--", "–", "—")
DITTO_MARKS = ('"', "〃")
DITTO = ("", *DITTO_MARKS)
BETWEEN_LIVES = re.compile(r"\s*[;、，/\n]\s*|,\s+|(?<=[\d+*])\s+(?=[>\d])")
Entry = TypeVar("Entry")


def arrange(table: Table, layout: Layout) -> Table:
    table = with_meanings(table, layout)
    table = table.with_columns(*map(_decoded, table.columns))
    table = table.with_columns(*_filled_down(table))
    table = table.with_columns(*_joined(table))
    table = table.with_columns(*(_meant(table, each) for each in _implied(table)))
    return _one_life_a_row(_merged(_without_empty_places(table)))


def key_for(table: Table, name: str) -> str | None:
    """The column that a layout names, by its key or by its letter."""
    if any(column.key == name for column in table.columns):
        return name
    letters = {letter_of(k): key for part in table.parts for key, k in part.indices.items()}
    return letters.get(name)


def with_meanings(table: Table, layout: Layout) -> Table:
    keys = {column.key for column in table.columns}
    named = {
        name if name in keys else key_for(table, name) or name: meaning
        for name, meaning in layout.columns.items()
    }
    table = replace(table, layout=layout.changed(columns=named))
    constants = [_constant(table, name, text) for name, text in layout.constants.items()]
    table = table.with_columns(*constants)
    return table.with_columns(*(_meant(table, column) for column in table.columns))


def _constant(table: Table, name: str, text: str) -> Column:
    """A constant of the whole layout. It yields where a block or a heading gives its own."""
    cell = ExactNumber(text)
    namesake = next((column for column in table.columns if column.key == name), None)
    if namesake and is_constant(table, namesake) and "" in namesake.cells:
        return namesake.with_cells(each or cell for each in namesake.cells).meant(checked=True)
    key = f"{name} (constant)" if namesake else name
    return Column(key, name, Cells([cell] * len(table)), Meaning(checked=True))


def is_constant(table: Table, column: Column) -> bool:
    return not any(column.key in part.indices for part in table.parts)


def _meant(table: Table, column: Column) -> Column:
    """The column as the layout means it. A constant is what its name says."""
    meaning = table.layout.columns.get(column.key)
    if meaning is None:
        is_role = column.header in table.roles and is_constant(table, column)
        meaning = column.meaning.changed(role=column.header) if is_role else column.meaning
    if meaning.role and not meaning.unit:
        meaning = meaning.changed(unit=unit_text_of(column.header, table.roles[meaning.role].kinds))
    return replace(column, meaning=meaning)


def _lookup(entries: Mapping[str, Entry]) -> Callable[[str], tuple[Entry | None, tuple[str, ...]]]:
    """Finds a cell's entry, and the numbers for which the `{}` in its key stand."""
    number = r"(\d+(?:[.,]\d+)?)"
    patterns = {
        re.compile(number.join(map(re.escape, key.split(NUMBER, 3)))): entry
        for key, entry in entries.items()
        if NUMBER in key
    }

    @cache
    def find(cell: str) -> tuple[Entry | None, tuple[str, ...]]:
        if cell not in entries and len(cell) < 80:
            for pattern, entry in patterns.items():
                if match := pattern.fullmatch(cell):
                    return entry, match.groups()
        return entries.get(cell), ()

    return find


def _decoded(column: Column) -> Column:
    if not column.meaning.codes:
        return column
    find, decoded = _lookup(column.meaning.codes), {}
    for cell in column.cells.distinct:
        text, numbers = find(cell)
        if text is not None:
            for number in numbers:
                text = text.replace(NUMBER, number, 1)
            decoded[cell] = text
    return column.with_cells(map(decoded.get, column.cells, column.cells))


def _filled_down(table: Table) -> Iterator[Column]:
    """A profile's settings go together: a row that gives any of them gives all that it has."""
    columns = [column for column in table.columns if column.meaning.fill_down]
    profile = [column for column in columns if column.role in PROFILE_ROLES]
    is_first = np.diff(table.part_of, prepend=-1) != 0
    for column in columns:
        partners = profile if column in profile else [column]
        is_written = _holds_any(table, partners, DITTO) & _holds_any(table, [column], DITTO_MARKS)
        above = np.maximum.accumulate(np.where(is_written | is_first, np.arange(len(table)), 0))
        yield column.with_cells(map(column.cells.__getitem__, above.tolist()))


def _joined(table: Table) -> Iterator[Column]:
    """The columns whose units, or whose times of day, stand in another column."""

    def stamp(day: str, clock: str) -> str:
        return f"{day.removesuffix(' 00:00:00')} {clock}".strip()

    by_key = {column.key: column for column in table.columns}
    for column in table.columns:
        for name, join in ((column.meaning.unit_in, with_unit), (column.meaning.clock_in, stamp)):
            if name and (other := by_key.get(key_for(table, name) or "")):
                yield column.with_cells(map(join, column.cells, other.cells))
                yield other.meant(role="", ignore=f"{READ_WITH} {column.name}")


def _implied(table: Table) -> Iterator[Column]:
    """The columns that a legend gives."""
    for column in table.columns:
        means = column.meaning.means
        for name in dict.fromkeys(chain.from_iterable(means.values())):
            find = _lookup({cell: constants.get(name, "") for cell, constants in means.items()})
            cells = Cells(find(cell)[0] or "" for cell in column.cells)
            yield Column(f"{name} by {column.key}", name, cells, Meaning())


def _without_empty_places(table: Table) -> Table:
    """Drop the rows for which a set of columns is empty. Some of them are gaps, to be doubted."""
    keys = {key for part in table.parts for key in part.in_set}
    if not keys or "charge" in table.roles:  # a scan has a reading in every place
        return table
    in_sets = [each for each in table.columns if each.key in keys and each.role != "specimen"]
    results = [each for each in in_sets if each.role in ("time", "cycles", "ended")] or in_sets
    is_outside_sets = np.array([not part.in_set for part in table.parts])[table.part_of]
    is_filled = _holds_any(table, results, NO_SPECIMEN) | is_outside_sets
    has_a_dash = _holds_any(table, results, ("", "--"))  # Origin pads a short column with two
    runs = _runs(table)
    filled = np.flatnonzero(is_filled)
    last_filled = dict(zip(runs[filled].tolist(), filled.tolist(), strict=True))
    gaps = [
        table.place(row)
        for row in np.flatnonzero(~is_filled).tolist()
        if has_a_dash[row] or row < last_filled.get(runs[row], 0)
    ]
    return replace(table if is_filled.all() else table.taking(filled), gaps=gaps)


def _holds_any(table: Table, columns: list[Column], blanks: tuple[str, ...]) -> Array:
    """For each row, whether any of these columns has a cell that is none of the `blanks`."""
    holds = np.zeros(len(table), dtype=bool)
    for column in columns:
        holds |= np.array([cell not in blanks for cell in column.cells], dtype=bool)
    return holds


def _runs(table: Table) -> Array:
    """A number for each run of specimens: down a set that has constants, or else along a line."""
    runs_down = np.array([len(part.keys) > len(part.indices) for part in table.parts])
    along_a_line = -(table.block_of * (int(table.lines.max(initial=0)) + 1) + table.lines)
    return np.where(runs_down[table.part_of], table.part_of, along_a_line)


def _merged(table: Table) -> Table:
    """Make one column of those of which each row fills either."""
    for first, *others in table.by_role.values():
        if not others or any(column.meaning.combine != "either" for column in (first, *others)):
            continue
        same_unit = all(column.meaning.unit == first.meaning.unit for column in others)
        cells = [""] * len(table)
        for column in (first, *others):
            for row, cell in enumerate(column.cells):
                if cell not in NO_SPECIMEN:
                    if cells[row]:
                        cause = (
                            f"{quoted(column.name)} is filled in a row that has its {first.role}"
                        )
                        raise table.error(row, cause, "Fill in only one of them")
                    cells[row] = cell if same_unit else with_unit(cell, column.meaning.unit)
        spent = (column.meant(role="", ignore=f"{READ_WITH} {first.name}") for column in others)
        table = table.with_columns(first.with_cells(cells), *spent)
    return table


def _one_life_a_row(table: Table) -> Table:
    for key in [column.key for column in table.columns if column.meaning.several]:
        column = next(column for column in table.columns if column.key == key)
        lives = [list(filter(None, BETWEEN_LIVES.split(cell))) or [""] for cell in column.cells]
        table = table.taking(np.repeat(np.arange(len(table)), list(map(len, lives))))
        table = table.with_columns(column.with_cells(chain.from_iterable(lives)))
    return table
