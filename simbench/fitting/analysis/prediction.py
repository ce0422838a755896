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
from simbench.model.distributions import CHARACTERISTIC, Weibull, object_share, specimen_share
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service
from simbench.scenario.describe import quantile_name

QUANTILES = {"B1": 0.01, "B10": 0.1, "B63": CHARACTERISTIC}
OUTWARD = np.linspace(0, 1, 13) ** 2  # search points, closest together near the estimate
STRESS_REACH = 6.0  # in ln stress
SHARES = np.array([1e-22, 1 - 1e-12])  # shares beyond these count as none and as all


def crossing(excess: Callable[[Array], Array], start: float, end: float) -> float:
    """Where `excess` first turns positive on the way from start to end; NaN if it never does."""
    grid = start + (end - start) * OUTWARD
    for _ in range(2):
        values = excess(grid)
        if not (values > 0).any():
            return np.nan
        k = int((values > 0).argmax())
        if k == 0:
            return float(grid[0])
        before, after = values[k - 1 : k + 1]
        low, high = grid[k - 1 : k + 1]
        grid = np.linspace(low, high, 7)
    return float(
        low + (high - low) * before / (before - after) if np.isfinite(before - after) else high
    )


@dataclass(frozen=True)
class Predictor:
    """Predicts lives, with the kind of interval that the sample requests.

    The intervals are calibrated at `conditions`.
    """

    sample: Sample
    fit: Fit
    conditions: Conditions
    size_ratio: float = 1.0  # the object's size over the specimen's
    percentiles: tuple[float, ...] = ()
    usual: tuple[str, ...] = tuple(QUANTILES)  # the usual quantiles that need calibrating

    @cached_property
    def quantiles(self) -> dict[str, float]:
        """For each of the object's lives, the share of specimens that have failed by then."""
        shares = {name: QUANTILES[name] for name in self.usual}
        shares |= {quantile_name(share): share for share in self.percentiles}
        return {
            name: float(specimen_share(share, self.size_ratio)) for name, share in shares.items()
        }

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
        factors = bartlett_factors(self.sample, self.fit, list(targets.values()), draws)
        return {"shape": 1.0} | dict(zip(targets, factors[:, 0], strict=True))

    @property
    def has_limits(self) -> bool:
        return self.sample.request.intervals != "none"

    def limits(
        self,
        fit: Fit,
        index: int,
        factor: float | Array,
        sides: Sequence[int] = (-1, 1),
        many: bool = False,
    ) -> Array:
        """The limits of one parameter.

        On a large test Wald's limits equal the profile's, so they replace it where `many` are due.
        """
        request = self.sample.request
        if not self.has_limits or not sides:
            return np.full((len(sides), fit.status.size), np.nan)
        if request.intervals == "wald" or (many and self.sample.group.size > MAX_SPECIMENS):
            return wald(fit, index, request.level)[[int(side > 0) for side in sides]]
        return likelihood_ratio(fit, index, factor, request.level, sides)

    def shape_limits(self) -> Array:
        return self.limits(self.fit, LOG_SHAPE, self.bartlett["shape"])[:, 0]

    def line(
        self, states: list[Conditions], quantile: str = "B63", sides: Sequence[int] = (-1, 1)
    ) -> Array:
        """(estimate, lower, upper) of ln life at each state."""
        return self.at_shares(states, np.array(self.quantiles[quantile]), sides)

    def at_shares(self, states: list[Conditions], shares: Array, sides: Sequence[int]) -> Array:
        """As `line`, for any shares of specimens. Each takes the nearest quantile's calibration."""
        x0 = np.hstack([self.fit.model.covariates_at(state) for state in states])
        count = max(len(states), shares.size)
        parts = []
        gaps = np.abs(np.log(shares)[..., None] - np.log([*self.quantiles.values()]))
        factors = np.array([self.bartlett[k] if sides else 1.0 for k in self.quantiles])
        for part, copies in self.fit.copies(count):
            indices = np.arange(part.start, part.stop)
            factor = columns(np.atleast_1d(factors[gaps.argmin(axis=-1)]), indices)
            there = for_quantile(
                copies, columns(x0, indices), columns(np.atleast_1d(shares), indices)
            )
            limits = self.limits(there, LOG_LIFE, factor, sides, count > 1)
            parts.append(np.vstack([there.params[LOG_LIFE], limits]))
        return np.hstack(parts)

    def lives(self, design_life: float) -> pd.DataFrame:
        """Each life in seconds, and the stress at which it would be `design_life`."""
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
        """(estimate, lower, upper) of the share of objects that have failed by `time`.

        A limit of the share is the quantile whose life has `time` as its opposite limit.
        """
        distribution = self.fit.model.distribution
        here = [self.conditions]
        median = self.at_shares(here, np.array(0.5), ())[0, 0]
        z = distribution.quantile(0.5) + np.exp(self.fit.params[LOG_SHAPE, 0]) * (
            np.log(time) - median
        )
        ends = distribution.quantile(SHARES)
        z_values = [float(np.clip(z, *ends))]
        for side, end in zip((-1, 1), ends, strict=True):

            def excess(grid: Array, side: int = side) -> Array:
                life = self.at_shares(here, distribution.cdf(grid), [-side])[1]
                return np.asarray(side * (life - np.log(time)))

            limit = np.nan_to_num(crossing(excess, z_values[0], end), nan=end)
            z_values.append(limit if self.has_limits else np.nan)
        return object_share(distribution.cdf(np.array(z_values)), self.size_ratio)

    @np.errstate(all="ignore")
    def _mean(self, characteristic: Array) -> Array:
        """ln(mean) = ln(B63) + g(shape), so its limits are extremes over slices of fixed shape."""
        fit = self.fit
        log_mean = np.vectorize(fit.model.distribution.log_mean)
        shape = np.exp(fit.params[LOG_SHAPE, 0])
        share = self.quantiles["B63"]
        level = self.sample.request.level
        if fit.model.shape is not None or self.sample.request.intervals == "none":
            return np.asarray(characteristic + log_mean(shape))
        centre = characteristic[0] + log_mean(shape)
        x0 = fit.model.covariates_at(self.conditions)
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
        # Each slice has spent part of the cut-off on its shape. The rest is left for the life.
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

        here = self.conditions.stress
        theta = self.fit.params[:LOG_SHAPE, 0]
        # ln life is linear in the law's coordinate u, so two stresses give its line.
        x = [model.covariates_at(replace(self.conditions, stress=k * here))[:, 0] for k in (1, 2)]
        u = model.law.coordinate(here * np.array([1, 2]) / model.at.stress)
        reach = min((log_life - wanted) / (theta @ (x[1] - x[0])), 300)
        stress = float(model.at.stress * model.law.stress_at(u[0] + reach * (u[1] - u[0])))
        if not stress > 0 or name not in self.quantiles or not self.has_limits:
            return [stress, np.nan, np.nan]
        stresses = [stress]
        for side in (-1, 1):

            def excess(grid: Array, side: int = side) -> Array:
                states = [replace(self.conditions, stress=level) for level in np.exp(grid)]
                return np.asarray(side * (wanted - self.line(states, name, [side])[1]))

            limit = crossing(excess, np.log(stress), np.log(stress) + side * STRESS_REACH)
            stresses.append(np.exp(side * np.inf if np.isnan(limit) else limit))
        return stresses


def voltage_factor(design_life: float, test_time: float, n: Array) -> Array:
    """(design life / test time)^(1/n). An open end of n gives 1, or infinity."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((design_life / test_time) ** (1 / np.maximum(n, 0)))
