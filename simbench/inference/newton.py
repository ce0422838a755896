"""Batched Newton iterations: one loop moves every replicate, and retires those that finish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array, total

MAX_ITERATIONS = 150


@dataclass
class Point:
    """A log-likelihood at `params`, with its gradient and observed information."""

    params: Array  # (parameters, replicates)
    value: Array
    gradient: Array
    information: Array  # (parameters, parameters, replicates)

    def take(self, which: Array) -> "Point":
        return Point(*(array.take(which, axis=-1) for array in vars(self).values()))

    def put(self, which: Array, other: "Point") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[..., which] = theirs


@dataclass(frozen=True)
class Box:
    """Each parameter's limits, and the longest step it may take, as (parameters, 1) arrays."""

    lower: Array
    upper: Array
    reach: Array


@dataclass(frozen=True)
class Profiled:
    """The quadratic model of a point once some parameters follow the others at their optimum."""

    gain: Array  # what the value gains when they move to that optimum
    gradient: Array
    information: Array
    eliminated: list[tuple[int, Array, Array]]

    @staticmethod
    def of(point: Point, followers: Sequence[int]) -> "Profiled":
        gradient, information = point.gradient, point.information
        gain, eliminated = np.zeros_like(point.value), []
        for k in followers:
            pivot = np.where(information[k, k] > 0, information[k, k], np.inf)
            row, own_step = information[k] / pivot, gradient[k] / pivot
            gain = gain + gradient[k] * own_step / 2
            gradient = gradient - information[k] * own_step
            information = information - information[k][:, None] * row
            eliminated.append((k, row, own_step))
        return Profiled(gain, gradient, information, eliminated)

    def complete(self, step: Array) -> Array:
        """Fill in the followers' part of a step."""
        for k, row, own_step in reversed(self.eliminated):
            step[k] = 0
            step[k] = own_step - total(row * step)
        return step


def maximise(
    evaluate: Callable[[Array, Array], Point],
    start: Point,
    free: Sequence[int],
    followers: Sequence[int],
    box: Box,
    tolerance: float = 1e-8,
) -> tuple[Point, Array]:
    """Climb from `start` over the `free` parameters; `evaluate` itself settles the `followers`.

    Returns the best point and whether each replicate converged.
    """
    active = np.arange(start.value.size)
    best, converged = start.take(active), np.zeros(active.size, dtype=bool)
    here, length = start, np.ones(active.size)
    for _ in range(MAX_ITERATIONS):
        step, promise = _step(here, list(free), followers, box)
        done = promise < tolerance
        leaving = done | (length < 1e-9) | ~np.isfinite(promise + here.value)
        if leaving.any():
            gone, stay = np.flatnonzero(leaving), np.flatnonzero(~leaving)
            final = here.take(gone)
            # The last Newton step is too short to need checking, and doubles the digits.
            last = np.where(done[gone] & (np.abs(step[:, gone]) < 1e-2 * box.reach).all(0), 1, 0)
            final.params = np.clip(final.params + last * step[:, gone], box.lower, box.upper)
            final.value = final.value + last * promise[gone] / 2
            best.put(active[gone], final)
            converged[active[gone]] = (promise[gone] < 100 * tolerance) & np.isfinite(final.value)
            if not stay.size:
                return best, converged
            active, here, length = active[stay], here.take(stay), length[stay]
            step = step.take(stay, axis=-1)
        trial = evaluate(np.clip(here.params + length * step, box.lower, box.upper), active)
        worse = ~(trial.value >= here.value)
        if worse.any():
            trial.put(np.flatnonzero(worse), here.take(np.flatnonzero(worse)))
        here, length = trial, np.where(worse, length / 4, np.minimum(length * 4, 1))
    best.put(active, here)
    return best, converged


def _step(point: Point, free: list[int], followers: Sequence[int], box: Box) -> tuple[Array, Array]:
    """An uphill step within reach, and twice the gain that the full Newton step promises."""
    model = Profiled.of(point, followers)
    step = np.zeros_like(point.params)
    gradient, here, reach = model.gradient[free], point.params[free], box.reach[free]
    blocked = np.where(gradient > 0, here >= box.upper[free], here <= box.lower[free])
    gradient = np.where(blocked, 0, gradient) * reach
    information = model.information[np.ix_(free, free)] * reach * reach[:, None]
    information = np.where(blocked | blocked[:, None], np.eye(len(free))[..., None], information)
    if len(free) == 1:
        move = gradient / np.maximum(np.abs(information[0]), 1e-12)
    else:
        # Where the surface is not concave, absolute curvatures still lead uphill.
        matrices = np.nan_to_num(information.transpose(2, 0, 1), posinf=0, neginf=0)
        curvature, axes = np.linalg.eigh(matrices)
        axes = axes.transpose(1, 2, 0)
        along = total(axes * gradient[:, None]) / np.maximum(np.abs(curvature.T), 1e-12)
        move = total(axes.transpose(1, 0, 2) * along[:, None])
    promise = total(move * gradient) + 2 * model.gain
    move = move / np.maximum(np.abs(move).max(axis=0), 1)
    step[free] = np.clip(here + move * reach, box.lower[free], box.upper[free]) - here
    return model.complete(step), promise


def find_root(
    newton_step: Callable[[Array, Array], Array],
    start: Array,
    low: Array,
    high: Array,
    tolerance: float | Array,
) -> Array:
    """Follow `newton_step`, which points at the root, and bisect when it leaves the bracket.

    With no root between `low` and `high`, the result is the nearer of the two.
    """
    root, active, x = start.copy(), np.arange(start.size), start
    tolerance = tolerance + np.zeros(start.size)
    previous = np.full(start.size, np.inf)
    for _ in range(MAX_ITERATIONS):
        step = newton_step(x, active)
        low, high = np.where(step > 0, x, low), np.where(step < 0, x, high)
        size, target = np.abs(step), x + step
        done = ~(size >= tolerance) | (high - low < tolerance)
        circling = (step * previous < 0) & (size > 0.7 * np.abs(previous))
        inside = (target > low) & (target < high) & ~circling
        root[active] = x = np.where(inside | done, np.clip(target, low, high), (low + high) / 2)
        previous = step
        if done.any():
            stay = np.flatnonzero(~done)
            if not stay.size:
                return root
            active, x, low, high = active[stay], x[stay], low[stay], high[stay]
            previous, tolerance = previous[stay], tolerance[stay]
    root[active] = np.nan
    return root
