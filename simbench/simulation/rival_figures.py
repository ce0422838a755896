"""The figures of the protocols under their rivals, across n, and for a reported n."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot, record
from simbench.reporting.style import PAGE, Look, legend, look, name_rows, panels, short
from simbench.reporting.table import number
from simbench.scenario.rivals import IDEAL
from simbench.simulation.verdict import Candidate, Verdict

ERROR_LABEL = "error of n, as the RMS of ln(estimate / n)"


def errors_by_rival(shown: Sequence[Candidate], specimens: Mapping[str, int]) -> Figure:
    figure, (axes,) = panels(1, 0.6 + 0.5 * len(shown))
    figure.set_figwidth(PAGE)
    rivals = list(shown[0].outcomes)
    looks = {
        rival: Look(color="black", marker="o") if rival == IDEAL else look(k)
        for k, rival in enumerate(rivals)
    }
    rows = np.arange(len(shown))
    for k, rival in enumerate(rivals):
        errors = [candidate.outcomes[rival].error for candidate in shown]
        y = rows + 0.7 * ((k + 0.5) / len(rivals) - 0.5)
        axes.hlines(y, 0, errors, color=looks[rival]["color"], linewidth=0.8)
        axes.plot(errors, y, linestyle="none", **looks[rival])
        record(axes, rival, protocol=[candidate.protocol for candidate in shown], x=errors)
    names = [
        f"{short(each.protocol)}, {each.estimator}\n"
        f"{specimens[each.protocol]} specimens, {number(each.ideal.specimen_hours)} h"
        for each in shown
    ]
    name_rows(axes, names)
    axes.set_xlabel(ERROR_LABEL)
    axes.set_xlim(left=0)
    legend(figure, looks)
    return figure


def errors_against_n(by_n: Mapping[float, Verdict], protocols: Sequence[str]) -> Figure:
    figure, (axes,) = panels(1)
    looks = {protocol: look(k) for k, protocol in enumerate(protocols)}
    for protocol in protocols:
        best = (verdict.by_protocol.get(protocol) for verdict in by_n.values())
        errors = [candidate.worst.error if candidate else math.nan for candidate in best]
        plot(axes, protocol, list(by_n), errors, **looks[protocol])
    axes.set(xlabel="true n", ylabel="error of n in the worst case")
    axes.set_ylim(bottom=0)
    legend(figure, looks)
    return figure


def belts(table: pd.DataFrame, claims: Sequence[Mapping[str, Any]]) -> Figure:
    """Each claim's belt, with the reported value across it. An open end runs off the panel."""
    figure, axes = panels(len(claims))
    keys = {"middle 95 %": Look(color="#9ecae9", linestyle="-", linewidth=6, solid_capstyle="butt")}
    keys |= {"median": Look(color="#0072b2", linestyle="-")}
    keys |= {"reported": Look(color="#d55e00", linestyle="-", linewidth=2.5, solid_capstyle="butt")}
    for panel, claim in zip(axes, claims, strict=True):
        is_its = (table.protocol == claim["protocol"]) & (table.estimator == claim["estimator"])
        belt, value = table[is_its].dropna(subset="median"), claim["value"]
        panel.fill_between(
            belt.n, belt.q025.clip(lower=0.01), belt.q975, color="#9ecae9", linewidth=0
        )
        record(panel, "middle 95 %", x=belt.n, lower_y=belt.q025, upper_y=belt.q975)
        plot(panel, "median", belt.n, belt["median"], **keys["median"])
        panel.axhline(value, color="#d55e00", linestyle="--", linewidth=0.8)
        ends = np.clip([claim["lower"], claim["upper"]], belt.n.min(), belt.n.max())
        plot(panel, "reported", ends, [value, value], **keys["reported"])
        for end, marker, is_open in zip(
            ends, "<>", (claim["lower"] == 0, claim["upper"] == math.inf), strict=True
        ):
            if is_open:
                panel.plot(end, value, marker, color="#d55e00", markersize=7, clip_on=False)
        panel.set(xlim=(1, 100), ylim=(min(1, value / 2), max(100, 2 * value)))
        panel.set(xlabel="true n", ylabel=f"n by {short(claim['estimator'])}")
        panel.set_title(short(claim["protocol"]))
        for which in "xy":
            log_axis(panel, which)
    legend(figure, keys)
    return figure
