"""The distribution of z = shape · ln D at failure (eq. 5).

Both distributions have their 63.2 % point at z = 0, so `life` means the same under each.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from simbench.model.arrays import Array

CHARACTERISTIC = 1 - math.exp(-1)
_NORMAL_SHIFT = NormalDist().inv_cdf(CHARACTERISTIC)


@dataclass(frozen=True)
class Weibull:
    name = "weibull"

    def quantile(self, probability: Array | float) -> Array:
        return np.log(-np.log1p(-np.asarray(probability)))

    def cdf(self, z: Array) -> Array:
        return -np.expm1(-np.exp(np.minimum(z, 700)))

    def log_likelihood(self, z: Array, failed: Array, weight: Array) -> tuple[Array, Array, Array]:
        """Each record's log-likelihood, and its slope and curvature in z (eq. 10)."""
        hazard = weight * np.exp(z)
        return failed * z - hazard, failed - hazard, hazard

    def log_mean(self, shape: float) -> float:
        """ln(mean life / 63.2 % life)."""
        return math.lgamma(1 + 1 / shape)

    def relative_sd(self, shape: float) -> float:
        return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * self.log_mean(shape)))


@dataclass(frozen=True)
class Lognormal:
    """The lognormal, whose `shape` is 1 / sigma."""

    name = "lognormal"

    def quantile(self, probability: Array | float) -> Array:
        from scipy.special import ndtri

        return np.asarray(ndtri(probability) - _NORMAL_SHIFT)

    def cdf(self, z: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(z + _NORMAL_SHIFT))

    def log_likelihood(self, z: Array, failed: Array, weight: Array) -> tuple[Array, Array, Array]:
        from scipy.special import log_ndtr

        z = z + _NORMAL_SHIFT
        survived = weight - failed
        log_density = -(z * z + math.log(2 * math.pi)) / 2
        log_survival = log_ndtr(-z)
        hazard = np.exp(log_density - log_survival)
        return (
            failed * log_density + survived * log_survival,
            -failed * z - survived * hazard,
            failed + survived * hazard * (hazard - z),
        )

    def log_mean(self, shape: float) -> float:
        return 0.5 / shape**2 - _NORMAL_SHIFT / shape

    def relative_sd(self, shape: float) -> float:
        return math.sqrt(math.expm1(min(shape**-2, 700)))


Distribution = Weibull | Lognormal
DISTRIBUTION_BY_NAME: dict[str, Distribution] = {"weibull": Weibull(), "lognormal": Lognormal()}


def specimen_share(share: Array | float, size_ratio: float) -> Array:
    """The share of specimens that have failed when this share of larger objects has (eq. 27)."""
    return np.asarray(share if size_ratio == 1 else -np.expm1(np.log1p(-share) / size_ratio))


def object_share(share: Array | float, size_ratio: float) -> Array:
    """The share of larger objects that have failed when this share of specimens has."""
    return specimen_share(share, 1 / size_ratio)


def draw_z(distribution: Distribution, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    """Draw z by inversion, so that a longer draw begins with the shorter one."""
    return distribution.quantile(np.maximum(rng.random(size), 2.0**-54))
