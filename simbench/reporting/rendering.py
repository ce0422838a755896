"""Turn figures into files' contents, with a second process where there is a core for it.

As a program, this is that process: pickled figures in, their contents out.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_TO_SHARE = 4  # figures
Contents = tuple[bytes, bytes]
Sender = Callable[[bytes], "Future[Contents]"]


def render_all(
    drawers: Sequence[Callable[[], "Figure"]], started: Sender | None = None
) -> list[Contents]:
    """(PNG, SVG) of each. Whatever the other process cannot do is done here."""
    found: dict[int, Contents] = {}
    sent: dict[int, Future[Contents]] = {}
    with (
        nullcontext(started)
        if started
        else helper(len(drawers) >= FEWEST_TO_SHARE and is_cold()) as send
    ):
        from simbench.reporting.style import rendered, styled

        def drawn(k: int) -> "Figure":
            with styled():
                return drawers[k]()

        for k in range(len(drawers)):
            figure, waiting = drawn(k), sum(not each.done() for each in sent.values())
            if send and waiting < min(2, len(drawers) - k - 1):
                with suppress(pickle.PicklingError, AttributeError):
                    sent[k] = send(pickle.dumps(figure))
            if k not in sent:
                found[k] = rendered(figure)
        for k, future in sent.items():
            found[k] = rendered(drawn(k)) if future.exception() else future.result()
    return [found[k] for k in range(len(drawers))]


def is_cold() -> bool:
    """A helper needs as long to start as matplotlib does to import. After that it is too late."""
    return "matplotlib.figure" not in sys.modules


@contextmanager
def helper(wanted: bool) -> Iterator[Sender | None]:
    process, pipe = None, subprocess.PIPE
    if wanted and sys.executable and (os.cpu_count() or 1) > 1:
        paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=pipe,
                stdout=pipe,
                stderr=subprocess.DEVNULL,
                env=os.environ | paths,
            )
    if process is None:
        yield None
        return

    def exchange(figure: bytes) -> Contents:
        assert process.stdin and process.stdout
        process.stdin.write(figure)
        process.stdin.flush()
        contents: Contents = pickle.load(process.stdout)
        return contents

    with ThreadPoolExecutor(1) as thread:
        try:
            yield lambda figure: thread.submit(exchange, figure)
        finally:
            process.kill()
            thread.shutdown(cancel_futures=True)
            with suppress(OSError):
                process.communicate()


if __name__ == "__main__":
    import gc

    gc.disable()
    import matplotlib.backends.backend_svg  # noqa: F401

    from simbench.reporting.style import rendered

    while True:
        pickle.dump(rendered(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
