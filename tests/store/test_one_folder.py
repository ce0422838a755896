"""A whole study in one folder: no sequence of commands and edits costs the user a byte."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import simbench
from simbench.cli import main
from simbench.planning import choose
from simbench.store.manifest import FILES
from tests.helpers import DATA, ROOT, keys_of, write

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
QUICK = "--jobs 1 --replicates 5"
PEA = "--voltage 7kV --permittivity 2.3 --out ."
COMMANDS = [
    f"run mine.yaml --out . {QUICK} --no-report",
    f"run mine.yaml --out . {QUICK} --seed 2",
    f"run scenario.yaml --out . {QUICK} --seed 3 --no-report",
    f"run best.yaml --out . {QUICK} --no-report",
    "report .",
    "plan budget.yaml --out . --jobs 1",
    "plan budget.yaml --out . --jobs 1 --seed 2 --no-report",
    "fit data.csv --intervals none --out .",
    "fit data.csv --intervals none --save-scenario best.yaml",
    "fit data.csv --intervals wald --out . --save-scenario fitted.yaml",
    f"pea scan.csv {PEA}",
    f"pea field.csv {PEA}",
    "life record.csv --model mine.yaml --out .",
    "simulate mine.yaml --out data.csv",
    "simulate mine.yaml --out drawn.csv",
    "simulate mine.yaml --out drawn.csv --replicate 1",
    "examples minimal --out scenario.yaml",
]
NAMES = [name for names in FILES.values() for name in names]
NAMES += ["report.html", "figures/errors.png", "figures/own.png", "tables/summary.md", "notes.txt"]
NAMES += ["batches/own.zip", "drawn.csv", "drawn.pea.csv", "summary-new-1.csv", ".lock"]
actions = st.one_of(
    st.tuples(st.just("command"), st.sampled_from(COMMANDS)),
    st.tuples(st.just("command"), st.sampled_from(COMMANDS)),
    st.tuples(st.just("add"), st.sampled_from(NAMES)),
    st.tuples(st.just("edit"), st.integers(0, 99)),
)


@pytest.fixture
def cheap_work(monkeypatch, quick_plans):
    """Files are the subject here: one search serves every plan, and no figure is drawn."""
    found, search = [], choose.choose

    def once(*arguments):
        found[:] = found or [search(*arguments)]
        return found[0]

    monkeypatch.setattr("simbench.reporting.rendering.drawn", lambda _: (None, frozenset()))
    monkeypatch.setattr("simbench.reporting.rendering.rendered", lambda _: (bytes(24), b"svg"))
    monkeypatch.setattr(choose, "choose", once)
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    monkeypatch.setattr("simbench.space_charge.network.MOST_STEPS", 1)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.usefixtures("cheap_work")
@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])  # shrinking takes minutes
@given(st.lists(actions, min_size=6, max_size=14))
@example(
    [("command", COMMANDS[5]), ("edit", 0), ("command", COMMANDS[6]), ("command", COMMANDS[3])]
)
@example([("command", COMMANDS[1]), ("add", "figures/own.png"), ("command", COMMANDS[7])])
def test_the_users_bytes_stay_where_they_are(tmp_path, sequence):
    (study := Path(tempfile.mkdtemp(dir=tmp_path), "study")).mkdir()
    os.chdir(study)
    write(keys_of(estimators=["laghari"]), "mine.yaml")
    shutil.copyfile(DATA / "ma_60um.csv", "data.csv")
    for source, name in {
        "plan.yaml": "budget.yaml",
        "scan_7kV.csv": "scan.csv",
        "record.csv": "record.csv",
    }.items():
        shutil.copyfile(RELEASE / "inputs" / source, name)
    users = files()
    for step, (action, what) in enumerate(sequence):
        before = files()
        if action == "command":
            status = main(what.split())
            assert status in (0, 2)
            if (source := Path(what.split()[1])) in before:
                assert source.read_bytes() == before[source]
            if status == 0 and what.startswith("run"):
                assert len(simbench.load(".").estimates) >= 5
        else:
            outputs = [p for p in before if p.name[0] != "." and p.parts[0] != "batches"]
            outputs = sorted(set(outputs) - users.keys() - {Path("manifest.json")})
            path = (
                Path(what)
                if action == "add"
                else (outputs or [Path("notes.txt")])[what % max(len(outputs), 1)]
            )
            path.parent.mkdir(exist_ok=True)
            start = (DATA / "synthetic_scan_7kV.csv").read_bytes() * (path.name == "field.csv")
            users[path] = before.get(path, start) + f"# the user's, at step {step}\n".encode()
            path.write_bytes(users[path])
        assert {path: path.read_bytes() for path in users} == users
