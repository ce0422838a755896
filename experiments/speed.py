"""Speed and scale. Run it on an idle Linux or macOS machine.

Each time is the best of several tries, and the two sides of a ratio take turns.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import simbench
from estimators import mle
from experiments.common import LIU, SCENARIOS, TRUTH, scenario
from experiments.peer import surpyval_n, surpyval_rows
from experiments.synthetic_examples import service_record
from simbench.engine.batch import Experiment, bundles
from simbench.model.sample import joined
from simbench.scenario.build import build_setting
from simbench.scenario.document import dump
from simbench.scenario.load import load_scenario

STEP = LIU["constant_step"]
XLPE = SCENARIOS / "xlpe_dc.yaml"


def best_times(*actions, tries=3):
    times = np.empty((tries, len(actions)))
    for turn in range(tries):
        for k, action in enumerate(actions):
            started = time.perf_counter()
            action()
            times[turn, k] = time.perf_counter() - started
    return times.min(axis=0)


def python(*arguments, status=0, source=SCENARIOS.parent):
    with tempfile.TemporaryDirectory() as folder:
        # Bytecode is cached, as it is in an installed package.
        environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


def command(*arguments, **options):
    return partial(python, "-m", "simbench", *arguments, **options)


def experiment_of(groups, estimators=("mle",)):
    keys = {"truth": TRUTH, "protocols": {"p": groups}, "estimators": list(estimators)}
    setting = build_setting(*load_scenario(keys))
    return Experiment.of(setting, setting.protocol(None))


def against_the_peer():
    instant = {
        k: g | {"step": {s: v for s, v in g["step"].items() if s != "rate"}}
        for k, g in STEP.items()
    }
    batches = experiment_of(instant).batches(10_000)
    samples = [joined([batch.sample() for batch in bundle]) for bundle in bundles(batches)]
    rows = [surpyval_rows(samples[0], replicate) for replicate in range(20)]

    def ours(intervals):
        return lambda: [
            mle.estimate(sample.with_request(intervals=intervals)) for sample in samples
        ]

    actions = lambda: [surpyval_n(each) for each in rows], ours("none"), ours("profile")
    peer, plain, profile = best_times(*actions, tries=5) / [20, 1e4, 1e4]
    yield "surpyval, a fit", f"{peer * 1e3:.0f} ms", ""
    yield (
        "mle without intervals, a fit",
        f"{plain * 1e6:.0f} µs",
        f"{peer / plain:,.0f} times faster",
    )
    yield (
        "mle with profile intervals",
        f"{profile * 1e6:.0f} µs",
        f"{peer / profile:,.0f} times faster",
    )


def two_workers():
    one, two = best_times(
        *(command("run", XLPE, "--replicates", 80_000, "--no-report", "--jobs", j) for j in (1, 2)),
        tries=1,
    )
    yield "two workers against one", f"{two:.1f} s against {one:.1f} s", f"{one / two:.2f} times"


def advice():
    budget = scenario("adaptive")["adaptive"]["one_by_one"]
    times = [108, 96, 121, 113, 104, 117, 99, 110, 3100, 9500, 820, 4700]
    sheet = {"rate (kV/s)": [1] * 12, "level (kV)": [250] * 8 + [72, 70, 71, 70], "time (s)": times}
    for cells in (1, 5):
        (own,) = best_times(lambda c=cells: repr(simbench.advise(sheet, **budget | {"cells": c})))
        yield f"advise after 12 specimens, for {cells} of the cells", f"{own:.3f} s", ""
    keys = {"truth": TRUTH, "adaptive": {"a": budget}, "replicates": 10_000, "rivals": "none"}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "adaptive.yaml")).write_text(dump(keys))
        (own,) = best_times(command("run", path), tries=1)
    yield "run of 10,000 adaptive campaigns", f"{own:.0f} s", f"{6e5 / own:,.0f} a minute"


def comparisons(folder):
    rng, levels = np.random.default_rng(1), np.repeat([30, 35, 40], 6)
    films = {f"film {k} (kV/mm)": 300 * rng.weibull(15, 10) for k in "ABC"}
    pd.DataFrame(films).round(1).to_csv(folder / "films.csv", index=False)
    lives = [60 * (levels / 35) ** -n * rng.weibull(1.5, levels.size) for n in (9.0, 15.0)]
    sheet = {"material": np.repeat(["neat", "filled"], 18), "voltage (kV)": np.tile(levels, 2)}
    pd.DataFrame(sheet | {"time (h)": np.ravel(lives)}).to_csv(folder / "two.csv", index=False)
    data = SCENARIOS / "data"
    liu, *others = best_times(
        command("fit", data / "liu_all.csv", "--scenario", data / "liu.yaml", "--protocol", "all"),
        command("weibull", folder / "films.csv"),
        command("fit", folder / "two.csv"),
        tries=5,
    )
    yield "the fit command on Liu's 30 specimens", f"{liu:.2f} s", ""
    for name, own in zip(("weibull on three films", "fit of two materials"), others, strict=True):
        yield name, f"{own:.2f} s", f"{own / liu:.2f} times that"


def commands(folder):
    data = SCENARIOS / "data"
    table = pd.read_csv(data / "liu_all.csv", skiprows=1).assign(failed=1)
    fits = [
        partial(simbench.fit, table, data / "liu.yaml", protocol="all", intervals=k)
        for k in ("profile", "calibrated")
    ]
    profile, calibrated = best_times(*fits)
    yield (
        "fit of Liu's 30 specimens, calibrated",
        f"{calibrated:.2f} s",
        f"{calibrated - profile:.2f} s more than profile",
    )
    keys = {
        "truth": TRUTH,
        "protocols": {"p": STEP},
        "estimators": ["mle"],
        "intervals": "calibrated",
    }
    (path := folder / "calibrated.yaml").write_text(
        dump(keys | {"replicates": 2000, "rivals": "none"})
    )
    timed = {"calibrated coverage, 2,000 replicates": command("run", path)}
    experiment = experiment_of({name: keys | {"specimens": 3334} for name, keys in STEP.items()})
    sample = replace(experiment, tasks=[]).replicate(0)
    thickness = np.random.default_rng(1).normal(300, 6, sample.group.size)
    columns = {
        "group": np.array(list(STEP))[sample.group],
        "time (s)": sample.time[0],
        "thickness (um)": thickness,
    }
    pd.DataFrame(columns).to_csv(folder / "many.csv", index=False)
    timed["fit of 10,002 specimens, each with its thickness"] = command(
        "fit", folder / "many.csv", "--scenario", path, "--service", "30kV"
    )
    service_record(pd.date_range("2018-01-01", periods=6 * 365 * 288, freq="5min")).to_csv(
        folder / "six.csv", index=False
    )
    model = {"truth": scenario("oip_thermal")["truth"]}
    (path := folder / "model.yaml").write_text(dump(model))
    heating = "--load-to-temperature", 0.005, 45
    timed["life, six years of five-minute readings"] = command(
        "life", folder / "six.csv", "--model", path, "--service", "3kV", *heating
    )
    for name in ("plan_free", "plan_staircase", "plan_adhesive", "two_slopes"):
        timed[f"plan {name}.yaml"] = command("plan", SCENARIOS / f"{name}.yaml")
    for name, action in timed.items():
        yield name, f"{best_times(action, tries=1)[0]:.1f} s", ""


def tables():
    machine = (
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            *against_the_peer(),
            *two_workers(),
            *advice(),
            *comparisons(Path(folder)),
            *commands(Path(folder)),
        ]
    return {machine: pd.DataFrame(rows, columns=["what", "time", "ratio or size"])}
