"""Whole commands from a cold start, beside release 0.2.0. Run it in a clone, on an idle machine.

All take turns, in one environment, and each time is the best of its tries. Memory is the peak
of the largest process, on Linux.
"""

import io
import shutil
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

RELEASE = "85388eb"
# Runs a command, and prints the peak memory of the largest process under it.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def saved(path, keys):
    path.write_text(dump(keys))
    return path


def without(folder, file, old, new):
    """A copy of this checkout with one trick for speed taken out."""
    for part in ("simbench", "estimators", "scenarios"):
        shutil.copytree(SCENARIOS.parent / part, folder / part)
    text = (path := folder / "simbench" / file).read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    return folder


def times(folder):
    archive = ["git", "-C", SCENARIOS.parent, "archive", "--format=zip", RELEASE]
    content = subprocess.run(archive, capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(content)).extractall(release := folder / "release")
    one_process = without(folder / "a", "reporting/figure_process.py", "if wanted", "if False")

    mle = {"truth": TRUTH, "protocols": LIU, "estimators": ["mle"], "intervals": "none"}
    mle = saved(folder / "mle.yaml", mle | {"replicates": 200_000})
    mle = "run", mle, "--jobs", 1, "--no-report"
    limits = {key: value for key, value in BUDGET.items() if key != "cells"}
    plan = "plan", saved(folder / "p.yaml", {"truth": TRUTH, "plan": limits | {"ranges": RANGES}})
    liu = SCENARIOS / "data" / "liu_all.csv", "--scenario", SCENARIOS / "data" / "liu.yaml"
    fit = "fit", *liu, "--protocol", "all", "--service", "30kV", "--out", "fit"
    xlpe, alone = ("run", release / "scenarios" / XLPE.name), ("--rivals", "none")
    # Each job's tries, its arguments then and now, and any checkout to try it in as well.
    jobs = {
        "run the release's xlpe_dc.yaml, no rivals": (5, xlpe, (*xlpe, *alone), one_process),
        "run xlpe_dc.yaml, with rivals and two holds": (5, xlpe, ("run", XLPE), None),
        "mle alone, 400,000 replicates": (3, mle, (*mle, *alone), None),
        "plan with ranges for n and the life": (1, plan, plan, None),
        "fit on Liu's data, with its report": (5, fit, fit, one_process),
    }
    for name, (tries, released, present, trick) in jobs.items():
        commands = [command(*released, source=release), command(*present)]
        if trick:
            commands.append(command(*present, source=trick))
        then, now, *slower = best_times(*commands, tries=tries)
        saving = f"{1 - now / slower[0]:.0%}" if trick else ""
        yield name, round(then, 2), round(now, 2), round(now / then, 2), saving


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
                times(Path(folder)),
                columns=[
                    "job",
                    "release (s)",
                    "now (s)",
                    "share",
                    "saved by the process for figures",
                ],
            ),
            "Memory, each with its report": pd.DataFrame(
                memory(Path(folder)), columns=["job", "peak (MB)", "time (s)"]
            ),
        }
