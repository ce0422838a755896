"""The report of `pea`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simbench.pea.field import Scan
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, fixed, number
from simbench.units import plain

MOST_DRAWN = 6

style = lazily("simbench.report.style")


def pea_page(
    scans: list[Scan],
    window: tuple[float, float],
    parameters: pd.DataFrame,
    predictions: pd.DataFrame,
    scores: pd.DataFrame,
    warnings: list[str],
) -> Page:
    tables: list[Any] = [
        Table(
            "parameters",
            f"P from {plain(window[0], 6)} s to {plain(window[1], 6)} s, and the RMS of the "
            "largest field over all scans",
            ["scan", "d (um)", "Ea (kV/mm)", "kmax", "kmean", "Q (C/m3)", "b", "Erm (kV/mm)"],
            [[name, *(number(v, 4) for v in values)] for name, *values in parameters.to_numpy()],
            ["The voltage is that of the electrode at the lowest position, over the other one."],
        ),
        Table(
            "predictions",
            "The apparent life curve t = C · E^-n, in s and kV/mm",
            ["scan", "by", "alpha", "beta", "n", "C"],
            [
                [
                    row.scan,
                    row.method,
                    fixed(row.alpha, 3),
                    fixed(row.beta, 3),
                    fixed(row.n),
                    number(math.exp(min(row.ln_C, 700))),
                ]
                for row in predictions.itertuples()
            ],
            ["n and C need the curve that alpha and beta refer to: add --curve N C."]
            * bool(predictions.n.isna().all()),
            left=2,
        ),
        Table(
            "scores",
            "RMSE on training rows that were left out",
            ["left out", "by", "alpha", "beta"],
            [
                [left, by, fixed(alpha, 4), fixed(beta, 4)]
                for left, by, alpha, beta in scores.to_numpy()
            ],
            left=2,
        ),
    ]
    error = scores.set_index(["left_out", "method"]).pow(2).sum(axis=1).unstack()
    beaten = " and when ".join(error.index[error.line <= error.network])
    verdict = (
        "The network beats a straight line in thickness, on rows and on thicknesses that "
        "were left out."
    )
    if beaten:
        verdict = (
            f"A straight line in thickness beats the network when {beaten} is left out: "
            "prefer the line."
        )
    low, high = (number(k) for k in (parameters.kmean.min(), parameters.kmean.max()))
    distortion = " to ".join(dict.fromkeys([low, high]))
    caption = (
        "Charge density and field, from early (dark) to late (light), and the largest field. "
        "The window is shaded."
    )
    return Page(
        "PEA scans",
        [
            f"Once settled, the largest field is {distortion} times the applied one.",
            verdict,
            *warnings,
        ],
        [
            Section("Parameters", tables),
            Section(
                "Charge and field",
                [
                    Plot("charge_and_field", caption, lambda: _figure(scans[:MOST_DRAWN], window)),
                    versions_line(),
                ],
                False,
            ),
        ],
    )


def _figure(scans: list[Scan], window: tuple[float, float]) -> Any:
    from matplotlib import colormaps

    figure, axes = style.panels(3 * len(scans), 2.5)
    for k, scan in enumerate(scans):
        charge, field, largest = axes[3 * k : 3 * k + 3]
        for row in np.unique(np.linspace(0, scan.time.size - 1, 10).astype(int)):
            colour = colormaps["viridis"](0.9 * row / scan.time.size)
            charge.plot(scan.position * 1e6, scan.density[row], color=colour, linewidth=1)
            field.plot(scan.position * 1e6, scan.field[row] / 1e6, color=colour, linewidth=1)
        largest.plot(scan.time, scan.largest / 1e6, color=style.COLOURS[0], marker=".")
        largest.axhline(scan.applied / 1e6, color="black", linestyle="--", linewidth=0.8)
        largest.axvspan(*np.clip(window, scan.time[0], scan.time[-1]), color="#f0f0f0", zorder=0)
        charge.set(xlabel="position (µm)", ylabel="charge density (C/m³)")
        field.set(xlabel="position (µm)", ylabel="field (kV/mm)", title=style.short(scan.name))
        largest.set(xlabel="time (s)", ylabel="largest field (kV/mm)")
    return figure
