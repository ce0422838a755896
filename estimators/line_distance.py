"""Liu et al.: the n, on a grid of 0.01, that brings the groups' life lines closest together.

Branch and bound gives the answer of the literal scan from a few dozen of its points.
"""

from typing import Literal

import numpy as np

from simbench.inference.characteristic import mark_groups_without_fit, require_comparable_groups
from simbench.inference.contract import Estimates, Status, batch, checked_range
from simbench.inference.line_distance import N_RANGE, LifeLines, distance, separation
from simbench.model.arrays import Array, total
from simbench.model.sample import Sample

STEP = 0.01
BRANCHES = 8


@batch
def estimate(
    sample: Sample,
    range: tuple[float, float] = N_RANGE,
    criterion: Literal["sum", "var"] = "sum",
) -> Estimates:
    low, high = checked_range("range", range)
    require_comparable_groups(sample)
    lines = LifeLines.of(sample)
    last_index = int((high - low) / STEP + 1e-6)
    best = np.full(sample.replicates, np.inf)
    best_index = np.zeros(sample.replicates, dtype=int)
    replicate = np.arange(sample.replicates)
    first = np.zeros(sample.replicates, dtype=int)
    stride = BRANCHES ** max(0, int(np.log(max(last_index, 2) / 2) / np.log(BRANCHES)))
    cells = max(2, -(-last_index // stride))
    while stride and replicate.size:
        index = first + stride * np.arange(cells + 1)[:, None]
        n = low + STEP * index
        log_damage = lines.log_damage(n, replicate)
        distances = np.where(index <= last_index, distance(log_damage, n, criterion), np.inf)
        lowest = distances.min(axis=0)
        where = first + stride * distances.argmin(axis=0)
        np.minimum.at(best, replicate, lowest)
        leads = np.flatnonzero(lowest == best[replicate])[::-1]
        best_index[replicate[leads]] = where[leads]
        if stride == 1:
            break
        floor = _lowest_separation(log_damage, criterion) / np.hypot(n[1:], 1)
        survivor, cell = np.nonzero(((floor <= best[replicate]) & (index[:-1] < last_index)).T)
        replicate = replicate[survivor]
        first = index[cell, survivor]
        stride = stride // BRANCHES
        cells = BRANCHES
    n = np.round(low + STEP * best_index, 10)
    log_damage = lines.log_damage(n, np.arange(sample.replicates))
    status = np.where((best_index == 0) | (best_index == last_index), Status.at_bound, Status.ok)
    status[lines.is_unknown] = Status.not_identifiable
    mark_groups_without_fit(sample, status)
    return {"status": status, "n": n, "life": np.exp(total(log_damage) / len(log_damage))}


def _lowest_separation(log_damage: Array, criterion: str) -> Array:
    """A floor under the separation within each cell of an even grid.

    The separation is a seminorm, which bounds it along the chords. Each ln L is convex in n, so
    it sags below its chord by no more than the second difference at either end of the cell.
    """
    ends = separation(log_damage, criterion)
    along_chords = (ends[:-1] + ends[1:] - separation(np.diff(log_damage, axis=1), criterion)) / 2
    curvature = np.pad(np.diff(log_damage, 2, axis=1), ((0, 0), (1, 1), (0, 0)), mode="edge")
    sag = total(np.abs(np.minimum(curvature[:, :-1], curvature[:, 1:])))
    return np.asarray(along_chords - (len(log_damage) - 1) * sag - 1e-12)
