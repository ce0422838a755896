"""The result of `fit` on several modes of failure."""

from typing import Any

import pandas as pd

from simbench.fitting.analysis.modes import MaterialModes, Modes
from simbench.fitting.materials_result import comparison_keys
from simbench.fitting.report.methods import modes_methods
from simbench.fitting.report.modes_answer import doubts_about_the_sheet, modes_answer
from simbench.fitting.report.modes_page import modes_sections
from simbench.fitting.result import FitResult, estimates_frame, material_keys, reading_keys, records
from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Section
from simbench.store.csv_files import to_csv

ONE_GROUP = "all"  # the key of a sheet's only material


class ModesResult(FitResult):
    """`modes` has the estimates of each mode, and `all_modes` the lives under all together.

    The other DataFrames are those of `pooled`, one fit through all failures whatever their mode.
    """

    def __init__(self, modes: Modes, pooled: FitResult, monitor: Monitor) -> None:
        modes.work_out(monitor)
        vars(self).update(vars(pooled))
        self._pooled = pooled
        self._modes = modes
        self._sheet_doubts = doubts_about_the_sheet(modes, pooled._sheet_doubts)
        self.modes = {name: estimates_frame(each.estimates) for name, each in modes.by_name.items()}
        frames = [_lives(material) for material in modes.materials]
        self.all_modes = pd.concat(frames, ignore_index=True)

    def _answer(self) -> Answer:
        return modes_answer(self._modes, self._sheet_doubts)

    def _sections(self) -> list[Section]:
        return modes_sections(self._modes)

    def _methods(self) -> Methods:
        return modes_methods(self._modes)

    def _values(self) -> dict[str, Any]:
        modes, keys = self._modes, self._pooled._values()
        for material in keys.get("materials", {}).values():
            material["answer"] = f"With all modes counted as one: {material['answer']}"
        keys |= reading_keys(modes.whole, self._sheet_doubts)
        keys["modes"] = {name: material_keys(each) for name, each in modes.by_name.items()}
        keys["all_modes"] = {
            material.material or ONE_GROUP: _together_keys(material) for material in modes.materials
        }
        if modes.compared:
            keys["comparison_by_mode"] = {
                mode: comparison_keys(materials) for mode, materials in modes.compared.items()
            }
        return keys

    def _data_files(self) -> dict[str, str]:
        by_mode = pd.concat(self.modes, names=["mode"]).reset_index()
        files = {"modes.csv": to_csv(by_mode), "all_modes.csv": to_csv(self.all_modes)}
        return super()._data_files() | files


def _lives(material: MaterialModes) -> pd.DataFrame:
    """The lives in service, or else those of a specimen at the conditions `at`."""
    service = material.pooled.questions.service
    together = material.in_service if service else material.at_reference
    if not together:
        return pd.DataFrame()
    lives = together.lives.reset_index().assign(at=(service or material.pooled.at).text())
    return lives.assign(material=material.material) if material.material else lives


def _together_keys(material: MaterialModes) -> dict[str, Any]:
    questions = material.pooled.questions
    keys: dict[str, Any] = {
        "status": "ok" if material.at_reference else "not known",
        "failures": sum(material.failures.values()),
        "unfitted": material.unfitted,
    }
    if material.at_reference:
        life, lower, upper, _ = material.at_reference.lives.loc["B63"]
        keys |= with_open_ends({"life": life, "life_lower": lower, "life_upper": upper})
    if (together := material.in_service) and questions.service:
        keys["service"] = {
            "conditions": questions.service.keys(),
            "lives": records(together.lives.reset_index()),
            "failed_by": material.failed_by,
            "shares_of_hazard": None if together.is_endless else together.shares_of_hazard("B10"),
        }
        if stresses := material.design_stresses:
            estimate, cautious = (stress * questions.service.per_stress for stress in stresses)
            keys["service"]["stress_for_design_life"] = estimate
            keys["service"]["cautious_stress_for_design_life"] = cautious
    if material.qualification:
        keys["qualification"] = material.qualification
    return keys
