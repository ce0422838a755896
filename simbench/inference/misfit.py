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
    """The groups that are left over to show a bend."""
    return len(protocol.groups) - 1 - len(model.parameters)


@np.errstate(all="ignore")
def misfit_statistics(sample: Sample, fit: Fit) -> dict[str, Array]:
    y = fit.likelihood.log_damage(fit.params)
    found = {}
    if sample.since is None:
        found["residuals"] = _largest_gap(sample, fit, y)
    if not 1 < len(sample.protocol.groups) <= MOST_GROUPS:
        return found
    parts, width = [], sample.replicates
    for own in sample.protocol.slices:
        rows = np.arange(y.shape[0]).reshape(-1, sample.group.size)[:, own].ravel()
        observations = replace(Observations.of(sample, own), distribution=fit.model.distribution)
        parts.append(
            (y[rows], observations, (sample.failed[:, own] * sample.weight[own]).sum(axis=1))
        )

    def profile(log_shape: Array, which: Array, free_shape: bool = False) -> Array:
        """Each group's (value, slope, curvature) in ln shape, at its own best location."""
        derivatives = []
        for own_y, observations, failures in parts:
            own_y, observations = own_y.take(which, axis=1), observations.take(which)
            start = np.array([log_shape, np.zeros(which.size)])
            point = observations.evaluate(
                own_y, observations.profile_out(own_y, start, free_shape, True, 1e-5)
            )
            model = QuadraticProfile.of(point, [1])
            knots = [point.value, model.gradient[0], model.information[0, 0]]
            derivatives.append(np.where(failures[which] > 0, knots, 0))
        return np.array(derivatives)

    def step(log_shape: Array, which: Array) -> Array:
        _, slope, curvature = profile(log_shape, which).sum(axis=0)
        return np.asarray(np.clip(slope / np.abs(curvature), -1, 1))

    everyone, fitted = np.arange(width), fit.params[LOG_SHAPE]
    low, high = (np.full(width, limit) for limit in LOG_SHAPE_RANGE)
    shared = find_root(step, fitted, low, high, 1e-5) if fit.model.shape is None else fitted
    own_location, own_shape = profile(shared, everyone)[:, 0], profile(shared, everyone, True)[:, 0]
    pooled = fit.likelihood.observations.evaluate(y, np.array([fitted, np.zeros(width)])).value
    enough = np.array([failures >= FEWEST_FOR_SHAPE for *_, failures in parts])
    found["common_shape"] = 2 * np.where(enough, own_shape - own_location, 0).sum(axis=0)
    found["one_life_line"] = 2 * np.maximum(own_location.sum(axis=0) - pooled, 0)
    return found


def _largest_gap(sample: Sample, fit: Fit, y: Array) -> Array:
    """Kolmogorov's distance between the residuals' Kaplan-Meier curve and the model's."""
    order = np.argsort(y, axis=0, kind="stable")
    weight = sample.weight[order]
    failed = np.take_along_axis(sample.failed.T, order, axis=0)
    at_risk = np.cumsum(weight[::-1], axis=0)[::-1]
    after = np.cumprod(1 - failed * weight / at_risk, axis=0)
    before = np.vstack([np.ones_like(after[:1]), after[:-1]])
    z = np.take_along_axis(y, order, axis=0) * np.exp(fit.params[LOG_SHAPE])
    model = 1 - fit.model.distribution.cdf(z)
    return np.asarray(
        (np.maximum(np.abs(after - model), np.abs(before - model)) * failed).max(axis=0)
    )
