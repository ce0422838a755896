"""A Bayesian prediction for the next specimen. It steers choices, and enters no estimate."""

from dataclasses import dataclass

import numpy as np

from simbench.inference.likelihood import StraightLikelihood
from simbench.model.arrays import Array, total

EXPONENTS = np.geomspace(1.5, 90, 48)
SHAPES = np.geomspace(0.25, 9, 12)
DRAWS = 192
# Each draw's probability. They are evenly spread, so that one sheet always gets the same advice.
_PROBABILITIES = ((np.arange(DRAWS) * 119 % DRAWS + 0.5) / DRAWS)[:, None]


@dataclass(frozen=True)
class Guess:
    """The centres of lognormal priors, and their standard deviations in ln."""

    n: float = 12.0
    n_spread: float = 0.55
    shape: float = 1.1
    shape_spread: float = 0.6


@dataclass(frozen=True)
class Belief:
    """Draws of a new specimen under the Weibull power law (eq. 37), as (draws, campaigns)."""

    reference: float  # the stress at which u is zero
    n: Array
    log_exposure: Array  # at which it fails
    shape: Array  # one mean for each campaign
    u: Array  # of each record so far: the mean ln stress over its exposure

    @staticmethod
    @np.errstate(all="ignore")
    def of(likelihood: StraightLikelihood, failed: Array, guess: Guess) -> "Belief":
        """Update the guess with the records so far. `failed` is each record's count of failures.

        A failure between inspections is taken to have come at the later one.
        """
        records = failed.shape[0]
        failures = total(failed)
        observations = likelihood.observations
        weight = observations.weight + (0 if observations.between is None else observations.between)
        sum_u = total(failed * likelihood.exposure.now[0, :records])
        log_mass, log_posterior = np.empty((2, EXPONENTS.size, SHAPES.size, failures.size))
        shape = SHAPES[:, None]
        for k, n in enumerate(EXPONENTS):
            y = likelihood.exposure.log_exposure(np.array([[n]]))[0][:records]
            top = y.max(axis=0)
            tilted = weight[:, None] * np.exp((y - top)[:, None] * shape)
            log_mass[k] = shape * top + np.log(total(tilted))
            log_posterior[k] = failures * (np.log(shape) - log_mass[k]) + n * sum_u
            log_posterior[k] += (shape - 1) * total(failed * y)
        log_posterior -= (np.log(EXPONENTS / guess.n)[:, None, None] / guess.n_spread) ** 2 / 2
        log_posterior -= (np.log(shape / guess.shape) / guess.shape_spread) ** 2 / 2
        cell = _cells(log_posterior.reshape(-1, failures.size))
        n = EXPONENTS[cell // SHAPES.size]
        shapes = SHAPES[cell % SHAPES.size]
        mass = np.take_along_axis(log_mass.reshape(-1, failures.size), cell, axis=0)
        log_ratio = np.log(np.expm1(-np.log1p(-_PROBABILITIES) / np.maximum(failures, 0.5)))
        u = likelihood.exposure.log_exposure(total(n)[None] / DRAWS)[1][0][:records]
        mean_shape = np.exp(total(np.log(shapes)) / DRAWS)
        return Belief(likelihood.model.at.stress, n, (mass + log_ratio) / shapes, mean_shape, u)

    @property
    def mean_n(self) -> Array:
        return total(self.n) / DRAWS

    def log_life(self, u: Array) -> Array:
        """ln of the 63.2 % life at each u, on the line through the middle of the draws."""
        centre = total(self.log_exposure) / DRAWS + np.euler_gamma / self.shape
        return np.asarray(centre - self.mean_n * u)

    def level_lasting(self, life: float | Array) -> Array:
        """The constant stress at which the 63.2 % life is `life`."""
        return np.asarray(
            self.reference * np.exp((self.log_life(0 * self.shape) - np.log(life)) / self.mean_n)
        )

    @np.errstate(all="ignore")
    def times(self, rate: Array, level: Array) -> Array:
        """When each draw fails, on a rise from zero that is then held at `level` (eq. 4)."""
        rise = level / rate
        power = self.n + 1
        log_held = np.minimum(self.log_exposure - self.n * np.log(level / self.reference), 300)
        log_share = log_held + np.log(power / rise)  # of the damage that the whole rise does
        return np.where(
            log_share < 0,
            rise * np.exp(log_share / power),
            np.exp(log_held) + rise * self.n / power,
        )


def _cells(log_weight: Array) -> Array:
    """The cell of each draw, by systematic resampling."""
    cumulative = np.cumsum(np.exp(log_weight - log_weight.max(axis=0)), axis=0)
    before = np.floor(cumulative / cumulative[-1] * DRAWS + 0.5).astype(int)
    counts = np.diff(before, axis=0, prepend=0).T
    campaigns, cells = counts.shape
    return np.repeat(np.tile(np.arange(cells), campaigns), counts.ravel()).reshape(-1, DRAWS).T
