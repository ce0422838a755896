"""What can still be said where the likelihood stays flat as the shape grows."""

from dataclasses import replace

import numpy as np

from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.contract import Status
from simbench.inference.intervals import critical_z, likelihood_ratio
from simbench.inference.maximum_likelihood import Fit, reaches_plateau
from simbench.model.distributions import Weibull
from simbench.model.life_model import LOG_SHAPE
from simbench.model.sample import Sample


def plateau_limits(sample: Sample, fit: Fit) -> dict[str, float]:
    """The plateau's log-likelihood, and the limits of n and the shape. Empty without a plateau."""
    if (
        fit.status[0] != Status.not_identifiable
        or not reaches_plateau(fit.plateau, fit.maximum.value).all()
    ):
        return {}
    limits = {"log_likelihood": fit.maximum.value[0]}
    level = sample.request.level
    if sample.request.intervals == "none":
        return limits
    # No test can be simulated from such a fit, so the cut-off is a regression's.
    factor = (
        small_sample_cutoff((1 - level) / 2, sample.failures, fit.model) / critical_z(level) ** 2
    )
    ridge = replace(fit, status=np.full(1, Status.at_bound), covariance=fit.covariance * np.nan)
    if fit.model.with_n:
        limits["lower"], limits["upper"] = likelihood_ratio(ridge, 0, factor, level)[:, 0]
    least_shape = np.exp(likelihood_ratio(ridge, LOG_SHAPE, factor, level, [-1])[0, 0])
    if isinstance(fit.model.distribution, Weibull):
        return limits | {"shape_lower": least_shape, "shape_upper": np.inf}
    return limits | {"sigma_lower": 0.0, "sigma_upper": 1 / least_shape}
