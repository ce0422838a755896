import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import simbench
from experiments.common import HELD, LIU, SCENARIOS, TRUTH
from simbench.engine.apply import apply_all
from simbench.engine.tasks import tasks_for
from simbench.model.draw import draw
from simbench.scenario.build import build_setting
from simbench.scenario.document import Document, dump
from simbench.scenario.estimator_list import build_estimators
from simbench.scenario.load import load_scenario

ROOT = SCENARIOS.parent
DATA = SCENARIOS / "data"
STEP, RATIO = LIU["constant_step"], LIU["constant_ratio"]
RAMPS = {rate: {"specimens": 6, "ramp": {"rate": rate}} for rate in ("1 kV/s", "10 V/s")}
CONSTANT = HELD
KINDS = {"constant": CONSTANT, "step": STEP, "ratio": RATIO, "ramp": RAMPS}
CHARGE = {"distortion": 1.2, "rotation": 1.178, "noise": 0.02, "interval": "60 s"}
WARM = {"at": {"stress": "80 kV", "temperature": "20 degC"}, "activation_energy": "0.8 eV"}
STANDARD_ERRORS = 4  # the tolerance of a statistical test


def each(groups, **changes):
    """The groups, with these keys changed in every one."""
    return {name: keys | changes for name, keys in groups.items()}


def keys_of(groups=STEP, truth=(), **others):
    """A scenario of one protocol on Liu's material. A key of `truth` set to None is removed."""
    merged = {key: value for key, value in (TRUTH | dict(truth)).items() if value is not None}
    return {"truth": merged, "protocols": {"p": groups}, **others}


def setting_of(groups=STEP, truth=(), **others):
    return build_setting(*load_scenario(keys_of(groups, truth, **others)))


def sample_of(groups=STEP, truth=(), replicates=1, intervals="none", **others):
    setting = setting_of(groups, truth, intervals=intervals, **others)
    return draw(setting.truth, setting.protocol(None), replicates, setting.request)


def rows_of(sample):
    names = np.array([group.name for group in sample.protocol.groups])[sample.group]
    return pd.DataFrame(
        {
            "group": names,
            "time (s)": sample.time[0],
            "voltage (V)": sample.stress[0],
            "failed": sample.failed[0],
        }
    )


def estimate(name, sample, **options):
    return outcome_of(name, sample, **options).values


def outcome_of(name, sample, **options):
    estimators = build_estimators([{name: options}], Document({}))
    return apply_all(tasks_for(sample.protocol, estimators, sample.request.at), replace(sample))[0]


def run(keys, out="out", **options):
    """With no rivals, unless they are asked for: most tests are about something else."""
    if not (isinstance(keys, dict) and "rivals" in keys):
        options.setdefault("rivals", "none")
    return simbench.run(keys, out=out, **{"report": False, "progress": False, "jobs": 1} | options)


def write(keys, name="scenario.yaml"):
    Path(name).write_text(dump(keys), encoding="utf-8")
    return name


def python(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)], env=environment, **pipes | options
    )


def assert_mean(values, expected, allowance=0.0, *, sd, name="the mean"):
    """The mean is within four standard errors, plus any allowance for a known bias.

    `sd` is the standard deviation of one value. Take it from theory or from a reference, never
    from the values: a noisier estimator would then pass more easily.
    """
    values = np.asarray(values, dtype=float)
    tolerance = STANDARD_ERRORS * sd / np.sqrt(values.size) + allowance
    assert abs(values.mean() - expected) <= tolerance, (
        f"{name} is {values.mean():.6g}, not {expected:.6g} ± {tolerance:.2g}"
    )


def assert_share(outcomes, expected, allowance=0.0):
    """`assert_mean` for independent outcomes that are each true with the expected probability."""
    sd = np.sqrt(expected * (1 - expected))
    assert_mean(outcomes, expected, allowance, sd=sd, name="the share")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
