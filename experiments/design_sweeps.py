"""How bias and spread move with specimens, dwell, step size and shape.

One thing at a time is changed in Liu's constant-step protocol, with 10,000 replicates each.
"""

import pandas as pd

from experiments.common import LIU, of, run, save_figure
from simbench.reporting.axes import log_axis
from simbench.reporting.style import estimator_looks, legend, panels
from simbench.units import split_quantity

SWEEPS = {
    "specimens a group": ("protocols.*.*.specimens", [3, 6, 12, 24, 48]),
    "longest dwell (min)": (
        "protocols.*.25min.step.dwell",
        [f"{t} min" for t in (10, 25, 100, 400)],
    ),
    "step (kV)": ("protocols.*.*.step.increment", [f"{v} kV" for v in (1, 2.5, 5, 10, 20)]),
    "Weibull shape": ("truth.shape", [0.5, 0.83, 1.5, 3]),
}


def figure(results):
    drawn, axes = panels(2 * len(results), 1.7, across=2)
    for k, (name, rows) in enumerate(results.items()):
        looks = estimator_looks(rows.estimator)
        for panel, measure in zip(axes[2 * k :], ("bias", "sd"), strict=False):
            for estimator, own in rows.groupby("estimator", sort=False):
                steady = own[measure].where(~own.heavy_tailed)
                panel.plot(own.value, steady, markersize=4, **looks[estimator])
            panel.axhline(0, color="black", linewidth=0.8)
            log_axis(panel, "x")
            panel.set(xlabel=name, ylabel=f"{'SD' if measure == 'sd' else measure} of n")
    legend(drawn, looks)
    return drawn


def tables():
    results, protocols = {}, {"constant_step": LIU["constant_step"]}
    for name, (path, values) in SWEEPS.items():
        rows = of(run(replicates=10_000, protocols=protocols, sweep={path: values}))
        results[name] = rows.assign(value=[split_quantity(value)[0] for value in rows[path]])
    save_figure("design_sweeps", lambda: figure(results))

    def table(rows):
        text = [f"{r.bias:+.2f}, {r.sd:.2f}{'*' * r.heavy_tailed}" for r in rows.itertuples()]
        return pd.pivot(
            rows.assign(text=text), index="value", columns="estimator", values="text"
        ).reset_index()

    return {
        f"Bias, SD against {name} (starred: dominated by a few)": table(rows)
        for name, rows in results.items()
    }
