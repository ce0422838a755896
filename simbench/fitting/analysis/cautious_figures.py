"""The cautious answer to each question: the worst limit under the laws that the data allow."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from simbench.fitting.analysis.prediction import SHARES, STRESS_REACH, Predictor, crossing
from simbench.fitting.analysis.thermal_index import (
    INDEX_LIFE,
    at_temperatures,
    index_range,
    thermal_index,
)
from simbench.inference.bend_evidence import possible_bends
from simbench.inference.cautious import REJECTION_SHARE, LawFits
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.distributions import object_share, specimen_share
from simbench.model.protocol import Conditions


def allowed_laws(predictor: Predictor, bends: bool, temperature_p: float) -> LawFits:
    """The usual laws, those with a bend if the line `bends`, and one n unless that is rejected."""
    sample, model = predictor.sample, predictor.fit.model
    tried = [replace(model, law=law) for law in possible_bends(sample, model)] if bends else []
    fitted = [each.law for each in tried if maximum_likelihood(sample, each).usable[0]]
    laws = LawFits.of(sample, model, fitted)
    if model.n_degree and temperature_p > REJECTION_SHARE * (1 - sample.request.level):
        return laws.and_those_of(LawFits.of(sample, replace(model, n_degree=0)))
    return laws


@dataclass(frozen=True)
class Cautious:
    """For the object, and at the conditions, of `predictor`. NaN if a law has no fit."""

    predictor: Predictor
    laws: LawFits

    @cached_property
    def plainest(self) -> Predictor:
        """The estimates of the first law that the data allow: usually the power law.

        A cautious figure lies beyond them, so each search starts there.
        """
        kept = compress(self.laws.fits, self.laws.kept[:, 0])
        return self.predictor.under(next(kept))

    def log_life(self, states: list[Conditions], quantile: str) -> Array:
        predictor = self.predictor
        share, factor = predictor.quantiles[quantile], predictor.bartlett[quantile]
        return self.laws.lowest_limit(states, share, factor)

    def stress_for(self, life: float, start: float) -> float:
        """The stress below `start` at which the cautious B10 is this life."""

        def excess(grid: Array) -> Array:
            states = [replace(self.predictor.conditions, stress=level) for level in np.exp(grid)]
            return np.asarray(self.log_life(states, "B10") - np.log(life))

        return float(np.exp(crossing(excess, np.log(start), np.log(start) - STRESS_REACH)))

    def share_failed(self, time: float) -> float:
        """The share of objects whose cautious life is `time`."""
        predictor = self.predictor
        distribution = predictor.fit.model.distribution

        def excess(grid: Array) -> Array:
            shares = distribution.cdf(grid)
            factor = predictor.bartlett["B10"]
            log_life = self.laws.lowest_limit([predictor.conditions], shares, factor)
            return np.asarray(log_life - np.log(time))

        if not self.has_every_fit:
            return np.nan
        lowest, highest = distribution.quantile(SHARES)
        start = float(np.nan_to_num(self.plainest.z_at(time), nan=lowest))
        z = np.nan_to_num(crossing(excess, start, highest), nan=highest)
        return float(object_share(distribution.cdf(z), predictor.size_ratio))

    def thermal_index(self) -> float:
        """In kelvin. Minus infinity if it lies below the range in which an index is given."""
        predictor = self.predictor
        coldest, hottest = index_range(predictor)
        share = specimen_share(0.5, predictor.size_ratio)

        def excess(grid: Array) -> Array:
            states = at_temperatures(predictor.conditions, grid)
            log_life = self.laws.lowest_limit(states, share, predictor.bartlett["B63"])
            return np.asarray(log_life - np.log(INDEX_LIFE))

        if not self.has_every_fit:
            return np.nan
        start = thermal_index(self.plainest).get("thermal_index", np.nan)
        kelvin = crossing(excess, hottest if np.isnan(start) else start, coldest)
        return -np.inf if np.isnan(kelvin) else kelvin

    @property
    def has_every_fit(self) -> bool:
        return bool(np.isfinite(self.laws.deviance).all())
