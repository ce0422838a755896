"""Each protocol's stress against time, with likely failures, as numbers for a quick picture."""

from dataclasses import fields
from typing import Any

import numpy as np

from simbench.jobs.limit_options import blaming_options
from simbench.jobs.options import sheet_source, table_options
from simbench.model.draw import draw
from simbench.model.sample import Sample
from simbench.reporting.stress_lines import stress_line
from simbench.scenario.build import build_setting
from simbench.scenario.late_errors import explained
from simbench.scenario.load import load_scenario
from simbench.simulation.material import MaterialOptions
from simbench.simulation.request import ComparisonOptions, read_request
from simbench.units import Unit, duration

DRAWS = 4000  # specimens of each protocol, over all its replicates
MOST_MARKS = 60  # of each group


def sketch(protocols: Any, **options: Any) -> list[dict[str, Any]]:
    """`protocols` is a sheet, and `options` are those of `run`. Times are in seconds."""
    material = MaterialOptions(**_among(options, MaterialOptions))
    comparison = ComparisonOptions(**_among(options, ComparisonOptions))
    request = read_request(sheet_source(protocols), material, comparison, table_options("run", {}))
    with blaming_options(request.keywords_by_key):
        setting = build_setting(*load_scenario(request.document), with_estimators=False)
    truth, unit = setting.known_truth(), setting.context.stress_unit
    assert unit is not None
    with explained(request.document):
        samples = [
            draw(truth, each, max(DRAWS // each.specimens, 1), setting.request)
            for each in setting.protocols.values()
        ]
        # The pictures share their axis of time, which is logarithmic and cannot start at zero.
        first = min(max(np.quantile(s.time, 0.02) / 3, s.time.max() / 1e7) for s in samples)
        return [_of_protocol(sample, first, unit) for sample in samples]


def _among(options: dict[str, Any], kind: type) -> dict[str, Any]:
    return {each.name: options[each.name] for each in fields(kind) if each.name in options}


def _of_protocol(sample: Sample, first: float, unit: Unit) -> dict[str, Any]:
    groups = []
    for path, specimens in zip(sample.paths, sample.protocol.slices, strict=True):
        time, failed = (a[:, specimens].ravel()[:MOST_MARKS] for a in (sample.time, sample.failed))
        line = stress_line(path, first, time.max(), path.stress)
        time = np.maximum(time, first)
        groups.append(
            {
                "line": np.column_stack([line, path.stress(line) / unit.factor]).tolist(),
                "ends": np.column_stack([time, path.stress(time) / unit.factor]).tolist(),
                "failed": failed.tolist(),
            }
        )
    return {
        "name": sample.protocol.name,
        "unit": unit.symbol,
        "specimens": sample.protocol.specimens,
        "time": duration(sample.time.sum(axis=1).mean(), 2),
        "survive": 1 - sample.failed.mean(),
        "groups": groups,
    }
