"""Modes of failure that compete: a specimen fails by whichever comes first.

The modes are taken to be independent. The likelihood is then a product with a factor for each
mode, in which the failures by other modes are survivors. Survivals multiply, so hazards add
(eq. 45).

Here `z` is the ln of a cumulative hazard, and a mode's *line* gives the ln of the time (or the
strength) at which that mode alone reaches each z.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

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


def line_levels(level: float) -> list[float]:
    """The levels of the intervals whose limits are a mode's lines, after its estimate."""
    normal = NormalDist()
    roots = normal.inv_cdf(0.5 + level / 2) * LEVELS[1:-1]
    return [*(2 * normal.cdf(root) - 1 for root in roots), level]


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
    can go while they share one critical deviance (eq. 46). Where one mode dominates, it is that
    mode's own.
    """
    estimate = quantiles_of_sum([each[0, 0] for each in lines], grid, targets)
    if np.isnan(lines).any():
        return np.array([estimate, *np.full((2, targets.size), np.nan)])
    lower, upper = _by_parts(lines)
    earliest = _solved(lower, grid, targets, np.maximum)
    return np.array([estimate, earliest, _solved(upper, grid, targets, np.minimum)])


def z_limits_together(lines: Sequence[Array], grid: Array, log_values: Array) -> Array:
    """The lower and the upper limit of z at each value, from the lines of `quantiles_together`."""
    if np.isnan(lines).any():
        return np.full((2, log_values.size), np.nan)
    lower, upper = _by_parts(lines)
    least = _extreme_z(upper, grid, log_values, np.minimum)
    return np.array([least, _extreme_z(lower, grid, log_values, np.maximum)])


def quantiles_of_sum(lines: Sequence[Array], grid: Array, targets: Array) -> Array:
    """Each target's ln quantile under the summed hazard. Each mode has one line."""
    if np.isnan(lines).any():
        return np.full(targets.size, np.nan)
    return _solved(_bounded(lines)[:, None], grid, targets, np.maximum)


def z_of_sum(lines: Sequence[Array], grid: Array, log_values: Array) -> Array:
    """The z of the summed hazard at each value. Each mode has one line."""
    if np.isnan(lines).any():
        return np.full(log_values.size, np.nan)
    return _extreme_z(_bounded(lines)[:, None], grid, log_values, np.maximum)


def _bounded(lines: Sequence[Array]) -> Array:
    return np.maximum.accumulate(np.clip(lines, -OPEN, OPEN), axis=-1)


def _by_parts(lines: Sequence[Array]) -> Array:
    """The lines for every number of parts of the deviance: (2, modes, PARTS + 1, grid)."""
    roots = np.sqrt(np.arange(PARTS + 1) / PARTS)
    weights = np.array([np.interp(roots, LEVELS, unit) for unit in np.eye(LEVELS.size)])
    return np.asarray(np.einsum("lp,mslg->smpg", weights, _bounded(lines)))


def _solved(by_parts: Array, grid: Array, targets: Array, extreme: np.ufunc) -> Array:
    """The ln of the value at which the extreme summed hazard reaches each target."""
    low, high = np.full(targets.size, by_parts.min()), np.full(targets.size, by_parts.max())
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_beyond = _extreme_z(by_parts, grid, middle, extreme) >= targets
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    found = (low + high) / 2
    return np.where(np.abs(found) > OPEN / 100, np.copysign(np.inf, found), found)


@np.errstate(divide="ignore")
def _extreme_z(by_parts: Array, grid: Array, log_values: Array, extreme: np.ufunc) -> Array:
    z = [[np.interp(log_values, line, grid, left=-np.inf) for line in mode] for mode in by_parts]
    return np.asarray(np.log(_extreme_sum(np.exp(z), extreme)))


def _extreme_sum(hazards: Array, extreme: np.ufunc) -> Array:
    """The extreme, over the ways to share out the parts. `hazards` is (modes, parts, targets)."""
    parts = range(hazards.shape[1])
    best = hazards[0]  # of the modes so far, for each number of parts that they get
    for hazard in hazards[1:-1]:
        best = np.array([extreme.reduce(best[: k + 1] + hazard[k::-1]) for k in parts])
    if len(hazards) == 1:
        return np.asarray(best[-1])
    return np.asarray(extreme.reduce(best + hazards[-1, ::-1]))
