"""Tests that `advise` steers, beside fixed plans, and `fit`'s interval after them.

The budget is 18 specimens and 18.5 specimen-hours, on a rig of 250 kV and 1 kV/s. The error is the
RMS of ln(estimate / n) for `mle`. The nine truths have n of 8, 13.4 or 22, a life at 80 kV of
12.57, 1257 or 125,700 s, and a shape of 0.83. A bent line is 4.4 times as steep where life is below
350 s, as Liu's is, and its n is that of the longer lives. `fit` has 500 tests behind a calibration.
"""

import itertools
import tempfile
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import simbench
from experiments.common import BEST_PLAN, TRUTH, run, scenario
from simbench.engine.batch import Batch, Experiment
from simbench.scenario.build import build_setting
from simbench.scenario.document import read
from simbench.scenario.load import load_scenario

BUDGET = scenario("adaptive")["adaptive"]["one_by_one"]
NINE = [
    TRUTH | {"n": n, "life": f"{life} s"}
    for n, life in itertools.product((8, 13.4, 22), (12.57, 1257, 125_700))
]
RANGES = {"n": {"from": 8, "to": 22}, "life": {"from": "12.57 s", "to": "125700 s"}}
FILM = {"n": 10, "breakdown": {"rate": "500 V/s", "scale": "62 kV", "shape": 12}}
WEEKS = {"specimens": 40, "deadline": "3 weeks", "cells": 5}
WEEKS |= {"max_stress": "100 kV", "max_rate": "500 V/s"}
CHECKED = 25  # campaigns of each truth
OTHERS = {
    "a film, 40 specimens, 3 weeks, 5 cells": (FILM, WEEKS),
    "the same, attended 8 h on 5 days": (FILM, WEEKS | {"attended": "8 h", "workdays": 5}),
    "the same, on one source": (FILM, WEEKS | {"shared_source": True}),
    "the same, no life below 10 min": (FILM, WEEKS | {"shortest_life": "10 min"}),
    "the same, n = 4": (FILM | {"n": 4}, WEEKS),
    "the same, n = 40": (FILM | {"n": 40}, WEEKS),
    "Liu's XLPE, 8 specimens": (TRUTH, BUDGET | {"specimens": 8}),
    "Liu's XLPE, all 18 at once": (TRUTH, BUDGET | {"cells": 18}),
    "Liu's XLPE, a rig of 20 V/s": (TRUTH, BUDGET | {"max_rate": "20 V/s"}),
    "Liu's XLPE, a rig of 80 kV": (TRUTH, BUDGET | {"max_stress": "80 kV"}),
}


def bent(truth):
    life, n = float(truth["life"].split()[0]), truth["n"]
    at, knee = (f"{80 * (life / each) ** (1 / n):.6g} kV" for each in (1257, 350))
    changes = {"life": "1257 s", "at": {"stress": at}}
    return truth | changes | {"knee": {"stress": knee, "n_above": 4.4 * n}}


def setting_of(truth, test):
    keys = {"truth": truth, "adaptive": {"p": test}, "estimators": ["mle"]}
    return build_setting(*load_scenario(keys))


def campaigns(truth, test, count, seed=1):
    """`test` is a budget, or the groups of a fixed plan."""
    block = "adaptive" if "specimens" in test else "protocols"
    keys = {"protocols": {}} | {block: {"p": test}}
    result = run(True, truth=truth, estimators=["mle"], replicates=count, seed=seed, **keys)
    found = result.estimates
    return np.log(found.n.where(found.status == "ok") / truth["n"]), result.protocols.iloc[0]


def pooled(truths, test, count):
    found = [campaigns(truth, test, count, seed) for seed, truth in enumerate(truths, 1)]
    errors = pd.concat(each for each, _ in found)
    rms = np.sqrt((errors**2).mean())
    return {
        "error": f"{rms:.3f} ± {(errors**2).sem() / 2 / rms:.3f}",
        "failed fits (%)": round(100 * errors.isna().mean(), 2),
        "hours at worst": round(max(cost.specimen_hours for _, cost in found), 1),
    }, [np.sqrt((each**2).mean()).round(3) for each, _ in found]


def fixed_plans():
    limits = {key: value for key, value in BUDGET.items() if key != "cells"}
    with tempfile.TemporaryDirectory() as folder:
        keys = {"truth": TRUTH, "plan": limits | {"ranges": RANGES}}
        simbench.plan(keys, out=folder, report=False, progress=False)
        return {"the best plan for the middle truth": BEST_PLAN} | {
            f"{name}, with ranges": read(f"{folder}/{name}.yaml").data["protocols"][name]
            for name in ("best", "three_scales")
        }


def keep_findings(result, findings, _):
    """In place of working out all that `fit` reports."""
    result.findings = findings


@patch("simbench.fitting.analysis.inputs.CALIBRATION_DRAWS", 500)
@patch("simbench.fitting.result.FitResult.__init__", keep_findings)
def analysed(truth, test, first, count):
    """Whether `fit`'s interval holds n, whether a check fires (in the first few), and the size."""
    setting = setting_of(truth, test)
    sample, rows = Batch(Experiment.of(setting, setting.simulated["p"]), first, count).sample(), []
    for k in range(count):
        used = sample.settings.stop[k] > 1e-3
        columns = [*vars(sample.settings.take(k)).values(), sample.time[k], sample.failed[k]]
        header = ["rate (V/s)", "level (V)", "give up at (s)", "time (s)", "failed"]
        sheet = {name: values[used] for name, values in zip(header, columns, strict=True)}
        found = simbench.fit(sheet, {"estimators": ["mle"]}, seed=first + k).findings
        mle = found.own_estimates()["mle"]
        holds = mle.get("lower", np.nan) <= truth["n"] <= mle.get("upper", np.nan)
        alarm = (found.checks.joint_p <= 0.05).any() if k < CHECKED and found.ok_fit else np.nan
        rows.append((100 * holds, 100 * alarm, used.sum()))
    return rows


def after_fit(truths, test, each):
    jobs = (delayed(analysed)(truth, test, k * each, each) for k, truth in enumerate(truths))
    rows = np.concatenate(Parallel(-1)(jobs))
    return len(rows), *np.nanmean(rows, axis=0).round(1)


def tables():
    _, errors = headline = pooled(NINE, BUDGET, 2000)
    adaptive = {
        f"advise, {cells} cell{'s' * (cells > 1)}{', three scales' * three}": BUDGET
        | {"cells": cells, "three_scales": three}
        for three in (False, True)
        for cells in (1, 2, 5)
    }
    compared = [
        {"test": name}
        | (headline if name == "advise, 1 cell" else pooled(NINE, test, 400))[0]
        | {"error if bent": pooled([*map(bent, NINE)], test, 100)[0]["error"]}
        for name, test in (adaptive | fixed_plans()).items()
    ]
    three = BUDGET | {"three_scales": True}
    fits = {
        "1 cell": (NINE, BUDGET, 110),
        "5 cells, three scales": (NINE, three | {"cells": 5}, 110),
        "up to 40 specimens, until ±25 %": (
            NINE,
            BUDGET | {"specimens": 40, "precision": 0.25},
            110,
        ),
        "bent, 1 cell": ([*map(bent, NINE)], BUDGET, CHECKED),
        "bent, 1 cell, three scales": ([*map(bent, NINE)], three, CHECKED),
    }
    return {
        "Pooled over the nine truths": pd.DataFrame(compared),
        "Each of the nine, with one cell": pd.DataFrame(NINE)[["n", "life"]].assign(error=errors),
        "Other materials, rigs and budgets; 500 campaigns": pd.DataFrame(
            {"test": name} | pooled([truth], test, 500)[0] for name, (truth, test) in OTHERS.items()
        ),
        "After the test: fit's 95 % interval for n, and its checks of 225": pd.DataFrame(
            [(name, *after_fit(*each)) for name, each in fits.items()],
            columns=["test", "campaigns", "covers (%)", "doubts the model (%)", "specimens"],
        ),
    }
