"""Nelson's cumulative exposure, D(t) = ∫ dt / eta, and its inverse, exactly and in logs.

One formula integrates holds, rises and falls, under every life law (eq. 3).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array, pick
from simbench.model.life_laws import POWER, LifeLaw
from simbench.model.life_laws.straight import ClosedFormLaw
from simbench.model.profiles import JUST_AFTER, ON_BOUNDARY, Path
from simbench.model.roots import find_root


@dataclass(frozen=True)
class Damage:
    """Damage along a path. Each array is (pieces, columns), or (pieces, 1) if all columns agree.

    A column is one version of the material, or one specimen's own stress. On a piece, the rate of
    damage is exp(slope · u + offset).
    """

    start: Array
    duration: Array
    first: Array  # the stress as the piece starts, over the reference stress
    last: Array
    slope: Array
    offset: Array
    law: LifeLaw = POWER

    @staticmethod
    def along(
        path: Path, per_stress: float | Array, slope: Array, offset: Array, law: LifeLaw = POWER
    ) -> "Damage":
        """`per_stress` turns the path's stress into a multiple of the reference stress."""
        rows = (path.start.size, 1)
        return Damage(
            path.start[:, None],
            path.duration[:, None],
            path.first[:, None] * per_stress,
            path.last[:, None] * per_stress,
            slope + np.zeros(rows),
            offset + np.zeros(rows),
            law,
        )

    @staticmethod
    def side_by_side(damages: Sequence["Damage"]) -> "Damage":
        """Join damages of one column each, which have one law and as many pieces."""
        tables = zip(*(damage._tables for damage in damages), strict=True)
        start, duration, first, last, slope, offset = map(np.hstack, tables)
        return Damage(start, duration, first, last, slope, offset, damages[0].law)

    @property
    def _tables(self) -> tuple[Array, ...]:
        return self.start, self.duration, self.first, self.last, self.slope, self.offset

    def _log_part(self, first: Array, last: Array, time: Array, slope: Array) -> Array:
        top, span, stretch, weight = self.law.geometry(first, last, time)
        with np.errstate(divide="ignore"):
            return slope * top + np.log(weight * self.law.mean_rate(slope * span, stretch))

    @property
    def log_parts(self) -> Array:
        """ln of the damage that each piece adds."""
        return self._log_part(self.first, self.last, self.duration, self.slope) + self.offset

    @cached_property
    def cumulative(self) -> Array:
        """ln D at the start of each piece, and at the end of the last."""
        parts = self.log_parts
        no_damage = np.full((1, parts.shape[1]), -np.inf)
        return np.concatenate([no_damage, np.logaddexp.accumulate(parts, axis=0)])

    def _piece(self, row: Array, column: Array) -> list[Array]:
        return [pick(table, row, column) for table in self._tables]

    def log_shortest_life(self, time: Array) -> Array:
        """ln of the life at the harshest conditions that each column meets by its time."""
        begun = (self.start < time * (1 - ON_BOUNDARY)) & (self.duration > 0)
        share = np.clip(time - self.start, 0, self.duration) / np.maximum(self.duration, 1e-300)
        peak = np.maximum(self.first, self.first + (self.last - self.first) * share)
        log_rate = self.slope * self.law.coordinate(peak) + self.offset
        return np.asarray(-np.where(begun, log_rate, -700).max(axis=0))

    def log_damage(self, time: Array, column: Array | None = None) -> Array:
        """ln D at each time. Unless `column` says otherwise, the last axis is the columns."""
        column = np.arange(self.cumulative.shape[1]) if column is None else column
        row = _count_below(self.start[1:], time * (1 - ON_BOUNDARY), column)
        start, duration, first, last, slope, offset = self._piece(row, column)
        elapsed = np.clip(time - start, 0, duration)
        stress_now = first + (last - first) * elapsed / np.maximum(duration, 1e-300)
        part = self._log_part(first, stress_now, elapsed, slope) + offset
        return np.logaddexp(pick(self.cumulative, row, column), part)

    def time_at(self, log_damage: Array) -> Array:
        """When each damage is reached (eq. 4); infinity if the path ends first."""
        column = np.arange(self.cumulative.shape[1])
        row = _count_below(self.cumulative[1:-1], log_damage, column)
        start, duration, first, last, slope, offset = self._piece(row, column)
        u = pick(self.law.coordinate(self.first), row, column)
        with np.errstate(all="ignore"):
            log_share_missing = np.log1p(-np.exp(pick(self.cumulative, row, column) - log_damage))
            log_missing = log_damage + log_share_missing - offset
            log_hold = log_missing - slope * u
            gradient = (last - first) / duration
            elapsed = np.exp(log_hold)
            moving = np.flatnonzero(gradient)
            if isinstance(self.law, ClosedFormLaw):
                rises = (array.take(moving) for array in (log_hold, u, gradient, slope))
                on_rise = self._closed_form(*rises)
            else:
                rises = (
                    array.take(moving) for array in (log_missing, first, gradient, duration, slope)
                )
                on_rise = self._by_newton(*rises)
            elapsed.put(moving, on_rise)
        time = np.maximum(start + np.minimum(elapsed, duration), start * JUST_AFTER)
        return np.where(log_damage > self.cumulative[-1], np.inf, np.maximum(time, 1e-300))

    def _closed_form(self, log_hold: Array, u: Array, gradient: Array, slope: Array) -> Array:
        """The time into each rise or fall at which the missing damage is done (eq. 4)."""
        j = 1 - self.law.exponent
        k = slope + j
        q = log_hold + np.log(k * np.abs(gradient)) - j * u
        climb = np.where(gradient > 0, np.logaddexp(0, q), np.log1p(-np.exp(np.minimum(q, 0))))
        return np.asarray((np.exp(u) * np.expm1(climb / k) if j else climb / k) / gradient)

    def _by_newton(self, log_missing: Array, *piece: Array) -> Array:
        """The same as `_closed_form`, for the laws whose damage has no closed inverse."""
        arrays = np.broadcast_arrays(log_missing, *piece)
        moving = (np.abs(arrays[2]) > 0) & np.isfinite(arrays[0])
        wanted, first, gradient, duration, slope = (array[moving] for array in arrays)

        def step(log_time: Array, active: Array) -> Array:
            stress_now = np.maximum(first[active] + gradient[active] * np.exp(log_time), 0)
            part = self._log_part(first[active], stress_now, np.exp(log_time), slope[active])
            steepness = np.exp(log_time + slope[active] * self.law.coordinate(stress_now) - part)
            return np.asarray(np.clip((wanted[active] - part) / steepness, -100, 100))

        high = np.log(duration)
        start = np.minimum(np.log(np.maximum(1 - first, 0.1 * first) / np.abs(gradient)), high)
        elapsed = np.zeros(moving.shape)
        elapsed[moving] = np.exp(find_root(step, start, high - 300, high, 1e-10))
        return elapsed


def _count_below(table: Array, values: Array, column: Array) -> Array:
    """`np.searchsorted`, with each value looked up in its own column of the table."""
    if table.shape[1] == 1:
        return np.searchsorted(table[:, 0], values)
    rows = table.shape[0]
    count = np.zeros(np.broadcast_shapes(values.shape, column.shape), dtype=np.intp)
    for bit in reversed(range(rows.bit_length())):
        trial = np.minimum(count + (1 << bit), rows)
        count = np.where(pick(table, trial - 1, column) < values, trial, count)
    return count
