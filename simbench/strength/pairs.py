"""Ratios of scales and of shapes, with intervals that hold for all pairs together (eq. 34)."""

from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd

from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array, stream
from simbench.strength.group import EXACT, REPEATS, GroupFit

MOST_COMPARED = 20  # groups
NORMAL_SCORES = np.array([-3.5, -2.7, -2, -1.4, -0.7, -0.1, 0.1, 0.7, 1.4, 2, 2.7, 3.5])
OPEN = 1e4  # stands for an open limit, on the ln scale
COLUMNS = ["first", "second", "of", "ratio", "lower", "upper", "p"]
TARGETS = {"scale": 0.0, "shape": None}  # as the z0 that Fits takes


def compare_pairs(groups: list[GroupFit], monitor: Monitor | None = None) -> pd.DataFrame:
    """Each ratio is the second group's over the first's."""
    groups = [group for group in groups if group.ok]
    if not 1 < len(groups) <= MOST_COMPARED:
        return pd.DataFrame([], columns=COLUMNS)
    parameters = ["scale"] if groups[0].shape else ["scale", "shape"]
    monitor = monitor or Monitor()
    monitor.begin("comparing", len(parameters) * len(groups))
    rows = [row for parameter in parameters for row in _ratios(groups, parameter, monitor)]
    return pd.DataFrame(rows, columns=COLUMNS)


def compare_within_modes(groups: list[GroupFit], monitor: Monitor) -> pd.DataFrame:
    """The pairs of each mode, with a further column that names it."""
    rows = []
    for mode in dict.fromkeys(group.mode for group in groups):
        pairs = compare_pairs([group for group in groups if group.mode == mode], monitor)
        rows += [(*pair, mode) for pair in pairs.itertuples(index=False)]
    return pd.DataFrame(rows, columns=[*COLUMNS, "mode"])


def _ratios(groups: list[GroupFit], parameter: str, monitor: Monitor) -> list[tuple[object, ...]]:
    z0 = TARGETS[parameter]
    simulated = []
    for group in groups:
        simulated.append(simulated_errors(group, z0))
        monitor.advance()
    error, simulated_se = np.array(simulated).transpose(1, 0, 2)
    first, second = np.array(list(combinations(range(len(groups)), 2))).T
    pivot = (error[second] - error[first]) / np.hypot(simulated_se[second], simulated_se[first])
    low, centre, high = np.quantile(pivot, [0.05, 0.5, 0.95], axis=1)
    below, above = centre - low, high - centre

    def distance(value: Array) -> Array:
        """From each pair's median. A pivot is skewed, so each side has a width of its own."""
        return np.asarray(np.maximum((value - centre) / above, (centre - value) / below))

    largest = distance(pivot.T).max(axis=1)  # over the pairs, in each repeat
    critical = np.quantile(largest, groups[0].sample.request.level)

    estimate = np.array([group.fit.estimate(z0)[0] for group in groups])
    se = np.array([group.fit.se(z0)[0] for group in groups])
    difference = estimate[second] - estimate[first]
    pair_se = np.hypot(se[second], se[first])
    p = (1 + (largest[:, None] >= distance(difference / pair_se)).sum(axis=0)) / (REPEATS + 1)
    ends = difference - pair_se * (centre + critical * np.array([above, -below]))
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([difference, *ends])
    return [
        (groups[a].group_name, groups[b].group_name, parameter, *numbers)
        for a, b, *numbers in zip(first, second, ratio, lower, upper, p, strict=True)
    ]


def simulated_errors(group: GroupFit, z0: float | None) -> Array:
    """Two rows: the estimate's error in each repeat of the test, and its standard error there."""
    if group.kind == EXACT and group.repeated_fits.ok.any():
        fitted = np.flatnonzero(group.repeated_fits.ok)
        repeats = group.repeated_fits.take(np.resize(fitted, REPEATS))
        return np.array([repeats.estimate(z0) - group.fit.estimate(z0), repeats.se(z0)])
    # There is no pivot. The group's limits at many levels trace out the error's distribution,
    # and the errors are drawn from that.
    se = group.fit.se(z0)[0]
    tails = np.array([NormalDist().cdf(score) for score in NORMAL_SCORES])
    limits = group.by_signed_root(None if z0 is None else np.array([z0]), tails)[:, 0]
    errors = np.where(np.isnan(limits), se * NORMAL_SCORES, group.fit.estimate(z0) - limits)
    noise = stream(*group.sample.request.seed, "pairs").standard_normal(REPEATS)
    return np.array(
        [np.interp(noise, NORMAL_SCORES, errors.clip(-OPEN, OPEN)), np.full(REPEATS, se)]
    )
