"""Coverage of every interval that `fit` and `life` print, and the false alarms of `fit`'s checks.

Each simulated test is analysed as a real one, with 500 tests behind each calibration in place of
2,000. The material is Liu's, with 0.8 eV, and service is at 45 kV and 40 degC. The heated protocols
run each of their groups at 40 and at 80 degC, with 4 specimens. `life` has 2 days in service behind
it. A cautious limit is scored under the exponential law too. With 300 tests a protocol, the
Monte-Carlo error is 1.3 points.
"""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import simbench
from experiments.common import BEST_PLAN, HELD, LIU, TRUTH
from simbench.engine.batch import Experiment
from simbench.fitting.analysis.thermal_index import INDEX_LIFE
from simbench.fitting.saved_scenario import scenario_keys
from simbench.model.distributions import CHARACTERISTIC, specimen_share
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.model.terms import BOLTZMANN
from simbench.remaining_life.limits import SavedFit
from simbench.remaining_life.remaining import PrognosisRequest, log_damage, prognosis
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.units import YEAR

TESTS = 300
WARM = TRUTH | {"at": {"stress": "80 kV", "temperature": "40 degC"}, "activation_energy": "0.8 eV"}
SERVICE = Conditions(45e3, {TEMPERATURE: 313.15})
RECORD = replace(SERVICE.as_path(), duration=np.array([2 * 86400.0]))
QUANTILES = {"B1": 0.01, "B10": 0.1, "B63": CHARACTERISTIC}
ONE_TEMPERATURE = {
    "constant step": LIU["constant_step"],
    "constant stress": HELD,
    "best plan": BEST_PLAN,
}
PROTOCOLS = ONE_TEMPERATURE | {
    f"heated {name}": {
        f"{key}, {heat}": group | {"specimens": 4, "temperature": heat}
        for key, group in groups.items()
        for heat in ("40 degC", "80 degC")
    }
    for name, groups in ONE_TEMPERATURE.items()
}


def within(row, value, prefix=""):
    lower, upper = row.get(f"{prefix}lower", np.nan), row.get(f"{prefix}upper", np.nan)
    return np.nan if np.isnan(lower) or np.isnan(upper) else float(lower <= value <= upper)


def analysed(groups, truth, number, **asked):
    keys = {"truth": truth, "protocols": {"p": groups}}
    setting = build_setting(*load_scenario(keys))
    sample = Experiment.of(setting, setting.protocol(None)).replicate(number)
    names = np.array([group.name for group in sample.protocol.groups])[sample.group]
    data = {"group": names, "time (s)": sample.time[0], "failed": sample.failed[0]}
    return simbench.fit(
        data, keys, service="45 kV 40 degC", seed=number, **asked
    )._findings, setting.truth


def of_the_fit(findings, truth):
    found = {f"n, {name}": within(row, 13.4) for name, row in findings.estimates.items()}
    mle, thermal = findings.estimates["mle"], findings.thermal
    found |= {"shape": within(mle, 0.83, "shape_"), "life at 80 kV": within(mle, 1257, "life_")}
    found["activation energy"] = within(mle, 0.8, "activation_energy_")
    inverse = 1 / 313.15 + (np.log(INDEX_LIFE) - truth.log_quantile(SERVICE, 0.5)) * BOLTZMANN / 0.8
    found["thermal index"] = within(thermal, 1 / inverse, "thermal_index_")
    halving = 1 / (inverse - np.log(2) * BOLTZMANN / 0.8) - 1 / inverse
    found["halving interval"] = within(thermal, halving, "halving_interval_")
    return found | {"no false alarm": float(not (findings.checks.joint_p <= 0.05).any())}


def of_service(findings, truth):
    def failed(stress, time):
        return -np.expm1(
            -((time / np.exp(truth.log_quantile(replace(SERVICE, stress=stress)))) ** 0.83)
        )

    lives, found = findings.forecast.lives.set_index("measure"), {}
    for name, share in QUANTILES.items():
        life = np.exp(truth.log_quantile(SERVICE, share))
        found[name] = within(lives.loc[name], life)
        found[f"stress for a {name} of 40 years"] = within(
            lives.loc[name], 45e3 * (life / 40 / YEAR) ** (1 / 13.4), "stress_"
        )
    found["mean life"] = within(lives.loc["mean"], life * np.exp(truth.distribution.log_mean(0.83)))
    found["test-voltage factor"] = within(
        findings.factors, (40 * 365.25 / 360) ** (1 / 13.4), "test_voltage_factor_"
    )
    found["share failed by 5 d"] = within(
        findings.forecast.failed_by.iloc[0], failed(45e3, 5 * 86400)
    )
    found["5 pass 1 h at 60 kV"] = within(findings.qualification, (1 - failed(60e3, 3600)) ** 5)
    larger = replace(findings.predictor, size_ratio=100).line([SERVICE], "B10")[:, 0]
    due = truth.log_quantile(SERVICE, float(specimen_share(0.1, 100)))
    return found | {"B10 at 100 times the size": float(larger[1] <= due <= larger[2])}


def of_life(findings, truth):
    saved, paths = (
        SavedFit.of(build_setting(*load_scenario(scenario_keys(findings)))),
        (RECORD, RECORD),
    )
    past = log_damage(truth, RECORD)[-1:]
    due = prognosis(
        truth.distribution, np.array([0.83]), past, past - np.log(2 * 86400), PrognosisRequest()
    )
    found = {
        f"life: {k}": float(low <= due[k][0] <= high)
        for k, (low, high) in saved.limits(paths, PrognosisRequest()).items()
    }
    if cautious := saved.cautious(paths, PrognosisRequest()):
        found["life: cautious remaining_b10"] = float(
            cautious["remaining_b10"] <= due["remaining_b10"][0]
        )
        found["life: cautious chance_of_failure"] = float(
            cautious["chance_of_failure"] >= due["chance_of_failure"][0]
        )
    return found


@patch("simbench.fitting.analysis.inputs.CALIBRATION_DRAWS", 500)
def covers(groups, number):
    findings, truth = analysed(groups, WARM, number, failed_by="5 d", qualify="5 60kV 1h 40degC")
    found = {}
    if findings.forecast:
        found = of_the_fit(findings, truth) | of_service(findings, truth) | of_life(findings, truth)
    with patch("simbench.fitting.analysis.repeats.REPEATS", 10):
        findings, truth = analysed(groups, WARM | {"law": "exponential"}, number, intervals="none")
    if findings.forecast:
        found |= {
            f"{k}, exponential law": v
            for k, v in of_life(findings, truth).items()
            if "cautious" in k
        }
    return found


def tables():
    columns = {
        name: pd.DataFrame(Parallel(-1)(delayed(covers)(groups, k) for k in range(TESTS))).mean()
        for name, groups in PROTOCOLS.items()
    }
    table = (
        (100 * pd.DataFrame(columns, index=columns["heated constant step"].index))
        .round(1)
        .dropna(how="all")
    )
    return {"Coverage of nominal 95 % intervals (%)": table.rename_axis("of").reset_index()}
