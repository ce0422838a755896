"""The numbers behind a figure, kept as it is drawn, and their workbook."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from simbench.model.distributions import Distribution
from simbench.reporting.plain_workbook import Worksheet, plain_workbook

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass
class PanelSeries:
    named: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # of an axis whose label has none
    paper: Distribution | None = None  # where y is on probability paper


def series_of(axes: "Axes") -> PanelSeries:
    found: PanelSeries = vars(axes).setdefault("simbench_series", PanelSeries())
    return found


def record(axes: "Axes", name: str, **columns: Any) -> None:
    """Keep a series' numbers. A column such as `x` or `lower_y` takes its axis's label."""
    if all(np.size(values) for values in columns.values()):
        series_of(axes).named.append((name, columns))


def plot(axes: "Axes", name: str, x: Any, y: Any, **look: Any) -> None:
    if np.size(x):
        axes.plot(x, y, **look)
        record(axes, name, x=x, y=y)


def figures_workbook(figures: Mapping[str, "Figure"]) -> bytes:
    """A sheet for each figure. Its first rows are Origin's long name, units and comments."""
    worksheets = []
    for name, figure in figures.items():
        columns = [column for axes in figure.axes for column in _columns(axes)]
        longest = [max(len(text or "") for text in column[:3]) for column in columns]
        widths = [min(max(length + 2, 12), 40) for length in longest]
        worksheets.append(Worksheet(name, list(zip_longest(*columns)), widths, frozen_rows=3))
    return plain_workbook(worksheets)


def _columns(axes: "Axes") -> Iterator[list[Any]]:
    series = series_of(axes)
    for name, columns in series.named:
        comment = ": ".join(filter(None, (" ".join(axes.get_title().split()), name)))
        for key, given in columns.items():
            *words, which = key.split("_")
            label, values = (_label(axes, which) if which in "xy" else which), np.ravel(given)
            if which == "y" and series.paper:
                yield [" ".join([*words, "ordinate"]), None, comment, *_cells(values)]
                values = 100 * series.paper.cdf(values)
            quantity, unit = re.findall(r"(?s)^(.*?)(?: \(([^()]*)\))?$", label)[0]
            unit = series.units.get(which, unit)
            yield [" ".join([*words, quantity]), unit or None, comment, *_cells(values)]


def _label(axes: "Axes", which: str) -> str:
    """The label of an axis, which may stand on another panel that shares the axis."""
    shared = getattr(axes, f"get_shared_{which}_axes")().get_siblings(axes)
    labels = (getattr(each, f"get_{which}label")() for each in (axes, *shared))
    return next(filter(None, labels), which)


def _cells(values: Any) -> list[Any]:
    return [v if isinstance(v, str) or np.isfinite(v) else None for v in values.tolist()]
