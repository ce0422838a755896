"""The result of `life`, as JSON and files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.files import write_text
from simbench.remaining_life.findings import Findings
from simbench.remaining_life.page import answer, life_page, remarks
from simbench.reporting.page import Page, Reported, json_ready
from simbench.reporting.reading_log import assumptions, log_keys
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output

MOST_WRITTEN = 5000  # rows of damage.csv


@dataclass(frozen=True, repr=False)
class LifeResult(Reported):
    _findings: Findings
    _doubts: list[str]
    folder: Path | None

    def to_dict(self) -> dict[str, Any]:
        """Times are in seconds."""
        findings, log = self._findings, self._findings.record.log
        stages = [
            {"record": stage.name, "damage": np.exp(min(stage.log_damage[-1], 700))}
            for stage in findings.stages
        ]
        found = {
            "duration": findings.record.time[-1],
            **findings.prognosis,
            "cautious": findings.cautious or None,
            "level": findings.asked.level,
            "size_ratio": findings.asked.size.ratio or 1.0,
            "stages": stages,
            "remarks": remarks(findings),
            "answer": self.answer,
            "doubts": self._doubts,
            "assumptions": [*self._doubts, *assumptions(log), *findings.record.remarks],
            "read": log_keys(log),
        }
        return dict(json_ready(found))

    def _sentences(self) -> list[str]:
        return answer(self._findings, self._doubts)

    def _page(self) -> Page:
        return life_page(self._findings, self._doubts)

    def _write(self, output: Output) -> None:
        time, found = self._findings.record.time, self.to_dict()
        rows = np.unique(np.linspace(0, time.size - 1, MOST_WRITTEN).astype(int))
        damage = {
            f"damage, {stage.name}": np.exp(stage.log_damage[rows].clip(max=700))
            for stage in self._findings.stages
        }
        write_text(output.draft / "life.json", json.dumps(found, indent=1) + "\n")
        write_csv(output.draft / "damage.csv", pd.DataFrame({"time (s)": time[rows], **damage}))
        self._page().write(output.draft)
        output.publish(output.manifest(digest(found)))
