"""Life lines that a truth can follow: a life law, or a power law with a bend in it."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.life_laws import LifeLaw


@dataclass(frozen=True)
class Threshold:
    """A power law in the stress above `level`, and no ageing below it."""

    level: float

    def apply(self, damage: Damage) -> Damage:
        damage = _split_at(damage, self.level)
        reference_excess = 1 - self.level
        return replace(
            damage,
            first=np.maximum(damage.first - self.level, 0) / reference_excess,
            last=np.maximum(damage.last - self.level, 0) / reference_excess,
            slope=damage.slope * reference_excess,
        )


@dataclass(frozen=True)
class TwoSlopes:
    """A power law with a knee. On the side away from the reference stress its slope is `far_n`."""

    knee: float
    far_n: float
    far_is_above: bool

    def apply(self, damage: Damage) -> Damage:
        damage = _split_at(damage, self.knee)
        is_far = (damage.first + damage.last > 2 * self.knee) == self.far_is_above
        continuity_offset = (damage.slope - self.far_n) * np.log(self.knee)
        return replace(
            damage,
            slope=np.where(is_far, self.far_n, damage.slope),
            offset=damage.offset + is_far * continuity_offset,
        )


@dataclass(frozen=True)
class ShortLifeBend:
    """A power law that is `steepness` times as steep where the life is under `short_life`.

    The bend is at a life, so its stress moves with the temperature and every other condition.
    """

    short_life: float
    steepness: float

    def apply(self, damage: Damage) -> Damage:
        damage = _split_at(damage, np.exp(self._log_knee(damage)))
        log_knee = self._log_knee(damage)
        is_short = damage.first + damage.last > 2 * np.exp(log_knee)
        slope = np.where(is_short, self.steepness * damage.slope, damage.slope)
        return replace(
            damage, slope=slope, offset=damage.offset + (damage.slope - slope) * log_knee
        )

    def _log_knee(self, damage: Damage) -> Array:
        return np.clip((-np.log(self.short_life) - damage.offset) / damage.slope, -300, 300)


Law = LifeLaw | Threshold | TwoSlopes | ShortLifeBend


def damage_under(law: Law, damage: Damage) -> Damage:
    """Turn damage under the power law into damage under this law."""
    return replace(damage, law=law) if isinstance(law, LifeLaw) else law.apply(damage)


def _split_at(damage: Damage, level: float | Array) -> Damage:
    """Cut each piece in two where it crosses `level`. Other pieces get an empty second half."""
    first, last = damage.first, damage.last
    crosses = (first < level) != (last < level)
    first_half = damage.duration * np.where(crosses, level - first, 1)
    first_half = first_half / np.where(crosses, last - first, 1)
    middle = np.where(crosses, level, last)

    def interleave(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        both = np.stack(np.broadcast_arrays(earlier, later), axis=1)
        return both.reshape(-1, both.shape[-1])

    return Damage(
        interleave(damage.start, damage.start + first_half),
        interleave(first_half, np.maximum(damage.duration - first_half, 0)),
        interleave(first, middle),
        interleave(middle, last),
        interleave(damage.slope, damage.slope),
        interleave(damage.offset, damage.offset),
    )
