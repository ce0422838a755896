"""Rows of means and other statistics, known by their label or by their arithmetic."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.table import DataTable
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import NUMERIC, rough_number
from simbench.reading.notation.headers import name_and_unit, settings_in
from simbench.reading.words import PERHAPS_SUMMARY, SUMMARY, any_word, folded

TOTALS = "a summary"
MOST_SEARCHED = 2000  # rows
FINE = 300  # times its last digit. A value written more coarsely often equals a mean by chance
FILLERS = any_word(
    r"values?|life|times?|of|all|group|est|estimated?|standard|grand|overall|parameter|t|\d+"
)


class Label(IntEnum):
    """How surely a cell names a statistic."""

    none = 0
    perhaps = 1  # also a name: Max, Beta, B10
    among_other_words = 2
    plain = 3


def label_of(cell: str) -> Label:
    if len(cell) > 45 or not re.search(r"[^\W\d]|%", cell):
        return Label.none
    text = folded(settings_in(name_and_unit(cell)[0] or cell)[1])
    if SUMMARY.search(text) and len(text.split()) < 6:
        others = FILLERS.sub("", PERHAPS_SUMMARY.sub("", SUMMARY.sub("", text))).strip()
        return Label.among_other_words if others else Label.plain
    rest = FILLERS.sub("", PERHAPS_SUMMARY.sub("", text)).strip()
    if PERHAPS_SUMMARY.search(text) and not rest and not cell[0].isdigit():
        return Label.perhaps
    is_weibull_scale = text in ("63", "63 2") and "%" in cell
    return Label.perhaps if is_weibull_scale else Label.none


@dataclass(frozen=True)
class Summaries:
    table: DataTable
    numeric: list[int]  # the columns of measurements
    aside: dict[int, str]  # the rows that are no data, so far, and why

    def is_labelled(self, row: int) -> bool:
        """Whether a cell names this row as a summary. An unsure name needs a second sign."""
        table = self.table
        for k, cell in enumerate(table.row(row)):
            label = label_of(cell)
            neighbours = table.cells[k][max(row - 2, 0) : row + 3]
            if not label or neighbours.count(cell) > 2:  # a name that repeats is a group's
                continue
            if k > max(self.numeric, default=0):  # a remark can say anything
                if label == Label.plain and (self._ends_a_block(row) or self._is_a_statistic(row)):
                    return True
            elif (
                label > Label.perhaps
                or k in self.numeric
                or (cell in "nN" and self.aside.get(row - 1) == TOTALS)
                or (not re.fullmatch(r"[A-Za-z]\d*", cell) and self._has_second_sign(row))
            ):
                return True
        return False

    def _has_second_sign(self, row: int) -> bool:
        return self.aside.get(row - 1) == TOTALS or self._has_gaps(row) or self._is_a_statistic(row)

    def _is_a_statistic(self, row: int) -> bool:
        return any(self._matches(k, row, any_statistic=True) for k in self._lives())

    def find_unlabelled(self, kept: set[int]) -> None:
        """Find means that have no label, outside the lines that the user has `kept`.

        One whose row also looks unlike the others is set aside. Any other is a doubt.
        """
        table = self.table
        suspects: list[tuple[int, bool]] = []  # each one's line, and whether it has many digits
        header = ""
        if len(table) > MOST_SEARCHED:
            return
        self._find_odd_labels(kept)
        lives = self._lives()
        for row in range(3, len(table)):
            follows_summary = self.aside.get(row - 1) == TOTALS
            if row in self.aside or table.lines[row] in kept:
                continue
            if not (follows_summary or self._ends_a_block(row) or row >= len(table) - 4):
                continue
            filled = [k for k in lives if table.cells[k][row]]
            matching = [k for k in filled if self._matches(k, row, any_statistic=follows_summary)]
            if not matching:
                continue
            if (
                self._has_gaps(row)
                or self._averages_the_stress(row, follows_summary, matching)
                or len(matching) == len(filled) > 2
            ):
                self.aside[row] = TOTALS
            elif not follows_summary and matching == filled and not self._has_an_id(row):
                value, resolution = rough_number(table.cells[matching[0]][row])
                suspects.append((table.lines[row], value >= FINE * resolution))
                header = table.name(matching[0])
        blocks = len({*table.texts("stress")}) if "stress" in table else 1
        if len(suspects) > max(1, blocks / 2) or (
            any(is_fine for _, is_fine in suspects) and len(suspects) >= blocks / 10
        ):
            lines = [line for line, _ in suspects]
            what = "the mean or the sum of those above it, but counts as a specimen"
            table.doubt_rows(f"The value on {lines_text(lines)} is {what}.", lines, column=header)

    def _find_odd_labels(self, kept: set[int]) -> None:
        """Among IDs of one pattern, find any other that names a statistic or that repeats."""
        table = self.table
        rows = [row for row in range(len(table)) if row not in self.aside]
        roles = {index: role for role, (index, _) in table.places.items()}
        if not rows or (
            "specimen" not in table and (0 in roles or settings_in(table.header[0])[0])
        ):
            return
        id_column = table.index_of("specimen") if "specimen" in table else 0
        cells = table.cells[id_column]
        patterns = {row: re.sub(r"[A-Z]+", "A", re.sub(r"\d+", "0", cells[row])) for row in rows}
        usual, count = Counter(patterns.values()).most_common(1)[0]
        is_setting = 3 * len(set(cells)) <= len(cells) and all(map(NUMERIC.match, cells))
        if "0" not in usual or 2 * count <= len(rows) or is_setting:
            return
        odd = [
            row
            for row in rows
            if patterns[row] != usual and cells[row] and table.lines[row] not in kept
        ]
        named = [row for row in odd if PERHAPS_SUMMARY.search(folded(cells[row]))]
        again = [row for row in odd if row not in named and cells.count(cells[row]) > 1]
        sure = [row for row in named if usual == "0" or cells.count(cells[row]) > 1]
        self.aside.update(dict.fromkeys(sure, TOTALS))
        if lines := [table.lines[row] for row in sorted(named + again) if row not in self.aside]:
            label = quoted(cells[table.lines.index(lines[0])])
            cause = f"{label} is unlike the other IDs, but counts ({lines_text(lines)})."
            table.doubt_rows(cause, lines, column=table.name(id_column))

    def _has_an_id(self, row: int) -> bool:
        """Whether it is named like the specimen above it."""
        if "specimen" not in self.table:
            return False
        above, name = self.table.texts("specimen")[row - 1 : row + 1]
        return name != above and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", above)

    def _lives(self) -> list[int]:
        """The numeric columns of results. Those of settings repeat their values."""

        def varies(index: int) -> bool:
            cells = [cell for cell in self.table.cells[index][:MOST_SEARCHED] if cell]
            return 2 * len(set(cells)) > len(cells)

        return [k for k in self.numeric if varies(k) or settings_in(self.table.header[k])[0]]

    def _ends_a_block(self, row: int) -> bool:
        table, after = self.table, row + 1
        if after == len(table) or after in self.aside or table.lines[after] > table.lines[row] + 1:
            return True
        if any(label_of(cell) == Label.plain for cell in table.row(after)):
            return True
        return "stress" in table and table.texts("stress")[after] != table.texts("stress")[row]

    def _data_above(self, row: int) -> list[int]:
        return [k for k in range(max(row - MOST_SEARCHED, 0), row) if k not in self.aside]

    def _has_gaps(self, row: int) -> bool:
        """Whether it leaves empty a column that all data above it fill."""
        above = self._data_above(row)
        return bool(above) and any(
            not c[row] and all(c[k] for k in above) for c in self.table.cells
        )

    def _averages_the_stress(self, row: int, any_statistic: bool, matching: list[int]) -> bool:
        """Whether the row's stress is a mean too, beside the columns in `matching`."""
        if "stress" not in self.table or matching == [index := self.table.index_of("stress")]:
            return False
        cells = self.table.cells[index]
        return cells.count(cells[row]) == 1 and self._matches(index, row, any_statistic)

    def _matches(self, index: int, row: int, any_statistic: bool) -> bool:
        """Whether a cell is the mean or the sum of a block above it, or `any_statistic` of it."""
        cells = self.table.cells[index]
        value, resolution = rough_number(cells[row])
        if np.isnan(value):
            return False
        for block in self._blocks_above(row):
            values = np.array([rough_number(cells[k])[0] for k in block])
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
        """The blocks that a row could summarise.

        They are the last rows at one stress and, near the end, the last unbroken run and all rows.
        """
        table, above = self.table, self._data_above(row)

        def last_run(joins: Callable[[int, int], bool]) -> list[int]:
            start = len(above) - 1
            while start > 0 and joins(above[start - 1], above[start]):
                start -= 1
            return above[max(start, 0) :]

        if "stress" in table:
            stress = table.texts("stress")
            yield last_run(lambda a, b: stress[b] in ("", stress[a]))
        if "stress" not in table or row >= len(table) - 8:
            yield last_run(lambda a, b: table.lines[b] == table.lines[a] + 1)
            yield above
