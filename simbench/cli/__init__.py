"""The command line. Exit status: 0 done, 2 bad input, 1 anything else."""

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence

from simbench.choices import spelled_as
from simbench.cli.arguments import parser
from simbench.cli.flags import FLAG_SPELLING, pasteable
from simbench.cli.wildcards import expand_wildcards
from simbench.errors import InputError, RunError, printable

RESUME = "Finished batches are saved: run the same command again to resume."


@spelled_as(FLAG_SPELLING)
def main(arguments: Sequence[str] | None = None) -> int:
    _keep_every_character()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # the search slows every start
    options = parser().parse_args(arguments)
    resume = f" {RESUME}" if options.command == "run" else ""
    if threading.current_thread() is threading.main_thread():
        for name in {"SIGTERM", "SIGBREAK"} & set(dir(signal)):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        expand_wildcards(options)
        options.action(options)
        sys.stdout.flush()
    except InputError as error:
        _refuse(error, sys.argv[1:] if arguments is None else arguments)
        return 2
    except KeyboardInterrupt:
        return _fail(f"Interrupted.{resume}")
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError, MemoryError) as error:
        return _fail(f"error: {error or 'out of memory'}.{resume}")
    return 0


def _keep_every_character() -> None:
    """Windows gives a file or a pipe its code page, which has no δ and no Chinese."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _refuse(error: InputError, arguments: Sequence[str]) -> None:
    """A command that could be run instead gets a line of its own, to be pasted."""
    in_words = [choice for choice in error.choices if not (choice.is_template or choice.command)]
    _fail(f"error: {error.text(in_words)}")
    for choice in error.choices:
        if choice.command:
            _fail(f"{choice.label}, run:")
            _fail(FLAG_SPELLING.call(choice.command, choice.source, choice.options))
    if any(choice.is_template for choice in error.choices):
        _fail("Put your own values in place of the words in capitals, and run:")
        _fail(f"python -m simbench {pasteable([*arguments, *error.flags])}")


def _fail(message: str) -> int:
    print(printable(message), file=sys.stderr)
    return 1


def start() -> int:
    """Run as a program of its own."""
    gc.set_threshold(100_000, 20, 100)  # imports make many objects and no garbage
    try:
        return main()
    finally:
        gc.freeze()  # nor need the exit sweep them
