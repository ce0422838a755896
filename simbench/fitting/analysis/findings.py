"""Everything that `fit` works out from one sample."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt, Options
from simbench.engine.apply import EstimatorOutput, apply_all
from simbench.engine.tasks import Task
from simbench.fitting.analysis.checks import model_checks, residuals
from simbench.fitting.analysis.condition_lives import lives_at, steady_conditions
from simbench.fitting.analysis.flat_likelihood import plateau_limits
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.group_fits import characteristic_steps, group_fits
from simbench.fitting.analysis.inputs import Inputs, SampleSource
from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.questions import Questions
from simbench.fitting.analysis.repeats import Repeats
from simbench.fitting.analysis.thermal_index import thermal_index
from simbench.fitting.analysis.thickness_lines import ThicknessLines
from simbench.inference.cautious import LawFits
from simbench.inference.contract import NotApplicable, Status
from simbench.inference.likelihood_estimates import can_predict, choose_model
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.jobs.progress import Monitor
from simbench.model.distributions import DISTRIBUTION_BY_NAME, Weibull
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample, Service
from simbench.reading.leftovers.omitted_columns import Residuals, omitted_columns
from simbench.reading.targets.measured import Measured
from simbench.scenario.describe import conditions_text
from simbench.scenario.states import UserConditions

# The other laws need a table for each thickness, which is slow past this many.
MOST_THICKNESSES = 2000
SLOW_PARTS = (
    *("fit", "repeats", "_outputs", "estimates", "groups", "checks", "models"),
    *("factors", "cautious", "qualification", "thermal"),
)


@dataclass(frozen=True)
class Findings:
    source: SampleSource
    inputs: Inputs
    tasks: list[Task]
    at: UserConditions  # where n and life are reported
    questions: Questions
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

    @cached_property
    def fit(self) -> Fit | None:
        """The `mle` fit, on which the checks and the predictions rest."""
        return self._mle(self.sample)

    def _maximum(self, sample: Sample) -> Fit | None:
        options = next(task for task in self.tasks if task.label == "mle").estimator.options
        try:
            return maximum_likelihood(sample, choose_model(sample, **options))
        except NotApplicable:
            return None

    def _mle(self, sample: Sample) -> Fit | None:
        fit = self._maximum(sample)
        return fit if fit and fit.usable[0] else None

    @cached_property
    def plateau(self) -> dict[str, float]:
        """The limits that are left where the likelihood stays flat as the shape grows."""
        fit = self._maximum(self.sample)
        return plateau_limits(self.sample, fit) if fit else {}

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The doubts about how the sheet was read, including columns that may matter."""
        inputs, fit = self.inputs, self.fit
        residuals = None
        if fit and (inputs.table.unused or "group" in inputs.table):
            size = inputs.rows.size
            z = fit.likelihood.log_damage(fit.params)[:size, 0] * np.exp(fit.params[LOG_SHAPE, 0])
            used = fit.likelihood.exposure.log_exposure(fit.params[:LOG_SHAPE])[1]
            covariates = np.hstack([np.ones((size, 1)), *(x[:size] for x in used)])
            residuals = Residuals(fit.model.distribution.cdf(z), np.nan_to_num(covariates))
        measured = Measured(inputs.sample, inputs.unit, inputs.rows)
        return [*inputs.table.log.doubts, *omitted_columns(inputs.table, measured, residuals)]

    def n_if_read_with(self, added: Options) -> float:
        """The n from the sheet as read with these options added, or NaN if that gives none."""
        key = repr(added)
        if key not in self._other_readings:
            fit = self._mle(self.source.reread(added).sample)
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

    def _reaches(self, where: UserConditions) -> bool:
        """Whether the test varied everything in which these conditions differ from it."""
        return bool(self.ok_fit and can_predict(self.ok_fit.model, Service(where.conditions)))

    @cached_property
    def predictor(self) -> Predictor | None:
        """Predicts a specimen's life, from the data's reference so that `at` cannot move it."""
        if not self.ok_fit:
            return None
        sample, service = self.inputs.sample, self.questions.service
        if not (fit := self._mle(sample)) or fit.status[0] != Status.ok:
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
    def laws(self) -> LawFits | None:
        if not (self.predictor and self.has_rival_laws):
            return None
        return LawFits.of(self.predictor.sample, self.predictor.fit.model)

    @cached_property
    def forecast(self) -> Forecast | None:
        service = self.questions.service
        if not (service and self.object_predictor and self._reaches(service)):
            return None
        return Forecast(self.object_predictor, self.questions, service, self.laws)

    @property
    def cautious(self) -> dict[str, float | str]:
        return self.forecast.cautious if self.forecast else {}

    @cached_property
    def qualification(self) -> dict[str, float]:
        """The chance that every object passes the qualification test, with its limits."""
        test = self.questions.qualification
        if not (test and self.object_predictor and self._reaches(test.where)):
            return {}
        ratio = self.object_predictor.size_ratio * test.specimens
        all_objects = replace(
            self.object_predictor,
            conditions=test.where.conditions,
            size_ratio=ratio,
            percentiles=(),
        )
        return dict(
            zip(("chance", "upper", "lower"), 1 - all_objects.share_failed(test.time), strict=True)
        )

    @cached_property
    def thermal(self) -> dict[str, float]:
        mle = self.estimates["mle"]
        ends = np.array([mle.get(f"activation_energy_{end}", np.nan) for end in ("lower", "upper")])
        return thermal_index(self.object_predictor, ends) if self.object_predictor else {}

    @cached_property
    def _outputs(self) -> list[EstimatorOutput]:
        return apply_all(self.tasks, self.sample)

    def own_estimates(self) -> dict[str, dict[str, Any]]:
        """What each estimator returns, before any interval or bias is added from the repeats."""
        rows: dict[str, dict[str, Any]] = {}
        for task, output in zip(self.tasks, self._outputs, strict=True):
            values = {name: float(column[0]) for name, column in output.values.items()}
            status = Status(int(values.pop("status"))).name
            rows[task.label] = {"status": status, "n": np.nan, **values, "note": output.note}
        return rows

    @cached_property
    def estimates(self) -> dict[str, dict[str, Any]]:
        rows = self.own_estimates()
        rows["mle"] |= self._shape_and_life() | self.plateau
        fit = self.ok_fit
        is_calibrated = self.sample.request.intervals == "calibrated"
        if not (fit and fit.model.with_n and is_calibrated and self.repeats):
            return rows
        repeated_outputs = apply_all(self.tasks, self.repeats.sample)
        for task, output, repeated in zip(self.tasks, self._outputs, repeated_outputs, strict=True):
            truth = fit.params[0, 0]
            if task.estimator.is_intrinsic:
                truth /= rows[task.label].get("rotation", np.nan)
            rows[task.label] |= self.repeats.bias_and_interval(
                output.values, repeated.values, truth, fit, not task.estimator.is_cautionary
            )
        return rows

    def _shape_and_life(self) -> dict[str, float]:
        """The limits of the shape, and of the 63.2 % life at the conditions `at`."""
        if not self.ok_fit or self.sample.request.intervals == "none":
            return {}
        model, predictor = self.ok_fit.model, self.predictor
        assert predictor is not None
        if predictor.conditions != model.at:
            predictor = replace(predictor, conditions=model.at, usual=("B63",))
        with np.errstate(over="ignore", divide="ignore"):
            life, lower, upper = np.exp(predictor.line([model.at])[:, 0])
            limits = {"life": life, "life_lower": lower, "life_upper": upper}
            if model.shape is not None:
                return limits
            low, high = np.exp(predictor.shape_limits())
            if isinstance(model.distribution, Weibull):
                return limits | {"shape_lower": low, "shape_upper": high}
            return limits | {"sigma_lower": 1 / high, "sigma_upper": 1 / low}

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

    @cached_property
    def residuals(self) -> pd.DataFrame:
        lines = np.array(self.inputs.lines)
        return residuals(self.sample, self.ok_fit, lines) if self.ok_fit else pd.DataFrame()

    @cached_property
    def models(self) -> pd.DataFrame:
        """The fitted model beside the other distribution and the other laws."""
        if not self.fit:
            return pd.DataFrame()
        model = self.fit.model
        rivals = [
            replace(model, distribution=distribution, shape=None)
            for distribution in DISTRIBUTION_BY_NAME.values()
            if distribution != model.distribution
        ]
        if self.has_rival_laws:
            rivals += [replace(model, law=law) for law in LAWS.values() if law != model.law]
        return pd.DataFrame([self._model_row(candidate) for candidate in (model, *rivals)])

    def _model_row(self, model: LifeModel) -> dict[str, Any]:
        fit = maximum_likelihood(self.sample, model)
        params = fit.params if fit.usable[0] else fit.params * np.nan
        row = {
            "distribution": model.distribution.name,
            "law": model.law.name if model.with_n else "",
            "status": Status(fit.status[0]).name,
            "n": params[0, 0] if model.with_n else np.nan,
            "log_likelihood": fit.maximum.value[0] if fit.usable[0] else np.nan,
        }
        if self.forecast:
            predictor = self.forecast.predictor
            x0 = model.covariates_at(predictor.conditions)
            share = predictor.quantiles["B10"]
            with np.errstate(over="ignore"):
                row["service_b10"] = np.exp(
                    fit.likelihood.for_quantile(x0, share, params)[1][LOG_LIFE, 0]
                )
        return row

    @cached_property
    def factors(self) -> dict[str, float]:
        if not (self.forecast and self.ok_fit):
            return {}
        n = np.array([self.estimates["mle"].get(key, np.nan) for key in ("n", "lower", "upper")])
        return self.forecast.factors(self.ok_fit.model.at, n)
