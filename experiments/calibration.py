"""Calibrated coverage, and `mle_corrected` against `mle`, over protocols, sizes, n and shapes.

Each cell has 2,000 replicates. It misses if its coverage lies more than two Monte-Carlo standard
errors outside 94 to 96 %. `rmse_ratio` is mle_corrected's RMSE over mle's, on the same samples.
"""

import pandas as pd

from experiments.common import LIU, of, run, with_error

EXPONENTS, SHAPES, SIZES = [7, 13.4, 20], [0.6, 0.83, 2], (12, 18, 60)
PROTOCOLS = {
    "step": LIU["constant_step"],
    "ratio": LIU["constant_ratio"],
    "ramp": {rate: {"ramp": {"rate": rate}} for rate in ("1 kV/s", "10 V/s")},
    "censored": {v: {"constant": v, "stop": {"time": "2 h"}} for v in ("70 kV", "80 kV", "95 kV")},
}
BOTH = ["mle", "mle_corrected"]
SWEEP = {"truth.n": EXPONENTS, "truth.shape": SHAPES}


def grid(specimens):
    protocols = {
        name: {k: keys | {"specimens": specimens // len(groups)} for k, keys in groups.items()}
        for name, groups in PROTOCOLS.items()
    }
    keys = {"protocols": protocols, "estimators": BOTH, "sweep": SWEEP, "seed": specimens}
    rows = of(run(replicates=2000, intervals="calibrated", **keys))
    plain, corrected = (rows[rows.estimator == name].reset_index() for name in BOTH)
    off = (plain.coverage - 0.95).abs() - 0.01
    return plain[["protocol", "truth.n", "truth.shape", "failed"]].assign(
        specimens=specimens,
        coverage=(100 * plain.coverage).round(1),
        mcse=(100 * plain.coverage_mcse).round(1),
        misses=off > 2 * plain.coverage_mcse,
        rmse_ratio=(corrected.rmse / plain.rmse).round(3),
    )


def liu_bias():
    rows = of(run(replicates=40_000, estimators=BOTH, sweep={"truth.n": EXPONENTS}))
    share = with_error(100 * rows.bias / rows.truth, 100 * rows.bias_mcse / rows.truth, 1)
    rows = rows.assign(**{"bias (% of n)": share})
    return rows[["protocol", "truth.n", "estimator", "bias (% of n)", "median", "rmse"]]


def tables():
    cells = pd.concat(map(grid, SIZES))
    overall = cells.groupby("protocol", sort=False).agg(
        mean_coverage=("coverage", "mean"),
        lowest=("coverage", "min"),
        highest=("coverage", "max"),
        misses=("misses", "sum"),
        highest_rmse_ratio=("rmse_ratio", "max"),
    )
    return {
        "By protocol": overall.reset_index(),
        "Cells that miss": cells[cells.misses | (cells.rmse_ratio > 1.02)],
        "Bias on Liu's protocols, shape 0.83, 40,000 replicates": liu_bias(),
        "Every cell": cells,
    }
