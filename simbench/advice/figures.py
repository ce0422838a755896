"""The figure of a test that is under way."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simbench.advice.answer import level_of
from simbench.advice.filling import Advice
from simbench.model.sample import UNUSED
from simbench.reporting import style
from simbench.reporting.axes import log_axis, time_axis
from simbench.reporting.figure_data import plot


def progress(advice: Advice) -> Figure:
    figure, (axes,) = style.panels(1)
    sample, unit = advice.record.sample, advice.brief.unit
    looks: dict[str, dict[str, Any]] = {}
    if sample is not None:
        kinds = {
            "failed": sample.failed[0],
            "survived, or on test": ~sample.failed[0] & (sample.time[0] > UNUSED),
        }
        for k, (name, own) in enumerate(kinds.items()):
            if own.any():
                looks[name] = style.SURVIVOR if k else style.look(0) | {"linestyle": "none"}
                plot(
                    axes,
                    name,
                    sample.stress[0, own] / unit.factor,
                    sample.time[0, own],
                    **looks[name],
                )
    for each in advice.next:
        times = np.geomspace(max(each.window[0], each.window[1] / 1000), each.window[1], 30)
        stresses = np.minimum(times * (each.group.rise or np.inf), level_of(each))
        looks["next"] = {"color": style.look(2)["color"], "linestyle": "-", "linewidth": 4}
        plot(axes, "next", stresses / unit.factor, times, **looks["next"])
    log_axis(axes, "x")
    time_axis(axes, "y")
    axes.set(xlabel=f"last {style.stress_label(unit)}", ylabel="time on test")
    style.legend(figure, looks)
    return figure
