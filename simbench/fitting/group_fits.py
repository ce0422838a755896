"""A two-parameter Weibull for each group, by likelihood and by rank regression."""

import numpy as np
import pandas as pd

from simbench.inference.characteristic import MAX_GROUPS, finite_fit
from simbench.inference.identifiability import is_steady
from simbench.inference.location_scale import Observations, record_times
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.sample import Sample
from simbench.units import Unit

COLUMNS = [
    "group",
    "quantity",
    "specimens",
    "failures",
    "scale",
    "shape",
    "rank_scale",
    "rank_shape",
]


def plotting_positions(values: Array, failed: Array, weight: Array) -> tuple[Array, Array]:
    """The failures in order, and Benard's median ranks, with Johnson's allowance for survivors."""
    values, failed = np.repeat(values, weight.astype(int)), np.repeat(failed, weight.astype(int))
    order = np.lexsort((~failed, values))
    remaining = (values.size - np.arange(values.size))[failed[order]]
    rank = (values.size + 1) * (1 - np.cumprod(remaining / (remaining + 1)))
    return values[order][failed[order]], (rank - 0.3) / (values.size + 0.4)


def rank_regression(values: Array, failed: Array, weight: Array) -> tuple[float, float]:
    """(scale, shape) of the least-squares line of ln(-ln(1 - F)) on ln(value)."""
    ordered, share = plotting_positions(values, failed, weight)
    if ordered.size < 2 or ordered[0] == ordered[-1]:
        return np.nan, np.nan
    shape, intercept = np.polyfit(np.log(ordered / ordered[-1]), Weibull().quantile(share), 1)
    return float(ordered[-1] * np.exp(-intercept / shape)), float(shape)


def group_fits(sample: Sample, unit: Unit | None) -> pd.DataFrame:
    rows = []
    for group, own in sample.by_group() if len(sample.protocol.groups) <= MAX_GROUPS else ():
        failed, weight = sample.failed[0, own], sample.weight[own]
        exact = sample.since is None or np.isnan(sample.since[0, own]).all()
        series = {"time (s)": (record_times(sample, own), Observations.of(sample, own), failed)}
        if unit and not is_steady(group):
            stress = (sample.stress[0, own] * sample.scale[own])[:, None] / unit.factor
            observations = Observations((failed * weight)[:, None], weight[:, None])
            series[f"stress ({unit.symbol})"] = (np.maximum(stress, 1e-300), observations, failed)
        if unit and sample.readings is not None and is_steady(group):
            rms = sample.rms_reading[0, own, None] / unit.factor
            if not np.isnan(rms).any():
                observations = Observations(weight[:, None], weight[:, None])
                series[f"PEA ({unit.symbol})"] = (rms, observations, np.ones_like(failed))
        for quantity, (values, observations, events) in series.items():
            log_scale, shape = finite_fit(values, observations)
            ranked = rank_regression(values[: events.size, 0], events & exact, weight)
            counts = int(weight.sum()), int(weight @ failed)
            rows.append((group.name, quantity, *counts, np.exp(log_scale[0]), shape[0], *ranked))
    return pd.DataFrame(rows, columns=COLUMNS)
