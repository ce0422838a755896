"""A table whose columns are found by their role, and whose errors name their row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simbench.errors import InputError, note, shown, suggest
from simbench.model.arrays import Array
from simbench.reading.grid import ExactNumber, Grid, Rows, read_grids
from simbench.reading.headers import Role, identify, key_of, readings_of, unit_text_of
from simbench.reading.numbers import BLANKS, could_be_grouped, evident_mark, parse_number
from simbench.units import EXAMPLES, Unit, find_unit, parse_unit

HEADER_WITHIN = 60  # rows
SUMMARY_WORDS = re.compile(r"(grand ?)?(totals?|sum|mean|average|avg|median|std|stdev|sd)\W*")


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    units: Mapping[str, str] = field(default_factory=dict)  # role: unit
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Column:
    """SI values, NaN where blank, and how finely each was written."""

    values: Array
    resolution: Array
    unit: Unit | None


@dataclass(frozen=True)
class DataTable:
    file: object
    header_line: int
    header: list[str]
    rows: Rows
    roles: Mapping[str, Role]
    found: dict[str, tuple[int, str]]  # role: its column and the text of its unit
    options: TableOptions
    delimiter: str

    def __contains__(self, role: str) -> bool:
        return role in self.found

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int | None, cause: str, remedy: str) -> InputError:
        line = self.header_line if row is None else self.rows[row][0]
        return InputError(cause, remedy, self.file, line)

    def refuse(self, bad: Array, role: str, cause: str, remedy: str = "Correct it") -> None:
        """Stop at the first row where `bad` is true."""
        if bad.any():
            row = int(bad.argmax())
            cell, name = self.texts(role)[row], self.header[self.found[role][0]]
            raise self.error(
                row, f"{shown(name)}{f' is {shown(cell)}, which' * bool(cell)} {cause}", remedy
            )

    def require(self, role: str, example: str) -> None:
        if role not in self:
            remedy = f"Head one like '{example}', or name it with --column {role}=HEADER"
            raise self.error(None, f"there is no {role} column", remedy)

    def texts(self, role: str) -> list[str]:
        return self.cells(self.found[role][0])

    def cells(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def note_unused(self) -> None:
        used = {index for index, _ in self.found.values()}
        if unused := [k for k in range(len(self.header)) if k not in used and any(self.cells(k))]:
            names = ", ".join(shown(self.header[k] or f"column {k + 1}") for k in unused[:10])
            note(f"{self.file}: not used: {names}. Give a column a role with --column ROLE=HEADER")

    @cached_property
    def _mark(self) -> str | None:
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        cells = (cell for _, row in self.rows[:3000] for cell in row[:40])
        return evident_mark(cell for cell in cells if cell[-1:].isdigit() and len(cell) < 30)

    def mark_for(self, cells: list[str]) -> str | None:
        """The file's decimal mark. Where nothing proves one, a point is believed unless the
        file's separator or the column's own numbers leave room for doubt."""
        if self._mark or any("," in cell for cell in cells):
            return self._mark or evident_mark(cells)
        mixed = self.delimiter == ";" or not all("." in cell for cell in cells if cell)
        return None if self.delimiter != "," and mixed and could_be_grouped(cells) else "."

    def column(self, role: str, blanks: bool = False) -> Column:
        index, unit_text = self.found[role]
        column = self.numbers(index, self.roles[role].kinds, unit_text, role)
        if not blanks:
            self.refuse(
                np.isnan(column.values), role, "has no value", "Fill it in, or remove the row"
            )
        return column

    def numbers(self, index: int, kinds: tuple[str, ...], unit_text: str, role: str) -> Column:
        cells, name = self.cells(index), self.header[index]
        mark, measured = self.mark_for(cells), kinds not in ((), ("label",))
        stated = self._stated_unit(role, name, unit_text, kinds) if measured else None
        known: dict[tuple[str, bool], tuple[float, float]] = {}
        found, unit = np.empty((len(cells), 2)), stated
        for row, cell in enumerate(cells):
            key = cell, isinstance(cell, ExactNumber)
            if key not in known:
                try:
                    value, resolution, own = _read_cell(cell, mark, kinds, stated, unit_text)
                except InputError as error:
                    raise self.error(row, f"{shown(name)}: {error.cause}", error.remedy) from None
                if measured and not own and value == value:
                    example = EXAMPLES[kinds[0]].replace(",", "").split()[1]
                    remedy = f"Head it like '{name} ({example})', or add --unit {role}={example}"
                    raise self.error(None, f"{shown(name)} has no unit", remedy)
                unit = unit or own
                if own and unit and own.kind != unit.kind:
                    raise self.error(
                        row, f"{shown(name)} mixes {own.kind} with {unit.kind}", "Use one"
                    )
                factor, offset = (own.factor, own.offset) if own else (1, 0)
                known[key] = value * factor + offset, resolution * factor
            found[row] = known[key]
        return Column(found[:, 0], found[:, 1], unit)

    def _stated_unit(self, role: str, name: str, text: str, kinds: tuple[str, ...]) -> Unit | None:
        given = self.options.units.get(role)
        try:
            unit = parse_unit(given or text, *kinds) if given or text else None
        except InputError as error:
            remedy = f"{error.remedy}, in the header or with --unit {role}=UNIT"
            raise self.error(None, f"{shown(name)}: {error.cause}", remedy) from None
        if given and (own := find_unit(text)) and own.kind in kinds and own != unit:
            cause = f"{shown(name)} is in {own.symbol}, but --unit says {given}"
            raise self.error(None, cause, "Correct one of them")
        return unit


def _read_cell(
    cell: str, mark: str | None, kinds: tuple[str, ...], unit: Unit | None, label: str
) -> tuple[float, float, Unit | None]:
    if cell.lower() in BLANKS:
        return np.nan, np.nan, unit
    if kinds == ("label",) and cell.lower() in ("on", "off", "true", "false", "yes", "no"):
        return float(cell.lower() in ("on", "true", "yes")), 0.0, None
    if "time" in kinds and ":" in cell:
        clock = re.fullmatch(r"(\d+):(\d\d):(\d{2,}(?:[.,]\d+)?)", cell)
        if not clock:
            raise InputError(f"{shown(cell)} is not a duration", "Write h:mm:ss, or a number")
        seconds, resolution, _ = parse_number(clock[3].replace(",", "."), ".")
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + seconds, resolution, find_unit("s")
    value, resolution, rest = parse_number(cell, mark)
    if rest and kinds in ((), ("label",)) and not (kinds and rest == label):
        raise InputError(f"{shown(cell)} is not a plain number", "Move any unit to the header")
    return value, resolution, parse_unit(rest, *kinds) if rest and kinds != ("label",) else unit


def read_table(
    source: Any, roles: Mapping[str, Role], options: TableOptions, most_rows: int
) -> DataTable:
    """`source` is a path, or a DataFrame or dict of columns."""
    if options.decimal not in (None, "point", "comma"):
        raise InputError(f"decimal cannot be {shown(options.decimal)}", "Use point or comma")
    for role in {*options.columns, *options.units} - roles.keys():
        raise InputError(f"there is no column role {shown(role)}", suggest(role, roles))
    if isinstance(source, str | Path):
        file: object = Path(source)
        grids = read_grids(Path(source), options.sheet, options.encoding, most_rows)
    else:
        file, grids = "the data", [_from_frame(source, most_rows)]
    headed = [(grid, at) for grid in grids if (at := _header_row(grid, roles, options)) is not None]
    if len(headed) > 1:
        names = ", ".join(str(grid.sheet) for grid, _ in headed)
        raise InputError(f"has data on several sheets: {names}", "Choose one with --sheet", file)
    if not headed:
        if not any(grid.rows for grid in grids):
            raise InputError("is empty", "Save the data into it", file)
        remedy = (
            f"Head the columns with names such as {', '.join(list(roles)[:5])}, or use --column"
        )
        raise InputError("has no header that simbench knows", remedy, file, 1)
    return _table(file, *headed[0], roles, options)


def _from_frame(source: Any, most_rows: int) -> Grid:
    import pandas as pd

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        exact = isinstance(value, int | float) and not isinstance(value, bool)
        return ExactNumber(value) if exact else str(value).strip()

    frame = pd.DataFrame(source)
    if len(frame) > most_rows:
        raise InputError(f"the data have more rows than the limit of {most_rows:,}", "Use fewer")
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    texts = ((line, [text(value) for value in row]) for line, row in enumerate(rows, start=1))
    return Grid([(line, cells) for line, cells in texts if any(cells)])


def _role_of(
    header: str, roles: Mapping[str, Role], options: TableOptions
) -> tuple[str, str] | None:
    for role, name in options.columns.items():
        if name.strip().casefold() == header.casefold():
            return role, unit_text_of(header, roles[role])
    if len(header) > 80 or header[:1].isdigit():
        return None
    return identify(header, {k: role for k, role in roles.items() if k not in options.columns})


def _header_row(grid: Grid, roles: Mapping[str, Role], options: TableOptions) -> int | None:
    """The first row that names the most roles."""
    scores = [
        len({found[0] for cell in cells[:60] if (found := _role_of(cell, roles, options))})
        for _, cells in grid.rows[:HEADER_WITHIN]
    ]
    return scores.index(max(scores)) if any(scores) else None


def _with_unit(name: str, cell: str) -> str:
    unit = find_unit(cell.strip("()[]"))
    if unit is None or any(find_unit(text) == unit for _, text in readings_of(name)):
        return name
    return f"{name} ({cell.strip('()[]')})"


def _table(
    file: object, grid: Grid, at: int, roles: Mapping[str, Role], options: TableOptions
) -> DataTable:
    (line, header), rows = grid.rows[at], grid.rows[at + 1 :]
    for number, cells in grid.rows[:at]:
        if sum(bool(re.fullmatch(r"[-+\d.,]+", cell)) for cell in cells) >= max(2, len(header) - 1):
            raise InputError("has numbers above its header", "Move the header up", file, number)
    if rows and all(
        not cell or find_unit(cell.strip("()[]")) or cell in "-#" for cell in rows[0][1]
    ):
        units = [*rows.pop(0)[1], *[""] * len(header)]  # a row of units under the names
        header = [_with_unit(name, unit) for name, unit in zip(header, units, strict=False)]
    found: dict[str, tuple[int, str]] = {}
    for index, name in enumerate(header):
        if role := _role_of(name, roles, options):
            if role[0] in found and role[0] != "specimen":
                cause = (
                    f"{shown(header[found[role[0]][0]])} and {shown(name)} both look like "
                    f"the {role[0]}"
                )
                raise InputError(cause, f"Choose one with --column {role[0]}=HEADER", file, line)
            found[role[0]] = index, role[1]
    for role_name in options.columns.keys() - found.keys():
        name = options.columns[role_name]
        raise InputError(f"has no column {shown(name)}", suggest(name, header), file, line)
    kept, repeated = [], [key_of(cell) for cell in grid.rows[at][1] if cell]
    for number, cells in rows:
        first = next(filter(None, cells))
        if not first[0].isdigit():
            if [key_of(cell) for cell in cells if cell] == repeated:
                continue
            if first.startswith("#") and not any(cell[:1].isdigit() for cell in cells[1:]):
                continue
            if SUMMARY_WORDS.fullmatch(first.lower()):
                raise InputError(
                    f"{shown(first)} looks like a summary row", "Remove it", file, number
                )
        if len(cells) > len(header) and any(cells[len(header) :]):
            remedy = "Head every column; with decimal commas, separate the cells by semicolons"
            raise InputError("has more cells than the header", remedy, file, number)
        kept.append((number, cells))
    if not kept:
        raise InputError("has a header but no rows", "Add the data below it", file, line)
    return DataTable(file, line, header, kept, roles, found, options, grid.delimiter)
