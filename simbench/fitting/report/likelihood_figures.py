"""How much worse each n, threshold or knee fits than the best."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simbench.fitting.analysis.findings import Findings
from simbench.inference.intervals import critical_z
from simbench.inference.maximum_likelihood import Fit
from simbench.model.arrays import Array
from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot
from simbench.reporting.style import COLOURS, panels

COLOUR = COLOURS[0]


def profile_likelihood(findings: Findings) -> Figure:
    fit, mle = findings.fit, findings.mle
    assert fit and fit.profile_grid
    figure, (axes,) = panels(1, 2.2)
    centre = mle["n"]
    reach = 5 * np.nan_to_num(mle["se"], nan=100)
    n = np.append(np.geomspace(*fit.model.n_range, 120), centre + reach * np.linspace(-1, 1, 31))
    n = np.sort(n[(n >= fit.model.n_range[0]) & (n <= fit.model.n_range[1])])
    deviance = _profile_deviance(fit, fit.profile_grid.params_near(n), 0)
    near = np.convolve(deviance < 10, np.ones(3), "same") > 0
    plot(axes, "profile", n[near], deviance[near], color=COLOUR)
    if "lower" in mle and not np.isnan(mle["lower"]):
        axes.axvspan(
            *np.clip([mle["lower"], mle["upper"]], *n[near][[0, -1]]), color=COLOUR, alpha=0.12
        )
    log_axis(axes, "x")
    _finish(axes, "n", findings.level)
    return figure


def bend_likelihood(findings: Findings) -> Figure:
    bend, unit = findings.bend, findings.inputs.unit
    assert bend and unit
    figure, axes = panels(len(bend.fits), 2.2)
    for panel, (name, fit) in zip(axes, bend.fits.items(), strict=True):
        index, bounds = fit.model.covariate_count, fit.likelihood.bounds
        assert fit.local_maxima is not None
        tried, values = fit.local_maxima.params[..., 0], fit.local_maxima.value[:, 0]
        near = tried[index, 2 * (fit.maximum.value[0] - values) < 20]
        reach = max(np.ptp(near), 0.02) / 2
        positions = np.linspace(near.min() - reach, near.max() + reach, 120)
        positions = np.unique(positions.clip(bounds.lower[index, 0], bounds.upper[index, 0]))
        starts = tried[:, np.abs(tried[index, :, None] - positions).argmin(axis=0)]
        starts[index] = positions
        stress = positions * fit.model.at.stress / unit.factor
        plot(panel, name, stress, _profile_deviance(fit, starts, index), color=COLOUR)
        _finish(panel, f"{name} ({unit.symbol})", findings.level)
    return figure


@np.errstate(all="ignore")
def _profile_deviance(fit: Fit, starts: Array, index: int) -> Array:
    """At each column of `starts`, with the parameter `index` held there."""
    values = [
        copy.likelihood.climb(starts[:, part], [index])[0].value
        for part, copy in fit.copies(starts.shape[1])
    ]
    return np.asarray(2 * (fit.maximum.value[0] - np.concatenate(values)))


def _finish(axes: Axes, label: str, level: float) -> None:
    axes.axhline(critical_z(level) ** 2, color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel=label, ylabel="2 × fall in log-likelihood", ylim=(0, 10))
