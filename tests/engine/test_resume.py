"""Nothing is lost to an interrupt, a kill, a dead worker, a full disk or a damaged file."""

import contextlib
import errno
import os
import signal
import socket
import time
from pathlib import Path

import psutil
import pytest

import simbench
from tests.helpers import keys_of, python, run, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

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


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def start(*options):
    return python(
        "-m",
        "simbench",
        "run",
        "scenario.yaml",
        "--out",
        "out",
        "--no-report",
        *options,
        start_new_session=True,
        # A test run in the background inherits an ignored SIGINT; a terminal does not.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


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
            os.killpg(process.pid, signal.SIGINT)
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


def test_a_cluster_gives_the_same_estimates_even_if_a_worker_is_killed(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path / "dask"),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        # The workers started elsewhere, so they cannot find these files by the scenario's names.
        Path("lab").mkdir()
        for name in ("scenario.yaml", "gated.py", "helper.py"):
            Path(name).rename(Path("lab", name))
        Path("die").touch()
        process = python(
            "-m",
            "simbench",
            "run",
            "scenario.yaml",
            "--out",
            "../out",
            "--no-report",
            "--scheduler",
            cluster.scheduler_address,
            cwd="lab",
        )
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert not Path("die").exists()
    assert simbench.load("out").estimates.equals(unbroken)


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("simbench.engine.workers.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert (
            "no Dask scheduler answers"
            in cli("run", write(keys_of()), "--scheduler", address, status=2).err
        )
    assert not Path("results").exists()
