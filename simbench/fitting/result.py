"""The result of `fit`, as tables, JSON and files."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text
from simbench.fitting.answer import answer, doubts
from simbench.fitting.findings import Findings
from simbench.fitting.page import fit_page
from simbench.report.account import account_keys, assumptions
from simbench.report.page import Page, Reported, json_ready
from simbench.scenario.writing import state_keys
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output


class FitResult(Reported):
    """`estimates`, `groups`, `checks`, `models`, `residuals` and `service` are DataFrames."""

    def __init__(self, findings: Findings, folder: Path | None) -> None:
        self._findings, self.folder = findings, folder
        self.estimates = pd.DataFrame.from_dict(findings.estimates, orient="index")
        self.estimates.index.name = "estimator"
        self.groups, self.checks, self.models = findings.groups, findings.checks, findings.models
        self.residuals, self.service = findings.residuals, findings.lives

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Times are in seconds, and stresses in V or V/m."""
        findings, inputs = self._findings, self._findings.inputs
        at = findings.fit.model.at if findings.fit else inputs.sample.request.at
        found = {
            "estimators": {
                label: row
                | {
                    f"{end}_open": abs(row[end]) == float("inf")
                    for end in ("lower", "upper")
                    if end in row
                }
                for label, row in findings.estimates.items()
            },
            "intervals": inputs.sample.request.intervals,
            "at": state_keys(at, inputs.unit, inputs.labels),
            "specimens": int(inputs.sample.weight.sum()),
            "failures": int(inputs.sample.failures[0]),
            "groups": self.groups,
            "checks": self.checks,
            "models": self.models,
            "answer": self.answer,
            "doubts": doubts(findings),
            "assumptions": [*doubts(findings), *assumptions(inputs.table.account)],
            "read": account_keys(inputs.table.account) | {"groups": findings.counts},
        }
        if findings.service:
            conditions = state_keys(findings.service, inputs.unit, inputs.labels)
            found["service"] = {"conditions": conditions, "lives": self.service, **findings.factors}
        return dict(json_ready(found))

    def _sentences(self) -> list[str]:
        return answer(self._findings)

    def _page(self) -> Page:
        return fit_page(self._findings)

    def _write(self, output: Output) -> None:
        text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        write_text(output.draft / "fit.json", text)
        write_csv(output.draft / "estimates.csv", self.estimates.reset_index())
        write_csv(output.draft / "residuals.csv", self.residuals)
        self._page().write(output.draft)
        output.publish(output.manifest(digest(text)))
