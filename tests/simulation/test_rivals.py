"""The protocols under the standard rivals, under named ones, and across a range of n."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simbench
from experiments.common import scenario
from simbench.engine.batch import Experiment
from simbench.model.draw import draw
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.scenario.rivals import rivals_of
from tests.helpers import RAMPS, STEP, WARM, assert_share, keys_of, run, setting_of, write

PROTOCOLS = scenario("xlpe_dc")["protocols"]
HOLDS = PROTOCOLS["two_holds"]
STANDARD = ["steep_start", "shallow_start", "thickness_scatter", "voltage_error", "weak_specimens"]
FROM_RAMP = {"life": None, "shape": None, "at": None}
FROM_RAMP["breakdown"] = {"rate": "1 kV/s", "scale": "96 kV", "shape": 12}


def two_protocols(**keys):
    protocols = {"ramps": RAMPS, "holds": HOLDS}
    defaults = {"estimators": ["mle"], "replicates": 300, "rivals": "standard"}
    return keys_of(**defaults | keys) | {"protocols": protocols}


@pytest.mark.parametrize("kelvin", [293.15, 333.15])
@pytest.mark.parametrize(("name", "steepness"), [("steep_start", 4.4), ("shallow_start", 0.5)])
def test_a_bend_keeps_the_long_lives_and_lies_at_the_short_life(name, steepness, kelvin):
    truths = rivals_of(setting_of(truth=WARM)).truths
    at = Conditions(80e3, {TEMPERATURE: kelvin})
    stresses = np.geomspace(0.3, 2, 60)
    straight, bent = (truths[each].log_eta(at, stresses) - np.log(350) for each in ("ideal", name))
    assert straight.min() < 0 < straight.max()
    assert bent == pytest.approx(np.where(straight > 0, straight, steepness * straight))
    assert truths[name].long_life_n(at) == pytest.approx(13.4)


@pytest.mark.parametrize("name", ["ideal", "steep_start", "shallow_start"])
def test_a_bend_keeps_the_ramp_that_the_truth_came_from(name):
    setting = setting_of({"a": {"specimens": 4000, "ramp": {"rate": "1 kV/s"}}}, FROM_RAMP)
    truth = rivals_of(setting).truths[name]
    sample = draw(truth, setting.protocol(None), 1, setting.request)
    assert_share(sample.stress[0] <= 96e3, 1 - np.exp(-1))
    assert truth.shape == pytest.approx(12 / 14.4)


@pytest.mark.parametrize(
    ("keys", "left_out", "why"),
    [
        ({"shortest_life": "0 s"}, STANDARD[:2], "the shortest life is 0 s"),
        ({"truth": {"law": "exponential"}}, STANDARD[:2], "the truth's life line is bent already"),
        ({"truth": {"voltage_error": "2 %"}}, STANDARD[3:4], "the truth has that fault already"),
    ],
)
def test_a_rival_that_cannot_apply_is_left_out_and_named(keys, left_out, why):
    result = run(two_protocols(replicates=20, **keys))
    assert set(result.rivals.rival) == {"ideal", *STANDARD} - set(left_out)
    assert f"Left out, as {why}: {' and '.join(left_out)}." in " ".join(str(result).split())


def test_the_recommendation_has_the_least_worst_error_and_the_other_tables_do_not_change():
    result = run(two_protocols(estimators=["laghari", "mle", "last_step"]))
    found = result.to_dict()
    worst = result.rivals.groupby(["protocol", "estimator"]).error.max()
    assert tuple(found["recommended"].values()) == worst.idxmin() == ("holds", "mle")
    assert {"protocol", "estimator", "rival", "error", "coverage"} <= found["rivals"][0].keys()
    assert "on ramps did best. The price of safety" in result.answer
    assert "of its specimens fail at stresses where life is under 5.8 min" in result.answer
    assert not result.doubts

    alone = run(two_protocols(estimators=["laghari", "mle", "last_step"], rivals="none"), "alone")
    assert alone.to_dict()["recommended"]["protocol"] == "ramps"
    assert alone.summary.equals(result.summary) and alone.estimates.equals(result.estimates)
    n = result.estimates.query("protocol == 'holds' and estimator == 'mle'").n
    ideal = result.rivals.query("protocol == 'holds' and estimator == 'mle' and rival == 'ideal'")
    assert ideal.error.item() == pytest.approx(np.sqrt(np.mean(np.log(n / 13.4) ** 2)))


def test_a_rival_that_touches_no_specimen_has_the_ideal_error_despite_its_fewer_replicates():
    errors = run(two_protocols(rival_replicates=60)).rivals.set_index(["protocol", "rival"]).error
    assert errors["holds", "steep_start"] == pytest.approx(errors["holds", "ideal"], rel=1e-6)
    assert errors["ramps", "steep_start"] == pytest.approx(1.05, abs=4 * 0.2 / 60**0.5)


def test_ramps_alone_are_not_recommended_unless_the_line_is_trusted():
    keys = keys_of(RAMPS, estimators=["mle"], replicates=100, rivals="standard")
    result = run(keys)
    assert result.to_dict()["recommended"] is None
    (doubt,) = result.doubts
    trusting = run(keys, "trusting", **doubt.choices[0].options)
    assert trusting.to_dict()["recommended"] and not trusting.doubts


def test_a_named_rival_is_tried_too_and_its_mistakes_have_a_line(cli):
    rival = {"=early knee": {"knee": {"stress": "75 kV", "n_below": 5}}}
    result = run(two_protocols(rivals=rival))
    rows = result.rivals.query("protocol == 'holds'").set_index("rival")
    assert list(rows.index) == ["ideal", *STANDARD, "=early knee"]
    assert rows.target["=early knee"] == pytest.approx(5) and rows.error.idxmax() == "=early knee"
    for rivals, words in (({"a": {"shap": 2}}, "Write 'shape'"), ({"ideal": {"n": 9}}, "Rename")):
        message = cli("run", write(two_protocols(rivals=rivals)), status=2).err
        assert "scenario.yaml, line" in message and words in message


def test_the_answer_says_where_the_winner_changes_with_n():
    keys = two_protocols(n_range={"from": 6, "to": 27}) | {
        "protocols": {"steps": STEP, "holds": HOLDS}
    }
    result = run(keys, report=True)
    worst = result.n_range.groupby(["n", "protocol"]).error.max().unstack()
    assert (worst.idxmin(axis=1)[6], worst.idxmin(axis=1)[27]) == ("steps", "holds")
    assert "The winner changes with n: steps " in result.answer and " to 27." in result.answer
    assert set(result.rivals.target) == {13.4}
    assert {"rivals", "n_range"} <= {path.stem for path in Path("out/figures").iterdir()}


def test_the_rivals_resume_and_move_aside_with_their_result(cli):
    command = "run", write(two_protocols()), "--out", "out", "--no-report", "--json"
    first = json.loads(cli(*command, "--jobs", 1).out)
    lost, *kept = sorted(Path("out/batches/rivals").iterdir())
    lost.unlink()
    written = [path.stat().st_mtime_ns for path in kept]
    again = cli(*command, "--jobs", 2)
    assert json.loads(again.out) == first and "reusing 9 of 10" in again.err
    assert [path.stat().st_mtime_ns for path in kept] == written
    cli(*command, "--seed", 2, "--jobs", 1)
    assert simbench.load("out-earlier-1").to_dict() == first
    assert len(list(Path("out-earlier-1/batches/rivals").iterdir())) == 10


def test_each_load_of_an_adaptive_test_has_its_own_error_of_voltage():
    """With almost no scatter of its own, a specimen's life shows the voltage that it got."""
    budget = {"specimens": 8, "specimen_time": "20 h", "max_stress": "200 kV", "cells": 1}
    setting = setting_of(truth={"shape": 1e6, "voltage_error": "1 %"}, adaptive={"a": budget})
    experiment = Experiment.of(setting, setting.simulated["a"])
    sample = experiment.batches(100)[0].sample()
    # On its rise from zero, the damage is (stress / 80 kV)^n · time / (n + 1), until it is held.
    risen = np.minimum(sample.time, sample.settings.level / sample.settings.rate)
    top = risen * sample.settings.rate / 80e3
    damage = top**13.4 * (risen / 14.4 + sample.time - risen) / 1257
    gain = np.where(sample.failed, -np.log(damage) / 13.4, np.nan)
    steps = np.diff(gain, axis=1)
    steps = steps[~np.isnan(steps)]
    # One error for a whole test would make these zero. Neighbouring steps share an error.
    assert steps.std() / np.sqrt(2) == pytest.approx(0.01, rel=4 * np.sqrt(1.5 / (2 * steps.size)))
    sound = replace(experiment, truth=replace(experiment.truth, voltage_error=0.0))
    assert not np.array_equal(sound.batches(100)[0].sample().time, sample.time)


# The error of `mle` in an independent run of 5,000 replicates, in the order of the table's rivals.
REFERENCE_ERRORS = {
    "steps": [0.259, 0.62, 0.357, 0.273, 0.267, 0.276],
    "ratio": [0.264, 0.90, 0.420, 0.285, 0.276, 0.282],
    "ramps": [0.140, 1.05, 0.511, 0.154, 0.148, 0.149],
    "holds": [0.210, 0.210, 0.210, 0.228, 0.219, 0.222],
}
REFERENCE_COVERAGE = {  # under `ideal` and the two bends
    "steps": [0.93, 0.45, 0.79],
    "ratio": [0.91, 0.17, 0.73],
    "ramps": [0.92, 0.0, 0.15],
    "holds": [0.93, 0.93, 0.93],
}


def test_a_sheet_of_protocols_gives_the_reference_table():
    material = {"n": 13.4, "life": "1257 s", "at": "80 kV", "shape": 0.83, "n_range": (13.4, 13.4)}
    result = run(Path(__file__).parent / "cases" / "protocols.csv", rivals="standard", **material)
    assert result.to_dict()["recommended"]["protocol"] == "holds"
    for protocol, rows in result.rivals.query("estimator == 'mle'").groupby("protocol"):
        assert rows.rival.tolist() == ["ideal", *STANDARD]
        assert rows.error.tolist() == pytest.approx(REFERENCE_ERRORS[protocol], rel=0.05)
        expected = np.array(REFERENCE_COVERAGE[protocol])
        two_runs = np.sqrt(2 * expected * (1 - expected) / 5000)
        assert (abs(rows.coverage[:3] - expected) <= 4 * two_runs + 0.005).all()  # and rounding
