"""The cautious life: the lowest of the lower limits under the life laws that the data allow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.intervals import critical_z, for_quantile, likelihood_ratio, wald
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample

CAUTIOUS_LAWS = ("power", "sqrt", "exponential")
# How the 5 % in which the limit may fail are spent. What is left is a reserve.
LIMIT_SHARE, REJECTION_SHARE = 0.65, 0.2


def small_sample_cutoff(tail: float, failures: Array, model: LifeModel) -> Array:
    """The deviance that a one-sided test passes with this chance, as in a regression (eq. 28)."""
    from scipy.special import stdtrit

    if model.shape is not None:
        return np.full(failures.shape, critical_z(1 - 2 * tail) ** 2)
    freedom = np.maximum(failures - len(model.parameters) - 1, 1)
    return np.asarray(failures * np.log1p(stdtrit(freedom, 1 - tail) ** 2 / freedom))


@np.errstate(all="ignore")
def _optimism(fit: Fit, there: Fit, probability: float) -> Array:
    """In standard errors, how much too long an early life is, as the shape is too high (eq. 29)."""
    model, block = fit.model, fit.maximum.information[LOG_SHAPE:, LOG_SHAPE:]
    bias = (len(model.parameters) + 1) / (block[0, 0] - block[0, 1] ** 2 / block[1, 1])
    per_log_shape = -model.distribution.quantile(probability) * np.exp(-fit.params[LOG_SHAPE])
    shift = np.nan_to_num(bias * per_log_shape / there.se(LOG_LIFE)).clip(0, 2)
    return np.asarray(shift * (model.shape is None))


@dataclass(frozen=True)
class LawFits:
    """Arrays are (laws, replicates)."""

    sample: Sample
    fits: list[Fit]

    @staticmethod
    def of(sample: Sample, model: LifeModel) -> "LawFits":
        models = [replace(model, law=LAWS[name]) for name in CAUTIOUS_LAWS]
        return LawFits(sample, [maximum_likelihood(sample, each) for each in models])

    @cached_property
    def deviance(self) -> Array:
        """Of each law from the best."""
        values = np.array([np.where(f.usable, f.maximum.value, np.nan) for f in self.fits])
        return np.asarray(2 * (np.fmax.reduce(values) - values))

    @cached_property
    def rejection_cutoff(self) -> Array:
        tail = REJECTION_SHARE * (1 - self.sample.request.level)
        return small_sample_cutoff(tail, self.sample.failures, self.fits[0].model)

    @property
    def kept(self) -> Array:
        """A law that could not be fitted is not thereby rejected."""
        return ~(self.deviance > self.rejection_cutoff)

    def critical_root(self, shift: Array | float = 0.0) -> Array:
        """The signed root of the deviance at a law's limit: at least the ordinary interval's."""
        miss, model = 1 - self.sample.request.level, self.fits[0].model
        own, ordinary = (
            np.sqrt(small_sample_cutoff(share * miss, self.sample.failures, model))
            for share in (LIMIT_SHARE, 0.5)
        )
        return np.fmax(own + shift, ordinary)

    def lower_limits(
        self, states: list[Conditions], probability: float, bartlett: float = 1.0
    ) -> Array:
        """Of ln life: for each replicate at one state, or for one replicate at each state.

        A calibrated `bartlett` can only lower them.
        """
        rows, level, many = [], self.sample.request.level, len(states) > 1
        for fit in self.fits:
            x0, found = np.hstack([fit.model.covariates_at(state) for state in states]), []
            for part, own in fit.copies(len(states)) if many else [(slice(None), fit)]:
                there = for_quantile(own, x0[:, part], probability)
                if many and self.sample.group.size > MAX_SPECIMENS:
                    found.append(wald(there, LOG_LIFE, level)[:1])
                    continue
                root = self.critical_root(_optimism(own, there, probability))
                factor = np.fmax((root / critical_z(level)) ** 2, bartlett)
                found.append(likelihood_ratio(there, LOG_LIFE, factor, level, [-1]))
            rows.append(np.hstack(found))
        return np.concatenate(rows)

    def cautious(self, lower_limits: Array) -> tuple[Array, Array]:
        """ln of the cautious life, NaN if a law has no fit; and the law that sets it."""
        allowed = np.where(self.kept, lower_limits, np.inf)
        return allowed.min(axis=0), allowed.argmin(axis=0)
