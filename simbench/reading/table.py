"""A table whose columns are found by their role, and whose errors name their line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.cells import NUMERIC, are_day_numbers, kind_of, read_duration
from simbench.reading.headers import (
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
from simbench.reading.log import ReadingLog, reading_doubt
from simbench.reading.numbers import BLANKS, could_be_grouped, evident_mark, parse_number
from simbench.reading.options import Flag, Question, TableOptions, flag_text, line_list, line_set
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


@dataclass(frozen=True)
class Column:
    """SI values, NaN where blank, and how finely each was written."""

    values: Array
    resolution: Array
    unit: Unit | None


@dataclass
class DataTable:
    file: object
    header_line: int
    header: list[str]
    cells: list[list[str]]  # column by column
    lines: list[int] | range
    roles: Mapping[str, Role]
    options: TableOptions
    delimiter: str
    log: ReadingLog
    found: dict[str, tuple[int, str]] = field(default_factory=dict)  # role: column, its unit's text
    signs: dict[str, Sign] = field(default_factory=dict)
    rivals: dict[str, list[tuple[int, str]]] = field(
        default_factory=dict
    )  # as sure as the one found
    explained: dict[int, str] = field(default_factory=dict)  # unused columns that raise no doubt
    bands: list[str] = field(default_factory=list)  # headings over the header, for each column

    def __contains__(self, role: str) -> bool:
        return role in self.found

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.roles, self.options.columns)

    def has(self, role: str) -> bool:
        """In simbench's own meaning: a named stress may be called `rate` too."""
        return role in self.found and self.roles[role].kinds != ("label",)

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, index: int) -> str:
        return self.header[index] or f"column {index + 1}"

    def header_of(self, role: str) -> str:
        return self.name(self.found[role][0])

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.cells]

    def doubt(
        self, cause: str, settles: Flag, *others: tuple[str, tuple[Flag, ...]], remedy: str = ""
    ) -> None:
        self.log.doubts.append(reading_doubt(cause, (settles,), others, remedy))

    def doubt_rows(
        self,
        cause: str,
        lines: list[int],
        other: tuple[str, str] = ("Without", "skip"),
        remedy: str = "",
    ) -> None:
        """Rows that `--keep` confirms as read. `other` names the other reading, and its flag."""
        if not set(lines) <= line_set(self.options.keep):
            listed = line_list(lines)
            self.doubt(cause, ("keep", listed), (other[0], ((other[1], listed),)), remedy=remedy)

    def texts(self, role: str) -> list[str]:
        return self.cells[self.found[role][0]]

    def give(self, role: str, index: int, unit_text: str = "", sign: Sign = Sign.word) -> None:
        self.found[role], self.signs[role] = (index, unit_text), sign

    def recast(self, role: str, other: str) -> None:
        self.give(other, *self.found.pop(role), self.signs[role])
        self.rivals[other] = self.rivals.pop(role, [])

    def drop(self, role: str, reason: str = "") -> None:
        """Take a role away. With a reason, its column raises no doubt."""
        for index, _ in [self.found.pop(role), *self.rivals.pop(role, [])]:
            self.explained |= {index: reason} if reason else {}

    def add_column(self, header: str, cells: list[str]) -> int:
        self.header.append(header)
        self.cells.append(cells)
        return len(self.header) - 1

    def keep_rows(self, rows: list[int]) -> None:
        self.cells = [[column[row] for row in rows] for column in self.cells]
        self.lines = [self.lines[row] for row in rows]

    def unused(self) -> list[int]:
        """Columns with no role, of which nothing else is known."""
        known = {index for index, _ in self.found.values()} | self.explained.keys()
        return [k for k, column in enumerate(self.cells) if k not in known and any(column)]

    def error(self, row: int | None, cause: str, remedy: str) -> InputError:
        line = self.header_line if row is None else self.lines[row]
        return InputError(cause, remedy, self.file, line)

    def question(self, row: int | None, cause: str, remedy: str, *likeliest: Flag) -> Question:
        return Question(self.error(row, cause, remedy), *likeliest)

    def refuse(
        self, bad: Array, role: str, cause: str, remedy: str = "Correct it", *likeliest: Flag
    ) -> None:
        """Stop at the first row where `bad` is true."""
        if bad.any():
            row = int(bad.argmax())
            cell, name = self.texts(role)[row], quoted(self.header_of(role))
            error = self.error(
                row, f"{name}{f' is {quoted(cell)}, which' * bool(cell)} {cause}", remedy
            )
            raise Question(error, *likeliest) if likeliest else error

    def require(self, role: str, example: str) -> None:
        if role in self:
            return
        cause = f"there is no {role} column"
        remedy = f"Head one like '{example}', or name it with --column {role}=HEADER"
        kinds = ("", *self.roles[role].kinds)
        numeric = [
            k
            for k in self.unused()
            if NUMERIC.match(next(filter(None, self.cells[k])))
            and kind_of(self.cells[k]) in kinds
            and kind_of_unit(name_and_unit(self.header[k])[1]) in kinds
        ]
        if not numeric or not self.roles[role].kinds:
            raise self.error(None, cause, remedy)

        def likelihood(k: int) -> tuple[bool, bool, int]:
            """Times are mostly all different, and settings are not."""
            distinct, words = len(set(self.cells[k][:1000])), re.split(r"[\W_]+", self.header[k])
            named = any(map(self.roles[role].is_called, words))
            return named, distinct > 2, distinct if role == "time" else -distinct

        best = self.name(max(numeric, key=likelihood))
        raise self.question(None, cause, remedy, ("column", f"{role}={best}"))

    def refuse_rivals(self) -> None:
        for role, others in self.rivals.items():
            if others and role in self:
                names = quoted(self.header_of(role)), quoted(self.name(others[0][0]))
                cause = f"{' and '.join(names)} both look like the {role}"
                flag = "column", f"{role}={self.header_of(role)}"
                raise self.question(None, cause, f"Choose one with --column {role}=HEADER", flag)

    def mark_for(self, cells: list[str]) -> str | None:
        """The decimal mark. Measurements prove it, and IDs do not. Where nothing does, a point is
        believed unless the file's separator or the column's own numbers leave room for doubt."""
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        mark = evident_mark(_plain(cells[:3000])) or evident_mark(_plain(self._measurements()))
        if mark or any("," in cell for cell in cells):
            return mark or evident_mark(cells)
        mixed = self.delimiter == ";" or not all("." in cell for cell in cells if cell)
        return None if self.delimiter != "," and mixed and could_be_grouped(cells) else "."

    def _measurements(self) -> Iterator[str]:
        measured = {index for role, (index, _) in self.found.items() if self.roles[role].kinds}
        measured |= {k for k, name in enumerate(self.header[:40]) if name_and_unit(name)[1]}
        return chain.from_iterable(self.cells[k][:1000] for k in measured)

    def column(self, role: str, blanks: bool = False) -> Column:
        column = self.numbers(*self.found[role], role)
        if not blanks:
            self.refuse(np.isnan(column.values), role, "has no value", "Fill it in")
        return column

    def numbers(
        self, index: int, unit_text: str, role: str, cells: list[str] | None = None
    ) -> Column:
        """Column `index`, or other `cells` under its header, as this role's kind of quantity."""
        cells, name = cells or self.cells[index], self.name(index)
        kinds = tuple(kind for kind in self.roles[role].kinds if kind != "stamp")
        mark, measured = self.mark_for(cells), kinds not in ((), ("label",))
        stated = self._stated_unit(role, name, unit_text, kinds) if measured else None
        unit_text = self.options.units.get(role, unit_text)
        position, distinct = numbered(zip(cells, map(type, cells), strict=True))
        found, unit, waveforms = [], stated, set()
        for k, key in enumerate(distinct):
            try:
                value, resolution, own, rest = _read_cell(key[0], mark, kinds, stated, unit_text)
            except InputError as error:
                placed = self.error(
                    int((position == k).argmax()), f"{quoted(name)}: {error.cause}", error.remedy
                )
                raise (
                    Question(placed, *error.likeliest) if isinstance(error, Question) else placed
                ) from None
            if own is None:
                if measured and value == value:
                    raise self._no_unit(role, name, kinds)
                found.append((value, resolution))
                continue
            unit = unit or own
            if rest:
                waveforms.add("".join(re.findall(WAVEFORM, rest)).lower())
            if own.kind != unit.kind or len(waveforms - {""}) > 1:
                mixed = (own.kind, unit.kind) if own.kind != unit.kind else sorted(waveforms - {""})
                cause = f"{quoted(name)} mixes {' with '.join(mixed)}"
                raise self.error(int((position == k).argmax()), cause, "Use one")
            found.append((value * own.factor + own.offset, resolution * own.factor))
        values, resolutions = np.array(found)[position].T
        return Column(values, resolutions, unit)

    def _no_unit(self, role: str, name: str, kinds: tuple[str, ...]) -> Question:
        flag = "unit", f"{role}={USUAL_UNITS[kinds[0]]}"
        if role == "time" and role in self and are_day_numbers(self.texts(role)):
            flag = "unit", "time=d"
        remedy = f"Put it in the header, or give it with a flag such as {flag_text(flag)}"
        return self.question(None, f"{quoted(name)} has no unit", remedy, flag)

    def _stated_unit(self, role: str, name: str, text: str, kinds: tuple[str, ...]) -> Unit | None:
        given, own = self.options.units.get(role), sheet_unit(text)
        if not given and not own and kind_of(self.texts(role) if role in self else ()) in kinds:
            return None  # the brackets hold a remark, and the cells their units
        try:
            unit = _parse(given or text, kinds) if given or text else None
        except InputError as error:
            remedy = f"{error.remedy}, in the header or with --unit {role}=UNIT"
            placed = self.error(None, f"{quoted(name)}: {error.cause}", remedy)
            raise (
                placed if given else Question(placed, *self._no_unit(role, name, kinds).likeliest)
            ) from None
        if given and own and own.kind in kinds and own != unit:
            cause = f"{quoted(name)} is in {own.symbol}, but --unit says {given}"
            raise self.error(None, cause, "Correct one of them")
        return unit

    def close_log(self, units: Mapping[str, str]) -> None:
        """Record each column's role, with the unit that it was read in."""
        roles = {index: role for role, (index, _) in self.found.items()}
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
    """Each key's place among the distinct ones, and those. Only they are kept in memory."""
    places: dict[Key, int] = {}
    index = np.fromiter((places.setdefault(key, len(places)) for key in keys), np.intp)
    return index, list(places)


def _plain(cells: Iterator[str] | list[str]) -> Iterator[str]:
    """Not dates or clocks, whose points are no decimal marks."""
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
