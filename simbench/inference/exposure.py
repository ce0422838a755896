"""Each specimen's exposure E = ∫ exp(theta · x) dt, and its derivatives, for many theta.

The segments that a specimen completed come from a table of running sums, shared by its group.
The derivatives of ln E are the mean and covariance of x, weighted by damage.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from simbench.model.arrays import Array, columns, pick, total
from simbench.model.damage import coordinate, geometry
from simbench.model.life_model import LifeModel
from simbench.model.profiles import Path

LARGEST_EXPONENT = 650.0


def pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(count), 2))


def dot(theta: Array, features: Array) -> Array:
    result = theta[0] * features[0]
    for k in range(1, len(theta)):
        result = result + theta[k] * features[k]
    return result


@dataclass(frozen=True)
class Course:
    """A path, and its features x = a · u + b as (features, segments, 1 or replicates) arrays."""

    path: Path
    a: Array
    b: Array

    @staticmethod
    def of(model: LifeModel, path: Path) -> "Course":
        return Course(path, *model.design(path))


@dataclass(frozen=True)
class Track(Course):
    """The specimens that follow a course at one scale."""

    specimens: Array
    scale: float


@dataclass(frozen=True)
class Pieces:
    """`damage.geometry` in features. Without `span`, every piece is a hold."""

    top: Array  # (features, pieces, replicates)
    weight: Array
    span: Array | None
    stretch: Array | None

    def take(self, which: Array) -> "Pieces":
        span, stretch = (a if a is None else a.take(which, -1) for a in (self.span, self.stretch))
        return Pieces(self.top.take(which, -1), columns(self.weight, which), span, stretch)

    def moments(self, theta: Array, weight: Array) -> list[Array]:
        """∫ 1, ∫ x and ∫ x xᵀ over each piece, in units of its top rate."""
        mean = list(self.top)
        if self.span is None:
            second = [weight * (mean[k] * mean[m]) for k, m in pairs(len(mean))]
            return [weight, *(weight * x for x in mean), *second]
        inverse = 1 / (c := dot(theta, self.span) + self.stretch)
        lost = -np.expm1(-c)
        weight = weight * (lost * inverse)
        # Mean and variance of s under exp(-c·s). They lose digits as c → 0, but so does `span`.
        tail = (1 - lost) / lost
        depth, spread = inverse - tail, inverse * inverse - tail / lost
        mean = [x - d * depth for x, d in zip(self.top, self.span, strict=True)]
        second = [
            weight * (mean[k] * mean[m] + self.span[k] * self.span[m] * spread)
            for k, m in pairs(len(mean))
        ]
        return [weight, *(weight * x for x in mean), *second]


@dataclass(frozen=True)
class Table:
    """Running sums over whole segments. Groups share the pieces that they have in common."""

    pieces: Pieces
    piece: Array  # for each row
    weight: Array
    runs: list[tuple[int, int]]  # the rows of each track
    origin: Array  # features near which the sums neither overflow nor vanish

    def sums(self, theta: Array) -> Array:
        """(moments, 1 + rows, columns); row 0 is empty."""
        rate = np.exp(np.minimum(dot(theta, self.pieces.top - self.origin), LARGEST_EXPONENT))
        parts = np.stack(self.pieces.moments(theta, rate))
        sums = np.zeros((parts.shape[0], 1 + self.piece.size, parts.shape[2]))
        np.multiply(parts.take(self.piece, axis=1), self.weight, out=sums[:, 1:])
        for first, last in self.runs:
            run = sums[:, 1 + first : 1 + last]
            if sums.shape[2] < 100:
                np.cumsum(run, axis=1, out=run)
                continue
            for k in range(1, last - first):  # on wide rows, five times as fast as cumsum
                run[:, k] += run[:, k - 1]
        return sums


@dataclass(frozen=True)
class Exposure:
    current: Pieces  # the part of its last segment that each specimen saw
    now: Array  # x at each specimen's time
    table: Table | None
    row: Array  # the table's row of each specimen's last whole segment
    fall: Array | None  # how far u lies below its peak so far
    shift: Array | None  # ln of each specimen's scale, where that only adds to the first feature

    @staticmethod
    def of(
        model: LifeModel,
        courses: Sequence[Course],
        slices: Sequence[slice],
        scale: Array,
        time: Array,
    ) -> "Exposure":
        """One course for each slice of specimens. `time` is (specimens, replicates)."""
        # Where only n multiplies ln V, a specimen's scale needs no table of its own.
        additive = model.power and all((c.a[0] == 1).all() and not c.a[1:].any() for c in courses)
        tracks = _tracks(courses, slices, np.ones_like(scale) if additive else scale)
        exposure = Exposure.on_tracks(list(tracks), time, model.at.stress, model.power)
        if not additive or (scale == 1).all():
            return exposure
        exposure.now[0] += np.log(scale)[:, None]
        return replace(exposure, shift=np.log(scale)[:, None])

    @staticmethod
    def on_tracks(tracks: list[Track], time: Array, reference: float, power: bool) -> "Exposure":
        first, last, elapsed, peak = (np.empty(time.shape) for _ in range(4))
        a, b = (np.empty((tracks[0].a.shape[0], *time.shape)) for _ in range(2))
        row, used, rows = np.zeros(time.shape, dtype=np.intp), [], 0
        column = np.arange(time.shape[1])
        for track in tracks:
            path, own, per_stress = track.path, track.specimens, track.scale / reference
            segment = path.locate(time[own])
            elapsed[own] = time[own] - path.start[segment]
            first[own] = path.first[segment] * per_stress
            last[own] = path.stress(time[own], segment) * per_stress
            peak[own] = path.earlier_peak[segment] * per_stress
            for k in range(a.shape[0]):
                a[k, own], b[k, own] = (pick(d[k], segment, column) for d in (track.a, track.b))
            row[own] = np.where(segment > 0, rows + segment, 0)
            used.append(int(segment.max()))
            rows += used[-1]
        top, span, stretch, weight = geometry(first, last, elapsed, power)
        current = Pieces(a * top + b, weight, None, None)
        if span.any():
            current = replace(current, span=a * span, stretch=stretch)
        fall = None
        if (peak > np.maximum(first, last)).any():
            fall = a[0] * np.maximum(coordinate(peak, power) - top, 0)
        now = a * coordinate(last, power) + b
        table = _table(tracks, used, reference, power) if rows else None
        return Exposure(current, now, table, row, fall, None)

    def take(self, which: Array) -> "Exposure":
        table = self.table
        if table and table.pieces.top.shape[-1] > 1:
            table = replace(table, pieces=table.pieces.take(which))
        return Exposure(
            self.current.take(which),
            self.now.take(which, -1),
            table,
            self.row.take(which, -1),
            None if self.fall is None else self.fall.take(which, -1),
            self.shift,
        )

    def moments(self, theta: Array) -> tuple[Array, list[Array], list[Array]]:
        """ln E, its gradient, and its Hessian in the order of `pairs`.

        `theta` is (features, replicates), or (features, 1) to share one table among them all.
        """
        level, weight = dot(theta, self.current.top), self.current.weight
        if self.fall is not None:
            level, weight = level + theta[0] * self.fall, weight * np.exp(-theta[0] * self.fall)
        sums = self.current.moments(theta, weight)
        if self.table:
            table = self.table.sums(theta)
            width = table.shape[2]
            where = self.row if width == 1 else self.row * width + np.arange(width)
            exponent = dot(theta, self.table.origin) - level
            factor = np.exp(np.minimum(exponent, LARGEST_EXPONENT))
            sums = [s + t.ravel().take(where) * factor for s, t in zip(sums, table, strict=True)]
        count, inverse = len(theta), 1 / sums[0]
        mean = [s * inverse for s in sums[1 : 1 + count]]
        covariance = [
            s * inverse - mean[k] * mean[m]
            for s, (k, m) in zip(sums[1 + count :], pairs(count), strict=True)
        ]
        log_exposure = level + np.log(sums[0])
        if self.shift is not None:
            log_exposure, mean[0] = log_exposure + theta[0] * self.shift, mean[0] + self.shift
        return log_exposure, mean, covariance

    def feature_sums(self, weight: Array) -> Array:
        return np.array([total(weight * x) for x in self.now])


def _tracks(courses: Sequence[Course], slices: Sequence[slice], scale: Array) -> Iterator[Track]:
    for course, own in zip(courses, slices, strict=True):
        for value in sorted(set(scale[own].tolist())):
            specimens = own.start + np.flatnonzero(scale[own] == value)
            yield Track(course.path, course.a, course.b, specimens, value)


def _table(tracks: list[Track], used: list[int], reference: float, power: bool) -> Table:
    blocks, weights, origin = [], [], -np.inf
    for track, count in zip(tracks, used, strict=True):
        path, per_stress = track.path, track.scale / reference
        if path.start.size == 1:
            continue
        ends = (path.first[:-1] * per_stress, path.last[:-1] * per_stress)
        top, span, stretch, weight = (
            v[:, None] for v in geometry(*ends, path.duration[:-1], power)
        )
        # Taken from the protocol, not from the batch, so that rounding is the same in any batch.
        origin = max(origin, top[:8].max())
        a, b = track.a[:, :count], track.b[:, :count]
        tops, spans = a * top[:count] + b, a * span[:count]
        stretches = np.broadcast_to(stretch[:count], tops[:1].shape)
        blocks.append(np.concatenate([tops, np.broadcast_to(spans, tops.shape), stretches]))
        weights.append(weight[:count])
    block, features = np.concatenate(blocks, axis=1), tracks[0].a.shape[0]
    piece = np.arange(block.shape[1])
    if block.shape[2] == 1:
        block, piece = np.unique(block, axis=1, return_inverse=True)
    block = np.ascontiguousarray(block)
    pieces = Pieces(block[:features], np.ones((1, 1)), None, None)
    if block[features:-1].any():
        pieces = replace(pieces, span=block[features:-1], stretch=block[-1])
    ends_of_runs = np.cumsum(used).tolist()
    runs = [(end - n, end) for end, n in zip(ends_of_runs, used, strict=True) if n > 1]
    centre = np.zeros((features, 1, 1))
    centre[0] = origin if tracks[0].a[0].any() and origin > -400 else 0
    return Table(pieces, piece.ravel(), np.concatenate(weights), runs, centre)
