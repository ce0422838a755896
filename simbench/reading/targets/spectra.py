"""Dielectric spectra: a row for each frequency and temperature, or columns for each temperature."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Blank, Choice, to_fill_in
from simbench.errors import quoted
from simbench.files import from_text
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.notes import doubt_exceptions
from simbench.reading.leftovers.unknown_columns import doubt_unknown_columns
from simbench.reading.log import ReadingLog, names_text
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet

MAX_ROWS = 100_000
SCATTER = 2.0  # K: readings this close, and farther from all others, are one temperature
MEASURED = ["tan_delta", "real", "imaginary", "conductivity"]
PLAIN = ("", "-", "–", "1", "ω", "w", "f", "pu", "p.u.", "rel", "abs", "δ", "d", "delta")
FACTORS = dict.fromkeys(PLAIN, 1.0) | {"%": 1e-2, "‰": 1e-3}
RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


@dataclass(frozen=True)
class Spectra:
    """`rows` has material, temperature, frequency and `MEASURED`, in SI units; NaN if not given."""

    rows: pd.DataFrame
    log: ReadingLog


def read_spectra(source: Any, options: TableOptions) -> Spectra:
    sheet = Sheet.of(source, MAX_ROWS)
    return sheet.read(partial(_read, sheet), options)


def _read(sheet: Sheet, options: TableOptions) -> Spectra:
    table = sheet.table("spectra", options)
    table.require("frequency", "frequency (Hz)")
    table.refuse_rivals()
    frequency = table.numbers("frequency").values
    table.refuse(frequency <= 0, "frequency", "must be above zero")
    shared: dict[str, Any] = {"line": table.lines, "frequency": frequency}
    shared["material"] = [*map(from_text, table["material"].cells)] if "material" in table else ""
    shared[TEMPERATURE] = table.numbers(TEMPERATURE).values if TEMPERATURE in table else np.nan
    rows = pd.DataFrame(shared | {k: _values(table, table[k]) for k in MEASURED if k in table})
    rows = rows.reindex(columns=["line", "material", TEMPERATURE, "frequency", *MEASURED])
    if (
        rows.tan_delta.isna().all()
        and (rows.real.isna() | rows[MEASURED[2:]].isna().all(axis=1)).all()
    ):
        remedy = (
            "Head a column 'tan delta'; or give K' with K'' or 'conductivity (S/m)'. For columns "
            "side by side, write 'tan delta 45 degC'"
        )
        cause = "has no tan δ, nor the permittivity to work it out from"
        name_it = Choice("Or name its column", {"columns": {"tan_delta": Blank("HEADER")}})
        raise table.error(None, cause, remedy, name_it)
    if (rows[TEMPERATURE] <= 0).any():
        raise table.error(None, "has a temperature below absolute zero", "Check its unit")
    rows[TEMPERATURE] = _nominal(rows, table.log)
    _refuse_repeats(table, rows)
    doubt_unknown_columns(table)
    doubt_exceptions(table)
    table.close_log({})
    return Spectra(rows, table.log)


def _values(table: Table, column: Column) -> Array:
    name, role, cells = column.name, column.role, column.cells
    if role == "conductivity":
        values = table.numbers_in(column).values
    else:
        in_per_cent = np.array([cell.endswith("%") for cell in cells])
        bare = column.with_cells(c.removesuffix("%").strip() if c[-1:] == "%" else c for c in cells)
        factor = _factor(table, role, name, column.meaning.unit or ("%" if "%" in name else ""))
        values = table.numbers_in(bare).values * np.where(in_per_cent, 1e-2, factor)
    if role == "imaginary" and (values < 0).any() and not (values > 0).any():
        table.log.assume(f"{quoted(name)} is below zero throughout, so its sign is turned.")
        return -values
    least = {"real": 1, "conductivity": 0}.get(role, -np.inf)
    remedy = "Give the relative permittivity, such as 2.3" if least else "Correct it"
    table.refuse(values < least, role, f"is below {least}", remedy)
    return values


def _factor(table: Table, role: str, name: str, unit_text: str) -> float:
    """What one unit of a ratio is worth, such as 0.01 for % or 0.0001 for ×10⁻⁴."""
    text = unit_text.lower().replace(" ", "").replace("−", "-")
    if power := re.fullmatch(r"[x×*]?(?:10\^?|1?e)\(?(-\d\d?)\)?", text.translate(RAISED)):
        return float(10.0 ** int(power[1]))
    if text not in FACTORS:
        cause = f"{quoted(name)} has no known unit"
        remedy = "Give its unit as 1 for a plain ratio, as %, or as a factor such as 1e-4"
        give = to_fill_in({"units": {role: Blank("UNIT")}})
        raise table.error(None, cause, remedy, give, trial={"units": {role: "1"}})
    if role == "tan_delta" and not text:
        per_cent = Choice("For per cent", {"units": {role: "%"}})
        table.log.assume(f"tan δ is read as a plain ratio. {per_cent}")
    return FACTORS[text]


def _nominal(rows: pd.DataFrame, log: ReadingLog) -> pd.Series:
    """The rows' temperatures, with an oven's scatter about each setting replaced by its median."""
    temperature = rows[TEMPERATURE]
    distinct = np.unique(temperature.dropna())
    setting = np.searchsorted(distinct[1:][np.diff(distinct) > SCATTER], temperature, side="right")
    groups = temperature.groupby(setting)
    nominal = groups.transform("median").round(2)
    is_sweep = rows.assign(setting=setting).duplicated(["material", "setting", "frequency"]).any()
    if is_sweep or groups.ngroups >= distinct.size or (groups.max() - groups.min()).max() > SCATTER:
        return temperature
    log.assume(f"Temperatures within {SCATTER:g} K of each other are taken as their median.")
    return nominal


def _refuse_repeats(table: Table, rows: pd.DataFrame) -> None:
    repeated = rows.duplicated(["material", TEMPERATURE, "frequency"])
    if not repeated.any():
        return
    row = int(repeated.argmax())
    cause = "this frequency was given before, at the same temperature"
    choices = [
        Choice("For materials", {"by": Blank("HEADER")}),
        Choice("For temperatures", {"columns": {TEMPERATURE: Blank("HEADER")}}),
    ]
    remedy = "Name the column that tells the spectra apart"
    if names := [each.key for each in table.unused if 1 < len(each.cells.distinct) < len(table)]:
        remedy += f", such as {names_text(names)}"
    raise table.error(row, cause, remedy, *choices)
