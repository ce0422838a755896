"""The protocols of xlpe_dc.yaml under the standard rivals, and the ranges for a reported n.

Each cell is the error of `mle` and the coverage of its profile interval, in 5,000 replicates. For
the ranges, fresh tests are drawn at each true n, and each estimate is taken as a reported value.
"""

import numpy as np
import pandas as pd

from experiments.common import BEST_PLAN, LIU, TRUTH, run, scenario
from simbench.reporting.table import fixed
from simbench.simulation.reported import plausible_range

PROTOCOLS = scenario("xlpe_dc")["protocols"] | {"best_plan": BEST_PLAN}
STEPS = {"constant_step": LIU["constant_step"]}
FRESH_TESTS = 4000


def under_rivals(replicates=5000):
    keys = {"protocols": PROTOCOLS, "estimators": ["mle"], "intervals": "profile"}
    return run(**keys, rivals="standard", replicates=replicates, rival_replicates=replicates).rivals


def reported_ranges():
    for estimator in ("laghari", "line_distance", "mle"):
        keys = {"protocols": STEPS, "estimators": [estimator]}
        result = run(**keys, replicates=1, reported={estimator: 11.8})
        lower, upper = plausible_range(result.reported, 11.8)
        row = {
            "estimator": estimator,
            "range for 11.8": f"{fixed(lower or np.inf, 1)} to {fixed(upper, 1)}",
        }
        for n in (8, 13.4, 20):
            tests = run(True, **keys, truth=TRUTH | {"n": n}, replicates=FRESH_TESTS, seed=2)
            values = tests.estimates.query("status == 'ok'").n
            lowers, uppers = np.array([plausible_range(result.reported, v) for v in values]).T
            row[f"holds n = {n}"] = f"{np.mean((lowers <= n) & (n <= uppers)):.1%}"
        yield row


def tables():
    rows = under_rivals()
    rows["cell"] = [f"{row.error:.3f}, {row.coverage:.0%}" for row in rows.itertuples()]
    wide = rows.pivot(index="protocol", columns="rival", values="cell")
    return {
        "Error and coverage": wide.loc[list(PROTOCOLS), rows.rival.unique()].reset_index(),
        "A reported n on Liu's constant steps": pd.DataFrame(reported_ranges()),
    }
