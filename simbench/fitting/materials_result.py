"""The result of `fit` on several materials."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.materials import Materials
from simbench.fitting.report.answer import material_answer
from simbench.fitting.report.doubts import sheet_doubts
from simbench.fitting.report.materials_answer import materials_answer
from simbench.fitting.report.materials_page import materials_sections
from simbench.fitting.report.methods import materials_methods
from simbench.fitting.result import (
    TABLES,
    FitResult,
    estimates_frame,
    material_keys,
    reading_keys,
    records,
    service_frame,
    temperature_rows,
)
from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Section
from simbench.scenario.writing import state_keys


class MaterialsResult(FitResult):
    """`materials` has the estimates of each material alone, and `estimates` one n for all.

    The other DataFrames have the rows of every material, with a column that names it.
    """

    def __init__(self, materials: Materials, monitor: Monitor) -> None:
        materials.work_out(monitor)
        self._materials = materials
        self._findings = materials.whole
        self._sheet_doubts = sheet_doubts(materials.joint)
        self.materials = {
            name: estimates_frame(findings.estimates)
            for name, findings in materials.by_name.items()
        }
        rows = {label: dict(row) for label, row in materials.estimates.items()}
        for row in rows.values():
            lives = row.pop("lives", {})
            row |= {f"life of {name}": life for name, life in lives.items()}
        self.estimates = estimates_frame(rows)
        self.groups = self._stacked(lambda findings: findings.groups)
        self.checks = self._stacked(lambda findings: findings.checks)
        self.models = self._stacked(lambda findings: findings.models)
        self.residuals = self._stacked(lambda findings: findings.residuals)
        self.service = self._stacked(service_frame)

    def _stacked(self, table_of: Callable[[Findings], pd.DataFrame]) -> pd.DataFrame:
        tables = {name: table_of(findings) for name, findings in self._materials.by_name.items()}
        frames = [table.assign(material=name) for name, table in tables.items() if len(table)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def _answer(self) -> Answer:
        return materials_answer(self._materials, self._sheet_doubts)

    def _sections(self) -> list[Section]:
        return materials_sections(self._materials)

    def _methods(self) -> Methods:
        return materials_methods(self._materials)

    def _values(self) -> dict[str, Any]:
        materials, whole = self._materials, self._findings
        inputs = whole.inputs
        keys = {
            "estimators": {
                label: with_open_ends(row) for label, row in materials.estimates.items()
            },
            "materials": {
                name: material_keys(findings)
                | {"answer": " ".join(material_answer(findings).sentences())}
                for name, findings in materials.by_name.items()
            },
            "comparison": comparison_keys(materials),
            "at": state_keys(whole.at.conditions, inputs.unit, inputs.labels),
            "specimens": int(inputs.sample.weight.sum()),
            "failures": int(inputs.sample.failures[0]),
            **{name: getattr(self, name) for name in TABLES},
            **reading_keys(whole, self._sheet_doubts),
        }
        if materials.temperatures:
            keys["temperatures"] = {
                "p": materials.across_temperatures.p,
                "p_materials": materials.across_materials.p,
                "each": [
                    {"material": name, **row}
                    for name, temperatures in materials.temperatures.items()
                    for row in temperature_rows(materials.by_name[name], temperatures)
                ],
            }
        if service := whole.questions.service:
            keys["service"] = {"conditions": service.keys(), "lives": records(self.service)}
        return keys


def comparison_keys(materials: Materials) -> dict[str, Any]:
    comparisons = {
        key: vars(comparison) | {"pairs": records(comparison.pairs)}
        for key, comparison in materials.comparisons.items()
    }
    crossings = materials.crossings.copy()
    crossings["stress"] *= materials.crossing_place.per_stress
    return comparisons | {"crossings": crossings}
