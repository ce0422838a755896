"""Find the specimens that stand along each row, under headers such as `Time 1` and `Time 2`."""

import re
from dataclasses import replace

import numpy as np

from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal
from simbench.reading.guess.sets import (
    TREATMENT,
    VALUE_KINDS,
    SideBySide,
    in_sets,
    value_header,
    written,
)
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, sheet_unit
from simbench.reading.vocabulary import key_of
from simbench.units import STRESS

MOST_ROWS = 200  # a longer table has a row for each specimen
SETTINGS = ("rate", "stress", "level", "dwell", "temperature", "frequency", "group", "material")
# What numbers a header: `Time 2`, `Time B`, `2nd time` or `第2次`. X and Y are coordinates.
NUMBERING = re.compile(r"\d{1,3}$|\b[A-W]$|^第?\d\d?(\.|st|nd|rd|th|回|次)(?!\d)")


def specimens_along_rows(
    table: Table, may_be_strengths: bool, names: Column | None = None, title: str = ""
) -> Proposal | None:
    """A set for each numbered column. `names` tells the rows apart, though it has no role."""
    if len(table) > MOST_ROWS or table.has("failed", "survived", "since", "ended", "cycles"):
        return None
    columns = _largest_family(table)
    if len(columns) < 2 or not _have_one_unit(columns, may_be_strengths):
        return None
    are_ages = all(TREATMENT.search(each.header) and each.header_unit for each in columns)
    if may_be_strengths and are_ages:  # `Aged 500 h` names a group, and its values are no hours
        return None
    if "time" in table:
        time = table["time"]
        if time not in (*columns, names) and not time.mentions("derived"):
            return None
    settings = _settings_beside(table, columns, names)
    # Under a header such as `Test`, the numbers 1, 2, 3… are those of specimens.
    settings = [each for each in settings if not (each.role == "group" and each.cells.count_up)]
    if not settings or _may_be_one_specimen(columns, settings):
        return None
    means = [columns.pop()] if len(columns) > 3 and ends_with_a_mean(columns) else []
    are_steps = _climb_down_the_rows(table, columns)
    sets = []
    for column in columns:
        heading = column.header if column.header_unit else columns[0].header
        name = value_header(table, heading, may_be_strengths and not are_steps, title)
        sets.append(SideBySide({name: column}, {"specimen": column.key} if are_steps else {}))
    proposal = in_sets(table, sets, strength=4, summaries=means)
    return replace(proposal, row_is="step" if are_steps else "")


def _climb_down_the_rows(table: Table, columns: list[Column]) -> bool:
    """Whether the rows are the steps of a staircase, and each column is one specimen's times.

    It then holds all its steps but the last for the same time.
    """
    if not table.has("stress") or not (np.diff(np.abs(table["stress"].cells.rough)) > 0).all():
        return False
    full_steps = [list(filter(None, column.cells))[:-1] for column in columns]
    are_even = all(len(set(times)) <= 1 for times in full_steps)
    return are_even and 2 * sum(len(times) > 1 for times in full_steps) > len(columns)


def _largest_family(table: Table) -> list[Column]:
    """Columns of numbers whose headers differ only in a number, or that go on without a header."""
    families: dict[str, list[Column]] = {}
    family, previous = "", None
    for column in written(table):
        if any(map(NUMERIC.match, column.cells)) and column.cells.kind != "stamp":
            if column.header or previous not in families.get(family, ()):
                name = name_and_unit(column.header)[0].strip() or column.header
                # A bare `N` is of another family than a bare `1`.
                family = key_of(NUMBERING.sub("", name)) or ("A" if name.isalpha() else "")
            families.setdefault(family, []).append(column)
        previous = column
    return max(families.values(), key=len, default=[])


def _have_one_unit(columns: list[Column], may_be_strengths: bool) -> bool:
    """Columns in several units are the parts of one time, or the same time again."""
    units = {column.header_unit for column in columns} - {""}
    allowed = {"", *VALUE_KINDS} if may_be_strengths else {"", "time"}
    return set(map(kind_of_unit, units)) <= allowed and len(set(map(sheet_unit, units))) <= 1


def _settings_beside(table: Table, values: list[Column], names: Column | None) -> list[Column]:
    """The columns that say how each row was tested. Beside strengths, a stress does not."""
    settings = table.all(*SETTINGS)
    if any(kind_of_unit(column.header_unit) in STRESS for column in values):
        settings = [column for column in settings if column.role != "stress"]
    if names:
        settings.append(names)
    return [column for column in settings if column not in values]


def _may_be_one_specimen(values: list[Column], settings: list[Column]) -> bool:
    """Whether the last column may be an outcome, a logarithm or the end of an interval."""
    rows = list(zip(*(column.cells for column in settings), strict=True))
    settings_repeat = len(set(rows)) < len(rows)
    if not values[-1].header:
        return settings_repeat or values[-1].cells.distinct <= {"0", "1", ""}
    return settings_repeat and len(values) == 2


def ends_with_a_mean(columns: list[Column]) -> bool:
    """Whether the last column is the mean of the others, perhaps rounded to a whole number."""
    *others, last = columns
    values = np.array([column.cells.rough for column in others])
    means = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return np.allclose(last.cells.rough, means, rtol=0.01, atol=0.51)
