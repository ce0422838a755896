"""Rules for rows of means and other statistics, known by their label or by their arithmetic."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from simbench.choices import Choice
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal
from simbench.reading.guess.rows import numeric_columns, set_aside, suspects
from simbench.reading.leftovers.rows import id_column, odd_labels
from simbench.reading.notation.cells import rough_number
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import mentions

MOST_SEARCHED = 2000  # rows
FINE = 300  # times its last digit. A value written more coarsely often equals a mean by chance


def labelled_summaries(table: Table) -> Iterator[Proposal]:
    """A cell names the row as a summary. An unsure name needs a second sign."""
    rows = _Rows(table, numeric_columns(table), set())
    last_numeric = max(map(table.columns.index, rows.numeric), default=0)
    labels = {}
    for row, _, has_value in suspects(table):
        if not has_value:
            rows.aside.add(row)
        for k, column in enumerate(table.columns):
            label = label_of(cell := column.cells[row])
            if (
                not label or column.cells[max(row - 2, 0) : row + 3].count(cell) > 2
            ):  # a group's name
                continue
            if k > last_numeric:  # a remark can say anything
                is_summary = label == Label.plain and (
                    rows.ends_a_block(row) or rows.is_statistic(row)
                )
            elif label > Label.perhaps or column in rows.numeric:
                is_summary = has_value or label == Label.plain
            elif re.fullmatch(r"[A-Za-z]\d*", cell):
                is_summary = cell in "nN" and row - 1 in labels
            else:
                is_summary = row - 1 in labels or rows.has_gaps(row) or rows.is_statistic(row)
            if is_summary:
                labels[row] = cell
                rows.aside.add(row)
                break
    yield from _by_label(table, labels)


def _by_label(table: Table, labels: dict[int, str]) -> Iterator[Proposal]:
    """A label serves to find its rows again, unless a row of data has it too."""
    for label in dict.fromkeys(labels.values()):
        rows = [row for row in labels if labels[row] == label]
        is_theirs = all(
            column.cells.count(label) == sum(column.cells[row] == label for row in rows)
            for column in table.columns
        )
        for row in rows:
            yield set_aside(
                table, row, "summary", label if is_theirs else "", by_line=not is_theirs
            )


def foreign_summaries(table: Table) -> Iterator[Proposal]:
    """Among IDs of one pattern, another label that may name a statistic, or stands by one."""
    if len(table) > MOST_SEARCHED or not (ids := id_column(table)):
        return
    rows = _Rows(table, numeric_columns(table), set(odd := odd_labels(table, ids)))
    are_numbers = sum(map(str.isdecimal, ids.cells)) + len(odd) >= len(table) - ids.cells.count("")
    labels: dict[int, str] = {}
    for row in odd:
        label = ids.cells[row]
        is_named = mentions(label, "perhaps_summary") and (
            are_numbers or ids.cells.count(label) > 1
        )
        follows = row - 1 in labels or rows.follows_a_summary(row)
        results = [column for column in rows.results() if column.cells[row]]
        is_mean = results and all(rows.matches(column, row, False) for column in results)
        if is_named or (follows and not re.search(r"\d", label)) or is_mean:
            labels[row] = label
    yield from _by_label(table, labels)


def unlabelled_means(table: Table) -> Iterator[Proposal]:
    """A mean whose row also looks unlike the others is set aside. Any other is a doubt."""
    if len(table) > MOST_SEARCHED:
        return
    ids = id_column(table)
    labelled = set(odd_labels(table, ids) if ids else ())
    rows = _Rows(table, numeric_columns(table), set(labelled))
    results, kept = rows.results(), table.rows_marked("data", "survivor")
    doubtful: dict[int, tuple[Column, bool]] = {}  # whether each has many digits
    for row in range(3, len(table)):
        follows = row - 1 in rows.aside - labelled or rows.follows_a_summary(row)
        if (
            kept[row]
            or row in labelled
            or not (follows or rows.ends_a_block(row) or row >= len(table) - 4)
        ):
            continue
        filled = [column for column in results if column.cells[row]]
        if not (matching := [column for column in filled if rows.matches(column, row, follows)]):
            continue
        stress = table["stress"] if "stress" in table else None
        averages_the_stress = (
            stress is not None
            and matching != [stress]
            and stress.cells.count(stress.cells[row]) == 1
            and rows.matches(stress, row, follows)
        )
        if rows.has_gaps(row) or averages_the_stress or len(matching) == len(filled) > 2:
            rows.aside.add(row)
            yield set_aside(table, row, "summary", by_line=True)
        elif not follows and matching == filled and not rows.has_an_id(row):
            value, resolution = rough_number(matching[0].cells[row])
            doubtful[row] = matching[0], value >= FINE * resolution
    blocks = len(table["stress"].cells.distinct) if "stress" in table else 1
    is_fine = any(is_fine for _, is_fine in doubtful.values())
    if len(doubtful) > max(1, blocks / 2) or (is_fine and len(doubtful) >= blocks / 10):
        lines, name = table.lines_of(doubtful), doubtful[max(doubtful)][0].name
        cause = f"The value on {lines} is the mean or the sum of those above it, but counts as a specimen."
        without = [Choice("Without", {"skip": lines.option})]
        yield Proposal(
            doubt=table.doubt(cause, without, {"keep": lines.option}, lines=lines, column=name)
        )


@dataclass(frozen=True)
class _Rows:
    """The arithmetic of a table's rows, for one rule's search."""

    table: Table
    numeric: list[Column]
    aside: set[int]  # the rows that this search has found to be no data

    def results(self) -> list[Column]:
        """The numeric columns of results. Those of settings repeat their values."""

        def varies(column: Column) -> bool:
            cells = [cell for cell in column.cells[:MOST_SEARCHED] if cell]
            return 2 * len(set(cells)) > len(cells)

        return [
            each for each in self.numeric if varies(each) or settings_in(each.header, "time")[0]
        ]

    def is_statistic(self, row: int) -> bool:
        return any(self.matches(column, row, any_statistic=True) for column in self.results())

    def follows_a_summary(self, row: int) -> bool:
        sheet, line = self.table.place(row)
        return any(n.place == (sheet, line - 1) and n.kind == "summary" for n in self.table.notes)

    def has_an_id(self, row: int) -> bool:
        """Whether it is named like the specimen above it."""
        if "specimen" not in self.table:
            return False
        above, name = self.table["specimen"].cells[row - 1 : row + 1]
        return name != above and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", above)

    def ends_a_block(self, row: int) -> bool:
        table, after = self.table, row + 1
        if after == len(table) or table.lines[after] > table.lines[row] + 1:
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

    def matches(self, column: Column, row: int, any_statistic: bool) -> bool:
        """Whether a cell is the mean or the sum of a block above it, or `any_statistic` of it."""
        value, resolution = rough_number(column.cells[row])
        for block in () if np.isnan(value) else self._blocks_above(row):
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
        if "stress" not in table or row >= len(table) - 8 or not self.has_an_id(row):
            yield last_run(lambda a, b: table.lines[b] == table.lines[a] + 1)
        if "stress" not in table or row >= len(table) - 8:
            yield above
