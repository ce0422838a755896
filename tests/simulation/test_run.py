"""`run`, `simulate` and `report`, as a user meets them."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simbench
from experiments.common import SCENARIOS, scenario
from tests.helpers import CHARGE, RAMPS, STEP, WARM, keys_of, run, write

MINE = """
import os
import numpy as np
import simbench
from helper import SCALE

def one(sample, offset: float = 0):
    print("chatter")
    sample.time[:] = 0
    if sample.stress.max() > 105e3:
        raise ValueError("too high")
    return {"n": SCALE * sample.stress.mean() + offset, "process": os.getpid()}

@simbench.batch
def many(sample):
    if sample.stress.max() > 105e3:
        raise ValueError("too high")
    return SCALE * sample.stress.mean(axis=1)

def picky(sample):
    raise simbench.NotApplicable("it only likes ramps")

def wrong(sample):
    return [1, 2]
"""


def test_the_main_job(cli):
    output = cli("run", SCENARIOS / "xlpe_dc.yaml", "--replicates", 200, "--no-report", "--jobs", 1)
    assert max(map(len, output.out.splitlines())) <= 100
    assert output.out.startswith("Use two_holds")
    assert "For an ideal material, mle_corrected on two_ramps did best" in output.words
    assert len(output.out.splitlines()) <= 30
    assert "replicates" in output.err  # the progress bar
    result = simbench.load("results/xlpe_dc")
    assert (
        "chen_wang is not applicable to two_ramps, two_holds: it needs every group to climb a "
        "staircase." in result.notes
    )
    assert len(result.estimates) == 4 * 6 * 200
    row = result.summary.query("protocol == 'constant_step' and parameter == 'n'").set_index(
        "estimator"
    )
    n = result.estimates.query(
        "protocol == 'constant_step' and estimator == 'mle' and status == 'ok'"
    ).n
    assert row.loc["mle", ["bias", "variance", "q05"]].tolist() == pytest.approx(
        [n.mean() - 13.4, n.var(), n.quantile(0.05)]
    )
    assert row.truth.space_charge == pytest.approx(13.4 / 1.178)
    cost = result.protocols.iloc[0]
    assert abs(cost.specimen_hours - 18.5) < 4 * 1.6 / 200**0.5  # its SD is 1.6 h
    assert result.manifest["scenario"]["replicates"] == 200


def test_estimates_do_not_depend_on_jobs_neighbours_or_the_number_of_replicates():
    keys = keys_of(
        STEP, {"space_charge": CHARGE}, estimators=["mle", "space_charge"], replicates=1100
    )
    few = run(keys).estimates
    keys |= {
        "protocols": {"ramps": RAMPS, "p": STEP},
        "estimators": ["laghari", "space_charge", "mle"],
    }
    more = run(keys, "more", replicates=2100, jobs=2).estimates
    same = more.merge(few[["protocol", "estimator", "replicate"]]).sort_values(
        ["estimator", "replicate"]
    )
    assert same[few.columns].reset_index(drop=True).equals(few)
    assert not run(keys, "other", seed=2, replicates=5).estimates.n.isin(few.n).any()


@pytest.mark.parametrize("warm", [False, True])
def test_simulate_then_fit_gives_that_replicates_estimates(cli, warm):
    keys = keys_of(STEP, {"space_charge": CHARGE}, replicates=1010)
    if warm:
        mixed = {
            "=a": {"specimens": 6, "ramp": {"rate": "500 V/s"}, "stop": {"stress": "110 kV"}},
            "b": {"specimens": 6, "constant": "70 kV", "temperature": "60 degC", "rise": "2 kV/s"},
            "c": {
                "specimens": 6,
                "stop": {"failures": 4},
                "step": {"start": "50 kV", "increment": "5 kV", "dwell": "5 min"},
            },
        }
        keys = keys_of(mixed, WARM | {"space_charge": CHARGE}, replicates=1010, intervals="wald")
    estimates = run(write(keys)).estimates.query("replicate == 1007").set_index("estimator")
    cli("simulate", "scenario.yaml", "--protocol", "p", "--replicate", 1007, "--out", "one.csv")
    assert list(pd.read_csv("one.csv")) == ["group", "time (s)", "failed", "stress (kV)"]
    kind = keys.get("intervals", "profile")
    fitted = json.loads(
        cli("fit", "one.csv", "--scenario", "scenario.yaml", "--intervals", kind, "--json").out
    )
    for name, found in fitted["estimators"].items():
        assert found["status"] == estimates.status[name]
        assert (found["n"] or np.nan) == pytest.approx(estimates.n[name], rel=1e-12, nan_ok=True)
    assert fitted["estimators"]["mle"]["upper"] == pytest.approx(estimates.upper.mle, rel=1e-12)


@pytest.mark.oldest
def test_users_estimators_work_in_parallel_workers_and_fail_alone(cli):
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(MINE)
    Path("lab/helper.py").write_text("SCALE = 1e-4")
    names = [
        {"mine.py:one": {"offset": 1}},
        "mine.py:many",
        "mine.py:picky",
        "mine.py:wrong",
        "laghari",
    ]
    output = cli(
        "run",
        write(keys_of(estimators=names, replicates=1050), "lab/s.yaml"),
        "--jobs",
        2,
        "--no-report",
        "--details",
    )
    found = simbench.load("results/s").estimates.set_index(["estimator", "replicate"])
    one, many = found.loc["mine.py:one"], found.loc["mine.py:many"]
    assert set(one.status) == {"ok", "error"}
    assert one.status.equals(many.status)
    np.testing.assert_allclose(one.n, many.n + 1)
    assert os.getpid() not in set(one.process)
    assert set(found.loc["laghari"].status) == {"ok"}
    assert "chatter" not in output.out
    for words in (
        f"ValueError: too high ({Path('lab/mine.py')}, line 11)",
        "it only likes ramps",
        "not one value a replicate",
    ):
        assert words in output.words


def test_a_changed_estimator_or_helper_reuses_nothing():
    Path("mine.py").write_text("from helper import N\ndef f(sample): return N")
    Path("helper.py").write_text("N = 1")
    keys = keys_of(estimators=["mine.py:f"], replicates=5)
    assert set(run(keys).estimates.n) == {1}
    Path("helper.py").write_text("N = 2")
    assert set(run(keys).estimates.n) == {2}
    Path("mine.py").write_text("def f(sample): return 3")
    assert set(run(keys).estimates.n) == {3}


def test_a_broken_estimator_file_is_bad_input(cli):
    Path("mine.py").write_text("\ndef f(:")
    assert "mine.py, line 2" in cli("run", write(keys_of(estimators=["mine.py:f"])), status=2).err


def test_a_sweep_adds_its_columns_and_equals_the_single_runs(cli):
    sweep = {"truth.n": [7, 13.4], "protocols.*.25min.step.dwell": ["10 min", "25 min"]}
    keys = keys_of(estimators=["laghari"], replicates=30)
    swept = run(keys | {"sweep": sweep})
    rows = swept.summary.query("parameter == 'n'")
    assert rows["truth.n"].tolist() == rows.truth.tolist() == [7, 7, 13.4, 13.4]
    assert rows["protocols.*.25min.step.dwell"].tolist() == ["10 min", "25 min"] * 2
    assert rows.bias.iloc[3] == run(keys, "single").summary.bias[0]
    assert swept.estimates.groupby(list(sweep)).size().tolist() == [30] * 4
    assert "reusing 4 of 4" in cli("run", "out/scenario.yaml", "--out", "out").err
    assert Path("out/figures/sweep_rmse.png").exists()


@pytest.mark.parametrize("name", ["minimal", "cable", "supercapacitor", "oip_thermal", "sweep"])
def test_bundled_scenarios_run(name):
    result = run(scenario(name) | {"intervals": "wald"}, replicates=12)
    assert ("cannot determine n" if name == "oip_thermal" else "did best") in result.answer
    assert max(map(len, str(result).splitlines())) <= 100


def test_one_replicate_and_long_names_still_fit_the_terminal():
    keys = keys_of(estimators=[{"mle": {"label": "m" * 90}}], replicates=1) | {
        "protocols": {"p" * 100: STEP}
    }
    assert max(map(len, str(run(keys)).splitlines())) <= 100
