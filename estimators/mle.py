"""The global maximum of the censored cumulative-exposure likelihood (Nelson 1980)."""

from typing import Any

from simbench.inference.contract import Estimates, batch, judges_identifiability, options_of
from simbench.inference.likelihood_estimates import (
    choose_model,
    interval_estimates,
    point_estimates,
)
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    fit = maximum_likelihood(sample, choose_model(sample, **options))
    estimates = point_estimates(sample, fit, fit.params) | interval_estimates(sample, fit)
    if fit.model.with_n:
        estimates["se"] = fit.se(0)
    return estimates | {"log_likelihood": fit.maximum.value}
