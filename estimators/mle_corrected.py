"""The MLE with its second-order bias removed.

Under rising stress the bias is near se² / n. At constant stress it is near zero, and n is left
alone. Eq. 21 and eq. 22 of docs/mathematics.md derive it.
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
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.life_model import LOG_SHAPE
from simbench.model.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    model = choose_model(sample, **options)
    if not model.with_n:
        raise NotApplicable("it corrects n, and one constant stress gives no n")
    if model.law.parameters:
        raise NotApplicable("its correction is for a life line without a bend")
    if model.shape is not None:
        raise NotApplicable("it removes the bias that comes of an unknown shape")
    fit = maximum_likelihood(sample, model)
    with np.errstate(all="ignore"):
        failures = sample.failures
        n = fit.params[0]
        bias = -fit.covariance[0, LOG_SHAPE] * failures / (failures - len(model.parameters) - 1)
        corrected = np.clip(n * (1 + np.abs(bias) / n) ** -np.sign(bias), *model.n_range)
        params = fit.params.copy()
        params[0] = np.where(fit.status == Status.ok, corrected, n)
        params = fit.likelihood.climb(params, [0])[0].params
    clipped = (fit.status == Status.ok) & np.isin(corrected, model.n_range)
    status = np.where(clipped, Status.at_bound, fit.status)
    return (
        point_estimates(sample, fit, params) | interval_estimates(sample, fit) | {"status": status}
    )
