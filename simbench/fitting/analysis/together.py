"""The life of an object that fails by whichever of several modes comes first."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from simbench.fitting.analysis.prediction import SHARES, STRESS_REACH, Predictor
from simbench.inference.cautious import LawFits
from simbench.inference.competing_modes import (
    line_levels,
    quantiles_of_sum,
    quantiles_together,
    z_grid,
    z_limits_together,
    z_of_sum,
)
from simbench.inference.intervals import LOG_LIFE_REACH
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull, object_share
from simbench.model.life_model import LOG_SHAPE
from simbench.model.protocol import Conditions
from simbench.model.roots import zero_of_falling

WEIBULL = Weibull()  # its quantile is the ln of the cumulative hazard, whatever was fitted
LOWEST_Z, HIGHEST_Z = WEIBULL.quantile(SHARES)
USUAL_Z = np.concatenate([np.linspace(LOWEST_Z, -16, 8), np.arange(-14, 3), [HIGHEST_Z]])


@dataclass(frozen=True)
class Together:
    """All modes together (eq. 45). The predictors, one for each mode, are for the same object.

    Below a mode's fitted threshold there is no estimate, but there are cautious figures.
    """

    predictors: dict[str, Predictor]
    laws: list[LawFits]  # of each mode. Without them there are no cautious figures
    conditions: Conditions

    @property
    def _first(self) -> Predictor:
        return next(iter(self.predictors.values()))

    @property
    def is_endless(self) -> bool:
        return any(predictor.is_endless for predictor in self.predictors.values())

    def _hazards(self, log_time: Array) -> Array:
        """A specimen's cumulative hazard by each mode, as (modes, times)."""
        hazards = []
        for predictor in self.predictors.values():
            model, params = predictor.fit.model, predictor.fit.params
            z = np.exp(params[LOG_SHAPE]) * (log_time - model.log_life(self.conditions, params))
            as_survivor = model.distribution.log_likelihood(
                z.clip(-600, 600), np.zeros(1), np.ones(1)
            )
            hazards.append(-as_survivor[0])
        return np.array(hazards)

    @np.errstate(divide="ignore")
    def _z(self, log_time: Array) -> Array:
        return np.asarray(np.log(self._hazards(log_time).sum(axis=0)))

    def log_quantile(self, share: float) -> float:
        """ln of the estimated time by which this share of specimens fails."""
        earliest = min(p.log_quantile(self.conditions, share)[0] for p in self.predictors.values())
        if not np.isfinite(earliest):
            return float(earliest)
        target = WEIBULL.quantile(share)
        return zero_of_falling(
            lambda log_time: target - self._z(log_time), earliest, LOG_LIFE_REACH
        )

    def shares_of_hazard(self, quantile: str) -> dict[str, float]:
        """Each mode's part in the cumulative hazard at that life."""
        log_life = self.log_quantile(self._first.quantiles[quantile])
        hazards = self._hazards(np.array([log_life]))[:, 0]
        return dict(zip(self.predictors, hazards / hazards.sum(), strict=True))

    @cached_property
    def _targets(self) -> Array:
        return WEIBULL.quantile(np.array([*self._first.quantiles.values()]))

    @cached_property
    def _grid(self) -> Array:
        return np.unique(np.minimum([*z_grid(self._targets), *USUAL_Z], HIGHEST_Z))

    @cached_property
    def _lines(self) -> list[Array]:
        """Each mode's limits, as `quantiles_together` takes them."""
        shares, lines = WEIBULL.cdf(self._grid), []
        for predictor in self.predictors.values():
            by_level = np.array(
                [
                    predictor.at_shares([self.conditions], shares, (-1, 1), level)
                    for level in line_levels(predictor.sample.request.level)
                ]
            )
            estimate, lower, upper = by_level[0, 0], _never_falling(by_level[:, 1]), by_level[:, 2]
            lines.append(np.array([[estimate, *lower], [estimate, *upper]]))
        return lines

    def _cautious_at(self, grid: Array) -> list[Array]:
        """Each mode's cautious life at each z. Their cautious hazards add (eq. 47)."""
        shares = WEIBULL.cdf(grid)
        return [
            _never_falling(laws.lowest_limit([self.conditions], shares, predictor.bartlett["B10"]))
            for predictor, laws in zip(self.predictors.values(), self.laws, strict=True)
        ]

    @cached_property
    def _cautious_lines(self) -> list[Array]:
        return self._cautious_at(self._grid)

    @cached_property
    @np.errstate(over="ignore")
    def lives(self) -> pd.DataFrame:
        """Each of the object's lives in seconds, by its name."""
        quantiles = self._first.quantiles
        logs = np.full((4, len(quantiles)), np.nan)
        if not self.is_endless:
            logs[0] = [self.log_quantile(share) for share in quantiles.values()]
            logs[1:3] = quantiles_together(self._lines, self._grid, self._targets)[1:]
        if self.laws:
            logs[3] = quantiles_of_sum(self._cautious_lines, self._grid, self._targets)
        names = pd.Index(quantiles, name="measure")
        return pd.DataFrame(np.exp(logs).T, names, ["life", "lower", "upper", "cautious"])

    def share_failed(self, time: float) -> dict[str, float]:
        """The share of objects that have failed by `time`, its limits and its cautious value."""
        log_time, z = np.log([time]), np.full((4, 1), np.nan)
        if not self.is_endless:
            z[0] = self._z(log_time)
            z[1:3] = z_limits_together(self._lines, self._grid, log_time)
        if self.laws:
            z[3] = z_of_sum(self._cautious_lines, self._grid, log_time)
        shares = WEIBULL.cdf(z[:, 0].clip(LOWEST_Z, HIGHEST_Z))
        of_objects = object_share(shares, self._first.size_ratio).tolist()
        return dict(zip(("share", "lower", "upper", "cautious"), of_objects, strict=True))

    def _at_stress(self, log_stress: float) -> "Together":
        return replace(self, conditions=replace(self.conditions, stress=np.exp(log_stress)))

    def stresses_for(self, life: float) -> tuple[float, float]:
        """The stress at which the B10 is this life, and that at which the cautious B10 is.

        Either is NaN if there is none.
        """
        from scipy.optimize import brentq

        target, log_life = WEIBULL.quantile(self._first.quantiles["B10"]), np.log([life])

        def excess(grid: Array) -> Array:
            return np.hstack([target - self._at_stress(each)._z(log_life) for each in grid])

        @cache
        def cautious_excess(log_stress: float) -> float:
            grid = z_grid(np.array([target]))
            lines = self._at_stress(log_stress)._cautious_at(grid)
            (log_b10,) = quantiles_of_sum(lines, grid, np.array([target]))
            return float(np.maximum(log_b10 - log_life[0], -LOG_LIFE_REACH))

        estimate = zero_of_falling(excess, np.log(self.conditions.stress), 5 * STRESS_REACH)
        cautious, ends = np.nan, (estimate - STRESS_REACH, estimate)
        is_sought = self.laws and not np.isnan(estimate)
        if is_sought and cautious_excess(ends[0]) > 0 > cautious_excess(ends[1]):
            cautious = brentq(cautious_excess, *ends, xtol=1e-3)
        return float(np.exp(estimate)), float(np.exp(cautious))


def _never_falling(lower_limits: Array) -> Array:
    """Lower the limits of early lives to those of later ones, which can be open at a bound."""
    return np.minimum.accumulate(lower_limits[..., ::-1], axis=-1)[..., ::-1]
