"""Whether the model fits: one shape, one life line, the right distribution, and no better law.

Each statistic is taken on the specimens' exposures at the fitted coefficients. Its p-value comes
from the repeats where there are any, since chi-square is too generous to small groups.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from simbench.fitting.repeats import Repeats
from simbench.inference.contract import Status
from simbench.inference.joint_p import joint_p
from simbench.inference.likelihood import Likelihood
from simbench.inference.location_scale import LOG_SHAPE_RANGE, Observations
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.inference.newton import QuadraticProfile
from simbench.model.arrays import Array, chunks
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.roots import find_root
from simbench.model.sample import Sample

MOST_GROUPS = 30
FEWEST_FOR_SHAPE = 3
SMALL_LEAD = 2.0  # in deviance


def model_checks(sample: Sample, fit: Fit, repeats: Repeats | None, rivals: bool) -> pd.DataFrame:
    """`p` is each check's own, and `joint_p` the chance that any of them would be as extreme."""
    groups = len(sample.protocol.groups)
    failures = np.bincount(sample.group, sample.failed[0] * sample.weight)
    sized = int((failures >= FEWEST_FOR_SHAPE).sum())
    freedom = {"common_shape": sized - 1, "one_life_line": groups - 1 - len(fit.model.parameters)}
    reasons = {
        "common_shape": f"it needs two groups with {FEWEST_FOR_SHAPE} failures each",
        "one_life_line": "with so few groups a line always passes through them all",
        "residuals": "it needs exact failure times",
        "rival_law": "every law fits such a test alike" if rivals else "no other law is fitted",
    }
    if groups > MOST_GROUPS:
        freedom = dict.fromkeys(freedom, 0)
        reasons |= dict.fromkeys(freedom, f"there are more than {MOST_GROUPS} groups")
    observed = {name: float(values[0]) for name, values in _statistics(sample, fit).items()}
    if rivals:
        fits = [maximum_likelihood(sample, model) for model in _rivals(fit.model)]
        leads = (
            np.array([each.maximum.value for each in fits if each.usable[0]]) - fit.maximum.value
        )
        if (np.abs(leads) > 1e-3).any():
            observed["rival_law"], freedom["rival_law"] = float(_clear_lead(leads)[0]), 1
    observed = {k: observed[k] for k in reasons if k in observed and freedom.get(k, 1) >= 1}
    found = _by_repeats(observed, repeats) if repeats else _by_theory(observed, freedom, sample)
    rows = [
        (name, observed[name], found[name][0], "", found[name][1])
        if name in observed
        else (name, np.nan, np.nan, reason, np.nan)
        for name, reason in reasons.items()
    ]
    return pd.DataFrame(rows, columns=["check", "statistic", "p", "note", "joint_p"])


def _by_repeats(observed: dict[str, float], repeats: Repeats) -> dict[str, tuple[float, float]]:
    simulated = _statistics(repeats.sample, repeats.fits)
    if "rival_law" in observed:
        simulated["rival_law"] = _rival_leads(repeats)
    null = np.array([simulated[name][repeats.fits.status == Status.ok] for name in observed])
    return dict(zip(observed, joint_p(np.array([*observed.values()]), null), strict=True))


def _by_theory(
    observed: dict[str, float], freedom: dict[str, int], sample: Sample
) -> dict[str, tuple[float, float]]:
    """Kolmogorov's p ignores that the model was fitted, and so errs on the high side."""
    from scipy.special import chdtrc, kolmogorov

    own = {
        name: chdtrc(freedom[name], value)
        if name in freedom
        else kolmogorov(value * np.sqrt(sample.failures[0]))
        for name, value in observed.items()
    }
    return {name: (p, min(1, p * len(own))) for name, p in own.items()}


def _rivals(model: LifeModel) -> list[LifeModel]:
    return [replace(model, law=law) for law in LAWS.values() if law != model.law]


def _clear_lead(leads: Array) -> Array:
    """The best rival's deviance. However rare, a small one is no reason for doubt."""
    deviance = 2 * np.fmax.reduce(leads, axis=0)
    return np.where(deviance > SMALL_LEAD, deviance, 0)


@np.errstate(all="ignore")
def _rival_leads(repeats: Repeats) -> Array:
    sample, fits, parts = repeats.sample, repeats.fits, []
    tables = sum(path.start.size for path in sample.paths) * np.unique(sample.scale).size
    for part in chunks(sample.replicates, 3 * tables):
        own, start = sample.rows(part), fits.params[:, part]
        rivals = (
            Likelihood.of(own, model).climb(start, tolerance=1e-2)[0]
            for model in _rivals(fits.model)
        )
        parts.append(
            _clear_lead(np.array([each.value for each in rivals]) - fits.maximum.value[part])
        )
    return np.concatenate(parts)


@np.errstate(all="ignore")
def _statistics(sample: Sample, fit: Fit) -> dict[str, Array]:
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


def residuals(sample: Sample, fit: Fit, lines: Array) -> pd.DataFrame:
    """z is the standardised log-damage, and `probability` the chance of failing by then."""
    z = fit.likelihood.log_damage(fit.params)[: lines.size, 0] * np.exp(fit.params[LOG_SHAPE, 0])
    names = np.array([group.name for group in sample.protocol.groups], dtype=object)
    columns = {"line": lines, "group": names[sample.group], "time (s)": sample.time[0]}
    columns |= {"failed": sample.failed[0].astype(int), "z": z}
    return pd.DataFrame(columns | {"probability": fit.model.distribution.cdf(z)})
