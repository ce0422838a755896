"""Power laws with a bend: a threshold, a knee, or a steeper line where life is short.

For drawing, each law cuts the damage at its bend. For fitting, it integrates the same rate over
a range of stress, with its derivatives (eq. 39, eq. 40 and eq. 41).
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from simbench.model.arrays import Array
from simbench.model.life_laws.straight import NO_SPAN, ZERO_STRESS, PowerLaw, decay_moments

if TYPE_CHECKING:
    from simbench.model.damage import Damage

SLOPE, OFFSET = 0, 1  # the first two variables of an Integral. The law's own parameters follow
LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Integral:
    """The integral of the rate of damage over a range of stress, and its derivatives."""

    value: Array
    first: list[Array]
    second: dict[tuple[int, int], Array]  # by the two variables, the lower one first

    @staticmethod
    def proportional(
        value: Array, first: dict[int, Array], second: dict[tuple[int, int], Array]
    ) -> "Integral":
        """One that is proportional to exp(offset), which gives its derivatives in the offset."""
        first = first | {OFFSET: value}
        with_offset = {(min(k, OFFSET), max(k, OFFSET)): each for k, each in first.items()}
        return Integral(value, [first[k] for k in sorted(first)], second | with_offset)


@dataclass(frozen=True)
class BentLaw(PowerLaw):
    """`slope` and `offset` are those of the power law that it bends, as in `Damage`."""

    fewest_levels: ClassVar[int] = 2  # constant stresses that determine it

    @abstractmethod
    def integral(self, low: Array, high: Array, slope: Array, offset: Array) -> Integral:
        """The integral between two stresses, which are given over the reference stress."""


@dataclass(frozen=True)
class Threshold(BentLaw):
    """Life falls as (V - threshold)^-m, and nothing ages below the threshold.

    n is the slope at the reference stress, so m = n · (1 - threshold).
    """

    name, title = "threshold", "the threshold law"
    parameters = ("threshold",)
    fewest_levels = 3

    threshold: float | Array = 0.0

    def applied(self, damage: "Damage") -> "Damage":
        damage = _split_at(damage, self.threshold)
        reference_excess = 1 - self.threshold
        return replace(
            damage,
            first=np.maximum(damage.first - self.threshold, 0) / reference_excess,
            last=np.maximum(damage.last - self.threshold, 0) / reference_excess,
            slope=damage.slope * reference_excess,
        )

    def integral(self, low: Array, high: Array, slope: Array, offset: Array) -> Integral:
        excess = 1 - self.threshold
        m = slope * excess
        ends = np.stack([low - self.threshold, high - self.threshold]) / excess
        ages = ends > 0
        x = np.maximum(ends, ZERO_STRESS)
        i0, i1, i2 = _power_integrals(x[0], x[1], m, offset)
        # The ends of the range move with the threshold.
        log_x = np.log(x)
        moved = np.where(ages, _rate(m * log_x + offset) * (x - 1), 0)
        a0, a1, a2 = (each[1] - each[0] for each in (moved, moved * log_x, moved * (x - 1) / x))
        threshold = 2
        return Integral.proportional(
            excess * i0,
            {SLOPE: excess**2 * i1, threshold: a0 - i0 - m * i1},
            {
                (SLOPE, SLOPE): excess**3 * i2,
                (SLOPE, threshold): excess * (a1 - 2 * i1 - m * i2),
                (threshold, threshold): slope * (2 * i1 + m * i2 - 2 * a1 + a2),
            },
        )


@dataclass(frozen=True)
class Knee(BentLaw):
    """Two power laws that meet at the knee. n is the slope on one side, and `far_n` on the other.

    A fit always has n below the knee. Its ln life is that of the lower line, even above the knee.
    """

    name, title = "knee", "the law with a knee"
    parameters = ("knee", "n_above")
    fewest_levels = 4

    knee: float | Array = 1.0
    far_n: float | Array = 1.0
    far_is_above: bool = True

    def applied(self, damage: "Damage") -> "Damage":
        damage = _split_at(damage, self.knee)
        is_far = (damage.first + damage.last > 2 * self.knee) == self.far_is_above
        continuity_offset = (damage.slope - self.far_n) * np.log(self.knee)
        return replace(
            damage,
            slope=np.where(is_far, self.far_n, damage.slope),
            offset=damage.offset + is_far * continuity_offset,
        )

    def integral(self, low: Array, high: Array, slope: Array, offset: Array) -> Integral:
        assert self.far_is_above
        stress, u = self.knee, np.log(self.knee)
        at_knee = slope * u + offset
        b0, b1, b2 = _power_integrals(
            np.minimum(low, stress), np.minimum(high, stress), slope, offset
        )
        a0, a1, a2 = _power_integrals(
            np.maximum(low / stress, 1), np.maximum(high / stress, 1), self.far_n, at_knee + u
        )
        change = (slope - self.far_n) / stress  # of ln rate above the knee, as the knee moves
        crossing = ((low < stress) & (stress < high)) * _rate(at_knee)
        knee, n_above = 2, 3
        return Integral.proportional(
            b0 + a0,
            {SLOPE: b1 + u * a0, knee: change * a0, n_above: a1},
            {
                (SLOPE, SLOPE): b2 + u * u * a0,
                (SLOPE, knee): (u * change + 1 / stress) * a0,
                (SLOPE, n_above): u * a1,
                (knee, knee): change * ((change - 1 / stress) * a0 - crossing),
                (knee, n_above): change * a1 - a0 / stress,
                (n_above, n_above): a2,
            },
        )


@dataclass(frozen=True)
class ShortLifeBend(BentLaw):
    """A power law that is `steepness` times as steep where the life is under `short_life`.

    The bend is at a life, so its stress moves with the temperature and every other condition.
    n and ln life are those of the line of the long lives.
    """

    name, title = "steep_start", "the power law with Liu's steep start"

    short_life: float
    steepness: float

    def applied(self, damage: "Damage") -> "Damage":
        damage = _split_at(damage, np.exp(self._log_knee(damage.slope, damage.offset)))
        log_knee = self._log_knee(damage.slope, damage.offset)
        is_short = damage.first + damage.last > 2 * np.exp(log_knee)
        slope = np.where(is_short, self.steepness * damage.slope, damage.slope)
        return replace(
            damage, slope=slope, offset=damage.offset + (damage.slope - slope) * log_knee
        )

    def integral(self, low: Array, high: Array, slope: Array, offset: Array) -> Integral:
        k = self.steepness
        u = self._log_knee(slope, offset)
        stress = np.exp(u)
        steep_offset = k * offset + (k - 1) * np.log(self.short_life)
        b0, b1, b2 = _power_integrals(
            np.minimum(low, stress), np.minimum(high, stress), slope, offset
        )
        a0, a1, a2 = _power_integrals(
            np.maximum(low, stress), np.maximum(high, stress), k * slope, steep_offset
        )
        crosses = (low < stress) & (stress < high)
        crossing = crosses * (k - 1) * stress / (slope * self.short_life)
        return Integral(
            b0 + a0,
            [b1 + k * a1, b0 + k * a0],
            {
                (SLOPE, SLOPE): b2 + k * k * a2 + crossing * u * u,
                (SLOPE, OFFSET): b1 + k * k * a1 + crossing * u,
                (OFFSET, OFFSET): b0 + k * k * a0 + crossing,
            },
        )

    def _log_knee(self, slope: Array, offset: Array) -> Array:
        return np.clip((-np.log(self.short_life) - offset) / slope, -300, 300)


def _rate(log_rate: Array) -> Array:
    return np.exp(np.minimum(log_rate, LARGEST_EXPONENT))


def _power_integrals(
    low: Array, high: Array, slope: float | Array, offset: Array
) -> tuple[Array, Array, Array]:
    """∫ exp(slope · u + offset) dv with u = ln v, and the same with the factors u and u²."""
    top = np.log(high)
    span = top - np.log(low)
    mean_rate, mean_s, variance_s = decay_moments((slope + 1) * span + NO_SPAN)
    value = _rate((slope + 1) * top + offset) * span * mean_rate
    mean = top - span * mean_s
    return value, value * mean, value * (mean * mean + span * span * variance_s)


def _split_at(damage: "Damage", level: float | Array) -> "Damage":
    """Cut each piece in two where it crosses `level`. Other pieces get an empty second half."""
    first, last = damage.first, damage.last
    crosses = (first < level) != (last < level)
    first_half = damage.duration * np.where(crosses, level - first, 1)
    first_half = first_half / np.where(crosses, last - first, 1)
    middle = np.where(crosses, level, last)

    def interleave(earlier: Array, later: Array) -> Array:
        both = np.stack(np.broadcast_arrays(earlier, later), axis=1)
        return both.reshape(-1, both.shape[-1])

    return replace(
        damage,
        start=interleave(damage.start, damage.start + first_half),
        duration=interleave(first_half, np.maximum(damage.duration - first_half, 0)),
        first=interleave(first, middle),
        last=interleave(middle, last),
        slope=interleave(damage.slope, damage.slope),
        offset=interleave(damage.offset, damage.offset),
    )
