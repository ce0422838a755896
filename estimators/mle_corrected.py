"""The MLE with its second-order bias removed.

Data fix the product shape · n almost without bias relative to the shape, so the MLE of n is a
ratio, and a ratio's leading bias is b = -Cov(n, ln shape). It is removed as in Beale's ratio
estimator, n / (1 + b / n), which stays positive. The covariance is the observed one, with the
residual degrees of freedom of least squares. Under rising stress b is near se² / n; at constant
stress it is near zero, and n is left alone.
"""

from typing import Any

import numpy as np

from simbench.inference.contract import (
    Estimates,
    NotApplicable,
    Status,
    batch,
    judges_identifiability,
    options_of,
)
from simbench.inference.likelihood_estimates import (
    choose_model,
    interval_estimates,
    point_estimates,
)
from simbench.inference.maximum_likelihood import fit
from simbench.model.life_model import LOG_SHAPE
from simbench.model.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    model = choose_model(sample, **options)
    if not model.with_n:
        raise NotApplicable("it corrects n, and one constant stress gives no n")
    if model.shape is not None:
        raise NotApplicable("it removes the bias that comes of an unknown shape")
    best = fit(sample, model)
    with np.errstate(all="ignore"):
        failures, n = sample.failures, best.params[0]
        bias = -best.covariance[0, LOG_SHAPE] * failures / (failures - len(model.parameters) - 1)
        corrected = np.clip(n * (1 + np.abs(bias) / n) ** -np.sign(bias), *model.n_range)
        params = best.params.copy()
        params[0] = np.where(best.status == Status.ok, corrected, n)
        params = best.likelihood.climb(params, [0])[0].params
    return point_estimates(sample, best, params) | interval_estimates(sample, best)
