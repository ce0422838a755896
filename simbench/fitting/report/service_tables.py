"""The tables of a life in service."""

import math

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.model.life_laws import LAWS
from simbench.reporting.table import Table, fixed, level_text, number, span
from simbench.scenario.describe import quantile_name, seconds_text
from simbench.units import duration


def service_tables(findings: Findings, forecast: Forecast) -> list[Table]:
    return [_lives(findings, forecast), *([_laws(forecast)] if forecast.cautious else [])]


def _lives(findings: Findings, forecast: Forecast) -> Table:
    stated, factors, questions = forecast.stated, findings.factors, forecast.questions
    model, wanted = forecast.predictor.fit.model, duration(questions.design_life)
    interval = f"{level_text(findings.level)} interval"
    header = ["life", "estimate", interval, f"stress for {wanted}", interval][
        : 3 + 2 * model.with_n
    ]
    rows = [
        [
            *(row.measure, seconds_text(row.life), span(row, show=seconds_text)),
            stated.stress_text(row.stress_for_design_life),
            span(row, "stress_", stated.stress_text),
        ][: len(header)]
        for _, row in forecast.lives.iterrows()
    ]
    notes = [
        f"Acceleration factor: {findings.at.text()} ages "
        f"{number(factors['acceleration_factor'])} times as fast as service does."
    ]
    if "test_voltage_factor" in factors:
        limits = span(factors, "test_voltage_factor_", lambda value: fixed(value, 3))
        notes.append(
            f"Test-voltage factor, for {wanted} shown in {duration(questions.test_time)}: "
            f"{factors['test_voltage_factor']:.3f}" + f" ({limits})" * (limits != "-") + "."
        )
    size = f", at {number(questions.size.ratio)} times the size" if questions.size.ratio else ""
    title = f"Life at {stated.text()}{size}" + f", by {model.law.title}" * model.with_n
    return Table("service", title, header, rows, notes)


def _laws(forecast: Forecast) -> Table:
    rows = [
        [
            LAWS[row.law].title,
            *(seconds_text(row.B10), seconds_text(row.lower), fixed(row.deviance)),
            "no fit" if math.isnan(row.deviance) else "rejected" if row.rejected else "allowed",
        ]
        for row in forecast.by_law.itertuples()
    ]
    names = dict.fromkeys(["B10", *map(quantile_name, forecast.questions.percentiles)])
    lives = ", ".join(f"{name} {seconds_text(float(forecast.cautious[name]))}" for name in names)
    assert forecast.laws is not None
    notes = [
        f"A deviance above {forecast.laws.rejection_cutoff[0]:.2f} rejects a law. The lowest limit "
        f"of the others is the cautious life: {lives}."
    ]
    header = ["law", "B10", "lower limit", "deviance", "by the data"]
    return Table("cautious", f"The cautious life at {forecast.stated.text()}", header, rows, notes)
