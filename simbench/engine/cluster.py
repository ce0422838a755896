"""Run jobs on the workers of a Dask cluster, as they come and go."""

import inspect
import logging
import pickle
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from simbench.engine import cluster_task
from simbench.engine.workers import Done, Job, Mapper
from simbench.errors import InputError, RunError, note, printable, quoted
from simbench.process_state import SharedChange, without_library_warnings
from simbench.units import duration

CONNECT_SECONDS = 5
SILENT_SECONDS = 30  # a scheduler that says nothing for this long is dead
WORKER_SECONDS = 600  # a queueing system may take this long to start a worker
COUNT_SECONDS = 0.25  # between counts of the workers
JOBS_A_THREAD = 2  # in flight. The rest wait here, for whichever worker is free next
LOGGERS = (
    *("distributed", "tornado", "asyncio"),
    # Dask gives these a level of their own, so their parents cannot silence them.
    *("distributed.client", "distributed.gc", "tornado.application"),
)
TLS_VARIABLES = [
    f"DASK_DISTRIBUTED__COMM__TLS__{name}" for name in ("CA_FILE", "CLIENT__CERT", "CLIENT__KEY")
]
# An expression that loads cluster_task's text on a worker, and calls its `run`.
RUN_SOURCE = "exec(source, module := {}) or module['run'](*arguments)"


@contextmanager
def _silencing_dask() -> Iterator[None]:
    """Dask logs whole tracebacks of what gets one line here."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


_without_dask_logs = SharedChange(_silencing_dask)


@contextmanager
def connected(address: str, while_waiting: Callable[[], None]) -> Iterator[Mapper]:
    """`while_waiting` is called many times a second, and may raise to end the work."""
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install simbench with its `cluster` extra, or `pip install 'dask[distributed]'`"
        raise InputError("needs Dask", remedy, option="scheduler") from None
    with _without_dask_logs, without_library_warnings:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each of Dask's protocols fails in its own way
            raise _unreachable(address, error) from None
        # A task of Dask's that failed unseen is logged whenever it is freed, perhaps much later.
        client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
        try:
            yield partial(_on_cluster, client, address, while_waiting)
        finally:
            _close(client)


def _unreachable(address: str, error: Exception) -> InputError:
    if address.lower().startswith(("tls:", "wss:")):
        return InputError(
            f"no secure connection to {quoted(address)} could be made",
            "Check that the scheduler runs. Name your certificate files in the environment "
            f"variables {', '.join(TLS_VARIABLES)}",
        )
    cause = f"no Dask scheduler answers at {quoted(address)}"
    if not isinstance(error, OSError | ValueError):
        cause += printable(f" ({type(error).__name__}: {error})")
    remedy = "Check that it runs, with the same Python and Dask, and write it like tcp://host:8786"
    return InputError(cause, remedy)


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=CONNECT_SECONDS)


def _on_cluster(
    client: Any,
    address: str,
    while_waiting: Callable[[], None],
    work: Callable[[Job], Done],
    jobs: Sequence[Job],
) -> Generator[Done]:
    from distributed import as_completed

    waiting, left, running = iter(jobs), len(jobs), 0
    finished = as_completed(with_results=True, raise_errors=False, loop=client.loop)
    source = inspect.getsource(cluster_task)
    needed = cluster_task.python_version(), cluster_task.versions()
    thread_counts, lost = _thread_counts(client, address), _lost(address)
    while left:
        while_waiting()
        for job in islice(waiting, max(JOBS_A_THREAD * next(thread_counts) - running, 0)):
            names = {"source": source, "arguments": (*needed, pickle.dumps((work, job)))}
            try:
                finished.add(client.submit(eval, RUN_SOURCE, names, pure=False))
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
