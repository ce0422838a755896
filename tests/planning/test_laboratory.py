"""Plans from what a laboratory knows, within what it can do."""

import io
import json
import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx
from scipy.stats import ncx2

import simbench
from simbench.model.draw import draw
from simbench.model.limits import DAY
from simbench.planning.answer import input_doubts
from simbench.planning.bend import bend_power
from simbench.planning.problem import Problem
from simbench.planning.request import TruthOptions, read_request
from simbench.reading.options import TableOptions
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from tests.advice.rig import LIMITS, fill_in
from tests.helpers import TRUTH, sample_of, setting_of
from tests.planning.test_plan import plan

pytestmark = pytest.mark.usefixtures("quick_plans")
HOLDS = [
    {
        "constant": {"from": "20 kV", "to": "33 kV"},
        "stop": {"time": {"from": "1 h", "to": "1500 h"}},
    }
]
RAMP = {"rate": "500 V/s", "scale": "62 kV", "shape": 12}
STEEP = {"n": 25, "shape": 2, "life": "10 h", "at": {"stress": "30 kV"}}
FORTNIGHT = {"specimens": 20, "deadline": "14 d", "cells": 4, "max_stress": "33 kV"}


def after_headline(answer):
    return re.sub(r"^\d doubts?, below, could change this result\. ", "", answer)


def problem_of(keys):
    return Problem.of(build_setting(*load_scenario(keys)))


def times_of(keys, **changes):
    setting = build_setting(*load_scenario(keys | {"truth": keys["truth"] | changes}))
    return setting.protocol(None), draw(
        setting.truth, setting.protocol(None), 2000, setting.request
    ).time


def test_every_guess_of_n_keeps_the_ramp_result():
    ranges = {"ranges": {"n": {"from": 8, "to": 12}}}
    problem = problem_of({"truth": {"n": 10, "breakdown": RAMP}, "plan": FORTNIGHT | ranges})
    cases = [case for case in problem.every_case if re.fullmatch(r"the truth|n .*\d", case.name)]
    ramp = setting_of({"r": {"specimens": 1, "ramp": {"rate": "500 V/s"}}}).protocol(None)
    assert [round(case.target, 1) for case in cases] == [10, 8, 12, 6.7, 15]
    for case in cases:
        exposure = (draw(case.truth, ramp, 4000, problem.request).stress / 62e3) ** 12
        assert (exposure.mean(), exposure.var()) == approx((1, 1), abs=4 * np.sqrt(8 / 4000))


def test_a_ramps_sheet_gives_a_plan_whose_workbook_comes_back(cli):
    strengths = sample_of({"r": {"specimens": 30, "ramp": {"rate": "1 kV/s"}}}).stress[0] / 1e3
    pd.DataFrame({"breakdown voltage (kV)": strengths.round(1)}).to_csv("ramp.csv", index=False)
    flags = "--rate 1kV/s --n 13 --specimens 18 --specimen-time 18.5h --jobs 1 --no-report --json"
    found = json.loads(cli("plan", "ramp.csv", *flags.split()).out)
    assert after_headline(found["answer"]).startswith("Test 18 specimens, in this order (the plan")
    assert "The sheet is a ramp of 1 kV/s" in found["assumptions"][0] and not found["doubts"]
    assert float(found["best"]["truth"]["breakdown"]["scale"].split()[0]) == approx(118, 0.07)
    sheet, rng = Path("results/ramp_plan/run_sheet.xlsx"), np.random.default_rng(1)
    assert load_workbook(sheet).worksheets[0].max_row == 19
    sheet = sheet.with_stem("run_sheet_best")  # the test's rig knows no staircase
    fill_in(sheet, "part.xlsx", rng, most=12)
    fill_in("part.xlsx", "whole.xlsx", rng)
    part, whole = (
        simbench.fit(name, intervals="none").to_dict() for name in ("part.xlsx", "whole.xlsx")
    )
    assert whole["estimators"]["mle"]["n"] == approx(13.4, 4 * 0.11) and not whole["doubts"]
    assert "no result yet" in " ".join(part["assumptions"]) and not part["doubts"]
    assert simbench.advise("part.xlsx").to_dict()["used"]["specimens"] == 12


def test_no_specimen_is_spent_on_teaching_nothing():
    truth = {"n": 7, "shape": 2, "life": "100 h", "at": {"stress": "30 kV"}}
    limits = {"specimens": 20, "specimen_time": "1500 h", "max_stress": "32 kV"}
    result = plan({"truth": truth, "plan": limits | {"choose_from": HOLDS}})
    protocol, time = times_of(result.robust)
    opening = f"Time is the limit: use {protocol.specimens} of your 20"
    assert after_headline(result.answer).startswith(opening)
    for group, columns in zip(protocol.groups, protocol.slices, strict=True):
        assert (time[:, columns] < group.limit).mean() > 0.2


def test_the_table_says_what_a_wrong_guess_costs_and_the_robust_plan_bears_it():
    result = plan({"truth": STEEP, "plan": FORTNIGHT | {"choose_from": HOLDS}})
    told, limits = result.what_if.set_index(["plan", "case"]).on_time, result._problem.limits
    for name in ("best", "robust"):
        ends = limits.ends(*times_of(getattr(result, name) | {"seed": 9}, life="20 h"))
        on_time = told[name, "life is twice the guess"]
        assert (ends <= 14 * DAY).mean() == approx(on_time, abs=4 * np.sqrt(0.5 / 2000))
    assert told["robust"].min() >= 0.95 and (late := told["best", "life is twice the guess"]) < 0.9
    assert re.search(rf"life is twice the guess .* {late:.0%}\n", result.to_text())
    assert not result.doubts and f"{late:.0%} if life is twice the guess" in result.notes[0]
    assert Path("plan/robust.yaml").is_file() and Path("plan/run_sheet_best.xlsx").is_file()


def test_attended_hours_a_shared_source_and_the_resolution_shape_the_plan():
    more = {"attended": "8 h", "workdays": 5, "shared_source": True, "resolution": "1 h"}
    keys = {"truth": STEEP, "plan": FORTNIGHT | more | {"choose_from": HOLDS}}
    result = plan(keys)
    protocol, time = times_of(result.best | {"seed": 9})
    top = max(group.profile.level for group in protocol.groups)
    assert 10 * (30e3 / top) ** 25 >= 3
    now = np.zeros(2000)
    for columns in protocol.slices[::-1]:
        for first in range(columns.start, columns.stop, 4):
            day = now // DAY + (now % DAY > 8 * 3600)
            day += np.select([day % 7 == 5, day % 7 == 6], [2, 1])
            now = np.maximum(now, day * DAY) + time[:, first : min(first + 4, columns.stop)].max(
                axis=1
            )
    assert (now <= 14 * DAY).mean() > 0.95 - 4 * np.sqrt(2 * 0.05 / 2000)


def test_the_power_to_show_a_bend_agrees_with_large_sample_theory():
    levels = (79, 80, 81.0127)
    groups = {f"g{k}": {"specimens": 300, "constant": f"{v} kV"} for k, v in enumerate(levels)}
    truth = TRUTH | {"at": {"stress": "79 kV"}, "shape": 1.5}
    problem = problem_of({"truth": truth, "protocols": {"p": groups}, "plan": LIMITS})
    curvature = 13.4 * np.log(80 / 79)  # of ln life, whose variance is 1 / (300 shape²) a group
    due = ncx2.sf(3.841, 1, curvature**2 / (6 / 300 / 1.5**2))
    assert bend_power(problem, problem.setting.protocol(None), 800) == approx(due, abs=4 * 0.035)
    assert 0.3 < due < 0.7


def test_three_groups_cannot_show_a_bend_once_they_fix_ea_too():
    states = ("70 kV", "20 degC"), ("80 kV", "60 degC"), ("90 kV", "40 degC")
    groups = {v: {"specimens": 6, "constant": v, "temperature": t} for v, t in states}
    warm = {"at": {"stress": "80 kV", "temperature": "20 degC"}, "activation_energy": "0.8 eV"}
    problem = problem_of({"truth": TRUTH | warm, "protocols": {"p": groups}, "plan": LIMITS})
    assert bend_power(problem, problem.setting.protocol(None), 200) == 0


def test_a_shape_of_12_is_questioned():
    keys = {"truth": STEEP | {"shape": 12}, "plan": FORTNIGHT}
    (doubt,) = input_doubts(problem_of(keys))
    assert str(doubt).startswith("Doubt: Is 12 the shape of the breakdown voltage")
    assert simbench.advise(None, keys).doubts[0] == doubt
    assert not input_doubts(problem_of(keys | {"truth": STEEP}))


def test_a_guessed_n_is_a_doubt_that_either_choice_settles():
    def n_doubt(n=None, n_range=None):
        given = TruthOptions(list(RAMP.values()), n, n_range)
        return read_request(None, given, FORTNIGHT, TableOptions(), None)[1].n_doubt

    assert "taken as 10, and may lie between 6 and 20" in n_doubt().cause
    assert [list(choice.options) for choice in n_doubt().choices] == [["n"], ["n_range"]]
    assert n_doubt(n=12) is None and n_doubt(n_range=(8, 15)) is None


def test_a_plan_reports_its_progress_and_gives_its_files_without_a_folder():
    seen = []
    holds = [{"constant": {"from": "30 kV", "to": "60 kV"}}]
    keys = {"plan": {"specimens": 8, "specimen_time": "10 h", "choose_from": holds}}
    ramp = list(RAMP.values())
    result = simbench.plan(keys, breakdown=ramp, jobs=1, out=False, progress=seen.append)
    assert result.folder is None and not list(Path().iterdir())
    done = [progress.done for progress in seen]
    assert done == sorted(done) and done[-1] == approx(seen[-1].total)
    assert {"best.yaml", "run_sheet.xlsx", "run_sheet.html", "report.html"} <= {*result.to_files()}
    assert result.doubts[0].cause.startswith("No guess of n is given")
    assert result.doubts[0].cause in result.to_dict()["assumptions"]
    brief = repr(result)
    assert len(brief.splitlines()) <= 28 and "runner_up" not in brief and " --" not in brief


def test_a_plan_from_an_open_sheet_can_be_cancelled():
    sheet = io.BytesIO(b"Breakdown voltage (kV)\n58.1\n63.4\n55.2\n61.0\n66.3\n49.8\n")
    stop, seen = threading.Event(), []

    def stop_once_begun(progress):
        seen.append(progress)
        if progress.done:
            stop.set()

    with pytest.raises(simbench.Cancelled):
        simbench.plan(
            sheet, rate="500 V/s", jobs=1, progress=stop_once_begun, cancel=stop, **LIMITS
        )
    assert seen[-1].stage == "surveying" and not Path("results/ramp_plan/best.yaml").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "nothing to plan from"),
        ("--breakdown 500V/s 62kV 12", "specimens, deadline, cells"),
        ("--breakdown 62kV 500V/s 12 --specimens 9 --specimen-time 3h", "--breakdown:"),
        ("--breakdown 500V/s 62kV x --specimens 9 --specimen-time 3h", "--breakdown:"),
        ("--breakdown 500V/s 62kV 12 --specimens 9 --specimen-time 3", "--specimen-time:"),
        ("--breakdown 500V/s 62kV 12 --specimens 9 --specimen-time 3h --n-range 9 5", "--n-range:"),
        ("--breakdown 500V/s 62kV 12 --rate 1kV/s", "--rate: can be used only for a ramp's sheet"),
        ("--breakdown 500V/s 62kV 12", "add --specimen-time TIME"),
        ("ramp.csv --breakdown 500V/s 62kV 12", "--breakdown: gives a ramp, and so does the sheet"),
    ],
)
def test_a_flag_that_is_wrong_or_missing_is_named(cli, arguments, words):
    assert words in " ".join(cli("plan", *arguments.split(), status=2).err.split())
