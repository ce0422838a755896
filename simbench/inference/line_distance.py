"""Liu's distance between the groups' life lines (equations 4 to 9), as a function of n."""

from dataclasses import dataclass

import numpy as np

from simbench.inference.characteristic import group_scales, reachable_times
from simbench.model.arrays import Array, total
from simbench.model.damage import Damage
from simbench.model.profiles import Path
from simbench.model.sample import Sample

N_RANGE = (5.0, 50.0)  # as in the paper


@dataclass(frozen=True)
class LifeLines:
    paths: list[Path]
    per_stress: list[float]
    time: Array  # characteristic, (groups, replicates)
    is_unknown: Array  # for each replicate, if the damage at one of those times is

    @staticmethod
    def of(sample: Sample) -> "LifeLines":
        time, is_unknown = reachable_times(sample)
        groups = zip(sample.protocol.groups, time.max(axis=1), strict=True)
        paths = [group.path_until(longest).until(longest) for group, longest in groups]
        per_stress = [scale / sample.request.at.stress for scale in group_scales(sample)]
        return LifeLines(paths, per_stress, time, is_unknown)

    def log_damage(self, n: Array, replicate: Array) -> Array:
        """Liu's equation 4, for each group: (groups, *n.shape)."""
        distinct, column = np.unique(n, return_inverse=True)
        column = column.reshape(n.shape)
        return np.array(
            [
                Damage.along(path, scale, distinct, np.zeros(1)).log_damage(time[replicate], column)
                for path, scale, time in zip(self.paths, self.per_stress, self.time, strict=True)
            ]
        )


def separation(log_damage: Array, criterion: str) -> Array:
    """Liu's equation 8 or 9, before equation 7's division by sqrt(n² + 1)."""
    groups = log_damage.shape[0]
    if criterion == "var":
        return np.sqrt(groups * total((log_damage - total(log_damage) / groups) ** 2))
    if groups <= 3:
        return (groups - 1) * (log_damage.max(axis=0) - log_damage.min(axis=0))
    # Each gap between neighbours lies between this many pairs.
    crossings = np.arange(1, groups) * np.arange(groups - 1, 0, -1)
    gaps = np.diff(np.sort(log_damage, axis=0), axis=0)
    return total(gaps * crossings.reshape(-1, *[1] * (gaps.ndim - 1)))


def distance(log_damage: Array, n: Array, criterion: str) -> Array:
    return np.asarray(separation(log_damage, criterion) / np.hypot(n, 1))
