"""Output folders, and the files of others in them."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import simbench
from tests.helpers import DATA, ROOT, STEP, keys_of, python, run, write

QUICK = keys_of(estimators=["laghari"], replicates=10, rivals="none")
RELEASE = ROOT / "tests" / "releases" / "0.1.0"


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        p: p.read_bytes() for p in files if p.name != ".simbench-lock" and "batches" not in p.parts
    }


def test_an_earlier_different_run_is_moved_aside(capsys):
    keys = keys_of(estimators=["laghari"], replicates=10)
    first = run(keys)
    Path("out/notes.txt").write_text("mine")
    run(keys)
    assert not Path("out-earlier-1").exists()
    run(keys, seed=2)
    assert "moved to out-earlier-1" in capsys.readouterr().err
    assert simbench.load("out-earlier-1").summary.equals(first.summary)
    assert Path("out/notes.txt").read_text() == "mine"
    with pytest.raises(simbench.InputError, match="another result"):
        _ = first.estimates


def test_somebody_elses_files_are_not_overwritten():
    Path("out").mkdir()
    Path("out/summary.csv").write_text("precious")
    with pytest.raises(simbench.InputError, match="did not write"):
        run(keys_of(replicates=2))
    assert Path("out/summary.csv").read_text() == "precious"


def test_pea_does_not_write_over_its_input_in_a_runs_folder(cli):
    run(QUICK, ".")
    shutil.copyfile(DATA / "synthetic_scan_7kV.csv", "field.csv")
    before = contents(".")
    options = "--voltage", "7kV", "--permittivity", 2.3, "--out", "."
    assert (
        "field.csv that simbench did not write" in cli("pea", "field.csv", *options, status=2).err
    )
    assert contents(".") == before


def test_an_edited_output_stays_and_the_new_one_is_named(cli):
    first = run(write(QUICK))
    Path("out/summary.csv").write_text("my;own\n1;2\n")
    with pytest.raises(simbench.InputError, match="missing or damaged"):
        simbench.load("out")
    for seed in (1, 2, 1):
        output = cli("run", "scenario.yaml", "--out", "out", "--no-report", "--seed", seed)
        assert "Your summary.csv stays as it is; simbench's is summary-new-1.csv" in output.out
        assert Path("out/summary.csv").read_text() == "my;own\n1;2\n"
    assert simbench.load("out").summary.equals(first.summary)
    assert simbench.load("out-earlier-1").summary.equals(first.summary)


def test_an_input_that_simbench_wrote_stays_too(cli):
    run(QUICK)
    before = Path("out/scenario.yaml").read_bytes()
    cli("run", "out/scenario.yaml", "--out", "out", "--seed", 2, "--no-report")
    assert Path("out/scenario.yaml").read_bytes() == before
    assert Path("out-earlier-1/scenario.yaml").read_bytes() == before
    assert "seed: 2" in Path("out/scenario-new-1.yaml").read_text()


def test_a_named_file_is_replaced_only_if_it_is_simbenchs_and_unchanged(cli):
    simulate = "simulate", write(QUICK), "--out"
    Path("mine.csv").write_text("measured")
    assert "no record of writing it" in cli(*simulate, "mine.csv", status=2).err
    assert "is an input" in cli(*simulate, "scenario.yaml", status=2).err
    cli(*simulate, "one.csv")
    first = Path("one.csv").read_bytes()
    cli(*simulate, "one.csv", "--replicate", 1)
    assert Path("one-earlier-1.csv").read_bytes() == first != Path("one.csv").read_bytes()
    Path("one.csv").write_text("edited")
    assert "has been edited" in cli(*simulate, "one.csv", status=2).err
    assert (Path("mine.csv").read_text(), Path("one.csv").read_text()) == ("measured", "edited")


@pytest.mark.parametrize("out", ["file/out", "taken"])
def test_a_folder_that_cannot_be_written_is_refused_before_the_work(out, monkeypatch):
    Path("taken").mkdir()
    for name in ("file", "taken/figures"):
        Path(name).touch()
    monkeypatch.delattr("simbench.simulation.simulator.Simulator.simulate")
    with pytest.raises(simbench.InputError, match="cannot be written"):
        run(QUICK, out)


@pytest.mark.parametrize("failing", range(0, 13, 3))
def test_a_result_is_replaced_whole_or_not_at_all(failing, monkeypatch):
    first = run(QUICK)
    before, real, calls = contents("."), os.rename, iter(range(1000))

    def rename(source, target):
        if source != target and next(calls) == failing:
            raise PermissionError(13, "in use")
        real(source, target)

    monkeypatch.setattr(os, "rename", rename)
    with pytest.raises(simbench.InputError):
        run(QUICK, seed=2)
    assert contents(".") == before
    assert len(first.estimates) == 10
    assert not Path("out-earlier-1").exists()


def test_a_kill_in_the_middle_of_a_replacement_is_taken_back():
    first = run(write(QUICK))
    script = (
        "import os, simbench; real = os.rename\n"
        "def rename(a, b): real(a, b); 'draft' in str(a) and os._exit(9)\n"
        "os.rename = rename\n"
        "simbench.run('scenario.yaml', seed=2, out='out', report=False, jobs=1)"
    )
    assert python("-c", script).wait() == 9
    with pytest.raises(simbench.InputError, match="has not finished"):
        simbench.load("out")
    run("scenario.yaml", seed=2)
    assert simbench.load(max(Path().glob("out-earlier-*"))).summary.equals(first.summary)


@pytest.mark.skipif(os.name != "nt", reason="only Windows holds an open file in place")
def test_a_file_that_is_open_elsewhere_is_named_and_nothing_moves():
    run(QUICK)
    before = contents(".")
    with Path("out/summary.csv").open(), pytest.raises(simbench.InputError) as refusal:
        run(QUICK, seed=2)
    assert "summary.csv: is open in another program" in str(refusal.value)
    assert contents(".") == before


def test_a_released_folder_resumes_from_its_batches_and_loses_nothing(cli):
    shutil.copytree(RELEASE / "interrupted", "out")
    Path("out/figures").mkdir()
    Path("out/figures/errors.png").write_text("mine")
    scenario = Path("out/scenario.yaml").read_bytes() + b"# edited\n"
    Path("out/scenario.yaml").write_bytes(scenario)
    shutil.copyfile("out/scenario.yaml", "s.yaml")
    output = cli("run", "s.yaml", "--out", "out", "--no-report", "--jobs", 1)
    assert "moved to out-earlier-1" in output.err
    assert Path("out-earlier-1/scenario.yaml").read_bytes() == scenario
    assert Path("out/figures/errors.png").read_text() == "mine"
    fresh = run("s.yaml", "fresh").estimates
    pd.testing.assert_frame_equal(simbench.load("out").estimates, fresh, rtol=1e-6)


@pytest.mark.parametrize("agree", [True, False])
def test_released_batches_are_reused_only_if_this_code_gives_the_same_estimates(cli, agree):
    keys = QUICK | {"replicates": 1010}
    manifest = run(write(keys), seed=1 if agree else 2).manifest
    for path in Path("out/batches").iterdir():
        with zipfile.ZipFile(path) as batch:
            parts = {name: batch.read(name) for name in batch.namelist()}
        path.unlink()
        name = f"{'0' * 16}-{path.name.partition('-')[2]}"
        with zipfile.ZipFile(path.with_name(name), "w") as batch:
            for part, content in parts.items():
                batch.writestr(part, content.replace(path.name.encode(), name.encode()))
    released = {k: v for k, v in manifest.items() if k not in ("files", "renamed", "left", "seal")}
    released |= {"fingerprints": ["0" * 16], "identity": 0}
    released["scenario"]["seed"] = 1
    Path("out/manifest.json").write_text(json.dumps(released))
    output = cli("run", "scenario.yaml", "--out", "out", "--no-report", "--jobs", 1)
    assert ("reusing 2 of 2" in output.err) == agree
    assert simbench.load("out").estimates.equals(run(keys, "fresh").estimates)


def test_excel_can_tell_that_a_csv_is_unicode(cli):
    name = "60 µm, 20 °C, 交联"
    result = run(QUICK | {"protocols": {name: STEP}})
    assert Path("out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert set(result.summary.protocol) == set(pd.read_csv("out/summary.csv").protocol) == {name}
