"""Run jobs through joblib, on this machine's cores or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from simbench.errors import InputError, RunError, shown

CONNECT_SECONDS = 5
WORKER_SECONDS = 600  # a queueing system may take this long to start the first worker

Job = TypeVar("Job")
Done = TypeVar("Done")


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(
            f"cannot use {jobs} jobs", "Give 1 to 1024, or leave it out for every core"
        )


def progress_bar(total: float, unit: str, visible: bool = True, **style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, file=sys.stderr, disable=not visible, leave=False, **style)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within this, `in_parallel` with `remote` uses the scheduler at `address`."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install simbench with its `cluster` extra, or `pip install 'dask[distributed]'`"
        raise InputError("--scheduler needs Dask", remedy) from None
    from joblib import parallel_config

    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        cause = f"no Dask scheduler answers at {shown(address)}"
        raise InputError(cause, "Check that it runs, and write it like tcp://host:8786") from None
    with client:
        if not client.nthreads():
            print("waiting for the scheduler's first worker", file=sys.stderr)
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise RunError(f"the scheduler at {address} has no workers") from None
        with parallel_config(backend="dask"):
            yield


def in_parallel(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None, remote: bool = False
) -> Generator[Done]:
    """Results as they finish. `workers` of None is every core."""
    from joblib import Parallel, cpu_count, delayed
    from joblib.externals.loky.process_executor import BrokenProcessPool

    workers = min(cpu_count() if workers in (None, -1) else workers or 1, len(jobs))
    if workers <= 1 and not (remote and jobs):
        yield from map(work, jobs)
        return
    local = {"backend": "loky", "initializer": _follow_parent, "initargs": (os.getpid(),)}
    parallel = Parallel(
        -1 if remote else workers,
        return_as="generator_unordered",
        batch_size=1,
        **({} if remote else local | {"max_nbytes": None}),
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
        except Exception as error:
            if type(error).__module__.startswith(("distributed", "concurrent")):
                raise RunError(f"the cluster failed: {type(error).__name__}") from None
            raise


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
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
