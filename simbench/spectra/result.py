"""The result of `loss`, as JSON and files."""

from typing import Any

import pandas as pd

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.model.protocol import TEMPERATURE
from simbench.reading.log import ReadingLog
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import layout_files, sheet_keys, with_outcomes
from simbench.reporting.sections import Section
from simbench.spectra.methods import loss_methods
from simbench.spectra.page import loss_answer, loss_sections
from simbench.spectra.tangent import at_frequencies, chosen_frequencies
from simbench.store.csv_files import to_csv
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


class LossResult(Result):
    """`spectra` is in K, Hz and S/m. Its `conduction` is the part of tan δ that σ gives."""

    _title = "Dielectric loss"

    def __init__(self, spectra: pd.DataFrame, log: ReadingLog) -> None:
        self.spectra = spectra.drop(columns="is_computed")
        self._is_computed = spectra.is_computed
        self._log = log
        self._table = at_frequencies(spectra, chosen_frequencies(spectra))

    def _answer(self) -> Answer:
        return loss_answer(self.spectra, self._table, self._log)

    def _sections(self) -> list[Section]:
        return loss_sections(self.spectra, self._table, self._log)

    def _methods(self) -> Methods:
        return loss_methods(self.spectra, self._table, self._is_computed)

    def _values(self) -> dict[str, Any]:
        return {"spectra": self.spectra} | sheet_keys(self._log, with_outcomes(self._log.doubts))

    def _data_files(self) -> dict[str, str]:
        rows = self.spectra[list(HEADERS)].copy()
        rows[TEMPERATURE] = (rows[TEMPERATURE] - ZERO_CELSIUS).round(6)
        filled = rows.loc[:, (rows.notna() & (rows != "")).any()]
        table = to_csv(filled.rename(columns=HEADERS))
        return {"loss.json": self._json(), "loss.csv": table, **layout_files(self._log)}
