"""The figures of `pea`: the charge and the field, and Ma's Figures 3 and 11."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from simbench.reporting import style
from simbench.reporting.figure_data import plot, record
from simbench.space_charge.field import Scan, Window
from simbench.units import format_significant

SAME_FIELD = 0.02  # applied fields that differ by less than this share one line
EXACT = style.Look(color="black", linestyle="--", linewidth=0.8)


def charge_and_field(scans: list[Scan], window: Window) -> Figure:
    figure, axes = style.panels(3 * len(scans), 2.0)
    for k, scan in enumerate(scans):
        charge, field, largest = axes[3 * k : 3 * k + 3]
        position = scan.position * 1e6
        for row in np.unique(np.linspace(0, scan.time.size - 1, 10).astype(int)):
            colour = colormaps["viridis"](0.9 * row / scan.time.size)
            name = f"{scan.name} at {scan.time[row]:g} s"
            plot(charge, name, position, scan.density[row], color=colour, linewidth=0.8)
            plot(field, name, position, scan.field[row] / 1e6, color=colour, linewidth=0.8)
        plot(largest, scan.name, scan.time, scan.largest / 1e6, color=style.COLOURS[0], marker=".")
        largest.axhline(scan.applied / 1e6, color="black", linestyle="--", linewidth=0.8)
        largest.axvspan(*np.clip(window, scan.time[0], scan.time[-1]), color="#f0f0f0", zorder=0)
        charge.set(xlabel="position (µm)", ylabel="charge density (C/m³)")
        field.set(xlabel="position (µm)", ylabel="field (kV/mm)", title=style.short(scan.name))
        largest.set(xlabel="time (s)", ylabel="largest field (kV/mm)")
    return figure


def field_against_thickness(parameters: pd.DataFrame) -> Figure:
    """Ma's Figure 3, and beside it the same over the applied field."""
    figure, (field, ratio) = style.panels(2)
    looks = {}
    series = _by_applied_field(parameters)
    for k, (name, scans) in enumerate(series.items()):
        looks[name] = style.look(k)
        for axes, factor in ((field, scans.Ea), (ratio, 1)):
            mean, highest = scans.kmean * factor, scans.kmax * factor
            axes.plot(scans.d, mean, linestyle="none", **looks[name])
            axes.vlines(scans.d, mean, highest, looks[name]["color"], linewidth=0.8)
            record(axes, name, scan=scans.scan, x=scans.d, y=mean, highest_y=highest)
            if _is_one_field(scans.Ea):
                by_thickness = (
                    pd.DataFrame({"d": scans.d, "y": mean}).groupby(scans.d.round()).mean()
                )
                axes.plot(by_thickness.d, by_thickness.y, **style.dashed_look(k))
    applied = style.Look(color="black", marker="_", markersize=8, linestyle="none")
    plot(field, "applied field", parameters.d, parameters.Ea, **applied)
    ratio.axhline(1, color="black", linewidth=0.8)
    field.set(xlabel="thickness (µm)", ylabel="largest field (kV/mm)")
    ratio.set(xlabel="thickness (µm)", ylabel="largest over applied field")
    style.legend(figure, looks | {"applied field": applied})
    return figure


def _is_one_field(applied: pd.Series) -> bool:
    return bool(applied.max() <= applied.min() * (1 + SAME_FIELD))


def _by_applied_field(parameters: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The scans at each applied field, or all together if there are too many fields to name."""
    series = {}
    left = parameters
    while len(left):
        is_lowest = left.Ea <= left.Ea.min() * (1 + SAME_FIELD)
        series[f"at {format_significant(left.Ea[is_lowest].mean())} kV/mm"] = left[is_lowest]
        left = left[~is_lowest]
    return series if len(series) <= len(style.COLOURS) else {"scans": parameters}


def against_targets(held_out: pd.DataFrame) -> Figure:
    """Ma's Figure 11, for rows that were left out of the training."""
    figure, axes = style.panels(4, 2.3)
    looks = {
        "network": style.look(0),
        "line": style.look(1) | {"fillstyle": "none", "markersize": 6},
    }
    panels = iter(axes)
    for left_out, rows in held_out.groupby("left_out", sort=False):
        for name, symbol in (("alpha", "α"), ("beta", "β")):
            panel, target = next(panels), f"{name}_target"
            for method, own in rows.groupby("method", sort=False):
                plot(panel, method, own[target], own[name], linestyle="none", **looks[method])
            ends = [rows[target].min(), rows[target].max()]
            panel.plot(ends, ends, zorder=1, **EXACT)
            panel.set(xlabel=f"target {symbol}", ylabel=f"predicted {symbol}")
            panel.set_title(f"{left_out} left out")
    names = {"network": looks["network"], "straight line in thickness": looks["line"]}
    style.legend(figure, names | {"prediction equals target": EXACT})
    return figure
