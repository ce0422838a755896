"""The service record, and the damage that it did."""

import numpy as np
from matplotlib.figure import Figure

from simbench.life.findings import Findings
from simbench.model.protocol import TEMPERATURE
from simbench.report import style
from simbench.units import ZERO_CELSIUS

BANDS = 1200  # a long record is drawn as the range within each of this many stretches


def record_and_damage(findings: Findings) -> Figure:
    time, stages, unit = findings.record.time, findings.stages, findings.record.unit
    names = list(stages[0].series)
    figure, axes = style.panels(len(names) + 1, 2.2, across=1, sharex=True)
    starts = np.unique(np.linspace(0, time.size - 1, BANDS).astype(int))
    size, symbol = (86400, "days") if time[-1] > 4 * 86400 else (3600, "h")
    looks: dict[str, style.Look] = {}
    for k, (stage, series, damage) in enumerate(stages):
        look = looks[stage] = style.Look(color=style.COLOURS[k], linestyle="-")
        for panel, name in zip(axes, names, strict=False):
            values, label = series[name], style.short(name)
            if name == TEMPERATURE:
                values, label = values - ZERO_CELSIUS, "temperature (°C)"
            elif name == "stress" and unit:
                values, label = values / unit.factor, f"stress ({unit.symbol})"
            low, high = (way.reduceat(values, starts) for way in (np.minimum, np.maximum))
            panel.fill_between(
                time[starts] / size, low, high, step="post", alpha=0.7, linewidth=0.8, **look
            )
            panel.set_ylabel(label)
        axes[-1].plot(time[starts] / size, np.exp(damage[starts].clip(max=700)), **look)
    axes[-1].set(xlabel=f"time ({symbol})", ylabel="damage")
    style.legend(figure, looks)
    return figure
