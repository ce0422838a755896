"""Cleaning and smoothing, as in the oil-paper study. Both can hide real damage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simbench.choices import Blank, Choice
from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.targets.service_record import ServiceRecord
from simbench.units import ZERO_CELSIUS

MOST_LEVELS = 5000  # values that the forest scores

Series = dict[str, Array]  # the readings of each quantity


class Replacement(NamedTuple):
    """What cleaning replaced in one series."""

    series: str
    readings: int
    longest_run: float  # seconds


class TreatedRecord(NamedTuple):
    versions: dict[str, Series]  # the record as it is, and then after each treatment
    replacements: list[Replacement]


def treat(
    record: ServiceRecord,
    heating: Sequence[float] | None,
    outlier_share: float | None,
    smoothing_width: float | None,
    seed: int,
) -> TreatedRecord:
    """A load is cleaned before `heating` turns it into a temperature, which is then smoothed."""
    _check_heating(record.series, heating)
    latest = _load_as_temperature(record.series, heating)
    versions = {"as recorded": latest}
    replacements = []
    if outlier_share:
        series = dict(record.series)
        for name in ("stress", "load" if heating else TEMPERATURE):
            if name in series:
                series[name], is_outlier = cleaned(record.time, series[name], outlier_share, seed)
                longest = longest_run(record.time, is_outlier)
                replacements.append(Replacement(name, int(is_outlier.sum()), longest))
        latest = _load_as_temperature(series, heating)
        versions["cleaned"] = latest
    if smoothing_width:
        averages = {
            name: smoothed(record.time, latest[name], smoothing_width)
            for name in ("stress", TEMPERATURE)
            if name in latest
        }
        versions["cleaned and smoothed" if outlier_share else "smoothed"] = latest | averages
    return TreatedRecord(versions, replacements)


def _check_heating(series: Series, heating: Sequence[float] | None) -> None:
    option = "load_to_temperature"
    if heating and TEMPERATURE in series:
        raise InputError("the record has a temperature already", "Leave it out", option=option)
    if heating and "load" not in series:
        remedy = "Add a column such as 'load (MW)', or leave this option out"
        raise InputError("the record has no load", remedy, option=option)
    if not heating and "load" in series and TEMPERATURE not in series:
        label = "If the temperature is A·P² + B in °C, with the load P in MW"
        choice = Choice(label, {option: (Blank("A"), Blank("B"))})
        raise InputError("the record has a load, and no temperature", choices=[choice])


def _load_as_temperature(series: Series, heating: Sequence[float] | None) -> Series:
    converted = {name: values for name, values in series.items() if name != "load"}
    if heating:
        megawatts = series["load"] / 1e6
        converted[TEMPERATURE] = heating[0] * megawatts**2 + heating[1] + ZERO_CELSIUS
    return converted


def cleaned(time: Array, values: Array, share: float, seed: int) -> tuple[Array, Array]:
    """Interpolate over the outliers that an Isolation Forest finds. Also returns their mask."""
    try:
        from sklearn.ensemble import IsolationForest
    except ImportError:
        remedy = "Install simbench with its `cleaning` extra, or `pip install scikit-learn`"
        raise InputError("needs scikit-learn", remedy, option="clean") from None
    forest = IsolationForest(max_samples=min(4096, values.size), random_state=seed % 2**32)
    forest.fit(values[:, None])
    # A reading's score depends on its value alone, so a grid of values serves a long record.
    levels = np.unique(np.quantile(values, np.linspace(0, 1, MOST_LEVELS), method="nearest"))
    normality = np.interp(values, levels, forest.score_samples(levels[:, None]))
    is_outlier = normality < np.quantile(normality, share)
    interpolated = np.interp(time, time[~is_outlier], values[~is_outlier])
    return np.where(is_outlier, interpolated, values), is_outlier


def smoothed(time: Array, values: Array, width: float) -> Array:
    series = pd.Series(values, pd.to_timedelta(time, unit="s"))
    width = min(width, 3 * time[-1])
    return np.asarray(series.rolling(pd.Timedelta(seconds=width), center=True).mean())


def longest_run(time: Array, marked: Array) -> float:
    """The longest time for which marked readings held without a break."""
    edges = np.flatnonzero(np.diff(np.pad(marked[:-1], 1).astype(int)))
    return float((time[edges[1::2]] - time[edges[::2]]).max(initial=0))
