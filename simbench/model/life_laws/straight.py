"""A life law, and those under which ln life is linear in 1/v, ln v, √v or v.

Each has a coordinate u(v), which is 0 and has the slope 1 at the reference stress v = 1. The rate
of damage is exp(n · u), so n is every law's slope there. Eq. 3 integrates it over a linear rise.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from simbench.model.arrays import Array

if TYPE_CHECKING:
    from simbench.model.damage import Damage

ZERO_STRESS = 1e-200  # keeps ln v finite
NO_SPAN = 2.0**-100  # keeps the formula for a rise finite, and exact, on a hold

Moments = tuple[Array, Array, Array]  # the mean of exp(-c · s), and the mean and variance of s


def decay_mean(c: Array) -> Array:
    """The mean of exp(-c·s) for s from 0 to 1."""
    return -np.expm1(-c) / c


def decay_moments(c: Array) -> Moments:
    """Eq. 9. These lose digits as c → 0, but so does the span that they multiply."""
    inverse = 1 / c
    lost = -np.expm1(-c)
    tail = (1 - lost) / lost
    return lost * inverse, inverse - tail, inverse * inverse - tail / lost


@dataclass(frozen=True)
class LifeLaw(ABC):
    """Its fields are its own parameters: numbers in a truth, and arrays for a batch of fits."""

    name: ClassVar[str]
    title: ClassVar[str]
    exponent: ClassVar[float]  # u = (v^exponent - 1) / exponent
    parameters: ClassVar[tuple[str, ...]] = ()  # the names of those that a fit estimates

    def with_values(self, values: Array) -> "LifeLaw":
        """The same law, with a row of `values` for each of its `parameters`."""
        return type(self)(*values) if self.parameters else self

    def applied(self, damage: "Damage") -> "Damage":
        """Turn damage under the power law into damage under this law."""
        return replace(damage, law=self)

    def coordinate(self, stress: Array) -> Array:
        """The coordinate u of a stress, which is given over the reference stress."""
        return np.asarray((stress**self.exponent - 1) / self.exponent)

    def stress_at(self, u: Array) -> Array:
        """The inverse of `coordinate`. It is NaN where no stress has that coordinate."""
        base = 1 + self.exponent * u
        return np.asarray(np.where(base > 0, base, np.nan) ** (1 / self.exponent))

    def geometry(
        self, first: Array, last: Array, duration: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The (top, span, stretch, weight) of each piece, as in eq. 3.

        Its damage is weight · exp(slope · top + offset) · mean_rate(slope · span, stretch).
        """
        top = self.coordinate(np.maximum(first, last))
        span = top - self.coordinate(np.minimum(first, last))
        stretch, flat_rate = self._stretch(top, span)
        return top, span, stretch, duration / flat_rate

    @abstractmethod
    def _stretch(self, top: Array, span: Array) -> tuple[Array, Array]:
        """How unevenly time passes in u, and the mean rate at a slope of zero."""

    @abstractmethod
    def moments(self, drop: Array, stretch: Array) -> Moments:
        """The moments of a piece over which ln of the rate of damage falls by `drop`."""

    def mean_rate(self, drop: Array, stretch: Array) -> Array:
        return self.moments(drop, stretch)[0]


@dataclass(frozen=True)
class ClosedFormLaw(LifeLaw):
    """Time passes as exp(-stretch · s), so that eq. 4 inverts the damage."""

    def _stretch(self, top: Array, span: Array) -> tuple[Array, Array]:
        stretch = span * (1 - self.exponent) + NO_SPAN
        return stretch, decay_mean(stretch)

    def moments(self, drop: Array, stretch: Array) -> Moments:
        return decay_moments(drop + stretch)

    def mean_rate(self, drop: Array, stretch: Array) -> Array:
        return decay_mean(drop + stretch)


@dataclass(frozen=True)
class ExponentialLaw(ClosedFormLaw):
    """Life falls as exp(-k · V): Liu's equation 2."""

    name, title, exponent = "exponential", "the exponential law", 1.0


@dataclass(frozen=True)
class PowerLaw(ClosedFormLaw):
    """Life falls as V^-n."""

    name, title, exponent = "power", "the power law", 0.0

    def coordinate(self, stress: Array) -> Array:
        return np.asarray(np.log(np.maximum(stress, ZERO_STRESS)))

    def stress_at(self, u: Array) -> Array:
        return np.exp(u)


@dataclass(frozen=True)
class SquareRootLaw(LifeLaw):
    """Life falls as exp(-k · √V). Time passes as 1 - stretch · s."""

    name, title, exponent = "sqrt", "the √E law", 0.5

    def _stretch(self, top: Array, span: Array) -> tuple[Array, Array]:
        stretch = span / np.maximum(top + 2, ZERO_STRESS)
        return stretch, 1 - stretch / 2

    def moments(self, drop: Array, stretch: Array) -> Moments:
        c = drop + NO_SPAN
        rate, first, variance = decay_moments(c)
        second = variance + first * first
        third = (3 * second - 1) / c + first
        kept = 1 - stretch * first
        mean = (first - stretch * second) / kept
        return rate * kept, mean, (second - stretch * third) / kept - mean * mean


@dataclass(frozen=True)
class InverseLaw(LifeLaw):
    """Life falls as exp(k / V). Time passes as 1 / (1 + stretch · s)²."""

    name, title, exponent = "inverse", "the 1/E law", -1.0

    def coordinate(self, stress: Array) -> Array:
        return super().coordinate(np.clip(stress, 1e-12, 1e12))

    def _stretch(self, top: Array, span: Array) -> tuple[Array, Array]:
        stretch = span / (1 - top)
        return stretch, 1 / (1 + stretch)

    @np.errstate(all="ignore")
    def moments(self, drop: Array, stretch: Array) -> Moments:
        from scipy.special import expn

        drop, stretch = np.broadcast_arrays(drop, stretch)
        moments = np.array(decay_moments(drop + 2 * stretch + NO_SPAN))
        # That form is right to 1e-5 where the exponential integrals would cancel or overflow.
        exact = (stretch > 1e-4) & (drop < 600 * stretch)
        x = drop[exact] / stretch[exact]
        end = 1 + stretch[exact]
        k0, k1, k2 = (expn(m, x) - end ** (1 - m) * expn(m, x * end) for m in range(3))
        mean, second = (k1 - k2) / k2, (k0 - 2 * k1 + k2) / k2
        per_s = 1 / stretch[exact]
        moments[:, exact] = k2 * np.exp(x) * per_s, mean * per_s, (second - mean * mean) * per_s**2
        return moments[0], moments[1], moments[2]
