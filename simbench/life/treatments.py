"""Cleaning and smoothing, as in the oil-paper study. Both can hide real damage."""

import numpy as np
import pandas as pd

from simbench.core.arrays import Array
from simbench.errors import InputError

MOST_LEVELS = 5000


def cleaned(time: Array, values: Array, share: float, seed: int) -> tuple[Array, Array]:
    """Replace the oddest readings, by Isolation Forest, from their neighbours. Also: which."""
    try:
        from sklearn.ensemble import IsolationForest
    except ImportError:
        remedy = "Install simbench with its `cleaning` extra, or `pip install scikit-learn`"
        raise InputError("--clean needs scikit-learn", remedy) from None
    forest = IsolationForest(max_samples=min(4096, values.size), random_state=seed % 2**32).fit(
        values[:, None]
    )
    # A reading's score depends on its value alone, so a grid of values serves a long record.
    levels = np.unique(np.quantile(values, np.linspace(0, 1, MOST_LEVELS), method="nearest"))
    normality = np.interp(values, levels, forest.score_samples(levels[:, None]))
    odd = normality < np.quantile(normality, share)
    return np.where(odd, np.interp(time, time[~odd], values[~odd]), values), odd


def smoothed(time: Array, values: Array, width: float) -> Array:
    series = pd.Series(values, pd.to_timedelta(time, unit="s"))
    width = min(width, 3 * time[-1])
    return np.asarray(series.rolling(pd.Timedelta(seconds=width), center=True).mean())


def longest_run(time: Array, marked: Array) -> float:
    edges = np.flatnonzero(np.diff(np.pad(marked[:-1], 1).astype(int)))
    return float((time[edges[1::2]] - time[edges[::2]]).max(initial=0))
