"""Simulate, plan and analyse insulation life tests.

The names in `__all__` are the whole public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simbench.core.estimate import NotApplicable, batch
    from simbench.errors import InputError
    from simbench.fitting.analysis import fit
    from simbench.planning.planner import plan
    from simbench.results import load
    from simbench.runner import run

__version__ = "0.1.0"
__all__ = ["InputError", "NotApplicable", "batch", "fit", "load", "plan", "run"]

# Imported on first use, so that `--help` does not wait for pandas.
_HOMES = {
    "InputError": "errors",
    "NotApplicable": "core.estimate",
    "batch": "core.estimate",
    "fit": "fitting.analysis",
    "load": "results",
    "plan": "planning.planner",
    "run": "runner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simbench' has no attribute {name!r}")
    return getattr(import_module(f"simbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
