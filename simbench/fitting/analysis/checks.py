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
from simbench.inference.maximum_likelihood import Fit, likelihood_of, maximum_likelihood
from simbench.inference.misfit import FEWEST_FOR_SHAPE, MOST_GROUPS, line_freedom, misfit_statistics
from simbench.model.arrays import Array, chunks
from simbench.model.life_laws import STRAIGHT_LAWS
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.sample import Sample

SMALL_LEAD = 2.0  # in deviance


def model_checks(
    sample: Sample, fit: Fit, repeats: Repeats | None, with_rivals: bool
) -> pd.DataFrame:
    """A row for each check. Its `note` says why it could not be made, if so.

    `p` is for that check alone. `joint_p` is the chance that any check would be as extreme.
    """
    failures = np.bincount(sample.group, sample.failed[0] * sample.weight)
    groups_with_shape = int((failures >= FEWEST_FOR_SHAPE).sum())
    freedom = {
        "common_shape": groups_with_shape - 1,
        "one_life_line": line_freedom(sample.protocol, fit.model),
    }
    why_not = {
        "common_shape": f"it needs two groups with {FEWEST_FOR_SHAPE} failures each",
        "one_life_line": "with so few groups a line always passes through them all",
        "residuals": "it needs exact failure times",
        "rival_law": "every law fits such a test alike",
    }
    if fit.model.law.parameters:
        with_rivals = False
        why_not["rival_law"] = "a law with a bend is tested against the power law"
    elif not with_rivals:
        why_not["rival_law"] = "no other law is fitted"
    if len(sample.protocol.groups) > MOST_GROUPS:
        freedom = dict.fromkeys(freedom, 0)
        why_not |= dict.fromkeys(freedom, f"there are more than {MOST_GROUPS} groups")
    observed = {name: float(values[0]) for name, values in misfit_statistics(sample, fit).items()}
    if with_rivals:
        rivals = [maximum_likelihood(sample, model) for model in _rivals(fit.model)]
        maxima = np.array([rival.maximum.value for rival in rivals if rival.usable[0]])
        leads = maxima - fit.maximum.value
        if (np.abs(leads) > 1e-3).any():
            observed["rival_law"] = float(_clear_lead(leads)[0])
            freedom["rival_law"] = 1
    observed = {k: observed[k] for k in why_not if k in observed and freedom.get(k, 1) >= 1}
    p_values = _by_repeats(observed, repeats) if repeats else _by_theory(observed, freedom, sample)
    rows = []
    for name, reason in why_not.items():
        if name in observed:
            p, p_over_all = p_values[name]
            rows.append((name, observed[name], p, "", p_over_all))
        else:
            rows.append((name, np.nan, np.nan, reason, np.nan))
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

    p_values = {
        name: chdtrc(freedom[name], value)
        if name in freedom
        else kolmogorov(value * np.sqrt(sample.failures[0]))
        for name, value in observed.items()
    }
    return {name: (p, min(1, p * len(p_values))) for name, p in p_values.items()}


def _rivals(model: LifeModel) -> list[LifeModel]:
    return [replace(model, law=law) for law in STRAIGHT_LAWS if law != model.law]


def _clear_lead(leads: Array) -> Array:
    """The deviance in favour of the best rival law, or 0 if it is too small to matter."""
    deviance = 2 * np.fmax.reduce(leads, axis=0)
    return np.where(deviance > SMALL_LEAD, deviance, 0)


@np.errstate(all="ignore")
def _rival_leads(repeats: Repeats) -> Array:
    """The best rival law's lead in each repeat."""
    sample, fits = repeats.sample, repeats.fits
    table_size = sum(path.start.size for path in sample.paths) * np.unique(sample.scale).size
    parts = []
    for part in chunks(sample.replicates, 3 * table_size):
        batch = sample.rows(part)
        maxima = [
            likelihood_of(batch, model).climb(fits.params[:, part], tolerance=1e-2)[0].value
            for model in _rivals(fits.model)
        ]
        parts.append(_clear_lead(np.array(maxima) - fits.maximum.value[part]))
    return np.concatenate(parts)


def residuals(sample: Sample, fit: Fit, lines: Array) -> pd.DataFrame:
    """z is the standardised log-damage, and `probability` the chance of failing by then."""
    z = fit.likelihood.log_damage(fit.params)[: lines.size, 0] * np.exp(fit.params[LOG_SHAPE, 0])
    names = np.array([group.name for group in sample.protocol.groups], dtype=object)
    columns = {"line": lines, "group": names[sample.group], "time (s)": sample.time[0]}
    columns |= {"failed": sample.failed[0].astype(int), "z": z}
    return pd.DataFrame(columns | {"probability": fit.model.distribution.cdf(z)})
