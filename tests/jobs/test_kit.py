"""What every job shares: open files, progress, cancelling, its files and its docstring."""

import doctest
import gc
import inspect
import io
import os
import re
import shutil
import threading
from pathlib import Path

import pytest

import simbench
from tests.helpers import DATA, ROOT, SCENARIOS, keys_of

INPUTS = ROOT / "tests" / "releases" / "0.2.0" / "inputs"
MODEL = INPUTS.parent / "saved_scenario.yaml"
# Each job with its first argument, and keywords that keep it quick.
JOBS = {
    "run": (SCENARIOS / "minimal.yaml", {"replicates": 20, "jobs": 1}),
    "plan": (INPUTS / "plan.yaml", {"jobs": 1}),
    "size": (INPUTS / "size.yaml", {"replicates": 100, "within": "30%"}),
    "fit": (DATA / "ma_60um.csv", {"intervals": "wald"}),
    "weibull": (INPUTS / "films.csv", {}),
    "advise": (INPUTS / "run_sheet.xlsx", {}),
    "pea": (INPUTS / "scan_7kV.csv", {"voltage": "7 kV", "permittivity": 2.3}),
    "life": (INPUTS / "record.csv", {"model": MODEL, "service": "30 kV"}),
    "loss": (INPUTS / "spectra.csv", {}),
}
WITH_FOLDERS = [name for name in JOBS if name != "size"]
WITH_SHEETS = ["fit", "weibull", "advise", "pea", "life", "loss"]


@pytest.fixture(autouse=True)
def quick_work(monkeypatch, quick_plans):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)


def call(name, source=None, **keywords):
    first, quick = JOBS[name]
    return getattr(simbench, name)(source or first, **{"progress": False} | quick | keywords)


def numbers_of(result):
    """Without the keys that name the file."""
    keys = result.to_dict()
    return {k: v for k, v in keys.items() if k not in ("answer", "assumptions", "doubt_details")}


@pytest.mark.parametrize("name", WITH_FOLDERS)
def test_a_result_gives_its_files_without_a_folder(name, monkeypatch):
    monkeypatch.setattr("simbench.reporting.rendering.drawn", lambda _: (None, frozenset()))
    monkeypatch.setattr("simbench.reporting.rendering.rendered", lambda _: (bytes(24), b"svg"))
    result = call(name, out=False if name in ("run", "plan") else None)
    files = result.to_files()
    assert result.folder is None and not os.listdir()
    folder = call(name, out="out").folder
    written = {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}
    assert {each for each in written if not each.startswith("batches")} == {*files, "manifest.json"}
    for file in files.keys() - {"report.html"}:  # a run's report names its folder
        assert files[file] == (folder / file).read_bytes(), file


def test_a_run_without_a_folder_cleans_up_after_its_result():
    result = call("run", out=False)
    scratch = result._home
    assert len(result.estimates) == 40 and scratch.is_dir()
    del result
    gc.collect()
    assert not scratch.exists()


@pytest.mark.parametrize("name", WITH_SHEETS)
def test_a_sheet_may_be_an_open_file(name):
    with JOBS[name][0].open("rb") as file:
        assert numbers_of(call(name, file)) == numbers_of(call(name))
        assert not file.closed


def test_a_plan_reads_its_ramp_from_an_open_file():
    sheet = io.StringIO("Breakdown voltage (kV)\n58.1\n63.4\n55.2\n61.0\n66.3\n49.8\n")
    with pytest.raises(simbench.InputError, match="rate"):
        simbench.plan(sheet, specimens=12, specimen_time="10 h")


def test_an_open_file_is_never_replaced_by_the_result():
    call("loss", out="out")
    before = Path("out/loss.csv").read_bytes()
    with open("out/loss.csv", "rb") as file:
        simbench.loss(file, skip=2, out="out")
    assert Path("out/loss.csv").read_bytes() == before


@pytest.mark.parametrize("name", JOBS)
def test_a_job_tells_its_progress_and_can_be_cancelled_at_any_stage(name, capsys):
    folder = {} if name == "size" else {"out": "out"}
    cancel, told = threading.Event(), []

    def listen(progress):
        told.append(progress)
        if progress.done or progress.stage == "drawing":
            cancel.set()

    with pytest.raises(simbench.Cancelled):
        call(name, progress=listen, cancel=cancel, **folder)
    assert all(each.stage and 0 <= each.done <= each.total for each in told)
    assert not Path("out/manifest.json").exists()
    assert "%|" not in capsys.readouterr().err


def test_a_cancelled_run_keeps_the_earlier_result_and_resumes():
    keys = keys_of(estimators=["laghari"])
    options = {"out": "out", "jobs": 2, "report": False}
    earlier = simbench.run(keys, seed=2, replicates=5, progress=False, **options)
    cancel, told = threading.Event(), []
    with pytest.raises(simbench.Cancelled):
        simbench.run(
            keys,
            replicates=9000,
            progress=lambda p: p.done and cancel.set(),
            cancel=cancel,
            **options,
        )
    assert simbench.load("out").summary.equals(earlier.summary)
    result = simbench.run(keys, replicates=9000, progress=told.append, **options)
    assert told[0].total == 8000 and len(result.estimates) == 9000


def test_an_unknown_keyword_is_refused():
    for name in (*WITH_SHEETS, "plan"):
        with pytest.raises(TypeError, match="colums"):
            call(name, colums={})


@pytest.mark.parametrize("name", simbench.__all__)
def test_every_public_name_documents_its_parameters_and_has_an_example_that_works(name):
    public = getattr(simbench, name)
    text = inspect.getdoc(public)
    if inspect.isfunction(public):
        described = re.findall(r"^\**([\w, ]+) : .*\n    \S", text.partition("Returns\n")[0], re.M)
        names = {each for line in described for each in line.split(", ")}
        assert names - {"limits"} == set(inspect.signature(public).parameters) - {"limits"}
        assert "\nReturns\n-------\n" in text
    shutil.copytree(SCENARIOS, ".", dirs_exist_ok=True)
    example = doctest.DocTestParser().get_doctest(text, {"simbench": simbench}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert not outcome.failed and (outcome.attempted or name == "app")  # which never ends
