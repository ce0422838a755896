"""Temporary changes to what a whole process shares, made safe for threads.

A plain context manager restores what it found. If two threads overlap, the second finds the first
one's change, and restores that for good.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stdout


class SharedChange:
    """A context that the first thread to enter sets up, and the last to leave takes down."""

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._made, self._users = change, ExitStack(), 0
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # the thread that holds it is not in a forked child
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._made.enter_context(self._change())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._made.close()


@contextmanager
def _ignoring_library_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
        warnings.filterwarnings("ignore", module="distributed")  # of versions, which we check
        warnings.filterwarnings("ignore", "Glyph .* missing")  # we name those ourselves
        yield


without_library_warnings = SharedChange(_ignoring_library_warnings)
# For users' code, whose prints would otherwise spoil the JSON on standard output.
printing_to_stderr = SharedChange(lambda: redirect_stdout(sys.stderr))
