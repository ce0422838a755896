"""Each specimen's exposure E = ∫ exp(theta · x) dt (eq. 2), and its derivatives (eq. 8).

The segments that a specimen completed come from a table of running sums, shared by its group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.inference.pieces import Pieces, RunningSums, dot, pairs
from simbench.model.arrays import Array, chunks, pick, total
from simbench.model.life_laws import POWER, LifeLaw
from simbench.model.life_model import LifeModel
from simbench.model.profiles import Path
from simbench.model.sample import Settings

TABLE_IN_CACHE = 60_000  # entries of a table of running sums that fit the processor's cache
FEWEST_COLUMNS = 300  # of each part, when a larger table is worked out in parts


@dataclass(frozen=True)
class CovariatePath:
    """A path, with x = a · u + b (eq. 1). a and b are (covariates, segments, 1 or replicates)."""

    path: Path
    a: Array
    b: Array

    @staticmethod
    def of(model: LifeModel, path: Path) -> "CovariatePath":
        return CovariatePath(path, *model.design(path))


@dataclass(frozen=True)
class ScaledPath(CovariatePath):
    """The specimens that follow a path at one scale of its stress."""

    specimens: Array
    scale: float


@dataclass(frozen=True)
class Exposure:
    current: Pieces  # the part of its last segment that each specimen saw
    now: Array  # x at each specimen's time
    completed: RunningSums | None
    row: Array  # the table's row of each specimen's last whole segment
    fall: Array | None  # how far u lies below its peak so far
    shift: Array | None  # ln of each specimen's scale, where that only adds to the first covariate
    rise: Pieces | None = None  # the rise before the hold, where specimens have their own settings

    @staticmethod
    def of(
        model: LifeModel,
        covariate_paths: Sequence[CovariatePath],
        slices: Sequence[slice],
        scale: Array,
        time: Array,
    ) -> "Exposure":
        """`covariate_paths` has one path for each slice. `time` is (specimens, replicates)."""
        # Where only n multiplies ln V, a specimen's scale needs no table of its own.
        additive = model.law == POWER and all(
            (path.a[0] == 1).all() and not path.a[1:].any() for path in covariate_paths
        )
        followed = _scaled_paths(
            covariate_paths, slices, np.ones_like(scale) if additive else scale
        )
        exposure = Exposure.along(list(followed), time, model.at.stress, model.law)
        if not additive or (scale == 1).all():
            return exposure
        exposure.now[0] += np.log(scale)[:, None]
        return replace(exposure, shift=np.log(scale)[:, None])

    @staticmethod
    def of_settings(
        model: LifeModel, path: CovariatePath, settings: Settings, time: Array
    ) -> "Exposure":
        """The exposure of specimens that each have their own rise and hold.

        `path` gives only a and b.
        """
        rate, level = (
            np.ascontiguousarray(setting.T) / model.at.stress
            for setting in (settings.rate, settings.level)
        )
        rising = np.minimum(time, level / rate)
        a = path.a[:, :1]
        b = path.b[:, :1]
        top, span, stretch, weight = model.law.geometry(0 * time, rate * rising, rising)
        now = a * top + b
        hold = Pieces(now, time - rising, None, None, model.law)
        rise = Pieces(now, weight, a * span, stretch, model.law)
        return Exposure(hold, now, None, np.zeros(time.shape, dtype=np.intp), None, None, rise)

    @staticmethod
    def along(
        followed: list[ScaledPath], time: Array, reference: float, law: LifeLaw
    ) -> "Exposure":
        first, last, elapsed, peak = (np.empty(time.shape) for _ in range(4))
        a, b = (np.empty((followed[0].a.shape[0], *time.shape)) for _ in range(2))
        row = np.zeros(time.shape, dtype=np.intp)
        used = []
        rows = 0
        column = np.arange(time.shape[1])
        for scaled in followed:
            path = scaled.path
            specimens = scaled.specimens
            per_stress = scaled.scale / reference
            segment = path.locate(time[specimens])
            elapsed[specimens] = time[specimens] - path.start[segment]
            first[specimens] = path.first[segment] * per_stress
            last[specimens] = path.stress(time[specimens], segment) * per_stress
            peak[specimens] = path.earlier_peak[segment] * per_stress
            for k in range(a.shape[0]):
                a[k, specimens], b[k, specimens] = (
                    pick(design[k], segment, column) for design in (scaled.a, scaled.b)
                )
            row[specimens] = np.where(segment > 0, rows + segment, 0)
            used.append(int(segment.max()))
            rows += used[-1]
        top, span, stretch, weight = law.geometry(first, last, elapsed)
        current = Pieces(a * top + b, weight, None, None, law)
        if span.any():
            current = replace(current, span=a * span, stretch=stretch)
        fall = None
        if (peak > np.maximum(first, last)).any():
            fall = a[0] * np.maximum(law.coordinate(peak) - top, 0)
        now = current.top.copy() if (last >= first).all() else a * law.coordinate(last) + b
        completed = _running_sums(followed, used, reference, law) if rows else None
        return Exposure(current, now, completed, row, fall, None)

    def take(self, which: Array) -> "Exposure":
        return Exposure(
            self.current.take(which),
            self.now.take(which, -1),
            self.completed.take(which) if self.completed else None,
            self.row.take(which, -1),
            None if self.fall is None else self.fall.take(which, -1),
            self.shift,
            self.rise.take(which) if self.rise else None,
        )

    def log_exposure(self, theta: Array) -> tuple[Array, list[Array], list[Array]]:
        """y = ln E, and eq. 8's mean and covariance of x, the latter in the order of `pairs`.

        `theta` is (covariates, replicates), or (covariates, 1) to share one table among them all.
        """
        rows = self.completed.piece.size if self.completed else 0
        width = theta.shape[1]
        if rows * width > 2 * TABLE_IN_CACHE and width >= 2 * FEWEST_COLUMNS:
            return self._in_parts(theta, max(TABLE_IN_CACHE // rows, FEWEST_COLUMNS))
        table = self.completed.sums(theta) if self.completed else None
        if table is not None and table.shape[2] == 1 and self._holds:
            log_rate = dot(theta, self.current.top)
            sums = self._holds.sums(theta, table)
        else:
            log_rate, sums = self.sums(theta, table)
        count = len(theta)
        inverse = 1 / sums[0]
        mean = [s * inverse for s in sums[1 : 1 + count]]
        covariance = [
            s * inverse - mean[k] * mean[m]
            for s, (k, m) in zip(sums[1 + count :], pairs(count), strict=True)
        ]
        log_exposure = log_rate + np.log(sums[0])
        if self.shift is not None:
            log_exposure = log_exposure + theta[0] * self.shift
            mean[0] = mean[0] + self.shift
        return log_exposure, mean, covariance

    def _in_parts(self, theta: Array, width: int) -> tuple[Array, list[Array], list[Array]]:
        """`log_exposure`, worked out for `width` replicates at a time."""
        by_part = []
        for part in chunks(theta.shape[1], 1, width):
            exposure = self.take(np.arange(part.start, part.stop))
            y, mean, covariance = exposure.log_exposure(theta[:, part])
            by_part.append([y, *mean, *covariance])
        y, *others = (np.hstack(parts) for parts in zip(*by_part, strict=True))
        return y, others[: len(theta)], others[len(theta) :]

    def sums(self, theta: Array, table: Array | None) -> tuple[Array, list[Array]]:
        """ln of each specimen's top rate, and `Pieces.integrals` of its whole path in that unit."""
        log_rate = dot(theta, self.current.top)
        weight = self.current.weight
        if self.fall is not None:
            log_rate = log_rate + theta[0] * self.fall
            weight = weight * np.exp(-theta[0] * self.fall)
        sums = self.current.integrals(theta, weight)
        if self.rise:
            risen = self.rise.integrals(theta, self.rise.weight)
            sums = [held + rise for held, rise in zip(sums, risen, strict=True)]
        if self.completed and table is not None:
            width = table.shape[2]
            where = self.row if width == 1 else self.row * width + np.arange(width)
            factor = self.completed.per_rate(theta, log_rate)
            sums = [
                current + completed.ravel().take(where) * factor
                for current, completed in zip(sums, table, strict=True)
            ]
        return log_rate, sums

    @cached_property
    def _holds(self) -> "Holds | None":
        return Holds.of(self) if self.fall is None else None

    def covariate_sums(self, weight: Array) -> Array:
        return np.array([total(weight * x) for x in self.now])


@dataclass(frozen=True)
class Holds:
    """A short cut for one theta: specimens that end on the same hold share its rate.

    Only the others then need exponentials. The sums are those of `Exposure.sums`, to the last bit.
    """

    completed: RunningSums
    row: Array
    top: Array  # of the hold that follows each row of the table
    integrals: list[Array]  # over each specimen's part of it
    moving: Array  # the flat index of the specimens that end on a rise or a fall
    others: Exposure  # the exposure of those specimens

    @staticmethod
    def of(exposure: Exposure) -> "Holds | None":
        """None if too few specimens end on a hold for the short cut to pay."""
        current = exposure.current
        row = exposure.row
        completed = exposure.completed
        if completed is None or current.rises is None:
            return None
        moving, rises = current.rises
        hold_row = row.copy()
        hold_row.put(moving, 0)
        top = np.zeros((len(current.top), 1 + completed.piece.size, 1))
        for covariate_top, values in zip(top, current.top, strict=True):
            covariate_top.put(hold_row, values)
        others = replace(exposure, current=rises, row=row.take(moving)[None])
        integrals = replace(current, span=None).integrals(np.zeros(0), current.weight)
        return Holds(completed, row, top, integrals, moving, others)

    def sums(self, theta: Array, table: Array) -> list[Array]:
        scaled = table * self.completed.per_rate(theta, dot(theta, self.top))
        sums = [
            on_hold + completed.ravel().take(self.row)
            for on_hold, completed in zip(self.integrals, scaled, strict=True)
        ]
        for whole, part in zip(sums, self.others.sums(theta, table)[1], strict=True):
            whole.put(self.moving, part)
        return sums


def _scaled_paths(
    covariate_paths: Sequence[CovariatePath], slices: Sequence[slice], scale: Array
) -> Iterator[ScaledPath]:
    for covariate_path, group_slice in zip(covariate_paths, slices, strict=True):
        for value in sorted(set(scale[group_slice].tolist())):
            specimens = group_slice.start + np.flatnonzero(scale[group_slice] == value)
            yield ScaledPath(
                covariate_path.path, covariate_path.a, covariate_path.b, specimens, value
            )


def _running_sums(
    followed: list[ScaledPath], used: list[int], reference: float, law: LifeLaw
) -> RunningSums:
    """The table of whole segments. `used` is how many of each path's are needed."""
    blocks = []
    weights = []
    origin = -np.inf
    for scaled, count in zip(followed, used, strict=True):
        path = scaled.path
        per_stress = scaled.scale / reference
        if path.start.size == 1:
            continue
        ends = (path.first[:-1] * per_stress, path.last[:-1] * per_stress)
        top, span, stretch, weight = (
            array[:, None] for array in law.geometry(*ends, path.duration[:-1])
        )
        # Taken from the protocol, not from the batch, so that rounding is the same in any batch.
        origin = max(origin, top[:8].max())
        a, b = scaled.a[:, :count], scaled.b[:, :count]
        tops, spans = a * top[:count] + b, a * span[:count]
        stretches = np.broadcast_to(stretch[:count], tops[:1].shape)
        blocks.append(np.concatenate([tops, np.broadcast_to(spans, tops.shape), stretches]))
        weights.append(weight[:count])
    block = np.concatenate(blocks, axis=1)
    covariates = followed[0].a.shape[0]
    piece = np.arange(block.shape[1])
    if block.shape[2] == 1 and len(blocks) > 1:
        block, piece = np.unique(block, axis=1, return_inverse=True)
    moves = block[covariates:-1].any(axis=(0, 2))
    holds, rises = (block.compress(mask, axis=1) for mask in (~moves, moves))
    pieces = []
    if not moves.all():
        pieces.append(Pieces(holds[:covariates], np.ones((1, 1)), None, None, law))
    if moves.any():
        pieces.append(
            Pieces(rises[:covariates], np.ones((1, 1)), rises[covariates:-1], rises[-1], law)
        )
    piece = np.argsort(np.argsort(moves, kind="stable"))[piece.ravel()]
    ends_of_runs = np.cumsum(used).tolist()
    runs = [(end - n, end) for end, n in zip(ends_of_runs, used, strict=True) if n > 1]
    centre = np.zeros((covariates, 1, 1))
    centre[0] = origin if followed[0].a[0].any() and origin > -400 else 0
    return RunningSums(pieces, piece, np.concatenate(weights), runs, centre)
