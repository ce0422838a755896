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
from simbench.model.roots import zero_of_falling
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
        where = self.fit.model.at if self.is_endless else self.conditions
        targets: dict[str, int | Service] = {
            name: Service(where, share) for name, share in self.quantiles.items()
        }
        targets |= {"first": 0} | ({"shape": LOG_SHAPE} if self.fit.model.shape is None else {})
        if self.sample.request.intervals != "calibrated":
            return dict.fromkeys([*targets, "shape"], 1.0)
        draws = self.sample.request.draws
        factors = bartlett_factors(self.sample, self.fit, list(targets.values()), draws)
        return {"shape": 1.0} | dict(zip(targets, factors[:, 0], strict=True))

    @cached_property
    def is_endless(self) -> bool:
        """Whether the stress is below a fitted threshold. No life or share is given there."""
        return bool(np.isinf(self.log_quantile(self.conditions, 0.5)[0]))

    def under(self, fit: Fit) -> "Predictor":
        """The estimates of another model, without limits."""
        return replace(self, sample=self.sample.with_request(intervals="none"), fit=fit)

    def log_quantile(self, state: Conditions, share: float, scale: float | Array = 1.0) -> Array:
        """ln of the estimated time by which this share of specimens fails."""
        model, params = self.fit.model, self.fit.params
        z = model.distribution.quantile(share)
        return np.asarray(model.log_life(state, params, scale) + z / np.exp(params[LOG_SHAPE]))

    def life(self, quantile: str) -> float:
        """The estimate alone, in seconds. NaN if the fit failed, or gives no life."""
        if not self.fit.usable[0] or self.is_endless:
            return np.nan
        return float(
            np.exp(min(self.log_quantile(self.conditions, self.quantiles[quantile])[0], 700))
        )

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
        level: float | None = None,
    ) -> Array:
        """The limits of one parameter.

        On a large test Wald's limits equal the profile's, so they replace it where `many` are due.
        """
        request = self.sample.request
        if not self.has_limits or not sides:
            return np.full((len(sides), fit.status.size), np.nan)
        if request.intervals == "wald" or (many and self.sample.group.size > MAX_SPECIMENS):
            return wald(fit, index, level or request.level)[[int(side > 0) for side in sides]]
        return likelihood_ratio(fit, index, factor, level or request.level, sides)

    def shape_limits(self) -> Array:
        return self.limits(self.fit, LOG_SHAPE, self.bartlett["shape"])[:, 0]

    def line(
        self, states: list[Conditions], quantile: str = "B63", sides: Sequence[int] = (-1, 1)
    ) -> Array:
        """(estimate, lower, upper) of ln life at each state."""
        return self.at_shares(states, np.array(self.quantiles[quantile]), sides)

    def at_shares(
        self,
        states: list[Conditions],
        shares: Array,
        sides: Sequence[int],
        level: float | None = None,
    ) -> Array:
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
            limits = self.limits(there, LOG_LIFE, factor, sides, count > 1, level)
            parts.append(np.vstack([there.params[LOG_LIFE], limits]))
        return np.hstack(parts)

    def lives(self, design_life: float) -> pd.DataFrame:
        """Each life in seconds, and the stress at which it would be `design_life`."""
        rows = {name: self.line([self.conditions], name)[:, 0] for name in QUANTILES}
        # The weakest of many lognormal specimens has no mean in closed form.
        if self.size_ratio == 1 or isinstance(self.fit.model.distribution, Weibull):
            rows["mean"] = rows["B63"] if self.is_endless else self._mean(rows["B63"])
        rows |= {k: self.line([self.conditions], k)[:, 0] for k in self.quantiles if k not in rows}
        table = pd.DataFrame(rows, index=["life", "lower", "upper"]).T
        stresses = [self._stress_with_limits(np.log(design_life), name) for name in rows]
        with np.errstate(over="ignore"):
            table = table * np.nan if self.is_endless else np.exp(table)
        table[["stress_for_design_life", "stress_lower", "stress_upper"]] = stresses
        return table.rename_axis("measure").reset_index()

    def z_at(self, time: float) -> float:
        """The z of a specimen that fails at this time, kept within the range of SHARES."""
        if self.is_endless:
            return np.nan
        distribution = self.fit.model.distribution
        log_life = self.fit.model.log_life(self.conditions, self.fit.params)[0]
        z = np.exp(self.fit.params[LOG_SHAPE, 0]) * (np.log(time) - log_life)
        return float(np.clip(z, *distribution.quantile(SHARES)))

    def share_failed(self, time: float) -> Array:
        """(estimate, lower, upper) of the share of objects that have failed by `time`.

        A limit of the share is the quantile whose life has `time` as its opposite limit.
        """
        if self.is_endless:
            return np.full(3, np.nan)
        distribution = self.fit.model.distribution
        here = [self.conditions]
        ends = distribution.quantile(SHARES)
        z_values = [self.z_at(time)]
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

    @np.errstate(all="ignore")
    def stress_for(self, log_life: float) -> float:
        """The stress at which a specimen has this 63.2 % life; NaN if there is none."""
        model, state = self.fit.model, self.conditions

        def excess(log_scale: Array) -> Array:
            return np.asarray(model.log_life(state, self.fit.params, np.exp(log_scale)) - log_life)

        return float(state.stress * np.exp(zero_of_falling(excess, 0.0, 5 * STRESS_REACH)))

    def _stress_with_limits(self, wanted: float, name: str) -> list[float]:
        """The stress at which ln of this life is `wanted`, and those at which its limits are."""
        model = self.fit.model
        if not model.with_n:
            return [np.nan] * 3
        shape = np.exp(self.fit.params[LOG_SHAPE, 0])
        z = model.distribution.quantile(self.quantiles["B63" if name == "mean" else name])
        log_ratio = z / shape + (model.distribution.log_mean(shape) if name == "mean" else 0)
        stress = self.stress_for(wanted - log_ratio)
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
