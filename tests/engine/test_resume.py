"""Nothing is lost to an interrupt, a kill, a dead worker, a full disk or a damaged file."""

import contextlib
import errno
import os
import signal
from functools import partial
from pathlib import Path

import psutil
import pytest

import simbench
from tests.helpers import keys_of, python, run, wait_until, write

# Holds back the later batches while a file exists, and can kill its own worker once.
GATED = """
import os, time
import simbench
from helper import FOLDER

@simbench.batch
def f(sample):
    if len(sample.time) < 1000:
        if os.path.exists(FOLDER + "/die"):
            os.remove(FOLDER + "/die")
            time.sleep(0.5)
            os.kill(os.getpid(), 9)
        while os.path.exists(FOLDER + "/gate"):
            time.sleep(0.05)
    return sample.time.mean(axis=1) + sample.rng.random(len(sample.time))
"""
KEYS = keys_of(estimators=["laghari", "gated.py:f"], replicates=2500)


@pytest.fixture
def unbroken():
    Path("gated.py").write_text(GATED)
    Path("helper.py").write_text(f"FOLDER = {os.getcwd()!r}")
    return run(write(KEYS), "unbroken").estimates


def batches():
    return sorted(Path("out/batches").glob("*.zip"))


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


# Windows delivers Ctrl-C only through a console, which a test may not have.
RAISES_CTRL_C = """
import os, runpy, signal, threading, time

def watch():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=watch, daemon=True).start()
runpy.run_module("simbench", run_name="__main__")
"""


def start(*options):
    arguments = "run", "scenario.yaml", "--out", "out", "--no-report", *options
    if os.name == "nt":
        return python("-c", RAISES_CTRL_C, *arguments)
    # A test run in the background inherits an ignored SIGINT; a terminal does not.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return python("-m", "simbench", *arguments, start_new_session=True, preexec_fn=heed)


def interrupt(process):
    if os.name == "nt":
        Path("ctrl-c").touch()
    else:
        os.killpg(process.pid, signal.SIGINT)


@pytest.mark.parametrize("blow", ["interrupt", "kill"])
def test_a_stopped_run_leaves_no_worker_and_resumes(cli, unbroken, blow):
    Path("gate").touch()
    process = start("--jobs", 2)
    try:
        wait_until(lambda: len(batches()) == 2)
        assert (
            "another simbench command" in cli("run", "scenario.yaml", "--out", "out", status=2).err
        )
        children = psutil.Process(process.pid).children(recursive=True)
        assert len(children) >= 2
        if blow == "interrupt":
            interrupt(process)
        else:
            process.kill()
        errors = process.communicate(timeout=60)[1]
        wait_until(lambda: not any(map(alive, children)))
    finally:
        Path("gate").unlink()
    if blow == "interrupt":
        assert process.returncode == 1
        assert "Traceback" not in errors
        assert errors.splitlines()[-1].endswith("run the same command again to resume.")
    assert "has not finished" in cli("report", "out", status=2).err
    assert "reusing 2 of 3" in cli("run", "scenario.yaml", "--out", "out", "--no-report").err
    assert simbench.load("out").estimates.equals(unbroken)


def test_a_dead_worker_ends_the_run_cleanly(unbroken):
    Path("die").touch()
    process = start("--jobs", 2)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "a worker process died" in errors
    assert run("scenario.yaml").estimates.equals(unbroken)


def test_a_full_disk(cli, unbroken, monkeypatch):
    real = Path.write_bytes

    def fills_up(path, content):
        if batches():
            real(path, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fills_up)
        assert (
            "No space left"
            in cli("run", "scenario.yaml", "--out", "out", "--jobs", 1, status=1).err
        )
    assert len(list(Path("out/batches").iterdir())) == 1
    assert run("scenario.yaml").estimates.equals(unbroken)


def test_damaged_batches_are_redone_and_sound_ones_are_kept(unbroken):
    run("scenario.yaml")
    cut, flipped, sound = batches()
    cut.write_bytes(cut.read_bytes()[:5000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    written = sound.stat().st_mtime_ns
    assert run("scenario.yaml").estimates.equals(unbroken)
    assert sound.stat().st_mtime_ns == written


def test_more_replicates_reuse_the_finished_ones(cli, unbroken):
    run("scenario.yaml", replicates=2100)
    assert "reusing 2 of 3" in cli("run", "scenario.yaml", "--out", "out", "--no-report").err
    assert simbench.load("out").estimates.equals(unbroken)
