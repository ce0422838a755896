"""Batched Newton iterations: one loop moves every replicate, and retires those that finish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array, columns, total

MAX_ITERATIONS = 150


@dataclass
class Evaluation:
    """A log-likelihood at `params`, with its gradient and observed information."""

    params: Array  # (parameters, replicates)
    value: Array
    gradient: Array
    information: Array  # (parameters, parameters, replicates)

    def take(self, which: Array) -> "Evaluation":
        return Evaluation(*(array.take(which, axis=-1) for array in vars(self).values()))

    def put(self, which: Array, other: "Evaluation") -> None:
        for target, source in zip(vars(self).values(), vars(other).values(), strict=True):
            target[..., which] = source


@dataclass(frozen=True)
class Bounds:
    """Each parameter's limits, and the longest step it may take, as (parameters, 1) arrays.

    The limits may instead have a column for each replicate.
    """

    lower: Array
    upper: Array
    max_step: Array

    def take(self, which: Array) -> "Bounds":
        return Bounds(columns(self.lower, which), columns(self.upper, which), self.max_step)

    def clip(self, params: Array) -> Array:
        return np.asarray(np.clip(params, self.lower, self.upper))


@dataclass(frozen=True)
class QuadraticProfile:
    """The quadratic model of a log-likelihood, with some parameters profiled out (eq. 16)."""

    gain: Array  # what the value gains when they move to that optimum
    gradient: Array
    information: Array
    eliminated: list[tuple[int, Array, Array]]  # each one's index, row and step, for `complete`

    @staticmethod
    def of(point: Evaluation, profiled: Sequence[int]) -> "QuadraticProfile":
        gradient, information = point.gradient, point.information
        gain = np.zeros_like(point.value)
        eliminated = []
        for k in profiled:
            pivot = np.where(information[k, k] > 0, information[k, k], np.inf)
            row = information[k] / pivot
            pivot_step = gradient[k] / pivot
            gain = gain + gradient[k] * pivot_step / 2
            gradient = gradient - information[k] * pivot_step
            information = information - information[k][:, None] * row
            eliminated.append((k, row, pivot_step))
        return QuadraticProfile(gain, gradient, information, eliminated)

    def complete(self, step: Array) -> Array:
        """Fill in the profiled parameters' part of a step."""
        for k, row, pivot_step in reversed(self.eliminated):
            step[k] = 0
            step[k] = pivot_step - total(row * step)
        return step


def maximise(
    evaluate: Callable[[Array, Array], Evaluation],
    start: Evaluation,
    searched: Sequence[int],
    profiled: Sequence[int],
    bounds: Bounds,
    tolerance: float = 1e-8,
) -> tuple[Evaluation, Array]:
    """Climb from `start` over the `searched` parameters; `evaluate` optimises the `profiled`.

    Returns the best point and whether each replicate converged.
    """
    active = np.arange(start.value.size)
    best = start.take(active)
    converged = np.zeros(active.size, dtype=bool)
    current = start
    length = np.ones(active.size)
    for _ in range(MAX_ITERATIONS):
        step, decrement = _step(current, list(searched), profiled, bounds)
        done = decrement < tolerance
        leaving = done | (length < 1e-9) | ~np.isfinite(decrement + current.value)
        if leaving.any():
            finished, unfinished = np.flatnonzero(leaving), np.flatnonzero(~leaving)
            final = current.take(finished)
            # The last Newton step is too short to need checking, and doubles the digits.
            takes_last_step = np.where(
                done[finished] & (np.abs(step[:, finished]) < 1e-2 * bounds.max_step).all(0), 1, 0
            )
            final.params = bounds.take(finished).clip(
                final.params + takes_last_step * step[:, finished]
            )
            final.value = final.value + takes_last_step * decrement[finished] / 2
            best.put(active[finished], final)
            is_close = decrement[finished] < 100 * tolerance
            converged[active[finished]] = is_close & np.isfinite(final.value)
            if not unfinished.size:
                return best, converged
            active = active[unfinished]
            current = current.take(unfinished)
            length = length[unfinished]
            bounds = bounds.take(unfinished)
            step = step.take(unfinished, axis=-1)
        trial = evaluate(bounds.clip(current.params + length * step), active)
        worse = ~(trial.value >= current.value)
        if worse.any():
            trial.put(np.flatnonzero(worse), current.take(np.flatnonzero(worse)))
        current = trial
        length = np.where(worse, length / 4, np.minimum(length * 4, 1))
    best.put(active, current)
    return best, converged


def _step(
    point: Evaluation, searched: list[int], profiled: Sequence[int], bounds: Bounds
) -> tuple[Array, Array]:
    """An uphill step within `max_step`, and the squared Newton decrement: twice the full gain."""
    quadratic = QuadraticProfile.of(point, profiled)
    step = np.zeros_like(point.params)
    gradient = quadratic.gradient[searched]
    current = point.params[searched]
    max_step = bounds.max_step[searched]
    blocked = np.where(
        gradient > 0, current >= bounds.upper[searched], current <= bounds.lower[searched]
    )
    gradient = np.where(blocked, 0, gradient) * max_step
    information = quadratic.information[np.ix_(searched, searched)] * max_step * max_step[:, None]
    information = np.where(
        blocked | blocked[:, None], np.eye(len(searched))[..., None], information
    )
    if len(searched) == 1:
        move = gradient / np.maximum(np.abs(information[0]), 1e-12)
    else:
        # Where the surface is not concave, absolute curvatures still lead uphill.
        matrices = np.nan_to_num(information.transpose(2, 0, 1), posinf=0, neginf=0)
        curvature, axes = np.linalg.eigh(matrices)
        axes = axes.transpose(1, 2, 0)
        along = total(axes * gradient[:, None]) / np.maximum(np.abs(curvature.T), 1e-12)
        move = total(axes.transpose(1, 0, 2) * along[:, None])
    decrement = total(move * gradient) + 2 * quadratic.gain
    move = move / np.maximum(np.abs(move).max(axis=0), 1)
    whole = move * max_step
    cut_off = np.clip(current + whole, bounds.lower[searched], bounds.upper[searched]) - current
    # A step that is cut off at one parameter's bound need no longer lead uphill.
    leads_uphill = total(cut_off * quadratic.gradient[searched]) >= 0
    step[searched] = np.where(leads_uphill, cut_off, whole)
    return quadratic.complete(step), decrement
