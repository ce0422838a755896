"""What a release offered, wrote and drew stays as it was. `releases/` holds each one's files."""

import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import simbench
from simbench.cli.arguments import COMMANDS
from simbench.jobs.result import Result
from simbench.scenario import plugins
from simbench.scenario.document import read
from tests.helpers import ROOT, run

RELEASES = sorted((ROOT / "tests" / "releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    """A copy of the release's files, in the current folder."""
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return request.param


@pytest.fixture(params=RELEASES[1:], ids=lambda path: path.name)
def later_release(request):
    """The same, from 0.2.0 on, where every command is a function and writes a folder."""
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def saved_json(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def key_paths(value, path=()):
    """Every key of nested JSON, with the keys that lead to it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield (*path, key)
            yield from key_paths(inner, (*path, key))
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, path)


def assert_keeps_keys(saved, now):
    assert not set(key_paths(saved)) - set(key_paths(now))


def surface():
    named = {name: getattr(simbench, name) for name in simbench.__all__}
    found = {k: list(inspect.signature(f).parameters) for k, f in named.items() if k.islower()}
    found["every result"] = [name for name in dir(Result) if name[0] != "_"]
    found["estimators"] = plugins.built_in()
    found |= {f"command {name}": command.flags.split() for name, command in COMMANDS.items()}
    return found | {"names": simbench.__all__}


def test_what_a_release_offered_is_still_offered(release):
    for name, offered in saved_json("surface.json").items():
        assert set(offered) <= set(surface()[name])


def test_what_its_estimators_imported_can_still_be_imported(release):
    for module, names in saved_json("estimator_imports.json").items():
        assert set(names) <= set(vars(import_module(module)))
    assert import_module("simbench.core.estimate").NotApplicable is simbench.NotApplicable


@pytest.mark.oldest
def test_its_result_opens_and_its_scenario_gives_the_same_estimates(release, cli):
    saved = simbench.load("result")
    assert (
        len(saved.estimates)
        == len(saved.summary.query("parameter == 'n'")) * saved.manifest["replicates"]
    )
    assert "did best" in cli("report", "result").words
    again = run("scenario.yaml")
    assert set(saved.summary) <= set(again.summary)
    assert again.summary.truth.tolist() == pytest.approx(saved.summary.truth.tolist())
    # Another processor's exp and log differ in the last bits, and a solver carries that further.
    pd.testing.assert_frame_equal(
        again.estimates[list(saved.estimates)], saved.estimates, rtol=1e-4
    )


@pytest.mark.parametrize("protocol", ["constant_step", "every_kind"])
@pytest.mark.oldest
def test_a_seed_draws_the_same_samples(release, cli, protocol):
    cli("simulate", "scenario.yaml", "--protocol", protocol, "--replicate", 3, "--out", "now.csv")
    for suffix in (".csv", ".pea.csv"):
        saved, now = pd.read_csv(f"samples/{protocol}{suffix}"), pd.read_csv(f"now{suffix}")
        pd.testing.assert_frame_equal(now[list(saved)], saved, rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fit.json", lambda found: found["service"]["lives"][1]["life"]),
        ("life.json", lambda found: found["remaining_b10"]["lower"]),
        ("pea.json", lambda found: found["parameters"][1]["Erm"]),
    ],
)
@pytest.mark.oldest
def test_the_json_keeps_every_key(release, cli, name, value):
    now = json.loads(cli(*saved_json("commands.json")[name].split()).out)
    assert_keeps_keys(saved_json(name), now)
    assert value(now) == pytest.approx(value(saved_json(name)), rel=1e-4)


@pytest.mark.usefixtures("later_release")
def test_the_later_commands_keep_every_key_and_read_their_saved_sheets(cli):
    for name, command in saved_json("more_commands.json").items():
        assert_keeps_keys(saved_json(name), json.loads(cli(*command.split()).out))


def test_a_saved_scenario_runs_and_keeps_every_key(release, cli):
    assert "did best" in run("saved_scenario.yaml", replicates=20).answer
    cli(*saved_json("commands.json")["fit.json"].split(), "--save-scenario", "now.yaml")
    assert_keeps_keys(read("saved_scenario.yaml").data, read("now.yaml").data)


@pytest.mark.usefixtures("quick_plans")
def test_a_plan_folder_runs_and_keeps_every_file_and_key(release):
    for name in ("best", "three_scales"):
        assert "did best" in run(f"plan/{name}.yaml", name, replicates=20).answer
    simbench.plan("inputs/plan.yaml", out="now", jobs=1, report=False, progress=False)
    assert all(Path("now", path.name).exists() for path in Path("plan").iterdir())
    assert_keeps_keys(saved_json("plan/manifest.json"), saved_json("now/manifest.json"))
    assert_keeps_keys(read("plan/best.yaml").data, read("now/best.yaml").data)
    for name in ("plans.csv", "curve.csv"):
        assert set(pd.read_csv(f"plan/{name}")) <= set(pd.read_csv(f"now/{name}"))


@pytest.mark.usefixtures("later_release", "quick_plans")
def test_its_python_calls_work_and_their_results_keep_every_attribute():
    for call in saved_json("calls.json"):
        result = getattr(simbench, call["function"])(*call["arguments"], **call["keywords"])
        assert set(call["figures"]) <= set(result.figures)
        for name, columns in call["attributes"].items():
            assert name in dir(result)
            if columns:
                assert set(columns) <= set(getattr(result, name))


@pytest.mark.usefixtures("later_release")
def test_every_scenario_key_is_still_known():
    schema = simbench.schema()
    blocks = {"Scenario": schema} | schema["$defs"]
    for name, keys in saved_json("scenario_keys.json").items():
        assert set(keys) <= set(blocks[name].get("properties", {}))


@pytest.mark.usefixtures("later_release")
def test_every_bundled_scenario_gives_the_same_estimates():
    scenarios = sorted(Path("bundled").glob("*.yaml"))
    assert scenarios
    for scenario in scenarios:
        saved = pd.read_parquet(scenario.with_suffix(".parquet"))
        now = run(scenario, scenario.stem, replicates=4).estimates
        pd.testing.assert_frame_equal(now[list(saved)], saved, rtol=1e-4)


@pytest.mark.usefixtures("later_release")
def test_its_folders_can_be_written_again_and_keep_every_file_and_column(cli, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    for name, command in saved_json("folder_commands.json").items():
        saved, folder = Path(shutil.copytree(f"folders/{name}", name)), Path("folders", name)
        cli(*command.split(), "--out", folder)
        assert set(saved_json(saved / "manifest.json")["files"]) <= {
            path.relative_to(folder).as_posix() for path in folder.rglob("*")
        }
        for path in saved.glob("*.csv"):
            assert set(pd.read_csv(path)) <= set(pd.read_csv(folder / path.name))
    assert simbench.advise("advise/run_sheet.xlsx").to_dict()["doubts"] == []


@pytest.mark.usefixtures("later_release")
@pytest.mark.parametrize("folder", ["interrupted", "folders/run"])
def test_a_run_that_it_began_can_be_finished(folder):
    fresh = run("inputs/long.yaml", "fresh").estimates
    pd.testing.assert_frame_equal(run("inputs/long.yaml", folder).estimates, fresh)


@pytest.mark.usefixtures("later_release")
def test_a_truth_that_weibull_saved_keeps_every_key(cli):
    flags = "--rate", "1kV/mm/s", "--material", "neat", "--save-scenario", "now.yaml"
    cli("weibull", "inputs/films.csv", *flags)
    assert_keeps_keys(read("saved_ramp.yaml").data, read("now.yaml").data)
