"""The figure of a test that is under way."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simbench.advice.filling import Advice
from simbench.model.sample import UNUSED
from simbench.reporting import style
from simbench.reporting.axes import log_axis, time_axis
from simbench.reporting.figure_data import plot


def progress(advice: Advice) -> Figure:
    figure, (axes,) = style.panels(1)
    sample, unit = advice.record.sample, advice.setup.unit
    looks: dict[str, dict[str, Any]] = {}
    if sample is not None:
        failed = sample.failed[0]
        intact = ~failed & (sample.time[0] > UNUSED)
        for name, shown, look in (
            ("failed", failed, style.look(0) | {"linestyle": "none"}),
            ("survived, or on test", intact, style.SURVIVOR),
        ):
            if shown.any():
                looks[name] = look
                plot(
                    axes, name, sample.stress[0, shown] / unit.factor, sample.time[0, shown], **look
                )
    for planned in advice.next:
        early, late = planned.window
        times = np.geomspace(max(early, late / 1000), late, 30)
        stresses = np.minimum(times * planned.rate, planned.level)
        looks["next"] = {"color": style.look(2)["color"], "linestyle": "-", "linewidth": 4}
        looks["next"]["solid_capstyle"] = "butt"
        plot(axes, "next", stresses / unit.factor, times, **looks["next"])
    log_axis(axes, "x")
    time_axis(axes, "y")
    axes.set(xlabel=f"last {style.stress_label(unit)}", ylabel="time on test")
    style.legend(figure, looks)
    return figure
