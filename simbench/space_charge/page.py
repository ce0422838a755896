"""The tables and the plots of `pea`."""

import math

import pandas as pd

from simbench.choices import Blank, Choice
from simbench.reading.log import ReadingLog, names_text
from simbench.reading.targets.pea_training import TARGETS
from simbench.reporting.reading_log import columns_table
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, counted, fixed, number
from simbench.space_charge.findings import Findings
from simbench.units import format_significant

MOST_SHOWN = 4  # scans in the answer
MOST_DRAWN = 6
HEADERS = {"d": "d (um)", "Ea": "Ea (kV/mm)", "Q": "Q (C/m3)", "Erm": "Erm (kV/mm)"}

figures = lazily("simbench.space_charge.figures")


def pea_sections(findings: Findings) -> list[Section]:
    tables = [predictions_table(findings.predictions, "predictions"), _scores(findings.scores)]
    if len(findings.scans) > MOST_SHOWN:  # otherwise the answer has the whole table
        tables.insert(0, parameters_table(findings))
    caption = (
        "Charge density and field, from early (dark) to late (light), and the largest field. "
        "The window is shaded."
    )
    drawn = findings.scans[:MOST_DRAWN]
    plots = [
        Plot("charge_and_field", caption, lambda: figures.charge_and_field(drawn, findings.window))
    ]
    parameters = findings.parameters
    if parameters.d.round().nunique() > 1:
        caption = (
            "The largest field against thickness. A mark is its mean over the window, and a bar "
            "reaches its highest value there. Lines join scans at one applied field."
        )
        plots.append(
            Plot(
                "field_against_thickness",
                caption,
                lambda: figures.field_against_thickness(parameters),
            )
        )
    caption = "Predictions for training rows that were left out, against their targets."
    training = findings.training
    if (distinct := len(training[TARGETS].drop_duplicates())) < len(training):
        caption += (
            f" The {len(training)} rows have only {counted(distinct, 'distinct target')}, so the "
            "fair test is to leave out a whole thickness."
        )
    targets = Plot(
        "network_against_targets", caption, lambda: figures.against_targets(findings.held_out)
    )
    return [
        Section("Charge and field", plots, on_terminal=False),
        Section("The network and the line", [*tables, targets]),
        Section("What was read", [*_columns_tables(findings.logs)]),
    ]


def parameters_table(findings: Findings) -> Table:
    start, end = (format_significant(time, 6) for time in findings.window)
    header = [HEADERS.get(name, name) for name in findings.parameters]
    rows = [
        [name, *(number(value, 4) for value in values)]
        for name, *values in findings.parameters.to_numpy()
    ]
    notes = [
        "k is the largest field over the applied one, Ea. Erm is the largest field's RMS over all "
        "times.",
        "The voltage is that of the electrode at the lowest position, over the other one.",
    ]
    return Table("parameters", f"Ma's parameters P, from {start} s to {end} s", header, rows, notes)


def predictions_table(predictions: pd.DataFrame, name: str) -> Table:
    has_curve = predictions.n.notna().any()
    rows = []
    for row in predictions.itertuples():
        rows.append([row.scan, row.method, fixed(row.alpha, 3), fixed(row.beta, 3)])
        if has_curve:
            rows[-1] += [fixed(row.n), number(math.exp(min(row.ln_C, 700)))]
    header = ["scan", "by", "alpha", "beta"]
    notes = []
    if has_curve:
        header += ["n", "C"]
    else:
        label = "n and C need the curve that alpha and beta refer to"
        notes.append(str(Choice(label, {"curve": (Blank("N"), Blank("C"))})))
    title = "The apparent life curve t = C · E^-n, in s and kV/mm"
    return Table(name, title, header, rows, notes, left=2)


def _scores(scores: pd.DataFrame) -> Table:
    rows = [
        [score.left_out, score.method, fixed(score.alpha_rmse, 4), fixed(score.beta_rmse, 4)]
        for score in scores.itertuples()
    ]
    header = ["left out", "by", "alpha", "beta"]
    return Table("scores", "RMSE on training rows that were left out", header, rows, left=2)


def _columns_tables(logs: dict[str, ReadingLog]) -> list[Table]:
    """One table for all the scans that have the same columns."""
    alike: dict[str, list[str]] = {}
    for name, log in logs.items():
        alike.setdefault(repr(log.columns), []).append(name)
    return [
        columns_table(logs[names[0]], f"Columns of {names_text(names)}", f"columns_{k}")
        for k, names in enumerate(alike.values(), 1)
    ]
