"""The answer and the report of `pea`."""

import math
from typing import Any

import pandas as pd

from simbench.reading.log import ReadingLog, names_text
from simbench.reading.pea_training import P
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.reporting.reading_log import assumptions, columns_table, doubt_text
from simbench.reporting.table import Table, fixed, number
from simbench.space_charge.field import Scan
from simbench.units import format_significant

MOST_DRAWN = 6

figures = lazily("simbench.space_charge.figures")


def warnings_about(parameters: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    warnings = []
    for name in P:
        low, high, values = rows[name].min(), rows[name].max(), parameters[name].round(9)
        if (outside := values[(values < low) | (values > high)]).size:
            warnings.append(
                f"{name} = {format_significant(outside.iloc[0], 4)} lies outside the trained range, "
                f"{format_significant(low, 4)} to {format_significant(high, 4)}: do not trust the prediction."
            )
    if parameters.b.isna().any():
        warnings.append(
            "b needs scans of one thickness at two fields or more; without it the network "
            "cannot predict."
        )
    return warnings


def about_reading(logs: dict[str, ReadingLog]) -> tuple[list[str], list[str]]:
    """The doubts, and the assumptions."""
    doubts = [f"{k}: {doubt_text(doubt)}" for k, each in logs.items() for doubt in each.doubts]
    return doubts, [f"{k}: {text}" for k, each in logs.items() for text in assumptions(each)]


def answer(
    parameters: pd.DataFrame,
    scores: pd.DataFrame,
    warnings: list[str],
    logs: dict[str, ReadingLog],
) -> list[str]:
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
    settled = f"Once settled, the largest field is {distortion} times the applied one."
    doubts, assumed = about_reading(logs)
    return [*doubts, settled, verdict, *warnings, *assumed]


def pea_page(
    scans: list[Scan],
    window: tuple[float, float],
    parameters: pd.DataFrame,
    predictions: pd.DataFrame,
    scores: pd.DataFrame,
    warnings: list[str],
    logs: dict[str, ReadingLog],
) -> Page:
    tables: list[Any] = [
        Table(
            "parameters",
            f"P from {format_significant(window[0], 6)} s to {format_significant(window[1], 6)} s, and the RMS of the "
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
    alike: dict[str, list[str]] = {}
    for name, log in logs.items():
        alike.setdefault(repr(log.columns), []).append(name)
    read = [
        columns_table(logs[names[0]], f"Columns of {names_text(names)}", f"columns_{k + 1}")
        for k, names in enumerate(alike.values())
    ]
    caption = (
        "Charge density and field, from early (dark) to late (light), and the largest field. "
        "The window is shaded."
    )
    return Page(
        "PEA scans",
        answer(parameters, scores, warnings, logs),
        [
            Section("What was read", list(read)),
            Section("Parameters", tables),
            Section(
                "Charge and field",
                [
                    Plot(
                        "charge_and_field",
                        caption,
                        lambda: figures.charge_and_field(scans[:MOST_DRAWN], window),
                    ),
                    versions_line(),
                ],
                False,
            ),
        ],
    )
