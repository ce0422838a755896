"""Everything that `maximum_likelihood` works out from one sample."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.apply import apply_all
from simbench.engine.tasks import Task
from simbench.fitting.checks import model_checks, residuals
from simbench.fitting.group_fits import group_fits
from simbench.fitting.inputs import Inputs, SampleSource
from simbench.fitting.omitted_columns import omitted_columns
from simbench.fitting.prediction import Predictor, voltage_factor
from simbench.fitting.repeats import Repeats
from simbench.inference.contract import NotApplicable, Status
from simbench.inference.likelihood_estimates import choose_model, reaches
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.distributions import DISTRIBUTION_BY_NAME, Weibull
from simbench.model.life_laws import LAWS, POWER
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service
from simbench.reading.account import Doubt
from simbench.reading.options import Flag

# The exponential law needs a table for each thickness, which is slow past this many.
MOST_THICKNESSES = 2000


@dataclass(frozen=True)
class Findings:
    source: SampleSource
    inputs: Inputs
    tasks: list[Task]
    service: Conditions | None
    design_life: float
    test_time: float
    _other_readings: dict[tuple[Flag, ...], float] = field(default_factory=dict)

    @property
    def sample(self) -> Sample:
        return self.inputs.sample

    @cached_property
    def fit(self) -> Fit | None:
        """The `mle` fit, on which the checks and the predictions rest."""
        return self._mle(self.sample)

    def _mle(self, sample: Sample) -> Fit | None:
        options = next(task for task in self.tasks if task.label == "mle").estimator.options
        try:
            found = maximum_likelihood(sample, choose_model(sample, **options))
        except NotApplicable:
            return None
        return found if found.usable[0] else None

    @cached_property
    def doubts(self) -> list[Doubt]:
        """About how the sheet was read."""
        return [*self.inputs.table.account.doubts, *omitted_columns(self.inputs, self.fit)]

    def n_if_read_with(self, flags: tuple[Flag, ...]) -> float:
        """NaN if that reading gives none."""
        if flags not in self._other_readings:
            found = self._mle(self.source.reread(flags).sample)
            sound = found and found.model.with_n and found.status[0] == Status.ok
            self._other_readings[flags] = found.params[0, 0] if found and sound else np.nan
        return self._other_readings[flags]

    @cached_property
    def ok_fit(self) -> Fit | None:
        """That fit, unless it lies at a bound."""
        return self.fit if self.fit and self.fit.status[0] == Status.ok else None

    @cached_property
    def repeats(self) -> Repeats | None:
        return Repeats.of(self.sample, self.ok_fit) if self.ok_fit else None

    @cached_property
    def predicts(self) -> bool:
        return bool(
            self.ok_fit and self.service and reaches(self.ok_fit.model, Service(self.service))
        )

    @cached_property
    def predictor(self) -> Predictor | None:
        if not self.ok_fit:
            return None
        where = self.service if self.service and self.predicts else self.ok_fit.model.at
        return Predictor(self.sample, self.ok_fit, where)

    @cached_property
    def estimates(self) -> dict[str, dict[str, Any]]:
        outputs = apply_all(self.tasks, self.sample)
        rows: dict[str, dict[str, Any]] = {}
        for task, output in zip(self.tasks, outputs, strict=True):
            values = {name: float(column[0]) for name, column in output.values.items()}
            status = Status(int(values.pop("status"))).name
            rows[task.label] = {"status": status, "n": np.nan, **values, "note": output.note}
        rows["mle"] |= self._shape_and_life()
        fit = self.ok_fit
        if (
            fit
            and fit.model.with_n
            and self.sample.request.intervals == "calibrated"
            and self.repeats
        ):
            again = apply_all(self.tasks, self.repeats.sample)
            for task, found, repeated in zip(self.tasks, outputs, again, strict=True):
                truth = fit.params[0, 0]
                if task.estimator.is_intrinsic:
                    truth /= rows[task.label].get("rotation", np.nan)
                rows[task.label] |= self.repeats.behaviour(
                    found.values, repeated.values, truth, fit
                )
        return rows

    def _shape_and_life(self) -> dict[str, float]:
        if not self.ok_fit or self.sample.request.intervals == "none":
            return {}
        model, predictor = self.ok_fit.model, self.predictor
        assert predictor is not None
        if predictor.conditions != model.at:
            predictor = replace(predictor, conditions=model.at)
        with np.errstate(over="ignore", divide="ignore"):
            life, lower, upper = np.exp(predictor.line([model.at])[:, 0])
            found = {"life": life, "life_lower": lower, "life_upper": upper}
            if model.shape is not None:
                return found
            low, high = np.exp(predictor.shape_limits())
            if isinstance(model.distribution, Weibull):
                return found | {"shape_lower": low, "shape_upper": high}
            return found | {"sigma_lower": 1 / high, "sigma_upper": 1 / low}

    @cached_property
    def counts(self) -> pd.DataFrame:
        sample = self.sample
        specimens, failures = (
            np.bincount(sample.group, weight).astype(int)
            for weight in (sample.weight, sample.weight * sample.failed[0])
        )
        names = [group.name for group in sample.protocol.groups]
        columns = {"specimens": specimens, "failures": failures, "survivors": specimens - failures}
        return pd.DataFrame({"group": names, **columns})

    @cached_property
    def groups(self) -> pd.DataFrame:
        return group_fits(self.sample, self.inputs.unit)

    @cached_property
    def checks(self) -> pd.DataFrame:
        return (
            model_checks(self.sample, self.ok_fit, self.repeats) if self.ok_fit else pd.DataFrame()
        )

    @cached_property
    def residuals(self) -> pd.DataFrame:
        lines = np.array(self.inputs.lines)
        return residuals(self.sample, self.ok_fit, lines) if self.ok_fit else pd.DataFrame()

    @cached_property
    def models(self) -> pd.DataFrame:
        """The fitted model beside the other distribution and the other law."""
        if not self.fit:
            return pd.DataFrame()
        model = self.fit.model
        rivals = [
            replace(model, distribution=s, shape=None)
            for s in DISTRIBUTION_BY_NAME.values()
            if s != model.distribution
        ]
        if model.with_n and np.unique(self.sample.scale).size <= MOST_THICKNESSES:
            rivals += [replace(model, law=law) for law in LAWS.values() if law != model.law]
        return pd.DataFrame([self._model_row(each) for each in (model, *rivals)])

    def _model_row(self, model: LifeModel) -> dict[str, Any]:
        found = maximum_likelihood(self.sample, model)
        params = found.params if found.usable[0] else found.params * np.nan
        row = {
            "distribution": model.distribution.name,
            "law": model.law.name if model.with_n else "",
            "status": Status(found.status[0]).name,
            "n": params[0, 0] if model.with_n else np.nan,
            "log_likelihood": found.maximum.value[0] if found.usable[0] else np.nan,
        }
        if self.service and self.predicts:
            x0 = model.covariates_at(self.service)
            with np.errstate(over="ignore"):
                row["service_b10"] = np.exp(
                    found.likelihood.for_quantile(x0, 0.1, params)[1][LOG_LIFE, 0]
                )
        return row

    @cached_property
    def lives(self) -> pd.DataFrame:
        if not (self.predicts and self.predictor):
            return pd.DataFrame()
        return self.predictor.lives(self.design_life)

    @cached_property
    def factors(self) -> dict[str, float]:
        """The acceleration factor from `at`, the test-voltage factor, and the reach."""
        if not (self.predicts and self.ok_fit and self.service):
            return {}
        model, sample, mle = self.ok_fit.model, self.sample, self.estimates["mle"]
        log_rate = self.ok_fit.params[:LOG_SHAPE, 0] @ model.covariates_at(self.service)[:, 0]
        found = {
            "acceleration_factor": np.exp(-np.maximum(log_rate, -700)),
            "b10_over_longest_test": self.lives.life[1] / sample.time.max(),
        }
        if model.with_n:
            lowest = (sample.stress[0] * sample.scale)[sample.failed[0]].min()
            found["stress_over_lowest_failure"] = self.service.stress / lowest
        if model.with_n and model.law == POWER and not model.n_degree:
            n = np.array([mle["n"], mle.get("lower", np.nan), mle.get("upper", np.nan)])
            factor, *ends = voltage_factor(self.design_life, self.test_time, n)
            found |= {"test_voltage_factor": factor}
            found |= {
                "test_voltage_factor_lower": min(ends),
                "test_voltage_factor_upper": max(ends),
            }
        return found
