"""The true values of n that could have given an estimate that somebody reports.

For each true n, the middle 95 % of an estimator's values make a belt. The answer is every n whose
belt holds the reported value: Neyman's confidence interval, found by simulation.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simbench.inference.contract import Status
from simbench.model.arrays import Array
from simbench.simulation.simulator import Simulator, can_be_drawn
from simbench.simulation.study import Claim

TAIL = 0.025
ROUNDING = 0.05  # a paper prints one decimal, and some estimators take only a few values
SEARCHED = (1.0, 100.0)
GRID = [float(f"{n:.3g}") for n in np.geomspace(*SEARCHED, 21)]
COARSE, FINE = 1000, 20_000  # replicates, on the grid and around each end of the range
MOST_SPECIMENS = 500_000  # to draw for one n
BRACKET = 1.1  # the fine points lie this factor to either side of an end
FEWEST_FITS = 0.1  # where a smaller share of tests gives any value, none would have been reported


def belts(claims: Sequence[Claim], simulator: Simulator) -> pd.DataFrame:
    """A row for each claim and true n: on a grid, and then more closely at each end."""
    coarse = _belt_rows(
        [(k, n) for k in range(len(claims)) for n in GRID], claims, COARSE, simulator
    )
    near_ends, kept = [], []
    for k, belt in coarse.groupby("claim"):
        ends = [end for end in plausible_range(belt, claims[k].value) if 0 < end < math.inf]
        near_ends += [(k, float(f"{end * BRACKET**side:.3g}")) for end in ends for side in (-1, 1)]
        is_replaced = [
            any(abs(math.log(n / e)) < math.log(BRACKET) * 1.1 for e in ends) for n in belt.n
        ]
        kept.append(belt[~np.array(is_replaced)])
    fine = _belt_rows(near_ends, claims, FINE, simulator)
    return pd.concat([*kept, fine]).sort_values(["claim", "n"]).drop(columns="claim")


def _belt_rows(
    points: Iterable[tuple[int, float]], claims: Sequence[Claim], most: int, simulator: Simulator
) -> pd.DataFrame:
    wanted = [(k, n, claims[k].experiment(n)) for k, n in dict.fromkeys(points)]
    wanted = [(k, n, experiment) for k, n, experiment in wanted if can_be_drawn(experiment)]
    orders = [
        (experiment, min(most, max(200, MOST_SPECIMENS // experiment.protocol.specimens)))
        for *_, experiment in wanted
    ]
    rows = []
    for (k, n, _), stored in zip(wanted, simulator.simulate("the reported n", orders), strict=True):
        values, claim = stored.read(1).values, claims[k]
        status = values["status"]
        estimates = values.get("n", np.full(status.size, np.nan))[status == Status.ok]
        labels = {"claim": k, "protocol": claim.entry.labels["protocol"]}
        labels |= {"estimator": claim.task.label, "value": claim.value, "n": n}
        rows.append(labels | belt_row(estimates[np.isfinite(estimates)], status.size))
    return pd.DataFrame(rows)


def belt_row(estimates: Array, replicates: int) -> dict[str, Any]:
    quantiles = np.full(3, np.nan)
    if estimates.size >= FEWEST_FITS * replicates:
        quantiles = np.quantile(estimates, [TAIL, 0.5, 1 - TAIL])
    counts = {"replicates": replicates, "failed": replicates - estimates.size}
    return counts | dict(zip(("q025", "median", "q975"), quantiles, strict=True))


def plausible_range(belt: pd.DataFrame, value: float) -> tuple[float, float]:
    """The least and the greatest n whose belt holds the value. Both are NaN if there is none.

    An end is open, as 0 or infinity, if the belt holds the value as far as it is known.
    """
    known = belt.dropna(subset="median")
    if known.empty:
        return math.nan, math.nan
    n = np.geomspace(known.n.min(), known.n.max(), 5000)
    low, high = (np.interp(n, known.n, known[edge]) for edge in ("q025", "q975"))
    holds = (low <= value + ROUNDING) & (value - ROUNDING <= high)
    if not holds.any():
        return math.nan, math.nan
    return 0.0 if holds[0] else float(n[holds][0]), math.inf if holds[-1] else float(n[holds][-1])
