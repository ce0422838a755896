"""The answer of `pea`: each scan's parameters, and its life curve by the better method."""

from dataclasses import replace

import pandas as pd

from simbench.choices import Blank, Choice, Doubt
from simbench.jobs.answer import Answer
from simbench.reading.log import ReadingLog, names_text
from simbench.reading.targets.pea_training import P
from simbench.reporting.reading_log import assumptions, what_was_read, with_outcomes
from simbench.reporting.table import Table, counted
from simbench.space_charge.findings import Findings
from simbench.space_charge.page import MOST_SHOWN, parameters_table, predictions_table
from simbench.units import format_significant

NO_B = (
    "b needs scans of one thickness at two fields or more; without it the network cannot predict."
)


def pea_answer(findings: Findings) -> Answer:
    line_wins = _where_the_line_wins(findings.scores)
    if line_wins:
        verdict = (
            "A straight line in thickness beats the network when "
            f"{' and when '.join(line_wins)} is left out: prefer the line."
        )
    else:
        verdict = (
            "The network beats a straight line in thickness, on rows and on thicknesses that "
            "were left out."
        )
    result: list[str | Table] = [
        _first_parameters(findings),
        _best_predictions(findings, "line" if line_wins else "network"),
        verdict,
    ]

    doubts = _reading_doubts(findings.logs)
    if outside := _outside_training(findings):
        choice = Choice("To train on rows like these scans", {"training": Blank("FILE")})
        doubts.append(Doubt(f"do not trust the life curve. {'; '.join(outside)}.", [choice]))
    notes = [what_was_read(_pooled(findings.logs), counted(len(findings.scans), "scan"))]
    if findings.parameters.b.isna().any():
        if line_wins:  # which does not use b
            notes.append(NO_B)
        else:
            doubts.append(Doubt(NO_B, remedy="Add a scan at another voltage"))
    return Answer(result, doubts, [*notes, *_reading_notes(findings.logs)])


def warnings_about(findings: Findings) -> list[str]:
    warnings = [f"{text}: do not trust the prediction." for text in _outside_training(findings)]
    if findings.parameters.b.isna().any():
        warnings.append(NO_B)
    return warnings


def _outside_training(findings: Findings) -> list[str]:
    """A clause for each input that some scan takes beyond the training rows."""
    clauses = []
    for name in P:
        trained = findings.training[name]
        values = findings.parameters[name].round(9)
        outside = values[(values < trained.min()) | (values > trained.max())]
        if outside.size:
            numbers = outside.iloc[0], trained.min(), trained.max()
            value, low, high = (format_significant(number, 4) for number in numbers)
            clauses.append(f"{name} = {value} lies outside the trained range, {low} to {high}")
    return clauses


def _where_the_line_wins(scores: pd.DataFrame) -> list[str]:
    """The ways of leaving out training rows in which the line does no worse than the network."""
    error = scores.set_index(["left_out", "method"]).pow(2).sum(axis=1).unstack()
    return list(error.index[error.line <= error.network])


def _first_parameters(findings: Findings) -> Table:
    table = parameters_table(findings)
    if len(table.rows) <= MOST_SHOWN:
        return table
    notes = [*table.notes, f"The full tables have all {len(table.rows)} scans."]
    return replace(table, name="first_parameters", rows=table.rows[:MOST_SHOWN], notes=notes)


def _best_predictions(findings: Findings, method: str) -> Table:
    """By this method, or by the line for a scan that the network cannot predict."""
    predictions = findings.predictions
    chosen = predictions[predictions.method == method].set_index("scan")
    by_line = predictions[predictions.method == "line"].set_index("scan")
    chosen = chosen.where(chosen.alpha.notna(), by_line, axis=0)
    return predictions_table(chosen.head(MOST_SHOWN).reset_index(), "life_curves")


def _pooled(logs: dict[str, ReadingLog]) -> ReadingLog:
    """The columns and the set-aside rows of all the scans, to be counted together."""
    pooled = ReadingLog()
    for log in logs.values():
        pooled.columns |= {f"{len(pooled.columns)} {key}": c for key, c in log.columns.items()}
        for why, rows in log.set_aside.items():
            pooled.set_aside.setdefault(why, []).extend(rows)
    return pooled


def _reading_doubts(logs: dict[str, ReadingLog]) -> list[Doubt]:
    """Scans from one instrument tend to raise the same doubt, which is then given once."""
    alike: dict[str, tuple[Doubt, list[str]]] = {}
    for name, log in logs.items():
        for doubt in with_outcomes(log.doubts):
            alike.setdefault(str(doubt), (doubt, []))[1].append(name)
    return [
        replace(doubt, cause=f"{names_text(names, 3)}: {doubt.cause}")
        for doubt, names in alike.values()
    ]


def _reading_notes(logs: dict[str, ReadingLog]) -> list[str]:
    names_by_note: dict[str, list[str]] = {}
    for name, log in logs.items():
        for note in assumptions(log):
            names_by_note.setdefault(note, []).append(name)
    return [f"{', '.join(names)}: {note}" for note, names in names_by_note.items()]
