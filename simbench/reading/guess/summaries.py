"""Rules for rows of means and other statistics, known by their label or by their arithmetic."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal
from simbench.reading.guess.rows import (
    follows_a_gap,
    is_headed_by_a_level,
    numeric_columns,
    set_aside,
    suspects,
)
from simbench.reading.leftovers.rows import id_column, odd_labels
from simbench.reading.notation.cells import rough_number
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.vocabulary import mentions

MOST_SEARCHED = 2000  # rows
FINE = 300  # times its last digit. A value written more coarsely often equals a mean by chance
LAST_MEAN_WITHIN = 4  # rows from the end, where a mean need not end a block
OVERALL_WITHIN = 8  # rows from the end, where a statistic may be that of all rows
SYMBOL = re.compile(r"[A-Za-z]\d*")  # n, or B10, which may as well be an ID


def labelled_summaries(table: Table) -> Iterator[Proposal]:
    """A cell names the row as a summary, as `Mean` does. One like `Max` needs a second sign."""
    search = _Search(table, numeric_columns(table), set())
    labels: dict[int, str] = {}
    for row, _, has_value in suspects(table):
        for column in table.columns:
            if _names_a_summary(search, column, row, has_value, follows_one=row - 1 in labels):
                labels[row] = column.cells[row]
                break
        if row in labels or not has_value:
            search.aside.add(row)
    yield from _by_label(table, labels)


def _names_a_summary(
    search: "_Search", column: Column, row: int, has_value: bool, follows_one: bool
) -> bool:
    cell = column.cells[row]
    label = label_of(cell)
    if not label or column.cells[max(row - 2, 0) : row + 3].count(cell) > 2:  # a group's name
        return False
    position = search.table.columns.index
    is_a_remark = position(column) > max(map(position, search.numeric), default=0)
    if is_a_remark:  # which can say anything
        return label == Label.plain and (search.ends_a_block(row) or search.is_statistic(row))
    if label > Label.perhaps or column in search.numeric:
        return has_value or label == Label.plain
    if SYMBOL.fullmatch(cell):
        return cell in "nN" and follows_one
    return follows_one or search.has_gaps(row) or search.is_statistic(row)


def _by_label(table: Table, labels: dict[int, str]) -> Iterator[Proposal]:
    """A label serves to find its rows again, unless a row of data has it too."""
    for label in dict.fromkeys(labels.values()):
        rows = [row for row in labels if labels[row] == label]
        is_theirs = all(
            column.cells.count(label) == sum(column.cells[row] == label for row in rows)
            for column in table.columns
        )
        for row in rows:
            if is_theirs:
                yield set_aside(table, row, "summary", label)
            else:
                yield set_aside(table, row, "summary", by_line=True)


def foreign_summaries(table: Table) -> Iterator[Proposal]:
    """Among IDs of one pattern, a label in any language, such as `Keskiarvo` below `S1` to `S6`.

    It may name a statistic, or it follows a summary, or its values are the means of those above.
    """
    ids = id_column(table) if len(table) <= MOST_SEARCHED else None
    if not ids:
        return
    odd = odd_labels(table, ids)
    search = _Search(table, numeric_columns(table), set(odd))
    are_numbers = sum(map(str.isdecimal, ids.cells)) + len(odd) >= len(table) - ids.cells.count("")
    labels: dict[int, str] = {}
    for row in odd:
        label = ids.cells[row]
        is_no_id = are_numbers or ids.cells.count(label) > 1
        is_named = is_no_id and mentions(label, "perhaps_summary")
        follows_one = row - 1 in labels or search.follows_a_summary(row)
        is_next_statistic = follows_one and not any(map(str.isdecimal, label))
        results = search.results_in(row)
        is_mean = results and all(search.matches(column, row) for column in results)
        if is_named or is_next_statistic or is_mean:
            labels[row] = label
    yield from _by_label(table, labels)


def unlabelled_means(table: Table) -> Iterator[Proposal]:
    """A row such as `, 382.5` below `20, 310` and `20, 455`.

    A mean whose row also looks unlike the others is set aside. Any other is a doubt.
    """
    if len(table) > MOST_SEARCHED:
        return
    ids = id_column(table)
    labelled = set(odd_labels(table, ids)) if ids else set()
    search = _Search(table, numeric_columns(table), set(labelled))
    kept = table.rows_marked("data", "survivor")
    doubtful: dict[int, Column] = {}
    for row in range(3, len(table)):
        follows_one = row - 1 in search.aside - labelled or search.follows_a_summary(row)
        is_last = search.ends_a_block(row) or row >= len(table) - LAST_MEAN_WITHIN
        if kept[row] or row in labelled or not (follows_one or is_last):
            continue
        results = search.results_in(row)
        matching = [column for column in results if search.matches(column, row, follows_one)]
        if not matching:
            continue
        all_match = matching == results
        is_beyond_chance = all_match and len(results) > 2
        has_a_mean_stress = search.averages_stress(row, matching, follows_one)
        is_unlike_data = search.has_gaps(row) or (has_a_mean_stress and not search.has_an_id(row))
        if is_unlike_data or is_beyond_chance:
            search.aside.add(row)
            yield set_aside(table, row, "summary", by_line=True)
        elif all_match and not follows_one and not search.has_an_id(row):
            doubtful[row] = matching[0]
    if _are_beyond_chance(table, doubtful):
        yield Proposal(doubt=_doubt_of_means(table, doubtful))


def _are_beyond_chance(table: Table, means: dict[int, Column]) -> bool:
    """Whether most blocks end in their mean; or a tenth of them, where one has many digits."""
    blocks = len(table["stress"].cells.distinct) if "stress" in table else 1
    numbers = [rough_number(column.cells[row]) for row, column in means.items()]
    is_fine = any(value >= FINE * resolution for value, resolution in numbers)
    return len(means) > max(1, blocks / 2) or (is_fine and len(means) >= blocks / 10)


def _doubt_of_means(table: Table, means: dict[int, Column]) -> Doubt:
    lines, name = table.lines_of(means), means[max(means)].name
    cause = (
        f"The value on {lines} is the mean or the sum of those above it, but counts as a specimen."
    )
    without = Choice("Without", {"skip": lines.option})
    return table.doubt(cause, [without], {"keep": lines.option}, lines=lines, column=name)


@dataclass(frozen=True)
class _Search:
    """The arithmetic of a table's rows, for one rule's search."""

    table: Table
    numeric: list[Column]
    aside: set[int]  # the rows that this search has found to be no data

    @cached_property
    def results(self) -> list[Column]:
        """The numeric columns of results. Those of settings repeat their values."""

        def varies(column: Column) -> bool:
            cells = [cell for cell in column.cells[:MOST_SEARCHED] if cell]
            return 2 * len(set(cells)) > len(cells)

        return [each for each in self.numeric if varies(each) or is_headed_by_a_level(each)]

    def results_in(self, row: int) -> list[Column]:
        return [column for column in self.results if column.cells[row]]

    def is_statistic(self, row: int) -> bool:
        return any(self.matches(column, row, any_statistic=True) for column in self.results)

    def averages_stress(self, row: int, matching: list[Column], any_statistic: bool) -> bool:
        """Whether, beside another result, its stress is a mean that no specimen had."""
        if "stress" not in self.table:
            return False
        stress = self.table["stress"]
        is_unique = stress.cells.count(stress.cells[row]) == 1
        return matching != [stress] and is_unique and self.matches(stress, row, any_statistic)

    def follows_a_summary(self, row: int) -> bool:
        sheet, line = self.table.place(row)
        above = sheet, line - 1
        return any(note.place == above and note.kind == "summary" for note in self.table.notes)

    def has_an_id(self, row: int) -> bool:
        """Whether it is named like the specimen above it."""
        if row == 0 or "specimen" not in self.table:
            return False
        above, name = self.table["specimen"].cells[row - 1 : row + 1]
        return name != above and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", above)

    def ends_a_block(self, row: int) -> bool:
        table, after = self.table, row + 1
        if after == len(table) or follows_a_gap(table, after):
            return True
        if any(label_of(cell) == Label.plain for cell in table.row(after)):
            return True
        return "stress" in table and table["stress"].cells[after] != table["stress"].cells[row]

    def _above(self, row: int) -> list[int]:
        return [k for k in range(max(row - MOST_SEARCHED, 0), row) if k not in self.aside]

    def has_gaps(self, row: int) -> bool:
        """Whether it leaves empty a column that all data above it fill."""
        above = self._above(row)
        empty = (column.cells for column in self.table.columns if not column.cells[row])
        return bool(above) and any(all(cells[k] for k in above) for cells in empty)

    def matches(self, column: Column, row: int, any_statistic: bool = False) -> bool:
        """Whether a cell is the mean or the sum of a block above it, or `any_statistic` of it."""
        value, resolution = rough_number(column.cells[row])
        if np.isnan(value):
            return False
        for block in self._blocks_above(row):
            values = np.array([rough_number(column.cells[k])[0] for k in block])
            values = values[~np.isnan(values)]
            if values.size < (2 if any_statistic else 3) or not np.ptp(values):
                continue
            statistics = [values.mean(), values.sum()]
            if any_statistic:
                statistics += [values.min(), values.max(), np.median(values), values.size]
                statistics += [values.std(), values.std(ddof=1)]
            if np.isclose(statistics, value, rtol=1e-12, atol=0.51 * resolution).any():
                return True
        return False

    def _blocks_above(self, row: int) -> Iterator[list[int]]:
        """The last rows at one stress and, near the end, the last unbroken run and all rows."""
        table, above = self.table, self._above(row)

        def last_run(joins: Callable[[int, int], bool]) -> list[int]:
            start = len(above) - 1
            while start > 0 and joins(above[start - 1], above[start]):
                start -= 1
            return above[max(start, 0) :]

        if "stress" in table:
            stress = table["stress"].cells
            yield last_run(lambda a, b: stress[b] in ("", stress[a]))
        may_be_overall = "stress" not in table or row >= len(table) - OVERALL_WITHIN
        if may_be_overall or not self.has_an_id(row):
            yield last_run(lambda a, b: table.lines[b] == table.lines[a] + 1)
        if may_be_overall:
            yield above
