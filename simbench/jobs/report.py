"""An answer with the tables and figures behind it: as text, or as one self-contained HTML file."""

import base64
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from simbench.errors import note, quoted
from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.reporting.figure_process import Contents, FigureProcess, figure_process
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Plot, Section
from simbench.reporting.table import Table, wrap
from simbench.reporting.tables_workbook import tables_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_TO_SHARE = 4  # figures


@dataclass(frozen=True)
class Report:
    title: str
    answer: Answer
    sections: Sequence[Section] = ()
    methods: Methods = field(default_factory=Methods)

    def tables(self, terminal_only: bool = False) -> list[Table]:
        sections = [s for s in self.sections if s.on_terminal or not terminal_only]
        blocks = [*self.answer.result, *(block for s in sections for block in s.blocks)]
        return [block for block in blocks if isinstance(block, Table)]

    def plots(self) -> list[Plot]:
        return [block for s in self.sections for block in s.blocks if isinstance(block, Plot)]

    def text(self) -> str:
        """The whole answer, and then every table that suits a terminal."""
        parts = [self.answer.full_text()]
        for block in (block for s in self.sections if s.on_terminal for block in s.blocks):
            if not isinstance(block, Plot):
                parts.append(block.text() if isinstance(block, Table) else wrap(block))
        return "\n\n".join(parts)

    def html(self, pngs: dict[str, bytes], whole: bool = True) -> str:
        """Figures are shown at half their width in pixels. If not `whole`, a part of a page."""
        images = {
            name: (base64.b64encode(png).decode(), _width_of(png) // 2)
            for name, png in pngs.items()
        }
        return str(_template().render(report=self, images=images, whole=whole))

    def figures(self) -> dict[str, "Figure"]:
        from simbench.reporting.rendering import drawn

        figures = {}
        for plot in self.plots():
            figures[plot.name], lacking = drawn(plot.draw)
            _note_lacking(lacking)
        return figures

    def fragment(self) -> str:
        """For a notebook: the answer and the main figure, with the rest folded away."""
        return self.html(self.main_picture(), whole=False)

    def main_picture(self) -> dict[str, bytes]:
        """The PNG of the main figure, by its name. Empty if there is no figure."""
        plots = sorted(self.plots(), key=lambda plot: not plot.is_main)[:1]
        return {name: png for name, (png, _) in _pictures(plots, Monitor(), None).items()}

    def files(
        self, monitor: Monitor, helper: FigureProcess | None = None
    ) -> dict[str, str | bytes]:
        """report.html, with its figures, tables and methods as files for a paper."""
        files: dict[str, str | bytes] = {}
        pngs = {}
        plots = self.plots()
        with figure_process(helper is None and len(plots) >= FEWEST_TO_SHARE) as started_now:
            pictures = _pictures(plots, monitor, helper or started_now)
        for name, (png, svg) in pictures.items():
            files[f"figures/{name}.png"] = pngs[name] = png
            files[f"figures/{name}.svg"] = svg
        for table in self.tables():
            files[f"tables/{table.name}.md"] = table.markdown()
            files[f"tables/{table.name}.tex"] = table.latex()
        files["tables.xlsx"] = tables_workbook(self.tables())
        if self.methods.sentences:
            files["methods.md"] = self.methods.markdown()
        return files | {"report.html": self.html(pngs)}


def _pictures(
    plots: Sequence[Plot], monitor: Monitor, helper: FigureProcess | None
) -> dict[str, Contents]:
    """The PNG and the SVG of each plot, by its name."""
    from simbench.reporting.rendering import drawn, rendered

    monitor.begin("drawing", len(plots))
    pictures, sent = {}, []
    for k, plot in enumerate(plots, start=1):
        figure, lacking = drawn(plot.draw)
        _note_lacking(lacking)
        if helper and (future := helper.offer(figure, len(plots) - k)):
            sent.append((plot, future))
        else:
            pictures[plot.name] = rendered(figure)
        monitor.advance()
    for plot, future in sent:
        has_failed = future.exception()
        pictures[plot.name] = rendered(drawn(plot.draw)[0]) if has_failed else future.result()
    return pictures


def _note_lacking(characters: frozenset[str]) -> None:
    if characters:
        _note_once(
            f"no installed font has {quoted(''.join(sorted(characters)))}, so the figures show "
            "boxes there. Install one that has, such as Noto Sans CJK for Chinese, or change the "
            "names"
        )


_note_once = cache(note)


def _width_of(png: bytes) -> int:
    return int(struct.unpack_from(">I", png, 16)[0])  # the first field of the IHDR chunk


@cache
def _template() -> Any:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("simbench.jobs", "")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("report.html.jinja")
