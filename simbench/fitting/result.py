"""The result of `fit`, as tables, JSON and files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.fitting.analysis.findings import SLOW_PARTS, Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.ruling_out import RulingOut
from simbench.fitting.analysis.supporting_test import SupportingTest
from simbench.fitting.analysis.temperatures import Temperatures
from simbench.fitting.report.answer import fit_answer
from simbench.fitting.report.doubts import sheet_doubts
from simbench.fitting.report.equation import Equation
from simbench.fitting.report.exponent_answer import equation_of, temperature_equations
from simbench.fitting.report.methods import fit_methods
from simbench.fitting.report.page import fit_sections
from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import layout_files, sheet_keys
from simbench.reporting.sections import Section
from simbench.scenario.writing import state_keys
from simbench.store.csv_files import to_csv

TABLES = ("groups", "checks", "models")  # those that the JSON has too


class FitResult(Result):
    """`estimates`, `groups`, `checks`, `models`, `residuals` and `service` are DataFrames."""

    def __init__(self, findings: Findings, monitor: Monitor) -> None:
        monitor.begin("fitting", len(SLOW_PARTS))
        findings.work_out(monitor)
        self._findings = findings
        self._sheet_doubts = sheet_doubts(findings)
        self.estimates = estimates_frame(findings.estimates)
        self.groups = findings.groups
        self.checks = findings.checks
        self.models = findings.models
        self.residuals = findings.residuals
        self.service = service_frame(findings)

    @property
    def _title(self) -> str:
        return f"Life test: {self._findings.inputs.name}"

    def _answer(self) -> Answer:
        return fit_answer(self._findings, self._sheet_doubts)

    def _sections(self) -> list[Section]:
        return fit_sections(self._findings)

    def _methods(self) -> Methods:
        return fit_methods(self._findings)

    def _values(self) -> dict[str, Any]:
        return material_keys(self._findings) | reading_keys(self._findings, self._sheet_doubts)

    def _data_files(self) -> dict[str, str]:
        return {
            "fit.json": self._json(),
            "estimates.csv": to_csv(self.estimates.reset_index()),
            "residuals.csv": to_csv(self.residuals),
            **layout_files(self._findings.inputs.table.log),
        }


def estimates_frame(rows: dict[str, dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")


def service_frame(findings: Findings) -> pd.DataFrame:
    """The lives in service, with stresses in the quantity that the user gave."""
    if not findings.forecast:
        return pd.DataFrame()
    lives = findings.forecast.lives.copy()
    lives[lives.filter(like="stress_").columns] *= findings.forecast.service.per_stress
    return lives


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [with_open_ends(row) for row in frame.to_dict("records")]


def reading_keys(findings: Findings, doubts: Sequence[Doubt]) -> dict[str, Any]:
    """The JSON's keys about the sheet and the settings, which all materials share."""
    keys = sheet_keys(findings.inputs.table.log, doubts)
    keys["read"]["groups"] = findings.counts
    settings = {
        "intervals": findings.sample.request.intervals,
        "level": findings.level,
        "log_likelihood_time_unit": "s",
    }
    return settings | keys


def material_keys(findings: Findings) -> dict[str, Any]:
    """The JSON's keys about the fit of one material."""
    inputs, questions = findings.inputs, findings.questions
    at = findings.fit.model.at if findings.fit else findings.sample.request.at
    keys = {
        "estimators": {label: with_open_ends(row) for label, row in findings.estimates.items()},
        "at": state_keys(at, inputs.unit, inputs.labels),
        "specimens": int(inputs.sample.weight.sum()),
        "failures": int(inputs.sample.failures[0]),
        **{name: getattr(findings, name) for name in TABLES},
        "characteristic_steps": findings.steps,
        "conditions": findings.condition_lives,
    }
    if equation := equation_of(findings):
        keys["law"] = {"estimator": findings.task.label, **_equation_keys(equation)}
    if temperatures := findings.temperatures:
        each = temperature_rows(findings, temperatures)
        keys["temperatures"] = {"p": temperatures.equality.p, "each": each}
    if bend := findings.bend:
        laws = {name: with_open_ends(row) for name, row in bend.estimates.items()}
        keys["bend"] = {"deviance": bend.deviance, "p": bend.p, **laws}
    if findings.after_a_steep_start:
        keys["steep_start"] = with_open_ends(findings.after_a_steep_start)
    if lines := findings.thickness_lines:
        keys["thicknesses"] = {"nr": lines.nr, "Cr": lines.cr, "apparent": lines.apparent}
    if questions.service:
        lives = records(service_frame(findings))
        keys["service"] = {"conditions": questions.service.keys(), "lives": lives}
    if findings.forecast:
        keys["service"] |= _forecast_keys(findings, findings.forecast)
    if findings.thermal:
        keys["thermal"] = with_open_ends(findings.thermal)
    if (test := questions.qualification) and findings.qualification:
        keys["qualification"] = {
            "specimens": test.specimens,
            "conditions": test.where.keys(),
            "time": test.time,
            "size": questions.test_size or 1.0,
            **findings.qualification,
        }
    return keys


def temperature_rows(findings: Findings, temperatures: Temperatures) -> list[dict[str, Any]]:
    equations = temperature_equations(findings, temperatures)
    rows = zip(records(temperatures.each), equations, strict=True)
    return [row | _equation_keys(equation) for row, equation in rows]


@np.errstate(over="ignore")
def _equation_keys(equation: Equation) -> dict[str, Any]:
    """Unlike all other values, C and K are in the user's units."""
    assert equation.where.unit is not None
    return {
        "equation": equation.text,
        "C": np.exp(equation.log_c),
        "K": np.exp(-equation.log_c),
        "time_unit": equation.time_unit.symbol,
        "stress_unit": equation.where.unit.symbol,
    }


def _forecast_keys(findings: Findings, forecast: Forecast) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "size_ratio": forecast.predictor.size_ratio,
        "failed_by": forecast.failed_by,
        **findings.factors,
    }
    if cautious := forecast.cautious:
        stress = float(cautious["stress_for_design_life"]) * forecast.service.per_stress
        keys["cautious"] = cautious | {
            "stress_for_design_life": stress,
            "laws": forecast.by_law,
            "ruling_out": _test_keys(forecast.ruling_out),
            "supports_a_life": not forecast.is_unsupported,
            "supporting_test": _test_keys(forecast.supporting_test),
        }
    return keys


def _test_keys(test: RulingOut | SupportingTest | None) -> dict[str, Any] | None:
    return vars(test) | {"stresses": test.stresses.tolist()} if test else None
