"""A warm process. It reads a job from each line of its input, and writes a line for each news."""

import json
import os
import queue
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Iterable
from contextlib import chdir, suppress
from importlib import import_module
from typing import IO, Any

from simbench.choices import spelled_as
from simbench.errors import Cancelled, InputError, RunError
from simbench.jobs.progress import Progress
from simbench.scenario.plugins import refuse_users_code
from simbench.web.shown import PageSpelling, error_keys
from simbench.web.tasks import TASKS, Call
from simbench.web.workspace import NotFound

# Imported while there is nothing to do, the most wanted first.
WARM = (
    *("simulation.sketch", "preview.pointing", "preview.result", "simulation.running"),
    *("simulation.result", "simulation.rival_trials", "simulation.tabulate"),
    *("qualification.command", "fitting.result", "simulation.figures", "reporting.rendering"),
)
BETWEEN_NEWS = 0.1  # seconds, for progress


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # joblib's helper tidies up after a process that was killed, and need not say so.
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    # The pipes move out of the way of stray prints. On Windows, a thread that waits on the
    # standard input would also block the loading of libraries.
    requests, news = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    os.chdir(tempfile.gettempdir())
    refuse_users_code()
    jobs: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    cold = list(WARM)
    while True:
        if cold and jobs.empty():
            import_module(f"simbench.{cold.pop(0)}")
        else:
            _do(jobs.get(), news)


def _listen(requests: Iterable[bytes], jobs: queue.SimpleQueue[dict[str, Any]]) -> None:
    cancel = threading.Event()
    for message in map(json.loads, requests):
        if "cancel" in message:
            cancel.set()
        else:
            cancel = threading.Event()
            jobs.put(message | {"cancel": cancel})
    os._exit(0)  # the server has gone


def _do(request: dict[str, Any], news: IO[bytes]) -> None:
    last_told = 0.0

    def tell(**keys: Any) -> None:
        news.write(json.dumps(keys, allow_nan=False).encode() + b"\n")
        news.flush()

    def progress(now: Progress) -> None:
        nonlocal last_told
        if time.monotonic() > last_told + BETWEEN_NEWS:
            last_told = time.monotonic()
            tell(progress={"stage": now.stage, "share": now.done / (now.total or 1)})

    call = Call(request, progress, request["cancel"], lambda answer: tell(answer=answer))
    with spelled_as(PageSpelling(call.study.recalled("form").get("screen", ""))):
        try:
            with chdir(request["folder"]):
                answer = TASKS[request["task"]](call)
            tell(state="done", answer=answer)
        except Cancelled:
            tell(state="cancelled")
        except InputError as error:
            tell(state="failed", error=error_keys(error))
        except NotFound as missing:
            cause = f"the file {missing} is not in this study's folder"
            tell(state="failed", error={"cause": cause, "remedy": "Choose it again"})
        except (RunError, OSError, MemoryError) as error:
            tell(state="failed", error={"cause": str(error) or "out of memory"})
        except Exception as error:
            with suppress(OSError):
                traceback.print_exc()
            cause = f"simbench met a fault of its own ({type(error).__name__}: {error})"
            tell(state="failed", error={"cause": cause, "remedy": "Its window has the details"})
