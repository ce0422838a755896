"""Liu's and Ma's figures, from a user's data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.report.figures import MOST_NAMED
from simbench.fitting.report.paper_tables import thickness_name
from simbench.inference.line_distance import N_RANGE, LifeLines
from simbench.inference.line_distance import distance as line_distance
from simbench.reporting.axes import log_axis, time_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.style import Look, dashed_look, legend, look, panels, stress_label

MARGIN = np.array([1 / 1.03, 1.03])  # of a line, beyond its points


def group_lines(findings: Findings) -> Figure:
    """Liu's Figure 2."""
    figure, (axes,) = panels(1)
    sample, unit = findings.sample, findings.inputs.unit
    n = findings.estimates["line_distance"]["n"]
    assert unit is not None
    lines = LifeLines.of(sample)
    looks = {}
    log_damage = lines.log_damage(np.array([n]), np.zeros(1, dtype=int))[:, 0]
    reached = [
        max(path.stress(time)[0], path.earlier_peak[path.locate(time)][0]) * scale
        for path, time, scale in zip(lines.paths, lines.time, lines.per_stress, strict=True)
    ]
    span = np.array([min(reached), max(reached)]) * MARGIN
    for k, group in enumerate(sample.protocol.groups):
        looks[group.name] = look(k) | dashed_look(k)
        relative = np.insert(span, 1, reached[k])
        stress = relative * sample.request.at.stress / unit.factor
        time = np.exp(log_damage[k]) * relative**-n
        plot(axes, group.name, stress, time, markevery=[1], **looks[group.name])
    log_axis(axes, "x")
    time_axis(axes, "y")
    axes.set(xlabel=stress_label(unit), ylabel="time for the same damage", title=f"n = {n:.2f}")
    legend(figure, looks if len(looks) <= MOST_NAMED else {})
    return figure


def distance(findings: Findings) -> Figure:
    """Liu's Figure 3."""
    figure, (axes,) = panels(1, 2.2)
    task = next(task for task in findings.tasks if task.label == "line_distance")
    low, high = task.estimator.options.get("range", N_RANGE)
    n = np.linspace(low, high, 451)[:, None]
    log_damage = LifeLines.of(findings.sample).log_damage(n, np.zeros(1, dtype=int))
    looks = {"sum": dashed_look(0), "var": dashed_look(1)}
    for criterion, style in looks.items():
        plot(axes, criterion, n, line_distance(log_damage, n, criterion), **style)
    axes.axvline(findings.estimates["line_distance"]["n"], color="black", linestyle=":")
    axes.set(xlabel="assumed n", ylabel="distance", ylim=(0, None))
    legend(figure, looks)
    return figure


def thickness_lines(findings: Findings) -> Figure:
    """Ma's Figure 9."""
    lines = findings.thickness_lines
    assert lines is not None
    figure, axes = panels(2 if np.isfinite(lines.nr) else 1, sharey=True)
    looks: dict[str, Look] = {}
    by_thickness = lines.points.groupby("thickness", dropna=False)
    for k, ((thickness, points), line) in enumerate(
        zip(by_thickness, lines.apparent.itertuples(), strict=True)
    ):
        name = thickness_name(thickness)
        if not np.isnan(line.n):
            name += f", n = {line.n:.2f}"
        looks[name] = look(k) | dashed_look(k)
        _power_line(axes[0], name, points.applied, line.n, line.C, dashed_look(k))
        for panel, field in zip(axes, ("applied", "inner"), strict=False):
            plot(panel, name, points[field], points.time, linestyle="none", **look(k))
    if len(axes) > 1:
        name = f"intrinsic, nr = {lines.nr:.2f}"
        looks[name] = {"color": "black", "linestyle": "-"}
        _power_line(axes[1], name, lines.points.inner, lines.nr, lines.cr, looks[name])
    for panel, field in zip(axes, ("applied", "RMS inner"), strict=False):
        log_axis(panel, "x")
        panel.set_xlabel(f"{field} field (kV/mm)")
    for panel in axes:
        time_axis(panel, "y")
    axes[0].set_ylabel("63.2 % life")
    legend(figure, looks)
    return figure


def _power_line(axes: Axes, name: str, fields: pd.Series, n: float, c: float, style: Look) -> None:
    if np.isfinite(c):
        span = np.array([fields.min(), fields.max()]) * MARGIN
        plot(axes, f"{name}, line", span, np.exp(np.log(c) - n * np.log(span)), zorder=1, **style)
