"""Dielectric spectra: a row for each frequency and temperature, or columns for each temperature."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Blank, Choice
from simbench.errors import quoted
from simbench.files import from_text
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.apply.table import DataTable
from simbench.reading.log import ReadingLog
from simbench.reading.notation.headers import Role, Vocabulary, plainly, settings_in
from simbench.reading.options import TableOptions, asking_all_at_once, guess
from simbench.reading.roles import ROLES as SPECIMEN_ROLES
from simbench.reading.roles import TEMPERATURE_ROLE
from simbench.reading.sheet import Sheet
from simbench.units import parse_quantity

MAX_ROWS = 100_000
SCATTER = 2.0  # K: readings this close, and farther from all others, are one temperature
PERMITTIVITY = r"(rel\w*\.? )?(ε|ϵ|e|eps|epsilon|k|κ|permittivity|dielectric constant) ?r? ?"
PRIME, TWO_PRIMES = r"['′’]", r"(['′’]{2}|[\"”])"
TANGENT = r"(tan|tg) ?\(?(δ|d|delta)\)?|d\.?f|dissipation factor|loss tangent"
ROLES = {
    "frequency": Role("frequency, freq, f, frequenz, 频率", ("frequency",), by_unit=True),
    TEMPERATURE: replace(TEMPERATURE_ROLE, by_unit=True),
    "tan_delta": Role("verlustfaktor, 介质损耗因数", pattern=rf"({TANGENT}) ?%?"),
    "imaginary": Role(
        "imaginary, imaginary part, imaginary permittivity, loss index",
        pattern=rf"{PERMITTIVITY}({TWO_PRIMES} ?r?|im(ag\w*)?|double prime|pp)",
    ),
    "real": Role(
        "real, real part, real permittivity",
        pattern=rf"{PERMITTIVITY}({PRIME} ?r?|re(al)?|prime|p)|(relative )?permittivity"
        r"|(ε|eps) ?r|dielectric constant",
    ),
    "conductivity": Role(
        "conductivity, dc conductivity, sigma, sigma0, sigma dc, σ, σ0, σ dc",
        ("conductivity",),
        r"dc|conductivity|sigma|σ",
        unless=r"ac|real|imag\w*",
    ),
    "material": Role(f"{SPECIMEN_ROLES['material'].names}, sample, specimen, group"),
}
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
    return asking_all_at_once(partial(_read, Sheet(source, MAX_ROWS)), options)


def _read(sheet: Sheet, options: TableOptions) -> Spectra:
    table = sheet.table(ROLES, options)
    by_temperature = _columns_by_temperature(table)
    table.require("frequency", "frequency (Hz)")
    table.refuse_rivals()
    frequency = table.column("frequency").values
    table.refuse(frequency <= 0, "frequency", "must be above zero")
    shared: dict[str, Any] = {"line": list(table.lines), "frequency": frequency}
    shared["material"] = [*map(from_text, table.texts("material"))] if "material" in table else ""
    shared[TEMPERATURE] = table.column(TEMPERATURE).values if TEMPERATURE in table else np.nan
    shared |= {k: _values(table, k, *table.places[k]) for k in MEASURED if k in table}
    parts = [
        shared
        | {TEMPERATURE: temperature}
        | {k: _values(table, k, *place) for k, place in columns.items()}
        for temperature, columns in by_temperature.items()
    ]
    rows = pd.concat(map(pd.DataFrame, parts or [shared]), ignore_index=True)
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
    table.close_log({role: options.units.get(role, u) for role, (_, u) in table.places.items()})
    for columns in by_temperature.values():
        table.log.columns |= {k: (table.name(k), role, u) for role, (k, u) in columns.items()}
    return Spectra(rows, table.log)


def _columns_by_temperature(table: DataTable) -> dict[float, dict[str, tuple[int, str]]]:
    """For each temperature in the headers, the column and unit of each role.

    Such a header is `tan δ 45 °C`, or the temperature alone under a title that names tan δ.
    """
    by_temperature: dict[float, dict[str, tuple[int, str]]] = {}
    titled = re.search(
        rf"(?<!\w)({TANGENT})( ?\((?P<unit>[^)]*)\)| ?(?P<sign>%))?", plainly(table.log.notes)
    )
    for k, header in enumerate(table.header):
        settings, rest = settings_in(header)
        if TEMPERATURE not in settings or table.explained.get(k) or not any(table.cells[k]):
            continue
        match = Vocabulary({role: ROLES[role] for role in MEASURED}, {}).match(rest or "?")
        if match:
            role, unit = match.role, match.unit_text
        elif titled and not rest:
            role, unit = "tan_delta", titled["unit"] or titled["sign"] or ""
        else:
            continue
        kelvin = parse_quantity(settings[TEMPERATURE].replace(",", "."), TEMPERATURE).value
        places = by_temperature.setdefault(kelvin, {})
        if role in places:
            cause = f"{quoted(header)} and {quoted(table.name(places[role][0]))} hold the same"
            raise table.error(None, cause, "Leave one out", guess({"ignore": [header]}))
        places[role] = k, unit
    taken = {k for columns in by_temperature.values() for k, _ in columns.values()}
    for role in [role for role, (k, _) in table.places.items() if k in taken]:
        table.drop(role)
    if by_temperature and TEMPERATURE in table:
        header = table.header_of(TEMPERATURE)
        cause = f"has temperatures both in its headers and under {quoted(header)}"
        raise table.error(None, cause, "Leave one out", guess({"ignore": [header]}))
    return by_temperature


def _values(table: DataTable, role: str, index: int, unit_text: str) -> Array:
    name, cells = table.name(index), table.cells[index]
    if role == "conductivity":
        values = table.numbers(index, unit_text, role).values
    else:
        in_per_cent = np.array([cell.endswith("%") for cell in cells])
        bare = [cell.removesuffix("%").strip() for cell in cells]
        if not unit_text and "%" in name:
            unit_text = "%"
        factor = _factor(table, role, name, unit_text)
        values = table.numbers(index, "", role, bare).values * np.where(in_per_cent, 1e-2, factor)
    if role == "imaginary" and (values < 0).any() and not (values > 0).any():
        table.log.assume(f"{quoted(name)} is below zero throughout, so its sign is turned.")
        return -values
    least = {"real": 1, "conductivity": 0}.get(role, -np.inf)
    if (values < least).any():
        row = int((values < least).argmax())
        remedy = "Give the relative permittivity, such as 2.3" if least else "Correct it"
        raise table.error(row, f"{quoted(name)} is {quoted(cells[row])}, below {least}", remedy)
    return values


def _factor(table: DataTable, role: str, name: str, unit_text: str) -> float:
    """What one unit of a ratio is worth, such as 0.01 for % or 0.0001 for ×10⁻⁴."""
    text = table.options.units.get(role, unit_text).lower().replace(" ", "").replace("−", "-")
    if power := re.fullmatch(r"[x×*]?(?:10\^?|1?e)\(?(-\d\d?)\)?", text.translate(RAISED)):
        return float(10.0 ** int(power[1]))
    if text not in FACTORS:
        cause = f"{quoted(name)} has no known unit"
        remedy = "Give its unit as 1 for a plain ratio, as %, or as a factor such as 1e-4"
        raise table.error(None, cause, remedy, guess({"units": {role: "1"}}))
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


def _refuse_repeats(table: DataTable, rows: pd.DataFrame) -> None:
    repeated = rows.duplicated(["material", TEMPERATURE, "frequency"])
    if not repeated.any():
        return
    row = list(table.lines).index(rows.line[repeated].iloc[0])
    cause = "this frequency was given before, at the same temperature"
    choices = [
        Choice("For materials", {"by": Blank("HEADER")}),
        Choice("For temperatures", {"columns": {TEMPERATURE: Blank("HEADER")}}),
    ]
    names = [table.name(k) for k in table.unused() if 1 < len(set(table.cells[k])) < len(table)]
    if names:
        choices.append(guess({"columns": {"material": names[0]}}))
    raise table.error(row, cause, "Name the column that tells the spectra apart", *choices)
