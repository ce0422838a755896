"""The global maximum of the censored cumulative-exposure likelihood (Nelson 1980)."""

from typing import Any

from simbench.inference.contract import Estimates, batch, judges_identifiability, options_of
from simbench.inference.likelihood_estimates import (
    choose_model,
    interval_estimates,
    point_estimates,
)
from simbench.inference.maximum_likelihood import fit
from simbench.model.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    best = fit(sample, choose_model(sample, **options))
    found = point_estimates(sample, best, best.params) | interval_estimates(sample, best)
    if best.model.with_n:
        found["se"] = best.se(0)
    return found | {"log_likelihood": best.best.value}
