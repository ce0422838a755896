"""Limits on a prognosis, from the uncertainty that `fit` saved with its model."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.cautious import RIVAL_LAWS, small_sample_cutoff
from simbench.inference.intervals import critical_z
from simbench.model.arrays import Array, chunks, stream
from simbench.model.damage import Damage
from simbench.model.life_laws import LAWS, STEEP_START, BentLaw
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.remaining_life.remaining import PrognosisRequest, prognosis
from simbench.scenario.build import Setting
from simbench.scenario.schema import Uncertainty

VARIANCE_OF_LOG_SHAPE = 0.61  # times 1 / failures, for eq. 29
DRAWS = 4000
BINS = 60  # of each covariate, when the record is condensed for the draws
NO_STRESS = -400  # a covariate below this is the ln of a stress of zero
LOWER, UPPER = 0, 1

PastAndFuture = tuple[Path, Path]


@dataclass(frozen=True)
class SavedFit:
    model: LifeModel
    params: Array
    uncertainty: Uncertainty
    order: list[int]  # where each of the model's parameters is among the saved ones
    seed: int

    @staticmethod
    def of(setting: Setting) -> "SavedFit | None":
        """None if the scenario has no uncertainty, or a truth that `fit` cannot have written."""
        truth = setting.known_truth()
        uncertainty = setting.spec.uncertainty
        if uncertainty is None or truth.log_life.varies:
            return None
        has_n_per_kelvin = "n_per_kelvin" in uncertainty.parameters
        if truth.n.varies != has_n_per_kelvin:
            return None
        terms = tuple(term for term, _ in truth.effects)
        has_stress = bool(setting.context.stress_unit)
        model = LifeModel(
            truth.at, terms, has_stress, truth.law, int(has_n_per_kelvin), truth.distribution
        )
        names = [*model.parameters[: model.covariate_count], "ln_shape", "ln_life"]
        if sorted(names) != sorted(uncertainty.parameters):
            cause = "no longer matches the truth's parameters"
            raise setting.context.document.error(("uncertainty",), cause, "Remove it, or fit again")
        theta = [coefficient for _, coefficient in truth.effects]
        if model.with_n:
            theta.insert(0, truth.local_n(truth.at))
        if has_n_per_kelvin:
            kelvin = truth.at.others[TEMPERATURE]
            theta.append(float(truth.n(kelvin + 1) - truth.n(kelvin)))
        params = np.array([*theta, np.log(truth.shape), truth.log_life(0.0)])
        order = [uncertainty.parameters.index(name) for name in names]
        return SavedFit(model, params, uncertainty, order, setting.spec.seed)

    @property
    def is_law_rejected(self) -> bool:
        """Whether the test behind the model rejected the model's own law."""
        law, allowed = self.model.law, self.uncertainty.laws
        return bool(allowed) and law.name in RIVAL_LAWS and law.name not in allowed

    def limits(self, paths: PastAndFuture, request: PrognosisRequest) -> dict[str, Array]:
        """The lower and the upper limit of each measure. There are none if the line bends."""
        if isinstance(self.model.law, BentLaw):
            return {}
        covariance = np.array(self.uncertainty.covariance)[np.ix_(self.order, self.order)]
        return _drawn_limits(self.model, self.params, covariance, paths, self.seed, request)

    def cautious(self, paths: PastAndFuture, request: PrognosisRequest) -> dict[str, float | str]:
        """Each measure's worst limit under the saved laws, and the law that sets the B10's.

        Empty if no laws were saved, or if the truth was edited after they were fitted.
        """
        saved = self.uncertainty
        if not (saved.laws and saved.values and saved.failures):
            return {}
        if not np.allclose(np.array(saved.values)[self.order], self.params, 1e-4, 1e-4):
            return {}
        cutoff = small_sample_cutoff((1 - request.level) / 2, np.array(saved.failures), self.model)
        by_law = {}
        for law, fit in saved.laws.items():
            model = replace(self.model, law=LAWS.get(law, STEEP_START))
            own = range(len(self.order), len(fit.values))
            order = [*self.order[:LOG_SHAPE], *own, *self.order[LOG_SHAPE:]]
            params = np.array(fit.values)[order]
            covariance = np.array(fit.covariance)[np.ix_(order, order)]
            if covariance[LOG_SHAPE, LOG_SHAPE]:  # the shape was estimated
                params[LOG_SHAPE] -= (params.size - 1) * VARIANCE_OF_LOG_SHAPE / saved.failures
                covariance *= cutoff / critical_z(request.level) ** 2
            by_law[law] = _drawn_limits(model, params, covariance, paths, self.seed, request)
        worst: dict[str, float | str] = {}
        for measure in ("damage", "chance_of_failure"):
            worst[measure] = max(limits[measure][UPPER] for limits in by_law.values())
        for measure in request.shares:
            worst[measure] = min(limits[measure][LOWER] for limits in by_law.values())
        worst["law"] = min(by_law, key=lambda law: by_law[law]["remaining_b10"][LOWER])
        return worst


def _drawn_limits(
    model: LifeModel,
    params: Array,
    covariance: Array,
    paths: PastAndFuture,
    seed: int,
    request: PrognosisRequest,
) -> dict[str, Array]:
    """The lower and the upper limit of each measure, from draws of the fitted parameters.

    The draws are normal in (shape, shape · theta, shape · ln life), in which the likelihood is
    nearly quadratic, so that n keeps its long upper tail.
    """
    rng = stream(seed, "life")
    centre = np.zeros(len(covariance))
    noise = rng.multivariate_normal(centre, covariance, DRAWS, check_valid="ignore").T
    shape_ratio = np.maximum(1 + noise[LOG_SHAPE], 0.02)  # drawn over fitted
    drawn = params[:, None] + noise / shape_ratio
    if model.with_n:
        drawn[0] = drawn[0].clip(*model.n_range)
    own = slice(model.covariate_count, LOG_SHAPE)
    drawn[own] = drawn[own].clip(model.n_range[0])  # a knee and the n above it stay above zero

    def drawn_log_damage(path: Path) -> Array:
        """The whole record gives the fitted damage, and a condensed one each draw's change."""
        covariates = model.covariates(path)
        fitted = _log_damage(model, params[:, None], covariates, path.duration)
        condensed = _condensed(covariates, path.duration)
        changed = _log_damage(model, np.hstack([params[:, None], drawn]), *condensed)
        return np.asarray(fitted + changed[1:] - changed[0])

    past, future = paths
    shape = np.exp(params[LOG_SHAPE]) * shape_ratio
    log_rate = drawn_log_damage(future) - np.log(future.end[-1])
    draws = prognosis(model.distribution, shape, drawn_log_damage(past), log_rate, request)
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
