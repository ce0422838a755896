"""All that one fit says about one object in service."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simbench.fitting.analysis.prediction import STRESS_REACH, Predictor, crossing, voltage_factor
from simbench.fitting.analysis.questions import Questions
from simbench.fitting.analysis.ruling_out import RulingOut, ruling_out
from simbench.inference.cautious import CAUTIOUS_LAWS, LawFits
from simbench.inference.intervals import for_quantile
from simbench.model.arrays import Array
from simbench.model.life_laws import LAWS, POWER
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.protocol import Conditions
from simbench.scenario.describe import quantile_name
from simbench.scenario.states import UserConditions

WORTH_A_TEST = 1.5  # ruling out a law must raise the cautious life by this factor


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

    @cached_property
    def failed_by(self) -> pd.DataFrame:
        rows = [(time, *self.predictor.share_failed(time)) for time in self.questions.failed_by]
        return pd.DataFrame(rows, columns=["time", "share", "lower", "upper"])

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
        fit, here = self.predictor.fit, self.service.conditions
        model = fit.model
        log_rate = (
            fit.params[:LOG_SHAPE, 0] @ (model.covariates_at(here) - model.covariates_at(at))[:, 0]
        )
        factors = {
            "acceleration_factor": np.exp(-np.maximum(log_rate, -700)),
            "b10_over_longest_test": self.lives.life[1] / self.predictor.sample.time.max(),
        }
        if model.with_n:
            factors["stress_over_lowest_failure"] = here.stress / self.tested[0]
            factors["stress_over_highest_tested"] = here.stress / self.tested[1]
        if model.with_n and model.law == POWER and not model.n_degree:
            factor, *ends = voltage_factor(self.questions.design_life, self.questions.test_time, n)
            factors["test_voltage_factor"] = factor
            factors |= {
                "test_voltage_factor_lower": min(ends),
                "test_voltage_factor_upper": max(ends),
            }
        return factors

    def _lower_limits(self, states: list[Conditions], name: str) -> Array:
        assert self.laws is not None
        share, factor = self.predictor.quantiles[name], self.predictor.bartlett[name]
        return self.laws.lower_limits(states, share, factor)

    @cached_property
    def by_law(self) -> pd.DataFrame:
        """The B10 life under each of the cautious life's laws."""
        assert self.laws is not None
        here, share = self.service.conditions, self.predictor.quantiles["B10"]
        lives = [
            np.where(
                fit.usable,
                for_quantile(fit, fit.model.covariates_at(here), share).params[LOG_LIFE],
                np.nan,
            )[0]
            for fit in self.laws.fits
        ]
        with np.errstate(over="ignore"):
            columns = {
                "B10": np.exp(lives),
                "lower": np.exp(self._lower_limits([here], "B10")[:, 0]),
            }
        verdict = {"deviance": self.laws.deviance[:, 0], "rejected": ~self.laws.kept[:, 0]}
        return pd.DataFrame({"law": CAUTIOUS_LAWS, **verdict, **columns})

    @cached_property
    def cautious(self) -> dict[str, float | str]:
        """The cautious B10, the law that sets it, any percentiles, and the design life's stress."""
        if self.laws is None:
            return {}
        laws, here = self.laws, self.service.conditions
        with np.errstate(divide="ignore"):
            log_life, law = laws.cautious(np.log(self.by_law.lower.to_numpy())[:, None])
        lives: dict[str, float | str] = {"B10": np.exp(log_life[0]), "law": CAUTIOUS_LAWS[law[0]]}
        for name in map(quantile_name, self.questions.percentiles):
            lives[name] = np.exp(laws.cautious(self._lower_limits([here], name))[0][0])

        def excess(grid: Array) -> Array:
            states = [replace(here, stress=stress) for stress in np.exp(grid)]
            limits = laws.cautious(self._lower_limits(states, "B10"))[0]
            return np.asarray(limits - np.log(self.questions.design_life))

        start = np.log(np.fmax(self.lives.stress_for_design_life[1], self.tested[0]))
        stress = np.exp(crossing(excess, start, start - STRESS_REACH))
        return lives | {"stress_for_design_life": stress}

    @cached_property
    def gentler_law(self) -> str | None:
        """The allowed law with the highest lower limit, if that is well above the cautious life."""
        kept = self.by_law[~self.by_law.rejected].dropna()
        if kept.empty or not kept.lower.max() > WORTH_A_TEST * float(self.cautious["B10"]):
            return None
        return str(kept.law[kept.lower.idxmax()])

    @cached_property
    def ruling_out(self) -> RulingOut | None:
        """A test that rejects the cautious life's law, if the gentler one is true."""
        if self.laws is None or self.gentler_law is None:
            return None
        truth = self.laws.fits[CAUTIOUS_LAWS.index(self.gentler_law)]
        return ruling_out(truth, LAWS[str(self.cautious["law"])], self.tested[1])
