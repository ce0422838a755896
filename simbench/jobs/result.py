"""What every command returns."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.choices import Doubt
from simbench.files import as_bytes
from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.jobs.report import Report
from simbench.reporting.json_values import json_ready
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Section
from simbench.reporting.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ABC):
    """It prints as its answer, shows in Jupyter, and exports its tables, figures and files.

    A job's own result gives the four members that begin with an underscore and have no body here.
    """

    folder: Path | None = None  # where it was written

    @property
    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _answer(self) -> Answer: ...

    @abstractmethod
    def _sections(self) -> Sequence[Section]:
        """The report's tables and figures."""

    @abstractmethod
    def _values(self) -> dict[str, Any]:
        """The keys of `to_dict`, apart from the answer."""

    def _methods(self) -> Methods:
        """What was done for this very result, as a paragraph for a paper."""
        return Methods()

    def _data_files(self) -> Mapping[str, str | bytes]:
        """The folder's files by name, apart from the report and the manifest."""
        return {}

    @cached_property
    def _parts(self) -> Answer:
        return self._answer()

    @property
    def answer(self) -> str:
        """The result, the doubts and the notes, as running text."""
        return " ".join(self._parts.sentences())

    @property
    def doubts(self) -> list[Doubt]:
        """Whatever could change the result. Each has a `cause`, a place and `choices`."""
        return list(self._parts.doubts)

    @property
    def notes(self) -> list[str]:
        """What was read and assumed, and the usual cautions."""
        return list(self._parts.notes)

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name, newly drawn."""
        return self._report().figures()

    def figure_data(self) -> bytes:
        """An Excel workbook of every figure's numbers, a sheet for each."""
        from simbench.reporting.figure_data import figures_workbook

        return figures_workbook(self.figures)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values. Times are in seconds, and stresses in V or V/m."""
        doubts = [_doubt_keys(doubt) for doubt in self.doubts]
        return dict(json_ready(self._values() | {"answer": self.answer, "doubt_details": doubts}))

    def to_text(self) -> str:
        """The answer with all its notes, and every table."""
        return self._report().text()

    def to_markdown(self) -> str:
        """Those tables as Markdown."""
        return "\n".join(table.markdown() for table in self._report().tables(terminal_only=True))

    def to_latex(self) -> str:
        """Those tables as LaTeX."""
        return "\n".join(table.latex() for table in self._report().tables(terminal_only=True))

    def to_files(self) -> dict[str, bytes]:
        """The files of its folder by name, such as "report.html", without writing any."""
        return self._files(Monitor(), with_report=True)

    def _files(self, monitor: Monitor, with_report: bool) -> dict[str, bytes]:
        files = dict(self._data_files())
        if with_report:
            files |= self._report().files(monitor)
        return {name: as_bytes(content) for name, content in files.items()}

    def _json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def _report(self) -> Report:
        """A table that the answer holds is not shown again."""
        in_answer = [block for block in self._parts.result if isinstance(block, Table)]
        sections = [
            replace(section, blocks=[block for block in section.blocks if block not in in_answer])
            for section in self._sections()
        ]
        methods = self._methods()
        return Report(self._title, self._parts, [*sections, *methods.sections()], methods)

    def __repr__(self) -> str:
        return self._parts.brief_text()

    def _repr_html_(self) -> str:
        return self._report().fragment()


def _doubt_keys(doubt: Doubt) -> dict[str, Any]:
    choices = [
        {
            "label": choice.label,
            "outcome": choice.outcome or None,
            "options": dict(choice.options),
            "command": choice.command or None,
        }
        for choice in doubt.choices
    ]
    return {
        "cause": doubt.cause,
        "file": str(doubt.file) if doubt.file else None,
        "lines": list(doubt.lines),
        "column": doubt.column or None,
        "remedy": doubt.remedy or None,
        "choices": choices,
    }
