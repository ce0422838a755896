"""The `pea` command."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.errors import InputError
from simbench.pea.field import Scan, accumulation_rate
from simbench.pea.network import METHODS, cross_validate
from simbench.pea.page import pea_page
from simbench.pea.scan_file import read_scan
from simbench.pea.training import MA_CURVE, TARGETS, P, read_training
from simbench.report.page import Page, Reported, json_ready
from simbench.store.csv_files import write_csv
from simbench.store.folder import claim, digest
from simbench.tables.table import TableOptions
from simbench.units import duration, micrometres, plain, positive_option, signed_option

HEADERS = {"d": "d (um)", "Ea": "Ea (kV/mm)", "Q": "Q (C/m3)", "Erm": "Erm (kV/mm)"}


@dataclass(frozen=True, repr=False)
class PeaResult(Reported):
    scans: list[Scan]
    window: tuple[float, float]
    parameters: pd.DataFrame
    predictions: pd.DataFrame
    scores: pd.DataFrame
    warnings: list[str]
    folder: Path | None

    def to_dict(self) -> dict[str, Any]:
        names = ("window", "parameters", "predictions", "scores", "warnings", "answer")
        return {name: json_ready(getattr(self, name)) for name in names}

    def _page(self) -> Page:
        return pea_page(
            self.scans, self.window, self.parameters, self.predictions, self.scores, self.warnings
        )


def analyse(
    files: Sequence[Path],
    voltages: Sequence[str],
    permittivity: float,
    table: dict[str, Any],
    electrodes: Sequence[str] | None = None,
    window: Sequence[str] = ("400 s", "900 s"),
    training: Path | None = None,
    curve: Sequence[float] | None = None,
    curve_thickness: str | None = None,
    seed: int = 1,
    out: Path | None = None,
) -> PeaResult:
    if seed < 0:
        raise InputError("--seed must not be negative", "Use 0 or more")
    options = TableOptions(**table)
    scans = _scans(files, voltages, permittivity, options, electrodes)
    start, end = (signed_option(text, "--window", "time") for text in window)
    for scan, file in zip(scans, files, strict=True):
        if not scan.settled((start, end)).any():
            cause = f"has no scan between {duration(start)} and {duration(end)}"
            raise InputError(cause, "Give the settled times with --window FROM TO", file)
    parameters = pd.DataFrame(
        {"scan": s.name, **s.parameters((start, end)), "Erm": s.rms / 1e6} for s in scans
    )
    rates = {
        d: accumulation_rate(own.Ea.to_numpy(), own.Q.to_numpy())
        for d, own in parameters.groupby(parameters.d.round())
    }
    parameters.insert(6, "b", parameters.d.round().map(rates))
    rows = read_training(training, options)
    reference = _reference(
        rows, curve or (None if training else MA_CURVE), curve_thickness, bool(curve)
    )
    inputs, targets = rows[P].to_numpy(), rows[TARGETS].to_numpy()
    predictions = []
    for method, train in METHODS.items():
        alpha, beta = train(inputs, targets, seed)(parameters[P].to_numpy()).T
        found = {"scan": parameters.scan, "method": method, "alpha": alpha, "beta": beta}
        predictions.append(
            pd.DataFrame(found | {"n": beta * reference[0], "ln_C": alpha * reference[1]})
        )
    scores = pd.DataFrame(map(asdict, cross_validate(inputs, targets, seed)))
    together = pd.concat(predictions).sort_index(kind="stable").reset_index(drop=True)
    result = PeaResult(
        scans, (start, end), parameters, together, scores, _warnings(parameters, rows), out
    )
    if out:
        _write(result, out)
    return result


def _scans(
    files: Sequence[Path],
    voltages: Sequence[str],
    permittivity: float,
    options: TableOptions,
    electrodes: Sequence[str] | None,
) -> list[Scan]:
    if len(voltages) not in (1, len(files)):
        raise InputError(
            "each scan needs its applied voltage", "Give --voltage once, or once for each"
        )
    if not 1 <= permittivity <= 1e5:
        raise InputError("--permittivity is the relative one, at least 1", "Use 2.3 for XLPE")
    if len({file.stem for file in files}) < len(files):
        raise InputError("two scans have one file name, which names the specimen", "Rename one")
    volts = [signed_option(text, "--voltage", "voltage") for text in voltages]
    if not all(volts):
        raise InputError("--voltage must not be zero", "Give the applied voltage")
    ends = (
        [signed_option(text, "--electrodes", "length") for text in electrodes]
        if electrodes
        else None
    )
    return [
        Scan(file.stem, *read_scan(file, options, ends), volts[k % len(volts)], permittivity)
        for k, file in enumerate(files)
    ]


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
        positive_option(thickness, "--curve-thickness", "length") * 1e6,
        rows.groupby("d")[TARGETS].mean(),
    )
    if not means.index[0] - 1e-6 <= d <= means.index[-1] + 1e-6:
        raise InputError(
            f"no training row is near {micrometres(d / 1e6)}", "Train on rows that include it"
        )
    alpha, beta = (np.interp(d, means.index, means[name]) for name in TARGETS)
    return curve[0] / beta, math.log(curve[1]) / alpha


def _warnings(parameters: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    warnings = []
    for name in P:
        low, high, values = rows[name].min(), rows[name].max(), parameters[name].round(9)
        if (outside := values[(values < low) | (values > high)]).size:
            warnings.append(
                f"{name} = {plain(outside.iloc[0], 4)} lies outside the trained range, "
                f"{plain(low, 4)} to {plain(high, 4)}: do not trust the prediction."
            )
    if parameters.b.isna().any():
        warnings.append(
            "b needs scans of one thickness at two fields or more; without it the network "
            "cannot predict."
        )
    return warnings


def _write(result: PeaResult, folder: Path) -> None:
    readings = pd.concat(
        pd.DataFrame(
            {"specimen": scan.name, "time (s)": scan.time, "pea (kV/mm)": scan.largest / 1e6}
        )
        for scan in result.scans
    )
    fields = pd.concat(
        pd.DataFrame(
            {
                "specimen": scan.name,
                "time (s)": np.repeat(scan.time, scan.position.size),
                "position (um)": np.tile(scan.position * 1e6, scan.time.size),
                "field (kV/mm)": scan.field.ravel() / 1e6,
            }
        )
        for scan in result.scans
    )
    with claim(folder, "pea", digest(result.to_dict())) as output:
        write_csv(folder / "readings.csv", readings)
        write_csv(folder / "field.csv", fields)
        write_csv(folder / "parameters.csv", result.parameters.rename(columns=HEADERS))
        result._page().write(folder)
        output.finish()
