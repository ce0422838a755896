"""n at each temperature of a test, and whether it differs between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.tasks import Task
from simbench.fitting.analysis.prediction import Predictor
from simbench.inference.by_temperature import by_temperature
from simbench.inference.comparison import equality_tests
from simbench.inference.contract import NotApplicable, Status
from simbench.inference.intervals import critical_z
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.life_laws import LAWS
from simbench.model.protocol import Conditions
from simbench.model.sample import Sample

DRAWS = 1000
VARYING_LABEL = "mle with n(T)"
MOST_TEMPERATURES = 12


@dataclass(frozen=True)
class Equality:
    """The evidence against one n for several fits."""

    deviance: float  # divided by Bartlett's factor
    freedom: int

    @staticmethod
    def of(lines: Sequence[Predictor]) -> "Equality":
        samples, fits = [line.sample for line in lines], [line.fit for line in lines]
        deviance, factor = equality_tests(samples, fits, [0], DRAWS)
        return Equality(float(deviance[0, 0] / factor[0, 0]), len(lines) - 1)

    @staticmethod
    def together(independent: Iterable["Equality"]) -> "Equality":
        tests = [test for test in independent if np.isfinite(test.deviance)]
        return Equality(sum(t.deviance for t in tests), sum(t.freedom for t in tests))

    @property
    def p(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.deviance)) if self.freedom else np.nan


@dataclass(frozen=True)
class Temperatures:
    lines: dict[float, Predictor]  # by kelvin, each fitted to its own specimens alone
    unfitted: list[float]  # those with several stresses, but no fit

    @staticmethod
    def of(sample: Sample, options: dict[str, Any]) -> "Temperatures | None":
        """None unless two temperatures each give an n. `options` are those of `mle`."""
        parts = by_temperature(sample)
        if len(parts) > MOST_TEMPERATURES:
            return None
        options = {name: value for name, value in options.items() if name != "n_of_temperature"}
        lines = {}
        for kelvin, part in parts.items():
            try:
                model = choose_model(part, **options)
            except NotApplicable:
                continue
            if model.law.parameters:
                return None
            if (fit := maximum_likelihood(part, model)).status[0] == Status.ok:
                lines[kelvin] = Predictor(part, fit, model.at, usual=("B63",))
        unfitted = [kelvin for kelvin in parts if kelvin not in lines]
        return Temperatures(lines, unfitted) if len(lines) > 1 else None

    @cached_property
    def equality(self) -> Equality:
        return Equality.of(list(self.lines.values()))

    @cached_property
    def each(self) -> pd.DataFrame:
        rows = [
            (kelvin, line.fit.params[0, 0], *line.limits(line.fit, 0, line.bartlett["first"])[:, 0])
            for kelvin, line in self.lines.items()
        ]
        return pd.DataFrame(rows, columns=["temperature", "n", "lower", "upper"])


def task_with_n_of_temperature(mle: Task, tasks: Sequence[Task], differs: bool) -> Task | None:
    """`mle` with the n(T) that the scenario asks for elsewhere, or else that the data show.

    None if `mle` itself has been told how n depends on temperature.
    """
    options = mle.estimator.options
    if "n_of_temperature" in options or LAWS[options.get("law", "power")].parameters:
        return None
    asked = [
        degree
        for task in tasks
        if task.estimator.plugin == mle.estimator.plugin
        and (degree := task.estimator.options.get("n_of_temperature", "constant")) != "constant"
    ]
    if not (asked or differs):
        return None
    options = options | {"n_of_temperature": asked[0] if asked else "linear"}
    return replace(mle, label=VARYING_LABEL, estimator=replace(mle.estimator, options=options))


def n_at(fit: Fit, conditions: Conditions) -> float:
    """The slope of the life line at the model's reference stress, and these other conditions."""
    return float(_n_per_parameter(fit, conditions) @ fit.params[:, 0])


def n_in_service(predictor: Predictor) -> Array:
    """n at the predictor's conditions, and Wald's limits, widened as the calibration has it."""
    fit, level = predictor.fit, predictor.sample.request.level
    weights = _n_per_parameter(fit, predictor.conditions)
    variance = weights @ fit.covariance[..., 0] @ weights * predictor.bartlett["first"]
    margin = critical_z(level) * np.sqrt(variance) if predictor.has_limits else np.nan
    return n_at(fit, predictor.conditions) + np.array([0, -margin, margin])


def _n_per_parameter(fit: Fit, conditions: Conditions) -> Array:
    model = fit.model
    state = Conditions(model.at.stress, {**model.at.others, **conditions.others})
    weights = np.zeros(len(fit.params))
    weights[: model.covariate_count] = model.design(state.as_path())[0][:, 0, 0]
    return weights
