"""Damage of which a share fades again, so that it no longer only adds up (eq. 26)."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.life_laws.straight import NO_SPAN, decay_mean
from simbench.model.mesh import fine_mesh
from simbench.model.profiles import Path
from simbench.model.roots import find_root

DELAYS = np.geomspace(2e-3, 1e6, 211)  # in time constants, a tenth apart
FORGOTTEN = 100.0  # time constants, after which nothing is left of the damage that fades


@dataclass(frozen=True)
class Fading:
    share: float  # of the damage
    time: float  # the time constant with which that share fades

    def mesh(self, path: Path, reference: float) -> Path:
        """Cut the path finely after each step in the stress or a condition, where fading acts."""
        changes = [path.start[1:][np.diff(values) != 0] for values in path.conditions.values()]
        steps = np.concatenate([np.empty(0), *changes])
        if 0 < steps.size <= 100:
            path = path.cut((steps[:, None] + self.time * DELAYS).ravel())
        return fine_mesh(path, reference, 0.01, self.time * DELAYS)

    @np.errstate(all="ignore")
    def apply(self, damage: Damage) -> Damage:
        """Turn damage along `mesh` into the highest damage so far, which decides on failure."""
        parts = damage.log_parts
        length = damage.duration / self.time
        rise = damage.slope * (
            damage.law.coordinate(damage.last) - damage.law.coordinate(damage.first)
        )
        rise = rise.clip(-30, 30) + NO_SPAN
        left_at_end = parts + np.log(decay_mean(rise + length + NO_SPAN) / decay_mean(rise))
        clock = np.cumsum(np.minimum(length, FORGOTTEN), axis=0)
        not_yet_faded = np.logaddexp.accumulate(left_at_end + clock, axis=0) - clock
        present = np.logaddexp(
            np.log1p(-self.share) + damage.cumulative[1:], np.log(self.share) + not_yet_faded
        )
        peak = np.maximum.accumulate(present, axis=0)
        before = np.vstack([np.full_like(peak[:1], -np.inf), peak[:-1]])
        log_share_kept = peak + np.log(-np.expm1(before - peak)) - parts
        return replace(damage, offset=damage.offset + np.fmax(log_share_kept, -1e4))

    def log_life(self, log_unfaded: Array) -> Array:
        """ln of the life at a steady stress, from ln of the life if nothing faded."""

        def step(log_time: Array, active: Array) -> Array:
            length = np.exp(np.clip(log_time - np.log(self.time), -300, 300))
            kept = 1 - self.share + self.share * decay_mean(length)
            slope = (1 - self.share + self.share * np.exp(-length)) / kept
            return np.asarray((log_unfaded[active] - log_time - np.log(kept)) / slope)

        longest = log_unfaded - np.log1p(-self.share)
        return find_root(step, log_unfaded, log_unfaded, longest, 1e-13)
