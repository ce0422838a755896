"""Find a grid's header, which may take several rows, or run down its first column."""

import re
from itertools import pairwise, zip_longest

from simbench.reading.formats.grid import Rows
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary
from simbench.reading.notation.cells import NUMERIC, is_date, is_value, kind_of
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.notation.sentences import settings_in, states_several_settings
from simbench.units import RATE, STRESS

SETTING_KINDS = (*STRESS, *RATE, "temperature", "frequency")
HEADER_WITHIN = 60  # rows
NO_UNIT = ("", "-", "#", "%", "units")  # the last is Origin's label of that row
# `Voltage` under a heading `Breakdown` or `Test start` is still the voltage.
KEEP_THEIR_ROLE = ("stress", "temperature", "failed", "survived")


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _repeats(cells: list[str]) -> bool:
    """Whether a row of names has the same few again and again."""
    names = [cell for cell in cells if cell]
    is_text = not any(map(is_value, names)) and not _is_unit_row(cells)
    return is_text and 2 <= len(set(names)) <= len(names) / 2 + 1 < len(names)


def best_header(rows: Rows, vocabulary: Vocabulary) -> tuple[float, int]:
    """The score and the index of the first row that names the most roles."""
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    kinds = [[kind_of([cell]) for cell in cells[:20]] for cells in top]
    scores: list[float] = []
    for k, cells in enumerate(top):
        under_names = k > 0 and (scores[-1] or _filled(top[k - 1]) >= max(2, _filled(cells)))
        if under_names and _is_unit_row(cells):  # it belongs to the names above it
            scores[-1] = max(scores[-1], vocabulary.score(_joined(top[k - 1], cells)))
            scores.append(0)
        elif any(kinds[k]) and kinds[max(k - 1, 0) : k + 2].count(kinds[k]) > 1:
            scores.append(0)  # values with their units, like those of the next row
        else:
            scores.append(vocabulary.score(cells))
    for k in range(len(top) - 3):  # keys with one row of values below them, above the header
        has_one_row = sum(map(is_value, top[k + 1])) > 1 and not scores[k + 1]
        if (
            has_one_row
            and max(scores[k + 2 : k + 4]) > SEVERAL_ROLES
            and top[k] not in top[k + 1 :]
        ):
            scores[k] = 0
    for k in range(len(top) - 1):
        if _repeats(top[k + 1]) and scores[k + 1]:
            scores[k] = 0  # it names the repeats of the header below it
        elif not any(any(map(is_value, cells)) for cells in top[k + 1 : k + 5]):
            scores[k] /= 2
    best = max(scores, default=0)
    return best, scores.index(best) if best else 0


def below_title(rows: Rows, at: int) -> int:
    """The index of the header. If row `at` is only a title, that is the row of names below it."""
    if len(set(filter(None, rows[at][1]))) > 1:
        return at
    for k, (_, cells) in enumerate(rows[at + 1 : at + 8], at + 1):
        if len(names := [cell for cell in cells if cell]) > 1:
            numbered = names[1:4] == ["1", "2", "3"]
            are_levels = states_several_settings(names, "time") and _over_bare_numbers(rows, k)
            is_header = (
                numbered or are_levels or not any(is_value(n) and n[-1] != "%" for n in names)
            )
            return k if is_header and not _is_unit_row(cells) else at
        if any(map(is_value, names)):
            break
    return at


def _over_bare_numbers(rows: Rows, at: int) -> bool:
    """Whether the quantities of this row are of another kind than those in the next."""
    kinds = [kind_of(cells[-1:]) for _, cells in rows[at : at + 2]]
    return len(set(kinds)) > 1 or not kinds[0]


def is_sideways(grid_rows: Rows, vocabulary: Vocabulary) -> bool:
    """Whether the first column is a better header than any row."""
    if len(grid_rows) > HEADER_WITHIN:
        return False
    rows = [cells for _, cells in grid_rows if _filled(cells[1:]) > 1]
    labels = [cells[0] for cells in rows if sum(bool(NUMERIC.match(c)) for c in cells[1:]) > 1]
    heads = [cells[0] for cells in rows] if len(labels) > 1 else labels
    down, across = vocabulary.score(heads), best_header(grid_rows, vocabulary)[0]
    # Where every row holds numbers, a row can only have scored by its label and its cells' words.
    better = down > across or (down == across and len(labels) == len(rows))
    headless = (  # each row is a name and then numbers, with no header above
        len(labels) == len(rows) > 0
        and not any(map(is_value, labels))
        and rows[0][1:4] != ["1", "2", "3"]
        and len({kind_of(cells[1:]) for cells in rows}) == 1
        and min(map(len, rows)) > 3
        and all(is_value(cell) for cells in rows for cell in cells[1:] if cell)
    )
    if (not headless and (down < SEVERAL_ROLES or not better)) or len(set(labels)) < len(labels):
        return False
    has_a_row_for_each_stress = states_several_settings(labels) and len(labels) < len(rows)
    return not (across and has_a_row_for_each_stress)


def whole_header(rows: Rows, at: int, vocabulary: Vocabulary) -> tuple[Rows, list[str]]:
    """The rows that make up the header, and the names that they give together."""
    top, header, first = at, rows[at][1], at + 1  # `first` is the first row of data
    adjoins = at and rows[at - 1][0] == rows[at][0] - 1
    if adjoins and (joined := _with_row_above(rows[at - 1][1], header, vocabulary)):
        top, header = at - 1, joined
    while first < min(at + 4, len(rows) - 1):
        lower, next_row = rows[first][1], rows[first + 1][1]
        joined = _with_levels_below(header, lower, next_row)
        if not (joined := joined or _with_row_below(header, lower, vocabulary)):
            if any(map(NUMERIC.match, lower)) or not _is_unit_row(next_row):
                break
            joined = header  # symbols, between the names and their units
        header, first = joined, first + 1
    return rows[top:first], header


def _with_row_above(upper: list[str], header: list[str], vocabulary: Vocabulary) -> list[str]:
    """The header joined with the row above it. Empty if that row is a title or a note."""
    if states_several_settings(header) and _is_unit_row(upper):  # Origin's comments, under units
        return _joined(header, upper)
    levels = [_one_name(*pair) for pair in zip_longest(spread(upper, header), header, fillvalue="")]
    are_bare = sum(bool(re.fullmatch(r"-?[\d.,]+", cell)) for cell in header) > 1
    if are_bare and not upper[0] and states_several_settings(levels):
        return levels  # bare levels, such as 0.1 and 0.5 under `Rate (kV/s)`
    texts = set(filter(None, upper))
    title = len(texts) == 1 and upper[0]  # one text, from the first column on
    note = upper[0].startswith(("#", "*")) or any(
        re.fullmatch(r".*:|[-+\d.,:/]+|[A-Z]{1,2}\([XYZ]\d?\)", t) for t in texts
    )
    names_repeats = _repeats(header) and states_several_settings(upper, "time")
    if title or note or len(upper) > len(header) + 1 or names_repeats:
        return []
    joined = _two_rows(upper, header, vocabulary)
    better = vocabulary.score(joined) > vocabulary.score(header)
    if any(map(is_value, upper)) and not states_several_settings(upper):  # keys with their values
        return []
    return joined if better or states_several_settings(upper) or _fills_gaps(header, upper) else []


def _with_row_below(header: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    """The header joined with the row below it. Empty if that row holds data or a note."""
    if _is_unit_row(lower):
        return _joined(header, lower)
    if _filled(lower) < 2:
        return []
    joined = _two_rows(header, lower, vocabulary)
    if any(is_value(cell) or is_date(cell) for cell in lower):
        return joined if _heads_columns(header, lower) else []
    better = vocabulary.score(joined) > vocabulary.score(header)
    under_stresses = states_several_settings(header) and vocabulary.score(lower)
    return joined if better or under_stresses or _fills_gaps(header, lower) else []


def _with_levels_below(header: list[str], lower: list[str], next_row: list[str]) -> list[str]:
    """The header joined with a row such as `Filler (wt%), 0, 1, 3`, or else empty.

    One heading spans those levels, and the specimens' numbers stand below the row's label.
    """
    name, *levels = lower
    spans = not header[0] and len(set(filter(None, header))) == 1
    if not (spans and len(levels) > 1 and all(map(is_value, levels)) and next_row[0] == "1"):
        return []
    if not name or is_value(name):
        return []
    word, unit_text = readings_of(name)[0]
    if sheet_unit(unit_text):
        word = ""  # a level such as `30 kV` needs no name
    heading = next(filter(None, header))
    if kind_of_unit(name_and_unit(heading)[1]) in SETTING_KINDS and not unit_text:
        return []  # the heading says what the levels are, and the label heads the specimens
    return ["No.", *(" ".join(f"{heading} {word} {level} {unit_text}".split()) for level in levels)]


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower().strip("()[]") not in NO_UNIT]
    if filled and all(cell[0] + cell[-1] in ("[]", "()") and not is_value(cell) for cell in filled):
        return True
    units = [cell for cell in filled if sheet_unit(cell.strip("()[]"))]
    numbers = [cell for cell in filled if NUMERIC.match(cell) and not re.match(r"[01] ?[/=]", cell)]
    return cells[0].lower() == "units" or (not numbers and 2 * len(units) >= len(filled))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [_one_name(above, below) for above, below in zip_longest(upper, lower, fillvalue="")]


def _one_name(above: str, below: str) -> str:
    """One header from two cells, such as `Time (h)` from `Time` over `h`."""
    bare, unit_above = below.strip("()[]"), name_and_unit(above)[1]
    if bare.lower() in NO_UNIT or below == above:
        return above
    if above and (unit := sheet_unit(bare)):
        repeated = any(sheet_unit(text) == unit for _, text in readings_of(above))
        return above if repeated else f"{above} ({bare})"
    if re.fullmatch(r"-?[\d.,]+", below) and kind_of_unit(unit_above) in SETTING_KINDS:
        return f"{below} {unit_above}"  # 30 under `Voltage (kV)`
    if above and re.fullmatch(r"\W*\w+ ?[/=].*", below) and not name_and_unit(below)[1]:
        return f"{above} ({bare})"  # Y/N, or a coding
    return f"{above} {below}".strip()


def spread(upper: list[str], lower: list[str]) -> list[str]:
    """Repeat a heading over the columns that it spans. A text file has it only in the first."""
    cells, last = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if above or not below:
            last = above
        cells.append(last)
    return cells


def _two_rows(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    """Join two rows of names. A lower name stands alone, unless its heading adds to it."""

    def name(above: str, below: str) -> str:
        both = _one_name(above, below)
        alone, joint = vocabulary.match(below), vocabulary.match(both)
        if not alone or settings_in(above)[0]:
            return both
        adds = (
            joint
            and joint[:2] != alone[:2]
            and (alone.role not in KEEP_THEIR_ROLE or not alone.unit_text)
        )
        return both if adds else below

    return [name(*pair) for pair in zip_longest(spread(upper, lower), lower, fillvalue="")]


def _fills_gaps(header: list[str], cells: list[str]) -> bool:
    """Whether a row of text names the columns that the header leaves blank, or heads alike."""
    pairs = zip_longest(header, cells, fillvalue="")
    return any(text and (not name or header.count(name) > 1) for name, text in pairs)


def _heads_columns(header: list[str], cells: list[str]) -> bool:
    """Whether a row of numbers belongs to the header, under a heading that spans them.

    They must be settings, quantities with units, or the specimens' numbers from 1.
    """
    spans = spread(header, cells)
    pairs = list(zip(spans, cells, strict=False))
    spanning = {a for a, b in pairwise(spans) if a and a == b}
    under = [(name, cell) for name, cell in pairs if name in spanning]
    if len(under) < 2 or any(
        NUMERIC.match(cell) for name, cell in pairs if (name, cell) not in under
    ):
        return False
    numbered = [cell for _, cell in under] == [str(k + 1) for k in range(len(under))]
    have_units = all(re.search(r"\d ?[^\W\d]", cell) for _, cell in under)
    with_units = have_units and cells[0] in ("", header[0])
    return numbered or with_units or all(settings_in(_one_name(*pair))[0] for pair in under)
