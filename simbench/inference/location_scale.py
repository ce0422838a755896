"""The likelihood of failures and survivals, given each one's log-exposure y.

With z = shape · (y - location) + z0, this is a location-scale fit, which every estimator needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.exposure import pairs
from simbench.inference.newton import Box, Point, find_root, maximise
from simbench.model.arrays import Array, columns, total
from simbench.model.distributions import Scatter, Weibull
from simbench.model.sample import Sample

LOG_SHAPE_RANGE = (np.log(1e-3), np.log(1e4))
_BOX = Box(
    np.array([[LOG_SHAPE_RANGE[0]], [-np.inf]]),
    np.array([[LOG_SHAPE_RANGE[1]], [np.inf]]),
    np.array([[1.0], [20.0]]),
)


@dataclass(frozen=True)
class Outcomes:
    """Arrays are (records, replicates). With `between`, y has a second block of rows: the
    exposure at the inspection before each failure."""

    exact: Array  # the weight of each failure whose time is known
    weight: Array  # the weight of each record that is not known only between inspections
    between: Array | None = None
    from_zero: Array | None = None  # there was no earlier inspection
    scatter: Scatter = Weibull()  # noqa: RUF009 (frozen)
    z0: float = 0.0

    @staticmethod
    def of(sample: Sample, own: slice = slice(None)) -> "Outcomes":
        weight = sample.weight[own, None]
        failed = np.ascontiguousarray(sample.failed[:, own].T) * weight
        if sample.since is None:
            return Outcomes(failed, weight)
        since = sample.since[:, own].T
        between = failed * ~np.isnan(since)
        return Outcomes(failed - between, weight - between, between, ~(since > 0))

    def take(self, which: Array) -> "Outcomes":
        exact, weight = self.exact.take(which, -1), columns(self.weight, which)
        if self.between is None or self.from_zero is None:
            return replace(self, exact=exact, weight=weight)
        between, from_zero = self.between.take(which, -1), self.from_zero.take(which, -1)
        return replace(self, exact=exact, weight=weight, between=between, from_zero=from_zero)

    def point(
        self, y: Array, scale: Array, mean: Sequence[Array] = (), covariance: Sequence[Array] = ()
    ) -> Point:
        """The likelihood of y, in (theta..., ln shape, location). `scale` holds the last two.

        `mean` and `covariance` are the first and second derivatives of y in theta.
        """
        count, records = len(mean), self.exact.shape[0]
        shape, failures = np.exp(scale[0]), total(self.exact)
        centred = shape * (y - scale[1])
        value, slope, bend, cross = self._terms(centred + self.z0 if self.z0 else centred)
        # dz = (shape · mean, centred, -shape); the factors of shape are applied after summing.
        directions = [*mean, centred]
        bent = [_bend(bend, cross, direction) for direction in directions]
        information = np.empty((count + 2, count + 2, y.shape[1]))
        for k, m in pairs(count + 1):
            information[k, m] = total(bent[k] * directions[m])
        information[:-1, -1] = [total(b) for b in bent]
        information[-1, -1] = total(bend) if cross is None else total(bend) + 2 * total(cross)
        factor = np.array([*[shape] * count, np.ones_like(shape), -shape])
        gradient = factor * [*(total(slope * d) for d in directions), total(slope)]
        for k, m in pairs(count + 2):
            information[k, m] *= factor[k] * factor[m]
        information[:-1, -2] -= gradient[:-1]
        information[-2, -1] -= gradient[-1]
        for (k, m), second in zip(pairs(count), covariance, strict=True):
            information[k, m] -= shape * total(slope * second)
            information[k, m] += total(self.exact * second[:records])
        for k in range(count):
            gradient[k] -= total(self.exact * mean[k][:records])
        gradient[-2] += failures
        for k, m in pairs(count + 2):
            information[m, k] = information[k, m]
        value = value + failures * scale[0] - total(self.exact * y[:records])
        return Point(scale, value, gradient, information)

    def _terms(self, z: Array) -> tuple[Array, Array, Array, Array | None]:
        """The summed log-likelihood; its slope and bend in each z; the bend across a pair."""
        if self.between is None:
            value, slope, bend = self.scatter.terms(z, self.exact, self.weight)
            return total(value), slope, bend, None
        late, early = np.split(z, 2)
        value, slope, bend = self.scatter.terms(late, self.exact, self.weight)
        none, one = np.zeros(1), np.ones(1)
        log_b, slope_b, bend_b = self.scatter.terms(late, none, one)
        log_a, slope_a, bend_a = (
            np.where(self.from_zero, 0, term)  # type: ignore[arg-type]
            for term in self.scatter.terms(early, none, one)
        )
        # ln(Sa - Sb), by the chain rule.
        gap = np.where(self.between > 0, -np.expm1(log_b - log_a), 1)
        share_a, share_b = 1 / gap, 1 - 1 / gap
        pull_a, pull_b, w = share_a * slope_a, share_b * slope_b, self.between
        bend_a = w * (pull_a**2 + share_a * (bend_a - slope_a**2))
        bend_b = w * (pull_b**2 + share_b * (bend_b - slope_b**2))
        return (
            total(value + w * (log_a + np.log(gap))),
            np.concatenate([slope + w * pull_b, w * pull_a]),
            np.concatenate([bend + bend_b, bend_a]),
            w * pull_a * pull_b,
        )

    def settle(
        self, y: Array, scale: Array, free_shape: bool, free_location: bool, tolerance: float
    ) -> Array:
        """The best (ln shape, location) for y. A NaN ln shape in `scale` asks for a guess."""
        records = self.exact.shape[0]
        log_shape = np.clip(scale[0], *LOG_SHAPE_RANGE)
        location = scale[1]
        if free_location:
            failed = self.exact if self.between is None else self.exact + self.between
            weight = self.weight if self.between is None else self.weight + self.between
            log_shape, location = _weibull(
                y[:records], failed, weight, log_shape, free_shape, tolerance
            )
            location = location + self.z0 * np.exp(-log_shape)
            if isinstance(self.scatter, Weibull) and self.between is None:
                return np.array([log_shape, location])
        elif free_shape:
            # Start where no term overflows.
            highest = np.maximum(y.max(axis=0) - location, 1e-9)
            log_shape = np.minimum(log_shape, np.log((4 - min(self.z0, 0)) / highest))
        else:
            return scale
        if free_shape and self.between is not None:
            log_shape = np.minimum(log_shape, np.log(10 / (np.ptp(y, axis=0) + 1e-9)))

        def evaluate(params: Array, which: Array) -> Point:
            return self.take(which).point(y.take(which, -1), params)

        start = self.point(y, np.array([log_shape, location]))
        free = [0] * free_shape + [1] * free_location
        return maximise(evaluate, start, free, (), _BOX, min(tolerance**2, 1e-6))[0].params


def record_times(sample: Sample, own: slice = slice(None)) -> Array:
    """The times at which `Outcomes` needs y."""
    time = np.ascontiguousarray(sample.time[:, own].T)
    if sample.since is None:
        return time
    since = sample.since[:, own].T
    return np.concatenate([time, np.where(since > 0, since, time)])


def _bend(bend: Array, cross: Array | None, direction: Array) -> Array:
    if cross is None:
        return bend * direction
    late, early = np.split(direction, 2)
    return bend * direction + np.concatenate([cross * early, cross * late])


def _weibull(
    y: Array, failed: Array, weight: Array, log_shape: Array, free_shape: bool, tolerance: float
) -> tuple[Array, Array]:
    """Solve shape · (tilted mean of y - failures' mean of y) = 1; the location is closed-form."""
    highest, failures = y.max(axis=0), total(failed)
    y = y - highest
    centre = total(failed * y) / failures
    weighted = bool((weight != 1).any())

    def step(x: Array, which: Array) -> Array:
        whole = which.size == y.shape[1]
        own, shape = y if whole else y.take(which, axis=1), np.exp(x)
        tilt = np.exp(shape * own)
        if weighted:
            tilt *= columns(weight, which)
        mass = total(tilt)
        mean = total(tilt := tilt * own) / mass
        variance, gap = total(tilt * own) / mass - mean * mean, mean - centre[which]
        # In logs the equation is almost a straight line.
        newton = -np.log(shape * gap) / (1 + shape * variance / gap)
        return np.where(gap > 0, newton, 2 + 0 * gap)

    if free_shape:
        low, high = (np.full(failures.size, limit) for limit in LOG_SHAPE_RANGE)
        unknown = np.isnan(log_shape)
        if unknown.any():
            guess = np.clip(np.log(1.8 / (1e-9 - centre)), low + 1e-3, high - 1e-3)
            log_shape = np.where(unknown, guess, log_shape)
        log_shape = find_root(step, log_shape, low, high, tolerance)
    shape = np.exp(log_shape)
    tilt = np.exp(shape * y)
    mass = total(tilt * weight if weighted else tilt)
    return log_shape, highest + np.log(mass / failures) / shape
