"""All that one fit says about one object in service."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simbench.fitting.analysis.cautious_figures import Cautious
from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.questions import Questions
from simbench.fitting.analysis.ruling_out import RulingOut, ruling_out
from simbench.fitting.analysis.supporting_test import SupportingTest, supporting_test
from simbench.inference.cautious import RIVAL_LAWS, LawFits
from simbench.inference.contract import Status
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.life_laws import POWER
from simbench.model.protocol import Conditions
from simbench.model.qualification import voltage_factor
from simbench.scenario.describe import quantile_name
from simbench.scenario.states import UserConditions

FITS_BETTER = 1.0  # in log-likelihood
WORTH_A_TEST = 1.5  # ruling out a law must raise the cautious life by this factor
# Shares of the estimated B10 or of the design life, whichever is shorter.
USELESS, USEFUL = 0.01, 0.03


@dataclass(frozen=True)
class Forecast:
    """Stresses are as the model takes them. `service` converts them to the user's quantity."""

    predictor: Predictor
    questions: Questions
    service: UserConditions
    laws: LawFits | None

    @cached_property
    def lives(self) -> pd.DataFrame:
        return self.predictor.lives(self.questions.design_life)

    @property
    def b10(self) -> float:
        """NaN below a fitted threshold."""
        return float(self.lives.set_index("measure").life["B10"])

    @cached_property
    def failed_by(self) -> pd.DataFrame:
        rows = []
        for time in self.questions.failed_by:
            cautious = self._caution.share_failed(time) if self.laws else np.nan
            rows.append((time, *self.predictor.share_failed(time), cautious))
        return pd.DataFrame(rows, columns=["time", "share", "lower", "upper", "cautious"])

    @cached_property
    def tested(self) -> tuple[float, float]:
        """The lowest stress at which a specimen failed, and the highest that any saw."""
        sample = self.predictor.sample
        stress = sample.stress[0] * sample.scale
        return stress[sample.failed[0]].min(), stress.max()

    def factors(self, at: Conditions, n: Array) -> dict[str, float]:
        """The acceleration factor, the test-voltage factor, and how far service is from the test.

        `n` holds the estimate and its two limits.
        """
        here, model = self.service.conditions, self.predictor.fit.model
        in_service, in_test = (self.predictor.log_quantile(state, 0.5)[0] for state in (here, at))
        factors = {
            "acceleration_factor": np.exp(np.minimum(in_service - in_test, 700)),
            "b10_over_longest_test": self.b10 / self.predictor.sample.time.max(),
        }
        if self.predictor.is_endless:
            factors["acceleration_factor"] = np.nan
        if model.with_n:
            factors["stress_over_lowest_failure"] = here.stress / self.tested[0]
            factors["stress_over_highest_tested"] = here.stress / self.tested[1]
        if model.with_n and model.law == POWER:
            factor, *ends = voltage_factor(self.questions.design_life, self.questions.test_time, n)
            factors["test_voltage_factor"] = factor
            factors |= {
                "test_voltage_factor_lower": min(ends),
                "test_voltage_factor_upper": max(ends),
            }
        if model.with_n:
            factors["test_stress"] = self.stress_to_show_the_design_life() * self.service.per_stress
        return factors

    def stress_to_show_the_design_life(self) -> float:
        """In the test time, by the fitted law. NaN below a fitted threshold."""
        fit, questions = self.predictor.fit, self.questions
        log_life = fit.model.log_life(self.service.conditions, fit.params)[0]
        return self.predictor.stress_for(
            log_life + np.log(questions.test_time / questions.design_life)
        )

    @property
    def _caution(self) -> Cautious:
        assert self.laws is not None
        return Cautious(self.predictor, self.laws)

    @cached_property
    def by_law(self) -> pd.DataFrame:
        """The B10 life under each of the cautious life's laws."""
        assert self.laws is not None
        predictor, fits = self.predictor, self.laws.fits
        share, factor = predictor.quantiles["B10"], predictor.bartlett["B10"]
        lower = self.laws.lower_limits([self.service.conditions], share, factor)[:, 0]
        with np.errstate(over="ignore"):
            lower = np.exp(lower)
        return pd.DataFrame(
            {
                "law": [fit.model.law.name for fit in fits],
                "n_varies": [bool(fit.model.n_degree) for fit in fits],
                "deviance": self.laws.deviance[:, 0],
                "rejected": ~self.laws.kept[:, 0],
                "B10": [predictor.under(fit).life("B10") for fit in fits],
                "lower": lower,
            }
        )

    @cached_property
    def _worst(self) -> int:
        """The row of `by_law` that sets the cautious life."""
        assert self.laws is not None
        return int(self.laws.cautious(self.by_law.lower.to_numpy()[:, None])[1][0])

    @property
    def worst_fit(self) -> Fit:
        assert self.laws is not None
        return self.laws.fits[self._worst]

    @cached_property
    def gloomier_rival(self) -> Fit | None:
        """The law that sets the cautious life, if it fits better with as few parameters."""
        if self.laws is None:
            return None
        worst, fitted_law = self.worst_fit, self.predictor.fit.model.law
        if worst.model.law.parameters or fitted_law.parameters:
            return None
        fitted = maximum_likelihood(self.laws.sample, replace(worst.model, law=fitted_law))
        fits_better = worst.maximum.value[0] > fitted.maximum.value[0] + FITS_BETTER
        return worst if fits_better and worst.status[0] == Status.ok else None

    @cached_property
    def cautious(self) -> dict[str, float | str]:
        """The cautious B10, the law that sets it, any percentiles, and the design life's stress."""
        if self.laws is None:
            return {}
        worst = self.by_law.iloc[self._worst]
        lives: dict[str, float | str] = {"B10": worst.lower, "law": worst.law}
        for name in map(quantile_name, self.questions.percentiles):
            lives[name] = np.exp(self._caution.log_life([self.service.conditions], name)[0])
        start = np.fmax(self.lives.stress_for_design_life[1], self.tested[0])
        stress = self._caution.stress_for(self.questions.design_life, start)
        return lives | {"stress_for_design_life": stress}

    @cached_property
    def _believed(self) -> Predictor:
        """The fitted model, unless it has a bend or is rejected. Then a plainer one stands in."""
        model = self.predictor.fit.model
        rows = self.by_law[: len(RIVAL_LAWS)]
        is_rejected = rows.rejected[rows.law == model.law.name].any()
        return self._caution.plainest if is_rejected or model.law.parameters else self.predictor

    @property
    def _life_of_interest(self) -> float:
        return float(np.fmin(self._believed.life("B10"), self.questions.design_life))

    @property
    def is_unsupported(self) -> bool:
        """Whether the cautious life is too low to be of any use."""
        return bool(self.laws) and float(self.cautious["B10"]) < USELESS * self._life_of_interest

    @cached_property
    def supporting_test(self) -> SupportingTest | None:
        if not self.is_unsupported:
            return None
        wanted, least = USEFUL * self._life_of_interest, USELESS * self._life_of_interest
        return supporting_test(self._believed, self.tested, wanted, least)

    @cached_property
    def gentler_fit(self) -> Fit | None:
        """The allowed rival with the highest lower limit, if that is well above the worst's."""
        assert self.laws is not None
        rivals = self.by_law[: len(RIVAL_LAWS)]
        kept = rivals[~rivals.rejected].dropna()
        if kept.empty or self._worst not in kept.index:
            return None
        if not kept.lower.max() > WORTH_A_TEST * float(self.cautious["B10"]):
            return None
        return self.laws.fits[int(kept.lower.idxmax())]

    @cached_property
    def ruling_out(self) -> RulingOut | None:
        """A test that rejects the cautious life's law, if the gentler one is true."""
        if self.laws is None or self.gentler_fit is None:
            return None
        return ruling_out(self.gentler_fit, self.worst_fit.model.law, self.tested[1])
