"""One look for every figure: colours, panels, axes and the files it is saved as."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import font_manager, style, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simbench.model.arrays import Array
from simbench.model.distributions import Distribution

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
PERCENTS = np.array([0.01, 0.1, 1, 5, 10, 20, 40, 63.2, 90, 99, 99.9])
DPI = 150
WIDTH = 9.0  # inches
WIDE_SCRIPT_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # finding it takes a sixth of a drawing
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


def short(name: str, most: int = 32) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2) + 1 :]}"


def panels(
    count: int, height: float = 3.2, across: int = 3, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 and across > 1 else min(count, across)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, min(height * rows + 0.3, 60)), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def log_axis(axes: Axes, which: str) -> None:
    """A log scale with plain numbers. Call it once the data are drawn."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if high / low < 8:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        subs = (1.0, 2.0, 5.0) if high / low < 60 else (1.0,)
        axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=6 if len(subs) == 1 else 9))
    axis.set_major_formatter(_plain_tick)
    axis.set_minor_locator(ticker.NullLocator())


def _plain_tick(value: float, _: int) -> str:
    return f"{value:.5g}".replace("e+0", "e").replace("e+", "e")


def percent_axis(axes: Axes, distribution: Distribution, shares: Array) -> None:
    """The y axis of probability paper, with room for these shares."""
    axes.set_yticks(distribution.quantile(PERCENTS / 100), [f"{p:g}" for p in PERCENTS])
    ends = [min(shares.min(initial=1) / 2, 0.04), max((1 + shares.max(initial=0)) / 2, 0.95)]
    axes.set(ylim=distribution.quantile(np.array(ends)), ylabel="failed (%)")


def legend(owner: Figure | Axes, looks: dict[str, Look], **placing: Any) -> None:
    if not looks:
        return
    plain: Look = {"linestyle": "none"}
    handles = [Line2D([], [], **plain | own) for own in looks.values()]
    if isinstance(owner, Figure):
        across = max(1, min(len(looks), 6, 125 // (7 + max(len(short(k)) for k in looks))))
        placing = {"loc": "outside upper center", "ncols": across, "handletextpad": 0.3} | placing
    drawn = owner.legend(handles, ["-"] * len(looks), **placing)
    for text, name in zip(drawn.get_texts(), looks, strict=True):
        text.set_text(short(name))  # set afterwards, as a label that starts with _ is dropped


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


@contextmanager
def styled() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in WIDE_SCRIPT_FONTS if name in installed)]
    # "default" shuts out the user's own settings, and the context gives them back.
    with style.context(["default", STYLE | {"font.family": fonts}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rendered(figure: Figure) -> tuple[bytes, bytes]:
    """As PNG and as SVG."""
    png, svg = io.BytesIO(), io.BytesIO()
    with styled():
        figure.set_dpi(DPI)
        FigureCanvasAgg(figure)
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # else each file would draw the figure twice
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return png.getvalue(), svg.getvalue()
