"""Ratios of scales and of shapes, with intervals that hold for all pairs together (eq. 34)."""

from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd

from simbench.model.arrays import Array, stream
from simbench.strength.group import EXACT, REPEATS, GroupFit

MOST_COMPARED = 20  # groups
SCORES = np.array([-3.5, -2.7, -2, -1.4, -0.7, -0.1, 0.1, 0.7, 1.4, 2, 2.7, 3.5])
OPEN = 1e4  # stands for a limit in ln that is open
COLUMNS = ["first", "second", "of", "ratio", "lower", "upper", "p"]


def compare_pairs(groups: list[GroupFit]) -> pd.DataFrame:
    """Each ratio is the second group's over the first's."""
    groups = [group for group in groups if group.ok]
    rows: list[tuple[object, ...]] = []
    if not 1 < len(groups) <= MOST_COMPARED:
        return pd.DataFrame(rows, columns=COLUMNS)
    first, second = np.array(list(combinations(range(len(groups)), 2))).T
    for name, z0 in {"scale": 0.0, "shape": None}.items():
        if name == "shape" and groups[0].shape:
            continue
        estimate, se = np.array([(g.fit.estimate(z0)[0], g.fit.se(z0)[0]) for g in groups]).T
        error, spread = np.array([_errors(group, z0) for group in groups]).transpose(1, 0, 2)
        pivot = (error[second] - error[first]) / np.hypot(spread[second], spread[first])
        low, centre, high = np.quantile(pivot, [0.05, 0.5, 0.95], axis=1)
        below, above = centre - low, high - centre

        def distance(t: Array, c: Array = centre, b: Array = below, a: Array = above) -> Array:
            return np.asarray(np.maximum((t - c) / a, (c - t) / b))

        largest = distance(pivot.T).max(axis=1)
        critical = np.quantile(largest, groups[0].sample.request.level)
        difference, own_se = estimate[second] - estimate[first], np.hypot(se[second], se[first])
        p = (1 + (largest[:, None] >= distance(difference / own_se)).sum(axis=0)) / (REPEATS + 1)
        ends = difference - own_se * (centre + critical * np.array([above, -below]))
        with np.errstate(over="ignore"):
            found = zip(first, second, *np.exp([difference, *ends]), p, strict=True)
        rows += [(groups[a].name, groups[b].name, name, *rest) for a, b, *rest in found]
    return pd.DataFrame(rows, columns=COLUMNS)


def _errors(group: GroupFit, z0: float | None) -> Array:
    """Each repeat's error, and its standard error."""
    if group.kind != EXACT or not group.repeats.ok.any():
        # There is no pivot, so errors are drawn as the group's own limits say that they lie.
        se, tails = group.fit.se(z0)[0], np.array([NormalDist().cdf(score) for score in SCORES])
        limits = group.by_signed_root(None if z0 is None else np.array([z0]), tails)[:, 0]
        errors = np.where(np.isnan(limits), se * SCORES, group.fit.estimate(z0) - limits)
        noise = stream(*group.sample.request.seed, "pairs").standard_normal(REPEATS)
        return np.array([np.interp(noise, SCORES, errors.clip(-OPEN, OPEN)), se + 0 * noise])
    repeats = group.repeats.take(np.resize(np.flatnonzero(group.repeats.ok), REPEATS))
    return np.array([repeats.estimate(z0) - group.fit.estimate(z0), repeats.se(z0)])
