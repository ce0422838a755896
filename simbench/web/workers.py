"""Jobs, and the warm processes that do them. A process that will not stop is killed."""

import json
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, Self

import simbench

# Seconds that a job gets to stop by itself. One that a newer request replaces gets longer, as a
# new process would keep that request waiting.
CANCELLED_GRACE, REPLACED_GRACE = 0.5, 3.0
START = "from simbench.web.worker import main; main()"
MOST_KEPT = 200  # jobs
QUICK_SLOTS = ("sheet", "sketch", "rows")  # these have a process of their own

Keys = dict[str, Any]


@dataclass
class Job:
    """`status` has its `state`, and then any `progress`, `answer` or `error`."""

    number: int
    folder: Path
    slot: str  # the part of the screen that it is for
    request: Keys
    keep: Callable[[Keys], None]  # is given the answer
    status: Keys = field(default_factory=lambda: {"state": "waiting", "version": 0})
    _changed: threading.Condition = field(default_factory=threading.Condition)

    @property
    def has_ended(self) -> bool:
        return self.status["state"] not in ("waiting", "running")

    def update(self, **keys: Any) -> None:
        with self._changed:
            if not self.has_ended:
                self.status = self.status | keys | {"version": self.status["version"] + 1}
                self._changed.notify_all()

    def status_after(self, version: int, timeout: float) -> Keys:
        with self._changed:
            self._changed.wait_for(lambda: self.status["version"] > version, timeout)
            return self.status


class Lane:
    """One process, and the jobs that wait for it."""

    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._running: Job | None = None
        self._lock = threading.Lock()
        self._is_closed = False
        self._start()
        threading.Thread(target=self._serve, daemon=True).start()

    def _start(self) -> None:
        # The path is given, since -P keeps the user's own files from being imported.
        package = str(Path(simbench.__file__).parent.parent)
        code = f"import sys; sys.path.insert(0, {package!r})\n{START}"
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([sys.executable, "-P", "-c", code], stdin=pipe, stdout=pipe)

    def add(self, job: Job) -> None:
        self._waiting.put(job)

    def stop(self, job: Job, grace: float) -> None:
        job.update(state="cancelled")
        with self._lock:
            if self._running is job:
                self._send({"cancel": job.number})
                timer = threading.Timer(grace, self._kill, [job])
                timer.daemon = True
                timer.start()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self.process.kill()
        self._waiting.put(None)
        self.process.wait()

    def _kill(self, job: Job) -> None:
        with self._lock:
            if self._running is job:
                self.process.kill()

    def _send(self, message: Keys) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # it has died, which its end of the other pipe will show
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def _serve(self) -> None:
        while job := self._waiting.get():
            with self._lock:
                if job.has_ended or self._is_closed:
                    continue
                if self.process.poll() is not None:  # it died while idle
                    self._start()
                self._running = job
                self._send({"number": job.number, "folder": str(job.folder)} | job.request)
            job.update(state="running")
            is_alive = self._follow(job)
            with self._lock:
                self._running = None
                if not (is_alive or self._is_closed):
                    self._start()

    def _follow(self, job: Job) -> bool:
        """Pass on the process's news until the job ends. False if the process has ended too."""
        assert self.process.stdout is not None
        while (line := self.process.stdout.readline()).endswith(b"\n"):
            news = json.loads(line)
            if news.get("state") == "done" and not job.has_ended:
                with suppress(OSError):  # the answer is shown all the same
                    job.keep(news["answer"])
            job.update(**news)
            if "state" in news:
                return True
        cause = (
            f"The process that did this job ended suddenly (exit status {self.process.wait()}), "
            "perhaps for want of memory. Nothing that you typed is lost"
        )
        job.update(state="failed", error={"cause": cause, "remedy": "Try again"})
        return False


class Jobs:
    def __init__(self) -> None:
        self._quick, self._long = Lane(), Lane()
        self._jobs: deque[Job] = deque(maxlen=MOST_KEPT)
        self._numbers = count(1)
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._quick.close()
        self._long.close()

    def start(self, folder: Path, slot: str, request: Keys, keep: Callable[[Keys], None]) -> Job:
        """It replaces any earlier job for the same part of the same screen."""
        with self._lock:
            for earlier in self.under_way(folder):
                if earlier.slot == slot:
                    self.cancel(earlier, is_replaced=True)
            job = Job(next(self._numbers), folder, slot, request, keep)
            ended = next((each for each in self._jobs if each.has_ended), None)
            if ended and len(self._jobs) == MOST_KEPT:
                self._jobs.remove(ended)
            self._jobs.append(job)
            self._lane(job).add(job)
        return job

    def under_way(self, folder: Path) -> list[Job]:
        return [job for job in list(self._jobs) if job.folder == folder and not job.has_ended]

    def find(self, number: int) -> Job | None:
        return next((job for job in list(self._jobs) if job.number == number), None)

    def cancel(self, job: Job, is_replaced: bool) -> None:
        self._lane(job).stop(job, REPLACED_GRACE if is_replaced else CANCELLED_GRACE)

    def _lane(self, job: Job) -> Lane:
        return self._quick if job.slot in QUICK_SLOTS else self._long
