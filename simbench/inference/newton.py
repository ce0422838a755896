"""Batched Newton iterations: one loop moves every replicate, and retires those that finish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array, total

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
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[..., which] = theirs


@dataclass(frozen=True)
class Bounds:
    """Each parameter's limits, and the longest step it may take, as (parameters, 1) arrays."""

    lower: Array
    upper: Array
    max_step: Array


@dataclass(frozen=True)
class QuadraticProfile:
    """The quadratic model of a log-likelihood, with some parameters profiled out (eq. 16)."""

    gain: Array  # what the value gains when they move to that optimum
    gradient: Array
    information: Array
    eliminated: list[tuple[int, Array, Array]]

    @staticmethod
    def of(point: Evaluation, profiled: Sequence[int]) -> "QuadraticProfile":
        gradient, information = point.gradient, point.information
        gain, eliminated = np.zeros_like(point.value), []
        for k in profiled:
            pivot = np.where(information[k, k] > 0, information[k, k], np.inf)
            row, own_step = information[k] / pivot, gradient[k] / pivot
            gain = gain + gradient[k] * own_step / 2
            gradient = gradient - information[k] * own_step
            information = information - information[k][:, None] * row
            eliminated.append((k, row, own_step))
        return QuadraticProfile(gain, gradient, information, eliminated)

    def complete(self, step: Array) -> Array:
        """Fill in the profiled parameters' part of a step."""
        for k, row, own_step in reversed(self.eliminated):
            step[k] = 0
            step[k] = own_step - total(row * step)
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
    best, converged = start.take(active), np.zeros(active.size, dtype=bool)
    current, length = start, np.ones(active.size)
    for _ in range(MAX_ITERATIONS):
        step, decrement = _step(current, list(searched), profiled, bounds)
        done = decrement < tolerance
        leaving = done | (length < 1e-9) | ~np.isfinite(decrement + current.value)
        if leaving.any():
            gone, stay = np.flatnonzero(leaving), np.flatnonzero(~leaving)
            final = current.take(gone)
            # The last Newton step is too short to need checking, and doubles the digits.
            last = np.where(
                done[gone] & (np.abs(step[:, gone]) < 1e-2 * bounds.max_step).all(0), 1, 0
            )
            final.params = np.clip(final.params + last * step[:, gone], bounds.lower, bounds.upper)
            final.value = final.value + last * decrement[gone] / 2
            best.put(active[gone], final)
            converged[active[gone]] = (decrement[gone] < 100 * tolerance) & np.isfinite(final.value)
            if not stay.size:
                return best, converged
            active, current, length = active[stay], current.take(stay), length[stay]
            step = step.take(stay, axis=-1)
        trial = evaluate(
            np.clip(current.params + length * step, bounds.lower, bounds.upper), active
        )
        worse = ~(trial.value >= current.value)
        if worse.any():
            trial.put(np.flatnonzero(worse), current.take(np.flatnonzero(worse)))
        current, length = trial, np.where(worse, length / 4, np.minimum(length * 4, 1))
    best.put(active, current)
    return best, converged


def _step(
    point: Evaluation, searched: list[int], profiled: Sequence[int], bounds: Bounds
) -> tuple[Array, Array]:
    """An uphill step within `max_step`, and the squared Newton decrement: twice the full gain."""
    model = QuadraticProfile.of(point, profiled)
    step = np.zeros_like(point.params)
    gradient, current, max_step = (
        model.gradient[searched],
        point.params[searched],
        bounds.max_step[searched],
    )
    blocked = np.where(
        gradient > 0, current >= bounds.upper[searched], current <= bounds.lower[searched]
    )
    gradient = np.where(blocked, 0, gradient) * max_step
    information = model.information[np.ix_(searched, searched)] * max_step * max_step[:, None]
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
    decrement = total(move * gradient) + 2 * model.gain
    move = move / np.maximum(np.abs(move).max(axis=0), 1)
    step[searched] = (
        np.clip(current + move * max_step, bounds.lower[searched], bounds.upper[searched]) - current
    )
    return model.complete(step), decrement
