"""The report of `life`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simbench.core.arrays import Array
from simbench.core.curves import ZERO_CELSIUS
from simbench.core.protocol import TEMPERATURE
from simbench.report.describe import seconds_text
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, number, span, with_span
from simbench.units import Unit, duration

NOTABLE = 0.05  # a change in damage that deserves a warning
BANDS = 1200  # a long record is drawn as the range within each of this many stretches

style = lazily("simbench.report.style")
Stages = list[tuple[str, dict[str, Array], Array]]


def _chance(share: float) -> str:
    return f"{number(100 * share, 2)}%"


MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "damage": ("damage so far (1 is the 63.2 % life)", number),
    "chance_of_failure": ("chance of having failed by now", _chance),
    "remaining_b10": ("one survivor in ten fails within", seconds_text),
    "remaining_median": ("half of the survivors fail within", seconds_text),
}


def life_page(
    time: Array,
    stages: Stages,
    unit: Unit | None,
    outlook: dict[str, dict[str, float]],
    future: str,
    remarks: list[str],
) -> Page:
    rows = [
        [label, show(outlook[k]["estimate"]), span(outlook[k], show=show)]
        for k, (label, show) in MEASURES.items()
    ]
    blocks: list[Any] = [
        Table(
            "life",
            f"After {duration(time[-1])} of service ({stages[-1][0]})",
            ["", "estimate", "95% interval"],
            rows,
        )
    ]
    chance, remaining = outlook["chance_of_failure"], outlook["remaining_b10"]
    answer = [
        "The chance of having failed by now is "
        f"{with_span(chance['estimate'], chance, show=_chance)}.",
        f"If it has survived and {future}, there is one chance in ten that it fails within "
        f"{with_span(remaining['estimate'], remaining, show=seconds_text)}.",
    ]
    if len(stages) > 1:
        totals = np.array([damage[-1] for *_, damage in stages])
        changes = np.expm1(np.diff(totals, prepend=totals[0]))
        lines = [
            [name, number(math.exp(min(total, 700))), f"{change:+.1%}"]
            for (name, *_), total, change in zip(stages, totals, changes, strict=True)
        ]
        blocks.append(
            Table("treatments", "What each treatment did", ["record", "damage", "change"], lines)
        )
        if (lost := -math.expm1(totals[-1] - totals[0])) > NOTABLE:
            answer.append(
                f"The treatments removed {lost:.0%} of the damage. A real overload is not "
                "an outlier, "
                "and smoothing hides the peaks that age most: unless those readings are "
                "false, leave them in."
            )
    caption = "The record, and the damage that it did."
    figure = Section(
        "The record",
        [Plot("record_and_damage", caption, lambda: _figure(time, stages, unit)), versions_line()],
        False,
    )
    return Page(
        "Remaining life", answer, [Section("Damage and outlook", [*blocks, *remarks]), figure]
    )


def _figure(time: Array, stages: Stages, unit: Unit | None) -> Any:
    names = list(stages[0][1])
    figure, axes = style.panels(len(names) + 1, 2.2, across=1, sharex=True)
    starts = np.unique(np.linspace(0, time.size - 1, BANDS).astype(int))
    size, symbol = (86400, "days") if time[-1] > 4 * 86400 else (3600, "h")
    looks = {}
    for k, (stage, series, damage) in enumerate(stages):
        looks[stage] = look = {"color": style.COLOURS[k], "linestyle": "-"}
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
