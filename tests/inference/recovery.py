"""Check estimates against the truth, with tolerances that the estimates cannot influence.

The standard errors come from the expected information. It is worked out here from the true
distribution of failure times alone, with none of the likelihood's or the optimiser's code.
"""

import numpy as np

from simbench.inference.contract import Status
from simbench.inference.likelihood_estimates import choose_model
from simbench.model.draw import draw
from simbench.model.life_model import LOG_SHAPE
from tests.helpers import STANDARD_ERRORS, assert_mean, estimate, setting_of

CELLS = 2000
STEP_SIZE = 1e-6  # of the central differences
LOGGED = ("shape", "sigma", "life")  # these are compared in ln


def standard_errors(setting, **options):
    """The asymptotic standard error of each parameter of `mle`; of its ln for those in LOGGED."""
    protocol = setting.protocol(None)
    model = choose_model(draw(setting.truth, protocol, 1, setting.request), **options)
    targets = setting.truth.targets(model.at, None)
    theta = [targets[name] for name in model.parameters]
    params = np.array([*theta, np.log(setting.truth.shape), np.log(targets["life"])])[:, None]
    information = sum(
        group.specimens * _information(model, params, group) for group in protocol.groups
    )
    names = [*model.parameters, "sigma" if "sigma" in targets else "shape", "life"]
    free = [k for k, name in enumerate(names) if not (name == "shape" and model.shape)]
    variances = np.diag(np.linalg.inv(information[np.ix_(free, free)]))
    return {names[k]: np.sqrt(variance) for k, variance in zip(free, variances, strict=True)}


def errors_at(model, params, protocol):
    """The asymptotic standard error of each of `params`, if they are true."""
    information = sum(
        group.specimens * _information(model, params, group) for group in protocol.groups
    )
    return np.sqrt(np.diag(np.linalg.inv(information)))


def _information(model, params, group):
    """One specimen's: that of a multinomial over fine cells of time, and survival."""
    path = group.path(steps=300)
    shares = np.arange(1, CELLS)[:, None] / CELLS
    if group.stop.failures:
        shares = shares * group.stop.failures / group.specimens
    log_damage = model.distribution.quantile(shares) / np.exp(params[LOG_SHAPE])
    edges = np.unique(np.minimum(model.damage(path, params).time_at(log_damage), group.limit))

    def probabilities(params):
        z = np.exp(params[LOG_SHAPE]) * model.damage(path, params).log_damage(edges[:, None])
        return np.diff(model.distribution.cdf(z), axis=0, prepend=0, append=1)

    steps = STEP_SIZE * np.eye(len(params))
    gradient = (probabilities(params + steps) - probabilities(params - steps)) / (2 * STEP_SIZE)
    return gradient.T @ (gradient / probabilities(params))


def assert_recovers(expected, groups, truth, replicates, estimator="mle", options=None, **keys):
    """Every fit is ok, and the estimates have the expected means and the asymptotic spread."""
    options = options or {}
    setting = setting_of(groups, truth, intervals="none", **keys)
    sample = draw(setting.truth, setting.protocol(None), replicates, setting.request)
    estimates = estimate(estimator, sample, **options)
    assert (estimates["status"] == Status.ok).all(), estimates["status"]
    errors = standard_errors(setting, **options)
    for name, value in expected.items():
        scale = np.log if name in LOGGED else np.asarray
        assert_mean(scale(estimates[name]), scale(value), sd=errors[name], name=name)
        # ln of a normal sample's standard deviation has the variance 1 / (2 · (size - 1)).
        ratio = scale(estimates[name]).std(ddof=1) / errors[name]
        tolerance = STANDARD_ERRORS / np.sqrt(2 * (replicates - 1))
        assert abs(np.log(ratio)) <= tolerance, f"{name} has {ratio:.2f} times the spread due"
