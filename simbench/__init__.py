"""Simulate, plan and analyse insulation life tests.

The names in `__all__` are the whole public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simbench.advice.command import advise
    from simbench.errors import InputError
    from simbench.fitting.command import fit
    from simbench.inference.contract import NotApplicable, batch
    from simbench.planning.command import plan
    from simbench.simulation.command import run
    from simbench.simulation.result import load
    from simbench.strength.command import weibull

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NotApplicable",
    "advise",
    "batch",
    "fit",
    "load",
    "plan",
    "run",
    "weibull",
]

# Imported on first use, so that `--help` does not wait for pandas.
_HOMES = {
    "InputError": "errors",
    "NotApplicable": "inference.contract",
    "advise": "advice.command",
    "batch": "inference.contract",
    "fit": "fitting.command",
    "load": "simulation.result",
    "plan": "planning.command",
    "run": "simulation.command",
    "weibull": "strength.command",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simbench' has no attribute {name!r}")
    return getattr(import_module(f"simbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
