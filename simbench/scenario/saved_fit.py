"""The uncertainty that `fit` saved with its model, as draws of the parameters."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.cautious import RIVAL_LAWS, small_sample_cutoff
from simbench.inference.intervals import critical_z
from simbench.model.arrays import Array, stream
from simbench.model.life_laws import LAWS, STEEP_START, BentLaw
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.protocol import TEMPERATURE
from simbench.scenario.build import Setting
from simbench.scenario.schema import Uncertainty

VARIANCE_OF_LOG_SHAPE = 0.61  # times 1 / failures, for eq. 29
DRAWS = 4000


@dataclass(frozen=True)
class DrawnFit:
    """One law's parameters, and others that the test would have allowed as well."""

    model: LifeModel
    params: Array
    drawn: Array  # (parameters, draws). Its row for the shape is not to be used
    shape: Array

    @staticmethod
    def of(model: LifeModel, params: Array, covariance: Array, seed: int) -> "DrawnFit":
        """The draws are normal in (shape, shape · theta, shape · ln life).

        The likelihood is nearly quadratic in those, so that n keeps its long upper tail.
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
        return DrawnFit(model, params, drawn, np.exp(params[LOG_SHAPE]) * shape_ratio)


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

    def own_law(self) -> DrawnFit | None:
        """None if the line bends."""
        if isinstance(self.model.law, BentLaw):
            return None
        covariance = np.array(self.uncertainty.covariance)[np.ix_(self.order, self.order)]
        return DrawnFit.of(self.model, self.params, covariance, self.seed)

    def allowed_laws(self, level: float) -> dict[str, DrawnFit]:
        """Each law that the data allow, with a small sample's wider scatter.

        Empty if no laws were saved, or if the truth was edited after they were fitted.
        """
        saved = self.uncertainty
        if not (saved.laws and saved.values and saved.failures):
            return {}
        if not np.allclose(np.array(saved.values)[self.order], self.params, 1e-4, 1e-4):
            return {}
        cutoff = small_sample_cutoff((1 - level) / 2, np.array(saved.failures), self.model)
        by_law = {}
        for law, fit in saved.laws.items():
            model = replace(self.model, law=LAWS.get(law, STEEP_START))
            own = range(len(self.order), len(fit.values))
            order = [*self.order[:LOG_SHAPE], *own, *self.order[LOG_SHAPE:]]
            params = np.array(fit.values)[order]
            covariance = np.array(fit.covariance)[np.ix_(order, order)]
            if covariance[LOG_SHAPE, LOG_SHAPE]:  # the shape was estimated
                params[LOG_SHAPE] -= (params.size - 1) * VARIANCE_OF_LOG_SHAPE / saved.failures
                covariance *= cutoff / critical_z(level) ** 2
            by_law[law] = DrawnFit.of(model, params, covariance, self.seed)
        return by_law
