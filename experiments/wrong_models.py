"""The estimators, ranked under each wrong model, on Liu's constant-step protocol.

n is scored against the local slope at 80 kV, and the 63.2 % life is extrapolated to 45 kV.
There are 10,000 replicates. Ranks are by the RMSE of n.
"""

import numpy as np
import pandas as pd

from experiments.common import LIU, TRUTH, of, run, save_figure, scenario
from simbench.reporting.style import estimator_looks
from simbench.simulation import figures

MODELS = {
    "right model": {},
    "exponential law": {"law": "exponential"},
    "threshold at 40 kV": {"threshold": "40 kV"},
    "steeper above 88 kV": scenario("two_slopes")["plan"]["rivals"]["two slopes"],
    "n of 7 below 65 kV": {"knee": {"stress": "65 kV", "n_below": 7}},
    "lognormal": {"shape": None, "sigma": 1.5},
    "thickness ±5 %": {"thickness_scatter": 0.05},
    "voltage ±3 %": {"voltage_error": 0.03},
    "10 % weak": {"weak": {"share": 0.1, "life_factor": 0.01}},
}


def under(name, changes):
    truth = {key: value for key, value in (TRUTH | changes).items() if value is not None}
    protocols = {name: LIU["constant_step"]}
    result = run(replicates=10_000, truth=truth, protocols=protocols, service={"stress": "45 kV"})
    n, life = of(result), of(result, "ln_service_life")
    return n.assign(
        rank=n.rmse.rank().astype(int),
        life_ratio=np.exp(life["median"] - life.truth).to_numpy(),
        overestimated=life.overestimated.to_numpy(),
    )


def tables():
    rows = pd.concat((under(*model) for model in MODELS.items()), ignore_index=True)
    save_figure("wrong_models", lambda: figures.errors(rows, estimator_looks(rows.estimator)))
    columns = [
        "protocol",
        "estimator",
        "rank",
        "bias",
        "rmse",
        "rmse_mcse",
        "heavy_tailed",
        "failed",
    ]
    shown = rows[[*columns, "life_ratio", "overestimated"]].round(
        dict.fromkeys([*columns, "overestimated"], 2)
    )
    names = {"protocol": "truth", "life_ratio": "median life / true life"}
    return {"Ranking": shown.rename(columns=names)}
