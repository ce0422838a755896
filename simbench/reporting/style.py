"""One look for every figure: colours, panels and legends."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from simbench.reporting.labels import cut, most_lines, told_apart, wrapped
from simbench.reporting.labels import short as short
from simbench.reporting.table import typeset as typeset
from simbench.units import Unit

# Okabe and Ito's colours, then Paul Tol's muted ones. Both sets are safe for colour blindness.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#332288", "#999933", "#882255", "#44aa99", "#117733", "#777777"),
)
MARKERS = "osD^vPX<>ph*"
ESTIMATOR_ORDER = (
    *("mle", "laghari", "line_distance", "chen_wang", "space_charge", "mle_corrected"),
    *("last_step", "ramp_rate"),
)
DASHES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)))  # lines that differ in grey too
DPI = 300
COLUMN, PAGE = 3.5, 7.16  # inches: one and two columns of an IEEE journal
TALLEST = 40  # inches
HANDLE, LINE = 0.37, 0.14  # inches: of a legend's mark, and of a line of text
LONGEST_NAME = 200  # characters that a legend always keeps
STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "figure.labelsize": 8,
    "legend.fontsize": 7.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "legend.borderaxespad": 0.1,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "axes.titley": 1.0,  # to work it out takes a sixth of the time of a drawing
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "simbench",
}
Look = dict[str, Any]
SURVIVOR: Look = {"color": "black", "marker": ">", "fillstyle": "none", "linestyle": "none"}


def look(index: int) -> Look:
    marker = MARKERS[(index + index // len(COLOURS)) % len(MARKERS)]
    return {"color": COLOURS[index % len(COLOURS)], "marker": marker}


def estimator_looks(labels: Iterable[str]) -> dict[str, Look]:
    """A built-in estimator has its own colour in every figure of every report."""
    labels = list(dict.fromkeys(labels))
    taken = [name for name in labels if name in ESTIMATOR_ORDER]
    spare = iter(k for k in range(len(ESTIMATOR_ORDER), 10_000))
    return {
        name: look(ESTIMATOR_ORDER.index(name) if name in taken else next(spare)) for name in labels
    }


def dashed_look(index: int) -> Look:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def panels(
    count: int, height: float = 2.6, across: int = 3, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """One panel across fills a journal's column, and more fill its page."""
    columns = 2 if count == 4 and across > 1 else min(count, across)
    rows = math.ceil(count / columns)
    size = COLUMN if columns == 1 else PAGE, min(height * rows, TALLEST)
    figure = Figure(figsize=size, dpi=DPI, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def legend(figure: Figure, looks: dict[str, Look]) -> None:
    """Above the panels, so that it covers nothing. The figure grows by its height.

    Long names are wrapped. One loses its end only past LONGEST_NAME characters.
    """
    if looks:
        width = figure.get_figwidth()
        grow(figure, _draw_legend(figure, looks, width, loc="outside upper center"))


def grow(figure: Figure, lines: float) -> None:
    """Make it taller by so many lines of text."""
    figure.set_figheight(figure.get_figheight() + LINE * lines)


def legend_below(axes: Axes, looks: dict[str, Look], width: float) -> int:
    """A legend under one panel of this width. Returns its number of lines."""
    below = offset_copy(axes.transAxes, axes.figure, y=-0.42)  # type: ignore[arg-type]
    placing = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    return _draw_legend(axes, looks, width, **placing)


def _draw_legend(owner: Figure | Axes, looks: dict[str, Look], width: float, **placing: Any) -> int:
    """Draw a legend in the fewest lines that fit into `width`, and return their number."""
    names = [
        wrapped(name, lambda line: HANDLE + _text_width(line) < 0.97 * width)
        for name in told_apart([cut(name, LONGEST_NAME) for name in looks])
    ]
    handles = [Line2D([], [], **Look(linestyle="none") | look) for look in looks.values()]
    widths = [HANDLE + _text_width(name) for name in names]
    heights = [most_lines([name]) for name in names]
    lines, columns = min(
        (max(int(column.sum()) for column in np.array_split(heights, across)), across)
        for across in range(1, min(len(names), 8) + 1)
        if across == 1 or sum(column.max() for column in np.array_split(widths, across)) < width
    )
    drawn = owner.legend(handles, ["-"] * len(names), ncols=columns, **placing)
    for text, name in zip(drawn.get_texts(), names, strict=True):
        text.set_text(name)  # set afterwards, as a label that starts with _ is dropped
    return lines


def _text_width(text: str) -> float:
    font = font_manager.FontProperties(size=STYLE["legend.fontsize"])
    sizes = (text_to_path.get_text_width_height_descent(k, font, False) for k in text.split("\n"))
    return float(max(size[0] for size in sizes) / 72)


def stress_label(unit: Unit | None) -> str:
    return f"{unit.kind} ({unit.symbol})" if unit else "stress"


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """The figure grows if names of several lines need more room."""
    labels = told_apart([short(name) for name in names])
    axes.set_yticks(range(len(names)), labels)
    if (lines := most_lines(labels)) > 1:
        figure: Any = axes.figure
        rows = axes.get_gridspec().nrows  # type: ignore[union-attr]
        needed = rows * (0.7 + len(names) * (lines + 0.5) * LINE)
        figure.set_figheight(max(figure.get_figheight(), min(needed, TALLEST)))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
