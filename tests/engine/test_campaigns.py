"""Adaptive tests, simulated."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import simbench
from experiments.adaptive import BUDGET, FILM, NINE, SAFE, WEEKS, campaigns, setting_of
from experiments.common import SCENARIOS, TRUTH
from simbench.engine.campaigns import run_campaigns
from simbench.scenario.limits import build_strategy, guess_of
from tests.helpers import run


def simulated(truth, budget, count):
    setting = setting_of(truth, budget)
    strategy = build_strategy(setting.spec.adaptive["p"], setting.context, (), guess_of(None, None))
    request = replace(setting.request, intervals="none")
    return strategy.limits, *run_campaigns(
        setting.truth, setting.simulated["p"], strategy, count, request
    )


@pytest.mark.parametrize(
    ("budget", "rival", "target"),
    [
        (BUDGET, "ideal", 0.112),
        (SAFE, "steep_start", 0.28),
        (SAFE | {"shortest_life": "600 s"}, "weak_specimens", 0.35),
    ],
)
def test_the_error_over_the_nine_materials_is_near_its_target(budget, rival, target):
    found = [campaigns(truth, budget, 80, k, rival) for k, truth in enumerate(NINE[::4])]
    errors, covers, _ = map(np.concatenate, zip(*found, strict=True))
    squares = errors[np.isfinite(errors)] ** 2
    # A normal error's square has a standard deviation of √2 times its mean.
    assert squares.mean() < target**2 * (1 + 3 * np.sqrt(2 / squares.size))
    assert np.isnan(errors).mean() < 0.005 + 3 * np.sqrt(0.005 / errors.size)
    assert covers.mean() > 0.9 - 3 * np.sqrt(0.09 / covers.size)


@pytest.mark.parametrize(
    ("truth", "budget"),
    [
        (NINE[-1], BUDGET | {"cells": 5, "three_scales": True}),
        (TRUTH, BUDGET | {"max_rate": "20 V/s"}),
        (TRUTH, BUDGET | {"max_stress": "40 kV", "cells": 18}),
        (FILM, WEEKS | {"specimens": 16, "attended": "8 h", "workdays": 5}),
        (FILM, WEEKS | {"specimens": 16, "shared_source": True, "specimen_time": "100 h"}),
        (FILM, WEEKS | {"specimens": 16, "shortest_life": "10 min", "precision": 0.1}),
    ],
)
def test_no_campaign_passes_a_limit(truth, budget):
    limits, sample, ends = simulated(truth, budget, 40)
    assert sample.time.sum(axis=1).max() <= limits.specimen_time + 1e-3
    assert ends.max() <= limits.deadline + 1e-3
    assert sample.settings.level.max() <= limits.max_stress
    assert sample.settings.rate.max() <= limits.max_rate
    assert (ends * limits.cells >= sample.time.sum(axis=1) - 1e-3).all()


def test_the_strategy_is_blind_to_how_the_truth_is_written():
    moved = TRUTH | {"life": f"{1257 * 2**13.4} s", "at": {"stress": "40 kV"}}
    one, other = (simulated(truth, BUDGET, 5)[1] for truth in (TRUTH, moved))
    assert one.settings.level == approx(other.settings.level)


@pytest.mark.parametrize(("budget", "given"), [(SAFE, None), (BUDGET, "0 s")])
def test_advise_chooses_what_run_simulates(budget, given):
    _, sample, _ = simulated(TRUTH, budget, 1)
    rate, level, stop = vars(sample.settings.take(0)).values()
    columns = {"rate (V/s)": rate, "level (V)": level, "time (s)": sample.time[0]}
    for done in (3, 10, 13):
        sheet = {k: v[:done] for k, v in (columns | {"failed": sample.failed[0]}).items()}
        (found,) = simbench.advise(sheet, shortest_life=given, **BUDGET).next.itertuples()
        assert (found.rate, found.level, found.stop_time) == approx(
            (rate[done], level[done], stop[done])
        )


def test_the_shipped_scenario_sets_three_tests_side_by_side(cli):
    result = run(SCENARIOS / "adaptive.yaml", replicates=200, report=True)
    rmse = result.summary.query("parameter == 'n'").set_index("protocol").rmse
    assert rmse.one_by_one < 0.6 * rmse.constant_step and "best_fixed" in rmse
    cli("simulate", SCENARIOS / "adaptive.yaml", "--protocol", "one_by_one", "--out", "one.csv")
    first = result.estimates.query("protocol == 'one_by_one'").n.iloc[0]
    assert simbench.advise("one.csv", **BUDGET).to_dict()["so_far"]["n"] == approx(first, 1e-4)
