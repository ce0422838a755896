"""Cleaning and smoothing, as in the oil-paper study. Both can hide real damage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.service_record import ServiceRecord
from simbench.units import ZERO_CELSIUS

MOST_LEVELS = 5000

Series = dict[str, Array]
Replaced = tuple[str, int, float]  # a series, how many of its readings, and their longest run


def treated(
    record: ServiceRecord,
    heating: Sequence[float] | None,
    share: float | None,
    width: float | None,
    seed: int,
) -> tuple[list[tuple[str, Series]], list[Replaced]]:
    """The record as it is, and after each treatment. Load is cleaned; temperature is smoothed."""
    if ("load" in record.series) != bool(heating) and (heating or TEMPERATURE not in record.series):
        cause = "a load column and --load-to-temperature A B go together"
        raise InputError(cause, "Give both: the temperature is A·P² + B in °C, with P in MW")
    if heating and TEMPERATURE in record.series:
        raise InputError("the record has a temperature already", "Leave out --load-to-temperature")

    def heated(series: Series) -> Series:
        rest = {name: values for name, values in series.items() if name != "load"}
        if not heating:
            return rest
        return rest | {
            TEMPERATURE: heating[0] * (series["load"] / 1e6) ** 2 + heating[1] + ZERO_CELSIUS
        }

    series, replaced = dict(record.series), []
    versions = [("as recorded", heated(series))]
    measured = [name for name in ("stress", "load" if heating else TEMPERATURE) if name in series]
    if share:
        for name in measured:
            series[name], odd = cleaned(record.time, series[name], share, seed)
            replaced.append((name, int(odd.sum()), longest_run(record.time, odd)))
        versions.append(("cleaned", heated(series)))
    if width:
        last = versions[-1][1]
        smooth = {
            k: smoothed(record.time, last[k], width) for k in ("stress", TEMPERATURE) if k in last
        }
        versions.append(("cleaned and smoothed" if share else "smoothed", last | smooth))
    return versions, replaced


def cleaned(time: Array, values: Array, share: float, seed: int) -> tuple[Array, Array]:
    """Replace the oddest readings, by Isolation Forest, from their neighbours. Also: which."""
    try:
        from sklearn.ensemble import IsolationForest
    except ImportError:
        remedy = "Install simbench with its `cleaning` extra, or `pip install scikit-learn`"
        raise InputError("--clean needs scikit-learn", remedy) from None
    forest = IsolationForest(max_samples=min(4096, values.size), random_state=seed % 2**32).fit(
        values[:, None]
    )
    # A reading's score depends on its value alone, so a grid of values serves a long record.
    levels = np.unique(np.quantile(values, np.linspace(0, 1, MOST_LEVELS), method="nearest"))
    normality = np.interp(values, levels, forest.score_samples(levels[:, None]))
    odd = normality < np.quantile(normality, share)
    return np.where(odd, np.interp(time, time[~odd], values[~odd]), values), odd


def smoothed(time: Array, values: Array, width: float) -> Array:
    series = pd.Series(values, pd.to_timedelta(time, unit="s"))
    width = min(width, 3 * time[-1])
    return np.asarray(series.rolling(pd.Timedelta(seconds=width), center=True).mean())


def longest_run(time: Array, marked: Array) -> float:
    edges = np.flatnonzero(np.diff(np.pad(marked[:-1], 1).astype(int)))
    return float((time[edges[1::2]] - time[edges[::2]]).max(initial=0))
