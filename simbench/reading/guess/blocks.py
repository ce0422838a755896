"""Find the tables of a sheet: the worksheets that hold data, and each header on them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import Cells
from simbench.reading.apply.gather import Source, turned
from simbench.reading.formats.grid import Grid, PackedRows, Rows
from simbench.reading.guess.header_rows import below_title, best_header, is_sideways, whole_header
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary
from simbench.reading.layout import Block, letter_of
from simbench.reading.log import names_text
from simbench.reading.notation.cells import NUMERIC, is_value, kind_of
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.sentences import states_several_settings
from simbench.reading.questions import BLANK_WORKBOOK, Question
from simbench.reading.vocabulary import key_of

MOST_SEARCHED = 2000  # rows, for further headers
NO_HEADER = "has no header that simbench knows"


def find_blocks(source: Source, kind: str) -> tuple[list[Block], InputError | None]:
    """The blocks, and a question if it is unclear which worksheets to read."""
    vocabulary = Vocabulary(source.roles, source.options.columns)
    of_specimens = kind in ("specimens", "values")
    pages = []
    for grid in source.grids:
        sideways = of_specimens and is_sideways(grid.rows, vocabulary)
        rows = turned(grid)[0].rows if sideways else grid.rows
        pages.append((grid, sideways, rows, *best_header(rows, vocabulary)))
    with_numbers = [page for page in pages if _has_numbers(page[2][page[4] + 1 :])]
    pages = (
        [page for page in with_numbers if page[3] > SEVERAL_ROLES]
        or [page for page in with_numbers if page[3]]
        or [page for page in pages if page[3]]
        or with_numbers
        or pages[:1]
    )
    if len(pages) > 1:
        pages = [page for page in pages if not _is_a_schedule(page[2][page[4] + 1 :])] or pages
    found: list[tuple[Grid, list[Block]]] = []
    for grid, sideways, rows, score, at in pages:
        first = _block_at(rows, below_title(rows, at), vocabulary) if score else _bare(rows, source)
        blocks = [first, *(_further(rows, first, vocabulary) if of_specimens else ())]
        if len(blocks) == 1 and first.header and not sideways:
            blocks = [_without_side(rows, first, vocabulary)]
        name = grid.sheet if len(source.grids) > 1 or source.options.sheet else ""
        found.append((grid, [each.changed(sheet=name or "", sideways=sideways) for each in blocks]))
    may_pool = of_specimens or kind == "spectra"
    if len(found) == 1 or (may_pool and _are_parts_of_one(found, vocabulary)):
        return [block for _, blocks in found for block in blocks], None
    names = [str(grid.sheet) for grid, _ in found]
    choices = [Choice(f"For {quoted(name)}", {"sheet": name}) for name in names[:6]]
    cause = f"has data on several sheets: {names_text(names)}"
    remedy = "If they are parts of one test, list each as a block of a layout"
    error = InputError(cause, remedy, source.file, choices=choices)
    return found[0][1], Question.of(error, choices[0].options)


def _has_numbers(rows: Rows) -> bool:
    return any(any(map(NUMERIC.match, cells)) for _, cells in rows[:5])


def _is_a_schedule(rows: Rows) -> bool:
    """Whether each column of numbers only repeats a few of them, or climbs evenly."""
    for cells in PackedRows.of(rows[:60]).columns(Cells):
        values = cells.rough[cells.rough > 0]
        if np.unique(values).size > max(3, values.size / 3):
            rises = np.diff(values), np.diff(np.log(values))
            if not any(np.ptp(rise) < 0.1 * rise.mean() for rise in rises):
                return False
    return True


def _form_of(headers: list[str], vocabulary: Vocabulary) -> frozenset[str]:
    """The quantities that a header names. Tables of one form can be read as one."""
    if states_several_settings(headers):
        return frozenset(["levels"])
    roles = {match.role for match in map(vocabulary.match, filter(None, headers)) if match}
    return frozenset(role for role in roles if vocabulary.roles[role].kinds)


def _are_parts_of_one(found: list[tuple[Grid, list[Block]]], vocabulary: Vocabulary) -> bool:
    """Whether worksheets have one form, and none repeats another's results as a copy would."""
    headers = [blocks[0].headers for _, blocks in found]
    forms = {_form_of(names, vocabulary) for names in headers}
    if len(forms) > 1 or states_several_settings([str(grid.sheet) for grid, _ in found], "time"):
        return len(forms) == 1
    ends = [
        {tuple(cells[-2:]) for _, cells in grid.rows[:200] if NUMERIC.match(cells[-1])}
        for grid, _ in found
    ]
    pairs = ((a, b) for k, a in enumerate(ends) for b in ends[:k])
    is_copied = any(2 * len(a & b) > min(len(a), len(b)) for a, b in pairs)
    return not is_copied and (len(set(map(len, headers))) == 1 or forms == {frozenset(["levels"])})


def _block_at(rows: Rows, at: int, vocabulary: Vocabulary) -> Block:
    header_rows, names = whole_header(rows, at, vocabulary)
    header = {line: _trimmed(cells) for line, cells in header_rows}
    last = [*header_rows[-1][1], *[""] * len(names)]
    return Block(
        header=header, names={letter_of(k): n for k, n in enumerate(names) if n != last[k]}
    )


def _trimmed(cells: list[str]) -> list[str]:
    return [str(cell) for cell in cells[: max(k for k, cell in enumerate(cells) if cell) + 1]]


def _bare(rows: Rows, source: Source) -> Block:
    """The block of a sheet that names no role. Its header is the row above the first numbers."""
    top = list(rows[:100])
    shapes = [
        tuple((is_value(cell), kind_of([cell])) for cell in cells if cell)
        if any(map(is_value, cells))
        else ()
        for _, cells in top
    ]
    if not any(shapes):
        remedy = "Put a row of names above the columns, such as time (h) and voltage (kV)"
        choices = [Choice("If it is in another encoding", {"encoding": Blank("NAME")})]
        choices = choices if source.grids[0].assumptions else [BLANK_WORKBOOK]
        raise InputError(NO_HEADER, remedy, source.file, 1, choices=choices)
    usual = Counter(filter(None, shapes)).most_common(1)[0][0]
    least = min(2, sum(is_number for is_number, _ in usual))
    full = (k for k, shape in enumerate(shapes) if sum(is_number for is_number, _ in shape) > 1)
    first = min(shapes.index(usual), next(full, len(top))) if least > 1 else shapes.index(usual)
    if least > 1 and states_several_settings(top[first][1], "time") and shapes[first] != usual:
        first += 1
    names = [cell for cell in top[first - 1][1] if cell] if first else []
    is_key = len(names) == 2 and is_value(names[1]) and not is_value(names[0])
    if len(set(names)) >= min(2, len(usual)) and not is_key:
        return _block_at(rows, first - 1, Vocabulary(source.roles, source.options.columns))
    return Block(lines=f"{top[first][0]}-")


def _further(rows: Rows, first: Block, vocabulary: Vocabulary) -> Iterator[Block]:
    """The blocks below the first, under headers of the same form but not the same words."""
    form, names = _form_of(first.headers, vocabulary), {*map(key_of, first.headers)}
    below = first.first_line
    for k, (line, cells) in enumerate(
        rows[1 : MOST_SEARCHED if len(rows) < MOST_SEARCHED else 0], 1
    ):
        texts = {cell for cell in cells if cell}
        if (
            line <= below
            or len(texts) < 2
            or any(re.fullmatch(r"[-+>]?[\d.,:]+", t) for t in texts)
        ):
            continue
        is_apart = rows[k - 1][0] < line - 1 or not any(map(is_value, rows[k - 1][1]))
        if _trimmed(cells) in first.header.values() or any(
            label_of(t) for t in texts if len(t) > 1
        ):
            continue
        if form == {"levels"} or not form - {"stress"}:  # its cells are levels, or names of films
            fits = is_apart and (form or not any(map(is_value, texts)))
        else:
            fits = not any(map(is_value, texts)) or {*map(key_of, texts)} <= names
        block = _block_at(rows, k, vocabulary) if fits else None
        if block and block.top > below and _form_of(block.headers, vocabulary) == form:
            if _has_numbers(rows[k + 1 : k + 3]):
                below = block.first_line
                yield block


def _without_side(rows: Rows, block: Block, vocabulary: Vocabulary) -> Block:
    """Leave out a legend, or a list of keys, that stands beyond an empty column."""
    body = [(line, cells) for line, cells in rows[:200] if line >= block.top]
    columns = PackedRows.of(body).columns(Cells)
    filled = [k for k, cells in enumerate(columns) if any(cells)]
    for gap in (k for k in range(filled[0], filled[-1]) if k not in filled):
        left, right = [k for k in filled if k < gap], [k for k in filled if k > gap]
        height = max(sum(map(bool, columns[k])) for k in right)
        is_short = height < max(sum(map(bool, columns[k])) for k in left)
        keys = Cells(columns[right[0]][1:])
        has_keys = len(right) > 1 and not keys.are_values and len(keys.distinct) >= height - 1
        is_repeated = block.headers[left[0] : gap] == block.headers[right[0] :][: gap - left[0]]
        if is_short and has_keys and not is_repeated and vocabulary.score(block.headers[:gap]):
            header = {line: cells[:gap] for line, cells in block.header.items()}
            names = {
                letter_of(k): block.names[letter_of(k)] for k in left if letter_of(k) in block.names
            }
            return block.changed(header=header, names=names, columns=f"A-{letter_of(gap - 1)}")
    return block
