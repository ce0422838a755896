"""What a command has to say, as terminal text or as one self-contained HTML file."""

import base64
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.files import write_text
from simbench.reporting.table import Table, wrap
from simbench.versions import versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], "Figure"]  # called only if the page is written
    is_main: bool = False  # the one that a notebook shows, if not the first


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[str | Table | Plot]
    on_terminal: bool = True


@dataclass(frozen=True)
class Page:
    title: str
    answer: list[str]
    sections: list[Section] = field(default_factory=list)
    answer_first: bool = False  # on the terminal too: it is an instruction
    brief: list[str] = field(default_factory=list)  # stands for the sections on one screen
    brief_answer: list[str] = field(default_factory=list)  # likewise, for a long answer

    def tables(self, terminal_only: bool = False) -> list[Table]:
        sections = [s for s in self.sections if s.on_terminal or not terminal_only]
        return [block for s in sections for block in s.blocks if isinstance(block, Table)]

    def plots(self) -> list[Plot]:
        return [block for s in self.sections for block in s.blocks if isinstance(block, Plot)]

    def text(self, details: bool = False) -> str:
        """The evidence first, so that the answer is what stays on the screen."""
        if self.brief and not details:
            parts = ["\n".join(wrap(sentence, "  ") for sentence in self.brief)]
        else:
            blocks = [block for s in self.sections if s.on_terminal for block in s.blocks]
            printed = (block for block in blocks if not isinstance(block, Plot))
            parts = [b.text() if isinstance(b, Table) else wrap(b) for b in printed]
        sentences = self.brief_answer if self.brief_answer and not details else self.answer
        answer = "\n".join(wrap(sentence) for sentence in sentences)
        return "\n\n".join([answer, *parts] if self.answer_first else [*parts, answer])

    def html(self, pngs: dict[str, bytes], whole: bool = True) -> str:
        images = {
            name: (base64.b64encode(png).decode(), int.from_bytes(png[16:20]) // 2)
            for name, png in pngs.items()
        }
        return _template().render(page=self, images=images, whole=whole)

    def fragment(self) -> str:
        """For a notebook: the answer, the main figure and the tables."""
        from simbench.reporting.rendering import render_all

        plots = sorted(self.plots(), key=lambda plot: not plot.is_main)[:1]
        return self.html({plot.name: render_all([plot.draw])[0][0] for plot in plots}, False)

    def write(self, folder: Path) -> None:
        """report.html, with its figures and tables as files for a paper."""
        from simbench.reporting.rendering import render_all

        for name in ("figures", "tables"):
            (folder / name).mkdir(exist_ok=True)
        plots, images = self.plots(), {}
        for plot, (png, svg) in zip(plots, render_all([each.draw for each in plots]), strict=True):
            (folder / "figures" / f"{plot.name}.png").write_bytes(png)
            (folder / "figures" / f"{plot.name}.svg").write_bytes(svg)
            images[plot.name] = png
        for table in self.tables():
            write_text(folder / "tables" / f"{table.name}.md", table.markdown())
            write_text(folder / "tables" / f"{table.name}.tex", table.latex())
        write_text(folder / "report.html", self.html(images))


@cache
def _template() -> Any:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("simbench.reporting", "")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("page.html.jinja")


class Reported(ABC):
    """A result that prints, shows in Jupyter, and exports its tables."""

    @abstractmethod
    def _sentences(self) -> list[str]:
        """The answer."""

    @abstractmethod
    def _page(self) -> Page: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @property
    def answer(self) -> str:
        return " ".join(self._sentences())

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name, newly drawn."""
        from simbench.reporting.rendering import styled

        with styled():
            return {plot.name: plot.draw() for plot in self._page().plots()}

    def figure_data(self) -> bytes:
        """An Excel workbook of every figure's numbers, a sheet for each."""
        from simbench.reporting.figure_data import figures_workbook

        return figures_workbook(self.figures)

    def to_text(self) -> str:
        """With every table."""
        return self._page().text(details=True)

    def to_markdown(self) -> str:
        return "\n".join(table.markdown() for table in self._page().tables(terminal_only=True))

    def to_latex(self) -> str:
        return "\n".join(table.latex() for table in self._page().tables(terminal_only=True))

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().fragment()


def lazily(module: str) -> Any:
    """A module that is imported on first use: text output should not wait for plotting."""

    class Lazy:
        def __getattr__(self, name: str) -> Any:
            return getattr(import_module(module), name)

    return Lazy()


def versions_line(recorded: dict[str, str] | None = None) -> str:
    listed = ", ".join(f"{name} {number}" for name, number in (recorded or versions()).items())
    return f"Versions: {listed}."


def json_ready(value: Any) -> Any:
    """Plain JSON values. NaN and infinity, which JSON lacks, become null."""
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {name: json_ready(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_open_ends(row: dict[str, Any]) -> dict[str, Any]:
    """For JSON: beside each end of an interval, whether it is open."""
    ends = {name: value for name, value in row.items() if name.endswith(("lower", "upper"))}
    return row | {
        f"{name}_open": bool(math.isinf(end) or (end == 0 and "lower" in name))
        for name, end in ends.items()
    }
