"""The result of `pea`, as JSON and files."""

from typing import Any

import numpy as np
import pandas as pd

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import assumptions, layout_files, log_keys, with_outcomes
from simbench.reporting.sections import Section
from simbench.space_charge.answer import pea_answer, warnings_about
from simbench.space_charge.field import Scan
from simbench.space_charge.findings import Findings
from simbench.space_charge.methods import pea_methods
from simbench.space_charge.page import HEADERS, pea_sections
from simbench.store.csv_files import to_csv


class PeaResult(Result):
    """`parameters`, `predictions` and `scores` are DataFrames, in µm, kV/mm and C/m³."""

    _title = "PEA scans"

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.scans = findings.scans
        self.window = findings.window
        self.parameters = findings.parameters
        self.predictions = findings.predictions
        self.scores = findings.scores
        self.warnings = warnings_about(findings)
        self.accounts = findings.logs

    def _answer(self) -> Answer:
        return pea_answer(self._findings)

    def _sections(self) -> list[Section]:
        return pea_sections(self._findings)

    def _methods(self) -> Methods:
        return pea_methods(self._findings)

    def _values(self) -> dict[str, Any]:
        logs = self._findings.logs.items()
        doubts = [f"{name}: {doubt}" for name, log in logs for doubt in with_outcomes(log.doubts)]
        assumed = [f"{name}: {text}" for name, log in logs for text in assumptions(log)]
        return {
            "window": self.window,
            "parameters": self.parameters,
            "predictions": self.predictions,
            "scores": self.scores,
            "warnings": self.warnings,
            "doubts": doubts,
            "assumptions": doubts + assumed,
            "read": {name: log_keys(log) for name, log in logs},
        }

    def _data_files(self) -> dict[str, str]:
        layouts: dict[str, str] = {}
        for k, log in enumerate(self._findings.logs.values(), 1):
            layouts |= layout_files(log, "layout.yaml" if k == 1 else f"layout_{k}.yaml")
        return layouts | {
            "readings.csv": to_csv(pd.concat(map(_readings, self.scans))),
            "field.csv": to_csv(pd.concat(map(_fields, self.scans))),
            "parameters.csv": to_csv(self.parameters.rename(columns=HEADERS)),
        }


def _readings(scan: Scan) -> pd.DataFrame:
    """The largest field at each time, in the form that `fit` takes as its readings."""
    return pd.DataFrame(
        {"specimen": scan.name, "time (s)": scan.time, "pea (kV/mm)": scan.largest / 1e6}
    )


def _fields(scan: Scan) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "specimen": scan.name,
            "time (s)": np.repeat(scan.time, scan.position.size),
            "position (um)": np.tile(scan.position * 1e6, scan.time.size),
            "field (kV/mm)": scan.field.ravel() / 1e6,
        }
    )
