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
# The limit may be too high in 5 % of tests. These shares of that risk go to each law's own limit,
# and to rejecting the true law. The rest is a reserve.
LIMIT_SHARE = 0.65
REJECTION_SHARE = 0.2


def small_sample_cutoff(tail: float, failures: Array, model: LifeModel) -> Array:
    """The cut-off of the deviance for a one-sided test at the level `tail` (eq. 28)."""
    from scipy.special import stdtrit

    if model.shape is not None:
        return np.full(failures.shape, critical_z(1 - 2 * tail) ** 2)
    freedom = np.maximum(failures - len(model.parameters) - 1, 1)
    return np.asarray(failures * np.log1p(stdtrit(freedom, 1 - tail) ** 2 / freedom))


@np.errstate(all="ignore")
def _optimism(fit: Fit, quantile_fit: Fit, probability: float) -> Array:
    """The upward bias of an early life, in standard errors (eq. 29).

    It arises because the shape is estimated too high.
    """
    model = fit.model
    block = fit.maximum.information[LOG_SHAPE:, LOG_SHAPE:]
    bias = (len(model.parameters) + 1) / (block[0, 0] - block[0, 1] ** 2 / block[1, 1])
    per_log_shape = -model.distribution.quantile(probability) * np.exp(-fit.params[LOG_SHAPE])
    shift = np.nan_to_num(bias * per_log_shape / quantile_fit.se(LOG_LIFE)).clip(0, 2)
    return np.asarray(shift) if model.shape is None else np.zeros_like(shift)


@dataclass(frozen=True)
class LawFits:
    """One sample, fitted under each of CAUTIOUS_LAWS. Arrays are (laws, replicates)."""

    sample: Sample
    fits: list[Fit]

    @staticmethod
    def of(sample: Sample, model: LifeModel) -> "LawFits":
        models = [replace(model, law=LAWS[name]) for name in CAUTIOUS_LAWS]
        return LawFits(sample, [maximum_likelihood(sample, law_model) for law_model in models])

    @cached_property
    def deviance(self) -> Array:
        """The deviance of each law from the one that fits best."""
        values = np.array([np.where(fit.usable, fit.maximum.value, np.nan) for fit in self.fits])
        return np.asarray(2 * (np.fmax.reduce(values) - values))

    @cached_property
    def rejection_cutoff(self) -> Array:
        tail = REJECTION_SHARE * (1 - self.sample.request.level)
        return small_sample_cutoff(tail, self.sample.failures, self.fits[0].model)

    @property
    def kept(self) -> Array:
        """Which laws the data do not reject. A law that could not be fitted is kept."""
        return ~(self.deviance > self.rejection_cutoff)

    def critical_root(self, shift: Array | float = 0.0) -> Array:
        """The signed root of the deviance at a law's limit: at least the ordinary interval's."""
        miss = 1 - self.sample.request.level
        model = self.fits[0].model
        cautious, ordinary = (
            np.sqrt(small_sample_cutoff(share * miss, self.sample.failures, model))
            for share in (LIMIT_SHARE, 0.5)
        )
        return np.fmax(cautious + shift, ordinary)

    def lower_limits(
        self, states: list[Conditions], probability: float, bartlett: float = 1.0
    ) -> Array:
        """Each law's lower limit of ln life.

        The columns are the replicates if there is one state, or else the states of one replicate. A
        calibrated `bartlett` can only lower the limits.
        """
        rows = []
        level = self.sample.request.level
        several_states = len(states) > 1
        for fit in self.fits:
            x0 = np.hstack([fit.model.covariates_at(state) for state in states])
            limits = []
            copies = fit.copies(len(states)) if several_states else [(slice(None), fit)]
            for part, copy in copies:
                quantile_fit = for_quantile(copy, x0[:, part], probability)
                if several_states and self.sample.group.size > MAX_SPECIMENS:
                    limits.append(wald(quantile_fit, LOG_LIFE, level)[:1])
                    continue
                root = self.critical_root(_optimism(copy, quantile_fit, probability))
                factor = np.fmax((root / critical_z(level)) ** 2, bartlett)
                limits.append(likelihood_ratio(quantile_fit, LOG_LIFE, factor, level, [-1]))
            rows.append(np.hstack(limits))
        return np.concatenate(rows)

    def cautious(self, lower_limits: Array) -> tuple[Array, Array]:
        """ln of the cautious life, and the law that sets it. It is NaN if a law has no fit."""
        allowed = np.where(self.kept, lower_limits, np.inf)
        return allowed.min(axis=0), allowed.argmin(axis=0)
