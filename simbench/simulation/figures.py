"""The figures of a run. `rows` are the summary's rows for one parameter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.model.arrays import Array
from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import record
from simbench.reporting.labels import most_lines, told_apart
from simbench.reporting.style import Look, grow, legend, name_rows, panels, short

ZIP_INTERVALS = 300
MOST_LEVEL_NAMES = 3  # above a panel; more stand upright
LINES_ACROSS = 20  # of upright text, that fit above a panel
COVERING = "#9ecae9"  # light, to differ from black in grey


def distributions(rows: pd.DataFrame, estimates: pd.DataFrame, looks: dict[str, Look]) -> Figure:
    parameter, names = rows.parameter.iloc[0], list(rows.estimator.unique())
    low, high = _window(rows)
    groups = rows.groupby("protocol", sort=False)
    figure, axes = panels(groups.ngroups, 0.7 + 0.27 * len(names), sharey=True)
    for panel, (protocol, subset) in zip(axes, groups, strict=True):
        data = estimates[(estimates.protocol == protocol) & estimates[parameter].between(low, high)]
        for name, values in data.groupby("estimator", sort=False)[parameter]:
            if name in names:
                x, density = _density(values.to_numpy())
                below, above = (names.index(name) + side * density for side in (-0.4, 0.4))
                panel.fill_between(x, below, above, color=looks[name]["color"], linewidth=0)
                record(panel, name, x=x, relative_density=density)
        y = np.array([names.index(name) for name in subset.estimator])
        panel.hlines(y, subset.q05, subset.q95, color="black", linewidth=1)
        panel.plot(subset["median"], y, "o", color="white", markeredgecolor="black", markersize=4)
        panel.vlines(subset.truth, y - 0.5, y + 0.5, color="black", linestyle="--", linewidth=1)
        quantiles = {"median_x": subset["median"], "lower_x": subset.q05, "upper_x": subset.q95}
        record(panel, "5 to 95 %", estimator=subset.estimator, **quantiles, truth=subset.truth)
        panel.set(
            title=short(protocol), xlim=(low, high), xlabel=f"estimate of {parameter}", ylabel=""
        )
        name_rows(panel, names)
    _grow_for_titles(figure, axes, 1)
    return figure


def _grow_for_titles(figure: Figure, axes: list[Axes], usual_lines: int) -> None:
    rows = axes[0].get_gridspec().nrows  # type: ignore[union-attr]
    grow(figure, rows * (most_lines([panel.get_title() for panel in axes]) - usual_lines))


def _density(values: Array) -> tuple[Array, Array]:
    """The density as a share of its peak, by a Gaussian kernel of 0.6 times Scott's width."""
    counts, edges = np.histogram(values, 400)
    centres, x = (edges[1:] + edges[:-1]) / 2, np.linspace(values.min(), values.max(), 100)
    width = max(0.6 * values.std() * values.size**-0.2, edges[1] - edges[0])
    density = np.exp(-(((x[:, None] - centres) / width) ** 2) / 2) @ counts
    return x, density / density.max()


def _window(rows: pd.DataFrame) -> tuple[float, float]:
    """Limits that hold every typical estimate, and that no tail can stretch."""
    reach = 2 * (rows.q95 - rows.q05).median()
    low = min(max(rows.q05.min(), rows["median"].min() - reach), rows.truth.min())
    high = max(min(rows.q95.max(), rows["median"].max() + reach), rows.truth.max())
    margin = 0.15 * (high - low) or 1
    return low - margin, high + margin


def _ceiling(rows: pd.DataFrame) -> float:
    """The top of an axis for the RMSE, which one wild estimator cannot stretch."""
    steady = rows.rmse[~rows.heavy_tailed]
    return 1.25 * min((steady if len(steady) else rows.rmse).max(), 4 * rows.rmse.median()) or 1


def errors(rows: pd.DataFrame, looks: dict[str, Look]) -> Figure:
    names, estimators = list(rows.protocol.unique()), list(rows.estimator.unique())
    height = 0.7 + len(names) * max(0.3, 0.09 * len(estimators))
    figure, axes = panels(2, height, sharey=True)
    ceiling, parameter = _ceiling(rows), rows.parameter.iloc[0]
    for panel, measure, title in zip(axes, ("bias", "rmse"), ("bias", "RMSE"), strict=True):
        for k, (estimator, subset) in enumerate(rows.groupby("estimator", sort=False)):
            y = subset.protocol.map(names.index) + 0.8 * ((k + 0.5) / len(estimators) - 0.5)
            x, look = subset[measure], looks[estimator]
            inside = x.abs() <= ceiling
            error = (2 * subset[f"{measure}_mcse"]).fillna(0).clip(upper=ceiling / 2)
            panel.errorbar(x[inside], y[inside], xerr=error[inside], linestyle="none", **look)
            record(panel, estimator, protocol=subset.protocol, x=x, MCSE=subset[f"{measure}_mcse"])
            for value, row in zip(x[~inside], y[~inside], strict=True):
                edge = np.sign(value) * ceiling
                panel.plot(edge, row, marker=">" if value > 0 else "<", color=look["color"])
                panel.annotate(f"{value:.3g} ", (edge, row), (-5, 0), textcoords="offset points",
                               ha="right", va="center", fontsize=7)  # fmt: skip
        panel.axvline(0, color="black", linewidth=0.8)
        panel.hlines(np.arange(len(names) - 1) + 0.5, 0, 1, "#cccccc", linewidth=0.6,
                     transform=panel.get_yaxis_transform())  # fmt: skip
        panel.set_xlabel(f"{title} of {parameter}")
        name_rows(panel, names)
    legend(figure, {name: looks[name] for name in estimators})
    return figure


def cost(rows: pd.DataFrame, costs: pd.DataFrame, looks: dict[str, Look]) -> Figure:
    figure, (panel,) = panels(1, 2.6 + 0.8 * (len(costs) > MOST_LEVEL_NAMES))
    hours, ceiling = costs.set_index("protocol").specimen_hours.sort_values(), _ceiling(rows)
    rows = rows[rows.rmse <= ceiling]
    for estimator, subset in rows.groupby("estimator", sort=False):
        panel.plot(hours[subset.protocol], subset.rmse, linestyle="none", **looks[estimator])
        record(panel, estimator, protocol=subset.protocol, x=hours[subset.protocol], y=subset.rmse)
    log_axis(panel, "x")
    panel.margins(x=0.1)
    panel.set(xlabel="specimen-hours (h)", ylabel=f"RMSE of {rows.parameter.iloc[0]}")
    panel.set_ylim(0, ceiling)
    # Names sit in evenly spaced slots, joined to their columns, so that they never collide.
    labels = _slot_labels(figure, list(hours.index))
    for k, (label, value) in enumerate(zip(labels, hours, strict=True)):
        panel.axvline(value, color="#cccccc", linewidth=0.6, zorder=0)
        panel.annotate(
            label, (value, 1), ((k + 0.5) / len(hours), 1.06),
            xycoords=panel.get_xaxis_transform(), textcoords="axes fraction", fontsize=7,
            ha="center", va="bottom", rotation=90 if len(hours) > MOST_LEVEL_NAMES else 0,
            arrowprops={"arrowstyle": "-", "color": "#bbbbbb", "relpos": (0.5, 0)},
        )  # fmt: skip
    legend(figure, {name: looks[name] for name in rows.estimator.unique()})
    return figure


def _slot_labels(figure: Figure, names: list[str]) -> list[str]:
    """Wrap the names above a panel to fit their slots, and make room for them."""
    if len(names) <= MOST_LEVEL_NAMES:
        labels = [short(name, 54 // len(names)) for name in names]
        grow(figure, most_lines(labels) - 1)
        return told_apart(labels)
    # Upright names stand side by side, so the more there are, the fewer lines each may have.
    allowed_lines = max(1, LINES_ACROSS // len(names))
    for width in (18, 24, 32, 48, 64, 96, 128):
        labels = [short(name, width) for name in names]
        if most_lines(labels) <= allowed_lines:
            break
    grow(figure, (width - 18) / 2.5)  # a line is as high as 2.5 characters are wide
    return told_apart(labels)


def zip_plot(rows: pd.DataFrame, estimates: pd.DataFrame) -> Figure:
    """Morris, White and Crowther's zip plot: intervals, ranked by how near they come to missing."""
    parameter = rows.parameter.iloc[0]
    ends = ["lower", "upper"] if parameter == "n" else [f"{parameter}_lower", f"{parameter}_upper"]
    figure, axes = panels(len(rows), 2.1, sharey=True)
    for panel, row in zip(axes, rows.itertuples(), strict=True):
        subset = estimates[
            (estimates.protocol == row.protocol) & (estimates.estimator == row.estimator)
        ]
        width = 1.5 * (row.q95 - row.q05) or 1
        view = (min(row.truth, row.q05) - width / 2, max(row.truth, row.q95) + width)
        centre, (lower, upper) = subset[parameter].to_numpy(), subset[ends].to_numpy().T
        miss = (row.truth - centre) / (np.where(centre < row.truth, upper, lower) - centre + 1e-300)
        covers = (lower <= row.truth) & (row.truth <= upper)
        order = np.lexsort((np.abs(miss), ~covers))
        rank = np.linspace(0, 1, min(ZIP_INTERVALS, order.size))
        shown = order[(rank * (order.size - 1)).astype(int)]
        colours = np.where(covers[shown], COVERING, "black").tolist()
        panel.hlines(
            100 * rank, lower[shown].clip(*view), upper[shown].clip(*view), colours, linewidth=0.6
        )
        record(panel, "intervals", y=100 * rank, lower_x=lower[shown], upper_x=upper[shown])
        panel.axvline(row.truth, color="#d55e00", linewidth=1.2)
        panel.axhline(95, color="black", linestyle="--", linewidth=0.8)
        title = f"{short(row.protocol)}\n{short(row.estimator, 20)}: {row.coverage:.1%} cover"
        panel.set(title=title, xlabel=f"interval for {parameter}", xlim=view)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("rank (%)")
    _grow_for_titles(figure, axes, 2)
    return figure
