"""How far a job has come, and the caller's wish to stop it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from simbench.errors import Cancelled

BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@dataclass(frozen=True)
class Progress:
    stage: str  # such as "drawing"
    done: float
    total: float


class CancelEvent(Protocol):
    def is_set(self) -> bool: ...


ProgressOption = bool | Callable[[Progress], object]  # True is a bar on standard error


class Monitor:
    """A job tells this how far it is. Each call raises Cancelled if the caller wants to stop."""

    def __init__(self, progress: ProgressOption = False, cancel: CancelEvent | None = None) -> None:
        self.has_bar = bool(progress) and not callable(progress)
        self._listener = progress if callable(progress) else None
        self._cancel, self._now = cancel, Progress("", 0, 0)
        self._bar: Any = None

    def begin(self, stage: str, total: float = 1) -> None:
        self.close()
        if self.has_bar and total:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=stage, total=total, file=sys.stderr, leave=False, bar_format=BAR_FORMAT
            )
        self._tell(Progress(stage, 0, total))

    def advance(self, amount: float = 1, stage: str = "") -> None:
        """`stage` gives the work a new name, and the count goes on."""
        now = self._now
        self._tell(replace(now, stage=stage or now.stage, done=min(now.done + amount, now.total)))

    def check(self) -> None:
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def _tell(self, now: Progress) -> None:
        self._now = now
        if self._bar is not None:
            self._bar.set_description_str(now.stage, refresh=False)
            self._bar.update(now.done - self._bar.n)
        if self._listener:
            self._listener(now)
        self.check()
