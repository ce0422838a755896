"""A column of cells as values in SI units."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from simbench.errors import InputError, quoted
from simbench.model.arrays import Array
from simbench.reading.notation.cells import kind_of, read_duration
from simbench.reading.notation.headers import CLOCK, SECOND, WAVEFORM, sheet_unit
from simbench.reading.notation.numbers import BLANKS, parse_number
from simbench.reading.vocabulary import LABEL
from simbench.units import EXAMPLES, Unit, in_label, parse_unit, split_quantity

PLAIN = re.compile(r"[0-9]{1,15}(\.[0-9]{0,20})?")  # `12.5`
Key = TypeVar("Key")


@dataclass(frozen=True)
class Numbers:
    """SI values, NaN where blank, and how finely each was written."""

    values: Array
    resolution: Array
    unit: Unit | None


class UnknownUnit(InputError):
    """Neither a column nor its cells have a unit that suits its role."""


def numbered(keys: Iterable[Key]) -> tuple[Array, list[Key]]:
    """Each key's index among the distinct keys, and those keys. Only they are kept in memory."""
    places: dict[Key, int] = {}
    index = np.fromiter((places.setdefault(key, len(places)) for key in keys), np.intp)
    return index, list(places)


def column_unit(text: str, kinds: tuple[str, ...]) -> tuple[Unit, float]:
    """A unit, and how many of it a cell counts: `12 kV` is that of multiples of 12 kV."""
    multiple, rest = split_quantity(text) or (0, "")
    if multiple > 0 and rest:
        return _parse(rest, kinds), multiple
    return _parse(text, kinds), 1.0


def read_numbers(
    cells: Sequence[str],
    unit_text: str,
    kinds: tuple[str, ...],
    mark: str | None,
    at_row: Callable[[int, InputError], InputError],
) -> Numbers:
    """Read cells whose unit is of one of these kinds. `at_row` gives an error its place."""
    needs_unit = kinds not in ((), LABEL)
    usual, multiple = _header_unit(cells, unit_text, kinds) if needs_unit else (None, 1.0)
    is_unit_settled = ":" not in unit_text and (usual or not needs_unit)
    if mark == "." and is_unit_settled and all(map(PLAIN.fullmatch, cells)):
        return _read_plain(cells, usual, multiple)
    # Each distinct cell is read once. Its type tells a workbook's number from the same text.
    position, distinct = numbered(zip(cells, map(type, cells), strict=True))
    parsed, unit, waveforms = [], usual, set()
    for k, (cell, _) in enumerate(distinct):
        try:
            value, resolution, written, suffix = _read_cell(cell, mark, kinds, unit_text)
            if suffix:
                waveforms |= {"".join(re.findall(WAVEFORM, suffix)).lower()} - {""}
            if written and unit:
                _refuse_mixture(written, unit, waveforms)
        except InputError as error:
            raise at_row(int((position == k).argmax()), error) from None
        if cell_unit := written or usual:
            unit = unit or cell_unit
            size = cell_unit.factor if written else cell_unit.factor * multiple
            value, resolution = value * size + cell_unit.offset, resolution * size
        elif needs_unit and not math.isnan(value):
            raise UnknownUnit("has no unit")
        parsed.append((value, resolution))
    values, resolutions = np.array(parsed).reshape(-1, 2)[position].T
    return Numbers(values, resolutions, unit)


def _header_unit(
    cells: Sequence[str], unit_text: str, kinds: tuple[str, ...]
) -> tuple[Unit | None, float]:
    """Where the cells have their own units, the header's brackets may hold only a remark."""
    if not unit_text or (not sheet_unit(unit_text) and kind_of(cells) in kinds):
        return None, 1.0
    try:
        return column_unit(unit_text, kinds)
    except InputError as error:
        raise UnknownUnit(f"has no known unit: {error.cause}") from None


def _read_plain(cells: Sequence[str], unit: Unit | None, multiple: float) -> Numbers:
    """Read digits with at most a decimal point, which NumPy does much faster."""
    size, offset = (unit.factor * multiple, unit.offset) if unit else (1.0, 0.0)
    decimals = np.fromiter((len(cell.partition(".")[2]) for cell in cells), np.int8)
    return Numbers(np.array(cells, float) * size + offset, 10.0**-decimals * size, unit)


def _refuse_mixture(unit: Unit, first_unit: Unit, waveforms: set[str]) -> None:
    """Refuse a column with both kV rms and kV peak, or with both voltages and fields."""
    if len(waveforms) > 1:
        raise InputError(f"mixes {' with '.join(sorted(waveforms))}", "Use one")
    if unit.kind != first_unit.kind:
        raise InputError(f"mixes {unit.kind} with {first_unit.kind}", "Use one")


def _parse(text: str, kinds: tuple[str, ...]) -> Unit:
    unit = sheet_unit(text)
    return unit if unit and unit.kind in kinds else parse_unit(text, *kinds)


def _read_cell(
    cell: str, mark: str | None, kinds: tuple[str, ...], unit_text: str
) -> tuple[float, float, Unit | None, str]:
    """The value, its resolution, any unit of its own, and that unit as the cell has it."""
    if cell.lower() in BLANKS:
        return np.nan, np.nan, None, ""
    if kinds == LABEL and cell.lower() in ("on", "off", "true", "false", "yes", "no"):
        return float(cell.lower() in ("on", "true", "yes")), 0.0, None, ""
    if "time" in kinds:
        may_be_a_duration = ":" in cell or not cell[-1].isdigit()
        duration = read_duration(cell, unit_text) if may_be_a_duration else None
        if duration:
            return *duration, SECOND, ""
        if ":" in unit_text and re.fullmatch(CLOCK, unit_text) and cell[-1].isdigit():
            cause = f"{quoted(cell)} is not written as {unit_text}"
            raise InputError(cause, f"Write it like {EXAMPLES['time']}")
    value, resolution, rest = parse_number(cell, mark)
    if kinds == LABEL:
        return in_label(value, rest, unit_text), resolution, None, ""
    if rest and not kinds:
        raise InputError(f"{quoted(cell)} is not a plain number", "Move any unit to the header")
    return value, resolution, _parse(rest, kinds) if rest else None, rest
