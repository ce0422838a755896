"""How far each sample of a batch departs from its fitted model."""

from dataclasses import replace

import numpy as np

from simbench.inference.location_scale import LOG_SHAPE_RANGE, Observations
from simbench.inference.maximum_likelihood import Fit
from simbench.inference.newton import QuadraticProfile
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.protocol import Protocol
from simbench.model.roots import find_root
from simbench.model.sample import Sample

MOST_GROUPS = 30
FEWEST_FOR_SHAPE = 3


def line_freedom(protocol: Protocol, model: LifeModel) -> int:
    """The degrees of freedom that the groups leave for testing the life line."""
    return len(protocol.groups) - 1 - len(model.parameters)


@np.errstate(all="ignore")
def misfit_statistics(sample: Sample, fit: Fit) -> dict[str, Array]:
    """The statistics of the checks that apply: `residuals`, `common_shape` and `one_life_line`."""
    y = fit.likelihood.log_damage(fit.params)
    statistics = {}
    if sample.since is None:
        statistics["residuals"] = _largest_gap(sample, fit, y)
    if not 1 < len(sample.protocol.groups) <= MOST_GROUPS:
        return statistics
    parts = []
    width = sample.replicates
    for specimens in sample.protocol.slices:
        rows = np.arange(y.shape[0]).reshape(-1, sample.group.size)[:, specimens].ravel()
        observations = replace(
            Observations.of(sample, specimens), distribution=fit.model.distribution
        )
        failures = (sample.failed[:, specimens] * sample.weight[specimens]).sum(axis=1)
        parts.append((y[rows], observations, failures))

    def profile(log_shape: Array, which: Array, free_shape: bool = False) -> Array:
        """Each group's (value, slope, curvature) in ln shape, at its own best location."""
        derivatives = []
        for group_y, observations, failures in parts:
            group_y = group_y.take(which, axis=1)
            observations = observations.take(which)
            start = np.array([log_shape, np.zeros(which.size)])
            point = observations.evaluate(
                group_y, observations.profile_out(group_y, start, free_shape, True, 1e-5)
            )
            quadratic = QuadraticProfile.of(point, [1])
            knots = [point.value, quadratic.gradient[0], quadratic.information[0, 0]]
            derivatives.append(np.where(failures[which] > 0, knots, 0))
        return np.array(derivatives)

    def step(log_shape: Array, which: Array) -> Array:
        _, slope, curvature = profile(log_shape, which).sum(axis=0)
        return np.asarray(np.clip(slope / np.abs(curvature), -1, 1))

    all_replicates = np.arange(width)
    fitted = fit.params[LOG_SHAPE]
    low, high = (np.full(width, limit) for limit in LOG_SHAPE_RANGE)
    shared = find_root(step, fitted, low, high, 1e-5) if fit.model.shape is None else fitted
    with_free_location = profile(shared, all_replicates)[:, 0]
    with_free_shape = profile(shared, all_replicates, True)[:, 0]
    pooled = fit.likelihood.observations.evaluate(y, np.array([fitted, np.zeros(width)])).value
    enough = np.array([failures >= FEWEST_FOR_SHAPE for *_, failures in parts])
    gains = np.where(enough, with_free_shape - with_free_location, 0)
    statistics["common_shape"] = 2 * gains.sum(axis=0)
    statistics["one_life_line"] = 2 * np.maximum(with_free_location.sum(axis=0) - pooled, 0)
    return statistics


def _largest_gap(sample: Sample, fit: Fit, y: Array) -> Array:
    """Kolmogorov's distance between the residuals' Kaplan-Meier curve and the model's."""
    order = np.argsort(y, axis=0, kind="stable")
    weight = sample.weight[order]
    failed = np.take_along_axis(sample.failed.T, order, axis=0)
    at_risk = np.cumsum(weight[::-1], axis=0)[::-1]
    after = np.cumprod(1 - failed * weight / at_risk, axis=0)
    before = np.vstack([np.ones_like(after[:1]), after[:-1]])
    z = np.take_along_axis(y, order, axis=0) * np.exp(fit.params[LOG_SHAPE])
    model_survival = 1 - fit.model.distribution.cdf(z)
    gaps = np.maximum(np.abs(after - model_survival), np.abs(before - model_survival))
    return np.asarray((gaps * failed).max(axis=0))
