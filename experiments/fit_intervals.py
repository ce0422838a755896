"""Coverage of the intervals that only `fit` and `life` give, on Liu's constant-step protocol.

600 simulated tests are each analysed as real ones. The life is B10 at 45 kV. `life` is scored on
the remaining B10 after 2 days at 45 kV. The Monte-Carlo error is about 0.9 points.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import simbench
from experiments.common import LIU, TRUTH
from simbench.engine.batch import Experiment
from simbench.fitting.saved_scenario import scenario_keys
from simbench.life.remaining import fitted_model, log_damage, prognosis, prognosis_limits
from simbench.model.profiles import Path
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario

KEYS = {"truth": TRUTH, "protocols": {"constant_step": LIU["constant_step"]}}
RECORD = Path.of(np.array([45e3]), np.array([45e3]), np.array([2 * 86400.0]))


def covers(number):
    setting = build_setting(*load_scenario(KEYS))
    sample, truth = Experiment.of(setting, setting.protocol(None)).replicate(number), setting.truth
    names = np.array([group.name for group in sample.protocol.groups])[sample.group]
    data = {"group": names, "time (s)": sample.time[0], "failed": sample.failed[0]}
    result = simbench.fit(data, KEYS, service="45 kV", seed=number)
    rows = result.estimates.dropna(subset="lower")
    found = (
        ((rows.lower <= 13.4) & (rows.upper >= 13.4)).rename(lambda name: f"n, {name}").to_dict()
    )
    if result.service.empty:
        return found
    state = type(truth.at)(45e3)
    true_lives = {
        "B10": truth.log_quantile(state, 0.1),
        "mean": truth.log_quantile(state) + truth.distribution.log_mean(0.83),
    }
    for name, log_life in true_lives.items():
        row = result.service.set_index("measure").loc[name]
        found[f"{name} life"] = row.lower <= np.exp(log_life) <= row.upper
    keys = scenario_keys(result._findings)
    fitted = build_setting(*load_scenario(keys)).truth
    covariance = np.array(keys["uncertainty"]["covariance"])
    lower, upper = prognosis_limits(
        fitted, fitted_model(fitted, True), covariance, (RECORD, RECORD), number
    )["remaining_b10"]
    past = log_damage(truth, RECORD)[-1:]
    due = prognosis(truth.distribution, np.array([truth.shape]), past, past - np.log(2 * 86400))[
        "remaining_b10"
    ][0]
    return found | {"remaining B10": lower <= due <= upper}


def tables():
    found = pd.DataFrame(Parallel(-1)(delayed(covers)(number) for number in range(600))).astype(
        float
    )
    table = pd.DataFrame(
        {"intervals": found.count(), "coverage (%)": (100 * found.mean()).round(1)}
    )
    return {"Coverage of nominal 95 % intervals": table.rename_axis("of").reset_index()}
