"""The censored cumulative-exposure likelihood of a batch, in (theta..., ln shape, ln life)."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.exposure import Course, Exposure, dot
from simbench.inference.location_scale import LOG_SHAPE_RANGE, Outcomes, record_times
from simbench.inference.newton import Box, Point, maximise
from simbench.model.arrays import Array, columns
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

# No term may change life by more than exp(this) across the protocol.
LARGEST_EFFECT = 200.0


@dataclass(frozen=True)
class Likelihood:
    model: LifeModel
    exposure: Exposure
    outcomes: Outcomes
    failure_features: Array  # the sum of x over the failures, (features, replicates)
    box: Box
    aim: Array | None = None  # x of the state at which the last parameter is a log-quantile

    @staticmethod
    def of(sample: Sample, model: LifeModel, courses: list[Course] | None = None) -> "Likelihood":
        """`courses` replaces each group's applied stress, for a fit on the measured field."""
        outcomes = replace(Outcomes.of(sample), scatter=model.scatter)
        courses = courses or [Course.of(model, path) for path in sample.paths]
        slices, scale = sample.protocol.slices, sample.scale
        if sample.since is not None:
            slices = slices + [slice(s.start + scale.size, s.stop + scale.size) for s in slices]
            courses, scale = courses * 2, np.tile(scale, 2)
        exposure = Exposure.of(model, courses, slices, scale, record_times(sample))
        padding = exposure.now.shape[1] - outcomes.exact.shape[0]
        features = exposure.feature_sums(np.pad(outcomes.exact, ((0, padding), (0, 0))))
        return Likelihood(model, exposure, outcomes, features, _box(sample, model))

    @property
    def size(self) -> int:
        return self.box.reach.shape[0]

    @property
    def replicates(self) -> int:
        return self.failure_features.shape[1]

    def take(self, which: Array) -> "Likelihood":
        return replace(
            self,
            exposure=self.exposure.take(which),
            outcomes=self.outcomes.take(which),
            failure_features=self.failure_features.take(which, axis=1),
            aim=None if self.aim is None else columns(self.aim, which),
        )

    def aimed(self, aim: Array, probability: float, params: Array) -> tuple["Likelihood", Array]:
        """The same likelihood and point, with ln life replaced by a log-quantile at `aim`."""
        z0 = float(self.model.scatter.quantile(probability))
        params = params.copy()
        params[LOG_LIFE] += z0 * np.exp(-params[LOG_SHAPE]) - dot(params[:LOG_SHAPE], aim)
        return replace(self, outcomes=replace(self.outcomes, z0=z0), aim=aim), params

    def roles(self, fixed: Collection[int] = ()) -> tuple[list[int], list[int]]:
        """Which parameters are searched, and which follow them at their optimum."""
        held = {k % self.size for k in fixed}
        if self.model.shape is not None:
            held.add(self.size + LOG_SHAPE)
        free = [k for k in range(self.size + LOG_SHAPE) if k not in held]
        return free, [k for k in (self.size - 1, self.size - 2) if k not in held]

    def at_bound(self, params: Array) -> Array:
        """Where any coefficient is at an end of its range."""
        touches = (params <= self.box.lower) | (params >= self.box.upper)
        return np.asarray(touches[:LOG_SHAPE].any(axis=0))

    def blank(self) -> Array:
        """Parameters to start from when nothing is known."""
        params = np.zeros((self.size, self.replicates))
        params[LOG_SHAPE] = np.nan if self.model.shape is None else np.log(self.model.shape)
        return params

    def evaluate(
        self, params: Array, fixed: Collection[int] = (), tolerance: float = 1e-3
    ) -> Point:
        """The likelihood at theta, with shape and life at their best unless `fixed`."""
        theta = params[:LOG_SHAPE]
        shared = bool((theta == theta[:, :1]).all())
        y, mean, covariance = self.exposure.moments(theta[:, :1] if shared else theta)
        features = self.failure_features
        if self.aim is not None:
            y = y - dot(theta, self.aim)
            mean = [m - x for m, x in zip(mean, self.aim, strict=True)]
            features = features - self.aim * self.outcomes.exact.sum(axis=0)
        followers = self.roles(fixed)[1]
        free_shape, free_life = self.size + LOG_SHAPE in followers, self.size - 1 in followers
        scale = self.outcomes.settle(y, params[LOG_SHAPE:], free_shape, free_life, tolerance)
        point = self.outcomes.point(y, scale, mean, covariance)
        point.params = np.concatenate([theta, scale])
        point.value = point.value + dot(theta, features)
        point.gradient[:LOG_SHAPE] += features
        stuck = shape_at_bound(scale[0])
        if free_shape and stuck.any():
            point.information[LOG_SHAPE, LOG_SHAPE, stuck] = 1e30
        return point

    def climb(
        self,
        params: Array,
        fixed: Collection[int] = (),
        tolerance: float = 1e-8,
        start: Point | None = None,
    ) -> tuple[Point, Array]:
        """The nearest maximum uphill from `params`, and whether each replicate reached it."""
        inner = max(1e-3, 3 * tolerance**0.5)

        def evaluate(trial: Array, which: Array) -> Point:
            own = self if which.size == self.replicates else self.take(which)
            return own.evaluate(trial, fixed, inner)

        start = start or self.evaluate(params, fixed, inner)
        free, followers = self.roles(fixed)
        if not free:
            return start, np.isfinite(start.value)
        return maximise(evaluate, start, free, followers, self.box, tolerance)

    def covariance(self, point: Point) -> Array:
        """The inverse of the observed information; NaN where that is not positive definite."""
        free, followers = self.roles()
        index = np.ix_(free + followers, free + followers)
        result = np.zeros_like(point.information)
        result[index] = _inverse(point.information[index])
        return result

    def log_damage(self, params: Array) -> Array:
        """ln D of each specimen at the end of its test, as (specimens, replicates)."""
        return np.asarray(self.exposure.moments(params[:LOG_SHAPE])[0] - params[LOG_LIFE])


def shape_at_bound(log_shape: Array) -> Array:
    return (log_shape > LOG_SHAPE_RANGE[1] - 0.1) | (log_shape < LOG_SHAPE_RANGE[0] + 0.1)


def _inverse(matrix: Array) -> Array:
    """Invert (size, size, replicates) by the sweep operator."""
    matrix = matrix.copy()
    for k in range(matrix.shape[0]):
        pivot = np.where(matrix[k, k] > 0, matrix[k, k], np.nan)
        row = matrix[k] / pivot
        matrix -= matrix[k][:, None] * row
        matrix[k], matrix[:, k], matrix[k, k] = row, row, -1 / pivot
    return -matrix


def _box(sample: Sample, model: LifeModel) -> Box:
    count = len(model.parameters)
    unit = np.ones(count)
    if count > model.with_n:
        # From the protocol's levels, so that the steps are the same in any batch.
        levels = sample.protocol.levels
        corners = {name: np.array([values[0], values[-1]]) for name, values in levels.items()}
        ones = np.ones(2)
        a, b = model.design(replace(sample.paths[0], start=ones, conditions=corners))
        unit = 1 / np.maximum(np.ptp(b, axis=1) + 0.2 * np.abs(a).max(axis=1), 1e-300)[:, 0]
        if model.n_degree == 2:
            unit[-1] = 1 / np.abs(b[-1]).max()
    lower, upper, reach = -LARGEST_EFFECT * unit, LARGEST_EFFECT * unit, 5 * unit
    if model.with_n:
        (lower[0], upper[0]), reach[0] = model.n_range, 10.0
    return Box(
        np.append(lower, [LOG_SHAPE_RANGE[0], -np.inf])[:, None],
        np.append(upper, [LOG_SHAPE_RANGE[1], np.inf])[:, None],
        np.append(reach, [1.0, 100.0])[:, None],
    )
