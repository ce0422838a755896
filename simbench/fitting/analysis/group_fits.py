"""A two-parameter Weibull for each group, by likelihood and by rank regression."""

import numpy as np
import pandas as pd

from simbench.inference.characteristic import (
    MAX_GROUPS,
    finite_fit,
    is_staircase,
    log_characteristic_times,
)
from simbench.inference.identifiability import is_steady
from simbench.inference.location_scale import Observations, record_times
from simbench.inference.ranks import rank_regression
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


def group_fits(sample: Sample, unit: Unit | None) -> pd.DataFrame:
    """A row for each group and quantity: the time, and any breakdown stress or PEA reading."""
    if len(sample.protocol.groups) > MAX_GROUPS:
        return pd.DataFrame([], columns=COLUMNS)
    rows = []
    for group, members in sample.by_group():
        failed, weight = sample.failed[0, members], sample.weight[members]
        exact = sample.since is None or np.isnan(sample.since[0, members]).all()
        series = {
            "time (s)": (record_times(sample, members), Observations.of(sample, members), failed)
        }
        if unit and not is_steady(group):
            stress = (sample.stress[0, members] * sample.scale[members])[:, None] / unit.factor
            observations = Observations((failed * weight)[:, None], weight[:, None])
            series[f"stress ({unit.symbol})"] = (np.maximum(stress, 1e-300), observations, failed)
        if unit and sample.readings is not None and is_steady(group):
            rms = sample.rms_reading[0, members, None] / unit.factor
            if not np.isnan(rms).any():
                observations = Observations(weight[:, None], weight[:, None])
                series[f"PEA ({unit.symbol})"] = (rms, observations, np.ones_like(failed))
        for quantity, (values, observations, events) in series.items():
            log_scale, shape = finite_fit(values, observations)
            ranked = rank_regression(values[: events.size, 0], events & exact, weight)
            counts = int(weight.sum()), int(weight @ failed)
            rows.append((group.name, quantity, *counts, np.exp(log_scale[0]), shape[0], *ranked))
    return pd.DataFrame(rows, columns=COLUMNS)


def characteristic_steps(sample: Sample) -> pd.DataFrame:
    """Liu's Table 3: where each staircase stood at its group's characteristic time."""
    groups = sample.protocol.groups
    rows = []
    if len(groups) <= MAX_GROUPS and any(map(is_staircase, groups)):
        for group, time in zip(groups, np.exp(log_characteristic_times(sample)[:, 0]), strict=True):
            if is_staircase(group) and time <= group.limit:
                step, level, began = group.path_until(time).step_at(time)
                rows.append((group.name, time, float(level), int(step), float(time - began)))
    return pd.DataFrame(rows, columns=["group", "time", "stress", "steps", "time_on_last_step"])
