"""Whole commands from a cold start, beside release 0.1.0. Run it in a clone, on an idle machine.

The two take turns, in one environment, and each time is the best of its tries. Memory is the peak
of the largest process, on Linux.
"""

import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.adaptive import BUDGET, RANGES
from experiments.common import LIU, SCENARIOS, TRUTH, scenario
from experiments.speed import STEP, XLPE, best_times, command, experiment_of, python
from experiments.synthetic_examples import service_record
from simbench.scenario.document import dump

RELEASE = "d211c62"
# Runs a command, and prints the peak memory of the largest process under it.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def saved(path, keys):
    path.write_text(dump(keys))
    return path


def times(folder):
    archive = ["git", "-C", SCENARIOS.parent, "archive", "--format=zip", RELEASE]
    content = subprocess.run(archive, capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(content)).extractall(release := folder / "release")
    mle = {"truth": TRUTH, "protocols": LIU, "estimators": ["mle"], "intervals": "none"}
    mle = saved(folder / "mle.yaml", mle | {"replicates": 200_000})
    limits = {key: value for key, value in BUDGET.items() if key != "cells"}
    plan = saved(folder / "plan.yaml", {"truth": TRUTH, "plan": limits | {"ranges": RANGES}})
    liu = SCENARIOS / "data" / "liu_all.csv", "--scenario", SCENARIOS / "data" / "liu.yaml"
    jobs = {
        "run xlpe_dc.yaml, with its report": (5, "run", XLPE),
        "mle alone, 400,000 replicates": (3, "run", mle, "--jobs", 1, "--no-report"),
        "plan with ranges for n and the life": (2, "plan", plan),
        "fit on Liu's data, with its report": (
            5,
            *("fit", *liu, "--protocol", "all", "--service", "30kV", "--out", "fit"),
        ),
    }
    for name, (tries, *arguments) in jobs.items():
        then, now = best_times(
            command(*arguments, source=release), command(*arguments), tries=tries
        )
        yield name, round(then, 2), round(now, 2), round(now / then, 2)


def memory(folder):
    sample = experiment_of({k: keys | {"specimens": 33_333} for k, keys in STEP.items()}).replicate(
        0
    )
    columns = {"group": np.array(list(STEP))[sample.group], "time (s)": sample.time[0]}
    pd.DataFrame(columns).to_csv(sheet := folder / "sheet.csv", index=False)
    stamps = pd.date_range("2018-01-01", periods=3_000_000, freq="1min")
    service_record(stamps).to_csv(record := folder / "record.csv", index=False)
    steps = saved(folder / "steps.yaml", {"protocols": {"p": STEP}})
    model = saved(folder / "model.yaml", {"truth": scenario("oip_thermal")["truth"]})
    heating = "--load-to-temperature", 0.005, 45
    jobs = {
        "xlpe_dc.yaml at a million replicates": ("run", XLPE, "--replicates", 10**6),
        "fit of 100,000 rows": ("fit", sheet, "--scenario", steps, "--service", "30kV"),
        "life of 3 million rows": ("life", record, "--model", model, "--service", "3kV", *heating),
    }
    for name, arguments in jobs.items():
        whole = "-c", PEAK, sys.executable, "-m", "simbench", *arguments, "--out", "out"
        peaks = []
        (took,) = best_times(lambda w=whole, p=peaks: p.append(int(python(*w))), tries=1)
        yield name, round(peaks[0] * 1024 / 1e6), round(took)


def tables():
    with tempfile.TemporaryDirectory() as folder:
        return {
            "Time": pd.DataFrame(
                times(Path(folder)), columns=["job", "release (s)", "now (s)", "share"]
            ),
            "Memory, each with its report": pd.DataFrame(
                memory(Path(folder)), columns=["job", "peak (MB)", "time (s)"]
            ),
        }
