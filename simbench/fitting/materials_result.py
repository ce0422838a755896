"""The result of `fit` on several materials."""

from pathlib import Path
from typing import Any

import pandas as pd

from simbench.fitting.analysis.materials import Materials
from simbench.fitting.report.answer import doubts, results
from simbench.fitting.report.materials_answer import answer
from simbench.fitting.report.materials_page import materials_page
from simbench.fitting.result import FitResult, sheet_keys
from simbench.reporting.page import Page, json_ready, with_open_ends
from simbench.scenario.writing import state_keys


class MaterialsResult(FitResult):
    """`estimates` has one n for all. The other tables have each material's own rows."""

    def __init__(self, materials: Materials, folder: Path | None) -> None:
        self._materials, self._findings, self.folder = materials, materials.whole, folder
        self._each = {name: FitResult(own, None) for name, own in materials.each.items()}
        self.materials = {name: own.estimates for name, own in self._each.items()}
        rows = {label: dict(row) for label, row in materials.estimates.items()}
        for row in rows.values():
            row |= {f"life of {name}": life for name, life in row.pop("lives", {}).items()}
        self.estimates = pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")
        self.groups, self.checks, self.models, self.residuals, self.service = map(
            self._stacked, ("groups", "checks", "models", "residuals", "service")
        )

    def _stacked(self, table: str) -> pd.DataFrame:
        frames = [getattr(own, table).assign(material=name) for name, own in self._each.items()]
        frames = [frame for frame in frames if len(frame)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def to_dict(self) -> dict[str, Any]:
        materials, whole, inputs = self._materials, self._findings, self._findings.inputs
        comparison = {
            key: vars(own) | {"pairs": [*map(with_open_ends, own.pairs.to_dict("records"))]}
            for key, own in materials.comparisons.items()
        }
        found = {
            "estimators": {
                label: with_open_ends(row) for label, row in materials.estimates.items()
            },
            "materials": {
                name: own._results() | {"answer": " ".join(results(materials.each[name]))}
                for name, own in self._each.items()
            },
            "comparison": comparison | {"crossings": materials.crossings},
            "at": state_keys(whole.at.conditions, inputs.unit, inputs.labels),
            "specimens": int(inputs.sample.weight.sum()),
            "failures": int(inputs.sample.failures[0]),
            **{name: getattr(self, name) for name in ("groups", "checks", "models")},
            **sheet_keys(whole, doubts(materials.joint)),
            "answer": self.answer,
        }
        if service := whole.questions.service:
            lives = [*map(with_open_ends, self.service.to_dict("records"))]
            found["service"] = {"conditions": service.keys(), "lives": lives}
        return dict(json_ready(found))

    def _sentences(self) -> list[str]:
        return answer(self._materials)

    def _page(self) -> Page:
        return materials_page(self._materials)
