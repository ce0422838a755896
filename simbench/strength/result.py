"""The result of `weibull`, as tables, JSON and files."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text
from simbench.reporting.page import Page, Reported, json_ready, with_open_ends
from simbench.reporting.reading_log import assumptions, log_keys
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output
from simbench.strength.answer import answer, doubts
from simbench.strength.findings import Findings
from simbench.strength.page import weibull_page

SI = {"time": "s", "voltage": "V", "field": "V/m"}


class WeibullResult(Reported):
    """`groups`, `pairs` and `checks` are DataFrames."""

    def __init__(self, findings: Findings, folder: Path | None) -> None:
        self._findings, self.folder = findings, folder
        self.groups = pd.DataFrame.from_dict(findings.estimates, orient="index")
        self.groups.index.name = "group"
        self.pairs, self.checks = findings.pairs, findings.checks

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Values are in seconds, V or V/m."""
        findings, log = self._findings, self._findings.values.table.log
        found = {
            "groups": {name: with_open_ends(row) for name, row in findings.estimates.items()},
            "unit": SI[findings.values.unit.kind],
            "level": findings.level,
            "pairs": self.pairs,
            "checks": self.checks,
            "answer": self.answer,
            "doubts": doubts(findings),
            "assumptions": [*doubts(findings), *assumptions(log)],
            "read": log_keys(log),
        }
        return dict(json_ready(found))

    def _sentences(self) -> list[str]:
        return answer(self._findings)

    def _page(self) -> Page:
        return weibull_page(self._findings)

    def _write(self, output: Output) -> None:
        text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        write_text(output.draft / "weibull.json", text)
        groups = self.groups.assign(unit=SI[self._findings.values.unit.kind])
        write_csv(output.draft / "groups.csv", groups.reset_index())
        self._page().write(output.draft)
        output.publish(output.manifest(digest(text)))
