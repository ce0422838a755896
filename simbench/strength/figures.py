"""The Weibull plot, as insulation papers print it, and strength against thickness."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.inference.competing_modes import z_together
from simbench.inference.ranks import plotting_positions
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.reporting.axes import log_axis, percent_axis, time_axis
from simbench.reporting.figure_data import plot, record
from simbench.reporting.paper import SURVIVORS_KEY, mark_survivors
from simbench.reporting.style import Look, legend, look, panels, typeset
from simbench.reporting.table import level_text, number, with_interval
from simbench.strength.findings import QUANTITIES, TOGETHER, Estimates, Findings
from simbench.strength.group import ONE_SIDED, GroupFit
from simbench.units import Unit, parse_unit

MOST_POINTS = 500  # of a group
MOST_BOUNDED = 6  # groups whose limits are drawn
LONGEST_LABEL = 48  # characters in a line of the legend
LONGEST_TITLE = 36  # characters in a line of a panel's title
REACH = 10  # the factor to which an open interval is drawn
TOGETHER_LOOK: Look = {"color": "black", "linestyle": "--"}
LIMIT_LOOK: Look = {"linestyle": "--", "linewidth": 0.6}


def weibull_plot(findings: Findings) -> Figure:
    groups, unit = findings.groups, findings.values.unit
    with_limits = len(groups) <= MOST_BOUNDED
    figure, (axes,) = panels(1, 2.9)
    _draw_paper(axes, groups, unit, with_limits)

    looks = {
        _legend_label(name, row, unit): look(k) | {"linestyle": "-"}
        for k, (name, row) in enumerate(findings.estimates.items())
    }
    if with_limits:
        looks[f"{level_text(findings.level)} limits"] = LIMIT_LOOK | {"color": "black"}
    if not findings.values.measured.sample.failed.all():
        looks |= SURVIVORS_KEY
    legend(figure, looks)
    return figure


def modes_plot(findings: Findings) -> Figure:
    """A panel for each group, with each mode's line and the curve of all together."""
    values, unit = findings.values, findings.values.unit
    figure, every_axes = panels(len(findings.together), 2.9)
    for axes, (name, together) in zip(every_axes, findings.together.items(), strict=True):
        modes = findings.modes_of(name)
        if len(every_axes) > 1:
            axes.set_title(textwrap.fill(typeset(name), LONGEST_TITLE))
        _draw_paper(axes, modes, unit, with_limits=False)
        if together["status"] == "ok" and len(modes) > 1:
            log_shapes, log_scales = np.hstack([m.fit.maximum.params for m in modes if m.ok])
            x = np.geomspace(*axes.get_xlim(), 100)
            z = z_together(np.log(x * _factor(unit)), log_scales, np.exp(log_shapes))
            is_shown = (axes.get_ylim()[0] - 1 < z) & (z < axes.get_ylim()[1] + 1)
            plot(axes, TOGETHER, x[is_shown], z[is_shown], **TOGETHER_LOOK)
        survived = ~np.any([mode.sample.failed[0] for mode in modes], axis=0)
        mark_survivors(axes, name, modes[0].sample.time[0, survived] / _factor(unit), "black")

    labels = findings.modes
    if len(every_axes) == 1:
        labels = [_legend_label(name, findings.estimates[name], unit) for name in labels]
    looks = {label: look(k) | {"linestyle": "-"} for k, label in enumerate(labels)}
    if len(labels) > 1 and any(row["status"] == "ok" for row in findings.together.values()):
        looks[TOGETHER] = TOGETHER_LOOK
    if np.any(values.measured.modes == ""):
        looks |= SURVIVORS_KEY
    legend(figure, looks)
    return figure


def thickness_plot(findings: Findings) -> Figure:
    """After Figure 1 of Ma and others, on log axes, where a power of the thickness is straight."""
    unit = findings.values.unit
    is_thin = max(line.thickness for line in findings.power_lines) < 1e-3
    length = parse_unit("µm" if is_thin else "mm", "length")
    figure, (axes,) = panels(1)
    looks = {}
    for k, line in enumerate(findings.power_lines):
        x = np.array([*line.thicknesses.values()]) / length.factor
        rows = [findings.estimates[name] for name in line.thicknesses]
        scale, lower, upper = (
            np.array([row[key] for row in rows]) / unit.factor
            for key in ("scale", "scale_lower", "scale_upper")
        )
        colour = look(k)["color"]
        axes.plot(x, scale, linestyle="none", **look(k))
        axes.vlines(x, lower.clip(scale / REACH), upper.clip(max=scale * REACH), colour, lw=0.8)
        record(axes, line.name, x=x, y=scale, lower_y=lower, upper_y=upper)
        ends = np.array([x.min(), x.max()])
        fitted = line.scale * (ends * length.factor / line.thickness) ** line.exponent
        plot(axes, f"{line.name}, fit", ends, fitted / unit.factor, color=colour)
        text = f"exponent {with_interval(line.exponent, line.lower, line.upper)}"
        looks[_named(line.name, text)] = look(k) | {"linestyle": "-"}
    axes.set_xlabel(f"thickness ({length.symbol})")
    axes.set_ylabel(f"{QUANTITIES[unit.kind]} ({unit.symbol})")
    log_axis(axes, "x")
    log_axis(axes, "y")
    legend(figure, looks)
    return figure


def _factor(unit: Unit) -> float:
    """What a value in SI units is divided by, to be drawn. A time axis takes seconds."""
    return 1.0 if unit.kind == "time" else unit.factor


def _draw_paper(axes: Axes, groups: list[GroupFit], unit: Unit, with_limits: bool) -> None:
    """Weibull paper, with each group's points and its line."""
    factor = _factor(unit)
    shares = [_draw_points(axes, group, factor, look(k)) for k, group in enumerate(groups)]
    percent_axis(axes, Weibull(), np.concatenate([*shares, [0.02, 0.98]]))
    z = np.linspace(*axes.get_ylim(), 13)
    ends = [end(group.sample.time) for group in groups for end in (np.min, np.max)]
    for k, group in enumerate(groups):
        colour = look(k)["color"]
        if group.kind_of_limits == ONE_SIDED and with_limits:
            lower = np.exp(group.limits(z)[1].clip(-300, 300))
            plot(axes, f"{group.name}, lower limit", lower / factor, z, color=colour, **LIMIT_LOOK)
            ends += [lower[0], lower[-1]]
        if not group.ok:
            continue
        line = np.exp(group.fit.estimate(z))
        plot(axes, f"{group.name}, fit", line / factor, z, color=colour)
        if not group.mode:  # a mode's line may run far beyond the data
            ends += [line[0], line[-1]]
        if with_limits:
            limits = np.exp(group.limits(z)[1:].clip(-300, 300)) / factor
            for side, limit in zip(("lower", "upper"), limits, strict=True):
                plot(axes, f"{group.name}, {side} limit", limit, z, color=colour, **LIMIT_LOOK)

    margin = max(max(ends) / min(ends), 1.2) ** (0.2 if groups[0].mode else 0.08)
    axes.set(xlim=(min(ends) / margin / factor, max(ends) * margin / factor))
    if unit.kind == "time":
        axes.set_xlabel(QUANTITIES["time"])
        time_axis(axes, "x")
    else:
        axes.set_xlabel(f"{QUANTITIES[unit.kind]} ({unit.symbol})")
        log_axis(axes, "x")


def _legend_label(name: str, row: Estimates, unit: Unit) -> str:
    text = "no fit"
    if row["status"] == "ok":
        scale = number(row["scale"] / unit.factor, 4)
        text = f"scale {scale} {unit.symbol}, shape {number(row['shape'])}"
    elif row["limits"] == ONE_SIDED:
        text = f"scale at least {number(row['scale_lower'] / unit.factor)} {unit.symbol}"
    if row["failures"] < row["specimens"]:
        text += f", {row['failures']}/{row['specimens']} failed"
    return _named(name, text)


def _named(name: str, text: str) -> str:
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
    if not group.mode:  # most of a mode's survivors are the failures by other modes
        mark_survivors(axes, group.name, values[~failed], group_look["color"])
    return share
