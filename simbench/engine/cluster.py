"""Run jobs on the workers of a Dask cluster, as they come and go."""

import gc
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from simbench.engine.batch import code_digest
from simbench.engine.workers import Done, Job, Mapper
from simbench.errors import InputError, RunError, note, printable, quoted
from simbench.units import duration

CONNECT_SECONDS = 5
SILENT_SECONDS = 30  # a scheduler that says nothing for this long is dead
WORKER_SECONDS = 600  # a queueing system may take this long to start a worker
COUNT_SECONDS = 0.25  # between counts of the workers
JOBS_A_THREAD = 2  # in flight. The rest wait here, for whichever worker is free next
LOGGERS = ("distributed", "distributed.client", "tornado", "asyncio")


@contextmanager
def connected(address: str) -> Iterator[Mapper]:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install simbench with its `cluster` extra, or `pip install 'dask[distributed]'`"
        raise InputError("--scheduler needs Dask", remedy) from None
    with ExitStack() as stack:
        # Dask logs tracebacks of what gets one line here, and warns of versions that are checked.
        for logger in map(logging.getLogger, LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            cause = f"no Dask scheduler answers at {quoted(address)}"
            remedy = "Check that it runs, and write it like tcp://host:8786"
            raise InputError(cause, remedy) from None
        stack.callback(_close, client)
        yield partial(_on_cluster, client, address)


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=CONNECT_SECONDS)
    gc.collect()  # a task that failed unseen is logged as it is freed


def _on_cluster(
    client: Any, address: str, work: Callable[[Job], Done], jobs: Sequence[Job]
) -> Generator[Done]:
    from distributed import as_completed

    waiting, left, running = iter(jobs), len(jobs), 0
    finished = as_completed(with_results=True, raise_errors=False, loop=client.loop)
    task, needed = _checked_task(), (code_digest(), np.__version__)
    counts, lost = _thread_counts(client, address), _lost(address)
    while left:
        for job in islice(waiting, max(JOBS_A_THREAD * next(counts) - running, 0)):
            try:
                finished.add(client.submit(task, needed, pickle.dumps((work, job)), pure=False))
            except Exception:  # Dask has no class for a client that has closed
                raise lost from None
            running += 1
        if not finished.has_ready():
            time.sleep(0.01)
            continue
        future, result = next(finished)
        if future.status == "error":
            raise _failure(result[1])
        if not isinstance(result, tuple):  # cancelled, as all jobs are when the scheduler goes
            raise lost
        complaint, content = result
        if complaint:
            raise RunError(f"{complaint}: install the same there, or take it out of the cluster")
        left, running = left - 1, running - 1
        yield pickle.loads(content)


def _lost(address: str) -> RunError:
    return RunError(f"the scheduler at {address} no longer answers")


def _thread_counts(client: Any, address: str) -> Iterator[int]:
    """The cluster's threads, counted anew now and then. Says when there is none."""
    idle_since, had_workers = None, False
    while True:
        try:
            threads = sum(client.nthreads(callback_timeout=SILENT_SECONDS).values())
        except Exception:  # a closed connection shows in many ways
            raise _lost(address) from None
        now = time.monotonic()
        if threads:
            idle_since, had_workers = None, True
        elif idle_since is None:
            idle_since = now
            state = "all workers have left" if had_workers else "the scheduler has no worker yet"
            note(f"{state}; waiting up to {duration(WORKER_SECONDS)} for one")
        elif now - idle_since > WORKER_SECONDS:
            raise RunError(f"the scheduler at {address} has no workers")
        while time.monotonic() - now < COUNT_SECONDS:
            yield threads


def _failure(error: BaseException) -> BaseException:
    if type(error).__name__ == "KilledWorker":
        return RunError("one batch has killed several workers, perhaps for want of memory")
    if type(error).__module__.startswith("simbench"):
        return error
    return RunError(printable(f"a worker failed with {type(error).__name__}: {error}"))


def _checked_task() -> Callable[[tuple[str, str], bytes], tuple[str, bytes]]:
    """A nested function travels whole, so that a machine without simbench can still run it."""

    def simbench_batch(needed: tuple[str, str], payload: bytes) -> tuple[str, bytes]:
        import pickle

        from distributed import get_worker

        worker = f"the worker at {get_worker().address}"
        try:
            import numpy

            from simbench.engine.batch import code_digest
        except ImportError as error:
            return f"{worker} cannot import simbench ({error})", b""
        if code_digest() != needed[0]:
            return f"{worker} has another version of simbench", b""
        if numpy.__version__ != needed[1]:
            return f"{worker} has NumPy {numpy.__version__}, and this machine {needed[1]}", b""
        work, job = pickle.loads(payload)
        return "", pickle.dumps(work(job))

    return simbench_batch
