"""Each specimen's damage under a law with a bend, and its derivatives (eq. 42).

The variables are (theta..., ln life). Unlike in `exposure`, ln of the rate is not linear in them.
"""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.location_scale import record_times
from simbench.inference.pieces import pairs
from simbench.model.arrays import Array, accumulate_rows, chunks, columns, total
from simbench.model.life_laws import BentLaw
from simbench.model.life_laws.bent import OFFSET, SLOPE
from simbench.model.life_model import LOG_LIFE, LifeModel
from simbench.model.sample import Sample

# A hold is spread over this share of its stress on either side. That rounds off the corner which
# the likelihood would have wherever the bend passes it, and at which Newton's method would stall.
SPREAD = 5e-4
NO_STRESS = 1e-30
NO_DAMAGE = 1e-300  # keeps ln D finite below a threshold
IN_CACHE = 30_000  # ranges of stress that are integrated at a time


@dataclass(frozen=True)
class LogWithDerivatives:
    value: Array
    first: Array  # a row for each variable
    second: Array  # a row for each of their `pairs`

    @staticmethod
    def of(sums: Array) -> "LogWithDerivatives":
        """From a quantity, its first derivatives and its second, as the rows of `sums`."""
        count = next(k for k in range(len(sums)) if 1 + k + len(pairs(k)) == len(sums))
        value = np.maximum(sums[0], NO_DAMAGE)
        first, second = sums[1 : 1 + count] / value, sums[1 + count :] / value
        for row, (j, k) in zip(second, pairs(count), strict=True):
            row -= first[j] * first[k]
        return LogWithDerivatives(np.log(value), first, second)

    def second_as_matrix(self) -> Array:
        count = len(self.first)
        matrix = np.empty((count, count, *self.value.shape))
        for row, (j, k) in zip(self.second, pairs(count), strict=True):
            matrix[j, k] = matrix[k, j] = row
        return matrix


@dataclass(frozen=True)
class StressRanges:
    """Holds, rises and falls, each with x = a · u + b. The last axis is the replicates, or 1."""

    low: Array  # over the reference stress
    high: Array
    a: Array  # the first axis is the covariates
    b: Array

    @staticmethod
    def between(first: Array, last: Array, a: Array, b: Array) -> "StressRanges":
        low, high = np.minimum(first, last), np.maximum(first, last)
        middle = np.maximum((low + high) / 2, 2 * NO_STRESS)
        low = np.maximum(np.minimum(low, middle * (1 - SPREAD)), NO_STRESS)
        return StressRanges(low, np.maximum(high, middle * (1 + SPREAD)), a, b)

    @staticmethod
    def steady(x0: Array) -> "StressRanges":
        """Steady states, from their covariates."""
        stress = np.exp(x0[0])
        a, b = np.zeros_like(x0), x0.copy()
        a[0], b[0] = 1, 0
        return StressRanges.between(stress, stress, a, b)

    def take(self, which: Array) -> "StressRanges":
        return StressRanges(*(columns(array, which) for array in vars(self).values()))

    def mean_rates(self, model: LifeModel, params: Array) -> Array:
        """The mean rate of damage over each range, and its derivatives, as rows."""
        theta = params[: model.covariate_count].reshape(-1, *[1] * (self.a.ndim - 2), len(params.T))
        slope, offset = total(self.a * theta), total(self.b * theta) - params[LOG_LIFE]
        law = model.law_at(params)
        assert isinstance(law, BentLaw)
        integral = law.integral(self.low, self.high, slope, offset)
        # For each variable, how fast it moves each of the integral's own variables.
        moves: list[dict[int, Array | float]] = [
            {k: speed for k, speed in ((SLOPE, a), (OFFSET, b)) if speed.any()}
            for a, b in zip(self.a, self.b, strict=True)
        ]
        moves += [{OFFSET + 1 + k: 1.0} for k in range(len(law.parameters))]
        moves.append({OFFSET: -1.0})
        count = len(moves)
        sums = np.zeros((1 + count + len(pairs(count)), *integral.value.shape))
        sums[0] = integral.value
        for row, move in zip(sums[1:], moves, strict=False):
            for k, speed in move.items():
                row += speed * integral.first[k]
        for row, (p, q) in zip(sums[1 + count :], pairs(count), strict=True):
            for j, first_speed in moves[p].items():
                for k, second_speed in moves[q].items():
                    row += first_speed * second_speed * integral.second[min(j, k), max(j, k)]
        sums *= 1 / (self.high - self.low)
        return sums


@dataclass(frozen=True)
class WholeSegments:
    """The segments that specimens completed, with a column of the table for each path."""

    ranges: StressRanges  # the distinct ones
    index: Array  # (segments, paths), into the ranges
    duration: Array  # (segments, paths). The first segment is an empty one

    def running_sums(self, model: LifeModel, params: Array) -> Array:
        """The damage by the end of each segment, as (segments · paths, derivatives, replicates)."""
        rates = self.ranges.mean_rates(model, params).swapaxes(0, 1)
        table = rates[self.index] * self.duration[:, :, None, None]
        accumulate_rows(table)
        return table.reshape(-1, *table.shape[2:])


@dataclass(frozen=True)
class BentExposure:
    """Arrays end in (records, replicates)."""

    parts: StressRanges  # each record's own parts of its path, and last its stress at the end
    duration: Array  # of those parts, but for the last
    whole: WholeSegments | None = None
    row: Array | None = None  # of the running sums

    @staticmethod
    def of(sample: Sample, model: LifeModel) -> "BentExposure":
        time = record_times(sample)
        return _of_settings(sample, model, time) if sample.settings else _along(sample, model, time)

    @property
    def final_stress(self) -> Array:
        return np.asarray((self.parts.low[-1] + self.parts.high[-1]) / 2)

    def take(self, which: Array) -> "BentExposure":
        return replace(
            self,
            parts=self.parts.take(which),
            duration=self.duration.take(which, -1),
            row=None if self.row is None else self.row.take(which, -1),
        )

    def log_damage_and_rate(
        self, model: LifeModel, params: Array
    ) -> tuple[LogWithDerivatives, LogWithDerivatives]:
        """ln D at the end of each record, and ln of the rate of damage at that moment."""
        width = params.shape[1]
        size = self.parts.low[..., 0].size + (self.whole.index.size if self.whole else 0)
        slices = list(chunks(width, size, IN_CACHE))
        if len(slices) == 1:
            damage, rate = self._sums(model, params)
        else:
            by_part = [self.take(np.arange(width)[s])._sums(model, params[:, s]) for s in slices]
            damage, rate = (np.concatenate(sums, axis=-1) for sums in zip(*by_part, strict=True))
        return LogWithDerivatives.of(damage), LogWithDerivatives.of(rate)

    def _sums(self, model: LifeModel, params: Array) -> tuple[Array, Array]:
        rates = self.parts.mean_rates(model, params)
        damage = total((rates[:, :-1] * self.duration).swapaxes(0, 1))
        if self.whole and self.row is not None:
            table = self.whole.running_sums(model, params)
            damage += np.moveaxis(table[self.row, :, np.arange(params.shape[1])], -1, 0)
        return damage, rates[:, -1]


def _of_settings(sample: Sample, model: LifeModel, time: Array) -> BentExposure:
    """Each specimen has its own rise and hold."""
    assert sample.settings is not None
    rate, level = (
        each.T / model.at.stress for each in (sample.settings.rate, sample.settings.level)
    )
    rising = np.minimum(time, level / rate)
    top = rate * rising
    a, b = (design[:, :1, None] for design in model.design(sample.paths[0]))
    parts = StressRanges.between(np.stack([0 * top, top, top]), np.stack([top] * 3), a, b)
    return BentExposure(parts, np.stack([rising, time - rising]))


def _along(sample: Sample, model: LifeModel, time: Array) -> BentExposure:
    """Specimens follow their group's path, at their own scale of its stress."""
    first, last, elapsed = (np.empty(time.shape) for _ in range(3))
    a, b = (np.empty((model.covariate_count, *time.shape)) for _ in range(2))
    segment, column = (np.empty(time.shape, dtype=np.intp) for _ in range(2))
    specimen = np.arange(len(time)) % sample.group.size  # a specimen may have two records
    per_stress = sample.scale[specimen] / model.at.stress
    whole_by_path: list[Array] = []
    for group, path in enumerate(sample.paths):
        members = np.flatnonzero(sample.group[specimen] == group)
        path_a, path_b = (design[..., 0] for design in model.design(path))
        segment[members] = own = path.locate(time[members])
        elapsed[members] = time[members] - path.start[own]
        first[members] = path.first[own] * per_stress[members, None]
        last[members] = path.stress(time[members], own) * per_stress[members, None]
        a[:, members], b[:, members] = path_a[:, own], path_b[:, own]
        scales, which_scale = np.unique(per_stress[members], return_inverse=True)
        column[members] = len(whole_by_path) + which_scale[:, None]
        for scale in scales:
            rows = [path.duration, path.first * scale, path.last * scale, *path_a, *path_b]
            whole_by_path.append(np.array(rows)[:, : own.max()])
    a, b = (_shared_if_alike(design)[:, None] for design in (a, b))
    parts = StressRanges.between(np.stack([first, last]), np.stack([last, last]), a, b)
    if not segment.any():
        return BentExposure(parts, elapsed[None])
    row = segment * len(whole_by_path) + column
    return BentExposure(parts, elapsed[None], _whole_segments(whole_by_path), row)


def _shared_if_alike(design: Array) -> Array:
    """One column for all replicates, unless a condition changes during the test."""
    return design[..., :1] if (design == design[..., :1]).all() else design


def _whole_segments(by_path: list[Array]) -> WholeSegments:
    """Each path has the rows duration, first stress, last stress, a and b."""
    segments = np.hstack(by_path)
    distinct, which = np.unique(segments[1:], axis=1, return_inverse=True)
    lengths = np.array([rows.shape[1] for rows in by_path])
    position = np.arange(1 + lengths.max())
    is_used = (position > 0) & (position <= lengths[:, None])
    index, duration = np.zeros(is_used.shape, dtype=np.intp), np.zeros(is_used.shape)
    index[is_used], duration[is_used] = which.ravel(), segments[0]
    first, last, *design = distinct[..., None]
    a, b = np.split(np.array(design), 2)
    return WholeSegments(StressRanges.between(first, last, a, b), index.T, duration.T)
