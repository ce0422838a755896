"""`plan` and `size`."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import simbench
from experiments.common import SCENARIOS, scenario
from experiments.plans import adhesive_optimum
from simbench.model.draw import draw
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen, SpecimenInformation
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from tests.helpers import (
    CONSTANT,
    KINDS,
    RAMPS,
    assert_mean,
    assert_share,
    each,
    estimate,
    keys_of,
    run,
    sample_of,
    setting_of,
    write,
)

LIMITS = scenario("plan_free")["plan"]
HOLDS = [{"constant": {"from": "60 kV", "to": "110 kV"}}]


pytestmark = pytest.mark.usefixtures("quick_plans")


def plan(keys, **options):
    return simbench.plan(
        keys, out="plan", **{"report": False, "progress": False, "jobs": 1} | options
    )


def test_the_free_plan_meets_its_target_and_its_limits():
    result = plan(SCENARIOS / "plan_free.yaml", report=True)
    checked = run("plan/best.yaml", seed=5, replicates=6000)
    mle, cost = (
        checked.summary.query("estimator == 'mle' and parameter == 'n'").iloc[0],
        checked.protocols.iloc[0],
    )
    assert mle.rmse < 1.30 * (1 + 2 / (2 * 6000) ** 0.5)
    assert (cost.protocol, cost.specimens) == ("best", 18)
    assert cost.specimen_hours < 18.5 + 3 * 9 / 6000**0.5  # a campaign's SD is under 9 h
    for name in ("best", "three_scales"):
        for group in build_setting(*load_scenario(f"plan/{name}.yaml")).protocol(name).groups:
            path = group.path()
            assert (path.first[0], group.stop.stress) == (0, 140e3)
            assert ((path.last - path.first) / path.duration).max() <= 1000.001
    assert result.plans.plan.tolist()[:2] == ["best", "three_scales"]
    assert result.plans.query("own").plan.tolist() == ["constant_step"]
    assert result.curve.rmse.is_monotonic_decreasing
    assert "a price of +" in result.answer
    assert "if one law holds down to seconds" in result.answer and not result.doubts
    assert "Expect nine failures in ten" in Path("plan/run_sheet.html").read_text(encoding="utf-8")
    methods = Path("plan/methods.md").read_text(encoding="utf-8")
    assert all(words in methods for words in ("18.5 h", "at most 140 kV", "1,000 fresh", "n is 20"))
    assert "deadline" not in methods


def test_the_staircase_plan_splits_into_the_shortest_and_a_long_dwell():
    quick, slow = plan(SCENARIOS / "plan_staircase.yaml").best["protocols"]["best"].values()
    assert quick["step"] == {
        "start": "50 kV",
        "increment": "5 kV",
        "dwell": "1 min",
        "rate": "1 kV/s",
    }
    assert 12 <= quick["specimens"] <= 15
    assert slow["step"]["dwell"].removesuffix(" min").isdigit()


def test_the_screening_finds_meeker_and_escobars_optimum():
    (low, high), error = adhesive_optimum()
    assert low == approx((94.65, 211.8), abs=0.3)
    assert high == approx((120, 88.2), abs=0.3)
    assert error == approx(0.3797, abs=2e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_the_predicted_error_and_cost_agree_with_large_simulations(kind):
    groups = each(KINDS[kind], specimens=300, stop={"time": "2.2 h", "stress": "120 kV"})
    problem = Problem.of(setting_of(groups, plan=LIMITS))
    screen, protocol = Screen.of(problem), problem.setting.protocol(None)
    information = SpecimenInformation.stack(
        [screen.information_of(group) for group in protocol.groups]
    )
    counts, sample = np.full(len(groups), 300), sample_of(groups, (), 500)
    variance = screen.errors(information, counts)[0].item() ** 2
    assert_mean((estimate("mle", sample)["n"] / 13.4 - 1) ** 2, variance, sd=np.sqrt(2) * variance)
    # Each group's times have a standard deviation of at most about their mean / shape.
    means = information.time[:, 0, 0]
    assert_mean(sample.time.sum(axis=1), counts @ means, sd=np.sqrt(counts @ means**2) / 0.83)


def test_a_deadline_holds_under_every_truth_in_the_ranges():
    limits = {
        "specimens": 12,
        "deadline": "8 h",
        "cells": 2,
        "ranges": {"life": {"from": "10 min", "to": "1 h"}},
    }
    best = plan(keys_of(plan=limits | {"choose_from": HOLDS})).best
    setting = build_setting(*load_scenario(best | {"truth": best["truth"] | {"life": "1 h"}}))
    on_time = []
    for times in draw(setting.truth, setting.protocol(None), 1000, setting.request).time:
        cells = [0, 0]
        for time in times[::-1]:
            cells[int(np.argmin(cells))] += time
        on_time.append(max(cells) <= 8 * 3600 + 1e-6)
    assert np.mean(on_time) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 1000)


def test_a_rival_truth_keeps_the_plan_off_the_far_side_of_its_knee():
    keys = scenario("two_slopes")
    keys["plan"]["choose_from"] = HOLDS
    plans = plan(keys).plans.set_index("plan")
    assert plans.worst_rmse.best < plans.worst_rmse.fast_ramp / 3
    assert plans.rmse.best > plans.rmse.fast_ramp


def test_the_goal_of_ea_spreads_the_temperatures():
    keys = scenario("plan_adhesive")
    keys["plan"] |= {
        "goal": "activation_energy",
        "specimens": 30,
        "temperature": {"from": "110 degC", "to": "180 degC"},
    }
    hot, cool = plan(keys).best["protocols"]["best"].values()
    assert hot["temperature"] == "180 degC"
    assert int(cool["temperature"].split()[0]) < 130


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"specimen_time": "5 min", "choose_from": HOLDS}, "plan.specimen_time: cannot be met"),
        ({"max_stress": "55 kV", "choose_from": HOLDS}, "cannot keep to `max_stress`"),
        ({"choose_from": [{"ramp": {"rate": "2 kV/s"}}]}, "cannot keep to `max_rate`"),
        (
            {"min_dwell": "4 h", "choose_from": scenario("plan_staircase")["plan"]["choose_from"]},
            "`min_dwell`",
        ),
        ({"deadline": "1 h"}, "`deadline` and `cells` go together"),
        ({"goal": "life"}, "needs service conditions"),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(cli, changes, named):
    assert named in cli("plan", write(keys_of(plan=LIMITS | changes)), "--jobs", 1, status=2).err


def test_the_sample_size_holds_in_a_separate_simulation(cli):
    answer = cli("size", write(keys_of(RAMPS)), "--within", "15%", "--replicates", 2000, "--json")
    (found,) = json.loads(answer.out)["protocols"]
    n = estimate("mle", sample_of(each(RAMPS, specimens=found["needed"] // 2), (), 2000, seed=9))[
        "n"
    ]
    # The answer is itself simulated, with an error like this one, and moves in whole specimens.
    assert_share(np.abs(n / 13.4 - 1) <= 0.15, 0.9, 0.02)


def test_the_power_to_tell_two_materials_apart_follows_normal_theory(cli):
    groups = each(CONSTANT, specimens=40)
    answer = cli(
        "size",
        write(keys_of(groups)),
        "--versus",
        9,
        "--chance",
        "80%",
        "--replicates",
        1500,
        "--json",
    )
    (found,) = json.loads(answer.out)["protocols"]
    # se(n) = 1 / (shape · sd(ln V) · √specimens), and a power of 80 % needs a gap of 2.8 se·√2.
    theory = (2.8 * np.sqrt(2) / (0.83 * np.log([68, 75, 82]).std() * 4.4)) ** 2
    assert found["needed"] == approx(theory, rel=0.25)


def test_size_compares_several_protocols_in_a_table():
    keys = keys_of(RAMPS)
    keys["protocols"] = {"ramps": RAMPS, "one level": {"a": CONSTANT["68 kV"]}}
    result = simbench.size(keys, within="30%", replicates=200, progress=False)
    _, header, ramps, one_level = repr(result).splitlines()[:4]
    assert ramps.split()[header.split().index("needed")] == str(result.rows[0]["needed"])
    assert one_level.endswith("cannot identify n")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--within 10% --versus 7", "--within and --versus: ask different questions"),
        ("--chance 5%", "--chance: must lie between"),
        ("--versus 500", "--versus: '500.0' is not a plausible n"),
    ],
)
def test_size_names_an_option_that_is_wrong(cli, flags, named):
    assert named in cli("size", write(keys_of(RAMPS)), *flags.split(), status=2).err


def test_size_says_when_no_number_of_specimens_helps(cli):
    assert "cannot identify n" in cli("size", write(keys_of({"a": CONSTANT["68 kV"]}))).out
