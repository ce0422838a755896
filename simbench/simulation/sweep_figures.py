"""A measure against the swept values: lines for one, heat maps for two."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import record
from simbench.reporting.style import Look, legend, panels, short
from simbench.units import find_unit, split_quantity

MOST_PANELS = 24


def _positions(values: pd.Series) -> tuple[pd.Series, str] | None:
    """Swept numbers or quantities on one scale, and its unit; None for anything else."""
    parts = [split_quantity(value) for value in values]
    if not all(parts):
        return None
    numbers, names = zip(*filter(None, parts), strict=True)
    if len(set(names)) == 1:
        return pd.Series(numbers, values.index), names[0]
    units = [unit for name in names if (unit := find_unit(name))]
    if len(units) < len(names):
        return None
    si = np.array([number * u.factor + u.offset for number, u in zip(numbers, units, strict=True)])
    return pd.Series((si - units[0].offset) / units[0].factor, values.index), units[0].symbol


def _facets(rows: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    def title(values: tuple) -> str:
        named = zip(keys, values, strict=True)
        parts = [f"{k.rpartition('.')[2]} {v}" if "." in k else str(v) for k, v in named]
        return "\n".join(short(part) for part in parts)

    return [(title(values), subset) for values, subset in rows.groupby(keys, sort=False)][
        :MOST_PANELS
    ]


def lines(rows: pd.DataFrame, swept: str, measure: str, looks: dict[str, Look]) -> Figure:
    facets = _facets(rows, ["protocol"])
    figure, axes = panels(len(facets), 2.4, sharey=True)
    scale, labels = _positions(rows[swept]), list(rows[swept].unique())
    x = scale[0] if scale else rows[swept].map(labels.index)
    steady = rows[measure].where(~rows.heavy_tailed | rows.heavy_tailed.all())
    for panel, (title, facet) in zip(axes, facets, strict=True):
        for estimator, subset in facet.groupby("estimator", sort=False):
            order = x[subset.index].sort_values().index
            error = 2 * rows[f"{measure}_mcse"][order].fillna(0)
            panel.errorbar(x[order], steady[order], error, **looks[estimator])
            swept_values = x[order] if scale else rows[swept][order]
            record(panel, estimator, x=swept_values, **{measure: steady[order]}, MCSE=error / 2)
        if not scale:
            panel.set_xticks(range(len(labels)), [short(str(k), 16) for k in labels], rotation=30)
        elif x.min() > 0 and x.max() > 8 * x.min():
            log_axis(panel, "x")
        unit = f" ({scale[1]})" if scale and scale[1] else ""
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set(title=title, xlabel=short(swept, 36) + unit)
    name = "RMSE" if measure == "rmse" else measure
    figure.supylabel(f"{name} of {rows.parameter.iloc[0]}")
    legend(figure, {name: looks[name] for name in rows.estimator.unique()})
    return figure


def heat_maps(rows: pd.DataFrame, swept: list[str], measure: str) -> Figure:
    import seaborn as sns

    facets = _facets(rows, ["protocol", "estimator", *swept[2:]])
    figure, axes = panels(len(facets), 2.5)
    top = rows[measure].abs().quantile(0.95)
    colours = (
        {"cmap": "vlag", "vmin": -top} if measure == "bias" else {"cmap": "viridis", "vmin": 0}
    )
    for panel, (title, facet) in zip(axes, facets, strict=True):
        grid = facet.pivot(index=swept[1], columns=swept[0], values=measure)
        grid = grid.reindex(index=rows[swept[1]].unique(), columns=rows[swept[0]].unique())
        sns.heatmap(
            grid,
            ax=panel,
            vmax=top,
            annot=grid.size <= 36,
            fmt=".2g",
            cbar=grid.size > 36,
            **colours,
        )
        record(panel, "", x=facet[swept[0]], y=facet[swept[1]], **{measure: facet[measure]})
        panel.grid(visible=False)
        panel.set(title=title, xlabel=short(swept[0]), ylabel=short(swept[1]))
    figure.suptitle(f"{'RMSE' if measure == 'rmse' else measure} of {rows.parameter.iloc[0]}")
    return figure
