"""The result of `fit`, as tables, JSON and files."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.report.answer import answer, doubts
from simbench.fitting.report.page import fit_page
from simbench.reporting.page import Page, Reported, json_ready, with_open_ends
from simbench.reporting.reading_log import assumptions, log_keys
from simbench.scenario.writing import state_keys
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output


def sheet_keys(findings: Findings, doubts: list[str]) -> dict[str, Any]:
    log = findings.inputs.table.log
    return {
        "intervals": findings.sample.request.intervals,
        "level": findings.level,
        "log_likelihood_time_unit": "s",
        "doubts": doubts,
        "assumptions": [*doubts, *assumptions(log)],
        "read": log_keys(log) | {"groups": findings.counts},
    }


class FitResult(Reported):
    """`estimates`, `groups`, `checks`, `models`, `residuals` and `service` are DataFrames."""

    def __init__(self, findings: Findings, folder: Path | None) -> None:
        self._findings, self.folder = findings, folder
        self.estimates = pd.DataFrame.from_dict(findings.estimates, orient="index")
        self.estimates.index.name = "estimator"
        self.groups, self.checks, self.models = findings.groups, findings.checks, findings.models
        self.residuals, self.service = findings.residuals, pd.DataFrame()
        if forecast := findings.forecast:
            self.service = forecast.lives.copy()
            self.service[self.service.filter(like="stress_").columns] *= forecast.stated.per_stress

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Times are in seconds, and stresses in V or V/m."""
        findings = self._findings
        found = self._results() | sheet_keys(findings, doubts(findings)) | {"answer": self.answer}
        return dict(json_ready(found))

    def _results(self) -> dict[str, Any]:
        findings, inputs = self._findings, self._findings.inputs
        at = findings.fit.model.at if findings.fit else findings.sample.request.at
        found = {
            "estimators": {label: with_open_ends(row) for label, row in findings.estimates.items()},
            "at": state_keys(at, inputs.unit, inputs.labels),
            "specimens": int(inputs.sample.weight.sum()),
            "failures": int(inputs.sample.failures[0]),
            "groups": self.groups,
            "checks": self.checks,
            "models": self.models,
            "characteristic_steps": findings.steps,
            "conditions": findings.condition_lives,
        }
        if lines := findings.thickness_lines:
            found["thicknesses"] = {"nr": lines.nr, "Cr": lines.cr, "apparent": lines.apparent}
        if findings.questions.service:
            found["service"] = {"conditions": findings.questions.service.keys(), "lives": []}
        if findings.forecast:
            found["service"] |= self._service_keys(findings.forecast)
        if findings.thermal:
            found["thermal"] = with_open_ends(findings.thermal)
        if (test := findings.questions.qualification) and findings.qualification:
            asked = {
                "specimens": test.specimens,
                "conditions": test.stated.keys(),
                "time": test.time,
            }
            found["qualification"] = asked | findings.qualification
        return found

    def _service_keys(self, forecast: Forecast) -> dict[str, Any]:
        found: dict[str, Any] = {
            "lives": [with_open_ends(row) for row in self.service.to_dict("records")],
            "size_ratio": forecast.predictor.size_ratio,
            "failed_by": forecast.failed_by,
            **self._findings.factors,
        }
        if cautious := forecast.cautious:
            stress = float(cautious["stress_for_design_life"]) * forecast.stated.per_stress
            test = forecast.ruling_out
            found["cautious"] = cautious | {
                "stress_for_design_life": stress,
                "laws": forecast.by_law,
                "ruling_out": test and vars(test) | {"stresses": test.stresses.tolist()},
            }
        return found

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
