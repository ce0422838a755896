"""Chen and Wang (2000), as Liu et al. describe it.

The n that best equalises the groups' damage over the holds that they completed by their
characteristic time. The last step and the rises are ignored.
"""

from functools import lru_cache

import numpy as np

from simbench.inference.characteristic import (
    group_scales,
    mark_groups_without_fit,
    reachable_times,
    require_comparable_groups,
    require_staircases,
)
from simbench.inference.contract import Estimates, Status, batch
from simbench.model.arrays import Array, total
from simbench.model.damage import Damage
from simbench.model.profiles import ON_BOUNDARY, Path
from simbench.model.sample import Sample

N_RANGE = (1.0, 100.0)
FIRST_GRID = 65
ZOOM_GRID = 9
ZOOMS = 12
TABLE_GRID = 257  # cubics through these give ln damage to about 1e-8


@batch
def estimate(sample: Sample) -> Estimates:
    require_staircases(sample)
    require_comparable_groups(sample)
    times, is_unknown = reachable_times(sample)
    ladders, completed = [], []
    for group, scale, time in zip(sample.protocol.groups, group_scales(sample), times, strict=True):
        level, start, end = group.path_until(time.max()).holds()
        level = level * scale / sample.request.at.stress
        completed.append(np.searchsorted(end, time * (1 + 10 * ON_BOUNDARY), side="right"))
        ladders.append(_log_damage_table(level.tobytes(), (end - start).tobytes()))
    # The estimate depends only on the counts of steps, so each combination is solved once.
    counts, combination = np.unique(np.array(completed), axis=1, return_inverse=True)
    n, log_life, flat = _equalise(ladders, counts)[:, combination.ravel()]
    status = np.where(np.isin(n, N_RANGE), Status.at_bound, Status.ok)
    status[is_unknown | (flat > 0) | (np.min(completed, axis=0) == 0)] = Status.not_identifiable
    mark_groups_without_fit(sample, status)
    return {"status": status, "n": n, "life": np.exp(np.minimum(log_life, 700))}


@lru_cache(maxsize=8)
def _log_damage_table(levels: bytes, dwells: bytes) -> Array:
    """ln damage, as (completed steps, grid of ln n).

    Every batch of a protocol needs the same table. The arrays come as bytes, so that it can be
    cached.
    """
    level = np.frombuffer(levels)
    n = np.geomspace(*N_RANGE, TABLE_GRID)
    path = Path.of(level, level, np.frombuffer(dwells))
    return Damage.along(path, 1.0, n, np.zeros(1)).cumulative


def _interpolate(table: Array, row: Array, position: Array) -> Array:
    """Lagrange's cubic through the four nearest columns."""
    first = np.clip(position.astype(int) - 1, 0, TABLE_GRID - 4)
    t = position - first
    a, b, c, d = (table[row, first + k] for k in range(4))
    outer, inner = (t - 1) * (t - 2) / 6, t * (t - 3) / 2
    return np.asarray(outer * (d * t - a * (t - 3)) + inner * (b * (t - 2) - c * (t - 1)))


def _equalise(tables: list[Array], counts: Array) -> Array:
    """(n, mean ln damage, whether every n does as well) for each column of step counts."""
    cases = np.arange(counts.shape[1])
    top = TABLE_GRID - 1
    position = np.linspace(0, top, FIRST_GRID)[:, None] * np.ones(cases.size)
    for zoom in range(ZOOMS):
        rows = zip(tables, counts.clip(1), strict=True)
        log_damage = np.array([_interpolate(table, row, position) for table, row in rows])
        mean = total(log_damage) / len(tables)
        misfit = total((log_damage - mean) ** 2)
        if zoom == 0:
            flat = np.ptp(misfit, axis=0) < 1e-9
        best = misfit.argmin(axis=0)
        share = position[best, cases] / top
        log_life = mean[best, cases]
        around = position[np.clip([best - 1, best + 1], 0, position.shape[0] - 1), cases]
        position = around[0] + np.linspace(0, 1, ZOOM_GRID)[:, None] * (around[1] - around[0])
    return np.array([N_RANGE[0] * (N_RANGE[1] / N_RANGE[0]) ** share, log_life, flat])
