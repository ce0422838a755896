"""How well the oil-paper study's test can know n, and whether it can tell 13.61 from 7.38.

The scenario is oip_thermal.yaml. The power is that of a 5 % test between its 45 and 75 degC
groups, each fitted on its own, from 4,000 replicates.
"""

from dataclasses import replace

import pandas as pd

from experiments.common import SCENARIOS, of, run, scenario
from simbench.planning.problem import mle_of
from simbench.planning.sample_size import power, scaled
from simbench.planning.trials import experiment_for
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario


def powers():
    setting = build_setting(*load_scenario(SCENARIOS / "oip_thermal.yaml"))
    request, rows = replace(setting.request, service=None), []
    for factor in (1, 4, 16, 64):
        protocol = scaled(setting.protocol(None), factor)
        cells = [
            experiment_for(setting.truth, protocol.of_groups((k,)), request, mle_of(setting), k)
            for k in (0, 2)
        ]
        rows.append(
            {"specimens at each temperature": 6 * factor, "power": round(power(*cells, 4000), 2)}
        )
    return pd.DataFrame(rows)


def tables():
    rows = of(run(**scenario("oip_thermal") | {"replicates": 2000}))
    columns = ["estimator", "truth", "failed", "bias", "rmse", "q05", "median", "q95"]
    return {"Estimates of n in 2,000 replicates": rows[columns].round(2), "Power": powers()}
