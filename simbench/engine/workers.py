"""Run jobs on this machine's cores."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from simbench.errors import InputError, RunError

MOST_ON_WINDOWS = 60  # it cannot wait on more processes than this

Job = TypeVar("Job")
Done = TypeVar("Done")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Generator[Any]]  # yields as jobs finish


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(
            f"cannot use {jobs} jobs", "Give 1 to 1024, or leave it out for every core"
        )


def progress_bar(total: float, unit: str, visible: bool = True, **style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, file=sys.stderr, disable=not visible, leave=False, **style)


def in_parallel(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None
) -> Generator[Done]:
    """Results as they finish. `workers` of None is every core."""
    from joblib import Parallel, cpu_count, delayed
    from joblib.externals.loky.process_executor import BrokenProcessPool

    workers = min(cpu_count() if workers in (None, -1) else workers or 1, len(jobs))
    if sys.platform == "win32":
        workers = min(workers, MOST_ON_WINDOWS)
    if workers <= 1:
        yield from map(work, jobs)
        return
    parallel = Parallel(
        workers,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="joblib")  # it reports cancelled jobs
        with _deaf_to_interrupts():
            results = parallel(delayed(work)(job) for job in jobs)
        stack.callback(results.close)
        try:
            yield from results
        except BrokenProcessPool:
            raise RunError("a worker process died, perhaps for want of memory") from None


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

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows this is not inherited
    threading.Thread(target=watch, daemon=True).start()
