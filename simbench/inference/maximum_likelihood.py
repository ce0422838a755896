"""The global maximum of the likelihood, with a status for every replicate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.bend_search import search_bend
from simbench.inference.bent_likelihood import BentLikelihood
from simbench.inference.contract import Status
from simbench.inference.exposure import CovariatePath
from simbench.inference.likelihood import Likelihood, StraightLikelihood, shape_at_bound
from simbench.inference.local_maxima import LocalMaxima
from simbench.inference.newton import Evaluation
from simbench.inference.plateau import shape_plateau
from simbench.inference.profile_grid import ProfileGrid
from simbench.model.arrays import Array, chunks
from simbench.model.life_laws import POWER, BentLaw
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

MOST_COPIED = 400_000  # the most records that `Fit.copies` holds at a time
FLAT = 1e-7  # differences in log-likelihood below this are no evidence


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    maximum: Evaluation
    status: Array
    covariance: Array
    profile_grid: ProfileGrid | None
    local_maxima: LocalMaxima | None = None
    plateau: Array | None = None  # the log-likelihood as the shape goes to infinity

    @property
    def model(self) -> LifeModel:
        return self.likelihood.model

    @property
    def params(self) -> Array:
        return self.maximum.params

    @property
    def best(self) -> Evaluation:
        """`maximum`, by the name that an estimator written for 0.1.0 uses."""
        return self.maximum

    @property
    def usable(self) -> Array:
        """Where there is a maximum, if only at a bound of n."""
        has_maximum = (self.status == Status.ok) | (self.status == Status.at_bound)
        return has_maximum & ~shape_at_bound(self.params[LOG_SHAPE])

    def se(self, index: int) -> Array:
        return np.sqrt(self.covariance[index, index])

    def copies(self, count: int) -> Iterator[tuple[slice, "Fit"]]:
        """Copies of the first replicate's fit, in chunks that bound the memory."""
        for part in chunks(count, len(self.likelihood.observations.exact), MOST_COPIED):
            yield part, self.take(np.zeros(part.stop - part.start, dtype=int))

    def take(self, which: Array) -> "Fit":
        return Fit(
            self.likelihood.take(which),
            self.maximum.take(which),
            self.status[which],
            self.covariance.take(which, axis=-1),
            self.profile_grid.take(which) if self.profile_grid else None,
            self.local_maxima.take(which) if self.local_maxima else None,
            None if self.plateau is None else self.plateau[which],
        )


def likelihood_of(sample: Sample, model: LifeModel) -> Likelihood:
    if isinstance(model.law, BentLaw):
        return BentLikelihood.of(sample, model)
    return StraightLikelihood.of(sample, model)


# Hopeless replicates and wild trial points give NaN, which ends as a status.
@np.errstate(all="ignore")
def maximum_likelihood(
    sample: Sample, model: LifeModel, covariate_paths: list[CovariatePath] | None = None
) -> Fit:
    """Fit every replicate. The sample remembers the fit, for the next estimator that asks."""
    if covariate_paths:
        return _straight_fit(sample, StraightLikelihood.of(sample, model, covariate_paths))
    key = repr(model)
    if key not in sample.cache:
        if isinstance(model.law, BentLaw):
            sample.cache[key] = _bent_fit(sample, BentLikelihood.of(sample, model))
        else:
            sample.cache[key] = _straight_fit(sample, StraightLikelihood.of(sample, model))
    fit: Fit = sample.cache[key]
    return fit


def _straight_fit(sample: Sample, likelihood: Likelihood) -> Fit:
    profile_grid = ProfileGrid.of(likelihood) if likelihood.model.with_n else None
    if profile_grid:
        replicate, starts = profile_grid.peaks()
        one_peak_each = replicate.size == sample.replicates
        by_peak = likelihood if one_peak_each else likelihood.take(replicate)
        maxima, reached = by_peak.climb(starts)
        order = np.lexsort((-np.nan_to_num(maxima.value, nan=-np.inf), replicate))
        winner = order[np.searchsorted(replicate, np.arange(sample.replicates))]
        maximum = maxima.take(winner)
        converged = reached[winner]
        _prefer_the_bound(likelihood, profile_grid, maximum, converged)
    else:
        maximum, converged = likelihood.climb(likelihood.blank())
    local_maxima = None
    if any(sample.protocol.is_scheduled(term.name) for term in likelihood.model.terms):
        local_maxima = LocalMaxima.of(likelihood, maximum, converged)
    covariance = likelihood.covariance(maximum)
    status = _status(likelihood, maximum, converged, covariance)
    if profile_grid:
        status[np.ptp(profile_grid.value, axis=0) < 1000 * FLAT] = Status.not_identifiable
    fit = Fit(likelihood, maximum, status, covariance, profile_grid, local_maxima)
    return _judged_by_its_data(sample, fit)


def _bent_fit(sample: Sample, likelihood: BentLikelihood) -> Fit:
    model = likelihood.model
    straight = maximum_likelihood(sample, replace(model, law=POWER))
    search = search_bend(sample, likelihood, straight.params)
    maximum = search.maximum
    covariance = likelihood.covariance(maximum)
    status = _status(likelihood, maximum, search.converged, covariance)
    if model.law.parameters:
        # The last is the n above a knee, or a threshold, for which zero is a result like any other.
        last, bounds = LOG_SHAPE - 1, likelihood.bounds
        value = maximum.params[last]
        is_at_end = (value >= bounds.upper[last]) | (value <= bounds.lower[last])
        status[is_at_end & (value > 0)] = Status.at_bound
    status[~search.is_determined | ~np.isfinite(maximum.value)] = Status.not_identifiable
    fit = Fit(likelihood, maximum, status, covariance, None, LocalMaxima.among(search.tried))
    return _judged_by_its_data(sample, fit)


def _status(
    likelihood: Likelihood, maximum: Evaluation, converged: Array, covariance: Array
) -> Array:
    model = likelihood.model
    count = model.covariate_count
    spread = np.array([np.sqrt(covariance[k, k]) for k in range(count)])
    # A coefficient that runs off to infinity stops where the likelihood has gone flat.
    vague = ~(spread < 100 * likelihood.bounds.max_step[:count])
    status = np.where(converged, Status.ok, Status.not_converged).astype(np.int8)
    status[converged & vague[model.with_n :].any(axis=0)] = Status.not_identifiable
    if model.with_n:
        status[converged & ~np.isfinite(spread[0])] = Status.not_identifiable
    at_bound = likelihood.at_bound(maximum.params) | shape_at_bound(maximum.params[LOG_SHAPE])
    status[at_bound] = Status.at_bound
    return status


def _judged_by_its_data(sample: Sample, fit: Fit) -> Fit:
    """The fit, marked wherever the records are too coarse or the failures too few for it."""
    model = fit.model
    if sample.since is not None and model.shape is None:
        fit = replace(fit, plateau=shape_plateau(fit.likelihood, fit.maximum))
        fit.status[reaches_plateau(fit.plateau, fit.maximum.value)] = Status.not_identifiable
    unknowns = len(model.parameters) + 1 + (model.shape is None)
    fit.status[sample.failures < unknowns] = Status.too_few_failures
    return fit


def reaches_plateau(plateau: Array | None, maximum: Array) -> Array:
    """Where an infinite shape fits as well as the maximum does."""
    return np.asarray((-np.inf if plateau is None else plateau) > maximum - 1000 * FLAT)


def _prefer_the_bound(
    likelihood: Likelihood, profile_grid: ProfileGrid, maximum: Evaluation, converged: Array
) -> None:
    """Where the likelihood levels off towards an end of n's range, the maximum is that end."""
    for end in (0, -1):
        level = np.flatnonzero(profile_grid.value[end] > maximum.value - 100 * FLAT)
        level = level[maximum.params[0, level] != profile_grid.params[0, end, level]]
        if level.size:
            point, converged[level] = likelihood.take(level).climb(
                profile_grid.params[:, end, level], [0]
            )
            maximum.put(level, point)
