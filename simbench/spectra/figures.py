"""The figures of `loss`, after the oil-paper study's Figure 7."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.style import Look, dashed_look, legend, look, panels
from simbench.spectra.page import curve_name, hertz, joined, spread
from simbench.spectra.tangent import CURVE
from simbench.units import ZERO_CELSIUS

MOST_CURVES = 12
MOST_MARKS = 15  # on a curve


def _draw_curves(axes: Axes, rows: pd.DataFrame, column: str) -> dict[str, Look]:
    """Draw a column against frequency. Returns the look of each named curve, for the legend."""
    drawn = rows.merge(spread(rows[CURVE].drop_duplicates(), MOST_CURVES))
    looks = {}
    for k, (curve, points) in enumerate(drawn.groupby(CURVE, dropna=False, sort=False)):
        name = curve_name(*curve)
        positive = points[points[column] > 0]
        curve_look = look(k) | dashed_look(k)
        marks = {"markersize": 3, "markevery": 1 + len(positive) // MOST_MARKS}
        plot(axes, name, positive.frequency, positive[column], **curve_look | marks)
        if name:
            looks[name] = curve_look
    log_axis(axes, "x")
    axes.set_xlabel("frequency (Hz)")
    return looks


def against_frequency(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    legend(figure, _draw_curves(axes, rows, "tan_delta"))
    log_axis(axes, "y")
    axes.set_ylabel("tan δ")
    return figure


def permittivity(rows: pd.DataFrame) -> Figure:
    has_imaginary = (rows.imaginary > 0).any()
    figure, axes = panels(2 if has_imaginary else 1)
    legend(figure, _draw_curves(axes[0], rows, "real"))
    axes[0].set_ylabel("real permittivity K′")
    if has_imaginary:
        _draw_curves(axes[1], rows, "imaginary")
        log_axis(axes[1], "y")
        axes[1].set_ylabel("imaginary permittivity K″")
    return figure


def against_temperature(table: pd.DataFrame) -> Figure:
    """`table` has tan δ, with a row for each curve and a column for each frequency."""
    figure, (axes,) = panels(1)
    materials = list(table.groupby(level="material", sort=False))[:MOST_CURVES]
    if len(materials) * table.shape[1] > MOST_CURVES:
        table = spread(table.T, MOST_CURVES // len(materials)).T
    looks: dict[str, Look] = {}
    for material, curves in materials:
        for frequency in table.columns:
            name = joined(material, hertz(frequency))
            values = curves[frequency].dropna()
            celsius = values.index.get_level_values(1) - ZERO_CELSIUS
            looks[name] = look(len(looks)) | dashed_look(len(looks))
            mark_every = 1 + len(values) // MOST_MARKS
            plot(axes, name, celsius, values, markevery=mark_every, **looks[name])
    log_axis(axes, "y")
    axes.set(xlabel="temperature (°C)", ylabel="tan δ")
    legend(figure, looks)
    return figure
