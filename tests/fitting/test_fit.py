"""What `fit` tells its user."""

import json
import threading
from math import gamma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simbench
from experiments.common import scenario
from simbench.scenario.document import read
from tests.helpers import (
    CONSTANT,
    DATA,
    STEP,
    each,
    keys_of,
    python,
    rows_of,
    run,
    sample_of,
    write,
)

LIU = (
    DATA / "liu_constant_step.csv",
    "--scenario",
    DATA / "liu.yaml",
    "--protocol",
    "constant_step",
)


@pytest.mark.all_repeats
def test_the_default_is_calibrated_seeded_and_gives_every_estimator_an_interval(cli):
    first, again, other = (
        json.loads(cli("fit", *LIU, "--json", *seed).out) for seed in ((), (), ("--seed", 2))
    )
    found = first["estimators"]
    assert first == again != other
    assert found["mle"]["lower"] < 8.33 and found["mle"]["upper"] > 54.78
    assert found["space_charge"]["n"] is None
    for name in ("laghari", "chen_wang", "line_distance"):
        assert found[name]["lower"] < found[name]["n"] < found[name]["upper"]
    assert found["laghari"]["expected_bias"] < -4 * found["laghari"]["expected_bias_mcse"]
    assert found["mle"]["expected_bias"] > 4 * found["mle"]["expected_bias_mcse"]


def test_lives_in_service_follow_from_the_fit(cli):
    found = json.loads(
        cli("fit", *LIU, "--intervals", "profile", "--service", "30", "kV", "--json").out
    )
    mle, service = found["estimators"]["mle"], found["service"]
    lives, factor = pd.DataFrame(service["lives"]).set_index("measure"), (80 / 30) ** mle["n"]
    shares = [(-np.log1p(-p)) ** (1 / mle["shape"]) for p in (0.01, 0.1)] + [
        1,
        gamma(1 + 1 / mle["shape"]),
    ]
    assert lives.life.tolist() == approx(mle["life"] * factor * np.array(shares))
    assert ((lives.lower < lives.life) & (lives.life < lives.upper)).all()
    assert service["acceleration_factor"] == approx(factor)
    wanted = 40 * 365.25 * 86400
    assert lives.stress_for_design_life.tolist() == approx(
        (30e3 * (lives.life / wanted) ** (1 / mle["n"])).tolist()
    )
    for end, n in (("", mle["n"]), ("_lower", mle["upper"]), ("_upper", mle["lower"])):
        assert service[f"test_voltage_factor{end}"] == approx((40 * 365.25 / 360) ** (1 / n))
    assert "that is an extrapolation" in found["answer"]
    safe = json.loads(
        cli(
            "fit",
            *LIU,
            "--intervals",
            "profile",
            "--service",
            f"{lives.stress_lower.B10}V",
            "--json",
        ).out
    )
    assert safe["service"]["lives"][1]["lower"] == approx(wanted, rel=0.02)


def test_no_life_is_predicted_for_a_condition_that_was_not_varied(cli):
    assert (
        "No life is predicted"
        in cli("fit", *LIU, "--intervals", "none", "--service", "30kV", "70degC").words
    )
    assert "has no unit" in cli("fit", *LIU, "--service", "30", status=2).err


def test_an_open_interval_is_called_open(cli):
    Path("few.csv").write_text(
        "voltage (kV),time (s),failed\n30,50,0\n30,50,0\n40,10,1\n40,30,1\n40,22,1\n"
    )
    assert "n is not determined" in cli("fit", "few.csv").words
    mle = json.loads(cli("fit", "few.csv", "--json").out)["estimators"]["mle"]
    assert (mle["status"], mle["upper"], mle["upper_open"]) == ("at_bound", None, True)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("30,5,1\n30,9,1\n30,7,1\n", "one constant stress"),
        ("30,5,0\n40,9,0\n40,7,1\n", "too few failures"),
    ],
)
def test_data_that_give_no_model_say_why(cli, rows, reason):
    Path("few.csv").write_text("voltage (kV),time (s),failed\n" + rows)
    assert reason in cli("fit", "few.csv", "--service", "10kV", "--out", "out").words
    assert "needs an `mle` fit" in cli("fit", "few.csv", "--save-scenario", "s.yaml", status=2).err


@pytest.mark.parametrize("specimens", [40, 400])
def test_the_checks_notice_what_is_wrong_and_only_that(specimens):
    def doubted(table):
        checks = simbench.fit(table, intervals="none").checks
        return set(checks.check[checks.p < 0.005])

    table = rows_of(sample_of(each(CONSTANT, specimens=specimens), {"shape": 2}))
    time, middle = table["time (s)"], table.group == "75 kV"
    assert doubted(table) == set()
    assert doubted(table.assign(**{"time (s)": time.where(~middle, 3 * time)})) - {
        "residuals",
        "rival_law",
    } == {"one_life_line"}
    assert "common_shape" in doubted(
        table.assign(**{"time (s)": time.where(~middle, 3000 * (time / 3000) ** 0.3)})
    )
    assert "residuals" in doubted(
        table.assign(**{"time (s)": time * np.resize([1, 1000], len(time))})
    )


def test_the_right_law_and_distribution_win_the_comparison():
    groups = each(STEP, specimens=1000)
    table = rows_of(sample_of(groups, {"law": "exponential"}))
    models = simbench.fit(table, keys_of(groups), intervals="none").models
    assert models.loc[models.log_likelihood.idxmax(), ["distribution", "law"]].tolist() == [
        "weibull",
        "exponential",
    ]


def test_the_saved_scenario_holds_the_fit_and_runs(cli):
    cli("fit", *LIU, "--intervals", "profile", "--save-scenario", "fitted.yaml")
    saved = read("fitted.yaml").data
    assert saved["truth"]["n"] == approx(13.2696, abs=1e-3)
    assert saved["protocols"]["constant_step"] == STEP
    assert run("fitted.yaml", replicates=5).summary.truth[0] == saved["truth"]["n"]


def test_named_stresses_are_fitted_plotted_and_saved(cli):
    keys = scenario("supercapacitor")
    cli("simulate", write(keys), "--out", "data.csv")
    expected = run(keys, replicates=1).estimates.iloc[0]
    table = pd.read_csv("data.csv")
    table["T (K)"] = table.group.map({"cool": 323, "hot": 353}).fillna(348)
    table["Vibration (Hz)"] = table.group.map({"calm": 5, "shaken": 20}).fillna(10)
    table["cycling"] = np.where(table.group == "idle", "off", "on")
    terms = {"vibration": "arrhenius", "cycling": "indicator"}
    service = "40 degC vibration=8 cycling=off"
    result = simbench.fit(
        table, terms=terms, service=service, intervals="profile", out="fit", save_scenario="s.yaml"
    )
    names = ["activation_energy", "vibration_coefficient", "cycling_coefficient"]
    assert result.estimates.loc["mle", names].tolist() == approx(expected[names].tolist(), rel=1e-6)
    assert {"against_stress", "density_and_rate", "probability"} <= {
        p.stem for p in Path("fit/figures").iterdir()
    }
    truths = run("s.yaml", "again", replicates=2).summary.set_index("parameter").truth
    assert np.exp(truths.ln_service_life) == approx(result.service.life[2], rel=1e-3)


def test_steps_analysed_without_their_protocol_carry_a_warning():
    table = rows_of(sample_of(STEP))
    assert "that result is wrong" in simbench.fit(table, intervals="none").answer
    assert "wrong" not in simbench.fit(table, keys_of(STEP), intervals="none").answer


def test_an_open_file_gives_the_same_fit_and_its_files_need_no_folder():
    written = simbench.fit(DATA / "ma_60um.csv", intervals="none", out="out")
    with (DATA / "ma_60um.csv").open("rb") as file:
        files = simbench.fit(file, intervals="none").to_files()
    assert set(files) == set(json.loads((written.folder / "manifest.json").read_bytes())["files"])
    assert files["fit.json"] == (written.folder / "fit.json").read_bytes()


def test_a_fit_reports_its_progress_and_stops_when_cancelled():
    seen, stop = [], threading.Event()

    def watch(progress):
        seen.append((progress.stage, progress.done))
        if progress.done == 2:
            stop.set()

    with pytest.raises(simbench.Cancelled):
        simbench.fit(DATA / "ma_60um.csv", out="out", progress=watch, cancel=stop)
    assert seen == [("reading", 0), ("fitting", 0), ("fitting", 1), ("fitting", 2)]
    assert not Path("out").exists()


def test_the_analysis_needs_neither_the_report_nor_matplotlib():
    code = "import sys, simbench.fitting.analysis.materials; print(*sys.modules)"
    modules = python("-c", code).communicate()[0].split()
    assert "simbench.fitting.analysis.findings" in modules
    assert not [name for name in modules if name.startswith(("matplotlib", "simbench.fitting.rep"))]


def test_a_large_test_gets_the_cautionary_estimators_only_by_name():
    keys = keys_of(each(STEP, specimens=200))
    data = simbench.simulate(keys).data
    assert "last_step" not in simbench.fit(data, keys, intervals="none").estimates.index
    named = simbench.fit(data, keys | {"estimators": ["last_step"]}, intervals="none")
    assert named.estimates.status["last_step"] == "ok"
