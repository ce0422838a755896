"""What a run sheet carries from earlier rounds: how to read it, and the doubts that are open.

What was settled for a row stands in that row, so that it moves with it. The rest has its own tab.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from simbench.choices import Doubt
from simbench.errors import InputError, quoted, suggest
from simbench.reading.apply.table import Table
from simbench.reading.formats.grid import Grid
from simbench.reading.lines import spans_in
from simbench.reading.options import TableOptions

READING_TAB = "How to read"
READING_TITLE = "What earlier rounds settled or left open, which fit and advise read"
SETTLED = "settled as"  # the header of the rows' column
HEADER_WITHIN = 50  # rows
ROW_OPTIONS = {"confirmed": "keep", "skipped": "skip", "survivor": "survived"}


@dataclass(frozen=True)
class OpenDoubt:
    cause: str
    specimens: Sequence[str] = ()  # the names of those that it concerns


@dataclass(frozen=True)
class Carried:
    mark: str = ""  # tells this workbook, and its copies, from those of other rounds
    stopped_after: str = ""  # the time gone, if the user gave it and the advice was to stop
    unread: Sequence[str] = ()  # worksheets
    ignore: Sequence[str] = ()
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    decimal: str = ""
    dates: str = ""
    doubts: Sequence[OpenDoubt] = ()

    def rows(self) -> list[list[str]]:
        """The tab's cells. Each row opens with the name of a field."""
        rows = [["doubts", doubt.cause, *doubt.specimens] for doubt in self.doubts]
        for name in ("unread", "ignore"):
            rows += [[name, text] for text in getattr(self, name)]
        for name in ("columns", "units"):
            rows += [[name, *pair] for pair in getattr(self, name).items()]
        for name in ("decimal", "dates", "stopped_after", "mark"):
            if text := getattr(self, name):
                rows.append([name, text])
        return [[READING_TITLE], *rows]

    @staticmethod
    def on(grid: Grid, file: object) -> "Carried":
        """From the tab's cells."""
        carried = Carried()
        for line, (name, *texts) in grid.rows[1:]:
            earlier = vars(carried).get(name)
            value: object
            if not texts:  # a remark, or a row whose text was cleared
                continue
            if name == "doubts":
                value = [*carried.doubts, OpenDoubt(texts[0], texts[1:])]
            elif isinstance(earlier, str):
                value = texts[0]
            elif isinstance(earlier, list | tuple):
                value = [*earlier, texts[0]]
            elif isinstance(earlier, dict) and len(texts) > 1:
                value = earlier | {texts[0]: texts[1]}
            else:
                cause = f"on the worksheet {quoted(str(grid.sheet))}, this row is not understood"
                raise InputError(cause, "Delete it", file, line)
            carried = replace(carried, **{name: value})  # type: ignore[arg-type]
        return carried

    def under(
        self, given: TableOptions, grids: Sequence[Grid], roles: Collection[str], file: object
    ) -> TableOptions:
        """The options with all that was settled before. Those that are given now win."""
        # A column may have been deleted or renamed since.
        texts = {cell for grid in grids for _, cells in grid.rows[:HEADER_WITHIN] for cell in cells}
        own_headers = sorted(text for text in texts if text.lower() == SETTLED)
        if not (self.mark or own_headers):
            return given
        named = {*given.columns.values(), *given.ignore, *given.by}
        free = texts - named
        columns = {k: header for k, header in self.columns.items() if k in roles and header in free}
        lines: dict[str, list[str]] = {option: [] for option in ROW_OPTIONS.values()}
        for option, sheet, line in _settled_rows(grids, file):
            if not _names_line(given, line):
                lines[option].append(f"{sheet}!{line}")
        return replace(
            given,
            ignore=[
                *(name for name in (*self.ignore, *own_headers) if name in free),
                *given.ignore,
            ],
            columns=columns | dict(given.columns),
            units={k: unit for k, unit in self.units.items() if k in roles} | dict(given.units),
            decimal=given.decimal or self.decimal or None,
            dates=given.dates or self.dates or None,
            keep=[*lines["keep"], *given.keep],
            skip=[*lines["skip"], *given.skip],
            survived=[*lines["survived"], *given.survived],
        )

    def doubt(self, table: Table) -> None:
        """Log the open doubts. One about certain specimens ends when their rows are settled."""
        names = table["specimen"].cells if "specimen" in table else []
        remedy = f"Once that is settled, delete its row from the worksheet {quoted(READING_TAB)}"
        for doubt in self.doubts:
            if not (doubt.specimens and names):
                table.log.doubts.append(Doubt(doubt.cause, remedy=remedy, file=table.file))
            elif rows := [row for row, name in enumerate(names) if name in doubt.specimens]:
                cause = f"{doubt.cause} Here that concerns {{}}."
                table.doubt_rows(cause, rows, "survived", "skip", remedy=remedy)


def _names_line(options: TableOptions, line: int) -> bool:
    texts = (*options.keep, *options.skip, *options.survived)
    return any(line in span for text in texts for span in spans_in(text.rpartition("!")[2]))


def _settled_rows(grids: Sequence[Grid], file: object) -> Iterator[tuple[str, str, int]]:
    """The option, the worksheet and the line of each row that has a word under SETTLED."""
    for grid in grids:
        rows = ((k, [cell.lower() for cell in cells]) for k, cells in grid.rows[:HEADER_WITHIN])
        top, header = next((row for row in rows if SETTLED in row[1]), (0, []))
        if not header:
            continue
        index = header.index(SETTLED)
        for line, cells in grid.rows:
            if line == top or index >= len(cells) or not cells[index]:
                continue
            if option := ROW_OPTIONS.get(cells[index].lower()):
                yield option, grid.sheet or "", line
            elif line > top:
                cause = f"{quoted(SETTLED)} is {quoted(cells[index])}"
                raise InputError(cause, suggest(cells[index], ROW_OPTIONS), file, line)
