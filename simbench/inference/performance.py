"""Performance measures (Morris, White and Crowther 2019), each with a Monte-Carlo standard error
that does not assume normal estimates."""

import numpy as np

from simbench.model.arrays import Array

QUANTILES = {"median": 0.5, "q05": 0.05, "q95": 0.95}
MEASURES = ("bias", "variance", "sd", "rmse", *QUANTILES, "coverage", "overestimated")
# A variance is dominated when this share of the replicates gives over half of it.
FEW = 0.01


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
    found = dict.fromkeys(MEASURES, (np.nan, np.nan))
    count, heavy = estimates.size, False
    if count:
        error, ordered = estimates - truth, np.sort(estimates)
        found["bias"] = mean_with_error(error)
        found["rmse"] = root_with_error(*mean_with_error(error**2))
        found["overestimated"] = mean_with_error(error > 0)
        found |= {name: quantile_with_error(ordered, share) for name, share in QUANTILES.items()}
        if lower is not None and upper is not None and not np.isnan(lower).all():
            found["coverage"] = mean_with_error((lower <= truth) & (truth <= upper))
    if count > 1:
        squares = (ordered - ordered.mean()) ** 2 * count / (count - 1)
        found["variance"] = mean_with_error(squares)
        found["sd"] = root_with_error(*found["variance"])
        few = max(1, int(FEW * count))
        heavy = count >= 30 and np.partition(squares, -few)[-few:].sum() > squares.sum() / 2
    pairs = (((name, pair[0]), (f"{name}_mcse", pair[1])) for name, pair in found.items())
    return {key: value for pair in pairs for key, value in pair} | {"heavy_tailed": bool(heavy)}


def paired_rmse_gap(first: Array, second: Array) -> tuple[int, float, float]:
    """RMSE of the first less that of the second, from errors on the same samples (NaN: failed)."""
    both = ~np.isnan(first + second)
    if both.sum() < 2:
        return int(both.sum()), np.nan, np.nan
    a, b = first[both] ** 2, second[both] ** 2
    rmse_a, rmse_b = max(np.sqrt(a.mean()), 1e-300), max(np.sqrt(b.mean()), 1e-300)
    return int(both.sum()), rmse_a - rmse_b, mean_with_error(a / rmse_a / 2 - b / rmse_b / 2)[1]
