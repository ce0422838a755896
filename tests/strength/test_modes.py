"""`weibull` with modes of failure, and with a known shape."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import simbench
from simbench.inference.competing_modes import sample_of_mode
from simbench.model.profiles import Constant
from simbench.model.protocol import Group, Protocol
from simbench.model.sample import Sample
from simbench.strength.methods import weibull_methods
from tests.strength.test_weibull import NEAT, typed

MODES = Path(__file__).with_name("failure_modes.csv")
NO_FAILURES = Path(__file__).with_name("no_failures.csv")
HOUR = 3600


@pytest.mark.pictures
def test_each_mode_is_fitted_with_the_other_censored(cli):
    found = json.loads(cli("weibull", MODES, "--json", "--out", "w").out)
    void, wear = found["modes"]["void"], found["modes"]["wear"]
    assert (void["scale"] / HOUR, void["shape"]) == pytest.approx((1846, 0.445), rel=1e-3)
    assert (wear["scale"] / HOUR, wear["shape"]) == pytest.approx((567.8, 7.41), rel=1e-3)
    together = found["all_modes"]["all"]
    for key, share in (("B1", 0.01), ("B10", 0.1), ("scale", 1 - np.exp(-1))):
        hazard = sum((together[key] / mode["scale"]) ** mode["shape"] for mode in (void, wear))
        assert -np.expm1(-hazard) == pytest.approx(share, rel=1e-6)
    # Only voids fail so early.
    assert together["B1_lower"] == pytest.approx(void["B1_lower"], rel=1e-4)
    assert found["doubt_details"] == [] and "all modes together" in found["answer"]
    assert list(pd.read_csv("w/modes.csv").name) == ["void", "wear"]
    assert "all modes together" in Path("w/figures/weibull.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("count", [2, 3])
def test_the_limits_of_all_together_are_those_of_the_profile_likelihood(count, monkeypatch):
    monkeypatch.setattr("simbench.strength.group.MOST_SIMULATED", 0)  # so none is calibrated
    shapes = np.array([[2.0], [4.0], [3.0]])[:count]
    lives = np.random.default_rng(1).weibull(shapes, (count, 45))
    times, causes = lives.min(axis=0), lives.argmin(axis=0)
    sheet = {"Time (s)": times, "Failure mode": [f"mode {k}" for k in causes]}
    row = simbench.weibull(sheet).all_modes.loc["all"]

    def log_hazards(params, time):
        return np.exp(params[:count, None]) * (np.log(time) - params[count:, None])

    def deviance(params):
        z = log_hazards(params, times)
        return 2 * (np.exp(z).sum() - (z[causes, np.arange(45)] + params[causes]).sum())

    best = optimize.minimize(deviance, np.repeat([1.0, 0.0], count))
    for limit in row.B10_lower, row.B10_upper:

        def excess(params, limit=limit):
            return np.log(np.exp(log_hazards(params, limit)).sum() / -np.log(0.9))

        held = optimize.minimize(deviance, best.x, constraints={"type": "eq", "fun": excess})
        assert held.fun - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.03)


def test_a_mode_without_a_fit_is_named_and_withholds_the_result_of_all_together():
    sheet = MODES.read_text(encoding="utf-8") + "30,crack,yes"
    found = typed(sheet)
    assert "crack: specimens 13 (1 failed); no fit: too few failures" in found["answer"]
    assert found["all_modes"]["all"]["B10"] is None
    assert "ignore=['Failure mode']" in found["answer"]
    assert typed(sheet, ignore="Failure mode")["groups"]["all"]["failures"] == 13


def test_punctures_keep_their_numbers_and_groups_are_compared_within_a_mode():
    rows = [
        f"{name},{factor * value:.1f},{'flashover' if name == 'A' and k % 3 == 0 else 'puncture'}"
        for name, factor in (("A", 1), ("B", 2))
        for k, value in enumerate(NEAT)
    ]
    found = typed(" | ".join(["Material,BDV (kV),Mode", *rows]))
    censored = typed(" | ".join(["Material,BDV (kV),Result", *rows]))
    assert found["groups"] == censored["groups"] and censored["modes"] == {}
    assert found["modes"]["A, puncture"].items() >= censored["groups"]["A"].items()
    assert found["pairs"] == [pair | {"mode": "puncture"} for pair in censored["pairs"]]
    assert found["modes"]["B, flashover"]["status"] == "too_few_failures"
    assert found["all_modes"]["B"]["B10_lower"] == found["modes"]["B, puncture"]["B10_lower"]
    assert found["all_modes"]["A"]["scale"] < found["modes"]["A, puncture"]["scale"]


def test_another_modes_failure_between_inspections_survives_until_midway():
    protocol = Protocol("", (Group("all", 3, Constant(1.0)),))
    time, since = np.array([[20.0, 40, 50]]), np.array([[10, 20, np.nan]])
    sample = Sample(protocol, time, np.array([[True, True, False]]), since=since)
    of_a = sample_of_mode(sample, np.array(["a", "b", ""]), "a")
    assert (of_a.time.tolist(), of_a.failed.tolist()) == ([[20, 30, 50]], [[True, False, False]])


def test_a_saved_truth_that_pools_the_modes_is_a_doubt():
    sheet = MODES.read_text(encoding="utf-8").replace("Time (h)", "BDV (kV)")
    (doubt,) = typed(sheet, rate="1 kV/s", save_scenario="truth.yaml")["doubts"]
    assert "counts them as one" in doubt


def test_no_failures_give_a_lower_limit_with_the_shape_that_the_answer_asks_for(cli):
    assert "add --shape SHAPE" in cli("weibull", NO_FAILURES).words
    found = json.loads(cli("weibull", NO_FAILURES, "--shape", 2, "--json", "--out", "w").out)
    row = found["groups"]["all"]
    assert row["scale_lower"] / HOUR == pytest.approx(1100, rel=1e-3)
    assert row["B10_lower"] == pytest.approx(row["scale_lower"] * np.sqrt(-np.log(0.9)))
    assert (row["scale"], row["scale_upper_open"], row["limits"]) == (None, True, "one-sided")
    assert "at least 1100" in found["answer"]


def test_a_group_without_failures_has_that_limit_under_all_modes():
    sheet = "Material,Time (s),Cause | A,10,void | A,20,wear | B,>50, | B,>60,"
    lower = typed(sheet, shape=2)["all_modes"]["B"]["scale_lower"]
    assert lower == pytest.approx(np.sqrt((50**2 + 60**2) / -np.log(0.05)))


def test_a_known_shape_allows_for_one_more_failure_after_the_end():
    row = typed("Time (s) | 300 | 700 | >1000 | >1000", shape=2)["groups"]["all"]
    total = 300**2 + 700**2 + 2 * 1000**2
    due = np.sqrt(2 * total / np.array([4, stats.chi2.ppf(0.975, 6), stats.chi2.ppf(0.025, 4)]))
    assert [row["scale"], row["scale_lower"], row["scale_upper"]] == pytest.approx(due)


@pytest.mark.parametrize(
    ("sheet", "options", "said", "unsaid", "cited"),
    [
        (MODES, {}, "product of their", "known shape", ["Nelson 1982", "Jeng and Meeker 2000"]),
        (NO_FAILURES, {"shape": 2}, "one-sided lower 95 %", "maximum likelihood", ["Nelson 1985"]),
        (NO_FAILURES, {}, "allowed no fit", "confidence", []),
        (
            {"Eb (kV)": NEAT},
            {"level": 0.9},
            "90 % confidence",
            "censored",
            ["Thoman, Bain and Antle 1969"],
        ),
    ],
)
def test_the_methods_say_what_was_done_and_no_more(sheet, options, said, unsaid, cited):
    methods = weibull_methods(simbench.weibull(sheet, **options)._findings)
    sentences, references = methods.sentences, methods.references
    assert said in " ".join(sentences) and unsaid not in " ".join(sentences)
    assert sorted(references) == sorted(cited)
