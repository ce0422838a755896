"""The likelihood of failures and survivals, given each one's log-exposure y.

With z = shape · (y - location) + z0, this is a location-scale fit, which every estimator needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.inference.newton import Bounds, Evaluation, maximise
from simbench.inference.pieces import pairs
from simbench.model.arrays import Array, columns, total
from simbench.model.distributions import Distribution, Weibull
from simbench.model.roots import find_root
from simbench.model.sample import Sample

LOG_SHAPE_RANGE = (np.log(1e-3), np.log(1e4))
SURELY_FAILED = 300.0  # z is capped here, where the square of e^z is still finite
NEGLIGIBLE = -60.0  # ln of a term that is lost in any sum. Subnormal numbers are slow
_BOUNDS = Bounds(
    np.array([[LOG_SHAPE_RANGE[0]], [-np.inf]]),
    np.array([[LOG_SHAPE_RANGE[1]], [np.inf]]),
    np.array([[1.0], [20.0]]),
)


@dataclass(frozen=True)
class Observations:
    """What is known of each record, as (records, replicates) arrays.

    With `between`, y has a second block of rows: the exposure at the inspection before each
    failure.
    """

    exact: Array  # the weight of each failure whose time is known
    weight: Array  # the weight of each record that is not known only between inspections
    between: Array | None = None  # the weight of each failure between two inspections
    from_zero: Array | None = None  # there was no earlier inspection
    distribution: Distribution = Weibull()  # noqa: RUF009 (frozen)
    z0: Array | None = None  # one, or one for each replicate

    @staticmethod
    def of(sample: Sample, specimens: slice = slice(None)) -> "Observations":
        weight = sample.weight[specimens, None]
        failed = np.ascontiguousarray(sample.failed[:, specimens].T) * weight
        if sample.since is None:
            return Observations(failed, weight)
        since = sample.since[:, specimens].T
        between = failed * ~np.isnan(since)
        return Observations(failed - between, weight - between, between, ~(since > 0))

    def take(self, which: Array) -> "Observations":
        between, from_zero = (
            array if array is None else array.take(which, -1)
            for array in (self.between, self.from_zero)
        )
        z0 = None if self.z0 is None else columns(self.z0, which)
        exact = self.exact.take(which, -1)
        weight = columns(self.weight, which)
        return Observations(exact, weight, between, from_zero, self.distribution, z0)

    def evaluate(
        self,
        y: Array,
        shape_location: Array,
        mean: Sequence[Array] = (),
        covariance: Sequence[Array] = (),
        hazard: Array | None = None,
    ) -> Evaluation:
        """Eq. 7 without its theta · x, in (theta..., ln shape, location), with eq. 12 and eq. 13.

        `mean` and `covariance` are the first and second derivatives of y in theta (eq. 8).
        `hazard` is each record's Weibull hazard. Give it only at the best location, where it
        saves work.
        """
        count = len(mean)
        records = self.exact.shape[0]
        shape = np.exp(shape_location[0])
        failures = self.failures
        centred = y - shape_location[1]
        centred *= shape
        # dz = (shape · mean, centred, -shape); the factors of shape are applied after summing.
        directions = [*mean, centred]
        exact_y, *exact_mean = (self._over_failures(values[:records]) for values in (y, *mean))
        exact_second = [self._over_failures(values[:records]) for values in covariance]
        if hazard is None:
            z = centred if self.z0 is None else centred + self.z0
            value, slope, curvature, cross = self._terms(z)
        else:
            curvature = hazard
            cross = None
        curved = [_times_curvature(curvature, cross, direction) for direction in directions]
        information = np.empty((count + 2, count + 2, y.shape[1]))
        for k, m in pairs(count + 1):
            information[k, m] = total(curved[k] * directions[m])
        information[:-1, -1] = [total(values) for values in curved]
        if hazard is None:
            information[-1, -1] = total(curvature) + (0 if cross is None else 2 * total(cross))
            first_sums = [*(total(slope * direction) for direction in directions), total(slope)]
            second_sums = [total(slope * second) for second in covariance]
        else:
            # The slope in z is exact - hazard, and both have been summed already.
            information[-1, -1] = failures
            exact_z = self._over_failures(centred)
            first_sums = list(np.array([*exact_mean, exact_z, failures]) - information[:, -1])
            second_sums = [
                exact_sum - total(hazard * second)
                for exact_sum, second in zip(exact_second, covariance, strict=True)
            ]
            value = exact_z + failures * (-1 if self.z0 is None else self.z0 - 1)
        factor = np.array([*[shape] * count, np.ones_like(shape), -shape])
        gradient = factor * first_sums
        for k, m in pairs(count + 2):
            information[k, m] *= factor[k] * factor[m]
        information[:-1, -2] -= gradient[:-1]  # the row and column of d²z for ln shape
        information[-2, -1] -= gradient[-1]
        for (k, m), of_z, of_jacobian in zip(pairs(count), second_sums, exact_second, strict=True):
            information[k, m] -= shape * of_z
            information[k, m] += of_jacobian
        for k in range(count):
            gradient[k] -= exact_mean[k]
        gradient[-2] += failures  # from the Jacobian of eq. 6
        for k, m in pairs(count + 2):
            information[m, k] = information[k, m]
        value = value + failures * shape_location[0] - exact_y
        return Evaluation(shape_location, value, gradient, information)

    @cached_property
    def failures(self) -> Array:
        return total(self.exact)

    @cached_property
    def _all_failed(self) -> bool:
        return bool((self.exact == 1).all())

    def _over_failures(self, values: Array) -> Array:
        return total(values if self._all_failed else self.exact * values)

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
        score_a = share_a * slope_a
        score_b = share_b * slope_b
        w = self.between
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
        return self.profiled(y, shape_location, free_shape, free_location, tolerance)[0]

    def profiled(
        self,
        y: Array,
        shape_location: Array,
        free_shape: bool,
        free_location: bool,
        tolerance: float,
    ) -> tuple[Array, Array | None]:
        """`profile_out`, and each record's hazard there if that is a by-product of the search."""
        records = self.exact.shape[0]
        log_shape = np.clip(shape_location[0], *LOG_SHAPE_RANGE)
        location = shape_location[1]
        z0 = 0.0 if self.z0 is None else self.z0
        if free_location:
            failed = self.exact if self.between is None else self.exact + self.between
            weight = self.weight if self.between is None else self.weight + self.between
            log_shape, location, hazard = _weibull(
                y[:records], failed, weight, log_shape, free_shape, tolerance
            )
            location = location + z0 * np.exp(-log_shape)
            if isinstance(self.distribution, Weibull) and self.between is None:
                return np.array([log_shape, location]), hazard
        elif free_shape:
            # Start where no term overflows.
            highest = np.maximum(y.max(axis=0) - location, 1e-9)
            log_shape = np.minimum(log_shape, np.log((4 - np.minimum(z0, 0)) / highest))
        else:
            return shape_location, None
        if free_shape and self.between is not None:
            log_shape = np.minimum(log_shape, np.log(10 / (np.ptp(y, axis=0) + 1e-9)))

        def at(params: Array, which: Array) -> Evaluation:
            return self.take(which).evaluate(y.take(which, -1), params)

        start = self.evaluate(y, np.array([log_shape, location]))
        free = [index for index, is_free in enumerate((free_shape, free_location)) if is_free]
        return maximise(at, start, free, (), _BOUNDS, min(tolerance**2, 1e-6))[0].params, None


def record_times(sample: Sample, specimens: slice = slice(None)) -> Array:
    """The times at which `Observations` needs y."""
    time = np.ascontiguousarray(sample.time[:, specimens].T)
    if sample.since is None:
        return time
    since = sample.since[:, specimens].T
    return np.concatenate([time, np.where(since > 0, since, time)])


def _times_curvature(curvature: Array, cross: Array | None, direction: Array) -> Array:
    if cross is None:
        return curvature * direction
    late, early = np.split(direction, 2)
    return curvature * direction + np.concatenate([cross * early, cross * late])


def _weibull(
    y: Array, failed: Array, weight: Array, log_shape: Array, free_shape: bool, tolerance: float
) -> tuple[Array, Array, Array]:
    """Solve eq. 15 for ln shape; eq. 14 then gives the location, and each record's hazard."""
    highest = y.max(axis=0)
    failures = total(failed)
    y = y - highest
    weighted = bool((weight != 1).any())
    if free_shape:
        log_shape = _weibull_shape(
            y, total(failed * y) / failures, weight if weighted else None, log_shape, tolerance
        )
    shape = np.exp(log_shape)
    tilt = np.exp(np.multiply(y, shape, out=y), out=y)
    if weighted:
        tilt *= weight
    per_failure = total(tilt) / failures
    tilt *= 1 / per_failure
    return log_shape, highest + np.log(per_failure) / shape, tilt


def _weibull_shape(
    y: Array, centre: Array, weight: Array | None, log_shape: Array, tolerance: float
) -> Array:
    """Solve eq. 15 for ln shape. The highest y must be zero. `centre` is the failures' mean y."""
    # Single precision is four times as fast, and only picks the point that is then evaluated.
    dtype = np.float32 if tolerance >= 0.02 and len(y) <= 1000 else np.float64
    y = y.astype(dtype, copy=False)
    weight = None if weight is None else weight.astype(dtype)

    def step(x: Array, which: Array) -> Array:
        active_y = y if which.size == y.shape[1] else y.take(which, axis=1)
        shape = np.exp(x)
        tilt = shape.astype(dtype) * active_y
        np.exp(np.maximum(tilt, NEGLIGIBLE, out=tilt), out=tilt)
        if weight is not None:
            tilt *= columns(weight, which)
        mass = total(tilt)
        tilt = tilt * active_y
        mean = total(tilt) / mass
        variance = total(tilt * active_y) / mass - mean * mean
        gap = mean - centre[which]
        # In logs the equation is almost a straight line.
        newton = -np.log(shape * gap) / (1 + shape * variance / gap)
        return np.where(gap > 0, newton, 2 + 0 * gap)

    low, high = (np.full(centre.size, limit) for limit in LOG_SHAPE_RANGE)
    unknown = np.isnan(log_shape)
    if unknown.any():
        guess = np.clip(np.log(1.8 / (1e-9 - centre)), low + 1e-3, high - 1e-3)
        log_shape = np.where(unknown, guess, log_shape)
    return find_root(step, log_shape, low, high, tolerance)
