"""Plans that are right on a material that is not ideal, and that a person would run."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx

import simbench
from simbench.model.draw import draw
from simbench.model.profiles import Constant
from simbench.planning.dials import ROUND_TIMES, settings_between
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.units import find_unit
from tests.helpers import SCENARIOS, TRUTH, run
from tests.planning.test_plan import HOLDS, LIMITS, plan

pytestmark = pytest.mark.usefixtures("quick_plans")
CASES = Path(__file__).parent / "cases"
KNEE = 80e3 * (1257 / 350) ** (1 / 13.4)  # where Liu's material lives 350 s


def sample_of(scenario, **changes):
    setting = build_setting(*load_scenario(scenario | {"truth": scenario["truth"] | changes}))
    return draw(setting.truth, setting.protocol(None), 2000, setting.request)


def test_the_answer_opens_with_holds_that_bear_every_standard_rival():
    result = plan(CASES / "plan_liu.yaml")
    assert all(isinstance(g.profile, Constant) for g in sample_of(result.robust).protocol.groups)
    for keys in result.robust["protocols"]["robust"].values():
        assert f"constant {keys['constant']}" in repr(result)
    keys = result.robust | {"estimators": ["mle"], "intervals": "none", "rivals": "standard"}
    rivals = run(keys, replicates=2000, seed=7).rivals
    assert len(rivals) == 6 and (rivals.error < 0.26 + 3 * rivals.error_mcse).all()
    told = result.what_if.set_index(["plan", "case"])
    assert told.error["best", "the truth"] < 0.11 and told.error["best", "steep_start"] > 0.5
    assert told.specimen_hours["robust"].max() < 18.5 * 1.05
    assert "RMSE" not in result.to_text()  # every error is a share of n


@pytest.mark.parametrize(
    "scenario", [CASES / "plan_liu.yaml", SCENARIOS / "plan_staircase.yaml"], ids=["free", "steps"]
)
def test_no_specimen_is_taken_past_the_shortest_life(scenario):
    result = plan(scenario, shortest_life="350s")
    assert sample_of(result.best).stress.max() <= KNEE
    assert sample_of(result.robust).stress.max() <= KNEE


def test_trusting_seconds_leaves_out_the_bends_here_and_in_the_saved_scenario():
    keys = {"truth": TRUTH, "plan": LIMITS | {"choose_from": HOLDS}}
    result = plan(keys, shortest_life="0s")
    assert sample_of(result.robust).stress.max() > KNEE and not result.doubts
    assert "Left out, as the shortest life is 0 s" in result.answer
    assert result.robust["shortest_life"] == "0 s"


def test_too_little_time_for_a_safe_plan_is_a_doubt():
    keys = {"truth": TRUTH, "plan": LIMITS | {"choose_from": HOLDS, "specimen_time": "1 h"}}
    assert "no room for a test that is safe from a bend" in plan(keys).doubts[0].cause


def test_the_wrong_guesses_vary_the_shape():
    result = plan(CASES / "plan_shape.yaml")
    told = result.what_if.set_index(["plan", "case"]).on_time
    sample = sample_of(result.best | {"seed": 9}, shape=0.8)
    ends = result._problem.limits.ends(sample.protocol, sample.time)
    on_time = told["best", "the shape is 0.8"]
    assert (ends <= 10 * 86400).mean() == approx(on_time, abs=4 * np.sqrt(0.5 / 2000))
    assert on_time < 0.95 and f"{on_time:.0%} if the shape is 0.8" in result.answer
    assert told["robust"].min() >= 0.95


def test_a_sheet_with_thickness_gives_a_round_plan_in_kv_and_the_offer_of_a_pilot():
    limits = {"max_stress": "100kV", "specimens": 24, "cells": 4, "deadline": "2weeks"}
    result = plan(CASES / "ramp_with_thickness.csv", rate="1kV/s", **limits)
    assert "kV/mm" not in str(result.robust) and "um thick" in result.answer
    for group in sample_of(result.robust).protocol.groups:
        assert group.rise == 1e3
        if not isinstance(group.profile, Constant):
            assert group.profile.start % 1e3 == group.profile.increment % 1e3 == 0
            assert group.profile.dwell in ROUND_TIMES

    (pilot,) = [doubt for doubt in result.doubts if "pilot" in doubt.cause]
    assert re.search(r"only \d+% of your time.* about [\d.]+% in place of [\d.]+%", pilot.cause)
    assert len(simbench.advise(**pilot.choices[0].options).next)

    rows = list(load_workbook("plan/run_sheet.xlsx").worksheets[0].values)[1:]
    page = Path("plan/run_sheet.html").read_text(encoding="utf-8")
    printed = re.findall(r">(\d+)</td>\s*<td[^>]*>([a-f]_\w+)<", page)
    assert printed == [(str(number), group) for number, group, *_ in rows]
    assert rows[0][1] > rows[-1][1]  # the slowest group first


def test_no_setting_is_finer_than_the_rig():
    keys = {"truth": TRUTH, "plan": LIMITS | {"choose_from": HOLDS}}
    result = plan(keys, min_step="4 kV")
    assert all(g.profile.level % 4e3 == 0 for g in sample_of(result.robust).protocol.groups)
    fine = [{"step": {"start": "50 kV", "increment": "1 kV", "dwell": "1 min"}}]
    with pytest.raises(simbench.InputError, match="cannot keep to `min_step`"):
        plan({"truth": TRUTH, "plan": LIMITS | {"choose_from": fine}}, min_step="4 kV")


@pytest.mark.parametrize(
    ("key", "unit", "ends", "settings"),
    [
        ("dwell", "min", (130, 700), (130, 180, 240, 300, 360, 480, 600, 700)),
        ("increment", "kV", (400, 1600), (400, 500, 600, 800, 1000, 1500, 1600)),
        ("constant", "kV", (68e3, 70e3), (68e3, 68.5e3, 69e3, 69.5e3, 70e3)),
        ("temperature", "degC", (293.15, 295.15), (293.15, 294.15, 295.15)),
    ],
)
def test_a_range_offers_its_ends_and_the_round_settings_between(key, unit, ends, settings):
    assert settings_between(*ends, (key,), find_unit(unit), 0.0) == settings


def test_a_truth_with_a_threshold_is_planned_for_without_a_warning():
    keys = {"truth": TRUTH | {"threshold": "65 kV"}, "plan": LIMITS | {"choose_from": HOLDS}}
    with warnings.catch_warnings(action="error"):
        result = plan(keys)
    assert sample_of(result.robust).stress.max(axis=0).min() > 65e3
    assert "bent already" in result.answer
