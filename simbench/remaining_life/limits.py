"""Limits on a prognosis, from the uncertainty that `fit` saved with its model."""

import numpy as np

from simbench.model.arrays import Array, chunks
from simbench.model.damage import Damage
from simbench.model.life_laws import BentLaw
from simbench.model.life_model import LOG_LIFE, LifeModel
from simbench.model.profiles import Path
from simbench.remaining_life.remaining import PrognosisRequest, prognosis
from simbench.scenario.saved_fit import DrawnFit, SavedFit

BINS = 60  # of each covariate, when the record is condensed for the draws
NO_STRESS = -400  # a covariate below this is the ln of a stress of zero
LOWER, UPPER = 0, 1

PastAndFuture = tuple[Path, Path]


def limits_of(saved: SavedFit, paths: PastAndFuture, request: PrognosisRequest) -> dict[str, Array]:
    """The lower and the upper limit of each measure. There are none if the line bends."""
    fit = saved.own_law()
    return _drawn_limits(fit, paths, request) if fit else {}


def cautious_limits(
    saved: SavedFit, paths: PastAndFuture, request: PrognosisRequest
) -> dict[str, float | str]:
    """Each measure's worst limit under any saved laws, and the law that sets the B10's."""
    fits = saved.allowed_laws(request.level)
    by_law = {law: _drawn_limits(fit, paths, request) for law, fit in fits.items()}
    if not by_law:
        return {}
    worst: dict[str, float | str] = {}
    for measure in ("damage", "chance_of_failure"):
        worst[measure] = max(limits[measure][UPPER] for limits in by_law.values())
    for measure in request.shares:
        worst[measure] = min(limits[measure][LOWER] for limits in by_law.values())
    worst["law"] = min(by_law, key=lambda law: by_law[law]["remaining_b10"][LOWER])
    return worst


def _drawn_limits(
    fit: DrawnFit, paths: PastAndFuture, request: PrognosisRequest
) -> dict[str, Array]:
    model, params, drawn = fit.model, fit.params, fit.drawn

    def drawn_log_damage(path: Path) -> Array:
        """The whole record gives the fitted damage, and a condensed one each draw's change."""
        covariates = model.covariates(path)
        fitted = _log_damage(model, params[:, None], covariates, path.duration)
        condensed = _condensed(covariates, path.duration)
        changed = _log_damage(model, np.hstack([params[:, None], drawn]), *condensed)
        return np.asarray(fitted + changed[1:] - changed[0])

    past, future = paths
    log_rate = drawn_log_damage(future) - np.log(future.end[-1])
    draws = prognosis(model.distribution, fit.shape, drawn_log_damage(past), log_rate, request)
    tail = round((1 - request.level) / 2, 12)
    return {
        name: np.quantile(values, [tail, 1 - tail], method="nearest")
        for name, values in draws.items()
    }


def _condensed(covariates: Array, time: Array) -> tuple[Array, Array]:
    """Pool similar readings into bins: the mean covariates and the total time of each.

    Readings with the voltage off get a bin of their own.
    """
    covariates, time = covariates[:, time > 0], time[time > 0]
    bin_of = np.zeros(time.size, dtype=np.int64)
    for row in covariates:
        live = row[row > NO_STRESS] if (row > NO_STRESS).any() else row
        bins = np.floor((row - live.max()) / (np.ptp(live) + 1e-300) * BINS).clip(-BINS - 1)
        bin_of = np.unique(bin_of * 2 * BINS + bins, return_inverse=True)[1]
    bin_time = np.bincount(bin_of, time)
    return np.array([np.bincount(bin_of, time * row) for row in covariates]) / bin_time, bin_time


def _log_damage(model: LifeModel, params: Array, covariates: Array, time: Array) -> Array:
    """ln Σ time / life at each column of `covariates`, for each column of `params`."""
    parts = []
    for chunk in chunks(params.shape[1], time.size):
        some = params[:, chunk]
        log_rates = covariates.T @ some[: model.covariate_count] - some[LOG_LIFE]
        law = model.law_at(some)
        if isinstance(law, BentLaw):
            log_rates = _bent(law, log_rates, covariates[0, :, None], some[0])
        peak = log_rates.max(axis=0)
        parts.append(peak + np.log(time @ np.exp(log_rates - peak)))
    return np.concatenate(parts)


def _bent(law: BentLaw, log_rates: Array, u: Array, n: Array) -> Array:
    """ln of the rates of damage under this law, from those under the power law."""
    stress, second = np.exp(u), np.ones_like(u)
    holds = Damage(0 * second, second, stress, stress, n * second, log_rates - n * u)
    return law.applied(holds).log_parts[::2]  # the second half of each hold is empty
