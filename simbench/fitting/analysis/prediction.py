"""Life at service conditions, with intervals, from one fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simbench.inference.calibration import MAX_SPECIMENS, bartlett_factors
from simbench.inference.intervals import critical_z, for_quantile, likelihood_ratio, wald
from simbench.inference.maximum_likelihood import Fit
from simbench.model.arrays import Array, columns
from simbench.model.distributions import CHARACTERISTIC, Weibull, of_object, of_specimen
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service
from simbench.scenario.describe import quantile_name

QUANTILES = {"B1": 0.01, "B10": 0.1, "B63": CHARACTERISTIC}
OUTWARD = np.linspace(0, 1, 13) ** 2  # a search from an estimate towards a limit
STRESS_REACH = 6.0  # in ln stress
SHARES = np.array([1e-22, 1 - 1e-12])  # of specimens: all that is told from none and from all


def crossing(excess: Callable[[Array], Array], start: float, end: float) -> float:
    """Where `excess` first turns positive on the way from start to end; NaN if it never does."""
    grid = start + (end - start) * OUTWARD
    for _ in range(2):
        values = excess(grid)
        if not (values > 0).any():
            return np.nan
        if not (k := int((values > 0).argmax())):
            return float(grid[0])
        (before, after), (low, high) = values[k - 1 : k + 1], grid[k - 1 : k + 1]
        grid = np.linspace(low, high, 7)
    return float(
        low + (high - low) * before / (before - after) if np.isfinite(before - after) else high
    )


@dataclass(frozen=True)
class Predictor:
    """Limits by the kind of interval that the sample asks for, calibrated at `conditions`."""

    sample: Sample
    fit: Fit
    conditions: Conditions
    size_ratio: float = 1.0  # of the object, over the specimen
    percentiles: tuple[float, ...] = ()
    usual: tuple[str, ...] = tuple(QUANTILES)  # those of them that will be asked for

    @cached_property
    def quantiles(self) -> dict[str, float]:
        """For each of the object's lives, the share of specimens that have failed by then."""
        shares = {name: QUANTILES[name] for name in self.usual}
        shares |= {quantile_name(share): share for share in self.percentiles}
        return {name: float(of_specimen(share, self.size_ratio)) for name, share in shares.items()}

    @cached_property
    def bartlett(self) -> dict[str, float]:
        """Bartlett's factor for each quantile, the shape and the first coefficient."""
        targets: dict[str, int | Service] = {
            k: Service(self.conditions, p) for k, p in self.quantiles.items()
        }
        targets |= {"first": 0} | ({"shape": LOG_SHAPE} if self.fit.model.shape is None else {})
        if self.sample.request.intervals != "calibrated":
            return dict.fromkeys([*targets, "shape"], 1.0)
        draws = self.sample.request.draws
        found = bartlett_factors(self.sample, self.fit, list(targets.values()), draws)
        return {"shape": 1.0} | dict(zip(targets, found[:, 0], strict=True))

    @property
    def has_limits(self) -> bool:
        return self.sample.request.intervals != "none"

    def limits(
        self,
        of: Fit,
        index: int,
        factor: float | Array,
        sides: Sequence[int] = (-1, 1),
        many: bool = False,
    ) -> Array:
        """On a large test, Wald's limits stand in for many profiles, which they then equal."""
        request = self.sample.request
        if not self.has_limits or not sides:
            return np.full((len(sides), of.status.size), np.nan)
        if request.intervals == "wald" or (many and self.sample.group.size > MAX_SPECIMENS):
            return wald(of, index, request.level)[[int(side > 0) for side in sides]]
        return likelihood_ratio(of, index, factor, request.level, sides)

    def shape_limits(self) -> Array:
        return self.limits(self.fit, LOG_SHAPE, self.bartlett["shape"])[:, 0]

    def line(
        self, states: list[Conditions], quantile: str = "B63", sides: Sequence[int] = (-1, 1)
    ) -> Array:
        """(estimate, lower, upper) of ln life at each state."""
        return self.at_shares(states, np.array(self.quantiles[quantile]), sides)

    def at_shares(self, states: list[Conditions], shares: Array, sides: Sequence[int]) -> Array:
        """The same for any shares of specimens, with the factor of the nearest quantile."""
        x0 = np.hstack([self.fit.model.covariates_at(state) for state in states])
        count, found = max(len(states), shares.size), []
        gaps = np.abs(np.log(shares)[..., None] - np.log([*self.quantiles.values()]))
        factors = np.array([self.bartlett[k] if sides else 1.0 for k in self.quantiles])
        for part, copies in self.fit.copies(count):
            own = np.arange(part.start, part.stop)
            factor = columns(np.atleast_1d(factors[gaps.argmin(axis=-1)]), own)
            there = for_quantile(copies, columns(x0, own), columns(np.atleast_1d(shares), own))
            limits = self.limits(there, LOG_LIFE, factor, sides, count > 1)
            found.append(np.vstack([there.params[LOG_LIFE], limits]))
        return np.hstack(found)

    def lives(self, design_life: float) -> pd.DataFrame:
        """Seconds, and the stress at which each life would be `design_life`."""
        rows = {name: self.line([self.conditions], name)[:, 0] for name in QUANTILES}
        # The weakest of many lognormal specimens has no mean in closed form.
        if self.size_ratio == 1 or isinstance(self.fit.model.distribution, Weibull):
            rows["mean"] = self._mean(rows["B63"])
        rows |= {k: self.line([self.conditions], k)[:, 0] for k in self.quantiles if k not in rows}
        table = pd.DataFrame(rows, index=["life", "lower", "upper"]).T
        stresses = [self._stress_for(np.log(design_life), k, row[0]) for k, row in rows.items()]
        with np.errstate(over="ignore"):
            table = np.exp(table)
        table[["stress_for_design_life", "stress_lower", "stress_upper"]] = stresses
        return table.rename_axis("measure").reset_index()

    def share_failed(self, time: float) -> Array:
        """(estimate, lower, upper) of the objects' share: where their life's limits are `time`."""
        distribution, here = self.fit.model.distribution, [self.conditions]
        median = self.at_shares(here, np.array(0.5), ())[0, 0]
        z = distribution.quantile(0.5) + np.exp(self.fit.params[LOG_SHAPE, 0]) * (
            np.log(time) - median
        )
        ends = distribution.quantile(SHARES)
        found = [float(np.clip(z, *ends))]
        for side, end in zip((-1, 1), ends, strict=True):

            def excess(grid: Array, side: int = side) -> Array:
                life = self.at_shares(here, distribution.cdf(grid), [-side])[1]
                return np.asarray(side * (life - np.log(time)))

            limit = np.nan_to_num(crossing(excess, found[0], end), nan=end)
            found.append(limit if self.has_limits else np.nan)
        return of_object(distribution.cdf(np.array(found)), self.size_ratio)

    @np.errstate(all="ignore")
    def _mean(self, characteristic: Array) -> Array:
        """ln(mean) = ln(B63) + g(shape), so its limits are extremes over slices of fixed shape."""
        fit, log_mean = self.fit, np.vectorize(self.fit.model.distribution.log_mean)
        shape, share = np.exp(fit.params[LOG_SHAPE, 0]), self.quantiles["B63"]
        level = self.sample.request.level
        if fit.model.shape is not None or self.sample.request.intervals == "none":
            return np.asarray(characteristic + log_mean(shape))
        centre, x0 = characteristic[0] + log_mean(shape), fit.model.covariates_at(self.conditions)
        if self.sample.request.intervals == "wald" or self.sample.group.size > MAX_SPECIMENS:
            slope = (log_mean(shape * 1.001) - log_mean(shape / 1.001)) / (2 * np.log(1.001))
            covariance = for_quantile(fit, x0, share).covariance[LOG_SHAPE:, LOG_SHAPE:, 0]
            se = np.sqrt(np.array([slope, 1]) @ covariance @ np.array([slope, 1]))
            return np.asarray(centre + critical_z(level) * se * np.array([0, -1, 1]))
        factor = self.bartlett["B63"]
        ends = likelihood_ratio(fit, LOG_SHAPE, factor, level)[:, 0]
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
            share,
        )
        left = factor - 2 * (fit.maximum.value - slices.maximum.value) / critical_z(level) ** 2
        limits = likelihood_ratio(slices, LOG_LIFE, np.maximum(left, 1e-6), level) + log_mean(
            np.exp(params[LOG_SHAPE])
        )
        limits = np.where(left > 0, limits, np.nan)
        upper = np.inf if np.isinf(ends[0]) else np.fmax.reduce(limits[1])
        return np.array([centre, np.fmin.reduce(limits[0]), upper])

    def _stress_for(self, wanted: float, name: str, log_life: float) -> list[float]:
        """The stress that gives the wanted life, and those at which its limits do."""
        model = self.fit.model
        if not model.with_n:
            return [np.nan] * 3

        here, theta = self.conditions.stress, self.fit.params[:LOG_SHAPE, 0]
        x = [model.covariates_at(replace(self.conditions, stress=k * here))[:, 0] for k in (1, 2)]
        u = model.law.coordinate(here * np.array([1, 2]) / model.at.stress)
        reach = min((log_life - wanted) / (theta @ (x[1] - x[0])), 300)
        stress = float(model.at.stress * model.law.stress_at(u[0] + reach * (u[1] - u[0])))
        if not stress > 0 or name not in self.quantiles or not self.has_limits:
            return [stress, np.nan, np.nan]
        found = [stress]
        for side in (-1, 1):

            def excess(grid: Array, side: int = side) -> Array:
                states = [replace(self.conditions, stress=each) for each in np.exp(grid)]
                return np.asarray(side * (wanted - self.line(states, name, [side])[1]))

            limit = crossing(excess, np.log(stress), np.log(stress) + side * STRESS_REACH)
            found.append(np.exp(side * np.inf if np.isnan(limit) else limit))
        return found


def voltage_factor(design_life: float, test_time: float, n: Array) -> Array:
    """(design life / test time)^(1/n). An open end of n gives 1, or infinity."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((design_life / test_time) ** (1 / np.maximum(n, 0)))
