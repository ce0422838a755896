"""The comparison that Liu et al. say is still needed, at equal specimens and equal hours.

Every protocol has 18 specimens and about 18.5 specimen-hours. There are 30,000 replicates.
"""

import numpy as np
import pandas as pd

from experiments.common import LIU, of, run, save_figure, scenario, with_error
from simbench.reporting.style import estimator_looks
from simbench.simulation import figures

RATIO = LIU["constant_ratio"]["1min"]["ratio"]
PROTOCOLS = {
    "constant_step": LIU["constant_step"],
    "constant_ratio": {
        dwell: {"specimens": 9, "ratio": RATIO | {"dwell": dwell}}
        for dwell in ("1 min", "22.9 min")
    },
    # Lives of 3 min, 20 min and 2.4 h: about the staircases' range of times.
    "constant_stress": {
        v: {"specimens": 6, "constant": v} for v in ("92.5 kV", "80.3 kV", "69.3 kV")
    },
}
LIU_GAP = 13.57 - 13.29


def agreement():
    estimates = run(estimates=True, replicates=30_000).estimates
    n = estimates[estimates.status == "ok"].pivot(
        index=["estimator", "replicate"], columns="protocol", values="n"
    )
    gap = (n.constant_step - n.constant_ratio).abs().dropna().groupby("estimator")
    share = gap.agg(lambda each: (each <= LIU_GAP + 1e-9).mean())
    error = np.sqrt(share * (1 - share) / gap.size())
    columns = {
        "within 0.28 (%)": with_error(100 * share, 100 * error, 1),
        "median gap": gap.median().round(2),
    }
    return pd.DataFrame(columns).reset_index()


def laboratory_methods():
    ramps = {"two_ramps": scenario("xlpe_dc")["protocols"]["two_ramps"]}
    keys = {"protocols": LIU | ramps, "estimators": ["last_step", "ramp_rate", "mle"]}
    rows = of(run(replicates=30_000, **keys)).dropna(subset="rmse")
    return rows[["protocol", "estimator", "failed", "median", "q05", "q95"]].assign(
        bias=with_error(rows.bias, rows.bias_mcse), rmse=with_error(rows.rmse, rows.rmse_mcse)
    )


def tables():
    result = run(replicates=30_000, protocols=PROTOCOLS)
    rows = of(result).dropna(subset="rmse")
    save_figure("liu_comparison", lambda: figures.errors(rows, estimator_looks(rows.estimator)))
    shown = rows[
        ["protocol", "estimator", "failed", "median", "q05", "q95", "heavy_tailed"]
    ].assign(bias=with_error(rows.bias, rows.bias_mcse), rmse=with_error(rows.rmse, rows.rmse_mcse))
    pairs = result.comparisons
    pairs = pairs[(pairs.estimator == "line_distance") | (pairs.versus == "line_distance")]
    return {
        "Cost": result.protocols[["protocol", "specimens", "specimen_hours"]],
        "Estimates of n": shown,
        "RMSE of the first less that of the second, on the same samples": pairs,
        "How often Liu's own two protocols agree as closely as 13.29 and 13.57": agreement(),
        "Two methods that laboratories use, on the protocols of xlpe_dc.yaml": laboratory_methods(),
    }
