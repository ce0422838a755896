"""The censored likelihood (eq. 7) under a law with a bend."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simbench.inference.bent_exposure import (
    NO_DAMAGE,
    BentExposure,
    LogWithDerivatives,
    StressRanges,
)
from simbench.inference.likelihood import Likelihood, coefficient_bounds, shape_at_bound
from simbench.inference.location_scale import Observations
from simbench.inference.newton import Bounds, Evaluation
from simbench.inference.pieces import dot
from simbench.model.arrays import Array, total
from simbench.model.life_laws import Knee, ShortLifeBend, Threshold
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

JUST_BELOW = 0.998  # a threshold is at most this share of the lowest failure stress
BEND_STEP = 0.1  # the longest step of a bend, as a share of the reference stress
LIFE_STEP = 5.0  # and of ln life


@dataclass(frozen=True, kw_only=True)
class BentLikelihood(Likelihood):
    exposure: BentExposure

    @staticmethod
    def of(sample: Sample, model: LifeModel) -> "BentLikelihood":
        observations = replace(Observations.of(sample), distribution=model.distribution)
        exposure = BentExposure.of(sample, model)
        bounds = _bounds(sample, model, failure_stresses(sample, exposure))
        return BentLikelihood(model, observations, bounds, exposure=exposure)

    def take(self, which: Array) -> Self:
        return replace(super().take(which), exposure=self.exposure.take(which))

    def at_bound(self, params: Array) -> Array:
        """Beside a knee, n can run up to its bound within a hair's breadth of an interval's end."""
        return np.asarray(super().at_bound(params) | (params[0] > 0.95 * self.model.n_range[1]))

    def covariance(self, point: Evaluation) -> Array:
        """At an end of its range the likelihood has no peak in the bend, so it counts as known."""
        covariance = super().covariance(point)
        bend = self.model.covariate_count
        if not self.model.law.parameters or bend in self.held:
            return covariance
        has_peak = np.isfinite(covariance[0, 0]) & (point.params[bend] > self.bounds.lower[bend])
        with_bend_known = replace(self, held=(*self.held, bend)).covariance(point)
        return np.where(has_peak, covariance, with_bend_known)

    def log_life_at(self, x0: Array, params: Array) -> Array:
        log_rate = self._log_rate_at(x0, params).value
        return np.where(log_rate == np.log(NO_DAMAGE), np.inf, -log_rate)

    def log_damage(self, params: Array) -> Array:
        return self.exposure.log_damage_and_rate(self.model, params)[0].value

    def damage_gradient(self, params: Array) -> list[Array]:
        return list(self.exposure.log_damage_and_rate(self.model, params)[0].first[:-1])

    def roles(self, fixed: Collection[int] = ()) -> tuple[list[int], list[int]]:
        """Shape and life are searched too, unless ln life only shifts every ln D alike."""
        searched, profiled = super().roles(fixed)
        is_shift = self.size - 1 in profiled and self.x0 is None
        if is_shift and not isinstance(self.model.law, ShortLifeBend):
            return searched, profiled
        return searched + profiled, []

    def evaluate(
        self, params: Array, fixed: Collection[int] = (), tolerance: float = 1e-3
    ) -> Evaluation:
        if self.x0 is None:
            return self._evaluate(params, self.roles(fixed)[1], tolerance)
        return self._evaluate_quantile(params, self.x0)

    def _evaluate(self, params: Array, profiled: list[int], tolerance: float) -> Evaluation:
        """The last of `params` is ln life."""
        observations = self.observations
        if observations.z0 is not None:
            observations = replace(observations, z0=None)
        damage, rate = self.exposure.log_damage_and_rate(self.model, params)
        free_shape = self.size + LOG_SHAPE in profiled
        start = np.array([params[LOG_SHAPE], np.zeros(self.replicates)])
        shape_shift, hazard = observations.profiled(
            damage.value, start, free_shape, bool(profiled), tolerance
        )
        point = observations.evaluate(
            damage.value, shape_shift, list(damage.first), list(damage.second), hazard
        )

        def over_failures(values: Array) -> Array:
            exact = observations.exact
            return total(np.moveaxis(values[..., : len(exact), :] * exact, -2, 0))

        # That point is in (theta..., ln life, ln shape, shift), and lacks the rates of eq. 6.
        point.gradient[:-2] += over_failures(rate.first)
        point.information[:-2, :-2] -= over_failures(rate.second_as_matrix())
        order = [*range(self.size - 2), self.size - 1, self.size - 2]
        information = point.information[np.ix_(order, order)]
        if free_shape:
            information[LOG_SHAPE, LOG_SHAPE, shape_at_bound(shape_shift[0])] = 1e30
        moved = np.vstack([params[:LOG_SHAPE], shape_shift[0], params[LOG_LIFE] + shape_shift[1]])
        value = point.value + over_failures(rate.value)
        return Evaluation(moved, value, point.gradient[order], information)

    def _evaluate_quantile(self, params: Array, x0: Array) -> Evaluation:
        """The last of `params` is a log-quantile at `x0`, from which ln life follows (eq. 43)."""
        assert self.observations.z0 is not None
        z_per_shape = self.observations.z0 * np.exp(-params[LOG_SHAPE])
        log_life_there = params[LOG_LIFE] - z_per_shape
        natural = params.copy()
        natural[LOG_LIFE] = log_life_there + dot(params[: len(x0)], x0)
        # One Newton step is enough, as ln rate is a straight line in ln life.
        rate = self._log_rate_at(x0, natural)
        natural[LOG_LIFE] -= (rate.value + log_life_there) / rate.first[-1]
        rate = self._log_rate_at(x0, natural)
        point = self._evaluate(natural, [], 0.0)

        per_life = rate.first[-1]
        life_gradient = (
            -np.vstack([rate.first[:-1], z_per_shape, np.ones_like(per_life)]) / per_life
        )
        curvature = np.zeros_like(point.information)
        without_shape = [*range(self.size - 2), self.size - 1]
        curvature[np.ix_(without_shape, without_shape)] = rate.second_as_matrix()
        curvature[LOG_SHAPE, LOG_SHAPE] = -z_per_shape
        information = point.information + curvature * point.gradient[LOG_LIFE] / per_life

        def chained(rows: Array) -> Array:
            """Turn derivatives in ln life, along the first axis, into those in the quantile."""
            through_life = np.expand_dims(life_gradient, tuple(range(1, rows.ndim - 1))) * rows[-1]
            through_life[:-1] += rows[:-1]
            return np.asarray(through_life)

        information = chained(chained(information).swapaxes(0, 1))
        return Evaluation(params.copy(), point.value, chained(point.gradient), information)

    def _log_rate_at(self, x0: Array, params: Array) -> LogWithDerivatives:
        return LogWithDerivatives.of(StressRanges.steady(x0).mean_rates(self.model, params))


def failure_stresses(sample: Sample, exposure: BentExposure) -> Array:
    """Over the reference stress, as (specimens, replicates). NaN for a survivor."""
    stress = exposure.final_stress[: sample.group.size]
    return np.where(sample.failed.T & (stress > 1e-9), stress, np.nan)


def _bounds(sample: Sample, model: LifeModel, failure_stress: Array) -> Bounds:
    """A threshold lies below every failure, and a knee among them."""
    lowest, highest = (
        np.nan_to_num(extreme.reduce(failure_stress), nan=1.0) for extreme in (np.fmin, np.fmax)
    )
    own: list[tuple[Array | float, Array | float, float]] = []  # lower, upper and longest step
    if isinstance(model.law, Threshold):
        own = [(0.0, JUST_BELOW * np.minimum(lowest, 1), BEND_STEP)]
    elif isinstance(model.law, Knee):
        own = [(lowest, highest, BEND_STEP), (*model.n_range, 10.0)]
    bounds = coefficient_bounds(sample, model)
    bounds.max_step[LOG_LIFE] = LIFE_STEP

    def with_own(rows: Array, part: int) -> Array:
        listed = [
            *rows[:LOG_SHAPE],
            *(np.atleast_1d(each[part]) for each in own),
            *rows[LOG_SHAPE:],
        ]
        return np.array(np.broadcast_arrays(*listed))

    return Bounds(
        with_own(bounds.lower, 0), with_own(bounds.upper, 1), with_own(bounds.max_step, 2)
    )
