"""What a cluster's worker runs for each job.

This file travels as text, and so imports nothing of simbench at its top. A pickled function would
need simbench there, or would carry bytecode, which crashes another version of Python.
"""

import pickle
import sys


def versions() -> dict[str, str]:
    """Of all that must agree for a worker to give this machine's numbers."""
    import numpy

    from simbench.engine.batch import code_digest

    return {"NumPy": numpy.__version__, "simbench": code_digest()}


def python_version() -> str:
    return "{}.{}".format(*sys.version_info)


def run(python: str, needed: dict[str, str], payload: bytes) -> tuple[str, bytes]:
    """A complaint about this worker, or else an empty text and the pickled result."""
    from distributed import get_worker

    worker = f"the worker at {get_worker().address}"
    if python_version() != python:
        return f"{worker} has Python {python_version()}, and this machine {python}", b""
    try:
        here = versions()
    except ImportError as error:
        return f"{worker} cannot import simbench ({error})", b""
    if here["simbench"] != needed["simbench"]:
        return f"{worker} has another version of simbench", b""
    if here["NumPy"] != needed["NumPy"]:
        return f"{worker} has NumPy {here['NumPy']}, and this machine {needed['NumPy']}", b""
    work, job = pickle.loads(payload)
    return "", pickle.dumps(work(job))
