"""The global maximum of the likelihood, with a status for every replicate."""

from dataclasses import dataclass

import numpy as np

from simbench.inference.contract import Status
from simbench.inference.exposure import Course
from simbench.inference.likelihood import Likelihood, shape_at_bound
from simbench.inference.local_maxima import Summits
from simbench.inference.newton import Point
from simbench.inference.profile_grid import Scan
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

FLAT = 1e-7  # differences in log-likelihood below this are no evidence


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    best: Point
    status: Array
    covariance: Array
    scan: Scan | None
    summits: Summits | None = None

    @property
    def model(self) -> LifeModel:
        return self.likelihood.model

    @property
    def params(self) -> Array:
        return self.best.params

    @property
    def usable(self) -> Array:
        """Where there is a maximum, if only at a bound of n."""
        found = (self.status == Status.ok) | (self.status == Status.at_bound)
        return found & ~shape_at_bound(self.params[LOG_SHAPE])

    def se(self, index: int) -> Array:
        return np.sqrt(self.covariance[index, index])

    def take(self, which: Array) -> "Fit":
        return Fit(
            self.likelihood.take(which),
            self.best.take(which),
            self.status[which],
            self.covariance.take(which, axis=-1),
            self.scan and self.scan.take(which),
            self.summits and self.summits.take(which),
        )


def fit(sample: Sample, model: LifeModel, courses: list[Course] | None = None) -> Fit:
    """Fit every replicate. The sample remembers the fit, for the next estimator that asks."""
    if courses:
        return _search(sample, Likelihood.of(sample, model, courses))
    key = repr(model)
    if key not in sample.cache:
        sample.cache[key] = _search(sample, Likelihood.of(sample, model))
    found: Fit = sample.cache[key]
    return found


# Hopeless replicates and wild trial points give NaN, which ends as a status.
@np.errstate(all="ignore")
def _search(sample: Sample, likelihood: Likelihood) -> Fit:
    scan = Scan.of(likelihood) if likelihood.model.with_n else None
    if scan:
        replicate, starts = scan.peaks()
        candidates = likelihood if replicate.size == sample.replicates else None
        tops, reached = (candidates or likelihood.take(replicate)).climb(starts)
        order = np.lexsort((-np.nan_to_num(tops.value, nan=-np.inf), replicate))
        winner = order[np.searchsorted(replicate, np.arange(sample.replicates))]
        best, converged = tops.take(winner), reached[winner]
        _prefer_the_bound(likelihood, scan, best, converged)
    else:
        best, converged = likelihood.climb(likelihood.blank())
    summits = None
    if any(sample.protocol.is_scheduled(term.name) for term in likelihood.model.terms):
        summits = Summits.of(likelihood, best, converged)
    covariance = likelihood.covariance(best)
    theta, box = best.params[:LOG_SHAPE], likelihood.box
    spread = np.array([np.sqrt(covariance[k, k]) for k in range(len(theta))])
    # A coefficient that runs off to infinity stops where the likelihood has gone flat.
    vague = ~(spread < 100 * box.reach[:LOG_SHAPE])
    bound = likelihood.at_bound(best.params)
    status = np.where(converged, Status.ok, Status.not_converged)
    status[converged & vague[likelihood.model.with_n :].any(axis=0)] = Status.not_identifiable
    if scan:
        status[converged & ~np.isfinite(spread[0])] = Status.not_identifiable
    status[bound | shape_at_bound(best.params[LOG_SHAPE])] = Status.at_bound
    if scan:
        status[np.ptp(scan.value, axis=0) < 1000 * FLAT] = Status.not_identifiable
    unknowns = len(theta) + 1 + (likelihood.model.shape is None)
    status[sample.failures < unknowns] = Status.too_few_failures
    return Fit(likelihood, best, status.astype(np.int8), covariance, scan, summits)


def _prefer_the_bound(likelihood: Likelihood, scan: Scan, best: Point, converged: Array) -> None:
    """Where the likelihood levels off towards an end of n's range, the maximum is that end."""
    for end in (0, -1):
        level = np.flatnonzero(scan.value[end] > best.value - 100 * FLAT)
        level = level[best.params[0, level] != scan.params[0, end, level]]
        if level.size:
            point, converged[level] = likelihood.take(level).climb(scan.params[:, end, level], [0])
            best.put(level, point)
