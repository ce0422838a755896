"""A table whose columns are found by their role, and whose errors name their line."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from simbench.choices import Blank, Choice, Doubt, Options, to_fill_in
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import Cells, Column
from simbench.reading.formats.grid import Grid
from simbench.reading.layout import Layout, letter_of
from simbench.reading.lines import Lines, Place
from simbench.reading.log import CONFIRM, IN_DOUBT, READ_WITH, ReadingLog, names_text
from simbench.reading.notation.cells import UnclearClock
from simbench.reading.notation.numbers import could_be_grouped, evident_mark
from simbench.reading.notation.quantities import Numbers, UnknownUnit, read_numbers
from simbench.reading.options import TableOptions
from simbench.reading.questions import BLANK_WORKBOOK, Question
from simbench.reading.vocabulary import LABEL, Role

OUTCOMES = ("failed", "survived", "outcome")
IF_NO_DATA = "If that row is no data"
TWO_VALUES = re.compile(r"\d[^\d.,:^]{0,12}?(?:[/;@]|, )[^\d]{0,12}\d")  # 38 / 4, or 38 kV, 4 s
SOME_UNITS = {
    "time": "s, min, h, d",
    "voltage": "V, kV, kV/mm",
    "field": "kV/mm, V/µm",
    "voltage rate": "V/s, kV/s, kV/min",
    "temperature": "degC, K",
    "length": "µm, mm",
    "power": "kW, MW",
    "charge density": "C/m3, µC/cm3",
    "frequency": "Hz, kHz",
    "conductivity": "S/m, pS/m",
}


@dataclass(frozen=True)
class Note:
    """Cells that are not read as data."""

    place: Place
    cells: Sequence[str]
    kind: str  # a row's kind in a layout; or "beside" the table, or on another "worksheet"

    @cached_property
    def text(self) -> str:
        return " ".join(dict.fromkeys(filter(None, self.cells)))


@dataclass(frozen=True, eq=False)
class Part:
    """Where some of a table's rows came from: a block, or one of its sets of columns."""

    block: int
    sheet: str  # as a Place has it
    header_line: int
    grid: Grid
    indices: Mapping[str, int]  # in the grid, by the columns' keys
    keys: frozenset[str]  # of all its columns, also the constant ones
    in_set: frozenset[str]  # of those that are its own, and not shared with other sets
    turned_from: Sequence[int] = ()  # the line of each column, if the sheet is read sideways

    def address(self, key: str, line: int) -> str:
        """A cell as a spreadsheet names it, such as `B5`."""
        column = self.indices.get(key, min(self.indices.values(), default=0))
        if column < len(self.turned_from):
            column, line = line - 1, self.turned_from[column]
        return f"{self.sheet}{'!' if self.sheet else ''}{letter_of(column)}{line}"


@dataclass(frozen=True, eq=False)
class Table:
    """Only its log ever changes."""

    file: object
    layout: Layout
    roles: Mapping[str, Role]
    options: TableOptions
    columns: Sequence[Column]
    lines: Array
    part_of: Array  # each row's index in `parts`
    parts: Sequence[Part]
    notes: Sequence[Note]
    marked: Mapping[Place, str]  # the rows that the layout calls "data" or "survivor", or checked
    gaps: Sequence[Place] = ()  # empty places among the specimens of a wide table
    log: ReadingLog = field(default_factory=ReadingLog)

    def __len__(self) -> int:
        return self.lines.size

    @cached_property
    def by_role(self) -> dict[str, list[Column]]:
        by_role: dict[str, list[Column]] = {}
        for column in self.columns:
            if column.role:
                by_role.setdefault(column.role, []).append(column)
        return by_role

    def __contains__(self, role: str) -> bool:
        return role in self.by_role

    def __getitem__(self, role: str) -> Column:
        return self.by_role[role][0]

    def all(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def has(self, *roles: str) -> bool:
        """Whether a column has any of these built-in roles. `in` also counts named stresses."""
        return any(role in self and self.roles[role].kinds != LABEL for role in roles)

    @property
    def has_outcomes(self) -> bool:
        return self.has(*OUTCOMES, "failures", "cumulative_failures")

    @property
    def time_role(self) -> str:
        """The role of the column that gives each specimen's time. Empty if none does."""
        return next(filter(self.has, ("time", "ended", "cycles", "since")), "")

    @property
    def unused(self) -> list[Column]:
        """The filled columns with no role, of which nothing else is known."""
        return [
            column
            for column in self.columns
            if not (column.role or self.why_unused(column)) and any(column.cells)
        ]

    def why_unused(self, column: Column) -> str:
        """What is known of a column that has no role."""
        if column.meaning.means:
            return f"{READ_WITH} its legend"
        return column.meaning.ignore or self.log.explained.get(column.key, "")

    @property
    def block_of(self) -> Array:
        """Each row's index in the layout's blocks."""
        return np.asarray(np.array([part.block for part in self.parts])[self.part_of])

    @property
    def header_line(self) -> int:
        return self.parts[0].header_line

    @property
    def note_text(self) -> str:
        return " ".join(note.text for note in self.notes[:200] if note.kind != "worksheet")

    def row(self, row: int) -> list[str]:
        return [column.cells[row] for column in self.columns]

    def cells_at(self, row: int) -> dict[str, str]:
        return {column.key: column.cells[row] for column in self.columns}

    def place(self, row: int) -> Place:
        return self.parts[self.part_of[row]].sheet, int(self.lines[row])

    def lines_of(self, rows: Iterable[int]) -> Lines:
        return Lines.of(map(self.place, rows))

    def rows_at(self, places: Collection[Place]) -> list[int]:
        rows = np.flatnonzero(np.isin(self.lines, [line for _, line in places])).tolist()
        return [row for row in rows if self.place(row) in places]

    def rows_marked(self, *kinds: str) -> Array:
        marked = np.zeros(len(self), dtype=bool)
        marked[self.rows_at({place for place, kind in self.marked.items() if kind in kinds})] = True
        return marked

    def taking(self, rows: Array | list[int]) -> "Table":
        listed = np.asarray(rows, dtype=int).tolist()
        columns = [each.with_cells(map(each.cells.__getitem__, listed)) for each in self.columns]
        return replace(
            self, columns=columns, lines=self.lines[listed], part_of=self.part_of[listed]
        )

    def with_columns(self, *changed: Column) -> "Table":
        """Each takes the place of the column with its key, or else is added."""
        by_key = {column.key: column for column in (*self.columns, *changed)}
        return replace(self, columns=list(by_key.values()))

    def without(self, role: str, why: str) -> "Table":
        return self.with_columns(*(column.meant(role="", ignore=why) for column in self.all(role)))

    def doubt(
        self,
        cause: str,
        choices: Sequence[Choice],
        confirm: Options,
        remedy: str = "",
        lines: Lines | None = None,
        column: str = "",
    ) -> Doubt:
        """The options `confirm` keep the present reading."""
        offered = list(filter(self.options.offers, choices))
        if confirm:
            offered.append(Choice(CONFIRM, confirm))
        return Doubt(cause, offered, remedy, self.file, lines.numbers if lines else [], column)

    def doubt_column(
        self,
        cause: str,
        column: Column,
        *choices: Choice,
        remedy: str = "",
        lines: Lines | None = None,
    ) -> None:
        """Log a doubt that ignoring this column would settle."""
        confirm = {"ignore": [column.key]}
        self.log.doubts.append(self.doubt(cause, choices, confirm, remedy, lines, column.name))
        if not column.role:
            self.log.explained[column.key] = IN_DOUBT

    def doubt_rows(
        self,
        cause: str,
        rows: Sequence[int],
        *others: str | Choice,
        remedy: str = "",
        column: str = "",
    ) -> None:
        """Log a doubt about rows that were read as data, unless the user has confirmed them all.

        `cause` has `{}` for their lines. `others` are the options that could change the reading.
        """
        if self.rows_marked("data", "survivor")[list(rows)].all():
            return
        lines = self.lines_of(rows)
        labels = {"skip": "Without", "survived": "As survivors"}
        choices = [
            Choice(labels[way], {way: lines.option}) if isinstance(way, str) else way
            for way in others
        ]
        cause = str(lines).join(cause.rsplit("{}", 1))
        confirm = {"keep": lines.option}
        self.log.doubts.append(self.doubt(cause, choices, confirm, remedy, lines, column))

    def error(
        self,
        row: int | None,
        cause: str,
        remedy: str,
        *choices: Choice,
        trial: Options | None = None,
    ) -> InputError:
        """A refusal at this row, or else at the header. With a `trial`, it is a Question."""
        sheet, line = ("", self.header_line) if row is None else self.place(row)
        cause = f"on the worksheet {quoted(sheet)}, {cause}" if sheet else cause
        offered = tuple(filter(self.options.offers, choices))
        error = InputError(cause, remedy, self.file, line, choices=offered)
        return Question.of(error, trial) if trial and offered else error

    def refuse(
        self,
        bad: Array,
        role: str,
        cause: str,
        remedy: str = "Correct it",
        *choices: Choice,
        trial: Options | None = None,
    ) -> None:
        """Stop at the first row where `bad` is true."""
        if bad.any():
            row = int(bad.argmax())
            cell, name = self[role].cells[row], quoted(self[role].name)
            subject = f"{name} is {quoted(cell)}, which" if cell else name
            raise self.error(row, f"{subject} {cause}", remedy, *choices, trial=trial)

    def require(self, role: str, example: str) -> None:
        """Refuse a table without this role, and name the columns that could have it."""
        if role in self:
            return
        kinds = ("", *self.roles[role].kinds)
        free = [each for each in self.unused if each.cells.are_values and each.kind in kinds]
        remedy = f"Head one like '{example}', or name it"
        if free:
            remedy += f". These hold numbers: {names_text([column.key for column in free])}"
        # Times mostly differ, and settings do not.
        free.sort(key=lambda column: (column.cells.count_up, column.cells.vary != (role == "time")))
        trial = {"columns": {role: free[0].key}} if free else {}
        name_it = to_fill_in({"columns": {role: Blank("HEADER")}})
        raise self.error(None, f"there is no {role} column", remedy, name_it, trial=trial)

    def refuse_rivals(self) -> None:
        for role, columns in self.by_role.items():
            is_joint = role in (*OUTCOMES, "material") or all(c.meaning.combine for c in columns)
            if len(columns) > 1 and not is_joint:
                names = " and ".join(quoted(column.name) for column in columns[:2])
                choices = [
                    Choice(f"For {quoted(column.key)}", {"columns": {role: column.key}})
                    for column in columns[:4]
                ]
                cause = f"{names} both look like the {role.replace('_', ' ')}"
                raise self.error(None, cause, "", *choices, trial=choices[0].options)

    def numbers(self, role: str, blanks: bool = False) -> Numbers:
        """A role's values. An empty cell is refused, unless `blanks` are allowed."""
        numbers, *others = (self.numbers_in(column) for column in self.all(role))
        if others:
            every = np.array([each.values for each in (numbers, *others)])
            counts = np.isfinite(every).sum(axis=0)
            divisor = counts.clip(1) if self[role].meaning.combine == "mean" else 1
            values = np.where(counts, np.nansum(every, axis=0) / divisor, np.nan)
            finest = np.fmin.reduce([each.resolution for each in (numbers, *others)])
            numbers = Numbers(values, finest, numbers.unit)
        if not blanks:
            self.refuse(np.isnan(numbers.values), role, "has no value", "Fill it in")
        return numbers

    def numbers_in(self, column: Column) -> Numbers:
        kinds = tuple(kind for kind in self.roles[column.role].kinds if kind != "stamp")
        mark, at_row = self.mark_for(column.cells), partial(self._cell_error, column)
        try:
            return read_numbers(column.cells, column.meaning.unit, kinds, mark, at_row)
        except UnknownUnit as error:
            units = SOME_UNITS[kinds[0]]
            cause = f"{quoted(column.name)} {error.cause}"
            remedy = f"Put it in the header, or give it: {units} or the like"
            give = to_fill_in({"units": {column.role: Blank("UNIT")}})
            trial = {"units": {column.role: units.split(", ")[1]}}
            raise self.error(None, cause, remedy, give, trial=trial) from None

    def _cell_error(self, column: Column, row: int, error: InputError) -> InputError:
        """The refusal of one cell, with its place and the ways on."""
        choices, trial = list(error.choices), getattr(error, "trial", {})
        if isinstance(error, UnclearClock):
            forms = {"For hours": "h:mm", "For minutes": "mm:ss"}
            choices = [
                Choice(label, {"units": {column.role: form}}) for label, form in forms.items()
            ]
            trial = choices[0].options
            if self.has("stress") and self.has("rate", "dwell"):  # then no time is needed
                choices.append(Choice("If it is the time of day", {"ignore": [column.key]}))
        remedy, is_of_specimens = error.remedy, "step" in self.roles
        if is_of_specimens and TWO_VALUES.search(column.cells[row]) and not choices:
            remedy = (
                "If it lists several specimens, give the column `several: true` in a layout. "
                "No layout can split a cell into two quantities: give each its own column"
            )
            choices.append(BLANK_WORKBOOK)
        elif is_of_specimens and re.search("is not a (number|unit)", error.cause):
            remedy += ", or say what it means under `codes` in a layout"
            others = [each for each in self.columns if each.meaning.unit and each.key != column.key]
            if not any(each.cells[row][:1].isdigit() for each in others):
                choices.append(Choice(IF_NO_DATA, {"skip": self.lines_of([row]).option}))
        cause = f"{quoted(column.name)}: {error.cause}"
        return self.error(row, cause, remedy, *choices, trial=trial)

    def mark_for(self, cells: Cells) -> str | None:
        """The decimal mark of these cells, or None if it is in doubt.

        Any measurement in the table can prove it, but an ID cannot. Where nothing does, it is a
        point, unless the file's separator or the column's own numbers leave room for doubt.
        """
        if self.layout.decimal:
            return "," if self.layout.decimal == "comma" else "."
        measured = (
            column.cells[:1000]
            for column in self.columns[:40]
            if column.header_unit or (column.role and self.roles[column.role].kinds)
        )
        mark = evident_mark(_decimals(cells[:3000]))
        mark = mark or evident_mark(_decimals(chain.from_iterable(measured)))
        if mark or "," in "".join(cells):
            return mark or evident_mark(cells)
        delimiter = self.parts[0].grid.delimiter
        mixed = delimiter == ";" or not all("." in cell for cell in cells if cell)
        return None if delimiter != "," and mixed and could_be_grouped(cells) else "."

    def close_log(self, units: Mapping[str, str]) -> None:
        """Record each column's role, with the unit that it was read in."""
        for column in self.columns:
            if role := column.role:
                unit = units.get(role, column.meaning.unit if self.roles[role].kinds else "")
                shown = "failed" if role == "outcome" else role
                self.log.columns[column.key] = column.name, shown, unit
            elif any(column.cells):
                self.log.columns[column.key] = column.name, "", self.why_unused(column)


def _decimals(cells: Iterable[str]) -> Iterator[str]:
    """The distinct cells that have a decimal mark. The points of dates and clocks are none."""
    pattern = re.compile(r"[-+]?\d*([.,]\d{3})*[.,]\d+(?![.,]).*")
    return filter(pattern.fullmatch, dict.fromkeys(cells))
