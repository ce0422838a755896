"""Whether the model fits: one shape, one life line, the right distribution, and no better law.

Each statistic is taken on the specimens' exposures at the fitted coefficients. Its p-value comes
from the repeats where there are any, since chi-square is too generous to small groups.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from simbench.fitting.analysis.repeats import Repeats
from simbench.inference.contract import Status
from simbench.inference.joint_p import joint_p
from simbench.inference.likelihood import Likelihood
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.inference.misfit import FEWEST_FOR_SHAPE, MOST_GROUPS, line_freedom, misfit_statistics
from simbench.model.arrays import Array, chunks
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

SMALL_LEAD = 2.0  # in deviance


def model_checks(sample: Sample, fit: Fit, repeats: Repeats | None, rivals: bool) -> pd.DataFrame:
    """`p` is each check's own, and `joint_p` the chance that any of them would be as extreme."""
    groups = len(sample.protocol.groups)
    failures = np.bincount(sample.group, sample.failed[0] * sample.weight)
    sized = int((failures >= FEWEST_FOR_SHAPE).sum())
    freedom = {"common_shape": sized - 1, "one_life_line": line_freedom(sample.protocol, fit.model)}
    reasons = {
        "common_shape": f"it needs two groups with {FEWEST_FOR_SHAPE} failures each",
        "one_life_line": "with so few groups a line always passes through them all",
        "residuals": "it needs exact failure times",
        "rival_law": "every law fits such a test alike" if rivals else "no other law is fitted",
    }
    if groups > MOST_GROUPS:
        freedom = dict.fromkeys(freedom, 0)
        reasons |= dict.fromkeys(freedom, f"there are more than {MOST_GROUPS} groups")
    observed = {name: float(values[0]) for name, values in misfit_statistics(sample, fit).items()}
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
    simulated = misfit_statistics(repeats.sample, repeats.fits)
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


def residuals(sample: Sample, fit: Fit, lines: Array) -> pd.DataFrame:
    """z is the standardised log-damage, and `probability` the chance of failing by then."""
    z = fit.likelihood.log_damage(fit.params)[: lines.size, 0] * np.exp(fit.params[LOG_SHAPE, 0])
    names = np.array([group.name for group in sample.protocol.groups], dtype=object)
    columns = {"line": lines, "group": names[sample.group], "time (s)": sample.time[0]}
    columns |= {"failed": sample.failed[0].astype(int), "z": z}
    return pd.DataFrame(columns | {"probability": fit.model.distribution.cdf(z)})
