"""Figures that set the measured data beside the fitted model."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.prediction import Predictor
from simbench.inference.characteristic import group_scales
from simbench.inference.maximum_likelihood import Fit
from simbench.inference.ranks import plotting_positions
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.life_model import LOG_SHAPE
from simbench.reporting.axes import log_axis, percent_axis, time_axis
from simbench.reporting.figure_data import plot, record
from simbench.reporting.paper import SURVIVORS_KEY, mark_survivors
from simbench.reporting.profile_plot import draw_protocol
from simbench.reporting.style import Look, legend, look, panels, stress_label, typeset
from simbench.reporting.table import level_text
from simbench.units import Unit

MOST_NAMED = 12
MOST_POINTS = 1500
OPEN: Look = {"markerfacecolor": "white", "zorder": 3}
OPEN_MARK: Look = OPEN | {"color": "black", "marker": "o"}
EXTRAPOLATED: Look = {"linestyle": "--"}
SERVICE: Look = {"color": "black", "linestyle": ":", "linewidth": 0.9}


def _group_looks(findings: Findings) -> dict[str, Look]:
    groups = findings.sample.protocol.groups
    return {g.name: look(k) for k, g in enumerate(groups)} if len(groups) <= MOST_NAMED else {}


def _dots(axes: Axes, x: Array, y: Array, index: Array, failed: Array, names: list[str]) -> None:
    """Draw specimens, filled if they failed. `index` picks each one's look and name."""
    shown = np.arange(x.size) % (1 + x.size // MOST_POINTS) == 0
    for k in np.unique(index % MOST_NAMED):
        name = names[k] if len(names) <= MOST_NAMED else "several groups"
        for kind, fill in (("failures", {}), ("survivors", OPEN)):
            chosen = (index % MOST_NAMED == k) & (failed == (kind == "failures")) & shown
            marks = look(k) | {"linestyle": "none"} | fill
            plot(axes, f"{name}, {kind}", x[chosen], y[chosen], **marks)


def _names(findings: Findings) -> list[str]:
    return [group.name for group in findings.sample.protocol.groups]


def survivor_key(*materials: Findings) -> dict[str, Look]:
    if all(findings.sample.failed.all() for findings in materials):
        return {}
    return {"survivor": OPEN_MARK}


def profile(findings: Findings) -> Figure:
    figure, (axes,) = panels(1)
    legend(figure, draw_protocol(axes, findings.sample, findings.inputs.unit))
    return figure


def probability(findings: Findings) -> Figure:
    figure, (axes,) = panels(1)
    sample, fit, names = findings.sample, findings.ok_fit, _names(findings)
    distribution = fit.model.distribution if fit else Weibull()
    shares = []
    for k, (members, scale) in enumerate(
        zip(sample.protocol.slices, group_scales(sample), strict=True)
    ):
        time, share = plotting_positions(
            sample.time[0, members], sample.failed[0, members], sample.weight[members]
        )
        _dots(axes, time, distribution.quantile(share), np.full(time.size, k), time > 0, names)
        mark_survivors(
            axes, names[k], sample.time[0, members][~sample.failed[0, members]], look(k)["color"]
        )
        shares.append(share)
        if fit and time.size:
            span = np.geomspace(time[0] / 1.3, min(time[-1] * 1.3, sample.paths[k].end[-1]), 200)
            damage = fit.model.damage(sample.paths[k], fit.params, scale).log_damage(span[:, None])
            z = damage * np.exp(fit.params[LOG_SHAPE])
            plot(axes, f"{names[k]}, fit", span, z, color=look(k)["color"], linewidth=0.8)
    time_axis(axes, "x")
    percent_axis(axes, distribution, np.concatenate(shares))
    axes.set(xlabel="time", title=f"{distribution.name.capitalize()} paper")
    legend(figure, _group_looks(findings) | ({} if sample.failed.all() else SURVIVORS_KEY))
    return figure


def life_line(findings: Findings) -> Figure:
    figure, (axes,) = panels(1, 2.8)
    predictor, unit = findings.predictor, findings.inputs.unit
    assert predictor and unit
    group, names = findings.sample.group, _names(findings)
    view = draw_life_line(axes, predictor, unit, "#444444", "", group, names)
    legend(
        figure,
        _group_looks(findings) | survivor_key(findings) | life_axes(axes, findings, [view]),
    )
    return figure


def life_lines(materials: dict[str, Findings]) -> Figure:
    figure, (axes,) = panels(1, 2.8)
    names = list(materials)
    views = []
    for k, (name, findings) in enumerate(materials.items()):
        index = np.full(findings.sample.group.size, k)
        predictor, unit = findings.predictor, findings.inputs.unit
        assert predictor and unit
        colour = look(k)["color"]
        views.append(draw_life_line(axes, predictor, unit, colour, f"{name}, ", index, names))
    keys = survivor_key(*materials.values()) | life_axes(axes, materials[names[0]], views)
    legend(figure, {name: look(k) | {"linestyle": "-"} for k, name in enumerate(names)} | keys)
    return figure


def draw_life_line(
    axes: Axes,
    predictor: Predictor,
    unit: Unit,
    colour: str,
    prefix: str,
    index: Array,
    names: list[str],
    shown: Array | bool = True,
) -> Array:
    """Draw the line, its band and the specimens `shown`. Returns the range of ln life they need."""
    sample, fit, state = predictor.sample, predictor.fit, predictor.conditions
    stress = sample.stress[0] * sample.scale
    live = stress > stress.max() / 100  # a specimen at almost no stress would stretch the axis
    ends = min(stress[live].min(), state.stress) / 1.08, max(stress.max(), state.stress) * 1.08
    failing = np.quantile(
        stress[live & sample.failed[0]] if sample.failed[0, live].any() else stress[live], [0, 1]
    )
    live &= shown
    grid = np.union1d(np.geomspace(*ends, 23), [*failing, *_near_the_bend(fit, failing[0])])
    grid = grid[(grid >= ends[0]) & (grid <= ends[1])]
    grid = grid[np.isfinite(fit.model.log_life(state, fit.params, grid / state.stress))]
    line, *limits = predictor.line([replace(state, stress=level) for level in grid])
    log_eta = fit.model.log_life(state, fit.params, stress / state.stress)
    log_damage = fit.likelihood.log_damage(fit.params)[: stress.size, 0]
    # Below a threshold there is no damage to match, so a survivor keeps its own time.
    log_time = np.where(np.isfinite(log_eta), log_eta + log_damage, np.log(sample.time[0]))[live]
    view = np.array([min(line.min(), log_time.min()) - 1, max(line.max(), log_time.max()) + 2])
    band = np.exp(np.clip(limits, view[0] - 50, view[1] + 50))
    axes.fill_between(grid / unit.factor, *band, color=colour, alpha=0.15, linewidth=0)
    x, life = grid / unit.factor, np.exp(line)
    record(axes, f"{prefix}life line", x=x, y=life, lower_y=band[0], upper_y=band[1])
    tested = (grid >= failing[0]) & (grid <= failing[1])
    axes.plot(x[tested], life[tested], color=colour)
    for beyond in (grid <= failing[0], grid >= failing[1]):
        axes.plot(x[beyond], life[beyond], color=colour, **EXTRAPOLATED)
    points = stress[live] / unit.factor, np.exp(log_time)
    _dots(axes, *points, index[live], sample.failed[0, live], names)
    return view


def _near_the_bend(fit: Fit, lowest_failure: float) -> list[float]:
    """Further stresses at which to draw a line with a knee or a threshold."""
    model = fit.model
    if not model.law.parameters:
        return []
    bend = fit.params[model.covariate_count, 0] * model.at.stress
    if model.law.name == "knee":
        return [bend]
    return list(bend + (lowest_failure - bend) * np.geomspace(0.3, 5, 8))


def life_axes(
    axes: Axes, findings: Findings, views: list[Array], with_service: bool = True
) -> dict[str, Look]:
    """Scale and label the axes, and mark the service stress. Returns the lines' legend."""
    assert findings.predictor and findings.inputs.unit
    state, unit = findings.predictor.conditions, findings.inputs.unit
    keys: dict[str, Look] = {"extrapolated": EXTRAPOLATED | {"color": "#444444"}}
    if findings.predictor.has_limits:
        band = {"color": "#dddddd", "linestyle": "-", "linewidth": 6, "solid_capstyle": "butt"}
        keys[f"{level_text(findings.level)} band"] = band
    if findings.forecast and with_service:
        keys["service"] = SERVICE
        axes.axvline(state.stress / unit.factor, **SERVICE)
    axes.set_ylim(np.exp(np.min(views)), np.exp(np.max(views)))
    time_axis(axes, "y")
    log_axis(axes, "x")
    others = typeset(findings.conditions_text(state, with_stress=False))
    axes.set(
        xlabel=stress_label(unit), ylabel="63.2 % life", title=f"at {others}" if others else ""
    )
    return keys


def residuals(findings: Findings) -> Figure:
    assert findings.ok_fit is not None
    figure, (pooled, apart) = panels(2, 2.4)
    sample = findings.sample
    distribution = findings.ok_fit.model.distribution
    z = findings.residuals.z.to_numpy()
    ordered, share = plotting_positions(z, sample.failed[0], sample.weight)
    order = np.argsort(z)
    group = sample.group[order[np.searchsorted(z[order], ordered)]]
    _dots(pooled, ordered, distribution.quantile(share), group, share > 0, _names(findings))
    pooled.plot(ordered[[0, -1]], ordered[[0, -1]], color="black", linewidth=0.8)
    percent_axis(pooled, distribution, share)
    pooled.set_xlabel("residual, shape × ln damage")
    _dots(
        apart,
        sample.time[0],
        np.maximum(z, ordered[0] - 3),
        sample.group,
        sample.failed[0],
        _names(findings),
    )
    apart.axhline(0, color="black", linewidth=0.8)
    time_axis(apart, "x")
    apart.set(xlabel="time", ylabel="residual")
    legend(figure, _group_looks(findings) | survivor_key(findings))
    return figure
