"""Damage of which a share fades again, so that it no longer only adds up (eq. 26)."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.life_laws import NO_SPAN, decay_mean
from simbench.model.mesh import fine_mesh
from simbench.model.profiles import Path
from simbench.model.roots import find_root

DELAYS = np.geomspace(2e-3, 1e6, 211)  # in time constants, a tenth apart
FORGOTTEN = 100.0  # time constants


@dataclass(frozen=True)
class Fading:
    share: float
    time: float  # its time constant

    def mesh(self, path: Path, reference: float) -> Path:
        """A step in any condition starts a new transient, as one in the stress does."""
        changes = [path.start[1:][np.diff(values) != 0] for values in path.conditions.values()]
        steps = np.concatenate([np.empty(0), *changes])
        if 0 < steps.size <= 100:
            path = path.cut((steps[:, None] + self.time * DELAYS).ravel())
        return fine_mesh(path, reference, 0.01, self.time * DELAYS)

    @np.errstate(all="ignore")
    def apply(self, damage: Damage) -> Damage:
        """Along a mesh, the highest damage so far: the one that decides on failure."""
        parts, length = damage.log_parts, damage.duration / self.time
        rise = damage.slope * (
            damage.law.coordinate(damage.last) - damage.law.coordinate(damage.first)
        )
        rise = rise.clip(-30, 30) + NO_SPAN
        left_at_end = parts + np.log(decay_mean(rise + length + NO_SPAN) / decay_mean(rise))
        clock = np.cumsum(np.minimum(length, FORGOTTEN), axis=0)
        fresh = np.logaddexp.accumulate(left_at_end + clock, axis=0) - clock
        present = np.logaddexp(
            np.log1p(-self.share) + damage.cumulative[1:], np.log(self.share) + fresh
        )
        peak = np.maximum.accumulate(present, axis=0)
        before = np.vstack([np.full_like(peak[:1], -np.inf), peak[:-1]])
        kept = peak + np.log(-np.expm1(before - peak)) - parts
        return replace(damage, offset=damage.offset + np.fmax(kept, -1e4))

    def log_life(self, log_unfaded: Array) -> Array:
        """At a steady stress: ln of the time to a damage that would else take `log_unfaded`."""

        def step(x: Array, own: Array) -> Array:
            length = np.exp(np.clip(x - np.log(self.time), -300, 300))
            kept = 1 - self.share + self.share * decay_mean(length)
            slope = (1 - self.share + self.share * np.exp(-length)) / kept
            return np.asarray((log_unfaded[own] - x - np.log(kept)) / slope)

        longest = log_unfaded - np.log1p(-self.share)
        return find_root(step, log_unfaded, log_unfaded, longest, 1e-13)
