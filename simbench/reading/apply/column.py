"""A column of a table: its header, its cells as text, and its meaning."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simbench.model.arrays import Array
from simbench.reading.layout import Meaning
from simbench.reading.notation.cells import is_value, kind_of, rough_number, unmarked
from simbench.reading.notation.headers import kind_of_unit, name_and_unit
from simbench.reading.vocabulary import folded, words_for

SAMPLED = 2000  # rows from which a column is judged


class Cells(list[str]):
    """Never changed, so what is worked out from them is kept."""

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self)

    @cached_property
    def kind(self) -> str:
        """The kind of quantity that they state themselves, or "stamp"."""
        return kind_of(self[:200])

    @cached_property
    def rough(self) -> Array:
        """The first rows as numbers, with no regard to units; NaN for any other cell."""
        return np.array([rough_number(unmarked(cell)[0])[0] for cell in self[:SAMPLED]])

    @cached_property
    def vary(self) -> bool:
        """Whether most differ, as results do. Settings repeat."""
        return 2 * len(set(self[:SAMPLED])) > min(len(self), SAMPLED)

    @cached_property
    def are_values(self) -> bool:
        filled = [cell for cell in self[:300] if cell]
        return 2 * sum(map(is_value, filled)) > len(filled)

    @cached_property
    def count_up(self) -> bool:
        """Whether they run 1, 2, 3…, apart from a few labels."""
        filled = [cell for cell in self[:SAMPLED] if cell]
        numbers = [cell for cell in filled if not cell[0].isalpha()]
        are_most = len(numbers) > max(2, len(filled) / 2)
        return are_most and numbers == [str(k + 1) for k in range(len(numbers))]


@dataclass(frozen=True, eq=False)
class Column:
    key: str  # its name in a layout: its header, unless that is blank or not the only one
    header: str
    cells: Cells
    meaning: Meaning

    @property
    def name(self) -> str:
        return self.header or self.key

    @property
    def role(self) -> str:
        return self.meaning.role

    @cached_property
    def words(self) -> str:
        return folded(self.header)

    @property
    def header_unit(self) -> str:
        return name_and_unit(self.header)[1]

    @property
    def kind(self) -> str:
        """The kind of quantity that its header or its cells state."""
        in_header = kind_of_unit(self.meaning.unit or self.header_unit)
        return self.cells.kind if self.cells.kind == "stamp" else in_header or self.cells.kind

    def mentions(self, topic: str) -> bool:
        return bool(words_for(topic).search(self.words))

    def with_cells(self, cells: Any) -> "Column":
        return replace(self, cells=Cells(cells))

    def meant(self, **keys: Any) -> "Column":
        return replace(self, meaning=self.meaning.changed(**keys))


def constant(role: str, cells: Any, unit: str = "") -> Column:
    """A column that the sheet does not have as such."""
    return Column(f"{role} (derived)", role, Cells(cells), Meaning(role=role, unit=unit))


def trend(first: Array, second: Array) -> float:
    """Their rank correlation. That of stress and time is negative in a life test."""
    known = ~np.isnan(first + second)
    ranks = [np.unique(values[known], return_inverse=True)[1] for values in (first, second)]
    return float(np.corrcoef(ranks).flat[1]) if all(rank.any() for rank in ranks) else 0.0
