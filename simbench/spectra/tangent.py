"""tan δ of each row of a spectrum, and its values between them."""

import numpy as np
import pandas as pd

from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.log import ReadingLog, lines_text, reading_doubt
from simbench.reading.spectra import Spectra

EPSILON_0 = 8.8541878128e-12  # F/m
CURVE = ["material", TEMPERATURE]
POWER_FREQUENCY = 50.0
AGREEMENT = 0.05  # of a measured tan δ with that of the permittivity
MOST_FREQUENCIES = 5


def with_tangent(spectra: Spectra) -> pd.DataFrame:
    """tan δ = (σ / (ε0 ω) + K″) / K′, where it was not measured. Rows are in order."""
    rows, log = spectra.rows.copy(), spectra.log
    curves = rows.groupby(CURVE, dropna=False).conductivity
    rows["conductivity"] = rows.conductivity.fillna(curves.transform(_the_only_one))
    conduction = rows.conductivity / (EPSILON_0 * 2 * np.pi * rows.frequency)
    parts = [part for part in (conduction, rows.imaginary) if part.notna().any()]
    computed = sum(parts) / rows.real if parts else rows.real * np.nan
    _account_for(rows, conduction, computed, log)
    rows["tan_delta"] = rows.tan_delta.fillna(computed)
    rows["conduction"] = conduction / rows.real
    if (blank := rows.tan_delta.isna()).any():
        log.assume(f"A value is missing on {lines_text([*rows.line[blank]])}: no tan δ there.")
    if (low := rows.tan_delta <= 0).any():
        log.assume(f"tan δ is not above zero on {lines_text([*rows.line[low]])}: not drawn.")
    order = {name: k for k, name in enumerate(rows.material.unique())}
    rows = rows[~blank].assign(order=rows.material.map(order))
    return rows.sort_values(["order", TEMPERATURE, "frequency"]).drop(columns=["order", "line"])


def _the_only_one(values: pd.Series) -> float:
    return float(values.max()) if values.nunique() == 1 else np.nan


def _account_for(
    rows: pd.DataFrame, conduction: pd.Series, computed: pd.Series, log: ReadingLog
) -> None:
    if (differs := (computed / rows.tan_delta - 1).abs() > AGREEMENT).any():
        cause = (
            f"the sheet's tan δ, which is used, differs from that of its permittivity by over "
            f"{AGREEMENT:.0%} on {lines_text([*rows.line[differs]])}."
        )
        log.doubts.append(reading_doubt(cause, remedy="Check their units"))
    if not (rows.tan_delta.isna() & computed.notna()).any():
        return
    if conduction.isna().all():
        log.assume("No conductivity is given, so K″ is taken to include conduction.")
    elif rows.imaginary.isna().all():
        log.assume("No K″ is given, so this is the loss by conduction alone.")
    elif 0.5 < (conduction / rows.imaginary).max() < 1 + AGREEMENT:
        cause = "K″ seems to include conduction already, which is then counted twice."
        header = next(name for name, role, _ in log.columns.values() if role == "conductivity")
        log.doubts.append(reading_doubt(cause, others=(("If it does", (("ignore", header),)),)))
    else:
        log.assume("Conduction is added to K″, which is taken to be without it.")


def chosen_frequencies(rows: pd.DataFrame) -> Array:
    """A few to compare the curves at, with the power frequency if it is in range."""
    measured = np.unique(rows.frequency)
    low, high = measured[[0, -1]]
    decades = 10.0 ** np.arange(np.ceil(np.log10(low)), np.floor(np.log10(high)) + 1)
    chosen = measured if measured.size <= MOST_FREQUENCIES or decades.size < 2 else decades
    chosen = chosen[:: int(np.ceil(chosen.size / MOST_FREQUENCIES))]
    if measured.size > MOST_FREQUENCIES and low <= POWER_FREQUENCY <= high:
        return np.union1d(chosen, [POWER_FREQUENCY])
    return chosen


def at_frequencies(rows: pd.DataFrame, frequencies: Array) -> pd.DataFrame:
    """A row for each curve: straight between its points on log scales, and NaN beyond them."""
    found = {
        curve: np.exp(
            np.interp(
                np.log(frequencies), np.log(own.frequency), np.log(own.tan_delta), np.nan, np.nan
            )
        )
        for curve, own in rows[rows.tan_delta > 0].groupby(CURVE, dropna=False, sort=False)
    }
    index = pd.MultiIndex.from_tuples(found, names=CURVE)
    return pd.DataFrame(found.values(), index, frequencies)
