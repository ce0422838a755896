"""From a file or a DataFrame to a table of data, with an account of all that lies around it."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted, suggest
from simbench.files import BEYOND_CODE_PAGES, OpenedFile, decode, evident_encoding, read_bytes
from simbench.reading.apply.table import DataTable
from simbench.reading.columns import (
    apply_unit_columns,
    apply_units_in_notes,
    as_columns,
    assign_roles,
    check_named_columns,
)
from simbench.reading.formats.grid import (
    SPARE_ROWS,
    Grid,
    PackedRows,
    Rows,
    frame_grid,
    too_long,
    without_garbage_collection,
)
from simbench.reading.formats.text_files import text_grid
from simbench.reading.formats.workbooks import OLD_EXCEL, ZIP, workbook_grids
from simbench.reading.guess.header_rows import (
    bands_of,
    below_title,
    best_header,
    sideways,
    split_header,
)
from simbench.reading.headings import add_heading_columns
from simbench.reading.log import NoResults, ReadingLog, names_text
from simbench.reading.notation.cells import NUMERIC, is_value
from simbench.reading.notation.headers import SEVERAL_ROLES, Role, Vocabulary
from simbench.reading.options import Question, TableOptions, guess, line_list, line_set
from simbench.reading.rows import doubt_concealed, rows_aside

MAX_MEGABYTES = 100
CODE_PAGES = ("cp1252", "gbk", "cp932", "cp1251")  # those whose header words are known
OTHER_ENCODING = {"encoding": Blank("NAME")}
NO_HEADER = "has no header that simbench knows"
LIMITS_TITLE = "The limits of this test, which advise reads"  # on a run sheet's own tab


@dataclass
class Sheet:
    """A path, an OpenedFile, a DataFrame or a dict of columns. It is loaded only once."""

    source: Any
    most_rows: int
    # By the options that decide them: the worksheet and the encoding.
    _loaded: dict[tuple[str | None, ...], list[Grid]] = field(default_factory=dict)

    @property
    def file(self) -> Path | str:
        return source_name(self.source)

    @property
    def is_named(self) -> bool:
        """Whether it was given as a path, which another command could be given too."""
        return isinstance(self.file, Path)

    @without_garbage_collection()
    def table(
        self,
        roles: Mapping[str, Role],
        options: TableOptions,
        unfold: Callable[[DataTable], None] | None = None,
    ) -> DataTable:
        """Find the header, give the columns their roles, and set aside the rows that are no data.

        A sheet of specimens needs `unfold`, which splits rows that hold several of them.
        """
        of_specimens = unfold is not None
        if unknown := {*options.columns, *options.units} - roles.keys():
            role = min(unknown)
            raise InputError(f"there is no column role {quoted(role)}", suggest(role, roles))
        log = ReadingLog()
        vocabulary = Vocabulary(roles, options.columns)
        grid, at = self._choose_grid(
            self._grids(vocabulary, options), vocabulary, of_specimens, log
        )
        log.assumptions += grid.assumptions
        line = grid.rows[at][0]
        above, header, below = split_header(grid, at, vocabulary)
        rows = PackedRows.of(below)
        self._refuse_numbers_above(above, len(header), line_set(options.skip))
        if grid.delimiter in (",", " "):
            self._refuse_shifted_cells(rows, len(header), line_set(options.skip))
        lines, columns = rows.line_numbers(), as_columns(header, rows)
        table = DataTable(self.file, line, *columns, lines, roles, options, grid.delimiter, log)
        table.bands = bands_of(grid, at, header)
        assign_roles(table)
        if aside := rows_aside(table, above, of_specimens):
            if of_specimens:
                add_heading_columns(table, above, aside)
            table.cells_aside = {table.lines[row]: table.row(row) for row in sorted(aside)}
            table.keep_rows([row for row in range(len(table)) if row not in aside])
            assign_roles(table)
        if not len(table):
            raise NoResults("has a header but no rows", "Add the data below it", self.file, line)
        doubt_concealed(table, grid.concealed)
        apply_unit_columns(table)
        apply_units_in_notes(table)
        if unfold:
            unfold(table)
        if len(table) > self.most_rows + SPARE_ROWS:
            raise too_long(self.file, self.most_rows)
        check_named_columns(table)
        return table

    def limits(self, options: TableOptions) -> Rows:
        """The rows of a run sheet's tab of limits. Any other sheet has none."""
        if not self._content.startswith((OLD_EXCEL, ZIP)):
            return []
        grids = self._grids(Vocabulary({}, {}), replace(options, sheet=None))
        return next((grid.rows[1:] for grid in grids if grid.rows and _holds_limits(grid)), [])

    @cached_property
    def _content(self) -> bytes:
        """The file's bytes. A DataFrame or a dict has none."""
        if isinstance(self.source, OpenedFile):
            return self.source.content(MAX_MEGABYTES)
        if isinstance(self.source, str | Path):
            return read_bytes(Path(self.source), MAX_MEGABYTES)
        return b""

    def _grids(self, vocabulary: Vocabulary, options: TableOptions) -> list[Grid]:
        key = options.sheet, options.encoding
        if key in self._loaded:
            return self._loaded[key]
        if not isinstance(self.source, str | Path | OpenedFile):
            grids = [frame_grid(self.source, self.most_rows)]
        elif self._content.startswith((OLD_EXCEL, ZIP)):
            grids = workbook_grids(self._content, self.file, options.sheet, self.most_rows)
        else:
            is_decoded = isinstance(self.source, OpenedFile) and self.source.is_text
            grids = [self._text_grid(vocabulary, "utf-8" if is_decoded else options.encoding)]
        return self._loaded.setdefault(key, grids)

    def _text_grid(self, vocabulary: Vocabulary, encoding: str | None) -> Grid:
        """A file that is not Unicode is read in the code page that gives the best header."""
        content, file = self._content, self.file
        if encoding := encoding or evident_encoding(content):
            return text_grid(decode(content, file, encoding), file, self.most_rows)
        scores = {}
        for page in CODE_PAGES:
            with suppress(InputError):
                head = decode(content[:20_000].rpartition(b"\n")[0] or content, file, page)
                scores[page] = best_header(text_grid(head, file, self.most_rows), vocabulary)[0]
        best = max(scores, key=scores.__getitem__, default=CODE_PAGES[0])
        text = decode(content, file, None if best == CODE_PAGES[0] else best)
        grid = text_grid(text, file, self.most_rows)
        if not re.search(BEYOND_CODE_PAGES, text):
            return grid
        other_page = Choice("If names look wrong", OTHER_ENCODING)
        sentence = f"The file is not Unicode, and is read as {best}. {other_page}"
        return replace(grid, assumptions=(sentence,))

    def _choose_grid(
        self, grids: list[Grid], vocabulary: Vocabulary, specimens: bool, log: ReadingLog
    ) -> tuple[Grid, int]:
        """The grid that holds the data, and the index of its header."""
        grids = [grid for grid in grids if grid.rows and not _holds_limits(grid)]
        if not grids:
            raise NoResults("is empty", "Save the data into it", self.file)
        if specimens:
            grids = [sideways(grid, vocabulary) or grid for grid in grids]
        scored = [(grid, *best_header(grid, vocabulary)) for grid in grids]
        with_header = [(grid, at) for grid, score, at in scored if score > 0]
        with_data = [
            (grid, at)
            for grid, score, at in scored
            if score > SEVERAL_ROLES and _has_numbers(grid.rows[at + 1 :])
        ]
        candidates = with_data or with_header or [(grids[0], self._row_of_names(grids))]
        if len(candidates) > 1:
            names = ", ".join(str(grid.sheet) for grid, _ in candidates)
            longest = max((grid for grid, _ in candidates), key=lambda grid: len(grid.rows))
            raise Question(
                f"has data on several sheets: {names}",
                "Choose one. If they are parts of one test, put them on one sheet",
                self.file,
                choices=[guess({"sheet": str(longest.sheet)})],
            )
        chosen, at = candidates[0]
        if others := [str(grid.sheet) for grid in grids if grid is not chosen]:
            log.assume(f"Sheet {quoted(chosen.sheet)} is read, and not {names_text(others)}.")
        return chosen, below_title(chosen, at)

    def _row_of_names(self, grids: list[Grid]) -> int:
        """The index of the row above the first numbers. It is the header if no role is known."""
        rows = grids[0].rows[:100]
        least = min(2, max(len(cells) for _, cells in rows))
        data = (k for k, (_, cells) in enumerate(rows) if sum(map(is_value, cells)) >= least)
        at = next(data, 0) - 1
        if at < 0 or len(grids) > 1 or sum(map(bool, rows[at][1])) < least:
            remedy = "Put a row of names above the columns, such as time (h) and voltage (kV)"
            choices = []
            if grids[0].assumptions:  # such as its code page
                choices.append(Choice("If it is in another encoding", OTHER_ENCODING))
            raise InputError(NO_HEADER, remedy, self.file, 1, choices=choices)
        return at

    def _refuse_numbers_above(self, above: Rows, width: int, skip: set[int]) -> None:
        for line, cells in above:
            numbers = sum(bool(re.fullmatch(r"[-+\d.,]+", cell)) for cell in cells)
            labelled = re.match(r"[^\W\d]{3}\D*$", cells[0]) and not re.search(r"\d", cells[0])
            if numbers >= max(2, width - 1) and not labelled and line not in skip:
                remedy = "If they are data, move the header up. If not, skip them"
                skip_them = guess({"skip": [line_list(range(line, above[-1][0] + 1))]})
                cause = "has numbers above its header"
                raise Question(cause, remedy, self.file, line, choices=[skip_them])

    def _refuse_shifted_cells(self, rows: PackedRows, width: int, skip: set[int]) -> None:
        """Between commas or spaces, a cell too many shifts the others: 120,5 or `no 3`."""
        for line, cells in rows.wider_than(width):
            extra = cells[width]
            is_data = NUMERIC.match(extra) or re.fullmatch(r"(?i)yes|no|[ynfsc]", extra)
            is_read = line not in skip and cells[0][:1] != "#"
            if is_data and is_read and _has_numbers([(line, cells)], 2):
                remedy = "Head every column; with decimal commas, separate the cells by semicolons"
                raise InputError("has more cells than the header", remedy, self.file, line)


def source_name(source: Any) -> Path | str:
    """What messages call a sheet. It is a Path only if the user gave one."""
    if isinstance(source, OpenedFile):
        return source.name
    return Path(source) if isinstance(source, str | Path) else "the data"


def _has_numbers(rows: Rows, least: int = 1) -> bool:
    return any(sum(bool(NUMERIC.match(cell)) for cell in cells) >= least for _, cells in rows[:5])


def _holds_limits(grid: Grid) -> bool:
    return grid.rows[0][1][0] == LIMITS_TITLE
