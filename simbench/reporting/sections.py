"""The parts of a report: sections of text, tables and plots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from simbench.reporting.table import Table
from simbench.versions import versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], "Figure"]  # called only if the report is written
    is_main: bool = False  # the one that a notebook shows, if not the first


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[str | Table | Plot]
    on_terminal: bool = True


def lazily(module: str) -> Any:
    """A module that is imported on first use: text output should not wait for plotting."""

    class Lazy:
        def __getattr__(self, name: str) -> Any:
            return getattr(import_module(module), name)

    return Lazy()


def versions_line(recorded: Mapping[str, str] | None = None) -> str:
    listed = ", ".join(f"{name} {number}" for name, number in (recorded or versions()).items())
    return f"Versions: {listed}."
