"""The fitted model beside the other distribution and the other life laws."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simbench.fitting.analysis.prediction import Predictor
from simbench.inference.contract import Status
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.distributions import DISTRIBUTION_BY_NAME
from simbench.model.life_laws import LifeLaw
from simbench.model.life_model import LifeModel
from simbench.model.sample import Sample


def other_models(
    sample: Sample, model: LifeModel, laws: Sequence[LifeLaw], in_service: Predictor | None
) -> pd.DataFrame:
    """The first row is the fitted model's."""
    rivals = [
        replace(model, distribution=distribution, shape=None)
        for distribution in DISTRIBUTION_BY_NAME.values()
        if distribution != model.distribution
    ]
    rivals += [replace(model, law=law) for law in dict.fromkeys(laws) if law != model.law]
    return pd.DataFrame([_row(sample, each, in_service) for each in (model, *rivals)])


def _row(sample: Sample, model: LifeModel, in_service: Predictor | None) -> dict[str, Any]:
    fit = maximum_likelihood(sample, model)
    row = {
        "distribution": model.distribution.name,
        "law": model.law.name if model.with_n else "",
        "status": Status(fit.status[0]).name,
        "n": fit.params[0, 0] if model.with_n and fit.usable[0] else np.nan,
        "log_likelihood": fit.maximum.value[0] if fit.usable[0] else np.nan,
    }
    if in_service:
        row["service_b10"] = in_service.under(fit).life("B10")
    return row
