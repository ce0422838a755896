"""Measures of performance, and their Monte-Carlo errors."""

import numpy as np
import pandas as pd

from simbench.inference.performance import measure, paired_rmse_gap
from tests.helpers import assert_mean


def test_monte_carlo_errors_match_the_spread_of_skewed_estimates():
    draws = np.random.default_rng(1).gamma(4, size=(300, 1000))
    rows = pd.DataFrame(measure(row, 4.0, row - 2, row + 2) for row in draws)
    rows["gap"], rows["gap_mcse"] = np.array(
        [paired_rmse_gap(r - 4, 0.9 * r - 4)[1:] for r in draws]
    ).T
    for name in ("bias", "variance", "sd", "rmse", "median", "q05", "q95", "coverage", "gap"):
        squares = (rows[name] - rows[name].mean()) ** 2 / (rows[f"{name}_mcse"] ** 2).mean()
        assert_mean(squares, 1, sd=np.sqrt(2), name=name)  # chi-square with one degree of freedom
    assert not rows.heavy_tailed.any()
    assert measure(np.append(draws[0], 1000), 4.0)["heavy_tailed"]
