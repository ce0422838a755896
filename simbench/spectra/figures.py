"""The figures of `loss`, after the oil-paper study's Figure 7."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.style import Look, dashed_look, legend, look, panels
from simbench.spectra.page import curve_name, hertz, spread
from simbench.spectra.tangent import CURVE
from simbench.units import ZERO_CELSIUS

MOST_CURVES = 12
MOST_MARKS = 15  # on a curve


def _curves(axes: Axes, rows: pd.DataFrame, column: str) -> dict[str, Look]:
    shown = rows.merge(spread(rows[CURVE].drop_duplicates(), MOST_CURVES))
    looks = {}
    for k, (curve, own) in enumerate(shown.groupby(CURVE, dropna=False, sort=False)):
        name, own = curve_name(*curve), own[own[column] > 0]
        looks[name] = look(k) | dashed_look(k)
        marks = {"markersize": 3, "markevery": 1 + len(own) // MOST_MARKS}
        plot(axes, name, own.frequency, own[column], **looks[name] | marks)
    log_axis(axes, "x")
    axes.set_xlabel("frequency (Hz)")
    return {name: own for name, own in looks.items() if name}


def tangent(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    legend(figure, _curves(axes, rows, "tan_delta"))
    log_axis(axes, "y")
    axes.set_ylabel("tan δ")
    return figure


def permittivity(rows: pd.DataFrame) -> Figure:
    figure, axes = panels(1 + bool((rows.imaginary > 0).any()))
    legend(figure, _curves(axes[0], rows, "real"))
    axes[0].set_ylabel("real permittivity K′")
    for panel in axes[1:]:
        _curves(panel, rows, "imaginary")
        log_axis(panel, "y")
        panel.set_ylabel("imaginary permittivity K″")
    return figure


def with_heat(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    materials = list(table.groupby(level="material", sort=False))[:MOST_CURVES]
    if len(materials) * table.shape[1] > MOST_CURVES:
        table = spread(table.T, MOST_CURVES // len(materials)).T
    looks: dict[str, Look] = {}
    for material, own in materials:
        for frequency in table:
            name, values = (
                ", ".join(filter(None, (material, hertz(frequency)))),
                own[frequency].dropna(),
            )
            looks[name] = look(len(looks)) | dashed_look(len(looks))
            heat = values.index.get_level_values(1) - ZERO_CELSIUS
            plot(axes, name, heat, values, markevery=1 + len(values) // MOST_MARKS, **looks[name])
    log_axis(axes, "y")
    axes.set(xlabel="temperature (°C)", ylabel="tan δ")
    legend(figure, looks)
    return figure
