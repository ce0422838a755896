"""The cautious life: the lowest of the lower limits under the life laws that the data allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.intervals import critical_z, for_quantile, likelihood_ratio, wald
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import Array, columns
from simbench.model.life_laws import LAWS, STEEP_START, BentLaw, Knee, LifeLaw
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample

RIVAL_LAWS = ("power", "sqrt", "exponential")
# The limit may be too high in 5 % of tests. These shares of that risk go to each law's own limit,
# and to rejecting the true law. The rest is a reserve.
LIMIT_SHARE = 0.65
REJECTION_SHARE = 0.2
KNEE_ALLOWANCE = 4.0  # the log-likelihood that a knee can gain by chance, from its two parameters


def small_sample_cutoff(tail: float, failures: Array, model: LifeModel) -> Array:
    """The cut-off of the deviance for a one-sided test at the level `tail` (eq. 28)."""
    from scipy.special import stdtrit

    if model.shape is not None:
        return np.full(failures.shape, critical_z(1 - 2 * tail) ** 2)
    freedom = np.maximum(failures - len(model.parameters) - 1, 1)
    return np.asarray(failures * np.log1p(stdtrit(freedom, 1 - tail) ** 2 / freedom))


@np.errstate(all="ignore")
def _optimism(fit: Fit, quantile_fit: Fit, probability: Array) -> Array:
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
    """One sample, fitted under each law that a cautious life allows for.

    Arrays are (laws, replicates).
    """

    sample: Sample
    fits: list[Fit]
    deviance: Array  # from the law that fits best

    @staticmethod
    def of(sample: Sample, model: LifeModel, bends: Sequence[LifeLaw] = ()) -> "LawFits":
        """Any law can be rejected. Of those with a bend, only a knee can reject others.

        It does so only if it bends towards longer lives, as its straight end is then cautious.
        """
        if isinstance(model.law, BentLaw):
            bends = [model.law, *bends]
        laws = dict.fromkeys([*(LAWS[name] for name in RIVAL_LAWS), STEEP_START, *bends])
        fits = [maximum_likelihood(sample, replace(model, law=law)) for law in laws]
        values = np.array([np.where(fit.usable, fit.maximum.value, np.nan) for fit in fits])
        best = np.fmax.reduce(values[: len(RIVAL_LAWS)])
        for fit, value in zip(fits, values, strict=True):
            if isinstance(fit.model.law, Knee):
                is_gentler = fit.params[0] > fit.params[LOG_SHAPE - 1]  # n below and above it
                best = np.fmax(best, np.where(is_gentler, value - KNEE_ALLOWANCE, np.nan))
        return LawFits(sample, fits, 2 * (best - values))

    def and_those_of(self, other: "LawFits") -> "LawFits":
        deviance = np.vstack([self.deviance, other.deviance])
        return LawFits(self.sample, self.fits + other.fits, deviance)

    @cached_property
    def rejection_cutoff(self) -> Array:
        tail = REJECTION_SHARE * (1 - self.sample.request.level)
        return small_sample_cutoff(tail, self.sample.failures, self.fits[0].model)

    @property
    def kept(self) -> Array:
        """Which laws the data do not reject. A law that could not be fitted is kept."""
        return ~(self.deviance > self.rejection_cutoff)

    def critical_root(self, model: LifeModel, shift: Array | float = 0.0) -> Array:
        """The signed root of the deviance at a law's limit: at least the ordinary interval's."""
        miss = 1 - self.sample.request.level
        cautious, ordinary = (
            np.sqrt(small_sample_cutoff(share * miss, self.sample.failures, model))
            for share in (LIMIT_SHARE, 0.5)
        )
        return np.fmax(cautious + shift, ordinary)

    def lower_limits(
        self, states: list[Conditions], probability: float | Array, bartlett: float = 1.0
    ) -> Array:
        """Each law's lower limit of ln life.

        The columns are the replicates if there is one state and one probability. Otherwise they
        are those, for one replicate. A calibrated `bartlett` can only lower the limits.
        """
        shares = np.atleast_1d(probability)
        return np.array([self._lower_limit(fit, states, shares, bartlett) for fit in self.fits])

    def cautious(self, lower_limits: Array) -> tuple[Array, Array]:
        """ln of the cautious life, and the law that sets it. It is NaN if a law has no fit."""
        allowed = np.where(self.kept, lower_limits, np.inf)
        return allowed.min(axis=0), allowed.argmin(axis=0)

    def lowest_limit(
        self, states: list[Conditions], probability: float | Array, bartlett: float = 1.0
    ) -> Array:
        """ln of one replicate's cautious life, without the work for the laws that it rejects."""
        shares = np.atleast_1d(probability)
        kept = compress(self.fits, self.kept[:, 0])
        return np.asarray(np.min([self._lower_limit(f, states, shares, bartlett) for f in kept], 0))

    def _lower_limit(
        self, fit: Fit, states: list[Conditions], shares: Array, bartlett: float
    ) -> Array:
        level = self.sample.request.level
        x0 = np.hstack([fit.model.covariates_at(state) for state in states])
        count = max(len(states), shares.size)
        # On a large test Wald's limit is as good, and much quicker.
        is_slow = count > 1 or fit.model.law == STEEP_START
        by_wald = is_slow and self.sample.group.size > MAX_SPECIMENS
        limits = []
        for part, copy in fit.copies(count) if count > 1 else [(slice(0, 1), fit)]:
            which = np.arange(part.start, part.stop)
            share = columns(shares, which)
            quantile_fit = for_quantile(copy, columns(x0, which), share)
            if by_wald:
                limits.append(wald(quantile_fit, LOG_LIFE, level)[0])
                continue
            root = self.critical_root(fit.model, _optimism(copy, quantile_fit, share))
            factor = np.fmax((root / critical_z(level)) ** 2, bartlett)
            limits.append(likelihood_ratio(quantile_fit, LOG_LIFE, factor, level, [-1])[0])
        return np.concatenate(limits)
