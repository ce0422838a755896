"""The result of `weibull`, as tables, JSON and files."""

from typing import Any

import pandas as pd

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.reading_log import layout_files, sheet_keys
from simbench.reporting.sections import Section
from simbench.store.csv_files import to_csv
from simbench.strength.answer import weibull_answer
from simbench.strength.findings import Findings
from simbench.strength.page import weibull_sections

SI_UNITS = {"time": "s", "voltage": "V", "field": "V/m"}


class WeibullResult(Result):
    """`groups`, `pairs` and `checks` are DataFrames, in seconds, V or V/m."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._unit = SI_UNITS[findings.values.unit.kind]
        self.groups = pd.DataFrame.from_dict(findings.estimates, orient="index")
        self.groups.index.name = "group"
        self.pairs = findings.pairs
        self.checks = findings.checks

    @property
    def _title(self) -> str:
        return f"Weibull analysis: {self._findings.name}"

    def _answer(self) -> Answer:
        return weibull_answer(self._findings)

    def _sections(self) -> list[Section]:
        return weibull_sections(self._findings)

    def _values(self) -> dict[str, Any]:
        findings = self._findings
        return {
            "groups": {name: with_open_ends(row) for name, row in findings.estimates.items()},
            "unit": self._unit,
            "level": findings.level,
            "pairs": self.pairs,
            "checks": self.checks,
            **sheet_keys(findings.values.table.log, findings.sheet_doubts),
        }

    def _data_files(self) -> dict[str, str]:
        groups = self.groups.assign(unit=self._unit).reset_index()
        layout = layout_files(self._findings.values.table.log)
        return {"weibull.json": self._json(), "groups.csv": to_csv(groups), **layout}
