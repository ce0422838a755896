"""The result of `pea`, as JSON and files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.reading.log import ReadingLog
from simbench.reporting.page import Page, Reported, json_ready
from simbench.reporting.reading_log import log_keys
from simbench.space_charge.field import Scan
from simbench.space_charge.page import about_reading, answer, pea_page
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output

HEADERS = {"d": "d (um)", "Ea": "Ea (kV/mm)", "Q": "Q (C/m3)", "Erm": "Erm (kV/mm)"}


@dataclass(frozen=True, repr=False)
class PeaResult(Reported):
    scans: list[Scan]
    window: tuple[float, float]
    parameters: pd.DataFrame
    predictions: pd.DataFrame
    scores: pd.DataFrame
    warnings: list[str]
    logs: dict[str, ReadingLog]  # by scan
    folder: Path | None

    def to_dict(self) -> dict[str, Any]:
        names = ("window", "parameters", "predictions", "scores", "warnings", "answer")
        doubts, assumed = about_reading(self.logs)
        read = {name: log_keys(log) for name, log in self.logs.items()}
        found = {name: json_ready(getattr(self, name)) for name in names}
        return found | {"doubts": doubts, "assumptions": doubts + assumed, "read": read}

    def _sentences(self) -> list[str]:
        return answer(self.parameters, self.scores, self.warnings, self.logs)

    def _page(self) -> Page:
        return pea_page(
            self.scans,
            self.window,
            self.parameters,
            self.predictions,
            self.scores,
            self.warnings,
            self.logs,
        )

    def _write(self, output: Output) -> None:
        readings = pd.concat(
            pd.DataFrame(
                {"specimen": scan.name, "time (s)": scan.time, "pea (kV/mm)": scan.largest / 1e6}
            )
            for scan in self.scans
        )
        fields = pd.concat(
            pd.DataFrame(
                {
                    "specimen": scan.name,
                    "time (s)": np.repeat(scan.time, scan.position.size),
                    "position (um)": np.tile(scan.position * 1e6, scan.time.size),
                    "field (kV/mm)": scan.field.ravel() / 1e6,
                }
            )
            for scan in self.scans
        )
        write_csv(output.draft / "readings.csv", readings)
        write_csv(output.draft / "field.csv", fields)
        write_csv(output.draft / "parameters.csv", self.parameters.rename(columns=HEADERS))
        self._page().write(output.draft)
        output.publish(output.manifest(digest(self.to_dict())))
