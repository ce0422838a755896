"""What damage that fades costs the estimators, which all take it only to add up.

Liu's material, with 90 % of all damage fading. n is scored against the slope of the true life line
at 80 kV, and lives against the true B10 at 45 kV. There are 4,000 replicates. The last table sets
the truths beside Liu's ramp of 1 kV/s, which broke down at 96.33 kV, and their 1 min staircase.
"""

import numpy as np
import pandas as pd

from experiments.common import BEST_PLAN, HELD, LIU, TRUTH, of, run
from simbench.model.draw import draw
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario

PROTOCOLS = {"constant_step": LIU["constant_step"], "constant_stress": HELD, "best_plan": BEST_PLAN}
TRUTHS = {"none": TRUTH} | {
    time: TRUTH | {"life": life, "fading": {"share": "90 %", "time": time}}
    # Each `life` keeps the true life at 80 kV at 1257 s.
    for time in ("1 min", "10 min", "100 min")
    for tau in [60 * float(time.split()[0])]
    for life in [f"{0.1 * 1257 - 0.9 * tau * np.expm1(-1257 / tau):.1f} s"]
}


def under(name, truth):
    service = {"stress": "45 kV", "quantile": "10 %"}
    result = run(replicates=4000, truth=truth, protocols=PROTOCOLS, service=service)
    n = of(result).dropna(subset="rmse").set_index(["protocol", "estimator"])
    life = of(result, "ln_service_life").set_index(["protocol", "estimator"])
    columns = {"time constant": name, "true n": n.truth, "median n": n["median"], "RMSE": n.rmse}
    columns["median B10 / true"] = np.exp(life["median"] - life.truth)
    table = pd.DataFrame(columns, index=n.index).reset_index()
    holds = 100 * result.protocols.set_index("protocol").cautious_holds
    return table.assign(
        **{"cautious holds (%)": table.protocol.map(holds).where(table.estimator == "mle")}
    ).round(2)


def strengths(name, truth):
    groups = {"ramp": {"ramp": {"rate": "1 kV/s"}}, "steps": LIU["constant_step"]["1min"]}
    groups = {key: group | {"specimens": 20_000} for key, group in groups.items()}
    setting = build_setting(*load_scenario({"truth": truth, "protocols": {"p": groups}}))
    stress = draw(setting.truth, setting.protocol(None), 1, setting.request).stress.reshape(2, -1)
    return name, *np.quantile(stress, 0.632, axis=1) / 1e3


def tables():
    header = ["time constant", "ramp (kV)", "1 min staircase (kV)"]
    return {
        "Estimates": pd.concat(under(*each) for each in TRUTHS.items()),
        "Characteristic breakdown": pd.DataFrame(
            [strengths(*each) for each in TRUTHS.items()], columns=header
        ),
    }
