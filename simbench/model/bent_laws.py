"""Life lines that a truth can follow: a life law, or a power law with a bend in it."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.damage import Damage
from simbench.model.life_laws import LifeLaw


@dataclass(frozen=True)
class Threshold:
    """A power law in the stress above `level`, and no ageing below it."""

    level: float

    def apply(self, damage: Damage) -> Damage:
        damage = _split_at(damage, self.level)
        room = 1 - self.level
        return replace(
            damage,
            first=np.maximum(damage.first - self.level, 0) / room,
            last=np.maximum(damage.last - self.level, 0) / room,
            slope=damage.slope * room,
        )


@dataclass(frozen=True)
class TwoSlopes:
    """Beyond the knee, as seen from the reference stress, the slope is `far_n`."""

    knee: float
    far_n: float
    far_is_above: bool

    def apply(self, damage: Damage) -> Damage:
        damage = _split_at(damage, self.knee)
        far = (damage.first + damage.last > 2 * self.knee) == self.far_is_above
        joint = (damage.slope - self.far_n) * np.log(self.knee)
        return replace(
            damage,
            slope=np.where(far, self.far_n, damage.slope),
            offset=damage.offset + far * joint,
        )


Law = LifeLaw | Threshold | TwoSlopes


def under(law: Law, damage: Damage) -> Damage:
    """Turn damage under the power law into damage under this law."""
    return replace(damage, law=law) if isinstance(law, LifeLaw) else law.apply(damage)


def _split_at(damage: Damage, level: float) -> Damage:
    """Cut every piece in two, where it crosses `level`; else its second half is empty."""
    first, last = damage.first, damage.last
    crosses = (first < level) != (last < level)
    head = damage.duration * np.where(crosses, level - first, 1)
    head = head / np.where(crosses, last - first, 1)
    middle = np.where(crosses, level, last)

    def weave(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        both = np.stack(np.broadcast_arrays(earlier, later), axis=1)
        return both.reshape(-1, both.shape[-1])

    return Damage(
        weave(damage.start, damage.start + head),
        weave(head, np.maximum(damage.duration - head, 0)),
        weave(first, middle),
        weave(middle, last),
        weave(damage.slope, damage.slope),
        weave(damage.offset, damage.offset),
    )
