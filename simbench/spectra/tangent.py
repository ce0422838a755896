"""tan δ of each row of a spectrum, and its values between them."""

import numpy as np
import pandas as pd

from simbench.choices import Choice, Doubt
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.lines import lines_text
from simbench.reading.log import ReadingLog
from simbench.reading.targets.spectra import Spectra
from simbench.units import VACUUM_PERMITTIVITY

CURVE = ["material", TEMPERATURE]  # the columns that tell one spectrum from another
POWER_FREQUENCY = 50.0
AGREEMENT = 0.05  # how far a measured tan δ may be from the one that the permittivity gives
MOST_FREQUENCIES = 5


def with_tangent(spectra: Spectra, file: object) -> pd.DataFrame:
    """The rows, sorted, with tan δ = (σ / (ε0 ω) + K″) / K′ wherever it was not measured."""
    rows = spectra.rows.copy()
    log = spectra.log
    conductivities = rows.groupby(CURVE, dropna=False).conductivity
    rows["conductivity"] = rows.conductivity.fillna(conductivities.transform(_single_value))
    conduction = rows.conductivity / (VACUUM_PERMITTIVITY * 2 * np.pi * rows.frequency)
    losses = [loss for loss in (conduction, rows.imaginary) if loss.notna().any()]
    computed = sum(losses) / rows.real if losses else rows.real * np.nan
    _doubt_disagreement(rows, computed, log, file)
    if (rows.tan_delta.isna() & computed.notna()).any():
        _log_conduction(rows, conduction, log, file)
    rows["is_computed"] = rows.tan_delta.isna()
    rows["tan_delta"] = rows.tan_delta.fillna(computed)
    rows["conduction"] = conduction / rows.real
    if (blank := rows.tan_delta.isna()).any():
        log.assume(f"A value is missing on {lines_text([*rows.line[blank]])}: no tan δ there.")
    if (low := rows.tan_delta <= 0).any():
        log.assume(f"tan δ is not above zero on {lines_text([*rows.line[low]])}: not drawn.")
    order = {name: k for k, name in enumerate(rows.material.unique())}
    rows = rows[~blank].assign(order=rows.material.map(order))
    return rows.sort_values(["order", TEMPERATURE, "frequency"]).drop(columns=["order", "line"])


def _single_value(values: pd.Series) -> float:
    """The one value that is given, or NaN if there are none or several."""
    return float(values.max()) if values.nunique() == 1 else np.nan


def _doubt_disagreement(
    rows: pd.DataFrame, computed: pd.Series, log: ReadingLog, file: object
) -> None:
    differs = (computed / rows.tan_delta - 1).abs() > AGREEMENT
    if lines := sorted(set(rows.line[differs])):
        cause = (
            "the sheet's tan δ, which is used, differs from that of its permittivity by over "
            f"{AGREEMENT:.0%} on {lines_text(lines)}."
        )
        log.doubts.append(Doubt(cause, remedy="Check their units", file=file, lines=lines))


def _log_conduction(
    rows: pd.DataFrame, conduction: pd.Series, log: ReadingLog, file: object
) -> None:
    """Say how conduction enters a computed tan δ, and doubt it if it may count twice."""
    if conduction.isna().all():
        log.assume("No conductivity is given, so K″ is taken to include conduction.")
    elif rows.imaginary.isna().all():
        log.assume("No K″ is given, so this is the loss by conduction alone.")
    elif 0.5 < (conduction / rows.imaginary).max() < 1 + AGREEMENT:
        cause = "K″ seems to include conduction already, which is then counted twice."
        header = next(name for name, role, _ in log.columns.values() if role == "conductivity")
        choice = Choice("If it does", {"ignore": [header]})
        log.doubts.append(Doubt(cause, [choice], file=file, column=header))
    else:
        log.assume("Conduction is added to K″, which is taken to be without it.")


def chosen_frequencies(rows: pd.DataFrame) -> Array:
    """A few frequencies at which to compare the curves, with 50 Hz if that is in range."""
    measured = np.unique(rows.frequency)
    low, high = measured[[0, -1]]
    decades = 10.0 ** np.arange(np.ceil(np.log10(low)), np.floor(np.log10(high)) + 1)
    chosen = measured if measured.size <= MOST_FREQUENCIES or decades.size < 2 else decades
    chosen = chosen[:: int(np.ceil(chosen.size / MOST_FREQUENCIES))]
    if measured.size > MOST_FREQUENCIES and low <= POWER_FREQUENCY <= high:
        return np.union1d(chosen, [POWER_FREQUENCY])
    return chosen


def at_frequencies(rows: pd.DataFrame, frequencies: Array) -> pd.DataFrame:
    """tan δ, with a row for each curve. It is interpolated on log scales, and NaN out of range."""
    positive = rows[rows.tan_delta > 0]
    values = {}
    for curve, points in positive.groupby(CURVE, dropna=False, sort=False):
        x, y = np.log(points.frequency), np.log(points.tan_delta)
        values[curve] = np.exp(np.interp(np.log(frequencies), x, y, left=np.nan, right=np.nan))
    index = pd.MultiIndex.from_tuples(values, names=CURVE)
    return pd.DataFrame(values.values(), index, frequencies)
