"""The service record, and the damage that it did."""

import numpy as np
from matplotlib.figure import Figure

from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.remaining_life.findings import Findings
from simbench.reporting import style
from simbench.reporting.figure_data import plot, record
from simbench.units import YEAR, ZERO_CELSIUS, Unit

BANDS = 1200  # a long record is drawn as the range within each of this many stretches
SHADES = ("#08306b", "#e69f00", "#c6dbef")  # from the last stage back; they differ in grey


def record_and_damage(findings: Findings) -> Figure:
    time = findings.record.time
    stages = findings.stages
    names = list(stages[0].series)
    figure, axes = style.panels(len(names) + 1, 1.4, across=1, sharex=True)
    starts = np.unique(np.linspace(0, time.size - 1, BANDS).astype(int))
    seconds, symbol = _time_unit(time[-1])
    x = time[starts] / seconds
    looks: dict[str, style.Look] = {}
    for k, stage in enumerate(stages):
        look = style.Look(color=SHADES[len(stages) - 1 - k], linestyle="-")
        looks[stage.name] = look
        for panel, name in zip(axes, names, strict=False):
            values, label = _as_drawn(name, stage.series[name], findings.record.unit)
            low = np.minimum.reduceat(values, starts)
            high = np.maximum.reduceat(values, starts)
            panel.fill_between(x, low, high, step="post", linewidth=0.6, **look)
            record(panel, stage.name, x=x, lowest_y=low, highest_y=high)
            panel.set_ylabel(label)
        plot(axes[-1], stage.name, x, stage.damage[starts], **look)
    axes[-1].set(xlabel=f"time ({symbol})", ylabel="damage")
    style.legend(figure, looks)
    return figure


def _time_unit(length: float) -> tuple[float, str]:
    """The unit that suits a record of this length: its size in seconds, and its symbol."""
    if length > 2 * YEAR:
        return YEAR, "years"
    if length > 4 * 86400:
        return 86400.0, "d"
    return 3600.0, "h"


def _as_drawn(name: str, values: Array, stress_unit: Unit | None) -> tuple[Array, str]:
    """A series in the user's unit, and the label of its axis."""
    if name == TEMPERATURE:
        return values - ZERO_CELSIUS, "temperature (°C)"
    if name == "stress" and stress_unit:
        return values / stress_unit.factor, style.stress_label(stress_unit)
    return values, style.short(name)
