"""Everything that `fit` works out from one sample."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt, Options
from simbench.engine.apply import EstimatorOutput, apply_all
from simbench.engine.tasks import Task
from simbench.fitting.analysis.bend import Bend
from simbench.fitting.analysis.cautious_figures import Cautious, allowed_laws
from simbench.fitting.analysis.checks import model_checks, residuals
from simbench.fitting.analysis.condition_lives import lives_at, steady_conditions
from simbench.fitting.analysis.estimates import (
    Rows,
    biases_and_intervals,
    estimate_rows,
    shape_and_life_limits,
)
from simbench.fitting.analysis.flat_likelihood import plateau_limits
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.group_fits import characteristic_steps, group_fits
from simbench.fitting.analysis.inputs import Inputs, SampleSource
from simbench.fitting.analysis.other_models import other_models
from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.questions import Questions
from simbench.fitting.analysis.repeats import Repeats
from simbench.fitting.analysis.short_lives import n_after_a_steep_start
from simbench.fitting.analysis.temperatures import (
    Temperatures,
    n_at,
    n_in_service,
    task_with_n_of_temperature,
)
from simbench.fitting.analysis.thermal_index import thermal_index
from simbench.fitting.analysis.thickness_lines import ThicknessLines
from simbench.inference.bend_evidence import possible_bends
from simbench.inference.cautious import LawFits
from simbench.inference.contract import NotApplicable, Status
from simbench.inference.joint_p import SIGNIFICANT
from simbench.inference.likelihood_estimates import can_predict, choose_model
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.jobs.progress import Monitor
from simbench.model.life_laws import POWER, STRAIGHT_LAWS
from simbench.model.life_model import LOG_SHAPE, N_RANGE
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service
from simbench.reading.leftovers.omitted_columns import Residuals, omitted_columns
from simbench.reading.targets.measured import Measured
from simbench.scenario.describe import conditions_text
from simbench.scenario.states import UserConditions

# The other laws need a table for each thickness, which is slow past this many.
MOST_THICKNESSES = 2000
SLOW_PARTS = (
    *("task", "fit", "repeats", "_outputs", "estimates", "groups", "checks", "laws", "models"),
    *("after_a_steep_start", "factors", "cautious", "qualification", "thermal"),
)


@dataclass(frozen=True)
class Findings:
    source: SampleSource
    inputs: Inputs
    listed_tasks: list[Task]
    at: UserConditions  # where n and life are reported
    questions: Questions
    # With several materials, it gives the p-value of their joint test of n against temperature.
    joint_temperature_p: Callable[[], float] | None = None
    _other_readings: dict[str, float] = field(default_factory=dict)

    def work_out(self, monitor: Monitor) -> None:
        """Do the slow parts now, so that the caller sees progress and can cancel between them."""
        for name in SLOW_PARTS:
            getattr(self, name)
            monitor.advance()

    @cached_property
    def sample(self) -> Sample:
        """The sample, with its reference moved to the conditions `at`."""
        sample = self.inputs.sample
        if self.at.conditions == sample.request.at:
            return sample
        return sample.with_request(at=self.at.conditions, pivot=sample.request.at.stress)

    @property
    def level(self) -> float:
        return self.sample.request.level

    @property
    def failure_range(self) -> tuple[float, float]:
        """The lowest and the highest stress at which a specimen failed."""
        stress = (self.sample.stress[0] * self.sample.scale)[self.sample.failed[0]]
        return stress.min(), stress.max()

    @property
    def _mle_task(self) -> Task:
        return next(task for task in self.listed_tasks if task.label == "mle")

    @cached_property
    def temperatures(self) -> Temperatures | None:
        return Temperatures.of(self.sample, self._mle_task.estimator.options)

    @property
    def temperature_p(self) -> float:
        """Of the test of one n for all temperatures. NaN if there is no such test."""
        if self.joint_temperature_p:
            return self.joint_temperature_p()
        return self.temperatures.equality.p if self.temperatures else np.nan

    @cached_property
    def task(self) -> Task:
        """The task that gives the answer: `mle`, or else `mle` with an n that varies with heat."""
        differs = self.temperature_p <= SIGNIFICANT
        varying = task_with_n_of_temperature(self._mle_task, self.listed_tasks, differs)
        fit = _maximum(self.sample, varying) if varying else None
        return varying if varying and fit and fit.status[0] == Status.ok else self._mle_task

    @property
    def tasks(self) -> list[Task]:
        is_listed = self.task is self._mle_task
        return self.listed_tasks if is_listed else [*self.listed_tasks, self.task]

    @property
    def mle(self) -> dict[str, Any]:
        """The estimates of that task."""
        return self.estimates[self.task.label]

    @cached_property
    def fit(self) -> Fit | None:
        """The fit of that task, on which the checks and the predictions rest."""
        return _usable_maximum(self.sample, self.task)

    @cached_property
    def plateau(self) -> dict[str, float]:
        """The limits that are left where the likelihood stays flat as the shape grows."""
        fit = _maximum(self.sample, self.task)
        return plateau_limits(self.sample, fit) if fit else {}

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The doubts about how the sheet was read, including columns that may matter."""
        inputs, fit = self.inputs, self.fit
        residuals = None
        if fit and (inputs.table.unused or "group" in inputs.table):
            size = inputs.rows.size
            z = fit.likelihood.log_damage(fit.params)[:size, 0] * np.exp(fit.params[LOG_SHAPE, 0])
            used = fit.likelihood.damage_gradient(fit.params)
            covariates = np.hstack([np.ones((size, 1)), *(x[:size] for x in used)])
            residuals = Residuals(fit.model.distribution.cdf(z), np.nan_to_num(covariates))
        measured = Measured(inputs.sample, inputs.unit, inputs.rows)
        return [*inputs.table.log.doubts, *omitted_columns(inputs.table, measured, residuals)]

    def n_if_read_with(self, added: Options) -> float:
        """The n from the sheet as read with these options added, or NaN if that gives none."""
        key = repr(added)
        if key not in self._other_readings:
            fit = _usable_maximum(self.source.reread(added).sample, self._mle_task)
            if fit and fit.model.with_n and fit.status[0] == Status.ok:
                self._other_readings[key] = fit.params[0, 0]
            else:
                self._other_readings[key] = np.nan
        return self._other_readings[key]

    @cached_property
    def ok_fit(self) -> Fit | None:
        """The `mle` fit, unless it lies at a bound."""
        return self.fit if self.fit and self.fit.status[0] == Status.ok else None

    @cached_property
    def repeats(self) -> Repeats | None:
        return Repeats.of(self.sample, self.ok_fit) if self.ok_fit else None

    def has_no_n_at(self, where: UserConditions) -> bool:
        """Whether an n that varies with heat would have fallen to zero at these conditions."""
        fit = self.ok_fit
        return bool(fit and fit.model.n_degree and n_at(fit, where.conditions) < N_RANGE[0])

    def _reaches(self, where: UserConditions) -> bool:
        """Whether the test varied everything in which these conditions differ from it."""
        if not self.ok_fit or self.has_no_n_at(where):
            return False
        return can_predict(self.ok_fit.model, Service(where.conditions))

    @cached_property
    def predictor(self) -> Predictor | None:
        """Predicts a specimen's life, from the data's reference so that `at` cannot move it."""
        if not self.ok_fit:
            return None
        sample, service = self.inputs.sample, self.questions.service
        if not (fit := _usable_maximum(sample, self.task)) or fit.status[0] != Status.ok:
            sample, fit = self.sample, self.ok_fit
        where = service.conditions if service and self._reaches(service) else self.ok_fit.model.at
        return Predictor(sample, fit, where)

    @cached_property
    def object_predictor(self) -> Predictor | None:
        """Predicts the life of the object in service, which may be larger than a specimen."""
        ratio = self.questions.size.ratio or 1.0
        percentiles = self.questions.percentiles
        if self.predictor is None or (ratio == 1 and not percentiles):
            return self.predictor
        return replace(self.predictor, size_ratio=ratio, percentiles=percentiles)

    @property
    def has_rival_laws(self) -> bool:
        few = np.unique(self.sample.scale).size <= MOST_THICKNESSES
        return bool(self.fit and self.fit.model.with_n and few)

    @cached_property
    def bend(self) -> Bend | None:
        """A bend is looked for if the user fits one, or if the power law fails its checks."""
        if not (self.ok_fit and self.has_rival_laws):
            return None
        model = self.ok_fit.model
        if model.law.parameters:
            return Bend(self.sample, model, [model.law])
        is_straight = not {"one_life_line", "rival_law"} & self.failed_checks.keys()
        if is_straight or model.law != POWER or model.n_degree or not self.predictor:
            return None
        sample, model = self.predictor.sample, self.predictor.fit.model
        laws = possible_bends(sample, model)
        return Bend(sample, model, laws) if laws else None

    @cached_property
    def laws(self) -> LawFits | None:
        """All that a cautious figure allows for."""
        if not (self.predictor and self.has_rival_laws):
            return None
        return allowed_laws(
            self.predictor, bool(self.bend and self.bend.is_shown), self.temperature_p
        )

    @cached_property
    def after_a_steep_start(self) -> dict[str, float]:
        """The n of the long lives, if a steep start is possible and would change it."""
        if not (self.laws and self.fit and self.fit.model.law == POWER):
            return {}
        if self.bend and self.bend.is_shown:  # the data show their own bend
            return {}
        return n_after_a_steep_start(self.laws)

    @cached_property
    def forecast(self) -> Forecast | None:
        service = self.questions.service
        if not (service and self.object_predictor and self._reaches(service)):
            return None
        return Forecast(self.object_predictor, self.questions, service, self.laws)

    @property
    def gloomier_rival(self) -> Fit | None:
        return self.forecast.gloomier_rival if self.forecast else None

    @property
    def cautious(self) -> dict[str, float | str]:
        return self.forecast.cautious if self.forecast else {}

    @cached_property
    def all_in_qualification(self) -> Predictor | None:
        """Predicts the first failure among the objects of the qualification test."""
        test = self.questions.qualification
        if not (test and self.object_predictor and self._reaches(test.where)):
            return None
        return replace(
            self.object_predictor,
            conditions=test.where.conditions,
            size_ratio=self.object_predictor.size_ratio
            * test.specimens
            * (self.questions.test_size or 1),
            percentiles=(),
        )

    @cached_property
    def qualification(self) -> dict[str, float]:
        """The chance that every object passes the qualification test, with its limits."""
        test, predictor = self.questions.qualification, self.all_in_qualification
        if not (test and predictor):
            return {}
        chance, upper, lower = 1 - predictor.share_failed(test.time)
        failing = Cautious(predictor, self.laws).share_failed(test.time) if self.laws else np.nan
        return {"chance": chance, "upper": upper, "lower": lower, "cautious": 1 - failing}

    @cached_property
    def thermal(self) -> dict[str, float]:
        """The index is NaN if it lies too far from the tested temperatures."""
        predictor = self.object_predictor
        if not predictor:
            return {}
        ends = [self.mle.get(f"activation_energy_{end}", np.nan) for end in ("lower", "upper")]
        thermal = thermal_index(predictor, np.array(ends))
        if self.laws and np.isfinite(thermal.get("thermal_index", np.nan)):
            thermal["cautious_thermal_index"] = Cautious(predictor, self.laws).thermal_index()
        return thermal

    @cached_property
    def _outputs(self) -> list[EstimatorOutput]:
        return apply_all(self.tasks, self.sample)

    def own_estimates(self) -> Rows:
        """What each estimator returns, before any interval or bias is added from the repeats."""
        return estimate_rows(self.tasks, self._outputs)

    @cached_property
    def estimates(self) -> Rows:
        rows, fit, intervals = self.own_estimates(), self.ok_fit, self.sample.request.intervals
        rows[self.task.label] |= self.plateau
        if not (fit and self.predictor) or intervals == "none":
            return rows
        rows[self.task.label] |= shape_and_life_limits(self.predictor, fit.model)
        one_n = _usable_maximum(self.sample, self._mle_task)
        if one_n and one_n is not fit:
            predictor = Predictor(self.sample, one_n, one_n.model.at, usual=("B63",))
            rows["mle"] |= shape_and_life_limits(predictor, one_n.model)
        if fit.model.with_n and intervals == "calibrated" and self.repeats:
            added = biases_and_intervals(self.tasks, self._outputs, self.repeats, fit)
            rows = {label: row | added[label] for label, row in rows.items()}
        return rows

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
    def steps(self) -> pd.DataFrame:
        return characteristic_steps(self.sample)

    @cached_property
    def thickness_lines(self) -> ThicknessLines | None:
        return ThicknessLines.of(self.sample)

    @cached_property
    def condition_lives(self) -> pd.DataFrame:
        if not (self.predictor and (states := steady_conditions(self.predictor))):
            return pd.DataFrame()
        lives = lives_at(self.predictor, states)
        lives.insert(0, "condition", [self.conditions_text(state) for state in states])
        return lives

    def conditions_text(self, state: Conditions, with_stress: bool = True) -> str:
        """A fit to fields pools all thicknesses, so its conditions name none."""
        state = replace(state, thickness=None) if self.sample.protocol.is_field else state
        unit = self.inputs.unit if with_stress else None
        return conditions_text(state, unit, labels=self.inputs.labels)

    @cached_property
    def checks(self) -> pd.DataFrame:
        if not self.ok_fit:
            return pd.DataFrame()
        return model_checks(self.sample, self.ok_fit, self.repeats, self.has_rival_laws)

    @property
    def failed_checks(self) -> dict[str, float]:
        """The p-value of each, over all the checks."""
        failed = self.checks[self.checks.joint_p <= SIGNIFICANT]
        return dict(zip(failed.check, failed.joint_p, strict=True))

    @cached_property
    def residuals(self) -> pd.DataFrame:
        lines = np.array(self.inputs.lines)
        return residuals(self.sample, self.ok_fit, lines) if self.ok_fit else pd.DataFrame()

    @cached_property
    def models(self) -> pd.DataFrame:
        """The fitted model beside the other distribution and the other laws."""
        if not self.fit:
            return pd.DataFrame()
        laws = [*STRAIGHT_LAWS] if self.has_rival_laws else []
        laws += self.bend.laws if self.bend else []
        in_service = self.forecast.predictor if self.forecast else None
        return other_models(self.sample, self.fit.model, laws, in_service)

    @cached_property
    def factors(self) -> dict[str, float]:
        if not (self.forecast and self.ok_fit):
            return {}
        n = np.array([self.mle.get(key, np.nan) for key in ("n", "lower", "upper")])
        if self.ok_fit.model.n_degree:
            n = n_in_service(self.forecast.predictor)
        return self.forecast.factors(self.ok_fit.model.at, n)


def _maximum(sample: Sample, task: Task) -> Fit | None:
    try:
        return maximum_likelihood(sample, choose_model(sample, **task.estimator.options))
    except NotApplicable:
        return None


def _usable_maximum(sample: Sample, task: Task) -> Fit | None:
    fit = _maximum(sample, task)
    return fit if fit and fit.usable[0] else None
