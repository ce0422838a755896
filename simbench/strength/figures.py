"""The Weibull plot, as insulation papers print it."""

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
from simbench.strength.findings import Estimates, Findings
from simbench.strength.group import GroupFit
from simbench.units import Unit

MOST_POINTS = 500  # of a group
MOST_BOUNDED = 6  # groups whose limits are drawn
LONGEST_LABEL = 48  # characters in a line of the legend
LIMIT_LOOK: Look = {"linestyle": "--", "linewidth": 0.6}
QUANTITIES = {
    "time": "time to failure",
    "voltage": "breakdown voltage",
    "field": "breakdown strength",
}


def weibull_plot(findings: Findings) -> Figure:
    groups = findings.groups
    unit = findings.values.unit
    sample = findings.values.measured.sample
    factor = 1.0 if unit.kind == "time" else unit.factor
    with_limits = len(groups) <= MOST_BOUNDED
    figure, (axes,) = panels(1, 2.9)

    shares = [_draw_points(axes, group, factor, look(k)) for k, group in enumerate(groups)]
    percent_axis(axes, Weibull(), np.concatenate([*shares, [0.02, 0.98]]))
    z = np.linspace(*axes.get_ylim(), 13)
    ends = [sample.time.min(), sample.time.max()]
    for k, group in enumerate(groups):
        if not group.ok:
            continue
        colour = look(k)["color"]
        line = np.exp(group.fit.estimate(z))
        plot(axes, f"{group.name}, fit", line / factor, z, color=colour)
        ends += [line[0], line[-1]]
        if with_limits:
            limits = np.exp(group.limits(z)[1:].clip(-300, 300)) / factor
            for side, limit in zip(("lower", "upper"), limits, strict=True):
                plot(axes, f"{group.name}, {side} limit", limit, z, color=colour, **LIMIT_LOOK)

    margin = max(max(ends) / min(ends), 1.2) ** 0.08
    axes.set(xlim=(min(ends) / margin / factor, max(ends) * margin / factor))
    if unit.kind == "time":
        axes.set_xlabel(QUANTITIES["time"])
        time_axis(axes, "x")
    else:
        axes.set_xlabel(f"{QUANTITIES[unit.kind]} ({unit.symbol})")
        log_axis(axes, "x")

    looks = {
        _legend_label(name, row, unit, k): look(k) | {"linestyle": "-"}
        for k, (name, row) in enumerate(findings.estimates.items())
    }
    if with_limits:
        looks[f"{level_text(findings.level)} limits"] = LIMIT_LOOK | {"color": "black"}
    if not sample.failed.all():
        looks |= SURVIVORS_KEY
    legend(figure, looks, 100)
    return figure


def _legend_label(name: str, row: Estimates, unit: Unit, index: int) -> str:
    text = "no fit"
    if row["status"] == "ok":
        scale = number(row["scale"] / unit.factor, 4)
        text = f"scale {scale} {unit.symbol}, shape {number(row['shape'])}"
    if row["failures"] < row["specimens"]:
        text += f", {row['failures']}/{row['specimens']} failed"
    if len(name) > LONGEST_LABEL:  # the number tells apart names that are cut to the same text
        name = f"{short(name, LONGEST_LABEL - 5)} ({index + 1})"
    separator = ": " if len(name + text) <= LONGEST_LABEL else ":\n"
    return name + separator + text


def _draw_points(axes: Axes, group: GroupFit, factor: float, group_look: Look) -> Array:
    """Draw the failures and the survivors. Returns the share that has failed at each failure."""
    sample = group.sample
    values = sample.time[0] / factor
    failed = sample.failed[0]
    ordered, share = plotting_positions(values, failed, sample.weight)
    z = Weibull().quantile(share)
    if sample.since is not None:
        # Failures that one inspection found have no order, so they share one point and one bar.
        drawn = np.flatnonzero(np.diff(ordered, append=np.inf) > 0)[:MOST_POINTS]
        since = [np.fmin.reduce(sample.since[0, values == end]) / factor for end in ordered[drawn]]
        starts = np.maximum(since, 1e-300)
        axes.hlines(z[drawn], starts, ordered[drawn], group_look["color"], alpha=0.4)
    elif share.size > MOST_POINTS:  # thinned evenly on Weibull paper, which keeps the lowest ones
        drawn = np.unique(np.geomspace(1, share.size, 4 * MOST_POINTS).round().astype(int)) - 1
    else:
        drawn = np.arange(share.size)
    plot(axes, group.name, ordered[drawn], z[drawn], linestyle="none", **group_look)
    mark_survivors(axes, group.name, values[~failed], group_look["color"])
    return share
