"""The censored likelihood of a batch (eq. 7), in (theta..., ln shape, ln life)."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simbench.inference.exposure import CovariatePath, Exposure
from simbench.inference.location_scale import LOG_SHAPE_RANGE, Observations, record_times
from simbench.inference.newton import Bounds, Evaluation, maximise
from simbench.inference.pieces import dot
from simbench.model.arrays import Array, columns
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

# No term may change life by more than exp(this) across the protocol.
LARGEST_EFFECT = 200.0


@dataclass(frozen=True)
class Likelihood(ABC):
    model: LifeModel
    observations: Observations
    bounds: Bounds
    x0: Array | None = None  # x of the state at which the last parameter is a log-quantile
    held: tuple[int, ...] = ()  # parameters that no search moves

    @property
    def size(self) -> int:
        return self.bounds.max_step.shape[0]

    @property
    def replicates(self) -> int:
        return self.observations.exact.shape[1]

    def take(self, which: Array) -> Self:
        return replace(
            self,
            observations=self.observations.take(which),
            bounds=self.bounds.take(which),
            x0=None if self.x0 is None else columns(self.x0, which),
        )

    def for_quantile(
        self, x0: Array, probability: float | Array, params: Array
    ) -> tuple[Self, Array]:
        """The same likelihood and point, with a log-quantile at `x0` for ln life (eq. 17)."""
        z0 = np.atleast_1d(self.model.distribution.quantile(probability))
        params = params.copy()
        params[LOG_LIFE] = self.log_life_at(x0, params) + z0 * np.exp(-params[LOG_SHAPE])
        return replace(self, observations=replace(self.observations, z0=z0), x0=x0), params

    def roles(self, fixed: Collection[int] = ()) -> tuple[list[int], list[int]]:
        """Which parameters are searched, and which are profiled out."""
        held = {k % self.size for k in (*fixed, *self.held)}
        if self.model.shape is not None:
            held.add(self.size + LOG_SHAPE)
        free = [k for k in range(self.size + LOG_SHAPE) if k not in held]
        return free, [k for k in (self.size - 1, self.size - 2) if k not in held]

    def at_bound(self, params: Array) -> Array:
        """Where any coefficient is at an end of its range."""
        touches = (params <= self.bounds.lower) | (params >= self.bounds.upper)
        return np.asarray(touches[: self.model.covariate_count].any(axis=0))

    def blank(self) -> Array:
        """Parameters to start from when nothing is known. A NaN shape is guessed from the data."""
        params = np.zeros((self.size, self.replicates))
        params[LOG_SHAPE] = np.nan if self.model.shape is None else np.log(self.model.shape)
        return params

    @abstractmethod
    def evaluate(
        self, params: Array, fixed: Collection[int] = (), tolerance: float = 1e-3
    ) -> Evaluation:
        """The likelihood at theta, with shape and life at their best unless `fixed`."""

    def climb(
        self,
        params: Array,
        fixed: Collection[int] = (),
        tolerance: float = 1e-8,
        start: Evaluation | None = None,
    ) -> tuple[Evaluation, Array]:
        """The nearest maximum uphill from `params`, and whether each replicate reached it."""
        inner_tolerance = max(1e-3, 3 * tolerance**0.5)

        def evaluate(trial: Array, which: Array) -> Evaluation:
            likelihood = self if which.size == self.replicates else self.take(which)
            return likelihood.evaluate(trial, fixed, inner_tolerance)

        start = start or self.evaluate(params, fixed, inner_tolerance)
        free, profiled = self.roles(fixed)
        if not free:
            return start, np.isfinite(start.value)
        return maximise(evaluate, start, free, profiled, self.bounds, tolerance)

    def covariance(self, point: Evaluation) -> Array:
        """The inverse of the observed information; NaN where that is not positive definite."""
        free, profiled = self.roles()
        index = np.ix_(free + profiled, free + profiled)
        result = np.zeros_like(point.information)
        result[index] = _inverse(point.information[index])
        return result

    @abstractmethod
    def log_damage(self, params: Array) -> Array:
        """ln D of each specimen at the end of its test, as (specimens, replicates)."""

    @abstractmethod
    def damage_gradient(self, params: Array) -> list[Array]:
        """The derivative of `log_damage` in each of theta."""

    @abstractmethod
    def log_life_at(self, x0: Array, params: Array) -> Array:
        """ln of the 63.2 % life at the steady covariates `x0`."""


@dataclass(frozen=True, kw_only=True)
class StraightLikelihood(Likelihood):
    """Under a law for which ln life is linear in theta (eq. 1)."""

    exposure: Exposure
    failure_covariates: Array  # the sum of x over the failures, (covariates, replicates)

    @staticmethod
    def of(
        sample: Sample, model: LifeModel, covariate_paths: list[CovariatePath] | None = None
    ) -> "StraightLikelihood":
        """`covariate_paths` replace the applied stress, for a fit on the measured field."""
        observations = replace(Observations.of(sample), distribution=model.distribution)
        covariate_paths = covariate_paths or [
            CovariatePath.of(model, path) for path in sample.paths
        ]
        slices = sample.protocol.slices
        scale = sample.scale
        if sample.since is not None:
            slices = slices + [slice(s.start + scale.size, s.stop + scale.size) for s in slices]
            covariate_paths = covariate_paths * 2
            scale = np.tile(scale, 2)
        times = record_times(sample)
        if sample.settings:
            exposure = Exposure.of_settings(model, covariate_paths[0], sample.settings, times)
        else:
            exposure = Exposure.of(model, covariate_paths, slices, scale, times)
        padding = exposure.now.shape[1] - observations.exact.shape[0]
        covariates = exposure.covariate_sums(np.pad(observations.exact, ((0, padding), (0, 0))))
        bounds = coefficient_bounds(sample, model)
        return StraightLikelihood(
            model, observations, bounds, exposure=exposure, failure_covariates=covariates
        )

    def take(self, which: Array) -> Self:
        return replace(
            super().take(which),
            exposure=self.exposure.take(which),
            failure_covariates=self.failure_covariates.take(which, axis=1),
        )

    def evaluate(
        self, params: Array, fixed: Collection[int] = (), tolerance: float = 1e-3
    ) -> Evaluation:
        theta = params[:LOG_SHAPE]
        shared = bool((theta == theta[:, :1]).all())
        y, mean, covariance = self.exposure.log_exposure(theta[:, :1] if shared else theta)
        covariates = self.failure_covariates
        if self.x0 is not None:
            y = y - dot(theta, self.x0)
            mean = [m - x for m, x in zip(mean, self.x0, strict=True)]
            covariates = covariates - self.x0 * self.observations.exact.sum(axis=0)
        profiled = self.roles(fixed)[1]
        free_shape, free_life = self.size + LOG_SHAPE in profiled, self.size - 1 in profiled
        shape_life, hazard = self.observations.profiled(
            y, params[LOG_SHAPE:], free_shape, free_life, tolerance
        )
        point = self.observations.evaluate(y, shape_life, mean, covariance, hazard)
        point.params = np.concatenate([theta, shape_life])
        point.value = point.value + dot(theta, covariates)
        point.gradient[:LOG_SHAPE] += covariates
        stuck = shape_at_bound(shape_life[0])
        if free_shape and stuck.any():
            point.information[LOG_SHAPE, LOG_SHAPE, stuck] = 1e30
        return point

    def log_damage(self, params: Array) -> Array:
        return np.asarray(self.exposure.log_exposure(params[:LOG_SHAPE])[0] - params[LOG_LIFE])

    def damage_gradient(self, params: Array) -> list[Array]:
        return self.exposure.log_exposure(params[:LOG_SHAPE])[1]

    def log_life_at(self, x0: Array, params: Array) -> Array:
        return np.asarray(params[LOG_LIFE] - dot(params[:LOG_SHAPE], x0))


def shape_at_bound(log_shape: Array) -> Array:
    return (log_shape > LOG_SHAPE_RANGE[1] - 0.1) | (log_shape < LOG_SHAPE_RANGE[0] + 0.1)


def _inverse(matrix: Array) -> Array:
    """Invert (size, size, replicates) by the sweep operator."""
    matrix = matrix.copy()
    for k in range(matrix.shape[0]):
        pivot = np.where(matrix[k, k] > 0, matrix[k, k], np.nan)
        row = matrix[k] / pivot
        matrix -= matrix[k][:, None] * row
        matrix[k] = row
        matrix[:, k] = row
        matrix[k, k] = -1 / pivot
    return -matrix


def coefficient_bounds(sample: Sample, model: LifeModel) -> Bounds:
    """Each parameter's range and longest step, but for the law's own, scaled to the protocol."""
    count = model.covariate_count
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
    lower, upper, max_step = -LARGEST_EFFECT * unit, LARGEST_EFFECT * unit, 5 * unit
    if model.with_n:
        lower[0], upper[0] = model.n_range
        max_step[0] = 10.0
    return Bounds(
        np.append(lower, [LOG_SHAPE_RANGE[0], -np.inf])[:, None],
        np.append(upper, [LOG_SHAPE_RANGE[1], np.inf])[:, None],
        np.append(max_step, [1.0, 100.0])[:, None],
    )
