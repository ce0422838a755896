"""Life at service conditions, with intervals, from one fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simbench.inference.calibration import MAX_SPECIMENS, bartlett_factors
from simbench.inference.intervals import Z95, for_quantile, likelihood_ratio, wald
from simbench.inference.maximum_likelihood import Fit
from simbench.model.arrays import Array
from simbench.model.distributions import CHARACTERISTIC
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service

QUANTILES = {"B1": 0.01, "B10": 0.1, "B63": CHARACTERISTIC}


@dataclass(frozen=True)
class Predictor:
    """Limits by the kind of interval that the sample asks for, calibrated at `conditions`."""

    sample: Sample
    fit: Fit
    conditions: Conditions

    @cached_property
    def bartlett(self) -> dict[str, float]:
        """Bartlett's factor for each quantile, the shape and the first coefficient."""
        targets: dict[str, int | Service] = {
            k: Service(self.conditions, p) for k, p in QUANTILES.items()
        }
        targets |= {"first": 0} | ({"shape": LOG_SHAPE} if self.fit.model.shape is None else {})
        if self.sample.request.intervals != "calibrated":
            return dict.fromkeys([*targets, "shape"], 1.0)
        draws = self.sample.request.draws
        found = bartlett_factors(self.sample, self.fit, list(targets.values()), draws)
        return {"shape": 1.0} | dict(zip(targets, found[:, 0], strict=True))

    def limits(self, of: Fit, index: int, factor: float | Array, many: bool = False) -> Array:
        """On a large test, Wald's limits stand in for many profiles, which they then equal."""
        kind = self.sample.request.intervals
        if kind == "none":
            return np.full((2, of.status.size), np.nan)
        if kind == "wald" or (many and self.sample.group.size > MAX_SPECIMENS):
            return wald(of, index)
        return likelihood_ratio(of, index, factor)

    def shape_limits(self) -> Array:
        return self.limits(self.fit, LOG_SHAPE, self.bartlett["shape"])[:, 0]

    def line(self, states: list[Conditions], quantile: str = "B63") -> Array:
        """(estimate, lower, upper) of ln life at each state."""
        x0 = np.hstack([self.fit.model.covariates_at(state) for state in states])
        there = for_quantile(
            self.fit.take(np.zeros(len(states), dtype=int)), x0, QUANTILES[quantile]
        )
        limits = self.limits(there, LOG_LIFE, self.bartlett[quantile], len(states) > 1)
        return np.vstack([there.params[LOG_LIFE], limits])

    def lives(self, design_life: float) -> pd.DataFrame:
        """Seconds, and the stress at which each life would be `design_life`."""
        rows = {name: self.line([self.conditions], name)[:, 0] for name in QUANTILES}
        rows["mean"] = self._mean(rows["B63"])
        table = pd.DataFrame(rows, index=["life", "lower", "upper"]).T
        stresses = [self._stress_for(np.log(design_life), k, row[0]) for k, row in rows.items()]
        with np.errstate(over="ignore"):
            table = np.exp(table)
        table[["stress_for_design_life", "stress_lower"]] = stresses
        return table.rename_axis("measure").reset_index()

    @np.errstate(all="ignore")
    def _mean(self, characteristic: Array) -> Array:
        """ln(mean) = ln(B63) + g(shape), so its limits are extremes over slices of fixed shape."""
        fit, log_mean = self.fit, np.vectorize(self.fit.model.distribution.log_mean)
        shape = np.exp(fit.params[LOG_SHAPE, 0])
        if fit.model.shape is not None or self.sample.request.intervals == "none":
            return np.asarray(characteristic + log_mean(shape))
        centre, x0 = characteristic[0] + log_mean(shape), fit.model.covariates_at(self.conditions)
        if self.sample.request.intervals == "wald" or self.sample.group.size > MAX_SPECIMENS:
            slope = (log_mean(shape * 1.001) - log_mean(shape / 1.001)) / (2 * np.log(1.001))
            covariance = for_quantile(fit, x0, CHARACTERISTIC).covariance[LOG_SHAPE:, LOG_SHAPE:, 0]
            se = np.sqrt(np.array([slope, 1]) @ covariance @ np.array([slope, 1]))
            return np.asarray(centre + Z95 * se * np.array([0, -1, 1]))
        factor = self.bartlett["B63"]
        ends = likelihood_ratio(fit, LOG_SHAPE, factor)[:, 0]
        low, high = np.where(np.isfinite(ends), ends, np.log(shape) + np.array([-3, 3]))
        slices = fit.take(np.zeros(41, dtype=int))
        params = slices.params.copy()
        params[LOG_SHAPE] = (
            low + (high - low) * (1 - np.cos(np.linspace(0.04, np.pi - 0.04, 41))) / 2
        )
        known = replace(slices.likelihood, model=replace(fit.model, shape=shape))
        slices = for_quantile(
            replace(slices, likelihood=known, maximum=known.climb(params)[0], local_maxima=None),
            x0,
            CHARACTERISTIC,
        )
        left = factor - 2 * (fit.maximum.value - slices.maximum.value) / Z95**2
        limits = likelihood_ratio(slices, LOG_LIFE, np.maximum(left, 1e-6)) + log_mean(
            np.exp(params[LOG_SHAPE])
        )
        limits = np.where(left > 0, limits, np.nan)
        upper = np.inf if np.isinf(ends[0]) else np.fmax.reduce(limits[1])
        return np.array([centre, np.fmin.reduce(limits[0]), upper])

    def _stress_for(self, wanted: float, name: str, log_life: float) -> tuple[float, float]:
        """The stress that gives the wanted life, and the one whose lower limit gives it."""
        model = self.fit.model
        if not model.with_n:
            return np.nan, np.nan

        here, theta = self.conditions.stress, self.fit.params[:LOG_SHAPE, 0]
        x = [model.covariates_at(replace(self.conditions, stress=k * here))[:, 0] for k in (1, 2)]
        u = model.law.coordinate(here * np.array([1, 2]) / model.at.stress)
        reach = min((log_life - wanted) / (theta @ (x[1] - x[0])), 300)
        stress = float(model.at.stress * model.law.stress_at(u[0] + reach * (u[1] - u[0])))
        if not stress > 0 or name not in QUANTILES:
            return (stress if stress > 0 else np.nan), np.nan
        grid = stress * np.exp(-6 * np.linspace(0, 1, 25) ** 2)
        lower = self.line([replace(self.conditions, stress=each) for each in grid], name)[1]
        if not (np.isfinite(lower).all() and (np.diff(lower) > 0).all() and lower[-1] > wanted):
            return stress, np.nan
        return stress, float(np.exp(np.interp(wanted, lower, np.log(grid))))


def voltage_factor(design_life: float, test_time: float, n: Array) -> Array:
    """(design life / test time)^(1/n). An open end of n gives 1, or infinity."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((design_life / test_time) ** (1 / np.maximum(n, 0)))
