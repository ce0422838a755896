"""The life line of each mode of failure, and the curve of all together."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from simbench.fitting.analysis.modes import MaterialModes
from simbench.fitting.analysis.together import Together
from simbench.fitting.report.figures import draw_life_line, life_axes
from simbench.model.distributions import CHARACTERISTIC
from simbench.reporting.figure_data import plot
from simbench.reporting.method_phrases import TOGETHER
from simbench.reporting.style import Look, legend, look, panels

UNDERLAY: Look = {"color": "black", "linestyle": "-", "linewidth": 3, "alpha": 0.45, "zorder": 1.5}


def life_lines(material: MaterialModes) -> Figure:
    figure, (axes,) = panels(1, 2.8)
    unit, names = material.pooled.inputs.unit, list(material.by_mode)
    assert unit is not None
    predictors = {name: each.predictor for name, each in material.by_mode.items() if each.predictor}
    views, keys = [], {}
    for name, predictor in predictors.items():
        k, failed = names.index(name), predictor.sample.failed[0]
        index, colour = np.full(failed.size, k), look(k)["color"]
        views.append(
            draw_life_line(axes, predictor, unit, colour, f"{name}, ", index, names, failed)
        )
        keys[name] = look(k) | {"linestyle": "-"}
    state, *others = (predictor.conditions for predictor in predictors.values())
    if len(predictors) == len(names) > 1 and all(other == state for other in others):
        drawn = np.concatenate([line.get_xdata() for line in axes.lines])
        stresses = np.geomspace(drawn.min(), drawn.max(), 60)
        log_lives = [
            Together(predictors, [], replace(state, stress=stress)).log_quantile(CHARACTERISTIC)
            for stress in stresses * unit.factor
        ]
        plot(axes, TOGETHER, stresses, np.exp(np.minimum(log_lives, 700)), **UNDERLAY)
        keys[TOGETHER] = UNDERLAY
    legend(figure, keys | life_axes(axes, material.by_mode[next(iter(predictors))], views))
    return figure
