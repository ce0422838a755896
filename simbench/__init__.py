"""Simulate, plan and analyse insulation life tests.

The names in `__all__` are the whole public interface. The submodules are internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simbench.advice.command import advise
    from simbench.errors import Cancelled, InputError
    from simbench.fitting.command import fit
    from simbench.inference.contract import NotApplicable, batch
    from simbench.planning.command import plan, size
    from simbench.preview.command import read
    from simbench.qualification.command import qualify
    from simbench.remaining_life.command import life
    from simbench.scenario.schema import schema
    from simbench.simulation.command import report, run, simulate
    from simbench.simulation.result import load
    from simbench.space_charge.command import pea
    from simbench.spectra.command import loss
    from simbench.store.examples import examples
    from simbench.strength.command import weibull
    from simbench.web.command import app

__version__ = "0.2.0"
__all__ = [
    "Cancelled",
    "InputError",
    "NotApplicable",
    "advise",
    "app",
    "batch",
    "examples",
    "fit",
    "life",
    "load",
    "loss",
    "pea",
    "plan",
    "qualify",
    "read",
    "report",
    "run",
    "schema",
    "simulate",
    "size",
    "weibull",
]

_IMPORTED_BY = os.getpid()  # a process with another number was forked from that one

# Imported on first use, so that the help does not wait for pandas. No folder may share a name here.
_HOMES = {
    "Cancelled": "errors",
    "InputError": "errors",
    "NotApplicable": "inference.contract",
    "advise": "advice.command",
    "app": "web.command",
    "batch": "inference.contract",
    "examples": "store.examples",
    "fit": "fitting.command",
    "life": "remaining_life.command",
    "load": "simulation.result",
    "loss": "spectra.command",
    "pea": "space_charge.command",
    "plan": "planning.command",
    "qualify": "qualification.command",
    "read": "preview.command",
    "report": "simulation.command",
    "run": "simulation.command",
    "schema": "scenario.schema",
    "simulate": "simulation.command",
    "size": "planning.command",
    "weibull": "strength.command",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simbench' has no attribute {name!r}")
    return getattr(import_module(f"simbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
