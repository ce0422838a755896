"""Tests that `advise` steers, beside fixed plans, and `fit`'s interval after them.

The budget is 18 specimens and 18.5 specimen-hours, on a rig of 250 kV and 1 kV/s. The error is the
RMS of ln(estimate / n) for `mle`. The nine truths have n of 8, 13.4 or 22, a life at 80 kV of
12.57, 1257 or 125,700 s, and a shape of 0.83. `advise` as it comes has a shortest life of 350 s.
Coverage is that of the interval which `advise` gives, except in the table for `fit`, which has 500
tests behind each calibration.
"""

import itertools
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import simbench
from experiments.common import LATE_BEND, TRUTH, scenario
from simbench.advice.filling import WINDOW, final_factors
from simbench.engine.batch import Batch, Experiment
from simbench.inference.outlook import CampaignState
from simbench.inference.strategy import interval_so_far
from simbench.model.sample import UNUSED, Sample
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.scenario.rivals import BENDS, FAULTS, IDEAL, rivals_of, standard_rivals

BUDGET = scenario("adaptive")["adaptive"]["one_by_one"]  # it trusts the law down to seconds
SAFE = BUDGET | {"shortest_life": "350 s"}
NINE = [
    TRUTH | {"n": n, "life": f"{life} s"}
    for n, life in itertools.product((8, 13.4, 22), (12.57, 1257, 125_700))
]
RANGES = {"n": {"from": 8, "to": 22}, "life": {"from": "12.57 s", "to": "125700 s"}}
LATE = f"steep_start under {LATE_BEND} s"
FILM = {"n": 10, "breakdown": {"rate": "500 V/s", "scale": "62 kV", "shape": 12}}
WEEKS = {"specimens": 40, "deadline": "3 weeks", "cells": 5}
WEEKS |= {"max_stress": "100 kV", "max_rate": "500 V/s"}
OTHERS = {
    "a film, 40 specimens, 3 weeks, 5 cells": (FILM, WEEKS),
    "the same, attended 8 h on 5 days": (FILM, WEEKS | {"attended": "8 h", "workdays": 5}),
    "the same, on one source": (FILM, WEEKS | {"shared_source": True}),
    "the same, n = 4": (FILM | {"n": 4}, WEEKS),
    "the same, n = 40": (FILM | {"n": 40}, WEEKS),
    "Liu's XLPE, 8 specimens": (TRUTH, BUDGET | {"specimens": 8}),
    "Liu's XLPE, 5 cells": (TRUTH, BUDGET | {"cells": 5}),
    "Liu's XLPE, all 18 at once": (TRUTH, BUDGET | {"cells": 18}),
    "Liu's XLPE, a rig of 20 V/s": (TRUTH, BUDGET | {"max_rate": "20 V/s"}),
    "Liu's XLPE, a rig of 80 kV": (TRUTH, BUDGET | {"max_stress": "80 kV"}),
}


def setting_of(truth, test, seed=1):
    """`test` is a budget, or the groups of a fixed plan."""
    block = "adaptive" if "specimens" in test else "protocols"
    keys = {"truth": truth, block: {"p": test}, "estimators": ["mle"], "seed": seed}
    return build_setting(*load_scenario(keys))


def experiment_of(truth, test, rival=IDEAL, seed=1):
    setting = setting_of(truth, test, seed)
    late = standard_rivals(setting.truth, setting, LATE_BEND).truths["steep_start"]
    truths = rivals_of(setting).truths | {LATE: late}
    return replace(Experiment.of(setting, setting.simulated["p"]), truth=truths[rival])


def campaigns(truth, test, count, seed=1, rival=IDEAL):
    """For each campaign: the error of ln n, whether the interval holds n, and the hours."""
    sample = Batch(experiment_of(truth, test, rival, seed), 0, count).sample()
    n, lower, upper = interval_so_far(sample) / truth["n"]
    covers = (lower <= 1) & (upper >= 1)
    return np.log(np.where(n > 0, n, np.nan)), covers, sample.time.sum(axis=1) / 3600


def pooled(truths, test, count, rival=IDEAL):
    jobs = (delayed(campaigns)(truth, test, count, k, rival) for k, truth in enumerate(truths, 1))
    found = Parallel(-1)(jobs)
    errors, covers, _ = (pd.Series(np.concatenate(each)) for each in zip(*found, strict=True))
    rms = np.sqrt((errors**2).mean())
    return {
        "error": f"{rms:.3f} ± {(errors**2).sem() / 2 / rms:.3f}",
        "covers (%)": round(100 * covers.mean(), 1),
        "failed fits (%)": round(100 * errors.isna().mean(), 2),
        "hours at worst": round(max(hours.mean() for _, _, hours in found), 1),
    }


def fixed_plans():
    limits = {key: value for key, value in BUDGET.items() if key != "cells"}
    keys = {"truth": TRUTH, "plan": limits | {"ranges": RANGES}}
    result = simbench.plan(keys, out=False, progress=False)
    return {
        f"{name}, with ranges": getattr(result, name)["protocols"][name]
        for name in ("robust", "best")
    }


def keep_findings(result, findings, _):
    """In place of working out all that `fit` reports."""
    result.findings = findings


@patch("simbench.fitting.analysis.inputs.CALIBRATION_DRAWS", 500)
@patch("simbench.fitting.result.FitResult.__init__", keep_findings)
def analysed(truth, test, rival, seed, count):
    """Whether `fit`'s interval holds n, in each campaign."""
    sample, holds = Batch(experiment_of(truth, test, rival, seed), 0, count).sample(), []
    for k in range(count):
        used = sample.time[k] > UNUSED
        columns = [*vars(sample.settings.take(k)).values(), sample.time[k], sample.failed[k]]
        header = ["rate (V/s)", "level (V)", "give up at (s)", "time (s)", "failed"]
        sheet = {name: values[used] for name, values in zip(header, columns, strict=True)}
        found = simbench.fit(sheet, {"estimators": ["mle"]}, seed=seed * count + k).findings
        mle = found.own_estimates()["mle"]
        holds.append(mle.get("lower", np.nan) <= truth["n"] <= mle.get("upper", np.nan))
    return holds


def after_fit(test, rival, each):
    jobs = (delayed(analysed)(truth, test, rival, k, each) for k, truth in enumerate(NINE, 1))
    holds = np.concatenate(Parallel(-1)(jobs))
    return holds.size, round(100 * holds.mean(), 1)


def forecasts(test, count=400):
    """How well the window of the next failure holds, and the width promised for the end."""
    experiment = experiment_of(TRUTH, test)
    whole, strategy = Batch(experiment, 0, count).sample(), experiment.strategy
    _, lower, upper = interval_so_far(whole)
    for done in (2, 4, 8, 12, 16):
        first = np.ix_(np.arange(count), np.arange(done))
        protocol = replace(
            whole.protocol, groups=(replace(*whole.protocol.groups, specimens=done),)
        )
        records = whole.time[first], whole.failed[first], whole.request
        sample = Sample(protocol, *records, settings=whole.settings.take(first))
        state = CampaignState(
            sample, 0 * sample.time, np.full(count, done), sample.time.sum(axis=1)
        )
        choice = strategy.choose(state)
        fails = whole.failed[:, done] & (sample.failures > 0)
        times = np.where(choice.times <= choice.stop, choice.times, np.nan)[:, fails]
        early, late = np.nanquantile(times, WINDOW, axis=0)
        inside = (early <= whole.time[fails, done]) & (whole.time[fails, done] <= late)
        promised = 2 * np.log(final_factors(choice.final_error, strategy.limits))
        low, high = np.nanquantile(np.log(upper / lower) / promised, [0.05, 0.95])
        yield {
            "specimens done": done,
            "failures in their window (%)": round(100 * inside.mean()),
            "final width over the promised, 5 to 95 %": f"{low:.2f} to {high:.2f}",
        }


def tables():
    ways = {"advise": SAFE, "advise with 0 s": BUDGET}
    rivals = [IDEAL, *BENDS, *FAULTS, LATE]
    compared = [
        {"test": name, "rival": rival} | pooled(NINE, test, 500 if test is SAFE else 200, rival)
        for name, test in ways.items()
        for rival in rivals
    ]
    others = {"advise with 600 s": BUDGET | {"shortest_life": "600 s"}} | fixed_plans()
    compared += [
        {"test": name, "rival": rival} | pooled(NINE, test, 200, rival)
        for name, test in others.items()
        for rival in (IDEAL, "steep_start")
    ]
    fits = [("advise", "steep_start", 60), ("advise", IDEAL, 30), ("advise with 0 s", IDEAL, 30)]
    return {
        "Pooled over the nine truths": pd.DataFrame(compared),
        "Other ideal materials, rigs and budgets; 200 campaigns": pd.DataFrame(
            {"test": name, "shortest life": life}
            | pooled([truth], test | {"shortest_life": life}, 200)
            for name, (truth, test) in OTHERS.items()
            for life in ("350 s", "0 s")
        ),
        "After the test: fit's 95 % interval for n": pd.DataFrame(
            [(name, rival, *after_fit(ways[name], rival, each)) for name, rival, each in fits],
            columns=["test", "rival", "campaigns", "covers (%)"],
        ),
        "The forecasts on the way, for Liu's material": pd.DataFrame(
            {"test": name} | row for name, test in ways.items() for row in forecasts(test)
        ),
    }
