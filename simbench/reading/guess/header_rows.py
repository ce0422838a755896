"""Find a grid's header, which may take several rows."""

import re
from itertools import pairwise, zip_longest

from simbench.reading.formats.grid import Rows
from simbench.reading.guess.header_cells import (
    BARE_LEVEL,
    SETTING_KINDS,
    filled,
    has_repeats,
    is_unit_row,
    joined,
    name_under,
    one_name,
)
from simbench.reading.guess.names import ORIGIN_NAME, SEVERAL_ROLES, Vocabulary
from simbench.reading.notation.cells import NUMERIC, is_date, is_value, kind_of
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.notation.sentences import settings_in, states_several_settings
from simbench.reading.vocabulary import mentions
from simbench.units import STRESS

HEADER_WITHIN = 60  # rows from the top
VALUES_WITHIN = 4  # rows below a header
NAMES_WITHIN = 7  # rows below a title
MOST_ROWS_BELOW = 3  # that may belong to a header, such as symbols and units
COMPARED_CELLS = 20  # of a row, to see whether it is like the next
KEY_OR_NUMBER = re.compile(r".*:|[-+\d.,:/]+")  # `Operator:`, or 12/03/2024
BARE_VALUE = re.compile(r"[-+>]?[\d.,:]+")  # 12.5, >400 or 1:30
WITH_UNIT = re.compile(r"\d ?[^\W\d]")  # 30 kV


def best_header(rows: Rows, vocabulary: Vocabulary) -> tuple[float, int]:
    """The score and the index of the first row that names the most roles."""
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    scores = _scores(top, vocabulary)
    for k in range(len(top) - 3):
        if _are_keys_above_a_header(top[k:], scores[k:]):
            scores[k] = 0
    for k in range(len(top) - 1):
        below = top[k + 1 : k + 1 + VALUES_WITHIN]
        if scores[k + 1] and _repeats_names(top[k + 1]):
            scores[k] = 0  # it names the repeats of the header below it
        elif not any(is_value(cell) for cells in below for cell in cells):
            scores[k] /= 2
    best = max(scores, default=0)
    return best, scores.index(best) if best else 0


def _scores(rows: list[list[str]], vocabulary: Vocabulary) -> list[float]:
    """Each row's score as a header. A row of units adds to the score of the names above it."""
    kinds = [[kind_of([cell]) for cell in cells[:COMPARED_CELLS]] for cells in rows]
    scores: list[float] = []
    for k, cells in enumerate(rows):
        is_under_names = k > 0 and (
            scores[-1] or len(filled(rows[k - 1])) >= max(2, len(filled(cells)))
        )
        if is_under_names and is_unit_row(cells):
            scores[-1] = max(scores[-1], vocabulary.score(joined(rows[k - 1], cells)))
            scores.append(0)
        elif any(kinds[k]) and kinds[max(k - 1, 0) : k + 2].count(kinds[k]) > 1:
            scores.append(0)  # values with their units, like those of the next row
        else:
            scores.append(vocabulary.score(cells))
    return scores


def _are_keys_above_a_header(rows: list[list[str]], scores: list[float]) -> bool:
    """Whether the first rows are such as `Start (kV), Dwell (s)` and `20, 60`, above the table."""
    hold_values = [sum(map(is_value, rows[k])) > 1 and not scores[k] for k in (1, 2)]
    has_one_row = hold_values == [True, False]
    return has_one_row and max(scores[2:4]) > SEVERAL_ROLES and rows[0] not in rows[2:]


def _repeats_names(cells: list[str]) -> bool:
    """Whether a row has the same few names again and again, as `Time, Failed, Time, Failed` has."""
    names = filled(cells)
    if any(map(is_value, names)) or is_unit_row(cells):
        return False
    return 2 <= len(set(names)) <= len(names) / 2 + 1 < len(names)


def numbers_specimens(cells: list[str]) -> bool:
    """Whether a row is such as `Film, 1, 2, 3`, or `Film, N, 1, 2, 3`."""
    start = 2 if cells[1:] and not is_value(cells[1]) else 1
    return cells[start : start + 3] == ["1", "2", "3"]


def below_title(rows: Rows, at: int) -> int:
    """The index of the header. If row `at` is only a title, that is the row of names below it."""
    if len(set(filled(rows[at][1]))) > 1:
        return at
    for k, (_, cells) in enumerate(rows[at + 1 : at + 1 + NAMES_WITHIN], at + 1):
        if len(filled(cells)) > 1:
            return k if _could_be_a_header(rows, k) else at
        if any(map(is_value, cells)):
            break
    return at


def _could_be_a_header(rows: Rows, at: int) -> bool:
    """Whether a row has names, the specimens' numbers, or levels such as `30 kV` over lives."""
    _, cells = rows[at]
    names = filled(cells)
    if is_unit_row(cells):
        return False
    if numbers_specimens(names) or all(not is_value(name) or name[-1] == "%" for name in names):
        return True
    if names_bare_numbers(rows, at):
        return True
    kinds = [kind_of(each[-1:]) for _, each in rows[at : at + 2]]
    is_like_the_next = kinds[0] and len(set(kinds)) == 1
    return states_several_settings(names, "time") and not is_like_the_next


def names_bare_numbers(rows: Rows, at: int) -> bool:
    """Whether a row such as `12 µm, 25 µm` or `0 kGy, 100 kGy` has only bare numbers below it."""
    names = filled(rows[at][1])
    below = [filled(cells) for _, cells in rows[at + 1 : at + 1 + VALUES_WITHIN]]
    if len(below) < VALUES_WITHIN or kind_of(names) in (*STRESS, "time", "stamp"):
        return False
    is_bare = BARE_VALUE.fullmatch
    return not any(map(is_bare, names)) and all(is_bare(cell) for row in below for cell in row)


def whole_header(rows: Rows, at: int, vocabulary: Vocabulary) -> tuple[Rows, list[str]]:
    """The rows that make up the header, and the names that they give together."""
    line, header = rows[at]
    top, end = at, at + 1
    if at:
        line_above, upper = rows[at - 1]
        if line_above == line - 1 and (names := _with_row_above(upper, header, vocabulary)):
            top, header = at - 1, names
    for (_, lower), (_, next_row) in pairwise(rows[end : end + MOST_ROWS_BELOW + 1]):
        names = _with_levels_below(header, lower, next_row)
        names = names or _with_row_below(header, lower, vocabulary)
        are_symbols_over_units = not any(map(NUMERIC.match, lower)) and is_unit_row(next_row)
        if not names and not are_symbols_over_units:
            break
        if filled(names) == filled(lower) and not has_repeats(names):
            top = end  # the rows above add nothing to the names, so they are notes
        header, end = names or header, end + 1
    return rows[top:end], header


def spread(upper: list[str], lower: list[str]) -> list[str]:
    """Repeat a heading over the columns that it spans. A text file has it only in the first."""
    cells, last = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if above or not below:
            last = above
        cells.append(last)
    return cells


def _two_rows(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    pairs = zip_longest(spread(upper, lower), lower, fillvalue="")
    return [name_under(heading, name, vocabulary) for heading, name in pairs]


def _with_row_above(upper: list[str], header: list[str], vocabulary: Vocabulary) -> list[str]:
    """The header joined with the row above it. Empty if that row is a title or a note."""
    if states_several_settings(header) and is_unit_row(upper):  # Origin's comments, under units
        return joined(header, upper)
    levels = joined(spread(upper, header), header)
    are_bare = sum(bool(BARE_LEVEL.fullmatch(cell)) for cell in header) > 1
    if are_bare and not upper[0] and states_several_settings(levels):
        return levels  # such as 0.1 and 0.5 under `Rate (kV/s)`
    names_the_repeats = _repeats_names(header) and states_several_settings(upper, "time")
    if _is_a_title_or_note(upper) or len(upper) > len(header) + 1 or names_the_repeats:
        return []
    names = _two_rows(upper, header, vocabulary)
    if states_several_settings(upper):
        return names
    if any(map(is_value, upper)):  # keys with their values
        return []
    is_better = vocabulary.score(names) > vocabulary.score(header)
    return names if is_better or _fills_gaps(header, upper) else []


def _is_a_title_or_note(cells: list[str]) -> bool:
    texts = set(filled(cells))
    if (len(texts) == 1 and cells[0]) or cells[0].startswith(("#", "*")):
        return True
    return any(KEY_OR_NUMBER.fullmatch(text) or ORIGIN_NAME.fullmatch(text) for text in texts)


def _with_row_below(header: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    """The header joined with the row below it. Empty if that row holds data or a note."""
    if is_unit_row(lower):
        return joined(header, lower)
    if len(filled(lower)) < 2:
        return []
    names = _two_rows(header, lower, vocabulary)
    if any(is_value(cell) or is_date(cell) for cell in lower):
        return names if _heads_columns(header, lower) else []
    is_better = vocabulary.score(names) > vocabulary.score(header)
    is_under_levels = states_several_settings(header) and vocabulary.score(lower)
    return names if is_better or is_under_levels or _fills_gaps(header, lower) else []


def _with_levels_below(header: list[str], lower: list[str], next_row: list[str]) -> list[str]:
    """The header joined with a row such as `Filler (wt%), 0, 1, 3`, or else empty.

    One heading spans those levels, and the specimens' numbers stand below the row's label.
    """
    label, *levels = lower
    headings = set(filled(header))
    if header[0] or len(headings) != 1 or next_row[0] != "1":
        return []
    are_levels = len(levels) > 1 and all(map(is_value, levels))
    if not are_levels or not label or is_value(label):
        return []
    (heading,) = headings
    word, unit_text = readings_of(label)[0]
    if kind_of_unit(name_and_unit(heading)[1]) in SETTING_KINDS and not unit_text:
        return []  # the heading says what the levels are, and the label heads the specimens
    if sheet_unit(unit_text):
        word = ""  # a level such as `30 kV` needs no name
    return ["No.", *(" ".join(f"{heading} {word} {level} {unit_text}".split()) for level in levels)]


def _fills_gaps(header: list[str], cells: list[str]) -> bool:
    """Whether a row of text names the columns that the header leaves blank, or heads alike."""
    pairs = zip_longest(header, cells, fillvalue="")
    return any(text and (not name or header.count(name) > 1) for name, text in pairs)


def _heads_columns(header: list[str], cells: list[str]) -> bool:
    """Whether a row of numbers belongs to the header, under a heading that spans them.

    They must be settings, quantities with units, or the specimens' numbers from 1.
    """
    headings = spread(header, cells)
    spanning = {left for left, right in pairwise(headings) if left and left == right}
    pairs = list(zip(headings, cells, strict=False))
    spanned = [cell for heading, cell in pairs if heading in spanning]
    others = [cell for heading, cell in pairs if heading not in spanning]
    if len(spanned) < 2 or any(map(NUMERIC.match, others)):
        return False
    if spanned == [str(k + 1) for k in range(len(spanned))]:
        return True
    if all(map(WITH_UNIT.search, spanned)) and cells[0] in ("", header[0]):
        return True
    if not any(others) and any(mentions(heading, "at_failure") for heading in spanning):
        return False  # a title such as `Breakdown voltage (kV)` stands over results
    names = [one_name(heading, cell) for heading, cell in pairs if heading in spanning]
    return all(settings_in(name)[0] for name in names)
