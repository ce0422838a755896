"""Nelson's cumulative exposure, D(t) = ∫ dt / eta, and its inverse, in closed form and in logs.

One formula integrates holds, rises and falls, under the power and the exponential law (eq. 3).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array, pick
from simbench.model.profiles import JUST_AFTER, ON_BOUNDARY, Path

ZERO_STRESS = 1e-200  # keeps ln v finite
NO_SPAN = 2.0**-100  # keeps the formula for a rise finite, and exact, on a hold


def coordinate(stress: Array, power: bool) -> Array:
    """u, of a stress over the reference stress."""
    return np.log(np.maximum(stress, ZERO_STRESS)) if power else stress - 1


def decay_mean(c: Array) -> Array:
    """The mean of exp(-c·s) for s from 0 to 1."""
    return -np.expm1(-c) / c


def geometry(
    first: Array, last: Array, duration: Array, power: bool
) -> tuple[Array, Array, Array, Array]:
    """(top, span, stretch, weight) of pieces, such that the damage of each is

    weight · exp(slope · top + offset) · decay_mean(slope · span + stretch), as in eq. 3.
    """
    top = coordinate(np.maximum(first, last), power)
    span = top - coordinate(np.minimum(first, last), power)
    stretch = span * power + NO_SPAN
    return top, span, stretch, duration / decay_mean(stretch)


@dataclass(frozen=True)
class Damage:
    """Damage along a path. Each array is (pieces, columns), or (pieces, 1) if all columns agree.

    A column is one version of the material, or one specimen's own stress.
    """

    start: Array
    duration: Array
    first: Array
    last: Array
    slope: Array
    offset: Array
    power: bool = True

    @staticmethod
    def along(
        path: Path, per_stress: float | Array, slope: Array, offset: Array, power: bool = True
    ) -> "Damage":
        rows = (path.start.size, 1)
        return Damage(
            path.start[:, None],
            path.duration[:, None],
            path.first[:, None] * per_stress,
            path.last[:, None] * per_stress,
            slope + np.zeros(rows),
            offset + np.zeros(rows),
            power,
        )

    def _log_part(self, first: Array, last: Array, time: Array, slope: Array) -> Array:
        top, span, stretch, weight = geometry(first, last, time, self.power)
        with np.errstate(divide="ignore"):
            return slope * top + np.log(weight * decay_mean(slope * span + stretch))

    @cached_property
    def cumulative(self) -> Array:
        """ln D at the start of each piece, and at the end of the last."""
        parts = self._log_part(self.first, self.last, self.duration, self.slope) + self.offset
        nothing = np.full((1, parts.shape[1]), -np.inf)
        return np.concatenate([nothing, np.logaddexp.accumulate(parts, axis=0)])

    def _piece(self, row: Array, column: Array) -> list[Array]:
        tables = (self.start, self.duration, self.first, self.last, self.slope, self.offset)
        return [pick(table, row, column) for table in tables]

    def log_damage(self, time: Array, column: Array | None = None) -> Array:
        """ln D at each time. Unless `column` says otherwise, the last axis is the columns."""
        column = np.arange(self.cumulative.shape[1]) if column is None else column
        row = _count_below(self.start[1:], time * (1 - ON_BOUNDARY), column)
        start, duration, first, last, slope, offset = self._piece(row, column)
        elapsed = np.clip(time - start, 0, duration)
        now = first + (last - first) * elapsed / np.maximum(duration, 1e-300)
        part = self._log_part(first, now, elapsed, slope) + offset
        return np.logaddexp(pick(self.cumulative, row, column), part)

    def time_at(self, log_damage: Array) -> Array:
        """When each damage is reached (eq. 4); infinity if the path ends first."""
        column = np.arange(self.cumulative.shape[1])
        row = _count_below(self.cumulative[1:-1], log_damage, column)
        start, duration, first, last, slope, offset = self._piece(row, column)
        u = coordinate(first, self.power)
        # Both branches are computed everywhere, and each is meaningless where the other holds.
        with np.errstate(all="ignore"):
            left = np.log1p(-np.exp(pick(self.cumulative, row, column) - log_damage))
            log_hold = log_damage + left - offset - slope * u
            gradient, k = (last - first) / duration, slope + self.power
            q = log_hold + np.log(k * np.abs(gradient)) - self.power * u
            climb = np.where(gradient > 0, np.logaddexp(0, q), np.log1p(-np.exp(np.minimum(q, 0))))
            change = np.exp(u) * np.expm1(climb / k) if self.power else climb / k
            elapsed = np.where(gradient == 0, np.exp(log_hold), change / gradient)
        time = np.maximum(start + np.minimum(elapsed, duration), start * JUST_AFTER)
        return np.where(log_damage > self.cumulative[-1], np.inf, np.maximum(time, 1e-300))


def _count_below(table: Array, values: Array, column: Array) -> Array:
    """How many entries of its own sorted column lie below each value."""
    if table.shape[1] == 1:
        return np.searchsorted(table[:, 0], values)
    rows = table.shape[0]
    count = np.zeros(np.broadcast_shapes(values.shape, column.shape), dtype=np.intp)
    for bit in reversed(range(rows.bit_length())):
        trial = np.minimum(count + (1 << bit), rows)
        count = np.where(pick(table, trial - 1, column) < values, trial, count)
    return count
