"""A protocol as stress against time, with the failures on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample
from simbench.report.style import legend, log_axis, look, panels, short
from simbench.units import ZERO_CELSIUS, Unit

MOST_POINTS = 300  # for each group
MOST_NAMED = 8


def draw_protocol(axes: Axes, sample: Sample, unit: Unit | None) -> None:
    """Without an electrical stress, the first condition that varies takes its place."""
    name = None if unit else next(iter(sample.protocol.varied or sample.protocol.levels), None)
    offset = ZERO_CELSIUS if name == TEMPERATURE else 0
    first = max(np.quantile(sample.time, 0.02) / 3, sample.time.max() / 1e7)
    for k, (path, own) in enumerate(zip(sample.paths, sample.protocol.slices, strict=True)):

        def level(time: np.ndarray, path: Path = path) -> np.ndarray:
            if name:
                return np.asarray(path.conditions[name][path.locate(time)] - offset)
            return np.asarray(path.stress(time) / (unit.factor if unit else 1))

        time, failed = (a[:, own].ravel()[:MOST_POINTS] for a in (sample.time, sample.failed))
        corners = path.start[(path.start > first) & (path.start < time.max())][:1000]
        line = np.geomspace(min(first, time.max()), time.max(), 150)
        line = np.sort(np.concatenate([line, corners, corners * (1 + 1e-9)]))
        colour, alpha = look(k)["color"], 1 if sample.replicates == 1 else 0.35
        axes.plot(line, level(line), color=colour, linewidth=1)
        shown = np.maximum(time, first)
        dots = {"linestyle": "none", "color": colour, "markersize": 4, "alpha": alpha}
        axes.plot(shown[failed], level(time[failed]), marker="o", markeredgewidth=0, **dots)
        axes.plot(shown[~failed], level(time[~failed]), marker=">", fillstyle="none", **dots)
    log_axis(axes, "x")
    label = "temperature (°C)" if offset else name or f"stress ({unit.symbol if unit else ''})"
    axes.set(xlabel="time (s)", ylabel=label)
    groups = sample.protocol.groups
    if len(groups) <= MOST_NAMED:
        looks = {g.name: {"color": look(k)["color"], "marker": "o"} for k, g in enumerate(groups)}
        legend(axes, looks, fontsize=8, loc="best", handletextpad=0.1, borderaxespad=0.1)


def protocols_figure(samples: list[Sample], unit: Unit | None) -> Figure:
    figure, axes = panels(len(samples), 2.9)
    for panel, sample in zip(axes, samples, strict=True):
        draw_protocol(panel, sample, unit)
        panel.set_title(short(sample.protocol.name))
    return figure
