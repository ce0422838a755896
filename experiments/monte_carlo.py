"""Liu's two protocols at 30,000 replicates, beside an independent SciPy implementation's values.

A value agrees if it is within the stated allowance plus three Monte-Carlo standard errors.
"""

import numpy as np
import pandas as pd

from experiments.common import LIU, of, run

ALLOWANCE = {"bias": 0.1, "rmse": 0.2, "q05": 0.1, "median": 0.1, "q95": 0.4}
EXPECTED = {
    ("constant_step", "mle"): (0.84, 4.33, 9.44, 13.44, 21.56),
    ("constant_step", "line_distance"): (0.88, 4.83, 9.03, 13.25, 23.16),
    ("constant_step", "laghari"): (-1.18, 4.41, 7.51, 11.43, 19.60),
    ("constant_step", "chen_wang"): (-0.57, 4.35, 7.82, 12.06, 18.78),
    ("constant_ratio", "mle"): (0.93, 4.52, 9.45, 13.42, 22.10),
    ("constant_ratio", "line_distance"): (0.93, 4.88, 8.98, 13.40, 24.01),
    ("constant_ratio", "laghari"): (np.nan, np.nan, 7.73, 12.09, 23.42),
    ("constant_ratio", "chen_wang"): (1.45, 6.29, 7.72, 15.72, 31.44),
}
COVERAGE = {"wald": (0.908, 0.883), "profile": (0.929, 0.914)}
LARGE_SAMPLE_BIAS = {"mle": 0.0, "line_distance": -0.35, "laghari": -1.18}


def comparison(replicates):
    found = of(run(replicates=replicates)).set_index(["protocol", "estimator"])
    return pd.DataFrame(
        {
            "protocol": key[0],
            "estimator": key[1],
            "measure": measure,
            "expected": expected,
            "found": round(value := found.loc[key, measure], 2),
            "mcse": round(error := found.loc[key, f"{measure}_mcse"], 2),
            "agrees": abs(value - expected) <= ALLOWANCE[measure] + 3 * error,
        }
        for key, values in EXPECTED.items()
        for measure, expected in zip(ALLOWANCE, values, strict=True)
        if not np.isnan(expected)
    )


def coverage(replicates):
    rows = of(run(replicates=replicates, estimators=["mle"], sweep={"intervals": list(COVERAGE)}))
    rows = rows.assign(expected=np.ravel(list(COVERAGE.values())))
    return rows[["intervals", "protocol", "expected", "coverage", "coverage_mcse"]]


def large_samples(replicates):
    groups = {name: keys | {"specimens": 3000} for name, keys in LIU["constant_step"].items()}
    names = list(LARGE_SAMPLE_BIAS)
    rows = of(run(replicates=replicates, protocols={"many": groups}, estimators=names))
    return rows.assign(expected=LARGE_SAMPLE_BIAS.values())[
        ["estimator", "expected", "bias", "bias_mcse"]
    ]


def tables():
    return {
        "Estimates of n": comparison(30_000),
        "Coverage of nominal 95 % intervals": coverage(30_000),
        "Bias with 3,000 specimens a group": large_samples(400),
    }
