"""Strength against thickness: a power line through the scales of groups that differ only in it."""

from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array
from simbench.reading.targets.values import Values
from simbench.strength.group import GroupFit
from simbench.strength.pairs import simulated_errors

LEAST_RANGE = 1.1  # the greatest thickness over the least


@dataclass(frozen=True)
class PowerLine:
    """scale = `scale` · (thickness / `thickness`) ^ `exponent`, in V or V/m, and metres."""

    name: str
    thicknesses: dict[str, float]  # each group's median, by its name
    thickness: float
    scale: float
    exponent: float
    lower: float
    upper: float
    misfit_p: float  # that the scales would lie so far off the line. NaN for two thicknesses


def power_lines(values: Values, groups: list[GroupFit]) -> list[PowerLine]:
    """A line for each material, condition and mode that has fits at several thicknesses."""
    if not values.are_strengths:
        return []
    is_one_series = len({series.name for series in values.series}) == 1
    members: dict[str, list[GroupFit]] = {}
    for group in groups:
        series = values.series[group.index]
        if group.ok and not np.isnan(series.thickness):
            parts = ["" if is_one_series else series.name, group.mode]
            members.setdefault(", ".join(filter(None, parts)) or "all", []).append(group)
    lines = []
    for name, fits in members.items():
        thicknesses = np.array([values.series[fit.index].thickness for fit in fits])
        if thicknesses.max() >= LEAST_RANGE * thicknesses.min():
            lines.append(power_line(name, fits, thicknesses))
    return lines


def power_line(name: str, groups: list[GroupFit], thicknesses: Array) -> PowerLine:
    """Weighted least squares of ln scale on ln thickness (eq. 49), judged against repeats."""
    x = np.log(thicknesses)[:, None]
    log_scales = np.array([group.fit.estimate(0.0) for group in groups])
    weights = np.array([group.fit.se(0.0) for group in groups]) ** -2
    (slope,), (slope_se,), (misfit,) = _regression(x, log_scales, weights)

    errors, ses = np.array([simulated_errors(group, 0.0) for group in groups]).transpose(1, 0, 2)
    slope_errors, slope_ses, misfits = _regression(x, errors, ses**-2)
    tails = 0.5 + groups[0].sample.request.level * np.array([0.5, -0.5])
    lower, upper = slope - slope_se * np.quantile(slope_errors / slope_ses, tails)
    misfit_p = (1 + (misfits >= misfit).sum()) / (misfits.size + 1) if x.size > 2 else np.nan

    thickness, scale = (np.exp(np.average(each, weights=weights)) for each in (x, log_scales))
    by_name = {group.name: float(each) for group, each in zip(groups, thicknesses, strict=True)}
    return PowerLine(name, by_name, *map(float, (thickness, scale, slope, lower, upper, misfit_p)))


def _regression(x: Array, y: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The slope, its standard error and the weighted sum of squared residuals, for each column."""
    x, y = (each - (weights * each).sum(axis=0) / weights.sum(axis=0) for each in (x, y))
    spread = (weights * x * x).sum(axis=0)
    slope = (weights * x * y).sum(axis=0) / spread
    return slope, spread**-0.5, (weights * (y - slope * x) ** 2).sum(axis=0)
