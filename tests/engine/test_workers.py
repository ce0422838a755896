"""Sharing jobs between this process and others."""

import os
import time
from pathlib import Path

import pytest

from simbench.engine.workers import in_parallel
from tests.helpers import wait_until


def meet(job):
    """Ends once two processes have a job."""
    folder, number, cache = job
    cache[number] = True
    Path(folder, str(os.getpid())).touch()
    wait_until(lambda: len(os.listdir(folder)) == 2)
    return number, os.getpid()


@pytest.mark.oldest
@pytest.mark.parametrize("may_crash", [False, True])
def test_every_job_is_done_once_and_on_a_copy(tmp_path, may_crash):
    (folder := tmp_path / "met").mkdir()
    cache = {}
    done = dict(in_parallel(meet, [(folder, k, cache) for k in range(20)], 2, may_crash))
    assert sorted(done) == list(range(20))
    assert (os.getpid() in done.values()) != may_crash
    assert not cache


def test_an_error_ends_the_work_and_the_next_call_starts_afresh():
    with pytest.raises(ValueError, match="non-negative"):
        list(in_parallel(time.sleep, [-1, 600], 2, may_crash=True))
    assert sorted(in_parallel(abs, [-1, -2], 2, may_crash=True)) == [1, 2]
