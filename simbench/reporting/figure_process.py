"""A second process that renders some of a report's figures. It saves a tenth of a whole command.

As a program, this file is that process: pickled figures go in, and their files' contents come out.
It is only ever a help. Nobody waits for it before it has said that it is ready.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

READY = b"simbench is ready for figures\n"
MOST_WAITING = 2  # figures
Contents = tuple[bytes, bytes]  # PNG and SVG


class FigureProcess:
    def __init__(self, process: "subprocess.Popen[bytes]", thread: ThreadPoolExecutor) -> None:
        assert process.stdin and process.stdout
        self._input, self._output, self._thread = process.stdin, process.stdout, thread
        self._sent: list[Future[Contents]] = []
        # Whatever Python prints as it starts comes first, and is passed over.
        self.ready = thread.submit(lambda: any(line.endswith(READY) for line in self._output))

    def offer(self, figure: "Figure", figures_left: int) -> "Future[Contents] | None":
        """None if the caller would be quicker to render this one itself."""
        waiting = sum(not future.done() for future in self._sent)
        if not (self.ready.done() and self.ready.result()):
            return None
        if waiting >= min(MOST_WAITING, figures_left):
            return None
        self._sent.append(self._thread.submit(self._exchange, pickle.dumps(figure)))
        return self._sent[-1]

    def _exchange(self, figure: bytes) -> Contents:
        self._input.write(figure)
        self._input.flush()
        contents: Contents = pickle.load(self._output)
        return contents


@contextmanager
def figure_process(wanted: bool) -> Iterator[FigureProcess | None]:
    """It takes as long to start as matplotlib takes to import, so after that it is too late."""
    process = None
    is_worthwhile = "matplotlib.figure" not in sys.modules and (os.cpu_count() or 1) > 1
    if wanted and is_worthwhile and sys.executable:
        paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | paths,
            )
    if process is None:
        yield None
        return
    with ThreadPoolExecutor(1) as thread:
        try:
            yield FigureProcess(process, thread)
        finally:
            process.kill()
            thread.shutdown(cancel_futures=True)
            with suppress(OSError):
                process.communicate()


def _serve() -> None:
    # From here on only answers go to the pipe, and anything that is printed goes nowhere.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    import gc

    gc.disable()  # imports make many objects and no garbage
    import matplotlib.backends.backend_svg  # noqa: F401

    from simbench.reporting.rendering import fonts_for, rendered

    gc.freeze()
    gc.enable()
    answers.write(READY)
    while True:
        answers.flush()
        figure = pickle.load(sys.stdin.buffer)
        fonts_for(figure)  # finds any that matplotlib has not cached
        pickle.dump(rendered(figure), answers)


if __name__ == "__main__":
    _serve()
