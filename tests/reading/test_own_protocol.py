"""A sheet or flags that describe the test give what the matching scenario gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import simbench
from simbench.planning.run_sheet import clock
from simbench.reading.targets.own_protocol import setting_cells
from tests.helpers import KINDS, keys_of, rows_of, sample_of, setting_of


def staircase(kind, dwell, **climb):
    return {"specimens": 6, kind: {"start": "40 kV", "dwell": dwell, **climb}}


TESTS = {
    "ramp": (
        {f"{r}": {"specimens": 6, "ramp": {"rate": f"{r} kV/s"}} for r in (1, 0.01)},
        "Ramp rate (kV/s)",
        {},
    ),
    "rise and hold": (
        {f"{kv}": {"specimens": 6, "constant": f"{kv} kV", "rise": "0.5 kV/s"} for kv in (80, 110)},
        "Level (kV)",
        {"rate": "0.5 kV/s"},
    ),
    "steps": (
        {f"{s}": staircase("step", f"{s} s", increment="5 kV") for s in (60, 1200)},
        "Dwell (s)",
        {"start": "40 kV", "increment": "5 kV"},
    ),
    "ratio": (
        {f"{s}": staircase("ratio", f"{s} s", factor=1.1) for s in (60, 1200)},
        "Dwell (s)",
        {"start": "40 kV", "factor": 1.1},
    ),
}


pytestmark = pytest.mark.usefixtures("only_estimates")


def n_of(table, **options):
    table.to_csv("data.csv", index=False)
    return simbench.fit("data.csv", intervals="none", **options).estimates.n.dropna().to_dict()


@pytest.mark.parametrize(("groups", "header", "shared"), TESTS.values(), ids=TESTS)
def test_columns_and_flags_stand_for_a_scenario(groups, header, shared):
    rows = rows_of(sample_of(groups))
    due = pytest.approx(n_of(rows, scenario=keys_of(groups)), rel=1e-6)
    described = rows.rename(columns={"group": header})
    assert n_of(described, **shared) == due
    assert n_of(described.assign(**shared)) == due


@pytest.mark.parametrize("groups", [*KINDS.values(), TESTS["rise and hold"][0]])
def test_what_simbench_writes_or_prints_is_read_back(cli, groups):
    Path("scenario.yaml").write_text(yaml.safe_dump(keys_of(groups)))
    cli("simulate", "scenario.yaml", "--out", "drawn.csv")
    told, alone = (
        simbench.fit("drawn.csv", intervals="none", **options).estimates.n.mle
        for options in ({"scenario": "scenario.yaml"}, {})
    )
    assert alone == pytest.approx(told, rel=1e-6)

    sample, unit = sample_of(groups), setting_of(groups).context.stress_unit
    rows = rows_of(sample)
    record = pd.DataFrame(
        {"specimen": k + 1, "group": row["group"]}
        | setting_cells(sample.protocol.groups[sample.group[k]], unit)
        | {
            "time (h:mm:ss)": clock(row["time (s)"]),
            f"stress ({unit.symbol})": f"{row['voltage (V)'] / unit.factor:.1f}",
            "failed": int(row["failed"]),
        }
        for k, row in rows.iterrows()
    )
    results = record[["group", "time (h:mm:ss)", f"stress ({unit.symbol})", "failed"]]
    due = n_of(results, scenario=keys_of(groups))["mle"]
    assert n_of(record)["mle"] == pytest.approx(due, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "size"), [("frequency (Hz)", 1), ("f (kHz)", 1e3), ("Test freq. [Hz]", 1)]
)
def test_a_frequency_term_finds_any_header_in_hertz(header, size):
    stress, frequency = np.tile(np.repeat([2.0, 3.0], 3), 2), np.repeat([1e3, 1e4], 6)
    time = 1e5 * stress**-6 / (frequency / 1e3) * np.tile([0.5, 1, 1.4], 4)
    sheet = {"U (kV)": stress, header: frequency / size, "time (h)": time}
    options = {"terms": {"frequency": "power"}, "service": "2 kV frequency=50Hz"}
    result = simbench.fit(sheet, intervals="none", **options)
    coefficient = result.to_dict()["estimators"]["mle"]["frequency_coefficient"]
    assert coefficient == pytest.approx(1, abs=5e-4)
    life = result.service.set_index("measure").life["B63"]
    assert life == pytest.approx(20 * result.to_dict()["conditions"][0]["life"], rel=1e-4)
