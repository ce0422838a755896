"""`pea`: read the scans, and find their fields, Ma's parameters and the predicted life curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simbench.errors import InputError
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions, Texts, as_texts
from simbench.reading.pea_scan import read_scan
from simbench.reading.pea_training import MA_CURVE, TARGETS, P, read_training
from simbench.reading.sheet import source_name
from simbench.space_charge.field import Scan, accumulation_rate
from simbench.space_charge.network import METHODS, cross_validate
from simbench.space_charge.page import warnings_about
from simbench.space_charge.result import PeaResult
from simbench.store.folder import claim_if_given
from simbench.units import duration, micrometres, positive_option, signed_option

ScanSource: TypeAlias = str | Path | pd.DataFrame


def pea(
    scans: ScanSource | Sequence[ScanSource] | Mapping[str, ScanSource],
    *,
    voltage: Texts,
    permittivity: float,
    electrodes: Sequence[str] | None = None,
    window: Sequence[str] = ("400 s", "900 s"),
    training: ScanSource | None = None,
    curve: Sequence[float] | None = None,
    curve_thickness: str | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
) -> PeaResult:
    """The inner field of a scan, a list of them, or a dict by name. Keywords are `pea`'s flags."""
    if seed < 0:
        raise InputError("--seed must not be negative", "Use 0 or more")
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    options = TableOptions.of(None, {}, columns, units, (ignore, keep, skip), **saving)
    sources, folder = _named(scans), None if out is None else Path(out)
    read, logs = _scans(sources, as_texts(voltage), permittivity, options, electrodes)
    start, end = (signed_option(text, "window", "time") for text in window)
    for scan in read:
        if not scan.settled((start, end)).any():
            cause = f"has no scan between {duration(start)} and {duration(end)}"
            remedy = "Give the settled times with --window FROM TO"
            raise InputError(cause, remedy, source_name(sources[scan.name]))
    parameters = pd.DataFrame(
        {"scan": s.name, **s.parameters((start, end)), "Erm": s.rms / 1e6} for s in read
    )
    rates = {
        d: accumulation_rate(own.Ea.to_numpy(), own.Q.to_numpy())
        for d, own in parameters.groupby(parameters.d.round())
    }
    parameters.insert(6, "b", parameters.d.round().map(rates))
    rows = read_training(training, options)
    reference = _reference(
        rows, curve or (MA_CURVE if training is None else None), curve_thickness, bool(curve)
    )
    with claim_if_given(folder, "pea", [*sources.values(), training]) as output:
        predictions, scores = _predicted(parameters, rows, reference, seed)
        warnings = warnings_about(parameters, rows)
        result = PeaResult(
            read, (start, end), parameters, predictions, scores, warnings, logs, folder
        )
        if output:
            result._write(output)
    return result


def _named(scans: Any) -> dict[str, ScanSource]:
    if isinstance(scans, Mapping) and all(isinstance(each, ScanSource) for each in scans.values()):
        return {str(name): each for name, each in scans.items()}
    listed = [scans] if isinstance(scans, ScanSource | Mapping) else list(scans)
    named = {
        Path(each).stem if isinstance(each, str | Path) else f"scan {k}": each
        for k, each in enumerate(listed, 1)
    }
    if len(named) < len(listed):
        raise InputError("two scans have one file name, which names the specimen", "Rename one")
    return named


def _predicted(
    parameters: pd.DataFrame, rows: pd.DataFrame, reference: tuple[float, float], seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each method's life curve for each scan, and its errors on rows that were left out."""
    inputs, targets = rows[P].to_numpy(), rows[TARGETS].to_numpy()
    predictions = []
    for method, train in METHODS.items():
        alpha, beta = train(inputs, targets, seed)(parameters[P].to_numpy()).T
        found = {"scan": parameters.scan, "method": method, "alpha": alpha, "beta": beta}
        predictions.append(
            pd.DataFrame(found | {"n": beta * reference[0], "ln_C": alpha * reference[1]})
        )
    scores = pd.DataFrame(map(asdict, cross_validate(inputs, targets, seed)))
    return pd.concat(predictions).sort_index(kind="stable").reset_index(drop=True), scores


def _scans(
    sources: Mapping[str, ScanSource],
    voltages: Sequence[str],
    permittivity: float,
    options: TableOptions,
    electrodes: Sequence[str] | None,
) -> tuple[list[Scan], dict[str, ReadingLog]]:
    if not sources:
        raise InputError("there is no scan", "Give at least one")
    if len(voltages) not in (1, len(sources)):
        raise InputError(
            "each scan needs its applied voltage", "Give --voltage once, or once for each"
        )
    if not 1 <= permittivity <= 1e5:
        raise InputError("--permittivity is the relative one, at least 1", "Use 2.3 for XLPE")
    volts = [signed_option(text, "voltage", "voltage") for text in voltages]
    if not all(volts):
        raise InputError("--voltage must not be zero", "Give the applied voltage")
    ends = (
        [signed_option(text, "electrodes", "length") for text in electrodes] if electrodes else None
    )
    scans, logs = [], {}
    for k, (name, source) in enumerate(sources.items()):
        time, position, density, logs[name] = read_scan(source, options, ends)
        scans.append(Scan(name, time, position, density, volts[k % len(volts)], permittivity))
    return scans, logs


def _reference(
    rows: pd.DataFrame, curve: Sequence[float] | None, thickness: str | None, given: bool
) -> tuple[float, float]:
    """(n, ln C) of the curve that alpha and beta multiply."""
    if thickness and not given:
        raise InputError("--curve-thickness needs that thickness's curve", "Add --curve N C")
    if curve is None:
        return math.nan, math.nan
    if not (0 < curve[0] < 1000 and 0 < curve[1] < math.inf):
        raise InputError(
            "--curve needs n and C above zero", "Give them in s and kV/mm: 4.89 5.92e15"
        )
    if not thickness:
        return curve[0], math.log(curve[1])
    d, means = (
        positive_option(thickness, "curve_thickness", "length") * 1e6,
        rows.groupby("d")[TARGETS].mean(),
    )
    if not means.index[0] - 1e-6 <= d <= means.index[-1] + 1e-6:
        raise InputError(
            f"no training row is near {micrometres(d / 1e6)}", "Train on rows that include it"
        )
    alpha, beta = (np.interp(d, means.index, means[name]) for name in TARGETS)
    return curve[0] / beta, math.log(curve[1]) / alpha
