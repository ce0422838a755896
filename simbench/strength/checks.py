"""Whether a Weibull fits: a straight plot, no better lognormal, and no value far below the rest."""

import numpy as np
import pandas as pd

from simbench.inference.joint_p import joint_p
from simbench.inference.ranks import benard, johnson_ranks
from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.sample import Sample
from simbench.strength.fits import Fits
from simbench.strength.group import LARGE, REPEATS, GroupFit

FEWEST_FAILURES = 4


def fit_checks(groups: list[GroupFit], monitor: Monitor | None = None) -> pd.DataFrame:
    """A row for each check of each group, judged against simulated repeats of its test.

    `joint_p` is the chance that any check of any group would be as extreme.
    """
    monitor = monitor or Monitor()
    monitor.begin("checking", len(groups))
    rows = []
    simulated = []  # for each row, its statistic in every repeat
    for group in groups:
        if group.ok and group.kind != LARGE and group.sample.failures[0] >= FEWEST_FAILURES:
            in_repeats = _statistics(group.repeated_samples, group.repeated_fits)
            for name, value in _statistics(group.sample, group.fit).items():
                rows.append((group.name, name, value[0]))
                where_fitted = np.where(group.repeated_fits.ok, in_repeats[name], np.nan)
                simulated.append(np.resize(where_fitted, REPEATS))
        monitor.advance()
    table = pd.DataFrame(rows, columns=["group", "check", "statistic"])
    signs = np.where(table.check == "r_squared", -1, 1)  # only for r² is a low value the bad one
    p = joint_p(table.statistic * signs, np.array(simulated) * signs[:, None]) if rows else []
    return table.join(pd.DataFrame(p, columns=["p", "joint_p"], dtype=float))


@np.errstate(all="ignore")
def _statistics(sample: Sample, fits: Fits) -> dict[str, Array]:
    statistics = {} if fits.known_shape else {"lognormal": fits.lognormal_lead()}
    if sample.since is not None:  # the other checks need exact values
        return statistics
    records = sample.expanded
    y, failed, rank = johnson_ranks(np.log(sample.time[:, records].T), sample.failed[:, records].T)
    lowest, next_lowest = np.sort(np.where(failed, y, np.inf), axis=0)[:2]
    statistics["low_value"] = (next_lowest - lowest) * np.exp(fits.estimate(None))
    if fits.known_shape:
        statistics["known_shape"] = _deviance_of_known_shape(sample, fits)
    return {"r_squared": r_squared(y, failed, rank)} | statistics


def _deviance_of_known_shape(sample: Sample, fits: Fits) -> Array:
    return np.asarray(2 * (Fits.of(sample, None).maximum.value - fits.maximum.value))


def r_squared(y: Array, failed: Array, rank: Array) -> Array:
    """The squared correlation of the failures on Weibull paper, at Benard's positions."""

    def centred(values: Array) -> Array:
        return np.asarray(failed * (values - (failed * values).sum(axis=0) / failed.sum(axis=0)))

    x = centred(Weibull().quantile(benard(np.maximum(rank, 1), y.shape[0])))
    y = centred(y)
    return np.asarray((x * y).sum(axis=0) ** 2 / ((x * x).sum(axis=0) * (y * y).sum(axis=0)))
