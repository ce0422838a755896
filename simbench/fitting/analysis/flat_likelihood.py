"""What can still be said where the likelihood stays flat as the shape grows."""

from dataclasses import replace

import numpy as np

from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.contract import Status
from simbench.inference.intervals import critical_z, likelihood_ratio
from simbench.inference.maximum_likelihood import Fit, is_level
from simbench.model.distributions import Weibull
from simbench.model.life_model import LOG_SHAPE
from simbench.model.sample import Sample


def plateau_limits(sample: Sample, fit: Fit) -> dict[str, float]:
    """The log-likelihood there, and the limits of n and of the shape. Nothing for another fit."""
    if (
        fit.status[0] != Status.not_identifiable
        or not is_level(fit.plateau, fit.maximum.value).all()
    ):
        return {}
    found, level = {"log_likelihood": fit.maximum.value[0]}, sample.request.level
    if sample.request.intervals == "none":
        return found
    # No test can be simulated from such a fit, so the cut-off is a regression's.
    factor = (
        small_sample_cutoff((1 - level) / 2, sample.failures, fit.model) / critical_z(level) ** 2
    )
    ridge = replace(fit, status=np.full(1, Status.at_bound), covariance=fit.covariance * np.nan)
    if fit.model.with_n:
        found["lower"], found["upper"] = likelihood_ratio(ridge, 0, factor, level)[:, 0]
    least = np.exp(likelihood_ratio(ridge, LOG_SHAPE, factor, level, [-1])[0, 0])
    if isinstance(fit.model.distribution, Weibull):
        return found | {"shape_lower": least, "shape_upper": np.inf}
    return found | {"sigma_lower": 0.0, "sigma_upper": 1 / least}
