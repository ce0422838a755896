"""The bundled plans, each checked by a fresh run of its best.yaml with another seed."""

import tempfile

import numpy as np
import pandas as pd

import simbench
from experiments.common import LIU, SCENARIOS, TRUTH, of, run, scenario, with_error
from simbench.jobs.progress import Monitor
from simbench.planning.finalists import screened
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen
from simbench.planning.stages import StageRunner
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


def best_of(name):
    with tempfile.TemporaryDirectory() as folder:
        return simbench.plan(
            SCENARIOS / f"{name}.yaml", out=folder, report=False, progress=False
        ).best


def checked(protocols, replicates, truth=TRUTH):
    keys = {"protocols": protocols, "truth": truth, "service": {"stress": "30 kV"}}
    result = run(seed=2, replicates=replicates, estimators=["mle"], **keys)
    setting, n, life = (
        build_setting(*load_scenario(keys)),
        of(result),
        of(result, "ln_service_life"),
    )
    unit = setting.context.stress_unit
    groups = [
        "; ".join(f"{g.specimens} × {group_text(g, unit)}" for g in protocol.groups)
        for protocol in setting.protocols.values()
    ]
    return result.protocols[["protocol", "specimen_hours"]].assign(
        groups=groups,
        bias=n.bias.round(2).to_numpy(),
        rmse=with_error(n.rmse, n.rmse_mcse, 3),
        **{"median life at 30 kV / true": np.exp(life["median"] - life.truth).to_numpy()},
    )


def adhesive_optimum():
    """The screening's optimum, as (temperature, specimens) pairs, and its predicted error."""
    problem = Problem.of(build_setting(*load_scenario(SCENARIOS / "plan_adhesive.yaml")))
    screen = Screen.of(problem)
    designs = screened(screen, StageRunner(1, Monitor()))
    best = min((d for d in designs if len(d.choices) == 2), key=lambda d: d.error(screen))
    celsius = [
        screen.templates[k].group(values).conditions["temperature"] - ZERO_CELSIUS
        for k, values in best.choices
    ]
    return sorted(zip(celsius, best.counts, strict=True)), best.error(screen)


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
    best = {
        name: best_of(name)["protocols"]["best"]
        for name in ("plan_free", "plan_staircase", "two_slopes")
    }
    rivals = {name: best[name] for name in ("plan_free", "two_slopes")}
    optimum, errors = adhesive()
    return {
        "Under the power law, 400,000 replicates": checked(best | BY_HAND, 400_000),
        "Under two slopes, 40,000 replicates": checked(rivals, 40_000, BENT),
        "The screening's optimum for Meeker and Escobar's adhesive bond": optimum,
        "Its error in ln B10": errors,
    }
