"""Run jobs on this machine's cores, through joblib."""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from simbench import _IMPORTED_BY
from simbench.errors import Cancelled, InputError, RunError

MOST = 1024
MOST_ON_WINDOWS = 60  # it cannot wait on more processes than this

Job = TypeVar("Job")
Done = TypeVar("Done")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Generator[Any]]  # yields as jobs finish

# joblib keeps one set of workers for a process. Stopping one caller's work would kill another's.
_WORKERS_IN_USE = threading.Lock()


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= MOST):
        raise InputError(
            f"cannot use {jobs} jobs", f"Give 1 to {MOST}, or leave it out for every core"
        )


def in_parallel(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None
) -> Generator[Done]:
    """Results as they finish. `workers` of None is every core.

    Where no workers can be had, this process does the jobs itself.
    """
    count = _worker_count(workers, len(jobs))
    if count == 1 or not _WORKERS_IN_USE.acquire(blocking=False):
        yield from map(work, jobs)
        return
    try:
        yield from _on_workers(work, jobs, count)
    except BrokenExecutor:
        raise RunError("a worker process died, perhaps for want of memory") from None
    finally:
        _WORKERS_IN_USE.release()


def _worker_count(wanted: int | None, jobs: int) -> int:
    if wanted == 1 or jobs <= 1 or not _can_have_workers():
        return 1
    if wanted is None or wanted == -1:
        from joblib import cpu_count

        wanted = int(cpu_count())
    return min(wanted, jobs, MOST_ON_WINDOWS if sys.platform == "win32" else MOST)


def _can_have_workers() -> bool:
    """Not in a forked process, nor in one that `multiprocessing` started.

    A fork inherits joblib's record of its parent's workers, but not the threads that talk to them.
    A Pool's process may have no children, and any other would wait for its idle ones as it ends.
    """
    return os.getpid() == _IMPORTED_BY and multiprocessing.parent_process() is None


def _on_workers(work: Callable[[Job], Done], jobs: Sequence[Job], count: int) -> Generator[Done]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1), _deaf_to_interrupts():
        parallel = Parallel(
            count,
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,  # no temporary files
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
        )
        finished = parallel(delayed(work)(job) for job in jobs)
    try:
        for done in finished:  # noqa: UP028 (`yield from` would close it)
            yield done
    finally:
        # This ends any work that is left. Closing the generator would too, but with a warning.
        with suppress(Cancelled):
            finished.throw(Cancelled())


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers that start now inherit this, and leave Ctrl-C to the parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _prepare_worker(parent: int) -> None:
    gc.set_threshold(100_000, 20, 100)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # nor need the exit sweep them
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows this is not inherited
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this worker when its parent ends, even if that is killed."""
    if sys.platform == "win32":  # where a dead parent's number stays on
        import _winapi

        with suppress(OSError):  # it has gone already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)
