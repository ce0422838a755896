"""Drives that have no locks, or no room."""

import errno
import os
from pathlib import Path

import pytest

import simbench
from tests.helpers import DATA, SCENARIOS, keys_of, python, write


@pytest.mark.skipif(os.name == "nt", reason="the fault is injected into fcntl")
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP", "EINVAL", "EAGAIN"])
@pytest.mark.oldest
def test_a_drive_without_locks_stops_no_command(code):
    script = (
        "import errno, fcntl, sys; from simbench.cli import main\n"
        f"def refuse(*_): raise OSError(errno.{code}, 'no locks')\n"
        "fcntl.flock = fcntl.lockf = refuse\n"
        "command = ['run', 'scenario.yaml', '--out', 'out', '--no-report']\n"
        "sys.exit(main(command) or main(command))"
    )
    write(keys_of(estimators=["laghari"], replicates=5))
    process = python("-c", script)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 0, errors
    assert len(simbench.load("out").estimates) == 5


def filling_up_at(monkeypatch, failing):
    """The write of this number, counted from 0, leaves an empty file and fails."""
    writes, real_open = iter(range(1000)), Path.open

    def open_until_full(path, mode="r", *arguments, **keywords):
        if "w" in mode and next(writes) == failing:
            real_open(path, "wb").close()
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", open_until_full)


@pytest.mark.parametrize(
    ("command", "writes"),
    [
        (["examples", "minimal"], 1),
        (["examples", "data"], 3),
        (["simulate", SCENARIOS / "minimal.yaml", "--out", "one.csv"], 4),
        (["weibull", DATA / "synthetic_films.csv", "--figure-data", "plot.xlsx"], 3),
    ],
    ids=["example", "data", "simulate", "figure data"],
)
def test_a_full_disk_leaves_nothing_that_blocks_the_retry(cli, monkeypatch, command, writes):
    for failing in range(writes):
        os.mkdir("again")
        os.chdir("again")
        with monkeypatch.context() as patch:
            filling_up_at(patch, failing)
            assert "No space left" in cli(*command, status=1).err
        assert all(path.stat().st_size for path in Path().rglob("*") if path.is_file())
        cli(*command)
