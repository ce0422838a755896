"""The fitted model against time and against each stress, after Mariut et al."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from simbench.fitting.findings import Findings
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_SHAPE
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.report.style import estimator_looks, log_axis, panels, short
from simbench.scenario.describe import conditions_text
from simbench.units import ZERO_CELSIUS

COLOUR = estimator_looks(["mle"])["mle"]["color"]


def _where(findings: Findings) -> str:
    assert findings.predictor is not None
    inputs = findings.inputs
    return conditions_text(findings.predictor.conditions, inputs.unit, labels=inputs.labels)


def in_time(findings: Findings) -> Figure:
    fit, predictor = findings.ok_fit, findings.predictor
    assert fit and predictor
    figure, (density, rate) = panels(2, 3.0)
    distribution, shape = fit.model.distribution, np.exp(fit.params[LOG_SHAPE, 0])
    z = distribution.quantile(np.linspace(0.02, 0.98, 200))
    hours = (
        np.exp(np.clip(predictor.line([predictor.conditions], sides=())[0] + z / shape, -300, 300))
        / 3600
    )
    pdf = np.exp(distribution.log_likelihood(z, np.ones(1), np.ones(1))[0]) * shape / hours
    density.plot(hours, pdf, color=COLOUR)
    rate.plot(hours, pdf / (1 - distribution.cdf(z)), color=COLOUR)
    density.set(xlabel="time (h)", ylabel="density (1/h)", ylim=(0, None))
    rate.set(xlabel="time (h)", ylabel="failure rate (1/h)", ylim=(0, None))
    figure.suptitle(f"a specimen at {_where(findings)}", fontsize=10)
    return figure


def _sweeps(findings: Findings) -> list[tuple[str, Array, Array, list[Conditions]]]:
    """For each stress: its axis label, its values, its tested range, and the states."""
    assert findings.ok_fit and findings.predictor
    model, sample, unit = findings.ok_fit.model, findings.sample, findings.inputs.unit
    base, sweeps = findings.predictor.conditions, []
    if model.with_n and unit:
        tested = (sample.stress[0] * sample.scale)[sample.failed[0]]
        ends = np.array([tested.min(), tested.max()])
        grid = np.geomspace(min(ends[0], base.stress), max(ends[1], base.stress), 20)
        states = [replace(base, stress=value) for value in grid]
        sweeps.append((f"stress ({unit.symbol})", grid / unit.factor, ends / unit.factor, states))
    for term in model.terms:
        ends, own = np.array(sample.protocol.levels[term.name])[[0, -1]], base.others[term.name]
        grid = np.linspace(
            min(ends[0], own), max(ends[1], own), 2 if term.kind == "indicator" else 20
        )
        states = [replace(base, others={**base.others, term.name: value}) for value in grid]
        offset, label = 0.0, findings.inputs.labels.get(term.name)
        if term.name == TEMPERATURE:
            offset, label = ZERO_CELSIUS, "°C"
        sweeps.append(
            (short(term.name) + f" ({label})" * bool(label), grid - offset, ends - offset, states)
        )
    return sweeps


def against_stress(findings: Findings) -> Figure:
    fit, predictor = findings.ok_fit, findings.predictor
    assert fit and predictor
    sweeps, shape = _sweeps(findings), float(np.exp(fit.params[LOG_SHAPE, 0]))
    figure, axes = panels(3 * len(sweeps), 2.5)
    here = predictor.line([predictor.conditions], sides=())[0]
    spread = fit.model.distribution.log_mean(shape) + np.log(
        fit.model.distribution.relative_sd(shape)
    )
    for k, (label, x, tested, states) in enumerate(sweeps):
        line = predictor.line(states, sides=())[0]
        curves = {
            "63.2 % life (h)": line - np.log(3600),
            "acceleration factor": here - line,
            "standard deviation (h)": line + spread - np.log(3600),
        }
        for panel, (name, values) in zip(axes[3 * k :], curves.items(), strict=False):
            panel.axvspan(*tested, color="#f0f0f0", zorder=0)
            panel.plot(x, np.exp(values.clip(-300, 300)), color=COLOUR, marker="o" * (x.size == 2))
            log_axis(panel, "y")
            panel.set(xlabel=label, ylabel=name)
    figure.suptitle(f"a specimen, relative to {_where(findings)}", fontsize=10)
    return figure
