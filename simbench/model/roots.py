"""A root for each element of a batch, by Newton's method within a bracket."""

from collections.abc import Callable

import numpy as np

from simbench.model.arrays import Array

MAX_ITERATIONS = 150


def zero_of_falling(function: Callable[[Array], Array], start: float, reach: float) -> float:
    """Where a falling function is zero, within `reach` of `start`; NaN if it is nowhere."""
    low, high = np.array([[start - reach], [start + reach]])
    if not function(low)[0] > 0 > function(high)[0]:
        return np.nan
    nudge = 1e-7 * reach

    def step(x: Array, _: Array) -> Array:
        here, next_to_it = np.clip(function(x + np.array([0, nudge])), -1e6, 1e6)
        return np.array([here * nudge / max(here - next_to_it, 1e-12)])

    return float(find_root(step, np.array([start]), low, high, 1e-11 * reach)[0])


def find_root(
    newton_step: Callable[[Array, Array], Array],
    start: Array,
    low: Array,
    high: Array,
    tolerance: float | Array,
) -> Array:
    """Follow `newton_step`, which points at the root, and bisect when it leaves the bracket.

    `newton_step(x, active)` is given the unfinished elements and their indices.
    With no root between `low` and `high`, the result is the nearer of the two.
    """
    root = start.copy()
    active = np.arange(start.size)
    x = start
    tolerance = tolerance + np.zeros(start.size)
    previous = np.full(start.size, np.inf)
    for _ in range(MAX_ITERATIONS):
        step = newton_step(x, active)
        low, high = np.where(step > 0, x, low), np.where(step < 0, x, high)
        size = np.abs(step)
        target = x + step
        if not (size >= tolerance).any():
            root[active] = np.minimum(np.maximum(target, low), high)
            return root
        done = ~(size >= tolerance) | (high - low < tolerance)
        circling = (step * previous < 0) & (size > 0.7 * np.abs(previous))
        inside = (target > low) & (target < high) & ~circling
        root[active] = x = np.where(
            inside | done, np.minimum(np.maximum(target, low), high), (low + high) / 2
        )
        previous = step
        if done.any():
            unfinished = np.flatnonzero(~done)
            if not unfinished.size:
                return root
            active, x = active[unfinished], x[unfinished]
            low, high = low[unfinished], high[unfinished]
            previous, tolerance = previous[unfinished], tolerance[unfinished]
    root[active] = np.nan
    return root
