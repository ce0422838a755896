"""The Weibull plot, as insulation papers print it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simbench.inference.ranks import plotting_positions
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.report.style import Look, log_axis, look, percent_axis, short
from simbench.report.table import level_text, number
from simbench.strength.findings import Findings
from simbench.strength.group import GroupFit

MOST_POINTS = 500  # of a group
MOST_BOUNDED = 6  # groups whose limits are drawn
QUANTITIES = {
    "time": "time to failure",
    "voltage": "breakdown voltage",
    "field": "breakdown strength",
}


def weibull_plot(findings: Findings) -> Figure:
    groups, unit = findings.groups, findings.values.unit
    figure = Figure(figsize=(6.5, 4.4 + 0.2 * len(groups)), layout="constrained")
    axes = figure.subplots()
    shares = [_points(axes, group, unit.factor, look(k)) for k, group in enumerate(groups)]
    percent_axis(axes, Weibull(), np.concatenate([*shares, [0.02, 0.98]]))
    z = np.linspace(*axes.get_ylim(), 13)
    values = findings.values.measured.sample.time / unit.factor
    ends = [values.min(), values.max()]
    for k, group in enumerate(groups):
        if group.ok:
            line = np.exp(group.fit.estimate(z)) / unit.factor
            axes.plot(line, z, color=look(k)["color"], linewidth=1.2)
            ends += [line[0], line[-1]]
        if group.ok and len(groups) <= MOST_BOUNDED:
            limits = np.exp(group.limits(z)[1:].clip(-300, 300)).T / unit.factor
            axes.plot(limits, z, color=look(k)["color"], linewidth=0.7, linestyle="--")
    margin = max(max(ends) / min(ends), 1.2) ** 0.08
    axes.set(xlim=(min(ends) / margin, max(ends) * margin))
    axes.set_xlabel(f"{QUANTITIES[unit.kind]} ({unit.symbol})")
    log_axis(axes, "x")
    handles = [Line2D([], [], markersize=5, **look(k)) for k in range(len(groups))]
    keys: dict[str, Look] = (
        {f"{level_text(findings.level)} limits": {"linestyle": "--", "linewidth": 0.7}}
        if len(groups) <= MOST_BOUNDED
        else {}
    )
    if not findings.values.measured.sample.failed.all():
        keys["survivors, at the top"] = {"linestyle": "none", "marker": ">", "fillstyle": "none"}
    handles += [Line2D([], [], color="black", **own) for own in keys.values()]
    legend = figure.legend(handles, [*"-" * len(groups), *keys], loc="outside upper center")
    for text, (name, row) in zip(legend.get_texts(), findings.estimates.items(), strict=False):
        scale, shape = number(row["scale"] / unit.factor, 4), number(row["shape"])
        fitted = f"scale {scale} {unit.symbol}, shape {shape}" if row["limits"] else "no fit"
        counts = f" ({row['failures']} of {row['specimens']} failed)" * (
            row["failures"] < row["specimens"]
        )
        text.set_text(f"{short(name)}: {fitted}{counts}")
    return figure


def _points(axes: Axes, group: GroupFit, factor: float, own: Look) -> Array:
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
    axes.plot(
        ordered[shown], Weibull().quantile(share[shown]), linestyle="none", markersize=5, **own
    )
    survivors = np.unique(values[~failed])[:MOST_POINTS]
    top = np.full(survivors.size, 0.98)
    place = axes.get_xaxis_transform()
    axes.plot(survivors, top, ">", color=own["color"], fillstyle="none", transform=place)
    return share
