"""Whether a Weibull fits: a straight plot, no better lognormal, and no value far below the rest."""

import numpy as np
import pandas as pd

from simbench.inference.joint_p import joint_p
from simbench.inference.ranks import benard, johnson_ranks
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.sample import Sample
from simbench.strength.fits import Fits
from simbench.strength.group import LARGE, REPEATS, GroupFit

FEWEST = 4  # failures


def fit_checks(groups: list[GroupFit]) -> pd.DataFrame:
    """`joint_p` is the chance that any check of any group would be as extreme."""
    rows, null = [], []
    for group in groups:
        if group.ok and group.kind != LARGE and group.sample.failures[0] >= FEWEST:
            repeated = _statistics(group.repeated, group.repeats)
            for name, value in _statistics(group.sample, group.fit).items():
                rows.append((group.name, name, value[0]))
                null.append(np.resize(np.where(group.repeats.ok, repeated[name], np.nan), REPEATS))
    table = pd.DataFrame(rows, columns=["group", "check", "statistic"])
    signs = np.where(table.check == "r_squared", -1, 1)
    found = joint_p(table.statistic * signs, np.array(null) * signs[:, None]) if rows else []
    return table.join(pd.DataFrame(found, columns=["p", "joint_p"], dtype=float))


@np.errstate(all="ignore")
def _statistics(sample: Sample, fits: Fits) -> dict[str, Array]:
    found = {} if fits.known_shape else {"lognormal": fits.lognormal_lead()}
    if sample.since is not None:
        return found
    column = sample.expanded
    y, failed, rank = johnson_ranks(np.log(sample.time[:, column].T), sample.failed[:, column].T)
    # The two lowest failures, with any survivors before them passed over.
    lowest = np.sort(np.where(failed, y, np.inf), axis=0)[:2]
    found["low_value"] = (lowest[1] - lowest[0]) * np.exp(fits.estimate(None))
    if fits.known_shape:
        found["known_shape"] = _deviance_of_known_shape(sample, fits)
    return {"r_squared": r_squared(y, failed, rank)} | found


def _deviance_of_known_shape(sample: Sample, fits: Fits) -> Array:
    return np.asarray(2 * (Fits.of(sample, None).maximum.value - fits.maximum.value))


def r_squared(y: Array, failed: Array, rank: Array) -> Array:
    """Of the failures on Weibull paper, at Benard's positions."""
    x = Weibull().quantile(benard(np.maximum(rank, 1), y.shape[0]))
    x, y = (failed * (v - (failed * v).sum(axis=0) / failed.sum(axis=0)) for v in (x, y))
    return np.asarray((x * y).sum(axis=0) ** 2 / ((x * x).sum(axis=0) * (y * y).sum(axis=0)))
