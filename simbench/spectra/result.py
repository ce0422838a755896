"""The result of `loss`, as JSON and files."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text
from simbench.model.protocol import TEMPERATURE
from simbench.reading.log import ReadingLog
from simbench.reporting.page import Page, Reported, json_ready
from simbench.reporting.reading_log import assumptions, doubt_text, log_keys
from simbench.spectra.page import answer, loss_page
from simbench.spectra.tangent import at_frequencies, chosen_frequencies
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output
from simbench.units import ZERO_CELSIUS

HEADERS = {
    "material": "material",
    TEMPERATURE: "temperature (degC)",
    "frequency": "frequency (Hz)",
    "tan_delta": "tan delta (1)",
    "real": "K'",
    "imaginary": "K''",
    "conductivity": "conductivity (S/m)",
}


@dataclass(frozen=True, repr=False)
class LossResult(Reported):
    """`spectra` is in K, Hz and S/m. Its `conduction` is the part of tan δ that σ gives."""

    spectra: pd.DataFrame
    _account: ReadingLog
    folder: Path | None

    def to_dict(self) -> dict[str, Any]:
        doubts = [doubt_text(doubt) for doubt in self._account.doubts]
        found = {
            "spectra": self.spectra,
            "answer": self.answer,
            "doubts": doubts,
            "assumptions": [*doubts, *assumptions(self._account)],
            "read": log_keys(self._account),
        }
        return dict(json_ready(found))

    @cached_property
    def _table(self) -> pd.DataFrame:
        return at_frequencies(self.spectra, chosen_frequencies(self.spectra))

    def _sentences(self) -> list[str]:
        return answer(self.spectra, self._table, self._account)

    def _page(self) -> Page:
        return loss_page(self.spectra, self._table, self._account)

    def _write(self, output: Output) -> None:
        found, rows = self.to_dict(), self.spectra[list(HEADERS)].copy()
        rows[TEMPERATURE] = (rows[TEMPERATURE] - ZERO_CELSIUS).round(6)
        filled = rows.loc[:, (rows.notna() & (rows != "")).any()]
        write_text(output.draft / "loss.json", json.dumps(found, indent=1) + "\n")
        write_csv(output.draft / "loss.csv", filled.rename(columns=HEADERS))
        self._page().write(output.draft)
        output.publish(output.manifest(digest(found)))
