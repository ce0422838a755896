"""Output folders, and the files of others in them."""

from pathlib import Path

import pytest

import simbench
from tests.helpers import keys_of, run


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
