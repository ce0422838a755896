"""`simulate`: one replicate, as the data files that `fit` reads."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.batch import Experiment
from simbench.errors import InputError
from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.model.sample import Sample
from simbench.reading.companions import protocol_beside, readings_beside
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, number
from simbench.scenario.build import build_point
from simbench.scenario.context import Context
from simbench.scenario.document import Document, dump
from simbench.scenario.late_errors import explained
from simbench.scenario.schema import MAX_REPLICATES, Scenario
from simbench.scenario.writing import protocol_keys
from simbench.store.csv_files import to_csv
from simbench.store.named_files import save
from simbench.units import Unit

MOST_SHOWN = 40  # specimens

profile_plot = lazily("simbench.reporting.profile_plot")


class SimulatedTest(Result):
    """`data` and `readings` are its sheets, `scenario` its protocol, and `files` those written."""

    _title = "A simulated test"

    def __init__(self, sample: Sample, context: Context) -> None:
        self._sample, self._unit = sample, context.stress_unit
        self.data, self.readings = _specimens(sample, self._unit), _readings(sample, self._unit)
        groups = protocol_keys(sample.protocol, self._unit, context.labels)
        keys: dict[str, Any] = {"stresses": dict(context.kinds)} if context.kinds else {}
        self.scenario = keys | {"protocols": {sample.protocol.name: groups}}
        self.files: list[Path] = []

    def _answer(self) -> Answer:
        failures, name = self.data.failed.sum(), self._sample.protocol.name
        return Answer(
            [f"In this simulated test of {name}, {failures} of {len(self.data)} specimens failed."]
        )

    def _sections(self) -> list[Section]:
        rows = [
            [name, *(number(v, 5) for v in row)] for name, *row in self.data[:MOST_SHOWN].values
        ]
        notes = [f"There are {len(self.data):,} rows in all."] if len(self.data) > len(rows) else []
        plot = Plot(
            "protocols",
            "Stress against time. Filled marks are failures.",
            lambda: profile_plot.protocols_figure([self._sample], self._unit),
        )
        return [Section("", [Table("specimens", "", list(self.data), rows, notes), plot])]

    def _values(self) -> dict[str, Any]:
        return {"data": self.data, "readings": self.readings, "scenario": self.scenario}

    def _data_files(self) -> dict[str, str]:
        texts = self._texts(Path("test.csv"))
        return {path.name: text for path, text in texts.items() if text is not None}

    def _texts(self, path: Path) -> dict[Path, str | None]:
        comment = "How the specimens beside this file were tested. `fit` reads it."
        return {
            path: to_csv(self.data),
            # None moves an earlier file aside, as `fit` would pick up another sample's readings.
            readings_beside(path): None if self.readings is None else to_csv(self.readings),
            protocol_beside(path): dump(self.scenario, comment),
        }

    def _write(self, path: Path, scenario: object) -> None:
        texts = self._texts(path)
        save(texts, [scenario])
        self.files = [file for file, text in texts.items() if text is not None]


def simulated_test(
    document: Document, spec: Scenario, protocol: str | None, point: int, replicate: int
) -> SimulatedTest:
    if not 0 <= replicate < MAX_REPLICATES:
        raise InputError(f"there is no replicate {replicate}", f"Use 0 to {MAX_REPLICATES - 1:,}")
    setting = build_point(document, spec, point, with_estimators=False)
    with explained(document):
        experiment = Experiment.of(setting, setting.protocol(protocol, adaptive=True))
        return SimulatedTest(experiment.replicate(replicate), setting.context)


def _specimens(sample: Sample, unit: Unit | None) -> pd.DataFrame:
    names = np.array([group.name for group in sample.protocol.groups], dtype=object)
    table = {"group": names[sample.group], "time (s)": sample.time[0]}
    table["failed"] = sample.failed[0].astype(int)
    if unit:
        table[f"stress ({unit.symbol})"] = sample.stress[0] / unit.factor
    return pd.DataFrame(table)


def _readings(sample: Sample, unit: Unit | None) -> pd.DataFrame | None:
    if (readings := sample.readings) is None or unit is None or not readings.time.size:
        return None
    table = {"specimen": readings.specimen + 1, "time (s)": readings.time}
    table["count"] = readings.count.astype(int)
    return pd.DataFrame(table | {f"pea ({unit.symbol})": readings.value / unit.factor})
