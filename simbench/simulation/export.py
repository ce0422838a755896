"""`simulate`: one replicate, as the data files that `fit` reads."""

from pathlib import Path

import numpy as np
import pandas as pd

from simbench.engine.batch import Experiment
from simbench.errors import InputError
from simbench.model.sample import Sample
from simbench.reading.companions import protocol_beside, readings_beside
from simbench.scenario.build import build_point
from simbench.scenario.document import Document, dump
from simbench.scenario.late_errors import explained
from simbench.scenario.schema import MAX_REPLICATES, Scenario
from simbench.scenario.writing import protocol_keys
from simbench.store.csv_files import to_csv
from simbench.store.named_files import save
from simbench.units import Unit


def simulate(
    document: Document, spec: Scenario, protocol: str | None, point: int, replicate: int, path: Path
) -> list[Path]:
    """Write the sample, and beside it its protocol and any PEA readings. Returns the files."""
    if not 0 <= replicate < MAX_REPLICATES:
        raise InputError(f"there is no replicate {replicate}", f"Use 0 to {MAX_REPLICATES - 1:,}")
    setting = build_point(document, spec, point, with_estimators=False)
    with explained(document):
        sample = Experiment.of(setting, setting.protocol(protocol, adaptive=True)).replicate(
            replicate
        )
    texts = _as_files(sample, setting.context.stress_unit, path)
    context = setting.context
    groups = protocol_keys(sample.protocol, context.stress_unit, context.labels)
    keys = {"stresses": dict(context.kinds)} if context.kinds else {}
    comment = "How the specimens beside this file were tested. `fit` reads it."
    texts[protocol_beside(path)] = dump(
        keys | {"protocols": {sample.protocol.name: groups}}, comment
    )
    save(texts, [document.file])
    return [file for file, text in texts.items() if text is not None]


def _as_files(sample: Sample, unit: Unit | None, path: Path) -> dict[Path, str | None]:
    names = np.array([group.name for group in sample.protocol.groups], dtype=object)
    table = {"group": names[sample.group], "time (s)": sample.time[0]}
    table["failed"] = sample.failed[0].astype(int)
    if unit:
        table[f"stress ({unit.symbol})"] = sample.stress[0] / unit.factor
    data, readings, beside = to_csv(pd.DataFrame(table)), sample.readings, readings_beside(path)
    if readings is None or unit is None or not readings.time.size:
        return {path: data, beside: None}  # `fit` would pick up another sample's readings
    table = {"specimen": readings.specimen + 1, "time (s)": readings.time}
    table |= {
        "count": [int(count) for count in readings.count],
        f"pea ({unit.symbol})": readings.value / unit.factor,
    }
    return {path: data, beside: to_csv(pd.DataFrame(table))}
