"""Intervals from a fit: Wald's, and the likelihood ratio's. An open end is infinite."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from simbench.inference.maximum_likelihood import Fit
from simbench.inference.newton import QuadraticProfile
from simbench.inference.profile_grid import SUBDIVISIONS
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.names import LEVEL
from simbench.model.roots import find_root

Z95 = 1.959963984540054
LOG_LIFE_REACH = 300.0


def critical_z(level: float) -> float:
    return Z95 if level == LEVEL else NormalDist().inv_cdf((1 + level) / 2)


def wald(fit: Fit, index: int, level: float = LEVEL) -> Array:
    """Eq. 18."""
    return fit.params[index] + critical_z(level) * np.array([[-1], [1]]) * fit.se(index)


@np.errstate(all="ignore")
def for_quantile(fit: Fit, x0: Array, probability: float | Array) -> Fit:
    """The same fit, with a log-quantile of life at `x0` as its last parameter (eq. 17)."""
    likelihood, params = fit.likelihood.for_quantile(x0, probability, fit.params)
    maximum = likelihood.evaluate(params, [LOG_SHAPE, LOG_LIFE])
    local_maxima = fit.local_maxima and replace(
        fit.local_maxima,
        params=fit.likelihood.for_quantile(x0, probability, fit.local_maxima.params)[1],
    )
    return replace(
        fit,
        likelihood=likelihood,
        maximum=maximum,
        covariance=likelihood.covariance(maximum),
        local_maxima=local_maxima,
    )


@np.errstate(all="ignore")
def likelihood_ratio(
    fit: Fit,
    index: int,
    bartlett: Array | float = 1.0,
    level: float = LEVEL,
    sides: Sequence[int] = (-1, 1),
) -> Array:
    """(lower, upper), or one of them: where the deviance reaches the cut-off of eq. 19."""
    limits = np.full((len(sides), fit.status.size), np.nan)
    usable, index = np.flatnonzero(fit.usable), index % fit.likelihood.size
    if usable.size:
        critical = (critical_z(level) * np.sqrt(bartlett) * np.ones(fit.status.size))[usable]
        fit = fit if usable.size == fit.status.size else fit.take(usable)
        for end, side in enumerate(sides):
            found = [_limit(fit, index, side, critical)]
            if fit.local_maxima:
                found.append(_limit_of_outermost_maximum(fit, index, side, critical))
            limits[end, usable] = side * np.fmax.reduce(side * np.array(found))
    return limits


def _limit_of_outermost_maximum(fit: Fit, index: int, side: int, critical: Array) -> Array:
    """The interval spans every local maximum that rises above the cut-off."""
    assert fit.local_maxima is not None
    left = critical**2 - 2 * (fit.maximum.value - fit.local_maxima.value)
    outermost = np.where(left > 0, side * fit.local_maxima.params[index], -np.inf).argmax(axis=0)
    replicate = np.arange(critical.size)
    maximum = fit.likelihood.evaluate(
        fit.local_maxima.params[:, outermost, replicate], [LOG_SHAPE, LOG_LIFE]
    )
    there = replace(fit, maximum=maximum, covariance=fit.likelihood.covariance(maximum))
    return _limit(there, index, side, np.sqrt(left[outermost, replicate]))


def _limit(fit: Fit, index: int, side: int, critical: Array) -> Array:
    likelihood, bounds = fit.likelihood, fit.likelihood.bounds
    centre, on_grid = fit.params[index], index == 0 and fit.profile_grid is not None
    bracket = _from_grid if on_grid else _from_wald
    guess, inside, outside, is_open = bracket(fit, index, side, critical)
    limit = np.full(centre.size, side * np.inf)
    closed = np.flatnonzero(~is_open)
    if not closed.size:
        return limit
    free, profiled = likelihood.roles([index])
    last = fit.params.copy() if not on_grid else guess.copy()
    direction = np.nan_to_num(fit.covariance[:, index] / fit.covariance[index, index])
    direction *= not on_grid

    def step(x: Array, active: Array) -> Array:
        which = closed[active]
        move = direction[:, which] * (x - last[index, which])
        move[LOG_SHAPE] = np.clip(move[LOG_SHAPE], -1, 1)
        params = np.clip(last[:, which] + move, bounds.lower, bounds.upper)
        params[index] = x
        own = likelihood if which.size == centre.size else likelihood.take(which)
        point = own.climb(params, [index])[0]
        profile = QuadraticProfile.of(point, profiled + (free if on_grid else []))
        last[:, which] = np.where(np.isfinite(point.value), point.params, last[:, which])
        root = np.sqrt(
            np.maximum(2 * (fit.maximum.value[which] - point.value - profile.gain), 1e-12)
        )
        # Newton's step on the signed root of the deviance, which is almost straight.
        outward = (
            (critical[which] - root) * root / np.maximum(-side * profile.gradient[index], 1e-12)
        )
        longest = 2 * np.abs(x - centre[which]) + tolerance[active]
        return side * np.clip(np.nan_to_num(outward, nan=-np.inf), -longest, longest)

    tolerance = 1e-4 * np.abs(guess[index] - centre)[closed] + 1e-12
    low, high = np.minimum(inside, outside)[closed], np.maximum(inside, outside)[closed]
    limit[closed] = find_root(step, np.clip(guess[index, closed], low, high), low, high, tolerance)
    if not on_grid:
        # A limit that only the range of a coefficient holds in is no limit.
        held = likelihood.at_bound(last)
        held[closed] |= np.abs(limit - outside)[closed] < 3 * tolerance
        if index == likelihood.size + LOG_SHAPE and side > 0 and fit.plateau is not None:
            held |= fit.plateau >= fit.maximum.value - critical**2 / 2
        limit[held] = side * np.inf
    return limit


def _from_grid(
    fit: Fit, index: int, side: int, critical: Array
) -> tuple[Array, Array, Array, Array]:
    """Bracket the outermost crossing between two points of the grid."""
    profile_grid = fit.profile_grid
    assert profile_grid is not None
    cutoff, replicate = fit.maximum.value - critical**2 / 2, np.arange(critical.size)
    grid = np.expm1(profile_grid.s)
    within = np.where(profile_grid.value >= cutoff, side * grid[:, None], -np.inf).max(axis=0)
    inside = np.maximum(within, side * fit.params[0])
    beyond = np.where(side * grid[:, None] > inside, side * grid[:, None], np.inf).min(axis=0)
    is_open = profile_grid.value[0 if side < 0 else -1] >= cutoff
    outside = side * np.where(np.isfinite(beyond), beyond, inside)
    curve = profile_grid.curve[::side]
    fine = (
        side
        * np.expm1(np.linspace(profile_grid.s[0], profile_grid.s[-1], curve.shape[0]))[::side, None]
    )
    fallen = ((curve < cutoff) & (fine > inside)).argmax(axis=0).clip(1)
    above, below = curve[fallen - 1, replicate], curve[fallen, replicate]
    position = fallen - 1 + np.clip(np.nan_to_num((above - cutoff) / (above - below)), 0, 1)
    if side < 0:
        position = (profile_grid.s.size - 1) * SUBDIVISIONS - position
    guess = profile_grid.params_at(position, replicate)
    astray = ~(side * guess[0] > inside)
    by_wald = side * fit.params[0] + critical * fit.se(0)
    guess[0] = np.where(astray, side * np.fmin(by_wald, side * outside), guess[0])
    return guess, side * inside, outside, is_open | ~np.isfinite(beyond)


def _from_wald(
    fit: Fit, index: int, side: int, critical: Array
) -> tuple[Array, Array, Array, Array]:
    bounds, centre, guess = fit.likelihood.bounds, fit.params[index], fit.params.copy()
    bound = (bounds.lower if side < 0 else bounds.upper)[index]
    outside = np.clip(bound, centre - LOG_LIFE_REACH, centre + LOG_LIFE_REACH)
    if np.isfinite(bound):
        outside = bound * np.ones_like(centre)
    guess[index] += side * np.fmin(critical * fit.se(index), np.abs(outside - centre) / 10)
    return guess, centre, outside, outside == centre
