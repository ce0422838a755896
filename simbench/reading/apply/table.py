"""A table whose columns are found by their role, and whose errors name their line."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np

from simbench.choices import Blank, Choice, Doubt, Options
from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.log import CONFIRM, ReadingLog
from simbench.reading.notation.cells import NUMERIC, are_day_numbers, kind_of, read_duration
from simbench.reading.notation.headers import (
    CLOCK,
    SECOND,
    WAVEFORM,
    Role,
    Sign,
    Vocabulary,
    kind_of_unit,
    name_and_unit,
    sheet_unit,
)
from simbench.reading.notation.numbers import BLANKS, could_be_grouped, evident_mark, parse_number
from simbench.reading.options import (
    Question,
    TableOptions,
    guess,
    line_list,
    line_set,
)
from simbench.units import EXAMPLES, Unit, in_label, parse_unit

# Offered in the command that a refusal prints, for the user to check. Never assumed.
USUAL_UNITS = {
    "time": "h",
    "voltage": "kV",
    "field": "kV/mm",
    "voltage rate": "kV/s",
    "temperature": "degC",
    "length": "mm",
    "power": "MW",
    "charge density": "C/m3",
    "frequency": "Hz",
    "conductivity": "S/m",
}
ROLE_TEXTS = {
    "since": "the last inspection that was passed",
    "started": "the start",
    "ended": "the end",
}

Key = TypeVar("Key")
Place = tuple[int, str]  # a column's index, and its unit as written


@dataclass(frozen=True)
class Column:
    """SI values, NaN where blank, and how finely each was written."""

    values: Array
    resolution: Array
    unit: Unit | None


@dataclass
class DataTable:
    """A sheet's cells as text, and the role of each column. The rules of reading change both."""

    file: object
    header_line: int
    header: list[str]
    cells: list[list[str]]  # column by column
    lines: list[int] | range
    roles: Mapping[str, Role]
    options: TableOptions
    delimiter: str
    log: ReadingLog
    places: dict[str, Place] = field(default_factory=dict)  # by role
    signs: dict[str, Sign] = field(default_factory=dict)  # how each role was recognised
    rivals: dict[str, list[Place]] = field(default_factory=dict)  # others that suit a role as well
    explained: dict[int, str] = field(default_factory=dict)  # unused columns that raise no doubt
    bands: list[str] = field(default_factory=list)  # headings over the header, for each column
    cells_aside: dict[int, list[str]] = field(default_factory=dict)  # of rows set aside, by line

    def __contains__(self, role: str) -> bool:
        return role in self.places

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.roles, self.options.columns)

    @property
    def has_outcomes(self) -> bool:
        """Whether a column says who failed."""
        return "failed" in self or "survived" in self

    @property
    def time_role(self) -> str:
        """The role of the column that gives each specimen's time. Empty if none does."""
        return next(filter(self.has, ("time", "ended", "cycles", "since")), "")

    def has(self, role: str) -> bool:
        """Whether a column has this built-in role. `in` also counts named stresses."""
        return role in self.places and self.roles[role].kinds != ("label",)

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, index: int) -> str:
        return self.header[index] or f"column {index + 1}"

    def index_of(self, role: str) -> int:
        return self.places[role][0]

    def unit_text(self, role: str) -> str:
        return self.places[role][1]

    def header_of(self, role: str) -> str:
        return self.name(self.index_of(role))

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.cells]

    def doubt(
        self,
        cause: str,
        confirm: Options,
        *others: Choice,
        remedy: str = "",
        column: str = "",
        lines: Iterable[int] = (),
    ) -> None:
        """Log a doubt. The options `confirm` keep the present reading; `others` change it."""
        choices = [*filter(self.options.offers, others), Choice(CONFIRM, confirm)]
        self.log.doubts.append(Doubt(cause, choices, remedy, self.file, sorted({*lines}), column))

    def doubt_column(
        self, cause: str, header: str, *others: Choice, remedy: str = "", lines: Iterable[int] = ()
    ) -> None:
        """Log a doubt that ignoring this column would settle."""
        self.doubt(cause, {"ignore": [header]}, *others, remedy=remedy, column=header, lines=lines)

    def doubt_rows(
        self,
        cause: str,
        lines: list[int],
        *,
        may_have_survived: bool = False,
        remedy: str = "",
        column: str = "",
    ) -> None:
        """Log a doubt about rows that were read as data, unless the user has kept them all."""
        if set(lines) <= line_set(self.options.keep):
            return
        listed = [line_list(lines)]
        if may_have_survived:
            other = Choice("As survivors", {"survived": listed})
        else:
            other = Choice("Without", {"skip": listed})
        self.doubt(cause, {"keep": listed}, other, remedy=remedy, column=column, lines=lines)

    def texts(self, role: str) -> list[str]:
        return self.cells[self.index_of(role)]

    def give(self, role: str, index: int, unit_text: str = "", sign: Sign = Sign.word) -> None:
        self.places[role], self.signs[role] = (index, unit_text), sign

    def recast(self, role: str, other: str) -> None:
        """Give the column of one role another role."""
        self.give(other, *self.places.pop(role), self.signs[role])
        self.rivals[other] = self.rivals.pop(role, [])

    def drop(self, role: str, reason: str = "") -> None:
        """Take a role away. With a reason, its column raises no doubt."""
        for index, _ in [self.places.pop(role), *self.rivals.pop(role, [])]:
            if reason:
                self.explained[index] = reason

    def free_column(self, index: int) -> None:
        """Take away whichever role this column has."""
        self.places = {role: place for role, place in self.places.items() if place[0] != index}

    def add_column(self, header: str, cells: list[str]) -> int:
        self.header.append(header)
        self.cells.append(cells)
        return len(self.header) - 1

    def keep_rows(self, rows: list[int]) -> None:
        self.cells = [[column[row] for row in rows] for column in self.cells]
        self.lines = [self.lines[row] for row in rows]

    def unused(self) -> list[int]:
        """Columns with no role, of which nothing else is known."""
        known = {index for index, _ in self.places.values()} | self.explained.keys()
        return [k for k, column in enumerate(self.cells) if k not in known and any(column)]

    def error(self, row: int | None, cause: str, remedy: str, *choices: Choice) -> InputError:
        """A refusal at this row, or else at the header. With a guess, it is a Question."""
        line = self.header_line if row is None else self.lines[row]
        choices = tuple(filter(self.options.offers, choices))
        kind = Question if any(choice.is_guess for choice in choices) else InputError
        return kind(cause, remedy, self.file, line, choices=choices)

    def refuse(
        self, bad: Array, role: str, cause: str, remedy: str = "Correct it", *choices: Choice
    ) -> None:
        """Stop at the first row where `bad` is true."""
        if bad.any():
            row = int(bad.argmax())
            cell, name = self.texts(role)[row], quoted(self.header_of(role))
            subject = f"{name} is {quoted(cell)}, which" if cell else name
            raise self.error(row, f"{subject} {cause}", remedy, *choices)

    def require(self, role: str, example: str) -> None:
        """Refuse a table without this role, and offer the unused column that suits it best."""
        if role in self:
            return
        cause = f"there is no {role} column"
        remedy = f"Head one like '{example}'"
        kinds = ("", *self.roles[role].kinds)
        numeric = [
            k
            for k in self.unused()
            if NUMERIC.match(next(filter(None, self.cells[k])))
            and kind_of(self.cells[k]) in kinds
            and kind_of_unit(name_and_unit(self.header[k])[1]) in kinds
        ]
        if not numeric or not self.roles[role].kinds:
            name_it = Choice("Or name it", {"columns": {role: Blank("HEADER")}})
            raise self.error(None, cause, remedy, name_it)

        def likelihood(k: int) -> tuple[bool, bool, int]:
            """Times are mostly all different, and settings are not."""
            distinct, words = len(set(self.cells[k][:1000])), re.split(r"[\W_]+", self.header[k])
            named = any(map(self.roles[role].is_called, words))
            return named, distinct > 2, distinct if role == "time" else -distinct

        best = self.name(max(numeric, key=likelihood))
        raise self.error(None, cause, f"{remedy}, or name it", guess({"columns": {role: best}}))

    def refuse_rivals(self) -> None:
        for role, others in self.rivals.items():
            if others and role in self:
                names = quoted(self.header_of(role)), quoted(self.name(others[0][0]))
                cause = f"{' and '.join(names)} both look like the {role}"
                first = guess({"columns": {role: self.header_of(role)}})
                raise self.error(None, cause, "Name the right one", first)

    def mark_for(self, cells: list[str]) -> str | None:
        """The decimal mark of these cells, or None if it is in doubt.

        Any measurement in the table can prove it, but an ID cannot. Where nothing does, it is a
        point, unless the file's separator or the column's own numbers leave room for doubt.
        """
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        mark = evident_mark(_decimals(cells[:3000])) or evident_mark(
            _decimals(self._measurements())
        )
        if mark or any("," in cell for cell in cells):
            return mark or evident_mark(cells)
        mixed = self.delimiter == ";" or not all("." in cell for cell in cells if cell)
        return None if self.delimiter != "," and mixed and could_be_grouped(cells) else "."

    def _measurements(self) -> Iterator[str]:
        measured = {index for role, (index, _) in self.places.items() if self.roles[role].kinds}
        measured |= {k for k, name in enumerate(self.header[:40]) if name_and_unit(name)[1]}
        return chain.from_iterable(self.cells[k][:1000] for k in measured)

    def column(self, role: str, blanks: bool = False) -> Column:
        """A role's values. An empty cell is refused, unless `blanks` are allowed."""
        column = self.numbers(*self.places[role], role)
        if not blanks:
            self.refuse(np.isnan(column.values), role, "has no value", "Fill it in")
        return column

    def numbers(
        self, index: int, unit_text: str, role: str, cells: list[str] | None = None
    ) -> Column:
        """Column `index`, or other `cells` under its header, as this role's kind of quantity."""
        cells = cells or self.cells[index]
        name = self.name(index)
        kinds = tuple(kind for kind in self.roles[role].kinds if kind != "stamp")
        mark = self.mark_for(cells)
        needs_unit = kinds not in ((), ("label",))
        column_unit = self._column_unit(role, name, unit_text, kinds) if needs_unit else None
        unit_text = self.options.units.get(role, unit_text)
        # Each distinct cell is read once. Its type tells a workbook's number from the same text.
        position, distinct = numbered(zip(cells, map(type, cells), strict=True))
        parsed, unit, waveforms = [], column_unit, set()
        for k, (cell, _) in enumerate(distinct):
            try:
                value, resolution, cell_unit, suffix = _read_cell(
                    cell, mark, kinds, column_unit, unit_text
                )
            except InputError as error:
                row, cause = int((position == k).argmax()), f"{quoted(name)}: {error.cause}"
                raise self.error(row, cause, error.remedy, *error.choices) from None
            if cell_unit is None:
                if needs_unit and not math.isnan(value):
                    cause, remedy = f"{quoted(name)} has no unit", "Put it in the header"
                    raise self.error(None, cause, remedy, self._guess_unit(role, kinds))
                parsed.append((value, resolution))
                continue
            unit = unit or cell_unit
            if suffix:
                waveforms.add("".join(re.findall(WAVEFORM, suffix)).lower())
            if cell_unit.kind != unit.kind or len(waveforms - {""}) > 1:
                same_kind = cell_unit.kind == unit.kind
                mixed = sorted(waveforms - {""}) if same_kind else [cell_unit.kind, unit.kind]
                cause = f"{quoted(name)} mixes {' with '.join(mixed)}"
                raise self.error(int((position == k).argmax()), cause, "Use one")
            parsed.append(
                (value * cell_unit.factor + cell_unit.offset, resolution * cell_unit.factor)
            )
        values, resolutions = np.array(parsed)[position].T
        return Column(values, resolutions, unit)

    def _guess_unit(self, role: str, kinds: tuple[str, ...]) -> Choice:
        in_days = role == "time" and role in self and are_day_numbers(self.texts(role))
        return guess({"units": {role: "d" if in_days else USUAL_UNITS[kinds[0]]}})

    def _column_unit(self, role: str, name: str, text: str, kinds: tuple[str, ...]) -> Unit | None:
        """The unit that the options give this role, or else the one in its header's `text`."""
        given, in_header = self.options.units.get(role), sheet_unit(text)
        kind_in_cells = kind_of(self.texts(role) if role in self else ())
        if not given and not in_header and kind_in_cells in kinds:
            return None  # the brackets hold a remark, and the cells their units
        try:
            unit = _parse(given or text, kinds) if given or text else None
        except InputError as error:
            cause = f"{quoted(name)}: {error.cause}"
            if given:
                raise InputError(
                    cause, error.remedy, self.file, self.header_line, option="units"
                ) from None
            remedy = f"{error.remedy}, in the header"
            raise self.error(None, cause, remedy, self._guess_unit(role, kinds)) from None
        if given and in_header and in_header.kind in kinds and in_header != unit:
            cause = f"{quoted(name)} is in {in_header.symbol}, but is given as {given}"
            raise InputError(
                cause, "Correct one of them", self.file, self.header_line, option="units"
            )
        return unit

    def close_log(self, units: Mapping[str, str]) -> None:
        """Record each column's role, with the unit that it was read in."""
        roles = {index: role for role, (index, _) in self.places.items()}
        for k, cells in enumerate(self.cells):
            if k in roles:
                self.log.columns[k] = self.name(k), roles[k], units.get(roles[k], "")
                if self.signs[roles[k]] == Sign.unit:
                    role = ROLE_TEXTS.get(roles[k], f"the {roles[k]}")
                    self.log.assume(
                        f"{quoted(self.name(k))} is taken as {role}, from its cells and unit."
                    )
            elif any(cells):
                self.log.columns[k] = self.name(k), "", self.explained.get(k, "")


def numbered(keys: Iterable[Key]) -> tuple[Array, list[Key]]:
    """Each key's index among the distinct keys, and those keys. Only they are kept in memory."""
    places: dict[Key, int] = {}
    index = np.fromiter((places.setdefault(key, len(places)) for key in keys), np.intp)
    return index, list(places)


def _decimals(cells: Iterator[str] | list[str]) -> Iterator[str]:
    """The distinct cells that have a decimal mark. The points of dates and clocks are none."""
    return (
        cell
        for cell in dict.fromkeys(cells)
        if re.fullmatch(r"[-+]?\d*([.,]\d{3})*[.,]\d+(?![.,]).*", cell)
    )


def _parse(text: str, kinds: tuple[str, ...]) -> Unit:
    unit = sheet_unit(text)
    return unit if unit and unit.kind in kinds else parse_unit(text, *kinds)


def _read_cell(
    cell: str, mark: str | None, kinds: tuple[str, ...], unit: Unit | None, unit_text: str
) -> tuple[float, float, Unit | None, str]:
    """The value, its resolution, its unit, and that unit as the cell has it."""
    if cell.lower() in BLANKS:
        return np.nan, np.nan, None, ""
    if kinds == ("label",) and cell.lower() in ("on", "off", "true", "false", "yes", "no"):
        return float(cell.lower() in ("on", "true", "yes")), 0.0, None, ""
    if "time" in kinds:
        if (":" in cell or cell[-1] > "9") and (duration := read_duration(cell, unit_text)):
            return *duration, SECOND, ""
        if ":" in unit_text and re.fullmatch(CLOCK, unit_text) and cell[-1].isdigit():
            raise InputError(
                f"{quoted(cell)} is not written as {unit_text}", f"Write it like {EXAMPLES['time']}"
            )
    value, resolution, rest = parse_number(cell, mark)
    if kinds == ("label",):
        return in_label(value, rest, unit_text), resolution, None, ""
    if rest and not kinds:
        raise InputError(f"{quoted(cell)} is not a plain number", "Move any unit to the header")
    return value, resolution, _parse(rest, kinds) if rest else unit, rest
