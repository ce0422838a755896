"""Unused columns that are not understood, by their look alone."""

import re
from collections import Counter
from collections.abc import Sequence

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.rows import ways_out
from simbench.reading.notation.headers import readings_of
from simbench.reading.notation.labels import label_of
from simbench.reading.vocabulary import mentions
from simbench.units import RATE, STRESS

MOST_COLUMNS = 50  # that are looked at
MOST_LEVELS = 20
MOST_APART = 4  # levels that are each fitted on their own
PLAY_NO_PART = ("remarks", "circumstance", "monitored", "aside")
SETTINGS = ("stress", "rate", "level", "dwell", "temperature", "material", "group")
HAS_A_UNIT, HAS_LEVELS = "has a unit", "has a few repeated values"
ANY_QUANTITY = re.compile(r"[-+]?\d+(?:[.,]\d+)? (\D{1,6})")  # 5 kg


def not_understood(table: Table, column: Column, protocol_matters: bool = False) -> str:
    """What makes an unused column a doubt: a unit, or a few repeated values. Or else nothing.

    IDs, dates and remarks are understood. So is what was only watched, such as a leakage
    current; what every row shares; and another name for a column that is read.
    """
    name = readings_of(column.header)[0][0]
    is_known = any(mentions(name, topic) for topic in PLAY_NO_PART)
    if is_known or label_of(column.header) or column.kind == "stamp":
        return ""
    if len(column.cells.distinct) == 1:
        may_be_a_setting = column.kind in (*STRESS, *RATE) and table.has("rate", "dwell")
        return HAS_A_UNIT if protocol_matters and may_be_a_setting else ""
    if is_constant(table, column) and _has_bare_numbers(column):
        return "holds numbers from the headings"
    if _restates(table, column):
        return ""
    if has_a_unit(column):
        return "" if is_a_known_factor(column) else HAS_A_UNIT  # those are judged by their range
    return HAS_LEVELS if _has_levels(column) and not _numbers_the_rows(table, column) else ""


def has_a_unit(column: Column) -> bool:
    """Any unit counts, also one that simbench does not know."""
    matches = [ANY_QUANTITY.fullmatch(cell) for cell in column.cells[:SAMPLED] if cell]
    if all(matches) and len({match[1] for match in matches if match}) == 1:
        return True
    return column.cells.are_values and bool(readings_of(column.header)[0][1] or column.kind)


def is_a_known_factor(column: Column) -> bool:
    return column.kind in ("temperature", "frequency", "length") or column.mentions("factor")


def is_headed_as_modes(table: Table, column: Column) -> bool:
    """Whether its header is one for modes of failure, or a bare `Mode`."""
    role = table.roles["mode"]
    return role.is_called(column.header) or role.has_word(column.header) or column.mentions("mode")


def describes_the_failure(table: Table, column: Column) -> bool:
    """Whether it holds words under a header such as `Cause` or `Breakdown site`."""
    is_about_failure = column.mentions("failure") or table.roles["mode"].is_called(column.header)
    return is_about_failure and not column.cells.are_values


def _has_levels(column: Column) -> bool:
    """Whether a few values repeat, and are no remarks: sentences, on only some of the rows."""
    uses = Counter(filter(None, column.cells[:SAMPLED]))
    if not 0 < len(uses) <= min(uses.total() / 2, MOST_LEVELS):
        return False
    is_prose = not column.cells.are_values and max(len(cell.split()) for cell in uses) > 2
    return not (is_prose and "" in column.cells)


def _restates(table: Table, column: Column) -> bool:
    """Whether it is another name for a column that is read, or for all the settings together."""
    read = [each.cells for each in table.columns if each.role]
    settings = [cells[:SAMPLED] for cells in read if not cells.vary]
    cells = column.cells[:SAMPLED]
    levels = len(set(cells))
    if levels == len(cells):
        return False
    others: list[Sequence[object]] = [each[:SAMPLED] for each in read]
    others.append(list(zip(*settings, strict=True)))
    return any(
        len(set(other)) == levels == len(set(zip(cells, other, strict=False))) for other in others
    )


def restates_as_a_constant(table: Table, column: Column) -> bool:
    """Whether a heading, or a worksheet's name, only says what a column says."""
    is_a_name = is_constant(table, column) and not _has_bare_numbers(column)
    return is_a_name and _restates(table, column)


def _has_bare_numbers(column: Column) -> bool:
    return all(re.fullmatch(r"[\d.,]+", cell) for cell in column.cells.distinct)


def _numbers_the_rows(table: Table, column: Column) -> bool:
    """Whether it numbers the specimens anew in each group, so that it never repeats within one."""
    settings = [each.cells for each in table.all(*SETTINGS) if not each.cells.vary]
    rows = set(zip(column.cells, table.part_of.tolist(), *settings, strict=True))
    return len(rows) == len(table) and len(column.cells.distinct) > 2


def each_alone(table: Table, column: Column) -> list[Choice]:
    """A choice for each level, which skips the lines of the others."""
    levels = {cell.casefold(): cell for cell in reversed(column.cells)}
    if len(levels) > MOST_APART or not ways_out(table):
        return []
    choices = []
    for level, name in sorted(levels.items()):
        others = (row for row, cell in enumerate(column.cells) if cell.casefold() != level)
        label = f"For {quoted(name)} alone" if name else "For its empty cells alone"
        choices.append(Choice(label, {"skip": table.lines_of(others).option}))
    return choices


def doubt_unknown_columns(table: Table) -> None:
    """An instrument's other readings are understood, but a column of a few names is not."""
    for column in table.unused[:MOST_COLUMNS]:
        if not column.cells.are_values and not_understood(table, column):
            cause = f"{quoted(column.name)} is not used, but it {HAS_LEVELS}, and may matter."
            table.doubt_column(cause, column, *each_alone(table, column))
