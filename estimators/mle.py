"""The global maximum of the censored cumulative-exposure likelihood (Nelson 1980)."""

from typing import Any

from simbench.core.estimate import Estimates, batch, judges_identifiability, options_of
from simbench.core.fit import fit
from simbench.core.likelihood_estimates import choose_model, interval_estimates, point_estimates
from simbench.core.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    best = fit(sample, choose_model(sample, **options))
    found = point_estimates(sample, best, best.params) | interval_estimates(sample, best)
    if best.model.with_n:
        found["se"] = best.se(0)
    return found | {"log_likelihood": best.best.value}
