"""The highest maximum of the likelihood under a law with a bend, which can have several."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.bent_likelihood import BentLikelihood, failure_stresses
from simbench.inference.identifiability import ANOTHER_LEVEL
from simbench.inference.newton import Bounds, Evaluation
from simbench.model.arrays import Array, total
from simbench.model.life_laws import Knee, ShortLifeBend
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.sample import Sample

THRESHOLD_GAPS = np.geomspace(1, 0.003, 9)  # below the highest possible threshold, as shares of it
NEARBY_THRESHOLDS = np.linspace(0.3, 3.0, 10)  # in standard errors from the fitted one
WIDEST_ERROR = 0.15  # stands in for a larger or an unknown standard error
EVEN_KNEES, RANKED_KNEES = 8, 36  # spaced evenly in ln stress, and among the failures
OUTER_KNEES = 4  # on either side
PEAKS = 6  # that are climbed
FEWEST_ON_A_SIDE = 3  # failures


@dataclass(frozen=True)
class BendSearch:
    maximum: Evaluation
    converged: Array
    tried: list[Evaluation]  # every point from which an interval may reach further
    is_determined: Array  # the failures span enough stresses for this law


def search_bend(sample: Sample, likelihood: BentLikelihood, straight: Array) -> BendSearch:
    """`straight` holds the parameters of the power law's fit."""
    law = likelihood.model.law
    start = np.where(np.isfinite(straight), straight, 1.0)
    if isinstance(law, ShortLifeBend):
        shares = law.steepness ** np.array([0, -0.5, -1])
        return _best_of(likelihood, [_with_life_to_match(likelihood, start, k) for k in shares])
    if isinstance(law, Knee):
        return _search_knee(sample, likelihood, start)
    return _search_threshold(likelihood, start)


def _search_threshold(likelihood: BentLikelihood, straight: Array) -> BendSearch:
    bend = likelihood.model.covariate_count
    positions = likelihood.bounds.upper[bend] * (1 - THRESHOLD_GAPS[:, None])
    slices = _slices(likelihood, np.insert(straight, LOG_SHAPE, 0.0, axis=0), positions)
    search = _best_of(likelihood, _peaks(slices))
    # Life is endless below a threshold, so its limits need starts with thresholds on either side.
    best, bounds = search.maximum, likelihood.bounds
    se = np.nan_to_num(np.sqrt(likelihood.covariance(best)[bend, bend]))
    se = np.where(se > 0, np.minimum(se, WIDEST_ERROR), WIDEST_ERROR)
    for side in (-1, 1):
        nearby = best.params[bend] + side * se * NEARBY_THRESHOLDS[:, None]
        slices += _slices(likelihood, best.params, nearby.clip(0, bounds.upper[bend]))
    return replace(search, tried=[*search.tried, *slices])


def _search_knee(sample: Sample, likelihood: BentLikelihood, straight: Array) -> BendSearch:
    bend, bounds = likelihood.model.covariate_count, likelihood.bounds
    stress = failure_stresses(sample, likelihood.exposure)
    positions, is_determined = _knee_positions(stress, sample.weight)
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    lower[bend], upper[bend] = positions[0], positions[-1]
    inner = replace(likelihood, bounds=Bounds(lower, upper, bounds.max_step))
    start = np.insert(straight, LOG_SHAPE, [positions[0], straight[0]], axis=0)
    slices = _slices(inner, start, positions)
    search = _best_of(inner, _peaks(slices))
    # Beyond the last level but one, a knee fits no better. An interval must still reach there.
    outer = []
    for edge, end in ((slices[0], bounds.lower[bend]), (slices[-1], bounds.upper[bend])):
        beyond = np.geomspace(edge.params[bend], end, OUTER_KNEES + 2)[1:-1]
        outer += _slices(likelihood, edge.params, beyond)
    return replace(search, tried=[*search.tried, *slices, *outer], is_determined=is_determined)


def _with_life_to_match(likelihood: BentLikelihood, straight: Array, share_of_n: float) -> Array:
    """A start with a share of the power law's n, and about the best shape and life for it."""
    params = straight.copy()
    params[0] = np.maximum(straight[0] * share_of_n, likelihood.model.n_range[0])
    observations = likelihood.observations
    records = len(observations.exact)
    for _ in range(3):
        damage = likelihood.exposure.log_damage_and_rate(likelihood.model, params)[0]
        guess = np.array([params[LOG_SHAPE], np.zeros(likelihood.replicates)])
        params[LOG_SHAPE], shift = observations.profile_out(
            damage.value, guess, likelihood.model.shape is None, True, 1e-2
        )
        params[LOG_LIFE] -= shift * records / total(damage.first[-1][:records])
    return params


def _knee_positions(failure_stress: Array, weight: Array) -> tuple[Array, Array]:
    """Where to try the knee, in rising order, and whether there is room for one.

    Each side must keep two levels of stress, counting the knee's own, and a few failures.
    """
    order = np.argsort(failure_stress, axis=0)
    stress = np.take_along_axis(failure_stress, order, axis=0)
    count = np.where(np.isnan(stress), 0, weight[order])
    up_to = np.cumsum(count, axis=0)
    from_here = up_to[-1] - up_to + count
    lowest, highest = np.fmin.reduce(stress), np.fmax.reduce(stress)
    has_room = (stress > lowest * ANOTHER_LEVEL) & (stress < highest / ANOTHER_LEVEL)
    has_room &= (up_to >= FEWEST_ON_A_SIDE) & (from_here >= FEWEST_ON_A_SIDE)
    is_determined = has_room.any(axis=0)
    inner = np.sort(np.where(has_room, stress, np.nan), axis=0)
    inner[0] = np.where(is_determined, inner[0], np.nan_to_num(np.sqrt(lowest * highest), nan=1))
    last = np.maximum(has_room.sum(axis=0) - 1, 0)
    ranks = np.rint(np.linspace(0, 1, RANKED_KNEES)[:, None] * last).astype(int)
    ranked = np.take_along_axis(inner, ranks, axis=0)
    even = np.geomspace(ranked[0], ranked[-1], EVEN_KNEES + 2)[1:-1]
    # The likelihood has a corner at every failure's stress, and can peak between any two.
    between = np.sqrt(ranked[1:] * ranked[:-1])
    return np.sort(np.vstack([ranked, between, even]), axis=0), is_determined


def _slices(likelihood: BentLikelihood, start: Array, positions: Array) -> list[Evaluation]:
    """The best fit with the bend at each position. Each search starts from the one before."""
    bend = likelihood.model.covariate_count
    slices: list[Evaluation] = []
    for k, position in enumerate(positions):
        start = start.copy()
        start[bend] = position
        if k == 0:
            point = likelihood.climb(start, [bend], tolerance=1e-2)[0]
        else:
            point = point.take(np.arange(likelihood.replicates))
            moved = np.flatnonzero(position != positions[k - 1])
            if moved.size:
                point.put(moved, likelihood.take(moved).climb(start[:, moved], [bend], 1e-2)[0])
        slices.append(point)
        start = np.where(np.isfinite(point.value), point.params, start)
    return slices


def _peaks(slices: list[Evaluation]) -> list[Array]:
    """The parameters at the highest peaks along the slices, and then at the next best slices."""
    value = np.nan_to_num([point.value for point in slices], nan=-np.inf)
    padded = np.pad(value, ((1, 1), (0, 0)), constant_values=-np.inf)
    is_peak = (value > padded[:-2]) & (value >= padded[2:])
    ranking = np.lexsort((-value, ~is_peak), axis=0)[:PEAKS]
    params = np.array([point.params for point in slices])
    return [params[chosen, :, np.arange(chosen.size)].T for chosen in ranking]


def _best_of(likelihood: BentLikelihood, starts: list[Array]) -> BendSearch:
    maxima, reached = zip(*(likelihood.climb(start) for start in starts), strict=True)
    best, converged = maxima[0].take(np.arange(likelihood.replicates)), reached[0].copy()
    for maximum, has_reached in zip(maxima[1:], reached[1:], strict=True):
        higher = np.flatnonzero(maximum.value > np.nan_to_num(best.value, nan=-np.inf) + 1e-7)
        best.put(higher, maximum.take(higher))
        converged[higher] = has_reached[higher]
    stalled = np.flatnonzero(~converged & np.isfinite(best.value))
    if stalled.size and likelihood.model.law.parameters:  # at a corner, so the bend stays there
        bend = likelihood.model.covariate_count
        point, converged[stalled] = likelihood.take(stalled).climb(best.params[:, stalled], [bend])
        best.put(stalled, point)
    return BendSearch(best, converged, [best, *maxima], np.ones(converged.size, dtype=bool))
