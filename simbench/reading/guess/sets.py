"""What the rules for wide tables share: sets of columns, and the names that they are given."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.guess.header_rows import spread
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.layout import ColumnSet, Constants, letter_of
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, sheet_unit
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.sentences import without_quantities
from simbench.units import STRESS

STRENGTH = "breakdown voltage"
VALUE_KINDS = ("time", *STRESS)
IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
# Where a title may have a unit: `Life (h)`, `Life in h`, `Life, h` or `Life / h`.
UNIT_IN_TITLE = re.compile(r"(?:[(\[（]|\b(?:in|en|em) |[,:：] ?|/ ?)([^\s()\[\]（）,;]+)")
LEADING_UNIT = re.compile(r"(\w+) (?:to fail|to break|held)")  # `Hours to failure`
# An age or a treatment, with which a name ends: `Aged 168 h` or `Week 4`. It gives no unit.
TREATMENT = re.compile(r"(?i)(?<![\w/])([\d.,]+ ?[^\W\d]+|(day|week|month|year) ?\d+)$")


class SideBySide(NamedTuple):
    """One set of columns, and what is the same for its specimens."""

    columns: dict[str, Column]  # by their new names
    constants: Constants


def written(table: Table) -> list[Column]:
    """The sheet's own filled columns, apart from those that the user has left out."""
    columns = (each for each in table.columns if any(each.cells) and not is_constant(table, each))
    return [column for column in columns if column.meaning.ignore != "ignored"]


def in_sets(
    table: Table, sets: Sequence[SideBySide], strength: int = 0, summaries: Sequence[Column] = ()
) -> Proposal:
    """Propose these sets. Any other column that is headed like a statistic summarises its row."""
    part = table.parts[0]
    taken = {column for each in sets for column in each.columns.values()}
    summaries = list(summaries)
    for column in written(table):
        is_free = not column.role or column.header == "s"  # a standard deviation, and not seconds
        is_statistic = label_of(column.header) or column.mentions("derived")
        if is_free and is_statistic and column not in taken:
            summaries.append(column)
    column_sets = []
    for columns, constants in sets:
        names = {letter_of(part.indices[column.key]): name for name, column in columns.items()}
        column_sets.append(ColumnSet(columns=names, constants=constants))
    edits = unused(*summaries, why="a summary")
    return Proposal(edits, strength=strength, sets={part.block: column_sets})


def value_header(table: Table, heading: str, may_be_strengths: bool, title: str = "") -> str:
    """A header such as `time (h)` for the values under a heading, with its unit or a title's."""
    kinds = VALUE_KINDS if may_be_strengths else ("time",)
    unit = name_and_unit(heading)[1] or _unit_in_title(f"{title} {table.note_text}", kinds)
    are_times = kind_of_unit(unit) == "time" if unit else "time" in table.options.units
    name = STRENGTH if may_be_strengths and not are_times else "time"
    return f"{name} ({unit})" if unit else name


def _unit_in_title(title: str, kinds: Sequence[str]) -> str:
    """The one unit of these kinds that stands there without a number. Empty if several do."""
    text = without_quantities(title)
    words = UNIT_IN_TITLE.findall(text) + LEADING_UNIT.findall(text)
    units = [word.rstrip(".") for word in words if kind_of_unit(word) in kinds]
    return units[0] if len(set(map(sheet_unit, units))) == 1 else ""


def bands_over(table: Table, groups: list[list[Column]]) -> tuple[list[str], list[str]]:
    """The text that tells each group of columns from the others, and any notes that hold it.

    It stands in the two lines above the names, or in Origin's row of comments below them.
    """
    part = table.parts[0]
    block = table.layout.blocks[part.block]
    notes = [note.cells for note in table.notes if block.top - 2 <= note.place[1] < block.top]
    notes += [note.cells for note in table.notes if note.cells[0].lower() == "comments"]
    upper_headers = list(block.header.values())[:-1]
    bands, relied_on = [], []
    for cells in (*notes, *upper_headers):
        above = dict(enumerate(spread(list(cells), block.headers)))
        texts = []
        for group in groups:
            words = dict.fromkeys(above.get(part.indices[column.key], "") for column in group)
            texts.append(" ".join(words).strip())
        if len(set(texts)) > 1 and all(texts):
            bands.append(texts)
            if cells in notes:
                relied_on.append(text_of(cells))
    return [", ".join(texts) for texts in zip(*bands, strict=True)], relied_on
