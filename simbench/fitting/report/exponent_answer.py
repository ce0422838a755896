"""What a fit says of n: its value, how it changes with heat, and where the life line bends."""

import math
from typing import Any

from simbench.fitting.analysis.bend import Bend
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.temperatures import Temperatures
from simbench.fitting.report.equation import Equation, power_of_e
from simbench.fitting.report.quantities import (
    bend_text,
    estimate_text,
    exponent,
    naming_level,
    slope_text,
)
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import POWER, STEEP_START
from simbench.model.protocol import TEMPERATURE
from simbench.reporting.table import Table, level_text, number, p_text
from simbench.units import celsius, duration

SHORT_LIVES = f"lives of under {duration(STEEP_START.short_life, 1)}"


def exponent_sentence(findings: Findings, mle: dict[str, Any]) -> str:
    """It has no full stop, so that it can go on."""
    assert findings.fit is not None
    law = findings.fit.model.law
    if law.name == "knee":
        return naming_level(_knee(findings, mle), findings.level)
    n = exponent(findings, mle)
    if law.name == "threshold":
        threshold = naming_level(bend_text(findings, mle, "threshold"), findings.level)
        return (
            f"The threshold is {threshold}. Life goes as (V - threshold)^-{number(mle['m'])}, so "
            f"that n is {n.text} at {n.where}"
        )
    text = f"n is {naming_level(n.text, findings.level)}"
    return f"At {n.where}, by {law.title}, {text}" if n.where else text


def _knee(findings: Findings, mle: dict[str, Any]) -> str:
    below, above = (slope_text(mle, name) for name in ("n_below", "n_above"))
    knee = bend_text(findings, mle, "knee")
    return f"n is {below} for the long lives, below a knee at {knee}, and {above} above it"


def short_lives_clause(findings: Findings) -> str:
    """It goes on from n. Empty unless a steep start would change n."""
    if not (steep := findings.after_a_steep_start):
        return ""
    return (
        f", but it rests on {SHORT_LIVES}: if the life line bends there as Liu's XLPE does, the n "
        f"of the long lives is {estimate_text(steep['n'], steep)}"
    )


def bend_sentence(findings: Findings) -> str:
    """Which way the line bends, and the n of the long lives. Empty if no bend was looked for."""
    assert findings.fit is not None
    bend = findings.bend
    if bend is None or math.isnan(bend.p):
        return ""
    is_fitted = bool(findings.fit.model.law.parameters)
    if not bend.is_shown:
        subject = "That fits no" if is_fitted else "Neither a threshold nor a knee fits"
        if len(bend.laws) == 1 and not is_fitted:
            subject = "A threshold fits no"
        return f"{subject} better than a straight line, beyond chance ({p_text(bend.p)})."
    if is_fitted:
        return f"That fits better than a straight line ({bend_p_text(bend)})."
    return f"{which_way(bend)} ({bend_p_text(bend)}){_long_lives(findings, bend)}."


def which_way(bend: Bend) -> str:
    if bend.is_steeper_at_low_stress:
        return "The life line bends towards longer lives at low stress"
    return "The life line bends towards shorter lives at low stress"


def bend_p_text(bend: Bend) -> str:
    """The repeats are too few to tell smaller values apart."""
    return "p < 0.005" if bend.p < 0.005 else p_text(bend.p)


def _long_lives(findings: Findings, bend: Bend) -> str:
    knee, threshold = bend.estimates.get("knee"), bend.estimates.get("threshold")
    clauses = []
    if knee:
        clauses.append(_knee(findings, knee))
    if threshold and bend.is_plausible("threshold"):
        level = bend_text(findings, threshold, "threshold")
        if knee:
            clauses.append(f"a threshold at {level} also fits")
        else:
            lowest = findings.failure_range[0]
            n = threshold["m"] * lowest / (lowest - threshold["threshold"])
            where = findings.at.stress_text(lowest)
            clauses.append(f"a threshold at {level} fits, with an n of {number(n, 2)} at {where}")
    return f": {'; '.join(clauses)}" if clauses else ""


def equation_of(findings: Findings) -> Equation | None:
    fit = findings.ok_fit
    if not (fit and fit.model.with_n and findings.at.unit):
        return None
    return Equation(fit, findings.at, findings.inputs.time_unit)


def equation_sentence(findings: Findings) -> str:
    if not (equation := equation_of(findings)):
        return ""
    others = findings.at.text(without=["stress"])
    text = f"At {others}, the fitted law" if others else "The fitted law"
    text += f" is {equation.text}, where {equation.symbols}."
    if math.isfinite(equation.log_c):
        text += f" That constant is C, and K = 1/C = {power_of_e(-equation.log_c)}."
    return text


def temperature_equations(findings: Findings, temperatures: Temperatures) -> list[Equation]:
    clock = findings.inputs.time_unit
    return [Equation(line.fit, findings.at, clock) for line in temperatures.lines.values()]


def temperatures_table(findings: Findings, temperatures: Temperatures, name: str) -> Table:
    equations = temperature_equations(findings, temperatures)
    law = equations[0].fit.model.law
    n = "n" if law == POWER else f"n at {findings.at.stress_text(findings.at.conditions.stress)}"
    if findings.sample.request.intervals != "none":
        n += f" ({level_text(findings.level)} interval)"
    header = ["temperature", n, "fitted law", *(["K = 1/C"] if law == POWER else [])]
    rows = []
    for (_, row), equation in zip(temperatures.each.iterrows(), equations, strict=True):
        rows.append([celsius(row.temperature), estimate_text(row.n, row), equation.text])
        if law == POWER:
            rows[-1].append(power_of_e(-equation.log_c))
    rows += [[celsius(kelvin), "no fit"] for kelvin in temperatures.unfitted]
    title = f"Each temperature alone, by {law.title}"
    if others := findings.at.text(without=["stress", TEMPERATURE]):
        title += f", at {others}"
    title += f"; {equations[0].symbols}"
    return Table(name, title, header, rows)


def temperature_verdict(p: float, changes: list[list[float]]) -> str:
    """`changes` has each material's steps of n, from one temperature to the next warmer one."""
    if math.isnan(p):
        return "These data cannot test whether n changes with temperature."
    if p > SIGNIFICANT:
        return f"These data do not show that n changes with temperature ({p_text(p)})."
    signs = {step > 0 for steps in changes for step in steps}
    verb = "changes" if len(signs) > 1 else "rises" if signs == {True} else "falls"
    return f"n {verb} with temperature ({p_text(p)})."
