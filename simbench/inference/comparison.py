"""Test whether several materials share one parameter, while all their others differ (eq. 35)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simbench.inference.calibration import CHUNK, MAX_SPECIMENS, resample
from simbench.inference.intervals import for_quantile, likelihood_ratio
from simbench.inference.likelihood import Likelihood
from simbench.inference.maximum_likelihood import Fit, likelihood_of
from simbench.inference.newton import Evaluation, QuadraticProfile
from simbench.model.arrays import Array, chunks, stream
from simbench.model.distributions import draw_z
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.roots import find_root
from simbench.model.sample import Sample, Service

Target = int | Service  # a parameter's index, or the life at some conditions
# Shares of a cut-off that go to the first of two fits. The rest goes to the second.
SPLITS = np.sin(np.linspace(0.02, np.pi / 2 - 0.02, 15)) ** 2


@dataclass(frozen=True)
class Profile:
    """A likelihood at its maximum, with the target as its parameter `index`."""

    likelihood: Likelihood
    maximum: Evaluation
    index: int

    @staticmethod
    def of(likelihood: Likelihood, maximum: Evaluation, target: Target) -> "Profile":
        if isinstance(target, int):
            return Profile(likelihood, maximum, target)
        x0 = likelihood.model.covariates_at(target.conditions)
        likelihood, params = likelihood.for_quantile(x0, target.probability, maximum.params)
        return Profile(likelihood, likelihood.evaluate(params, [LOG_SHAPE, LOG_LIFE]), LOG_LIFE)

    @property
    def estimate(self) -> Array:
        return np.asarray(self.maximum.params[self.index])

    def at(self, value: Array, which: Array, direction: Array) -> Array:
        """(log-likelihood, slope, curvature), with the target held at `value`."""
        likelihood = self.likelihood.take(which)
        move = direction[:, which] * (value - self.estimate[which])
        move[LOG_SHAPE] = np.clip(move[LOG_SHAPE], -1, 1)
        params = self.maximum.params[:, which] + move
        params[self.index] = value
        point = likelihood.climb(likelihood.bounds.clip(params), [self.index], 1e-4)[0]
        free, profiled = likelihood.roles([self.index])
        quadratic = QuadraticProfile.of(point, profiled + free)
        k = self.index
        return np.array(
            [point.value + quadratic.gain, quadratic.gradient[k], quadratic.information[k, k]]
        )


@np.errstate(all="ignore")
def equality_deviance(profiles: Sequence[Profile], offsets: Array, tolerance: float) -> Array:
    """The deviance of one common value for all the materials, each less its offset.

    `tolerance` is in standard errors.
    """
    estimates = np.array([profile.estimate for profile in profiles]) - offsets
    rows = [profile.likelihood.covariance(profile.maximum)[profile.index] for profile in profiles]
    weights = np.array(
        [1 / row[profile.index] for row, profile in zip(rows, profiles, strict=True)]
    )
    directions = [np.nan_to_num(row * weight) for row, weight in zip(rows, weights, strict=True)]
    weights = np.where(weights > 0, weights, 1)
    se = weights.sum(axis=0) ** -0.5
    best = np.full(estimates.shape[1], -np.inf)

    def step(common: Array, which: Array) -> Array:
        value, slope, curvature = sum(
            profile.at(common + offset[which], which, direction)
            for profile, offset, direction in zip(profiles, offsets, directions, strict=True)
        )  # type: ignore[misc]
        move = slope / np.abs(curvature)
        near = np.abs(move) < tolerance * se[which]
        best[which] = np.fmax(best[which], value + np.where(near, slope * move / 2, 0))
        return np.asarray(move)

    guess = (weights * estimates).sum(axis=0) * se**2
    find_root(step, guess, estimates.min(axis=0), estimates.max(axis=0), tolerance * se)
    return np.asarray(2 * np.maximum(sum(profile.maximum.value for profile in profiles) - best, 0))


def _profiles(fits: Sequence[Fit], target: Target) -> list[Profile]:
    return [Profile.of(fit.likelihood, fit.maximum, target) for fit in fits]


@np.errstate(all="ignore")
def equality_tests(
    samples: Sequence[Sample], fits: Sequence[Fit], targets: Sequence[Target], draws: int
) -> tuple[Array, Array]:
    """(deviance, Bartlett's factor), each (targets, replicates). Without draws the factor is 1."""
    observed = [_profiles(fits, target) for target in targets]
    no_offsets = np.zeros((len(fits), samples[0].replicates))
    deviance = np.array([equality_deviance(profiles, no_offsets, 0.01) for profiles in observed])
    factors = np.ones_like(deviance)
    sizes = [int(sample.weight.sum()) for sample in samples]
    if not draws or min(sizes) > MAX_SPECIMENS or max(sizes) > 10 * MAX_SPECIMENS:
        return deviance, factors
    rng = stream(*samples[0].request.seed, "comparison")
    for part in chunks(samples[0].replicates, draws * max(sizes), CHUNK):
        repeats = []
        enough = np.ones((part.stop - part.start) * draws, dtype=bool)
        for sample, fit, size in zip(samples, fits, sizes, strict=True):
            z = draw_z(fit.model.distribution, rng, (part.stop - part.start, draws, size))
            simulated = resample(sample, fit.model, fit.params[:, part], z)
            likelihood = likelihood_of(simulated, fit.model)
            truth = np.repeat(fit.params[:, part], draws, axis=1)
            repeats.append(
                (likelihood, likelihood.climb(likelihood.bounds.clip(truth), tolerance=1e-4)[0])
            )
            enough &= simulated.failures >= sum(map(len, likelihood.roles()))
        for k, (target, profiles) in enumerate(zip(targets, observed, strict=True)):
            offsets = np.repeat([profile.estimate[part] for profile in profiles], draws, axis=1)
            repeated = [Profile.of(likelihood, maximum, target) for likelihood, maximum in repeats]
            null_deviance = equality_deviance(repeated, offsets, 0.4)
            counted = (enough & np.isfinite(null_deviance)).reshape(-1, draws)
            mean = np.where(counted, null_deviance.reshape(-1, draws), 0).sum(axis=1) / counted.sum(
                axis=1
            )
            factors[k, part] = np.maximum(mean / (len(fits) - 1), 1)
    return deviance, factors


def limits_by_split(fit: Fit, target: Target, factor: float, level: float) -> tuple[Array, float]:
    """One replicate's (lower, upper) at each share of the cut-off, and its standard error."""
    copies = fit.take(np.zeros(SPLITS.size, dtype=int))
    index = target
    if isinstance(target, Service):
        x0 = fit.model.covariates_at(target.conditions)
        copies = for_quantile(copies, x0, target.probability)
        index = LOG_LIFE
    assert isinstance(index, int)
    return likelihood_ratio(copies, index, factor * SPLITS, level), float(copies.se(index)[0])


def difference_limits(first: Array, second: Array) -> tuple[float, float]:
    """The limits of second minus first, from their `limits_by_split`.

    They are the extremes over every way to share one cut-off between the two.
    """
    return float(np.min(second[0] - first[1, ::-1])), float(np.max(second[1] - first[0, ::-1]))
