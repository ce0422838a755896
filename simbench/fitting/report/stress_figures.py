"""The fitted model against time and against each stress, after Mariut et al."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from simbench.fitting.analysis.condition_lives import lives_at
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.report.figures import EXTRAPOLATED
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_SHAPE
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.reporting.axes import TIME_UNITS, log_axis, time_axis, unit_of
from simbench.reporting.figure_data import plot
from simbench.reporting.style import (
    COLOURS,
    Look,
    dashed_look,
    legend,
    look,
    panels,
    short,
    stress_label,
    typeset,
)
from simbench.units import ZERO_CELSIUS

COLOUR = COLOURS[0]
SHARES = np.linspace(0.02, 0.98, 97)


def _where(findings: Findings) -> str:
    assert findings.predictor is not None
    return typeset(findings.conditions_text(findings.predictor.conditions))


def _log_density(findings: Findings, z: Array) -> tuple[Array, Array]:
    """ln(t / 63.2 % life) at each z, and the density of ln t there."""
    assert findings.ok_fit is not None
    distribution = findings.ok_fit.model.distribution
    ones = np.ones(1)
    shape = np.exp(findings.ok_fit.params[LOG_SHAPE, 0])
    return z / shape, np.exp(distribution.log_likelihood(z, ones, ones)[0]) * shape


def density_and_rate(findings: Findings) -> Figure:
    fit, predictor = findings.ok_fit, findings.predictor
    assert fit and predictor
    figure, (density, rate) = panels(2, 2.2)
    relative, log_time_density = _log_density(findings, fit.model.distribution.quantile(SHARES))
    log_life = predictor.line([predictor.conditions], sides=())[0]
    seconds = np.exp(np.clip(log_life + relative, -300, 300))
    unit = unit_of(seconds[-1] / 3)
    time = seconds / TIME_UNITS[unit]
    per = unit.replace("years", "year")
    plot(density, "density", time, log_time_density / time, color=COLOUR)
    plot(rate, "failure rate", time, log_time_density / time / (1 - SHARES), color=COLOUR)
    density.set(xlabel=f"time ({unit})", ylabel=f"density (1/{per})", ylim=(0, None))
    rate.set(xlabel=f"time ({unit})", ylabel=f"failure rate (1/{per})", ylim=(0, None))
    figure.suptitle(f"a specimen at {_where(findings)}")
    return figure


def densities(findings: Findings) -> Figure:
    """The density of life at each condition, on a log scale so that lives far apart both show."""
    assert findings.ok_fit is not None
    figure, (axes,) = panels(1, 2.2)
    first, last = findings.ok_fit.model.distribution.quantile(np.array([0.003, 0.9995]))
    z = np.linspace(first, last, 120)
    relative, log_time_density = _log_density(findings, z)
    per_decade = log_time_density * np.log(10)
    looks = {}
    for k, row in enumerate(findings.condition_lives.dropna().itertuples()):
        name = typeset(row.condition)
        time = row.life * np.exp(relative.clip(-300, 300))
        looks[name] = dashed_look(k) | look(k)
        plot(axes, name, time, per_decade, **dashed_look(k))
        plot(axes, f"{name}, mean", row.mean, np.interp(row.mean, time, per_decade), **look(k))
    time_axis(axes, "x")
    axes.set(xlabel="life; each mark is at the mean", ylabel="density per decade", ylim=(0, None))
    legend(figure, looks)
    return figure


def _sweeps(findings: Findings) -> list[tuple[str, Array, Array, list[Conditions]]]:
    """For each stress: its axis label, its values, its tested range, and the states."""
    assert findings.ok_fit and findings.predictor
    model, sample, unit = findings.ok_fit.model, findings.sample, findings.inputs.unit
    base = findings.predictor.conditions
    sweeps = []
    if model.with_n and unit:
        ends = np.array(findings.failure_range)
        grid = np.geomspace(min(ends[0], base.stress), max(ends[1], base.stress), 20)
        grid = np.union1d(grid, ends)
        states = [replace(base, stress=value) for value in grid]
        sweeps.append((stress_label(unit), grid / unit.factor, ends / unit.factor, states))
    for term in model.terms:
        ends = np.array(sample.protocol.levels[term.name])[[0, -1]]
        level = base.others[term.name]
        points = 2 if term.kind == "indicator" else 20
        grid = np.union1d(np.linspace(min(ends[0], level), max(ends[1], level), points), ends)
        states = [replace(base, others={**base.others, term.name: value}) for value in grid]
        offset, symbol = 0.0, findings.inputs.labels.get(term.name)
        if term.name == TEMPERATURE:
            offset, symbol = ZERO_CELSIUS, "°C"
        label = f"{short(term.name)} ({symbol})" if symbol else short(term.name)
        sweeps.append((label, grid - offset, ends - offset, states))
    return sweeps


def against_stress(findings: Findings) -> Figure:
    predictor = findings.predictor
    assert predictor is not None
    sweeps = _sweeps(findings)
    reference_life = lives_at(predictor, [predictor.conditions]).life[0]
    figure, axes = panels(3 * len(sweeps), 2.1)
    for k, (label, x, tested, states) in enumerate(sweeps):
        lives = lives_at(predictor, states).clip(1e-130, 1e130)
        curves = {
            "mean life": lives["mean"],
            "standard deviation": lives.sd,
            "acceleration factor": (reference_life / lives.life).clip(1e-130, 1e130),
        }
        parts: list[tuple[Array, Look]] = [((x >= tested[0]) & (x <= tested[1]), {})]
        parts += [(beyond, EXTRAPOLATED) for beyond in (x <= tested[0], x >= tested[1])]
        marks: Look = {"marker": "o" if x.size == 2 else ""}
        for panel, (name, values) in zip(axes[3 * k :], curves.items(), strict=False):
            for stretch, dashes in parts:
                if stretch.sum() > 1:
                    kind = "extrapolated" if dashes else "tested"
                    plot(panel, kind, x[stretch], values[stretch], color=COLOUR, **marks | dashes)
            if name == "acceleration factor":
                log_axis(panel, "y")
            else:
                time_axis(panel, "y")
            panel.set(xlabel=label, ylabel=name)
    figure.suptitle(f"a specimen, relative to {_where(findings)}")
    return figure
