"""Everything that `pea` works out from the scans. It is in Ma's units: µm, kV/mm and C/m³."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simbench.errors import InputError
from simbench.jobs.progress import Monitor
from simbench.reading.log import ReadingLog
from simbench.reading.targets.pea_training import TARGETS, P
from simbench.space_charge.field import Scan, Window, accumulation_rate
from simbench.space_charge.network import METHODS, cross_validate, scores_of
from simbench.units import micrometres


class Curve(NamedTuple):
    """The life curve t = C · E^-n, in s and kV/mm."""

    n: float
    ln_c: float


@dataclass(frozen=True)
class Findings:
    scans: list[Scan]
    logs: dict[str, ReadingLog]  # by the scan's name
    window: Window
    training: pd.DataFrame
    is_trained_on_ma: bool
    reference: Curve
    seed: int
    parameters: pd.DataFrame  # a row for each scan
    predictions: pd.DataFrame  # a row for each scan and method
    held_out: pd.DataFrame  # the predictions of training rows that were left out

    @cached_property
    def scores(self) -> pd.DataFrame:
        return scores_of(self.held_out)


def analyse(
    scans: list[Scan],
    logs: dict[str, ReadingLog],
    window: Window,
    training: pd.DataFrame,
    is_trained_on_ma: bool,
    reference: Curve,
    seed: int,
    monitor: Monitor,
) -> Findings:
    parameters = _parameters(scans, window)
    inputs = training[P].to_numpy()
    targets = training[TARGETS].to_numpy()
    by_method = []
    for method, train in METHODS.items():
        predict = train(inputs, targets, seed)
        alpha, beta = predict(parameters[P].to_numpy()).T
        columns = {"scan": parameters.scan, "method": method, "alpha": alpha, "beta": beta}
        columns |= {"n": beta * reference.n, "ln_C": alpha * reference.ln_c}
        by_method.append(pd.DataFrame(columns))
    predictions = pd.concat(by_method).sort_index(kind="stable").reset_index(drop=True)
    held_out = cross_validate(inputs, targets, seed, monitor)
    return Findings(
        scans,
        logs,
        window,
        training,
        is_trained_on_ma,
        reference,
        seed,
        parameters,
        predictions,
        held_out,
    )


def _parameters(scans: list[Scan], window: Window) -> pd.DataFrame:
    """Ma's P and Erm. Scans of one thickness, to the micrometre, share their b."""
    table = pd.DataFrame({"scan": scan.name, **scan.parameters(window)} for scan in scans)
    thicknesses = table.d.round()
    rates = {
        thickness: accumulation_rate(rows.Ea.to_numpy(), rows.Q.to_numpy())
        for thickness, rows in table.groupby(thicknesses)
    }
    return table.assign(b=thicknesses.map(rates), Erm=[scan.rms / 1e6 for scan in scans])


def reference_curve(
    training: pd.DataFrame, curve: Sequence[float] | None, thickness: float | None
) -> Curve:
    """The curve that alpha and beta multiply, from the user's n and C. NaN without them.

    If those are the apparent ones of a `thickness` in metres, its alpha and beta are divided out.
    """
    if not curve:
        return Curve(math.nan, math.nan)
    n, c = curve[0], curve[1]
    if not (0 < n < 1000 and 0 < c < math.inf):
        remedy = "Give them in s and kV/mm, such as 4.89 and 5.92e15"
        raise InputError("needs n and C above zero", remedy, option="curve")
    if thickness is None:
        return Curve(n, math.log(c))
    d = thickness * 1e6
    means = training.groupby("d")[TARGETS].mean()
    if not means.index[0] - 1e-6 <= d <= means.index[-1] + 1e-6:
        cause = f"no training row is near {micrometres(thickness)}"
        raise InputError(cause, "Train on rows that include it", option="curve_thickness")
    alpha, beta = (np.interp(d, means.index, means[name]) for name in TARGETS)
    return Curve(n / beta, math.log(c) / alpha)
