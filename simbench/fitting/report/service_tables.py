"""The tables of a life in service."""

import math

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.report.service_answer import model_title
from simbench.inference.cautious import KNEE_ALLOWANCE
from simbench.reporting.table import Table, fixed, level_text, number, span
from simbench.scenario.describe import quantile_name, seconds_text
from simbench.units import duration


def service_tables(findings: Findings, forecast: Forecast) -> list[Table]:
    tables = [_lives(findings, forecast)]
    if forecast.cautious:
        tables.append(_laws(forecast))
    return tables


def _lives(findings: Findings, forecast: Forecast) -> Table:
    service, factors, questions = forecast.service, findings.factors, forecast.questions
    model = forecast.predictor.fit.model
    design_life = duration(questions.design_life)
    interval = f"{level_text(findings.level)} interval"
    header = ["life", "estimate", interval]
    if model.with_n:
        header += [f"stress for {design_life}", interval]
    rows = []
    for _, life in forecast.lives.iterrows():
        cells = [life.measure, seconds_text(life.life), span(life, show=seconds_text)]
        if model.with_n:
            cells.append(service.stress_text(life.stress_for_design_life))
            cells.append(span(life, "stress_", service.stress_text))
        rows.append(cells)
    notes = []
    if not forecast.predictor.is_endless:
        notes.append(
            f"Acceleration factor: {findings.at.text()} ages "
            f"{number(factors['acceleration_factor'])} times as fast as service does."
        )
    if "test_voltage_factor" in factors:
        factor = fixed(factors["test_voltage_factor"], 3)
        limits = span(factors, "test_voltage_factor_", lambda value: fixed(value, 3))
        if limits != "-":
            factor += f" ({limits})"
        test_time = duration(questions.test_time)
        notes.append(f"Test-voltage factor, for {design_life} shown in {test_time}: {factor}.")
    title = f"Life at {service.text()}"
    if questions.size.ratio:
        title += f", at {number(questions.size.ratio)} times the size"
    if model.with_n:
        title += f", by {model_title(model)}"
    return Table("service", title, header, rows, notes)


def _laws(forecast: Forecast) -> Table:
    assert forecast.laws is not None
    rows = [
        [
            model_title(fit.model),
            seconds_text(row.B10),
            seconds_text(row.lower) if row.lower < math.inf else "-",
            fixed(row.deviance),
            _verdict(row.deviance, row.rejected),
        ]
        for fit, row in zip(forecast.laws.fits, forecast.by_law.itertuples(), strict=True)
    ]
    names = dict.fromkeys(["B10", *map(quantile_name, forecast.questions.percentiles)])
    lives = ", ".join(f"{name} {seconds_text(float(forecast.cautious[name]))}" for name in names)
    notes = [
        f"A deviance above {forecast.laws.rejection_cutoff[0]:.2f} rejects a law. The lowest limit "
        f"of the others is the cautious life: {lives}."
    ]
    if "knee" in set(forecast.by_law.law):
        notes.append(
            f"A knee must gain {2 * KNEE_ALLOWANCE:g} in deviance before it counts as the best."
        )
    header = ["law", "B10", "lower limit", "deviance", "by the data"]
    return Table("cautious", f"The cautious life at {forecast.service.text()}", header, rows, notes)


def _verdict(deviance: float, is_rejected: bool) -> str:
    if math.isnan(deviance):
        return "no fit"
    return "rejected" if is_rejected else "allowed"
