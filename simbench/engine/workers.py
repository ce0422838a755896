"""Run jobs on this machine's cores."""

import atexit
import gc
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from simbench.errors import InputError, RunError

MOST = 1024
MOST_ON_WINDOWS = 60  # it cannot wait on more processes than this
IDLE = 300  # seconds after which a worker without work ends
POLL = 0.2  # seconds; on Windows, Ctrl-C cannot break an endless wait
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

Job = TypeVar("Job")
Done = TypeVar("Done")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Generator[Any]]  # yields as jobs finish


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= MOST):
        raise InputError(
            f"cannot use {jobs} jobs", f"Give 1 to {MOST}, or leave it out for every core"
        )


def progress_bar(total: float, unit: str, visible: bool = True, **style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, file=sys.stderr, disable=not visible, leave=False, **style)


def in_parallel(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None, may_crash: bool = False
) -> Generator[Done]:
    """Results as they finish. `workers` of None is every core.

    This process is one of the workers, as it needs no time to start, unless the work `may_crash`.
    """
    if workers in (None, -1) and len(jobs) > 1:
        from joblib import cpu_count

        workers = cpu_count()
    workers = min(workers or 1, len(jobs), MOST_ON_WINDOWS if sys.platform == "win32" else MOST)
    if workers <= 1:
        yield from map(work, jobs)
        return
    from joblib.externals.loky import BrokenProcessPool
    from joblib.externals.loky.backend.reduction import dumps

    others = workers if may_crash else workers - 1
    waiting = deque(jobs)
    finished: SimpleQueue[Future[Done]] = SimpleQueue()
    pool, left = _pool(others), len(jobs)

    def hand_on(future: Future[Any], is_job: bool = True) -> None:
        """Called as a worker comes free."""
        if is_job or future.exception():
            finished.put(future)
        with suppress(IndexError, RuntimeError):  # no job is left, or the pool has stopped
            if not future.exception():
                pool.submit(work, waiting.popleft()).add_done_callback(hand_on)

    try:
        with _deaf_to_interrupts():
            for _ in range(others):
                pool.submit(_import, work).add_done_callback(partial(hand_on, is_job=False))
        while left:
            own = []
            if finished.empty() and not may_crash:
                with suppress(IndexError):
                    # A copy: jobs fill shared caches, which another thread may be pickling.
                    own.append(pickle.loads(dumps(waiting.popleft())))
            try:
                done = work(*own) if own else finished.get(timeout=POLL).result()
            except Empty:
                continue
            left -= 1
            yield done
    except BrokenProcessPool:
        raise RunError("a worker process died, perhaps for want of memory") from None
    finally:
        if left:
            waiting.clear()
            _pool.cache_clear()
            pool.shutdown(kill_workers=True)


@lru_cache(maxsize=1)
def _pool(size: int) -> Any:
    """Kept, as a plan has several stages."""
    from joblib.externals.loky import ProcessPoolExecutor

    atexit.register(_pool.cache_clear)  # while the modules that it needs to end are still there
    return ProcessPoolExecutor(
        size, timeout=IDLE, initializer=_follow_parent, initargs=(os.getpid(),), env=ONE_THREAD
    )


def _import(work: Callable[..., Any]) -> None:
    """Unpickling `work` imports its modules. A worker gets no job before that."""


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


def _follow_parent(parent: int) -> None:
    """End this worker if its parent is killed."""

    def watch() -> None:
        if sys.platform == "win32":  # where a dead parent's number stays on
            import _winapi

            with suppress(OSError):  # it has gone already
                handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
                _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000, 20, 100)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # nor need the exit sweep them
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows this is not inherited
    threading.Thread(target=watch, daemon=True).start()
