"""Plotting positions, and the Weibull lines that are drawn through them."""

import numpy as np

from simbench.model.arrays import Array, chunks
from simbench.model.distributions import Weibull

NODES = np.linspace(-28, 12, 201)  # in standard deviations: a log-Weibull's lower tail is long


def johnson_ranks(values: Array, failed: Array) -> tuple[Array, Array, Array]:
    """Sort along the first axis, and give Johnson's ranks, which allow for survivors.

    Returns the sorted values, which of them failed, and their ranks.
    """
    order = np.lexsort((~failed, values), axis=0)
    values, failed = (np.take_along_axis(array, order, axis=0) for array in (values, failed))
    size = values.shape[0]
    remaining = np.arange(size, 0, -1).reshape(-1, *[1] * (values.ndim - 1))
    survival = np.cumprod(np.where(failed, remaining / (remaining + 1), 1), axis=0)
    return values, failed, (size + 1) * (1 - survival)


def benard(rank: Array, size: int) -> Array:
    """Benard's approximation to the median rank."""
    return (rank - 0.3) / (size + 0.4)


def _ranked_failures(values: Array, failed: Array, weight: Array) -> tuple[Array, Array, int]:
    count = weight.astype(int)
    values, failed, rank = johnson_ranks(np.repeat(values, count), np.repeat(failed, count))
    return values[failed], rank[failed], values.size


def plotting_positions(values: Array, failed: Array, weight: Array) -> tuple[Array, Array]:
    """The failures in order, and their median ranks."""
    ordered, rank, size = _ranked_failures(values, failed, weight)
    return ordered, benard(rank, size)


def rank_regression(values: Array, failed: Array, weight: Array) -> tuple[float, float]:
    """(scale, shape) of the least-squares line of ln(-ln(1 - F)) on ln(value)."""
    ordered, share = plotting_positions(values, failed, weight)
    if ordered.size < 2 or ordered[0] == ordered[-1]:
        return np.nan, np.nan
    shape, intercept = np.polyfit(np.log(ordered / ordered[-1]), Weibull().quantile(share), 1)
    return float(ordered[-1] * np.exp(-intercept / shape)), float(shape)


def white_regression(
    values: Array, failed: Array, weight: Array, shape: float | None = None
) -> tuple[float, float]:
    """(scale, shape) of White's weighted line of ln(value) on Ross's positions (eq. 33)."""
    ordered, rank, size = _ranked_failures(values, failed, weight)
    if not ordered.size or (shape is None and ordered[0] == ordered[-1]):
        return np.nan, np.nan
    x, y = Weibull().quantile((rank - 0.44) / (size + 0.25)), np.log(ordered)
    weights = white_weights(rank, size)
    slope = 1 / shape if shape else np.polyfit(x, y, 1, w=np.sqrt(weights))[0]
    return float(np.exp(np.average(y - slope * x, weights=weights))), float(1 / slope)


@np.errstate(all="ignore")
def white_weights(rank: Array, size: int) -> Array:
    """1 / the variance of each log-Weibull order statistic, by quadrature."""
    weights = np.empty(rank.size)
    for part in chunks(rank.size, 8 * NODES.size):
        i = rank[part, None]
        share = rank[part, None] / (size + 1)
        hazard = -np.log1p(-share)
        z = np.log(hazard) + NODES * np.sqrt(share / (1 - share) / (size + 2)) / hazard
        log_density = (i - 1) * np.log(Weibull().cdf(z)) - (size - i + 1) * np.exp(z) + z
        density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
        density /= density.sum(axis=1, keepdims=True)
        mean = (density * z).sum(axis=1, keepdims=True)
        weights[part] = 1 / (density * (z - mean) ** 2).sum(axis=1)
    return weights
