"""The result of `life`, as JSON and files."""

from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.remaining_life.answer import life_answer, remarks
from simbench.remaining_life.findings import Findings
from simbench.remaining_life.methods import Treatments, life_methods
from simbench.remaining_life.page import life_sections
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import layout_files, sheet_keys
from simbench.reporting.sections import Section
from simbench.scenario.build import Setting
from simbench.store.csv_files import to_csv

MOST_WRITTEN = 5000  # rows of damage.csv


class LifeResult(Result):
    """Its numbers are in `to_dict()`, with times in seconds."""

    _title = "Remaining life"

    def __init__(
        self,
        findings: Findings,
        sheet_doubts: list[Doubt],
        setting: Setting,
        treatments: Treatments,
    ) -> None:
        self._findings = findings
        self._sheet_doubts = sheet_doubts
        self._setting = setting
        self._treatments = treatments

    def _answer(self) -> Answer:
        return life_answer(self._findings, self._sheet_doubts)

    def _sections(self) -> list[Section]:
        return life_sections(self._findings)

    def _methods(self) -> Methods:
        return life_methods(self._findings, self._setting, self._treatments)

    def _values(self) -> dict[str, Any]:
        findings = self._findings
        about_sheet = sheet_keys(findings.record.log, self._sheet_doubts)
        about_sheet["assumptions"] += findings.record.remarks
        stages = [{"record": stage.name, "damage": stage.damage[-1]} for stage in findings.stages]
        return {
            "duration": findings.record.time[-1],
            **findings.prognosis,
            "cautious": findings.cautious or None,
            "level": findings.request.level,
            "size_ratio": findings.request.size.ratio or 1.0,
            "stages": stages,
            "remarks": remarks(findings),
            **about_sheet,
        }

    def _data_files(self) -> dict[str, str]:
        time = self._findings.record.time
        rows = np.unique(np.linspace(0, time.size - 1, MOST_WRITTEN).astype(int))
        damage = {f"damage, {stage.name}": stage.damage[rows] for stage in self._findings.stages}
        table = pd.DataFrame({"time (s)": time[rows], **damage})
        layout = layout_files(self._findings.record.log)
        return {"life.json": self._json(), "damage.csv": to_csv(table), **layout}
