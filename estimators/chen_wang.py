"""Chen and Wang (2000), as Liu et al. describe it.

The n that best equalises the groups' damage over the holds that they completed by their
characteristic time. The last step and the rises are ignored.
"""

import numpy as np

from simbench.core.arrays import Array, chunks, total
from simbench.core.characteristic import (
    group_scales,
    log_characteristic_times,
    require_comparable_groups,
)
from simbench.core.damage import Damage
from simbench.core.estimate import Estimates, NotApplicable, Status, batch
from simbench.core.profiles import ON_BOUNDARY, Path
from simbench.core.sample import Sample

N_RANGE = (1.0, 100.0)
FIRST_GRID, ZOOM_GRID, ZOOMS = 65, 9, 14


@batch
def estimate(sample: Sample) -> Estimates:
    for group in sample.protocol.groups:
        levels = group.path().holds()[0]
        if levels.size < 2 or (np.diff(levels) <= 0).any():
            raise NotApplicable("it needs every group to climb a staircase")
    require_comparable_groups(sample)
    log_time = log_characteristic_times(sample)
    ladders, completed = [], []
    for group, scale, time in zip(
        sample.protocol.groups, group_scales(sample), np.nan_to_num(np.exp(log_time)), strict=True
    ):
        level, start, end = group.path_until(time.max()).holds()
        level = level * scale / sample.request.at.stress
        completed.append(np.searchsorted(end, time * (1 + 10 * ON_BOUNDARY), side="right"))
        used = slice(max(completed[-1].max(), 1))
        ladders.append(Path.of(level[used], level[used], (end - start)[used]))
    # The estimate depends only on the counts of steps, so each combination is solved once.
    counts, back = np.unique(np.array(completed), axis=1, return_inverse=True)
    cost = FIRST_GRID * sum(ladder.start.size for ladder in ladders)
    parts = [_equalise(ladders, counts[:, part]) for part in chunks(counts.shape[1], 4 * cost)]
    n, log_life, flat = np.hstack(parts)[:, back.ravel()]
    status = np.where(np.isin(n, N_RANGE), Status.at_bound, Status.ok)
    status[(flat > 0) | (np.min(completed, axis=0) == 0)] = Status.not_identifiable
    status[np.isnan(log_time).any(axis=0)] = Status.too_few_failures
    return {"status": status, "n": n, "life": np.exp(np.minimum(log_life, 700))}


def _equalise(ladders: list[Path], counts: Array) -> Array:
    """(n, mean ln damage, whether every n does as well) for each column of step counts."""
    cases = np.arange(counts.shape[1])
    n = np.geomspace(*N_RANGE, FIRST_GRID)[:, None] * np.ones(cases.size)
    for zoom in range(ZOOMS):
        columns = np.arange(n.size).reshape(n.shape)
        log_damage = np.array(
            [
                Damage.along(ladder, 1.0, n.ravel(), np.zeros(1)).cumulative[count.clip(1), columns]
                for ladder, count in zip(ladders, counts, strict=True)
            ]
        )
        mean = total(log_damage) / len(ladders)
        misfit = total((log_damage - mean) ** 2)
        if zoom == 0:
            flat = np.ptp(misfit, axis=0) < 1e-9
        best = misfit.argmin(axis=0)
        found = n[best, cases], mean[best, cases]
        around = n[np.clip([best - 1, best + 1], 0, n.shape[0] - 1), cases]
        n = around[0] + np.linspace(0, 1, ZOOM_GRID)[:, None] * (around[1] - around[0])
    at_top = found[0] > N_RANGE[1] * (1 - 1e-7)
    return np.array([np.where(at_top, N_RANGE[1], found[0]), found[1], flat])
