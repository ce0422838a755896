"""The likelihood of failures and survivals, given each one's log-exposure y.

With z = shape · (y - location) + z0, this is a location-scale fit, which every estimator needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simbench.inference.exposure import pairs
from simbench.inference.newton import Bounds, Evaluation, maximise
from simbench.model.arrays import Array, columns, total
from simbench.model.distributions import Distribution, Weibull
from simbench.model.roots import find_root
from simbench.model.sample import Sample

LOG_SHAPE_RANGE = (np.log(1e-3), np.log(1e4))
SURELY_FAILED = 300.0  # a z whose square of e^z is still finite
_BOUNDS = Bounds(
    np.array([[LOG_SHAPE_RANGE[0]], [-np.inf]]),
    np.array([[LOG_SHAPE_RANGE[1]], [np.inf]]),
    np.array([[1.0], [20.0]]),
)


@dataclass(frozen=True)
class Observations:
    """Arrays are (records, replicates). With `between`, y has a second block of rows: the
    exposure at the inspection before each failure."""

    exact: Array  # the weight of each failure whose time is known
    weight: Array  # the weight of each record that is not known only between inspections
    between: Array | None = None
    from_zero: Array | None = None  # there was no earlier inspection
    distribution: Distribution = Weibull()  # noqa: RUF009 (frozen)
    z0: Array | None = None  # one, or one for each replicate

    @staticmethod
    def of(sample: Sample, own: slice = slice(None)) -> "Observations":
        weight = sample.weight[own, None]
        failed = np.ascontiguousarray(sample.failed[:, own].T) * weight
        if sample.since is None:
            return Observations(failed, weight)
        since = sample.since[:, own].T
        between = failed * ~np.isnan(since)
        return Observations(failed - between, weight - between, between, ~(since > 0))

    def take(self, which: Array) -> "Observations":
        between, from_zero = (
            a if a is None else a.take(which, -1) for a in (self.between, self.from_zero)
        )
        z0 = None if self.z0 is None else columns(self.z0, which)
        exact, weight = self.exact.take(which, -1), columns(self.weight, which)
        return Observations(exact, weight, between, from_zero, self.distribution, z0)

    def evaluate(
        self,
        y: Array,
        shape_location: Array,
        mean: Sequence[Array] = (),
        covariance: Sequence[Array] = (),
    ) -> Evaluation:
        """Eq. 7 without its theta · x, in (theta..., ln shape, location), with eq. 12 and eq. 13.

        `mean` and `covariance` are the first and second derivatives of y in theta (eq. 8).
        """
        count, records = len(mean), self.exact.shape[0]
        shape, failures = np.exp(shape_location[0]), total(self.exact)
        centred = shape * (y - shape_location[1])
        value, slope, curvature, cross = self._terms(
            centred if self.z0 is None else centred + self.z0
        )
        # dz = (shape · mean, centred, -shape); the factors of shape are applied after summing.
        directions = [*mean, centred]
        curved = [_times_curvature(curvature, cross, direction) for direction in directions]
        information = np.empty((count + 2, count + 2, y.shape[1]))
        for k, m in pairs(count + 1):
            information[k, m] = total(curved[k] * directions[m])
        information[:-1, -1] = [total(b) for b in curved]
        information[-1, -1] = (
            total(curvature) if cross is None else total(curvature) + 2 * total(cross)
        )
        factor = np.array([*[shape] * count, np.ones_like(shape), -shape])
        gradient = factor * [*(total(slope * d) for d in directions), total(slope)]
        for k, m in pairs(count + 2):
            information[k, m] *= factor[k] * factor[m]
        information[:-1, -2] -= gradient[:-1]  # the row and column of d²z for ln shape
        information[-2, -1] -= gradient[-1]
        for (k, m), second in zip(pairs(count), covariance, strict=True):
            information[k, m] -= shape * total(slope * second)
            information[k, m] += total(self.exact * second[:records])
        for k in range(count):
            gradient[k] -= total(self.exact * mean[k][:records])
        gradient[-2] += failures  # from the Jacobian of eq. 6
        for k, m in pairs(count + 2):
            information[m, k] = information[k, m]
        value = value + failures * shape_location[0] - total(self.exact * y[:records])
        return Evaluation(shape_location, value, gradient, information)

    def _terms(self, z: Array) -> tuple[Array, Array, Array, Array | None]:
        """The summed log-likelihood; its slope and curvature in each z; the mixed derivative."""
        if self.between is None:
            value, slope, curvature = self.distribution.log_likelihood(z, self.exact, self.weight)
            return total(value), slope, curvature, None
        late, early = np.split(np.minimum(z, SURELY_FAILED), 2)
        value, slope, curvature = self.distribution.log_likelihood(late, self.exact, self.weight)
        none, one = np.zeros(1), np.ones(1)
        log_b, slope_b, curvature_b = self.distribution.log_likelihood(late, none, one)
        log_a, slope_a, curvature_a = (
            np.where(self.from_zero, 0, term)  # type: ignore[arg-type]
            for term in self.distribution.log_likelihood(early, none, one)
        )
        # ln(S_a - S_b), by eq. 11.
        gap = np.where(self.between > 0, -np.expm1(log_b - log_a), 1)
        share_a, share_b = 1 / gap, 1 - 1 / gap
        score_a, score_b, w = share_a * slope_a, share_b * slope_b, self.between
        curvature_a = w * (score_a**2 + share_a * (curvature_a - slope_a**2))
        curvature_b = w * (score_b**2 + share_b * (curvature_b - slope_b**2))
        return (
            total(value + w * (log_a + np.log(gap))),
            np.concatenate([slope + w * score_b, w * score_a]),
            np.concatenate([curvature + curvature_b, curvature_a]),
            w * score_a * score_b,
        )

    def profile_out(
        self,
        y: Array,
        shape_location: Array,
        free_shape: bool,
        free_location: bool,
        tolerance: float,
    ) -> Array:
        """The best (ln shape, location) for y. Starting from a NaN ln shape asks for a guess."""
        records = self.exact.shape[0]
        log_shape = np.clip(shape_location[0], *LOG_SHAPE_RANGE)
        location, z0 = shape_location[1], 0.0 if self.z0 is None else self.z0
        if free_location:
            failed = self.exact if self.between is None else self.exact + self.between
            weight = self.weight if self.between is None else self.weight + self.between
            log_shape, location = _weibull(
                y[:records], failed, weight, log_shape, free_shape, tolerance
            )
            location = location + z0 * np.exp(-log_shape)
            if isinstance(self.distribution, Weibull) and self.between is None:
                return np.array([log_shape, location])
        elif free_shape:
            # Start where no term overflows.
            highest = np.maximum(y.max(axis=0) - location, 1e-9)
            log_shape = np.minimum(log_shape, np.log((4 - np.minimum(z0, 0)) / highest))
        else:
            return shape_location
        if free_shape and self.between is not None:
            log_shape = np.minimum(log_shape, np.log(10 / (np.ptp(y, axis=0) + 1e-9)))

        def at(params: Array, which: Array) -> Evaluation:
            return self.take(which).evaluate(y.take(which, -1), params)

        start = self.evaluate(y, np.array([log_shape, location]))
        free = [0] * free_shape + [1] * free_location
        return maximise(at, start, free, (), _BOUNDS, min(tolerance**2, 1e-6))[0].params


def record_times(sample: Sample, own: slice = slice(None)) -> Array:
    """The times at which `Observations` needs y."""
    time = np.ascontiguousarray(sample.time[:, own].T)
    if sample.since is None:
        return time
    since = sample.since[:, own].T
    return np.concatenate([time, np.where(since > 0, since, time)])


def _times_curvature(curvature: Array, cross: Array | None, direction: Array) -> Array:
    if cross is None:
        return curvature * direction
    late, early = np.split(direction, 2)
    return curvature * direction + np.concatenate([cross * early, cross * late])


def _weibull(
    y: Array, failed: Array, weight: Array, log_shape: Array, free_shape: bool, tolerance: float
) -> tuple[Array, Array]:
    """Solve eq. 15 for ln shape; eq. 14 then gives the location."""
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
