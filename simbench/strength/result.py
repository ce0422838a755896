"""The result of `weibull`, as tables, JSON and files."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import layout_files, sheet_keys
from simbench.reporting.sections import Section
from simbench.store.csv_files import to_csv
from simbench.strength.answer import weibull_answer
from simbench.strength.findings import Estimates, Findings
from simbench.strength.methods import weibull_methods
from simbench.strength.page import weibull_sections

SI_UNITS = {"time": "s", "voltage": "V", "field": "V/m"}


class WeibullResult(Result):
    """`groups`, `modes`, `all_modes`, `pairs` and `checks` are DataFrames, in seconds, V or V/m."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._unit = SI_UNITS[findings.values.unit.kind]
        self.groups = _frame(findings.pooled, "group")
        self._of_modes = findings.estimates if findings.modes else {}
        self.modes = _frame(self._of_modes, "name")
        self.all_modes = _frame(findings.together, "group")
        self.pairs = findings.pairs
        self.checks = findings.checks

    @property
    def _title(self) -> str:
        return f"Weibull analysis: {self._findings.name}"

    def _answer(self) -> Answer:
        return weibull_answer(self._findings)

    def _sections(self) -> list[Section]:
        return weibull_sections(self._findings)

    def _methods(self) -> Methods:
        return weibull_methods(self._findings)

    def _values(self) -> dict[str, Any]:
        findings = self._findings
        return {
            "groups": _keys(findings.pooled),
            "modes": _keys(self._of_modes),
            "all_modes": _keys(findings.together),
            "thickness": [asdict(line) for line in findings.power_lines],
            "unit": self._unit,
            "level": findings.level,
            "pairs": self.pairs,
            "checks": self.checks,
            **sheet_keys(findings.values.table.log, findings.sheet_doubts),
        }

    def _data_files(self) -> dict[str, str]:
        frames = {"groups": self.groups, "modes": self.modes, "all_modes": self.all_modes}
        tables = {
            f"{name}.csv": to_csv(frame.assign(unit=self._unit).reset_index())
            for name, frame in frames.items()
            if not frame.empty
        }
        layout = layout_files(self._findings.values.table.log)
        return {"weibull.json": self._json(), **tables, **layout}


def _frame(rows: dict[str, Estimates], index: str) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(index)


def _keys(rows: dict[str, Estimates]) -> dict[str, Estimates]:
    return {name: with_open_ends(row) for name, row in rows.items()}
