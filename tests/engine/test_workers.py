"""Jobs on joblib's workers, and in places where there can be none."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from simbench.engine.workers import in_parallel
from tests.helpers import ROOT, keys_of, python, wait_until, write


def meet(job):
    """Ends once two processes have a job."""
    folder, number = job
    Path(folder, str(os.getpid())).touch()
    wait_until(lambda: len(os.listdir(folder)) == 2)
    return number, os.getpid()


@pytest.mark.oldest
def test_every_job_is_done_once_by_other_processes(tmp_path):
    (folder := tmp_path / "met").mkdir()
    done = list(in_parallel(meet, [(folder, k) for k in range(20)], 2))
    assert sorted(number for number, _ in done) == list(range(20))
    assert os.getpid() not in {process for _, process in done}


@pytest.mark.oldest
def test_an_error_ends_the_work_and_the_next_call_starts_afresh():
    with pytest.raises(ValueError, match="non-negative"):
        list(in_parallel(time.sleep, [-1, 600], 2))
    assert sorted(in_parallel(abs, [-1, -2], 2)) == [1, 2]


@pytest.mark.filterwarnings("error::UserWarning")
def test_stopping_one_threads_work_leaves_anothers_alone():
    stopped = in_parallel(time.sleep, [0, 600, 600], 2)
    next(stopped)
    with ThreadPoolExecutor(1) as thread:
        other = in_parallel(abs, range(-9, 0), 2)
        first = thread.submit(next, other).result(timeout=60)
        stopped.close()
        assert sorted([first, *other]) == list(range(1, 10))


# Each child runs after its parent has used workers of its own.
CHILDREN = """
import multiprocessing, os, sys
import simbench

def bias(name):
    result = simbench.run("scenario.yaml", jobs=2, out=name, report=False, progress=False)
    print(result.summary.bias[0], flush=True)

if __name__ == "__main__":
    bias("parent")
    for method in {"fork", "spawn"} & {*multiprocessing.get_all_start_methods()}:
        context = multiprocessing.get_context(method)
        with context.Pool(1) as pool:
            pool.apply(bias, [f"pool-{method}"])
        child = context.Process(target=bias, args=[f"process-{method}"])
        child.start()
        child.join()
    if hasattr(os, "fork"):
        if not os.fork():
            bias("fork")
            os._exit(0)
        os.wait()
"""


def test_a_run_works_in_a_pool_and_in_a_forked_child():
    write(keys_of(estimators=["laghari"], replicates=1100))
    Path("children.py").write_text(CHILDREN)
    process = python("children.py")
    try:
        output, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert len(output.split()) == (6 if hasattr(os, "fork") else 3), errors
    assert len(set(output.split())) == 1
    assert "UserWarning" not in errors


def test_a_run_with_its_report_ends_when_python_prints_at_start_up(tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text("print('Welcome to the laboratory')")
    write(keys_of(estimators=["laghari"], replicates=1100))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (site, ROOT)))}
    command = sys.executable, "-m", "simbench", "run", "scenario.yaml", "--jobs", "2"
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.stdout.startswith("Welcome") and done.returncode == 0, done.stderr
    assert Path("results/scenario/figures/errors.png").is_file()
