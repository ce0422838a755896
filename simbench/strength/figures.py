"""The Weibull plot, as insulation papers print it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.inference.ranks import plotting_positions
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.reporting.axes import log_axis, percent_axis, time_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.paper import SURVIVORS_KEY, mark_survivors
from simbench.reporting.style import Look, legend, look, panels, short
from simbench.reporting.table import level_text, number
from simbench.strength.findings import Findings
from simbench.strength.group import GroupFit
from simbench.units import Unit

MOST_POINTS = 500  # of a group
MOST_BOUNDED = 6  # groups whose limits are drawn
LONGEST = 48  # characters in a line of the legend
LIMIT: Look = {"linestyle": "--", "linewidth": 0.6}
QUANTITIES = {
    "time": "time to failure",
    "voltage": "breakdown voltage",
    "field": "breakdown strength",
}


def weibull_plot(findings: Findings) -> Figure:
    groups, unit = findings.groups, findings.values.unit
    figure, (axes,) = panels(1, 2.9)
    names, sample = list(findings.estimates), findings.values.measured.sample
    factor = 1.0 if unit.kind == "time" else unit.factor
    shares = [_points(axes, names[k], group, factor, look(k)) for k, group in enumerate(groups)]
    percent_axis(axes, Weibull(), np.concatenate([*shares, [0.02, 0.98]]))
    z, ends = np.linspace(*axes.get_ylim(), 13), [sample.time.min(), sample.time.max()]
    for k, group in enumerate(groups):
        if group.ok:
            line = np.exp(group.fit.estimate(z))
            plot(axes, f"{names[k]}, fit", line / factor, z, color=look(k)["color"])
            ends += [line[0], line[-1]]
        if group.ok and len(groups) <= MOST_BOUNDED:
            limits = np.exp(group.limits(z)[1:].clip(-300, 300)) / factor
            for side, limit in zip(("lower", "upper"), limits, strict=True):
                plot(axes, f"{names[k]}, {side} limit", limit, z, color=look(k)["color"], **LIMIT)
    margin = max(max(ends) / min(ends), 1.2) ** 0.08
    axes.set(xlim=(min(ends) / margin / factor, max(ends) * margin / factor))
    axes.set_xlabel(QUANTITIES[unit.kind] + f" ({unit.symbol})" * (unit.kind != "time"))
    (time_axis if unit.kind == "time" else log_axis)(axes, "x")
    looks = {
        _described(name, row, unit, k): look(k) | {"linestyle": "-"}
        for k, (name, row) in enumerate(findings.estimates.items())
    }
    if len(groups) <= MOST_BOUNDED:
        looks[f"{level_text(findings.level)} limits"] = LIMIT | {"color": "black"}
    legend(figure, looks | ({} if sample.failed.all() else SURVIVORS_KEY), 100)
    return figure


def _described(name: str, row: dict[str, Any], unit: Unit, index: int) -> str:
    scale, shape = number(row["scale"] / unit.factor, 4), number(row["shape"])
    text = f"scale {scale} {unit.symbol}, shape {shape}" if row["limits"] else "no fit"
    if row["failures"] < row["specimens"]:
        text += f", {row['failures']}/{row['specimens']} failed"
    name = name if len(name) <= LONGEST else f"{short(name, LONGEST - 5)} ({index + 1})"
    return name + (": " if len(name + text) <= LONGEST else ":\n") + text


def _points(axes: Axes, name: str, group: GroupFit, factor: float, own: Look) -> Array:
    sample = group.sample
    values, failed = sample.time[0] / factor, sample.failed[0]
    ordered, share = plotting_positions(values, failed, sample.weight)
    shown = np.unique(np.geomspace(1, max(share.size, 1), 4 * MOST_POINTS).round().astype(int)) - 1
    shown = shown if share.size > MOST_POINTS else np.arange(share.size)
    if sample.since is not None:  # of those found at one inspection, only their share is known
        shown = np.flatnonzero(np.diff(ordered, append=np.inf) > 0)[:MOST_POINTS]
        since = [
            np.fmin.reduce(sample.since[0, values == each]) / factor for each in ordered[shown]
        ]
        start = np.maximum(since, 1e-300)
        axes.hlines(
            Weibull().quantile(share[shown]), start, ordered[shown], own["color"], alpha=0.4
        )
    plot(axes, name, ordered[shown], Weibull().quantile(share[shown]), linestyle="none", **own)
    mark_survivors(axes, name, values[~failed], own["color"])
    return share
