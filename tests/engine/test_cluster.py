"""`run --scheduler`, on real clusters on this machine."""

import logging
import os
import re
import socket
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import simbench
from simbench.engine.cluster import connected
from tests.helpers import keys_of, python, run, wait_until, write

pytest.importorskip("distributed")
if os.name == "nt" and sys.version_info < (3, 13) and len({time.time() for _ in range(1000)}) > 20:
    pytest.skip("Dask waits for Windows' coarse clock, which Wine lacks", allow_module_level=True)

# Signs each batch with its process, and holds that process back while a file names it.
SIGNING = """
import os, pathlib, time
import simbench
from helper import FOLDER

@simbench.batch
def f(sample):
    pathlib.Path(FOLDER, f"worked-{os.getpid()}").touch()
    while os.path.exists(f"{FOLDER}/hold-{os.getpid()}"):
        time.sleep(0.05)
    return {"n": sample.time.mean(axis=1), "process": [os.getpid()] * len(sample.time)}
"""


@pytest.fixture
def local():
    """The workers start elsewhere, so they cannot find these files by the scenario's names."""
    Path("lab").mkdir()
    Path("lab/signing.py").write_text(SIGNING)
    Path("lab/helper.py").write_text(f"FOLDER = {os.getcwd()!r}", encoding="utf-8")
    keys = keys_of(estimators=["laghari", "signing.py:f"], replicates=6000)
    return run(write(keys, "lab/s.yaml"), "local").estimates.drop(columns="process")


@pytest.fixture
def cluster():
    """A scheduler in a process of its own, with no worker."""
    script = "from distributed.cli.dask_scheduler import main; main()"
    flags = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    with Path("scheduler.log").open("w") as log:
        process = python("-c", script, *flags.split(), stderr=log)

    def address():
        return re.search(r"Scheduler at: +(\S+)\n", Path("scheduler.log").read_text())

    try:
        wait_until(address)
        yield SimpleNamespace(scheduler_address=address()[1], kill=process.kill)
    finally:
        process.kill()


@pytest.fixture
def add_worker(cluster, tmp_path):
    """As a queue would: a process of its own, which nothing restarts."""
    started = []

    def add(first="pass", held=False):
        script = (
            f"import os, pathlib, sys; {first}; print(os.getpid(), flush=True); "
            f"{held} and pathlib.Path(f'hold-{{os.getpid()}}').touch(); "
            "from distributed.cli.dask_worker import main; main()"
        )
        flags = "--no-nanny --no-dashboard --nthreads 1 --host 127.0.0.1 --local-directory dask"
        with Path("workers.log").open("a") as log:
            worker = python("-c", script, cluster.scheduler_address, *flags.split(), stderr=log)
        started.append(int(worker.stdout.readline()))
        return started[-1]

    yield add
    for process in started:
        kill(process)


def kill(process):
    if psutil.pid_exists(process):
        psutil.Process(process).kill()


def start(cluster):
    options = "--out", "../out", "--no-report", "--scheduler", cluster.scheduler_address
    with Path("errors").open("w") as errors:
        return python("-m", "simbench", "run", "s.yaml", *options, cwd="lab", stderr=errors)


def errors():
    return Path("errors").read_text(errors="replace")


def finish(client, status=0):
    client.communicate(timeout=120)
    assert client.returncode == status, errors()
    assert "Traceback" not in errors()


@pytest.mark.oldest
def test_work_follows_the_workers_as_they_come_and_go(local, cluster, add_worker):
    first = add_worker(held=True)
    wait_until(lambda: "Register worker" in Path("scheduler.log").read_text())
    client = start(cluster)
    wait_until(Path(f"worked-{first}").exists)
    second = add_worker(held=True)
    wait_until(Path(f"worked-{second}").exists)
    Path(f"hold-{first}").unlink()
    wait_until(lambda: len(list(Path("out/batches").glob("*.zip"))) >= 2)
    kill(first)
    Path(f"hold-{second}").unlink()
    finish(client)
    found = simbench.load("out").estimates
    assert set(found.process.dropna()) == {first, second}
    assert found.drop(columns="process").equals(local)


def test_with_no_worker_it_says_so_and_waits(local, cluster, add_worker):
    client = start(cluster)
    wait_until(lambda: "no worker yet; waiting" in errors())
    first = add_worker(held=True)
    wait_until(Path(f"worked-{first}").exists)
    kill(first)
    wait_until(lambda: "all workers have left; waiting" in errors())
    second = add_worker()
    finish(client)
    found = simbench.load("out").estimates
    assert set(found.process.dropna()) == {second}
    assert found.drop(columns="process").equals(local)


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ("sys.modules['simbench'] = None", "cannot import simbench"),
        ("import numpy; numpy.__version__ = '2.0.99'", "has NumPy 2.0.99, and this machine"),
        ("import simbench.engine.batch as b; b.code_digest = str", "another version of simbench"),
    ],
    ids=["no simbench", "numpy", "simbench"],
)
def test_a_worker_that_would_give_other_numbers_is_named(
    local, cluster, add_worker, cli, first, words
):
    add_worker(first)
    message = cli("run", "lab/s.yaml", "--scheduler", cluster.scheduler_address, status=1).err
    assert "error: the worker at tcp://127.0.0.1" in message.splitlines()[-1]
    assert words in message.splitlines()[-1]
    assert not list(Path("results").rglob("*.zip"))


def test_a_dead_scheduler_gets_one_line_and_the_run_resumes(local, cluster, add_worker, cli):
    held = add_worker(held=True)
    client = start(cluster)
    wait_until(Path(f"worked-{held}").exists)
    add_worker()
    wait_until(lambda: any(Path("out/batches").glob("*.zip")))
    cluster.kill()
    finish(client, status=1)
    assert "no longer answers. Finished batches are saved" in errors().splitlines()[-1]
    assert "reusing" in cli("run", "lab/s.yaml", "--out", "out", "--no-report", "--jobs", 1).err
    assert simbench.load("out").estimates.drop(columns="process").equals(local)


def test_waiting_for_a_worker_has_an_end(cluster, cli, monkeypatch):
    monkeypatch.setattr("simbench.engine.cluster.WORKER_SECONDS", 0.3)
    message = cli("run", write(keys_of()), "--scheduler", cluster.scheduler_address, status=1).err
    assert "has no workers" in message


def test_a_worker_with_another_python_is_named_and_is_sent_no_bytecode(
    local, cluster, add_worker, cli, monkeypatch
):
    monkeypatch.setattr("simbench.engine.cluster_task.python_version", lambda: "3.99")
    # Bytecode from another version would crash the worker. This one dies of any that it is sent.
    add_worker("import cloudpickle.cloudpickle as c; c._make_function = lambda *_: os._exit(1)")
    message = cli("run", "lab/s.yaml", "--scheduler", cluster.scheduler_address, status=1).err
    assert re.search(r"the worker at \S+ has Python 3\.\d+, and this machine 3\.99", message)


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        ("tcp", "no Dask scheduler answers"),
        ("tls", "DASK_DISTRIBUTED__COMM__TLS__CA_FILE"),
        ("inproc", "no Dask scheduler answers"),
        ("ucx", "no Dask scheduler answers"),
        ("nonsense", "no Dask scheduler answers"),
    ],
)
def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch, protocol, words):
    monkeypatch.setattr("simbench.engine.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{closed.getsockname()[1]}"
        message = cli("run", write(keys_of()), "--scheduler", address, status=2).err
    assert words in message
    assert not Path("results").exists()


def test_no_logger_of_dask_can_print_a_traceback_during_the_work(cluster):
    with connected(cluster.scheduler_address, lambda: None):
        names = [*logging.root.manager.loggerDict]
        ours = [name for name in names if name.startswith(("distributed", "tornado", "asyncio"))]
        assert "tornado.application" in ours
        assert not [name for name in ours if logging.getLogger(name).isEnabledFor(logging.ERROR)]
