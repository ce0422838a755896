"""The bundled plans, each checked by a fresh run of its scenario with another seed."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import simbench
from experiments.common import LATE_BEND, LIU, SCENARIOS, TRUTH, of, run, scenario, with_error
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen, SpecimenInformation
from simbench.scenario.build import build_setting
from simbench.scenario.describe import group_text
from simbench.scenario.load import load_scenario
from simbench.units import ZERO_CELSIUS

BENT = TRUTH | scenario("two_slopes")["plan"]["rivals"]["two slopes"]
STEP = LIU["constant_step"]["1min"]["step"]
BY_HAND = {
    "10 ramps, 8 at 70.1 kV": {
        "a": {"specimens": 10, "ramp": {"rate": "1 kV/s"}},
        "b": {"specimens": 8, "constant": "70.1 kV"},
    },
    "13 at 60 s, 5 at 2350 s": {
        "a": {"specimens": 13, "step": STEP},
        "b": {"specimens": 5, "step": STEP | {"dwell": "2350 s"}},
    },
}


def plans_of(keys):
    result = simbench.plan(keys, out=False, progress=False)
    return {name: getattr(result, name)["protocols"][name] for name in ("robust", "best")}


def under_rivals(protocols):
    """The error under each standard rival, and under a steep start at longer lives."""
    keys = {"protocols": protocols, "estimators": ["mle"], "rivals": "standard", "seed": 2}
    keys |= {"replicates": 20_000, "rival_replicates": 20_000, "intervals": "profile"}
    late = run(**keys, shortest_life=f"{LATE_BEND} s").rivals.query("rival == 'steep_start'")
    rows = pd.concat([run(**keys).rivals, late.assign(rival=f"steep_start under {LATE_BEND} s")])
    cells = [f"{row.error:.3f} ({row.coverage:.0%})" for row in rows.itertuples()]
    table = rows.assign(cell=cells).pivot(index="rival", columns="protocol", values="cell")
    return table.loc[rows.rival.unique(), list(protocols)].reset_index()


def checked(protocols, replicates, truth=TRUTH, **service):
    keys = {"protocols": protocols, "truth": truth, **service}
    result = run(seed=2, replicates=replicates, estimators=["mle"], **keys)
    setting, n = build_setting(*load_scenario(keys)), of(result)
    unit = setting.context.stress_unit
    groups = [
        "; ".join(f"{g.specimens} × {group_text(g, unit)}" for g in protocol.groups)
        for protocol in setting.protocols.values()
    ]
    table = result.protocols[["protocol", "specimen_hours"]].assign(
        groups=groups, bias=n.bias.round(2).to_numpy(), rmse=with_error(n.rmse, n.rmse_mcse, 3)
    )
    if service:
        life = of(result, "ln_service_life")
        table["median life at 30 kV / true"] = np.exp(life["median"] - life.truth).to_numpy()
    return table


def adhesive_optimum():
    """The least large-sample error with any settings, and its (temperature, specimens) pairs."""
    problem = Problem.of(build_setting(*load_scenario(SCENARIOS / "plan_adhesive.yaml")))
    screen = Screen.of(problem)
    (template,) = screen.templates

    def groups(x):
        cool, specimens = x
        return [(cool, specimens), (120, 300 - specimens)]

    def error(x):
        information = [
            screen.information_of(template.group((183 * 86400, celsius + ZERO_CELSIUS)))
            for celsius, _ in groups(x)
        ]
        counts = np.array([count for _, count in groups(x)])
        return screen.errors(SpecimenInformation.stack(information), counts).item()

    found = minimize(error, [85, 150], method="Nelder-Mead", options={"xatol": 0.01})
    return groups(found.x), found.fun


def adhesive():
    groups, predicted = adhesive_optimum()
    rows = []
    for factor in (1, 10):
        protocol = {
            f"{t:.0f}": {
                "specimens": round(factor * count),
                "temperature": f"{t} degC",
                "stop": {"time": "183 d"},
            }
            for t, count in groups
        }
        keys = {key: scenario("plan_adhesive")[key] for key in ("truth", "service")}
        life = of(
            run(replicates=6000, protocols={"p": protocol}, estimators=["mle"], **keys),
            "ln_service_life",
        )
        simulated = with_error(life.rmse, life.rmse_mcse, 4)[0]
        rows.append(
            {
                "specimens": 300 * factor,
                "predicted": predicted / factor**0.5,
                "simulated": simulated,
            }
        )
    return pd.DataFrame(groups, columns=["degC", "specimens"]).round(2), pd.DataFrame(rows)


def tables():
    found = {
        name: plans_of(SCENARIOS / f"{name}.yaml")
        for name in ("plan_free", "plan_staircase", "two_slopes")
    }
    best = {name: plans["best"] for name, plans in found.items()}
    rivals = {name: best[name] for name in ("plan_free", "two_slopes")}
    robust = {"plan_free, robust": found["plan_free"]["robust"]}
    optimum, errors = adhesive()
    bond = plans_of(SCENARIOS / "plan_adhesive.yaml")["best"].values()
    return {
        "Under the power law, 100,000 replicates": checked(best | robust | BY_HAND, 100_000),
        "plan_free under the rivals: error of ln n, and coverage; 20,000 replicates": under_rivals(
            found["plan_free"]
        ),
        "Under two slopes, 4,000 replicates": checked(
            rivals, 4000, BENT, service={"stress": "30 kV"}
        ),
        "The large-sample optimum for Meeker and Escobar's adhesive bond": optimum,
        "Its error in ln B10": errors,
        "The plan for it": pd.DataFrame(bond)[["temperature", "specimens"]],
    }
