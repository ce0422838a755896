"""A protocol as stress against time, with the failures on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample
from simbench.reporting.axes import time_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.labels import most_lines
from simbench.reporting.stress_lines import corners_of, stress_line
from simbench.reporting.style import (
    SURVIVOR,
    Look,
    grow,
    legend_below,
    look,
    panels,
    short,
    stress_label,
)
from simbench.units import ZERO_CELSIUS, Unit

MOST_POINTS = 300  # for each group
MOST_NAMED = 12
MOST_SOLID_FALLS = 50  # a line with more is pale, or its cycles would hide the failures


def draw_protocol(axes: Axes, sample: Sample, unit: Unit | None) -> dict[str, Look]:
    """Returns the legend's entries. With no electrical stress, the y axis is another condition."""
    name = None if unit else next(iter(sample.protocol.varied or sample.protocol.levels), None)
    offset = ZERO_CELSIUS if name == TEMPERATURE else 0
    first = max(np.quantile(sample.time, 0.02) / 3, sample.time.max() / 1e7)
    groups = sample.protocol.groups
    for k, (path, specimens) in enumerate(zip(sample.paths, sample.protocol.slices, strict=True)):

        def level(time: np.ndarray, path: Path = path) -> np.ndarray:
            if name:
                return np.asarray(path.conditions[name][path.locate(time)] - offset)
            return np.asarray(path.stress(time) / (unit.factor if unit else 1))

        time, failed = (a[:, specimens].ravel()[:MOST_POINTS] for a in (sample.time, sample.failed))
        corners, line = (
            corners_of(path, first, time.max()),
            stress_line(path, first, time.max(), level),
        )
        colour, alpha = look(k)["color"], 1 if sample.replicates == 1 else 0.35
        falls = np.count_nonzero(np.diff(level(corners)) < 0)
        pale = {"alpha": 0.3} if falls > MOST_SOLID_FALLS else {}
        plot(axes, groups[k].name, line, level(line), color=colour, linewidth=0.8, **pale)
        positions, marks = np.maximum(time, first), {"linestyle": "none", "alpha": alpha}
        for kind, chosen, mark in (
            ("failures", failed, look(k) | {"markeredgewidth": 0}),
            ("survivors", ~failed, SURVIVOR | {"color": colour}),
        ):
            plot(
                axes,
                f"{groups[k].name}, {kind}",
                positions[chosen],
                level(time[chosen]),
                **mark | marks,
            )
    time_axis(axes, "x")
    axes.set(xlabel="time", ylabel="temperature (°C)" if offset else name or stress_label(unit))
    looks = {g.name: look(k) for k, g in enumerate(groups)} if len(groups) <= MOST_NAMED else {}
    return looks | ({} if sample.failed.all() else {"survivor": SURVIVOR})


def protocols_figure(samples: list[Sample], unit: Unit | None) -> Figure:
    figure, axes = panels(len(samples), 2.2)
    rows, columns = axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    lines = 0
    for panel, sample in zip(axes, samples, strict=True):
        if looks := draw_protocol(panel, sample, unit):
            lines = max(lines, legend_below(panel, looks, figure.get_figwidth() / columns - 0.4))
        panel.set_title(short(sample.protocol.name))
    title_lines = most_lines([panel.get_title() for panel in axes])
    grow(figure, rows * (lines + title_lines - 1))
    return figure
