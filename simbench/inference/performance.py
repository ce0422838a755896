"""Performance measures (Morris, White and Crowther 2019), with Monte-Carlo standard errors.

The errors do not assume that the estimates are normal.
"""

import numpy as np

from simbench.model.arrays import Array

QUANTILES = {"median": 0.5, "q05": 0.05, "q95": 0.95}
MEASURES = ("bias", "variance", "sd", "rmse", *QUANTILES, "coverage", "overestimated")
# Estimates are heavy-tailed when this share of the replicates gives over half of their variance.
TAIL_SHARE = 0.01


def mean_with_error(values: Array) -> tuple[float, float]:
    error = values.std(ddof=1) / np.sqrt(values.size) if values.size > 1 else np.nan
    return float(values.mean()), float(error)


def root_with_error(mean: float, error: float) -> tuple[float, float]:
    return np.sqrt(mean), error / (2 * np.sqrt(mean)) if mean > 0 else 0.0


def quantile_with_error(ordered: Array, share: float) -> tuple[float, float]:
    """The error is half the gap between the order statistics one binomial SE to either side."""
    reach = np.sqrt(share * (1 - share) / ordered.size)
    position = np.clip([share - reach, share, share + reach], 0, 1) * (ordered.size - 1)
    below = position.astype(int)
    above = np.minimum(below + 1, ordered.size - 1)
    low, middle, high = ordered[below] + (ordered[above] - ordered[below]) * (position - below)
    return middle, (high - low) / 2 if ordered.size > 1 else np.nan


@np.errstate(over="ignore", invalid="ignore")  # a wild estimate of life may square to infinity
def measure(
    estimates: Array, truth: float, lower: Array | None = None, upper: Array | None = None
) -> dict[str, float | bool]:
    """Each of MEASURES, its error as `<name>_mcse`, and `heavy_tailed`."""
    measures = dict.fromkeys(MEASURES, (np.nan, np.nan))
    count = estimates.size
    heavy = False
    if count:
        error = estimates - truth
        ordered = np.sort(estimates)
        measures["bias"] = mean_with_error(error)
        measures["rmse"] = root_with_error(*mean_with_error(error**2))
        measures["overestimated"] = mean_with_error(error > 0)
        measures |= {name: quantile_with_error(ordered, share) for name, share in QUANTILES.items()}
        if lower is not None and upper is not None and not np.isnan(lower).all():
            measures["coverage"] = mean_with_error((lower <= truth) & (truth <= upper))
    if count > 1:
        squares = (ordered - ordered.mean()) ** 2 * count / (count - 1)
        measures["variance"] = mean_with_error(squares)
        measures["sd"] = root_with_error(*measures["variance"])
        tail = max(1, int(TAIL_SHARE * count))
        heavy = count >= 30 and np.partition(squares, -tail)[-tail:].sum() > squares.sum() / 2
    row: dict[str, float | bool] = {}
    for name, (value, mcse) in measures.items():
        row[name] = value
        row[f"{name}_mcse"] = mcse
    return row | {"heavy_tailed": bool(heavy)}


def paired_rmse_gap(first: Array, second: Array) -> tuple[int, float, float]:
    """The number of pairs, the first RMSE minus the second, and that gap's standard error.

    The arguments are two estimators' errors on the same samples, with NaN for a failed fit.
    """
    both = ~np.isnan(first + second)
    if both.sum() < 2:
        return int(both.sum()), np.nan, np.nan
    a, b = first[both] ** 2, second[both] ** 2
    rmse_a, rmse_b = max(np.sqrt(a.mean()), 1e-300), max(np.sqrt(b.mean()), 1e-300)
    return int(both.sum()), rmse_a - rmse_b, mean_with_error(a / rmse_a / 2 - b / rmse_b / 2)[1]
