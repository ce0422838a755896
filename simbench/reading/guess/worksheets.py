"""Choose the worksheets that hold data, and see whether they are parts of one test."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import Cells
from simbench.reading.apply.gather import turned
from simbench.reading.formats.grid import Grid, PackedRows, Rows
from simbench.reading.guess.header_rows import best_header
from simbench.reading.guess.names import SEVERAL_ROLES, Vocabulary
from simbench.reading.guess.sideways import is_sideways
from simbench.reading.log import names_text
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.sentences import states_several_settings
from simbench.reading.questions import Question

NUMBERS_WITHIN = 5  # rows below a header
SAMPLED = 200  # rows from which a worksheet is judged
MOST_OFFERED = 6  # worksheets
EVEN_RISE = 0.1  # the spread of the rises of a schedule, as a share of their mean
LEVELS = frozenset(["levels"])  # the form of a header such as `30 kV, 35 kV, 40 kV`


@dataclass(frozen=True)
class Page:
    """A worksheet, or a whole text file, and its best header."""

    grid: Grid
    sideways: bool
    rows: Rows  # turned, if it is sideways
    score: float
    header_at: int  # an index in `rows`

    @staticmethod
    def of(grid: Grid, vocabulary: Vocabulary, may_turn: bool) -> "Page":
        sideways = may_turn and is_sideways(grid.rows, vocabulary)
        rows = turned(grid)[0].rows if sideways else grid.rows
        return Page(grid, sideways, rows, *best_header(rows, vocabulary))

    @property
    def name(self) -> str:
        return self.grid.sheet or ""

    @property
    def body(self) -> Rows:
        return self.rows[self.header_at + 1 :]


def has_numbers(rows: Rows) -> bool:
    return any(NUMERIC.match(cell) for _, cells in rows for cell in cells)


def pages_with_data(pages: list[Page]) -> list[Page]:
    """The pages that look most like a table of results."""
    with_numbers = [page for page in pages if has_numbers(page.body[:NUMBERS_WITHIN])]
    best_first = (
        [page for page in with_numbers if page.score > SEVERAL_ROLES],
        [page for page in with_numbers if page.score],
        [page for page in pages if page.score > SEVERAL_ROLES],
        [page for page in pages if page.score],
        with_numbers,
    )
    best = next(filter(None, best_first), pages[:1])
    if len(best) == 1:
        return best
    return [page for page in best if not _is_a_schedule(page.body)] or best


def _is_a_schedule(rows: Rows) -> bool:
    """Whether each column of numbers only repeats a few of them, or climbs evenly."""
    for cells in PackedRows.of(rows[:SAMPLED]).columns(Cells):
        values = cells.rough[cells.rough > 0]
        if np.unique(values).size > max(3, values.size / 3):
            rises = np.diff(values), np.diff(np.log(values))
            if not any(np.ptp(rise) < EVEN_RISE * rise.mean() for rise in rises):
                return False
    return True


def form_of(header: list[str], vocabulary: Vocabulary) -> frozenset[str]:
    """The quantities that a header names. Tables of one form can be read as one."""
    if states_several_settings(header):
        return LEVELS
    roles = {match.role for match in map(vocabulary.match, filter(None, header)) if match}
    return frozenset(role for role in roles if vocabulary.roles[role].kinds)


def are_parts_of_one(pages: list[Page], headers: list[list[str]]) -> bool:
    """Whether worksheets of one form make up one test: none is wider, or a copy of another."""
    if states_several_settings([page.name for page in pages], "time"):
        return True
    are_equally_wide = len(set(map(len, headers))) == 1
    return (are_equally_wide or states_several_settings(headers[0])) and not _has_a_copy(pages)


def _has_a_copy(pages: list[Page]) -> bool:
    """Whether most rows of one worksheet end in the same numbers as rows of another."""
    endings = []
    for page in pages:
        numbers = (list(filter(NUMERIC.match, cells)) for _, cells in page.grid.rows[:SAMPLED])
        endings.append({tuple(row[-3:]) for row in numbers if row})
    return any(2 * len(a & b) > min(len(a), len(b)) for a, b in combinations(endings, 2))


def which_worksheet(pages: list[Page], file: object) -> Question:
    names = [page.name for page in pages]
    choices = [Choice(f"For {quoted(name)}", {"sheet": name}) for name in names[:MOST_OFFERED]]
    cause = f"has data on several sheets: {names_text(names)}"
    remedy = "If they are parts of one test, or its materials, name each in a block of a layout"
    return Question.of(InputError(cause, remedy, file, choices=choices), choices[0].options)
