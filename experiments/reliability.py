"""Does speed ever buy a wrong answer? `mle` against the slow reference search.

Each kind of profile is run with 3, 6, 15 and 50 specimens a group, shapes of 0.4 to 8, and 0, 40
and 80 % censored, by time or by count.
"""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from estimators import mle
from experiments.reference_search import search
from simbench.inference.contract import Status
from simbench.model.curves import constant
from simbench.model.draw import draw
from simbench.model.profiles import Constant, Ramp, Segments, Staircase
from simbench.model.protocol import Conditions, Group, Protocol, Stop
from simbench.model.sample import Request
from simbench.model.truth import Truth

AT = Conditions(80e3)
UP_AND_DOWN = Segments(((0, 85e3, 100), (85e3, 85e3, 300), (60e3, 60e3, 900), (60e3, 150e3, 4000)))
PROFILES = {
    "step": [Staircase(50e3, dwell, 5e3, rate=1e3) for dwell in (60, 300, 1500)],
    "one staircase": [Staircase(50e3, 300, 5e3)],
    "coarse staircase": [Staircase(60e3, 1200, 20e3, rate=1e3)],
    "ratio": [Staircase(50e3, dwell, factor=1.1, rate=1e3) for dwell in (60, 1200)],
    "ramp": [Ramp(0, 1e3), Ramp(0, 10)],
    "one ramp from 60 kV": [Ramp(60e3, 10)],
    "constant": [Constant(level) for level in (70e3, 80e3, 95e3)],
    "segments": [UP_AND_DOWN],
    "mixed": [Ramp(0, 1e3), Constant(75e3), UP_AND_DOWN],
}
SPECIMENS = (3, 6, 15, 50)
SHAPES = (0.4, 0.83, 2, 8)
CENSORED = (0, 0.4, 0.8)


def check(kind, specimens, shape, censored, replicates, seed):
    n = (7, 13.4, 20)[seed % 3]
    truth = Truth(constant(n), constant(np.log(1257)), shape, AT)
    groups = [Group(str(k), specimens, profile) for k, profile in enumerate(PROFILES[kind])]
    if censored:
        pilot = draw(truth, Protocol(kind, tuple(groups)), 500, Request(AT))
        by_time = [
            Stop(time=float(np.quantile(pilot.time[:, own], 1 - censored)))
            for own in pilot.protocol.slices
        ]
        by_count = [Stop(failures=int(np.ceil(specimens * (1 - censored) - 1e-9)))] * len(groups)
        stops = by_time if seed % 2 else by_count
        groups = [replace(group, stop=stop) for group, stop in zip(groups, stops, strict=True)]
    sample = draw(truth, Protocol(kind, tuple(groups)), replicates, Request(AT, seed=(seed,)))
    found = mle.estimate(sample)
    value, interior = search(sample)
    ok = found["status"] == Status.ok
    interior &= sample.failures >= 3
    shortfall = np.where(ok, value - found["log_likelihood"], 0)
    return {
        "profile": kind,
        "replicates": replicates,
        "ok": ok.sum(),
        "short_by_over_1e-6": (shortfall > 1e-6).sum(),
        "interior_maximum": interior.sum(),
        "of_those_not_ok": (interior & ~ok).sum(),
        "largest_shortfall": shortfall.max(),
    }


def measure(replicates=250, first_seed=0):
    cells = itertools.product(PROFILES, SPECIMENS, SHAPES, CENSORED)
    # Stepping the seed by 5 pairs every n and both stopping rules with every censored share.
    rows = Parallel(-1)(
        delayed(check)(*cell, replicates, first_seed + 5 * k + k // 3)
        for k, cell in enumerate(cells)
    )
    return pd.DataFrame(rows)


def tables():
    cells = measure()
    how = dict.fromkeys(cells.columns[1:], "sum") | {"largest_shortfall": "max"}
    table = cells.groupby("profile", sort=False).agg(how)
    table.loc["all"] = table.agg(how)
    return {
        "Fits by kind of profile": table.astype(
            dict.fromkeys(table.columns[:-1], int)
        ).reset_index()
    }
