"""`fit` and its result."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.campaign import explained
from simbench.errors import InputError, note, shown, suggest
from simbench.files import save, write_text
from simbench.fitting.findings import Findings
from simbench.fitting.inputs import gather, service_conditions, tasks_of
from simbench.fitting.page import fit_page
from simbench.fitting.saved_scenario import scenario_keys
from simbench.report.page import Page, Reported, json_ready
from simbench.scenario.build import build_point
from simbench.scenario.document import Source, dump
from simbench.scenario.load import load_scenario
from simbench.scenario.schema import INTERVALS
from simbench.scenario.states import State, parse_state
from simbench.scenario.writing import state_keys
from simbench.store.csv_files import write_csv
from simbench.store.folder import claim, digest
from simbench.tables.table import TableOptions
from simbench.units import positive_option

SAVED = """Fitted to {name} by maximum likelihood. The truth is an estimate: give `plan` its ranges.
`plan` holds what this test used; set your own limits. `uncertainty` is read by `life` alone."""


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
        at = findings.best.model.at if findings.best else inputs.sample.request.at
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
        }
        if findings.service:
            conditions = state_keys(findings.service, inputs.unit, inputs.labels)
            found["service"] = {"conditions": conditions, "lives": self.service, **findings.factors}
        return dict(json_ready(found))

    def _page(self) -> Page:
        return fit_page(self._findings)


def fit(
    data: str | Path | pd.DataFrame | Mapping[str, Any],
    scenario: Source | None = None,
    *,
    protocol: str | None = None,
    point: int = 0,
    intervals: str = "calibrated",
    distribution: str | None = None,
    law: str | None = None,
    shape: float | None = None,
    terms: Mapping[str, str] | None = None,
    at: State | None = None,
    service: State | None = None,
    design_life: str = "40 years",
    test_time: str = "360 d",
    readings: str | Path | None = None,
    seed: int | None = None,
    save_scenario: str | Path | None = None,
    out: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FitResult:
    """Apply every estimator to a real test. The keywords are the flags of the `fit` command."""
    if intervals not in INTERVALS:
        raise InputError(f"there is no interval {shown(intervals)}", suggest(intervals, INTERVALS))
    times = (
        positive_option(design_life, "--design-life", "time"),
        positive_option(test_time, "--test-time", "time"),
    )
    document, spec = load_scenario({} if scenario is None else scenario, seed=seed)
    setting = build_point(document, spec, point)
    table = TableOptions(columns or {}, units or {}, sheet, decimal, encoding)
    inputs = gather(data, setting, protocol, terms or {}, table, readings)
    sample = inputs.sample.asked(intervals=intervals)
    if at is not None:
        names = [term.name for term in sample.request.terms]
        state = parse_state(at, "--at", sample.request.at, inputs.unit, names)[0]
        sample = sample.asked(at=sample.protocol.reference(state))
    inputs = replace(inputs, sample=sample)
    given = {"distribution": distribution, "law": law, "shape": shape, "terms": terms or None}
    tasks = tasks_of(sample, setting, {k: value for k, value in given.items() if value is not None})
    findings = Findings(inputs, tasks, service_conditions(inputs, service, setting), *times)
    with explained(document):
        result = FitResult(findings, None if out is None else Path(out))
    if save_scenario is not None:
        bartlett = findings.predictor.factors["first"] if findings.predictor else 1.0
        keys = scenario_keys(sample, findings.best, inputs.unit, inputs.labels, bartlett)
        if findings.service and findings.predicts and findings.best:
            unit = inputs.unit if findings.best.model.with_n else None
            others = {
                k: v for k, v in findings.service.others.items() if k in sample.protocol.varied
            }
            keys["service"] = state_keys(
                replace(findings.service, others=others), unit, inputs.labels
            )
        save(Path(save_scenario), dump(keys, SAVED.format(name=shown(inputs.name))))
        note(f"the fitted scenario is in {save_scenario}")
    if result.folder:
        _write(result, result.folder)
    return result


def _write(result: FitResult, folder: Path) -> None:
    text = json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"
    with claim(folder, "fit", digest(text)) as output:
        write_text(folder / "fit.json", text)
        write_csv(folder / "estimates.csv", result.estimates.reset_index())
        write_csv(folder / "residuals.csv", result.residuals)
        result._page().write(folder)
        output.finish()
