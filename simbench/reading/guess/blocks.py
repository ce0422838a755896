"""Find the blocks of a sheet: each header, and the rows and columns under it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, zip_longest

from simbench.choices import Blank, Choice
from simbench.errors import InputError
from simbench.reading.apply.column import Cells
from simbench.reading.apply.gather import Source
from simbench.reading.formats.grid import PackedRows, Rows
from simbench.reading.guess.header_cells import filled, has_repeats
from simbench.reading.guess.header_rows import (
    BARE_VALUE,
    below_title,
    names_bare_numbers,
    whole_header,
)
from simbench.reading.guess.names import Vocabulary
from simbench.reading.guess.worksheets import (
    LEVELS,
    SAMPLED,
    Page,
    are_parts_of_one,
    form_of,
    has_numbers,
    pages_with_data,
    which_worksheet,
)
from simbench.reading.layout import Block, index_of, letter_of
from simbench.reading.notation.cells import is_value, kind_of
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.sentences import states_several_settings
from simbench.reading.questions import BLANK_WORKBOOK
from simbench.reading.vocabulary import key_of

MOST_SEARCHED = 2000  # rows, for further headers
DATA_WITHIN = 100  # rows from the top, where no header names a role
NO_HEADER = "has no header that simbench knows"


def find_blocks(source: Source, kind: str) -> tuple[list[Block], InputError | None]:
    """The blocks, and a question if it is unclear which worksheets to read."""
    vocabulary = Vocabulary(source.roles, source.options.columns)
    of_specimens = kind in ("specimens", "values")
    pages = pages_with_data([Page.of(grid, vocabulary, of_specimens) for grid in source.grids])
    by_page = [_blocks_on(page, source, vocabulary, of_specimens) for page in pages]
    headers = [blocks[0].headers for blocks in by_page]
    may_pool = of_specimens or kind == "spectra"
    have_one_form = len({form_of(header, vocabulary) for header in headers}) == 1
    if len(pages) > 1 and not (may_pool and have_one_form):
        return by_page[0], which_worksheet(pages, source.file)
    every_block = [block for blocks in by_page for block in blocks]
    if len(pages) > 1 and not are_parts_of_one(pages, headers):
        return every_block, which_worksheet(pages, source.file)
    return every_block, None


def _blocks_on(page: Page, source: Source, vocabulary: Vocabulary, may_stack: bool) -> list[Block]:
    rows = page.rows
    header_at = below_title(rows, page.header_at)
    if page.score and not _is_a_stray_text(rows, header_at):
        first = _block_at(rows, header_at, vocabulary)
    else:
        first = _block_without_roles(rows, source, vocabulary)
    further = list(_blocks_below(rows, first, vocabulary)) if may_stack else []
    if first.header and not further and not page.sideways:
        first = _without_side_table(rows, first, vocabulary)
    sheet = page.name if len(source.grids) > 1 or source.options.sheet else ""
    return [block.changed(sheet=sheet, sideways=page.sideways) for block in (first, *further)]


def _is_a_stray_text(rows: Rows, at: int) -> bool:
    """Whether a row is a lone text, such as `All values in kV`, with values only elsewhere."""
    _, cells = rows[at]
    if len(filled(cells)) > 1:
        return False
    column = cells.index(filled(cells)[0])
    under_it = [(line, row[column : column + 1]) for line, row in rows[at + 1 : at + DATA_WITHIN]]
    return has_numbers(rows[:DATA_WITHIN]) and not has_numbers(under_it)


def _block_at(rows: Rows, at: int, vocabulary: Vocabulary) -> Block:
    """The block whose header includes the row with this index."""
    header_rows, names = whole_header(rows, at, vocabulary)
    _, last_row = header_rows[-1]
    pairs = enumerate(zip_longest(names, last_row, fillvalue=""))
    return Block(
        header={line: _trimmed(cells) for line, cells in header_rows},
        names={letter_of(k): name for k, (name, cell) in pairs if name != cell},
    )


def _trimmed(cells: list[str]) -> list[str]:
    last = max(k for k, cell in enumerate(cells) if cell)
    return [str(cell) for cell in cells[: last + 1]]


def _block_without_roles(rows: Rows, source: Source, vocabulary: Vocabulary) -> Block:
    """The block of a sheet that names no role. Any header is the row above the first data."""
    top = [filled(cells) for _, cells in rows[:DATA_WITHIN]]
    shapes = Counter(_shape(cells) for cells in top if any(map(is_value, cells)))
    if not shapes:
        raise _no_header(source)
    usual = max(shapes, key=shapes.__getitem__)
    first = list(map(_shape, top)).index(usual)
    if sum(map(is_value, top[first])) > 1:  # then an earlier row with several values is data too
        first = next(k for k, cells in enumerate(top) if sum(map(is_value, cells)) > 1)
        are_levels = states_several_settings(top[first], "time") and _shape(top[first]) != usual
        if are_levels or names_bare_numbers(rows, first):
            first += 1
    names = top[first - 1] if first else []
    is_key_with_value = list(map(is_value, names)) == [False, True]
    if len(set(names)) >= min(2, len(usual)) and not is_key_with_value:
        return _block_at(rows, first - 1, vocabulary)
    line, _ = rows[first]
    return Block(lines=f"{line}-")


def _shape(cells: list[str]) -> tuple[tuple[bool, str], ...]:
    """Whether each cell is a value, and of what kind. Rows of data have one shape."""
    return tuple((is_value(cell), kind_of([cell])) for cell in cells)


def _no_header(source: Source) -> InputError:
    remedy = "Put a row of names above the columns, such as time (h) and voltage (kV)"
    choice = BLANK_WORKBOOK
    if source.grids[0].assumptions:  # its code page was guessed
        choice = Choice("If it is in another encoding", {"encoding": Blank("NAME")})
    return InputError(NO_HEADER, remedy, source.file, 1, choices=[choice])


def _blocks_below(rows: Rows, first: Block, vocabulary: Vocabulary) -> Iterator[Block]:
    """The blocks below the first, under headers of the same form but not the same words."""
    if len(rows) >= MOST_SEARCHED:
        return
    form, previous = form_of(first.headers, vocabulary), first
    for k, (above, (line, cells)) in enumerate(pairwise(rows), 1):
        if line <= previous.first_line or not _has_new_names(cells, first):
            continue
        line_above, cells_above = above
        is_apart = line_above < line - 1 or not any(map(is_value, cells_above))
        is_text = not any(map(is_value, cells))
        if form == LEVELS or form == {"stress"}:  # its cells may be levels, or names of films
            may_be_a_header = is_apart
        elif not form:
            have_values = [any(map(BARE_VALUE.fullmatch, row)) for _, row in rows[k + 1 : k + 3]]
            may_be_a_header = is_apart and is_text and have_values == [True, True]
        else:
            is_known = set(map(key_of, filled(cells))) <= set(map(key_of, first.headers))
            may_be_a_header = is_text or is_known
        if not may_be_a_header or not has_numbers(rows[k + 1 : k + 3]):
            continue
        block = _block_at(rows, k, vocabulary)
        has_the_form = form_of(block.headers, vocabulary) == form
        if block.top > previous.first_line and has_the_form and not _hides_a_heading(block, first):
            previous = block
            yield block


def _hides_a_heading(block: Block, first: Block) -> bool:
    """Whether the top row of a header has a new text, such as `Resin B`, that reaches no name."""
    if len(block.header) == 1 or has_repeats(block.headers):
        return False
    first_cells = [cell for cells in first.header.values() for cell in cells]
    known = " ".join(map(key_of, [*block.headers, *first_cells]))
    return any(key_of(cell) not in known for cell in block.header[block.top])


def _has_new_names(cells: list[str], first: Block) -> bool:
    """Whether a row has several texts, and is not data, a summary or the first header again."""
    texts = set(filled(cells))
    if len(texts) < 2 or any(map(BARE_VALUE.fullmatch, texts)):
        return False
    is_summary = any(label_of(text) for text in texts if len(text) > 1)
    return not is_summary and _trimmed(cells) not in first.header.values()


def _without_side_table(rows: Rows, block: Block, vocabulary: Vocabulary) -> Block:
    """Leave out a legend, a list of keys or a table of means that stands beyond an empty column."""
    body = [(line, cells) for line, cells in rows[:SAMPLED] if line >= block.top]
    columns = PackedRows.of(body).columns(Cells)
    heights = [len(filled(cells)) for cells in columns]
    used = [k for k, height in enumerate(heights) if height]
    for left_end, right_start in pairwise(used):
        gap = left_end + 1
        if gap == right_start or not vocabulary.score(block.headers[:gap]):
            continue
        left_names = block.headers[used[0] : gap]
        is_repeated = block.headers[right_start:][: len(left_names)] == left_names
        height = max(heights[gap:])
        if is_repeated or height >= max(heights[:gap]) or right_start == used[-1]:
            continue
        keys = Cells(columns[right_start][1:])
        has_keys = not keys.are_values and len(keys.distinct) >= height - 1
        if has_keys or any(label_of(name) > Label.perhaps for name in block.headers[gap:]):
            return block.changed(
                header={line: cells[:gap] for line, cells in block.header.items()},
                names={k: name for k, name in block.names.items() if index_of(k) < gap},
                columns=f"A-{letter_of(left_end)}",
            )
    return block
