"""The global maximum of the censored cumulative-exposure likelihood (Nelson 1980)."""

from typing import Any

from simbench.core.estimate import Estimates, batch, judges_identifiability, options_of
from simbench.core.fit import fit
from simbench.core.likelihood_estimates import choose_model, named_estimates
from simbench.core.sample import Sample


@batch
@judges_identifiability
@options_of(choose_model)
def estimate(sample: Sample, **options: Any) -> Estimates:
    return named_estimates(sample, fit(sample, choose_model(sample, **options)))
