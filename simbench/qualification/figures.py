"""The life line through the service point, with the tests beside it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simbench.qualification.findings import Findings
from simbench.reporting import style
from simbench.reporting.axes import log_axis, time_axis
from simbench.reporting.figure_data import plot, record

POINTS = 16
HEADROOM = 1.6  # the axis ends at this multiple of the highest test or estimate


def life_line(findings: Findings) -> Figure:
    request, basis = findings.request, findings.basis
    rated = request.rated / request.unit.factor
    known = [request.design_life, *(test.time for test in request.tests)]
    if request.test_time:
        known.append(request.test_time)
    times = np.geomspace(min(known) / 5, max(known) * 2, POINTS)
    times = np.sort(np.append(times, request.design_life))
    spans = [findings.factor_for(time) for time in times]
    line, lower, upper = rated * np.array([(s.estimate, s.lower, s.upper) for s in spans]).T

    figure, (axes,) = style.panels(1)
    colour = style.look(0)["color"]
    looks: dict[str, dict[str, Any]] = {basis.estimate: {"color": colour, "linestyle": "-"}}
    plot(axes, basis.estimate, times, line, **looks[basis.estimate])
    if basis.cautious:
        axes.fill_between(times, lower.clip(rated / 1e3), upper, color=colour, alpha=0.2, lw=0)
        record(axes, "possible lines", x=times, lower_y=lower, upper_y=upper)
        looks["possible lines"] = {"color": colour, "alpha": 0.2, "linestyle": "-", "linewidth": 6}
        looks["possible lines"]["solid_capstyle"] = "butt"
    points = {"service": (request.design_life, rated)}
    points |= {test.name: (test.time, test.factor * rated) for test in request.tests}
    for k, (name, (time, stress)) in enumerate(points.items()):
        looks[name] = style.look(k) | {"linestyle": "none"} | ({} if k else {"color": "black"})
        plot(axes, name, time, stress, **looks[name])
    stresses = np.array([*line, *(stress for _, stress in points.values())])
    stresses = stresses[stresses > 0]
    top = np.fmin(np.fmax.reduce([*upper, stresses.max()]), HEADROOM * stresses.max())
    axes.set(xlim=(times[0], times[-1]), ylim=(0.9 * stresses.min(), 1.05 * top))
    time_axis(axes, "x")
    log_axis(axes, "y")
    axes.set(xlabel="time", ylabel=style.stress_label(request.unit))
    style.legend(figure, looks)
    return figure
