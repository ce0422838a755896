"""Each estimator's results for one sample, as a row of named numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from simbench.engine.apply import EstimatorOutput, apply_all
from simbench.engine.tasks import Task
from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.repeats import Repeats
from simbench.inference.contract import Status
from simbench.inference.maximum_likelihood import Fit
from simbench.model.distributions import Weibull
from simbench.model.life_model import LifeModel

Rows = dict[str, dict[str, Any]]  # by the estimator's label


def estimate_rows(tasks: list[Task], outputs: list[EstimatorOutput]) -> Rows:
    rows: Rows = {}
    for task, output in zip(tasks, outputs, strict=True):
        values = {name: float(column[0]) for name, column in output.values.items()}
        status = Status(int(values.pop("status"))).name
        rows[task.label] = {"status": status, "n": np.nan, **values, "note": output.note}
    return rows


def biases_and_intervals(
    tasks: list[Task], outputs: list[EstimatorOutput], repeats: Repeats, fit: Fit
) -> Rows:
    """What the repeats of the test add to each row."""
    rows: Rows = {}
    repeated_outputs = apply_all(tasks, repeats.sample)
    for task, output, repeated in zip(tasks, outputs, repeated_outputs, strict=True):
        truth = fit.params[0, 0]
        if task.estimator.is_intrinsic:
            truth /= output.values.get("rotation", [np.nan])[0]
        rows[task.label] = repeats.bias_and_interval(
            output.values, repeated.values, truth, fit, not task.estimator.is_cautionary
        )
    return rows


def shape_and_life_limits(predictor: Predictor, model: LifeModel) -> dict[str, float]:
    """The limits of the shape, and of the 63.2 % life at the model's reference."""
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
