"""An answer with the tables and figures behind it: as text, or as one self-contained HTML file."""

import base64
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.reporting.sections import Plot, Section
from simbench.reporting.table import Table, wrap


@dataclass(frozen=True)
class Report:
    title: str
    answer: Answer
    sections: Sequence[Section] = ()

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

    def fragment(self) -> str:
        """For a notebook: the answer and the main figure, with the rest folded away."""
        from simbench.reporting.rendering import drawn, rendered

        plots = sorted(self.plots(), key=lambda plot: not plot.is_main)[:1]
        return self.html({plot.name: rendered(drawn(plot.draw))[0] for plot in plots}, False)

    def files(self, monitor: Monitor) -> dict[str, str | bytes]:
        """report.html, with its figures and tables as files for a paper."""
        from simbench.reporting.rendering import drawn, rendered

        plots = self.plots()
        monitor.begin("drawing", len(plots))
        files: dict[str, str | bytes] = {}
        pngs = {}
        for plot in plots:
            png, svg = rendered(drawn(plot.draw))
            files[f"figures/{plot.name}.png"] = pngs[plot.name] = png
            files[f"figures/{plot.name}.svg"] = svg
            monitor.advance()
        for table in self.tables():
            files[f"tables/{table.name}.md"] = table.markdown()
            files[f"tables/{table.name}.tex"] = table.latex()
        return files | {"report.html": self.html(pngs)}


def _width_of(png: bytes) -> int:
    return int(struct.unpack_from(">I", png, 16)[0])  # the first field of the IHDR chunk


@cache
def _template() -> Any:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("simbench.jobs", "")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("report.html.jinja")
