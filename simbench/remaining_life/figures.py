"""The service record, and the damage that it did."""

import numpy as np
from matplotlib.figure import Figure

from simbench.model.protocol import TEMPERATURE
from simbench.remaining_life.findings import Findings
from simbench.reporting import style
from simbench.reporting.figure_data import plot, record
from simbench.units import YEAR, ZERO_CELSIUS

BANDS = 1200  # a long record is drawn as the range within each of this many stretches
SHADES = ("#08306b", "#e69f00", "#c6dbef")  # from the last stage back; they differ in grey


def record_and_damage(findings: Findings) -> Figure:
    time, stages, unit = findings.record.time, findings.stages, findings.record.unit
    names = list(stages[0].series)
    figure, axes = style.panels(len(names) + 1, 1.4, across=1, sharex=True)
    starts = np.unique(np.linspace(0, time.size - 1, BANDS).astype(int))
    size, symbol = (86400.0, "d") if time[-1] > 4 * 86400 else (3600.0, "h")
    size, symbol = (YEAR, "years") if time[-1] > 2 * YEAR else (size, symbol)
    looks: dict[str, style.Look] = {}
    for k, (stage, series, damage) in enumerate(stages):
        look = looks[stage] = style.Look(color=SHADES[len(stages) - 1 - k], linestyle="-")
        for panel, name in zip(axes, names, strict=False):
            values, label = series[name], style.short(name)
            if name == TEMPERATURE:
                values, label = values - ZERO_CELSIUS, "temperature (°C)"
            elif name == "stress" and unit:
                values, label = values / unit.factor, style.stress_label(unit)
            low, high = (way.reduceat(values, starts) for way in (np.minimum, np.maximum))
            panel.fill_between(time[starts] / size, low, high, step="post", linewidth=0.6, **look)
            record(panel, stage, x=time[starts] / size, lowest_y=low, highest_y=high)
            panel.set_ylabel(label)
        plot(axes[-1], stage, time[starts] / size, np.exp(damage[starts].clip(max=700)), **look)
    axes[-1].set(xlabel=f"time ({symbol})", ylabel="damage")
    style.legend(figure, looks)
    return figure
