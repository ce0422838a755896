"""Find a grid's header, which may take several rows, or run down its first column."""

import re
from dataclasses import replace
from itertools import zip_longest

from simbench.reading.formats.grid import Grid, Rows
from simbench.reading.notation.cells import NUMERIC, is_date, is_value
from simbench.reading.notation.headers import (
    SETTING_KINDS,
    SEVERAL_ROLES,
    Vocabulary,
    kind_of_unit,
    name_and_unit,
    readings_of,
    settings_in,
    sheet_unit,
    states_several_settings,
)

HEADER_WITHIN = 60  # rows
NO_UNIT = ("", "-", "#", "%", "units")  # the last is Origin's label of that row
# `Voltage` under a heading `Breakdown` or `Test start` is still the voltage.
KEEP_THEIR_ROLE = ("stress", "temperature", "failed", "survived")


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def best_header(grid: Grid, vocabulary: Vocabulary) -> tuple[float, int]:
    """The score and the index of the first row that names the most roles."""
    top = [cells for _, cells in grid.rows[:HEADER_WITHIN]]
    scores: list[float] = []
    for k, cells in enumerate(top):
        under_names = k > 0 and (scores[-1] or _filled(top[k - 1]) >= max(2, _filled(cells)))
        if under_names and _is_unit_row(cells):  # it belongs to the names above it
            scores[-1] = max(scores[-1], vocabulary.score(_joined(top[k - 1], cells)))
            scores.append(0)
        else:
            scores.append(vocabulary.score(cells))
    best = max(scores, default=0)
    return best, scores.index(best) if best else 0


def below_title(grid: Grid, at: int) -> int:
    """The index of the header. If row `at` is only a title, that is the row of names below it."""
    if len(set(filter(None, grid.rows[at][1]))) > 1:
        return at
    for k, (_, cells) in enumerate(grid.rows[at + 1 : at + 8], at + 1):
        if len(names := [cell for cell in cells if cell]) > 1:
            numbered = names[1:] == [str(k) for k in range(1, max(len(names), 4))]
            is_header = numbered or states_several_settings(names) or not any(map(is_value, names))
            return k if is_header and not _is_unit_row(cells) else at
        if any(map(is_value, names)):
            break
    return at


def sideways(grid: Grid, vocabulary: Vocabulary) -> Grid | None:
    """The grid turned over, if its first column is a better header than any row."""
    if len(grid.rows) > HEADER_WITHIN:
        return None
    rows = [cells for _, cells in grid.rows if _filled(cells[1:]) > 1]
    labels = [cells[0] for cells in rows if sum(bool(NUMERIC.match(c)) for c in cells[1:]) > 1]
    heads = [cells[0] for cells in rows] if len(labels) > 1 else labels
    down, across = vocabulary.score(heads), best_header(grid, vocabulary)[0]
    # Where every row holds numbers, a row can only have scored by its label and its cells' words.
    better = down > across or (down == across and len(labels) == len(rows))
    headless = (  # each row is a name and then numbers, with no header above
        len(labels) == len(rows) > 0
        and not any(map(is_value, labels))
        and rows[0][1:4] != ["1", "2", "3"]
        and min(map(len, rows)) > 3
        and all(is_value(cell) for cells in rows for cell in cells[1:] if cell)
    )
    if (not headless and (down < SEVERAL_ROLES or not better)) or len(set(labels)) < len(labels):
        return None
    if across and states_several_settings(labels) and len(labels) < len(rows):
        return None  # a row for each stress, under a header
    titles = [(0, cells) for _, cells in grid.rows if _filled(cells[1:]) <= 1]
    turned = enumerate(map(list, zip_longest(*rows, fillvalue="")), start=1)
    sentence = "The sheet is read sideways, so a line number here counts its columns."
    return replace(
        grid,
        rows=[*titles, *((k, cells) for k, cells in turned if any(cells))],
        concealed={},
        assumptions=(*grid.assumptions, sentence),
    )


def split_header(grid: Grid, at: int, vocabulary: Vocabulary) -> tuple[Rows, list[str], Rows]:
    """The rows above the header, its names, and the rows below it."""
    above, header = grid.rows[:at], grid.rows[at][1]
    first = at + 1  # the first row of data
    adjoins = above and above[-1][0] == grid.rows[at][0] - 1
    if adjoins and (joined := _with_row_above(above[-1][1], header, vocabulary)):
        above, header = above[:-1], joined
    while first < min(at + 4, len(grid.rows) - 1):
        lower, next_row = grid.rows[first][1], grid.rows[first + 1][1]
        joined = _with_levels_below(header, lower, next_row)
        if not (joined := joined or _with_row_below(header, lower, vocabulary)):
            if any(map(NUMERIC.match, lower)) or not _is_unit_row(next_row):
                break
            joined = header  # symbols, between the names and their units
        header, first = joined, first + 1
    return above, header, grid.rows[first:]


def bands_of(grid: Grid, at: int, header: list[str]) -> list[str]:
    """For each column, the name that tells it from others with the same header.

    Such names stand in the row above, or in Origin's row of comments.
    """
    names = [name for name in header if name]
    if len(set(names)) == len(names):
        return []
    below = [cells for _, cells in grid.rows[at + 1 : at + 4] if cells[0].lower() == "comments"]
    for cells in below + [cells for _, cells in grid.rows[max(at - 1, 0) : at]]:
        spread = _spread(cells, header)
        bands = {band for band, name in zip(spread, header, strict=False) if names.count(name) > 1}
        if len(bands) > 1:
            return spread
    return []


def _with_row_above(upper: list[str], header: list[str], vocabulary: Vocabulary) -> list[str]:
    """The header joined with the row above it. Empty if that row is a title or a note."""
    if states_several_settings(header) and _is_unit_row(upper):  # Origin's comments, under units
        return _joined(header, upper)
    texts = set(filter(None, upper))
    title = len(texts) == 1 and upper[0]  # one text, from the first column on
    note = upper[0].startswith(("#", "*")) or any(
        re.fullmatch(r".*:|[-+\d.,:/]+|[A-Z]{1,2}\([XYZ]\d?\)", t) for t in texts
    )
    if title or note or len(upper) > len(header) + 1:
        return []
    joined = _two_rows(upper, header, vocabulary)
    better = vocabulary.score(joined) > vocabulary.score(header)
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
    return ["No.", *(" ".join(f"{heading} {word} {level} {unit_text}".split()) for level in levels)]


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in NO_UNIT]
    units = [cell for cell in filled if sheet_unit(cell.strip("()[]"))]
    numbers = [cell for cell in filled if NUMERIC.match(cell) and not re.match(r"[01] ?[/=]", cell)]
    return cells[0].lower() == "units" or (not numbers and 2 * len(units) >= len(filled))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [_one_name(above, below) for above, below in zip_longest(upper, lower, fillvalue="")]


def _one_name(above: str, below: str) -> str:
    """One header from two cells, such as `Time (h)` from `Time` over `h`."""
    bare, unit_above = below.strip("()[]"), name_and_unit(above)[1]
    if below.lower() in NO_UNIT or below == above:
        return above
    if above and (unit := sheet_unit(bare)):
        repeated = any(sheet_unit(text) == unit for _, text in readings_of(above))
        return above if repeated else f"{above} ({bare})"
    if re.fullmatch(r"-?[\d.,]+", below) and kind_of_unit(unit_above) in SETTING_KINDS:
        return f"{below} {unit_above}"  # 30 under `Voltage (kV)`
    if above and re.fullmatch(r"\W*\w+ ?[/=].*", below) and not name_and_unit(below)[1]:
        return f"{above} ({bare})"  # Y/N, or a coding
    return f"{above} {below}".strip()


def _spread(upper: list[str], lower: list[str]) -> list[str]:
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

    return [name(*pair) for pair in zip_longest(_spread(upper, lower), lower, fillvalue="")]


def _fills_gaps(header: list[str], cells: list[str]) -> bool:
    """Whether a row of text names the columns that the header leaves blank, or heads alike."""
    pairs = zip_longest(header, cells, fillvalue="")
    return any(text and (not name or header.count(name) > 1) for name, text in pairs)


def _heads_columns(header: list[str], cells: list[str]) -> bool:
    """Whether a row of numbers belongs to the header, under a heading that spans them.

    They must be settings, quantities with units, or the specimens' numbers from 1.
    """
    spread = _spread(header, cells)
    pairs = list(zip(spread, cells, strict=False))
    under = [(name, cell) for name, cell in pairs if name and spread.count(name) > 1]
    if len(under) < 2 or any(
        NUMERIC.match(cell) for name, cell in pairs if (name, cell) not in under
    ):
        return False
    numbered = [cell for _, cell in under] == [str(k + 1) for k in range(len(under))]
    have_units = all(re.search(r"\d ?[^\W\d]", cell) for _, cell in under)
    with_units = have_units and cells[0] in ("", header[0])
    return numbered or with_units or all(settings_in(_one_name(*pair))[0] for pair in under)
