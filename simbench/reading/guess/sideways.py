"""Recognise a sheet whose header runs down its first column."""

from simbench.reading.formats.grid import Rows
from simbench.reading.guess.header_cells import filled
from simbench.reading.guess.header_rows import HEADER_WITHIN, best_header, numbers_specimens
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary
from simbench.reading.notation.cells import NUMERIC, is_value, kind_of
from simbench.reading.notation.sentences import states_several_settings


def is_sideways(grid_rows: Rows, vocabulary: Vocabulary) -> bool:
    """Whether the first column is a better header than any row, as in `Time (h), 310, 455, 12`."""
    if len(grid_rows) > HEADER_WITHIN:
        return False
    rows = [cells for _, cells in grid_rows if len(filled(cells[1:])) > 1]
    rows = [cells for cells in rows if len(set(filled(cells))) > 1]  # not a merged title
    if any(map(_is_one_kind_of_quantity, rows)):
        return False
    labels = [label for label, *cells in rows if _has_several_numbers(cells)]
    are_numbered = 2 * sum(map(str.isdecimal, labels)) > len(labels)
    if are_numbered or len(set(labels)) < len(labels):
        return False
    all_hold_numbers = len(labels) == len(rows)
    across, _ = best_header(grid_rows, vocabulary)
    if across and not all_hold_numbers and states_several_settings(labels):
        return False  # a header, and then a row for each stress
    if all_hold_numbers and _are_named_lists(rows):
        return True
    down = vocabulary.score([cells[0] for cells in rows] if len(labels) > 1 else labels)
    # Where every row holds numbers, a row can only have scored by its label and its cells' words.
    is_better = down > across or (down == across and all_hold_numbers)
    return down >= SEVERAL_ROLES and is_better


def _is_one_kind_of_quantity(cells: list[str]) -> bool:
    """Whether a row is such as `291 kV/mm, 352 kV/mm`, whose first cell is no label."""
    kinds = {kind_of([cell]) for cell in filled(cells)}
    return is_value(cells[0]) and len(kinds) == 1 and kinds != {""}


def _has_several_numbers(cells: list[str]) -> bool:
    return sum(bool(NUMERIC.match(cell)) for cell in cells) > 1


def _are_named_lists(rows: list[list[str]]) -> bool:
    """Whether each row is a name and then values of one kind, as `neat, 41, 44, 39` is."""
    if not rows or numbers_specimens(rows[0]):
        return False
    for name, *values in rows:
        if is_value(name) or len(values) < 3 or not all(map(is_value, filled(values))):
            return False
    return len({kind_of(values) for _, *values in rows}) == 1
