"""The charge and the field of each scan."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from simbench.reporting import style
from simbench.reporting.figure_data import plot
from simbench.space_charge.field import Scan, Window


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
