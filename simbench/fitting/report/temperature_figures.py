"""A life line for each temperature, and n against temperature."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.temperatures import n_at
from simbench.fitting.report.figures import draw_life_line, life_axes, survivor_key
from simbench.model.protocol import TEMPERATURE
from simbench.reporting.figure_data import plot, record
from simbench.reporting.style import Look, legend, look, panels, typeset
from simbench.units import ZERO_CELSIUS, celsius


def temperature_lines(findings: Findings) -> Figure:
    temperatures, unit = findings.temperatures, findings.inputs.unit
    assert temperatures and unit
    figure, (axes,) = panels(1, 2.8)
    names = [typeset(celsius(kelvin)) for kelvin in temperatures.lines]
    views = []
    for k, line in enumerate(temperatures.lines.values()):
        # Each line spans its own failures, whatever the reference stress of the whole test.
        stress = float(np.median(line.sample.stress[0] * line.sample.scale))
        line = replace(line, conditions=replace(line.conditions, stress=stress))
        index = np.full(line.sample.group.size, k)
        views.append(
            draw_life_line(axes, line, unit, look(k)["color"], f"{names[k]}, ", index, names)
        )
    keys = survivor_key(findings) | life_axes(axes, findings, views, with_service=False)
    axes.set_title("")
    legend(figure, {name: look(k) | {"linestyle": "-"} for k, name in enumerate(names)} | keys)
    return figure


def n_against_temperature(materials: dict[str, Findings]) -> Figure:
    """A single material has an empty name."""
    figure, (axes,) = panels(1, 2.4)
    looks: dict[str, Look] = {}
    for k, (name, findings) in enumerate(materials.items()):
        assert findings.temperatures is not None
        each, label = findings.temperatures.each, name or "each temperature alone"
        degrees = each.temperature - ZERO_CELSIUS
        # Materials stand a little apart, so that their intervals do not hide each other.
        x = degrees + 0.015 * np.ptp(degrees) * (k - (len(materials) - 1) / 2)
        lower, upper = each.lower.clip(lower=0), each.upper.clip(upper=3 * each.n.max())
        looks[label] = look(k) | {"linestyle": "none"}
        axes.vlines(x, lower, upper, color=look(k)["color"], linewidth=1)
        axes.plot(x, each.n, **looks[label])
        record(axes, label, x=degrees, y=each.n, lower_y=each.lower, upper_y=each.upper)
        if fit := findings.ok_fit:
            kelvin = np.linspace(each.temperature.min(), each.temperature.max(), 30)
            at = fit.model.at
            n = [n_at(fit, replace(at, others={**at.others, TEMPERATURE: t})) for t in kelvin]
            curve = f"{name}, fit" if name else "fit"
            plot(axes, curve, kelvin - ZERO_CELSIUS, n, color=look(k)["color"], linewidth=0.8)
    axes.set(xlabel="temperature (°C)", ylabel="n")
    legend(figure, looks | {"n as fitted to all": {"color": "#444444", "linestyle": "-"}})
    return figure
