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
LOG_LIFE_REACH = 300.0  # a limit further than this from the estimate is taken as open


def critical_z(level: float) -> float:
    return Z95 if level == LEVEL else NormalDist().inv_cdf((1 + level) / 2)


def wald(fit: Fit, index: int, level: float = LEVEL) -> Array:
    """(lower, upper): the estimate, plus and minus a multiple of its standard error (eq. 18)."""
    centre = fit.params[index]
    limits = centre + critical_z(level) * np.array([[-1], [1]]) * fit.se(index)
    return np.where(np.isinf(centre), centre, limits)


@np.errstate(all="ignore")
def for_quantile(fit: Fit, x0: Array, probability: float | Array) -> Fit:
    """The same fit, with a log-quantile of life at `x0` as its last parameter (eq. 17)."""
    likelihood, params = fit.likelihood.for_quantile(x0, probability, fit.params)
    maximum = likelihood.evaluate(params, [LOG_SHAPE, LOG_LIFE])
    maximum.value = np.where(np.isinf(params[LOG_LIFE]), fit.maximum.value, maximum.value)
    local_maxima = fit.local_maxima
    if local_maxima:
        by_start = local_maxima.params.swapaxes(0, 1)
        moved = [fit.likelihood.for_quantile(x0, probability, each)[1] for each in by_start]
        local_maxima = replace(local_maxima, params=np.stack(moved, axis=1))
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
    usable = np.flatnonzero(fit.usable)
    index = index % fit.likelihood.size
    if usable.size:
        critical = (critical_z(level) * np.sqrt(bartlett) * np.ones(fit.status.size))[usable]
        fit = fit if usable.size == fit.status.size else fit.take(usable)
        for end, side in enumerate(sides):
            limit = _limit(fit, index, side, critical)
            if fit.local_maxima:
                limit = _past_other_maxima(fit, index, side, critical, limit)
            limits[end, usable] = limit
    return limits


def _outward(fit: Fit, index: int, side: int, critical: Array) -> Array:
    """How far out each local maximum lies; minus infinity if it is below the cut-off."""
    assert fit.local_maxima is not None
    is_inside = 2 * (fit.maximum.value - fit.local_maxima.value) < critical**2
    return np.where(is_inside, side * fit.local_maxima.params[index], -np.inf)


def _past_other_maxima(fit: Fit, index: int, side: int, critical: Array, limit: Array) -> Array:
    """The interval spans every local maximum that rises above the cut-off."""
    assert fit.local_maxima is not None
    params = fit.local_maxima.params
    outward = _outward(fit, index, side, critical)
    furthest = outward.max(axis=0)
    limit = side * np.fmax(side * limit, furthest)
    # A search from there can end further out, unless it would only repeat the first.
    reach = (furthest - side * fit.params[index]) / np.abs(limit - fit.params[index])
    which = np.flatnonzero(~(reach < 1e-3) & np.isfinite(limit))
    if which.size:
        fit = fit.take(which)
        start = params[:, outward.argmax(axis=0)[which], which]
        point = fit.likelihood.evaluate(start, [LOG_SHAPE, LOG_LIFE])
        covariance = fit.likelihood.covariance(point)
        point.value = fit.maximum.value  # the deviance still counts from the highest maximum
        from_there = replace(fit, maximum=point, covariance=covariance)
        further = _limit(from_there, index, side, critical[which])
        limit[which] = side * np.fmax(side * limit[which], side * further)
    return np.asarray(limit)


def _limit(fit: Fit, index: int, side: int, critical: Array) -> Array:
    """One limit of a parameter: the lower if `side` is -1, and the upper if it is 1."""
    likelihood = fit.likelihood
    centre = fit.params[index]
    on_grid = index == 0 and fit.profile_grid is not None
    bracket = _from_grid if on_grid else _from_wald
    guess, inside, outside, is_open = bracket(fit, index, side, critical)
    # Below a threshold, life is endless.
    if fit.local_maxima:
        is_open = is_open | (_outward(fit, index, side, critical) == np.inf).any(axis=0)
    limit = np.where(np.isinf(centre), centre, side * np.inf)
    closed = np.flatnonzero(~is_open & np.isfinite(centre))
    if not closed.size:
        return limit
    free, profiled = likelihood.roles([index])
    latest_params = guess.copy() if on_grid else fit.params.copy()
    direction = np.nan_to_num(fit.covariance[:, index] / fit.covariance[index, index])
    if on_grid:  # the grid's guess has the other parameters in place already
        direction *= 0

    def step(x: Array, active: Array) -> Array:
        which = closed[active]
        move = direction[:, which] * (x - latest_params[index, which])
        move[LOG_SHAPE] = np.clip(move[LOG_SHAPE], -1, 1)
        active_likelihood = likelihood if which.size == centre.size else likelihood.take(which)
        params = active_likelihood.bounds.clip(latest_params[:, which] + move)
        params[index] = x
        point = active_likelihood.climb(params, [index])[0]
        if likelihood.model.law.parameters and (lost := np.flatnonzero(np.isnan(point.value))).size:
            # That start had a threshold above the stress in question.
            params = latest_params[:, which[lost]]
            params[index] = x[lost]
            point.put(lost, active_likelihood.take(lost).climb(params, [index])[0])
        profile = QuadraticProfile.of(point, profiled + (free if on_grid else []))
        latest_params[:, which] = np.where(
            np.isfinite(point.value), point.params, latest_params[:, which]
        )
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
        # The interval is open where only the range of some coefficient closes it.
        held = likelihood.at_bound(latest_params)
        held[closed] |= np.abs(limit - outside)[closed] < 3 * tolerance
        if index == likelihood.size + LOG_SHAPE and side > 0 and fit.plateau is not None:
            held |= fit.plateau >= fit.maximum.value - critical**2 / 2
        limit[held & np.isfinite(centre)] = side * np.inf
    return limit


def _from_grid(
    fit: Fit, index: int, side: int, critical: Array
) -> tuple[Array, Array, Array, Array]:
    """Bracket the outermost crossing of the cut-off between two points of the grid.

    Returns parameters to start from, a value inside the interval, one outside it, and whether the
    interval is open on this side.
    """
    profile_grid = fit.profile_grid
    assert profile_grid is not None
    cutoff = fit.maximum.value - critical**2 / 2
    replicate = np.arange(critical.size)
    grid = np.expm1(profile_grid.s)
    within = np.where(profile_grid.value >= cutoff, side * grid[:, None], -np.inf).max(axis=0)
    inside = np.maximum(within, side * fit.params[0])
    beyond = np.where(side * grid[:, None] > inside, side * grid[:, None], np.inf).min(axis=0)
    is_open = profile_grid.value[0 if side < 0 else -1] >= cutoff
    outside = side * np.where(np.isfinite(beyond), beyond, inside)
    curve = profile_grid.curve[::side]
    fine_s = np.linspace(profile_grid.s[0], profile_grid.s[-1], curve.shape[0])
    fine = side * np.expm1(fine_s)[::side, None]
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
    """As `_from_grid`, for a parameter without a grid. The search starts at Wald's limit."""
    bounds = fit.likelihood.bounds
    centre = fit.params[index]
    guess = fit.params.copy()
    bound = (bounds.lower if side < 0 else bounds.upper)[index]
    outside = np.where(np.isfinite(bound), bound, centre + side * LOG_LIFE_REACH)
    guess[index] += side * np.fmin(critical * fit.se(index), np.abs(outside - centre) / 10)
    return guess, centre, outside, outside == centre
