"""Limits on a prognosis, from the uncertainty that `fit` saved with its model."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.intervals import critical_z
from simbench.model.arrays import Array
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.profiles import Path
from simbench.remaining_life.remaining import Asked, fitted_model, parameters_of, prognosis_limits
from simbench.scenario.build import Setting
from simbench.scenario.schema import Uncertainty

VARIANCE_OF_LOG_SHAPE = 0.61  # times 1 / failures, for eq. 29


@dataclass(frozen=True)
class SavedFit:
    model: LifeModel
    params: Array
    known: Uncertainty
    order: list[int]  # of the model's parameters among the saved ones
    seed: int

    @staticmethod
    def of(setting: Setting) -> "SavedFit | None":
        truth, known = setting.known_truth(), setting.spec.uncertainty
        model = fitted_model(truth, bool(setting.context.stress_unit))
        if known is None or model is None:
            return None
        names = [*model.parameters, "ln_shape", "ln_life"]
        if sorted(names) != sorted(known.parameters):
            cause = "no longer matches the truth's parameters"
            raise setting.context.document.error(("uncertainty",), cause, "Remove it, or fit again")
        order = [known.parameters.index(name) for name in names]
        return SavedFit(model, parameters_of(truth, model), known, order, setting.spec.seed)

    def limits(self, paths: tuple[Path, Path], asked: Asked) -> dict[str, Array]:
        covariance = np.array(self.known.covariance)[np.ix_(self.order, self.order)]
        return prognosis_limits(self.model, self.params, covariance, paths, self.seed, asked)

    def cautious(self, paths: tuple[Path, Path], asked: Asked) -> dict[str, float | str]:
        """Each measure's worst limit under the saved laws, and the law of the remaining B10.

        Nothing if there are none, or the truth was edited after they were fitted.
        """
        known = self.known
        if not (known.laws and known.values and known.failures):
            return {}
        if not np.allclose(np.array(known.values)[self.order], self.params, 1e-4, 1e-4):
            return {}
        cutoff = small_sample_cutoff((1 - asked.level) / 2, np.array(known.failures), self.model)
        limits = {}
        for name, fit in known.laws.items():
            params = np.array(fit.values)[self.order]
            covariance = np.array(fit.covariance)[np.ix_(self.order, self.order)]
            if covariance[LOG_SHAPE, LOG_SHAPE]:
                params[LOG_SHAPE] -= (params.size - 1) * VARIANCE_OF_LOG_SHAPE / known.failures
                covariance *= cutoff / critical_z(asked.level) ** 2
            model = replace(self.model, law=LAWS[name])
            limits[name] = prognosis_limits(model, params, covariance, paths, self.seed, asked)
        found: dict[str, float | str] = {
            measure: max(each[measure][1] for each in limits.values())
            for measure in ("damage", "chance_of_failure")
        }
        found |= {k: min(each[k][0] for each in limits.values()) for k in asked.shares}
        return found | {"law": min(limits, key=lambda name: limits[name]["remaining_b10"][0])}
