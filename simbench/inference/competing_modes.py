"""Modes of failure that compete: a specimen fails by whichever comes first.

The modes are taken to be independent. The likelihood is then a product with a factor for each
mode, in which the failures by other modes are survivors. Survivals multiply, so hazards add.

Here `z` is the ln of a cumulative hazard, and a mode's *line* gives the ln of the time (or the
strength) at which that mode alone reaches each z.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.sample import Sample

OPEN = 1e5  # stands for an open limit, on the ln scale
LEVELS = np.linspace(0, 1, 4)  # the signed roots of a mode's lines, as shares of the critical one
PARTS = 16  # into which the critical deviance is cut, to be shared among the modes
BISECTIONS = 45


def sample_of_mode(sample: Sample, modes: Array, name: str) -> Sample:
    """The sample in which only this mode's failures count. `modes` has each column's, or "".

    A specimen that failed otherwise, between two inspections, survives until midway between them.
    """
    failed = (modes == name)[None]
    if sample.since is None:
        return replace(sample, failed=failed)
    is_cut_short = sample.failed & ~failed & ~np.isnan(sample.since)
    time = np.where(is_cut_short, (sample.since + sample.time) / 2, sample.time)
    since = np.where(failed, sample.since, np.nan)
    return replace(sample, time=time, failed=failed, since=None if np.isnan(since).all() else since)


def z_together(log_value: Array, log_scales: Array, shapes: Array) -> Array:
    """The z of Weibull modes together, at each value. The parameters have one entry for each."""
    z = shapes[:, None] * (log_value - log_scales[:, None])
    return np.asarray(np.logaddexp.reduce(z, axis=0))


def z_grid(targets: Array) -> Array:
    """The z at which `quantiles_together` needs the lines, to solve for these targets."""
    lowest, highest = targets.min(), targets.max()
    grid = np.append(np.arange(lowest - 2, highest, 1.0), lowest - np.array([4, 8, 16]))
    return np.unique(np.concatenate([grid, targets, [highest + 1]]))


def quantiles_together(lines: Sequence[Array], grid: Array, targets: Array) -> Array:
    """Three rows: the ln of each target's quantile under all modes, and its lower and upper limit.

    `lines` has an array (2, LEVELS, grid) for each mode: its lower and then its upper limits, at
    signed roots from zero, which is the estimate, to the critical one.

    The modes' deviances add, so a limit of the profile likelihood is the furthest that the quantile
    can go while they share one critical deviance. Where one mode dominates, it is that mode's own.
    """
    if any(np.isnan(each[:, 0]).any() for each in lines):
        return np.full((3, targets.size), np.nan)
    bounded = np.maximum.accumulate(np.clip(lines, -OPEN, OPEN), axis=-1)
    lower, upper = bounded[:, 0], bounded[:, 1]
    found = np.array(
        [
            _solved(np.repeat(lower[:, :1], LEVELS.size, axis=1), grid, targets, np.maximum),
            _solved(lower, grid, targets, np.maximum),
            _solved(upper, grid, targets, np.minimum),
        ]
    )
    if np.isnan(bounded).any():
        found[1:] = np.nan
    return np.where(np.abs(found) > OPEN / 100, np.sign(found) * np.inf, found)


def _solved(lines: Array, grid: Array, targets: Array, extreme: np.ufunc) -> Array:
    """The ln of the value at which the extreme summed hazard reaches each target."""
    # Each mode's line for every number of parts of the deviance: (modes, PARTS + 1, grid).
    roots = np.sqrt(np.arange(PARTS + 1) / PARTS)
    weights = np.array([np.interp(roots, LEVELS, unit) for unit in np.eye(LEVELS.size)])
    by_parts = np.einsum("lp,mlg->mpg", weights, lines)
    low, high = np.full(targets.size, by_parts.min()), np.full(targets.size, by_parts.max())
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        z = [[np.interp(middle, line, grid, left=-np.inf) for line in mode] for mode in by_parts]
        is_beyond = _extreme_sum(np.exp(z), extreme) >= np.exp(targets)
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    return np.asarray((low + high) / 2)


def _extreme_sum(hazards: Array, extreme: np.ufunc) -> Array:
    """The extreme, over the ways to share out the parts. `hazards` is (modes, parts, targets)."""
    best = hazards[0]  # of the modes so far, for each number of parts that they get
    for hazard in hazards[1:-1]:
        best = np.array([extreme.reduce(best[: k + 1] + hazard[k::-1]) for k in range(PARTS + 1)])
    if len(hazards) == 1:
        return np.asarray(best[-1])
    return np.asarray(extreme.reduce(best + hazards[-1, ::-1]))
