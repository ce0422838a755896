"""Figures that set the measured data beside the fitted model."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.fitting.findings import Findings
from simbench.inference.characteristic import group_scales
from simbench.inference.intervals import critical_z
from simbench.inference.line_distance import N_RANGE, LifeLines
from simbench.inference.line_distance import distance as line_distance
from simbench.inference.ranks import plotting_positions
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.life_model import LOG_SHAPE
from simbench.report.profile_plot import draw_protocol
from simbench.report.style import (
    Look,
    estimator_looks,
    legend,
    log_axis,
    look,
    panels,
    percent_axis,
)
from simbench.scenario.describe import conditions_text

MOST_NAMED = 12
MOST_POINTS = 1500


def _group_looks(findings: Findings) -> dict[str, Look]:
    groups = findings.sample.protocol.groups
    return {g.name: look(k) for k, g in enumerate(groups)} if len(groups) <= MOST_NAMED else {}


def _dots(axes: Axes, x: Array, y: Array, group: Array, failed: Array) -> None:
    """Filled for failures, open for survivors."""
    shown = np.arange(x.size) % (1 + x.size // MOST_POINTS) == 0
    for k in np.unique(group % MOST_NAMED):
        for flag, fill in ((True, "full"), (False, "none")):
            own = (group % MOST_NAMED == k) & (failed == flag) & shown
            axes.plot(x[own], y[own], linestyle="none", markersize=4.5, fillstyle=fill, **look(k))


def profile(findings: Findings) -> Figure:
    figure, (axes,) = panels(1, 3.6)
    draw_protocol(axes, findings.sample, findings.inputs.unit)
    return figure


def probability(findings: Findings) -> Figure:
    figure, (axes,) = panels(1, 4.0)
    sample, fit = findings.sample, findings.ok_fit
    distribution, shares = fit.model.distribution if fit else Weibull(), []
    for k, (own, scale) in enumerate(
        zip(sample.protocol.slices, group_scales(sample), strict=True)
    ):
        time, share = plotting_positions(
            sample.time[0, own], sample.failed[0, own], sample.weight[own]
        )
        _dots(axes, time, distribution.quantile(share), np.full(time.size, k), time > 0)
        shares.append(share)
        if fit and time.size:
            span = np.geomspace(time[0] / 1.3, min(time[-1] * 1.3, sample.paths[k].end[-1]), 200)
            damage = fit.model.damage(sample.paths[k], fit.params, scale).log_damage(span[:, None])
            axes.plot(
                span, damage * np.exp(fit.params[LOG_SHAPE]), color=look(k)["color"], linewidth=1
            )
    log_axis(axes, "x")
    percent_axis(axes, distribution, np.concatenate(shares))
    axes.set(xlabel="time (s)", title=f"{distribution.name.capitalize()} probability plot")
    legend(figure, _group_looks(findings))
    return figure


def life_line(findings: Findings) -> Figure:
    figure, (axes,) = panels(1, 4.2)
    colour = estimator_looks(["mle"])["mle"]["color"]
    _life_axes(axes, findings, [_draw_life_line(axes, findings, colour, findings.sample.group)])
    legend(figure, _group_looks(findings))
    return figure


def life_lines(materials: dict[str, Findings]) -> Figure:
    figure, (axes,) = panels(1, 4.6)
    views = [
        _draw_life_line(axes, own, look(k)["color"], np.full(own.sample.group.size, k))
        for k, own in enumerate(materials.values())
    ]
    _life_axes(axes, next(iter(materials.values())), views)
    legend(figure, {name: look(k) for k, name in enumerate(materials)})
    return figure


def _draw_life_line(axes: Axes, findings: Findings, colour: str, looks: Array) -> Array:
    """Returns the range of ln life that shows it."""
    sample, fit, unit = findings.sample, findings.ok_fit, findings.inputs.unit
    assert fit and unit and findings.predictor
    state, stress = findings.predictor.conditions, sample.stress[0] * sample.scale
    live = stress > stress.max() / 100
    grid = np.geomspace(
        min(stress[live].min(), state.stress) / 1.08, max(stress.max(), state.stress) * 1.08, 25
    )
    line, *limits = findings.predictor.line([replace(state, stress=each) for each in grid])
    u = fit.model.law.coordinate(grid / fit.model.at.stress)
    log_eta = np.interp(fit.model.law.coordinate(stress / fit.model.at.stress), u, line)
    log_time = (log_eta + fit.likelihood.log_damage(fit.params)[: stress.size, 0])[live]
    view = np.array([min(line.min(), log_time.min()) - 1, max(line.max(), log_time.max()) + 2])
    band = np.exp(np.clip(limits, view[0] - 50, view[1] + 50))
    axes.fill_between(grid / unit.factor, *band, color=colour, alpha=0.15, linewidth=0)
    axes.plot(grid / unit.factor, np.exp(line), color=colour)
    _dots(axes, stress[live] / unit.factor, np.exp(log_time), looks[live], sample.failed[0, live])
    return view


def _life_axes(axes: Axes, findings: Findings, views: list[Array]) -> None:
    assert findings.predictor and findings.inputs.unit
    state, unit = findings.predictor.conditions, findings.inputs.unit
    if findings.forecast:
        axes.axvline(state.stress / unit.factor, color="black", linestyle=":", linewidth=1)
    axes.set_ylim(np.exp(np.min(views)), np.exp(np.max(views)))
    log_axis(axes, "y")
    log_axis(axes, "x")
    others = conditions_text(state, None, labels=findings.inputs.labels)
    axes.set(
        xlabel=f"stress ({unit.symbol})", ylabel="63.2 % life (s)", title=others and f"at {others}"
    )


def residuals(findings: Findings) -> Figure:
    assert findings.ok_fit is not None
    figure, (pooled, apart) = panels(2, 3.4)
    sample, distribution, z = (
        findings.sample,
        findings.ok_fit.model.distribution,
        findings.residuals.z.to_numpy(),
    )
    ordered, share = plotting_positions(z, sample.failed[0], sample.weight)
    order = np.argsort(z)
    group = sample.group[order[np.searchsorted(z[order], ordered)]]
    _dots(pooled, ordered, distribution.quantile(share), group, share > 0)
    pooled.plot(ordered[[0, -1]], ordered[[0, -1]], color="black", linewidth=0.8)
    percent_axis(pooled, distribution, share)
    pooled.set_xlabel("residual, shape × ln damage")
    _dots(apart, sample.time[0], np.maximum(z, ordered[0] - 3), sample.group, sample.failed[0])
    apart.axhline(0, color="black", linewidth=0.8)
    log_axis(apart, "x")
    apart.set(xlabel="time (s)", ylabel="residual")
    legend(figure, _group_looks(findings))
    return figure


def profile_likelihood(findings: Findings) -> Figure:
    fit, mle = findings.fit, findings.estimates["mle"]
    assert fit and fit.profile_grid
    figure, (axes,) = panels(1, 3.2)
    centre, reach = mle["n"], 5 * np.nan_to_num(mle["se"], nan=100)
    n = np.append(np.geomspace(*fit.model.n_range, 120), centre + reach * np.linspace(-1, 1, 31))
    n = np.sort(n[(n >= fit.model.n_range[0]) & (n <= fit.model.n_range[1])])
    starts = fit.profile_grid.params_near(n)
    with np.errstate(all="ignore"):
        climbs = (own.likelihood.climb(starts[:, part], [0]) for part, own in fit.copies(n.size))
        values = np.concatenate([point.value for point, _ in climbs])
    deviance = 2 * (fit.maximum.value[0] - values)
    near = np.convolve(deviance < 10, np.ones(3), "same") > 0
    colour = estimator_looks(["mle"])["mle"]["color"]
    axes.plot(n[near], deviance[near], color=colour)
    axes.axhline(critical_z(findings.level) ** 2, color="black", linestyle="--", linewidth=0.8)
    if "lower" in mle and not np.isnan(mle["lower"]):
        axes.axvspan(
            *np.clip([mle["lower"], mle["upper"]], *n[near][[0, -1]]), color=colour, alpha=0.12
        )
    log_axis(axes, "x")
    axes.set(
        xlabel="n (shaded: the reported interval)",
        ylabel="2 × fall in log-likelihood",
        ylim=(0, 10),
    )
    return figure


def distance(findings: Findings) -> Figure:
    figure, (axes,) = panels(1, 3.2)
    options = next(
        task for task in findings.tasks if task.label == "line_distance"
    ).estimator.options
    low, high = options.get("range", N_RANGE)
    n = np.linspace(low, high, 451)[:, None]
    log_damage = LifeLines.of(findings.sample).log_damage(n, np.zeros(1, dtype=int))
    colour = estimator_looks(["line_distance"])["line_distance"]["color"]
    looks = {
        "sum": {"color": colour, "linestyle": "-"},
        "var": {"color": colour, "linestyle": "--"},
    }
    for criterion, own in looks.items():
        axes.plot(n, line_distance(log_damage, n, criterion), **own)
    axes.axvline(
        findings.estimates["line_distance"]["n"], color="black", linestyle=":", linewidth=1
    )
    axes.set(xlabel="assumed n", ylabel="distance", ylim=(0, None))
    legend(figure, looks)
    return figure
