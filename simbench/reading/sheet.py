"""A sheet, from its file to its table: by the layout that is given, or else by a guessed one."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted, suggest
from simbench.files import (
    BEYOND_CODE_PAGES,
    MAX_SHEET_MEGABYTES,
    OpenedFile,
    decode,
    evident_encoding,
    read_bytes,
)
from simbench.reading.apply.arrange import arrange, with_meanings
from simbench.reading.apply.checks import check_fit, log_the_rest
from simbench.reading.apply.gather import Misfit, Source, gather
from simbench.reading.apply.table import IF_NO_DATA, Table
from simbench.reading.carried import READING_TAB, READING_TITLE, Carried
from simbench.reading.companions import layout_beside
from simbench.reading.edits import check_options, column_edits, unit_edits, with_row_options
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
from simbench.reading.guess.draft import doubt_unlisted_rows, guess
from simbench.reading.guess.header_rows import best_header
from simbench.reading.guess.names import Vocabulary
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import Layout
from simbench.reading.layout_file import check_roles, load_layout
from simbench.reading.leftovers.rows import doubt_unseen
from simbench.reading.lines import Lines
from simbench.reading.log import NoResults, ReadingLog, names_text
from simbench.reading.options import NO_LAYOUT, TableOptions
from simbench.reading.questions import Question, asking_all_at_once
from simbench.reading.vocabulary import roles_of

CODE_PAGES = ("cp1252", "gbk", "cp932", "cp1251", "cp949")  # those whose header words are known
LIMITS_TITLE = "The limits of this test, which advise reads"  # on a run sheet's own tab
OWN_TABS = (LIMITS_TITLE, READING_TITLE)
Read = TypeVar("Read")


@dataclass
class Sheet:
    """A path, an OpenedFile, a DataFrame or a dict of columns. It is loaded only once."""

    source: Any
    most_rows: int
    first_layout: Layout | None = None  # that it was read by, even if it was then refused
    _unlisted: Lines = field(default_factory=lambda: Lines({}))  # rows that look like no data
    # By the options that decide them: the worksheet and the encoding.
    _loaded: dict[tuple[str | None, ...], tuple[list[Grid], str]] = field(default_factory=dict)

    @staticmethod
    def of(source: Any, most_rows: int) -> "Sheet":
        return source if isinstance(source, Sheet) else Sheet(source, most_rows)

    @property
    def file(self) -> Path | str:
        return source_name(self.source)

    @property
    def is_named(self) -> bool:
        """Whether it was given as a path, which another command could be given too."""
        return isinstance(self.file, Path)

    def read(self, reader: Callable[[TableOptions], Read], options: TableOptions) -> Read:
        """Call `reader`. A refusal asks all that is open, and says how to see the layout."""
        try:
            return asking_all_at_once(reader, options)
        except InputError as error:
            if error.file == self.file and not error.option:
                error.choices += self._further_choices(error, options)
            raise

    def _further_choices(self, error: InputError, options: TableOptions) -> tuple[Choice, ...]:
        """To skip a row that a layout does not list, or to draft a layout."""
        if error.line in self._unlisted.numbers and not error.choices:
            return (Choice(IF_NO_DATA, {"skip": self._unlisted.option}),)
        if not isinstance(self.file, Path) or any(choice.command for choice in error.choices):
            return ()
        keywords = options.keywords | {"for_": options.command}
        if isinstance(error, Misfit):
            keywords |= {"save_layout": Blank("FILE"), "layout": NO_LAYOUT}
            return (Choice("To draft a new layout", keywords, command="read", source=self.file),)
        header = self.first_layout.blocks[0].header if self.first_layout else {}
        is_about_form = isinstance(error, Question) or (header and error.line == max(header))
        if not is_about_form or isinstance(error, NoResults) or self.layout_file(options):
            return ()
        keywords["save_layout"] = str(layout_beside(self.file))
        label = "To correct its layout instead"
        return (Choice(label, keywords, command="read", source=self.file),)

    def layout_file(self, options: TableOptions) -> Any:
        """The layout that the options give, or the one beside the sheet, or None."""
        if options.layout is not None:
            return None if str(options.layout) == NO_LAYOUT else options.layout
        if not isinstance(self.file, Path) or not self.file.name:
            return None
        names = layout_beside(self.file), Path(f"{self.file}.layout.yaml")
        return next((path for path in names if path.is_file()), None)

    @without_garbage_collection()
    def table(self, kind: str, options: TableOptions, named: Iterable[str] = ()) -> Table:
        """`kind` is a kind of sheet in the vocabulary, and `named` are further stresses."""
        roles = roles_of(kind, named)
        if unknown := {*options.columns, *options.units} - roles.keys():
            role = min(unknown)
            raise InputError(f"there is no column role {quoted(role)}", suggest(role, roles))
        vocabulary, log = Vocabulary(roles, options.columns), ReadingLog()
        proposals: list[Proposal] = []
        if (given := self.layout_file(options)) is not None:
            layout, document = load_layout(given)
            check_roles(layout, document, roles)
            grids = self._grids_for(layout, options, vocabulary)
            # The layout speaks for the columns, and the sheet still for its rows.
            read = [grid for grid in grids if grid.sheet not in self.carried.unread]
            options = Carried().under(options, read, roles, self.file)
            source = Source(self.file, grids, roles, options)
            layout, gathered = _edited(layout, source)
            name = quoted(document.file.name) if document.file else "that was given"
            log.assume(f"The sheet is read by the layout {name}.")
        else:
            grids, code_page = self._grids(options.sheet, options.encoding, vocabulary)
            unread = () if options.sheet else self.carried.unread
            grids = self._with_data([grid for grid in grids if grid.sheet not in unread])
            if unread:
                log.assume(f"What is on {names_text(unread)} is kept as a record, and is not read.")
            options = self.carried.under(options, grids, roles, self.file)
            source = Source(self.file, grids, roles, options)
            layout, gathered, proposals = guess(source, kind)
            layout = layout.changed(command=options.command, encoding=layout.encoding or code_page)
        self.first_layout = self.first_layout or layout
        for refusal in (each.refusal for each in proposals if each.refusal):
            raise refusal
        table = replace(arrange(gathered, layout), log=log)
        log.layout = layout
        check_fit(table)
        check_options(table, options)
        if kind != "scan" and len(table) > self.most_rows + SPARE_ROWS:
            raise too_long(self.file, self.most_rows)
        for proposal in proposals:
            if proposal.evidence:
                log.assume(proposal.evidence)
            if proposal.doubt:
                log.doubts.append(proposal.doubt)
        if given is not None:
            self._unlisted = doubt_unlisted_rows(source, table, kind)
        log_the_rest(table)
        doubt_unseen(table)
        self.carried.doubt(table)
        # The columns have the cells now, so the grid's rows need not outlive the Sheet.
        parts = [replace(part, grid=replace(part.grid, rows=())) for part in table.parts]
        return replace(table, parts=parts)

    def limits(self, options: TableOptions) -> Rows:
        """The rows of a run sheet's tab of limits. Any other sheet has none."""
        grids = self.grids(options.encoding) if self.is_workbook else []
        return next((grid.rows[1:] for grid in grids if title_of(grid) == LIMITS_TITLE), [])

    @cached_property
    def carried(self) -> Carried:
        """What a run sheet of `advise` carries from earlier rounds. Any other sheet has nothing."""
        grids: list[Grid] = []
        if self.is_workbook:
            # By its name the tab is found even if it is hidden, but only xlsx loads one alone.
            name = READING_TAB if b"xl/workbook.xml" in self.content else None
            with suppress(InputError):
                grids = self._grids(name, None, Vocabulary({}, {}))[0]
        tabs = (grid for grid in grids if title_of(grid) == READING_TITLE)
        return next((Carried.on(grid, self.file) for grid in tabs), Carried())

    def grids(self, encoding: str | None = None) -> list[Grid]:
        """The cells of each visible worksheet, or of the whole text."""
        return self._grids(None, encoding, Vocabulary({}, {}))[0]

    @cached_property
    def is_workbook(self) -> bool:
        return self.content.startswith((OLD_EXCEL, ZIP))

    @cached_property
    def content(self) -> bytes:
        """The file's bytes. A DataFrame or a dict has none."""
        if isinstance(self.source, OpenedFile):
            return self.source.content(MAX_SHEET_MEGABYTES)
        if isinstance(self.source, str | Path):
            return read_bytes(Path(self.source), MAX_SHEET_MEGABYTES)
        return b""

    def _with_data(self, grids: list[Grid]) -> list[Grid]:
        if grids := [grid for grid in grids if title_of(grid) not in (None, *OWN_TABS)]:
            return grids
        raise NoResults("is empty", "Save the data into it", self.file)

    def _grids_for(self, layout: Layout, options: TableOptions, words: Vocabulary) -> list[Grid]:
        """The worksheets that a layout needs. A hidden one is read if it is named."""
        encoding = options.encoding
        if layout.encoding and not (encoding or evident_encoding(self.content)):
            encoding = layout.encoding
        names = {options.sheet} if options.sheet else {block.sheet for block in layout.blocks}
        # Notes on which the layout relies may stand on any worksheet.
        is_alone = len(names) == 1 and (options.sheet or not layout.relies_on)
        only = min(names) if is_alone else ""
        grids = self._grids(only or None, encoding, words)[0]
        if grids and grids[0].sheet is not None:
            for name in sorted(names - {"", *(grid.sheet for grid in grids)}):
                grids = grids + self._grids(name, encoding, words)[0]
        return self._with_data(grids)

    def _grids(
        self, sheet: str | None, encoding: str | None, vocabulary: Vocabulary
    ) -> tuple[list[Grid], str]:
        """The grids, and the code page if that had to be guessed."""
        if (sheet, encoding) not in self._loaded:
            code_page = ""
            if not isinstance(self.source, str | Path | OpenedFile):
                grids = [frame_grid(self.source, self.most_rows)]
            elif self.is_workbook:
                grids = workbook_grids(self.content, self.file, sheet, self.most_rows)
            else:
                is_decoded = isinstance(self.source, OpenedFile) and self.source.is_text
                grid, code_page = self._text_grid(vocabulary, "utf-8" if is_decoded else encoding)
                grids = [grid]
            grids = [replace(grid, rows=PackedRows.of(grid.rows)) for grid in grids]
            self._loaded[sheet, encoding] = grids, code_page
            is_large_text = grids and grids[0].sheet is None and len(self.content) > 1_000_000
            if is_large_text and isinstance(self.file, Path) and self.file.is_file():
                del self.content  # to save memory. It can be read again
        return self._loaded[sheet, encoding]

    def _text_grid(self, vocabulary: Vocabulary, encoding: str | None) -> tuple[Grid, str]:
        """A file that is not Unicode is read in the code page that gives the best header."""
        content, file = self.content, self.file
        if encoding := encoding or evident_encoding(content):
            return text_grid(decode(content, file, encoding), file, self.most_rows), ""
        scores, vocabularies = {}, (vocabulary, Vocabulary(roles_of("specimens"), {}))
        for page in CODE_PAGES:
            with suppress(InputError):
                head = decode(content[:20_000].rpartition(b"\n")[0] or content, file, page)
                rows = text_grid(head, file, self.most_rows).rows
                scores[page] = max(best_header(rows, words)[0] for words in vocabularies)
        best = max(scores, key=scores.__getitem__, default=CODE_PAGES[0])
        text = decode(content, file, None if best == CODE_PAGES[0] else best)
        grid = text_grid(text, file, self.most_rows)
        if not re.search(BEYOND_CODE_PAGES, text):
            return grid, ""
        other_page = Choice("If names look wrong", {"encoding": Blank("NAME")})
        sentence = f"The file is not Unicode, and is read as {best}. {other_page}"
        return replace(grid, assumptions=(sentence,)), "" if "\ufffd" in text else best


def _edited(layout: Layout, source: Source) -> tuple[Layout, Table]:
    """A given layout with the options worked in, and the table that it gathers."""
    options = source.options
    if source.grids[0].sheet is None or options.sheet:
        chosen = [block for block in layout.blocks if block.sheet == options.sheet]
        names = {block.sheet for block in layout.blocks}
        if chosen or len(names) == 1:
            blocks = [block.changed(sheet=options.sheet or "") for block in chosen or layout.blocks]
            layout = layout.changed(blocks=blocks)
    layout = with_row_options(layout, source)
    gathered = gather(source, layout)
    for edits in (column_edits, unit_edits):
        table = with_meanings(gathered, layout)
        changes = edits(table, options)
        as_they_are = {each.key: each.meaning for each in table.columns if each.key in changes}
        layout = table.layout.changed(columns=table.layout.columns | as_they_are)
        layout = layout.with_meanings(changes)
    return layout, gathered


def source_name(source: Any) -> Path | str:
    """What messages call a sheet. It is a Path only if the user gave one."""
    if isinstance(source, OpenedFile):
        return source.name
    return Path(source) if isinstance(source, str | Path) else "the data"


def title_of(grid: Grid) -> str | None:
    """Its first cell, or None if it is empty."""
    return grid.rows[0][1][0] if grid.rows else None
