"""What a fit means, in plain words."""

import math
from typing import Any

from simbench.choices import Options
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.no_exponent import weibull_choice
from simbench.fitting.report.service_answer import service_answer
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import LAWS, POWER
from simbench.model.life_model import N_RANGE
from simbench.model.protocol import TEMPERATURE
from simbench.model.terms import ARRHENIUS
from simbench.reporting.reading_log import assumptions, doubt_text
from simbench.reporting.table import level_text, number, open_at_zero, span, with_span
from simbench.scenario.describe import seconds_text
from simbench.units import ZERO_CELSIUS, celsius, micrometres

BARELY = 3.0  # n is barely determined when its limits differ by more than this factor
DOUBTS = {
    "common_shape": "the groups do not share one shape",
    "one_life_line": "the groups do not lie on one life line",
    "residuals": "the scatter does not follow the fitted distribution",
}
FORMS = {"power": "{}^-c", "arrhenius": "exp(c / {})"}
FORMS |= dict.fromkeys(("linear", "indicator"), "exp(c · {})")
RISING = (
    "In these data life rises with stress, or does not fall, as no insulation's does. Check the "
    "columns, their units, and who survived."
)
NO_FIT = {
    "too_few_failures": "there are too few failures",
    "not_identifiable": "these failures do not determine the model",
    "not_converged": "the fit did not converge",
    "at_bound": "the specimens show no scatter to fit",
}


def doubts(findings: Findings) -> list[str]:
    def other_n(added: Options) -> str:
        n = findings.n_if_read_with(added)
        return "there is no n" if math.isnan(n) else f"n is {number(n, 4)}"

    return [doubt_text(doubt, other_n) for doubt in findings.doubts]


def answer(findings: Findings) -> list[str]:
    """Doubts about the sheet come first, and what was assumed in reading it last."""
    return [*doubts(findings), *results(findings), *assumptions(findings.inputs.table.log)]


def results(findings: Findings, brief: bool = False) -> list[str]:
    mle, fit = findings.estimates["mle"], findings.fit
    if findings.plateau:
        return [_flat(mle, findings.level)]
    if not fit:
        reason = mle["note"] or NO_FIT.get(mle["status"], mle["status"])
        return [f"These data give no life model: {reason}.", *_plain_distribution(findings)]
    sentences = [exponent(findings, mle) if fit.model.with_n else "One stress level gives no n."]
    if not findings.ok_fit:
        return [*sentences, "A value is at the end of its range, so no life is predicted."]
    sentences += [*_thicknesses(findings), *_named_stresses(findings)]
    return [*sentences, *_heat(findings), *_misfits(findings), *service_answer(findings, brief)]


def _plain_distribution(findings: Findings) -> list[str]:
    """One stress, or one ramp, has no n, but still a Weibull plot."""
    sample = findings.sample
    alike = all(
        group.profile == sample.protocol.groups[0].profile for group in sample.protocol.groups
    )
    if not alike or not sample.failures[0]:
        return []
    command = weibull_choice(findings.source.sheet, findings.source.options)
    return [f"One stress or one ramp rate gives no n. {command}"]


def _flat(mle: dict[str, Any], level: float) -> str:
    text = (
        "The likelihood has no single maximum, so there is no estimate and no life: a material "
        "without any scatter would explain these records as well as any other."
    )
    limits = [
        f"{name} from {span(mle, prefix, open_at_zero)}"
        for name, prefix in (("n", ""), ("the shape", "shape_"), ("sigma", "sigma_"))
        if f"{prefix}lower" in mle
    ]
    allowed = f" At {level_text(level)} they allow {', and '.join(limits)}." * bool(limits)
    return f"{text}{allowed} Record the failures more finely: their times, or shorter intervals."


def exponent(findings: Findings, mle: dict[str, Any]) -> str:
    assert findings.fit is not None
    model = findings.fit.model
    lower, upper = mle.get("lower", math.nan), mle.get("upper", math.nan)
    text = f"n is {with_span(mle['n'], mle, level=findings.level)}."
    if model.n_degree or model.law != POWER:
        text = f"At {findings.at.text()}, by {model.law.title}, {text}"
    if mle["status"] == "at_bound":
        text = (
            f"The likelihood has no maximum inside its range; it is highest at n = {mle['n']:.3g}."
        )
        if mle["n"] <= N_RANGE[0]:
            text = f"{RISING} {text}"
    if math.isinf(lower) or math.isinf(upper):
        limits = [f"above {number(lower)}"] * math.isfinite(lower)
        limits += [f"below {number(upper)}"] * math.isfinite(upper)
        return (
            f"{text} n is not determined: these data allow any value {' '.join(limits)}".strip()
            + "."
        )
    if upper > BARELY * lower:
        return (
            f"{text} n is barely determined: these data allow anything from {number(lower)} to "
            f"{number(upper)}."
        )
    return text


def _thicknesses(findings: Findings) -> list[str]:
    lines = findings.thickness_lines
    if lines is None or len(own := lines.apparent.dropna(subset="n")) < 2:
        return []
    each = ", ".join(f"{number(row.n)} at {micrometres(row.thickness)}" for row in own.itertuples())
    inner = f" Against the inner field, nr is {number(lines.nr)}." * math.isfinite(lines.nr)
    return [f"That pools the thicknesses. Their own lines give, roughly, n = {each}.{inner}"]


def _named_stresses(findings: Findings) -> list[str]:
    assert findings.fit is not None
    mle = findings.estimates["mle"]
    return [
        f"Life goes as {FORMS[term.kind].format(term.name)}, where c is "
        f"{with_span(mle[term.parameter], mle, f'{term.parameter}_', level=findings.level)}."
        for term in findings.fit.model.terms
        if term != ARRHENIUS and term.parameter in mle
    ]


def _heat(findings: Findings) -> list[str]:
    mle, level, thermal = findings.estimates["mle"], findings.level, findings.thermal
    if "activation_energy" not in mle or not findings.fit:
        return []
    energy = with_span(mle["activation_energy"], mle, "activation_energy_", level=level)
    text = f"The activation energy, in eV, is {energy}."
    if findings.fit.model.n_degree:
        text = (
            f"At {findings.at.text()} the activation energy, in eV, is {energy}. As n depends on "
            "temperature, it differs at every other stress."
        )
    if mle["activation_energy"] < 0:
        text += " It is below zero: there, life rises with temperature."
    if not thermal:
        return [text]
    stated = findings.forecast.stated if findings.forecast else findings.at
    where = stated.text(without=[TEMPERATURE])
    index = with_span(thermal["thermal_index"], thermal, "thermal_index_", _degrees, level)
    halving = with_span(thermal["halving_interval"], thermal, "halving_interval_", level=level)
    return [
        text,
        f"The thermal index{f' at {where}' * bool(where)}, where half fail in 20,000 h, is "
        f"{index}. The halving interval there, in K, is {halving}.",
    ]


def _degrees(kelvin: float) -> str:
    return (
        celsius(round(kelvin - ZERO_CELSIUS, 1) + ZERO_CELSIUS) if math.isfinite(kelvin) else "open"
    )


def _misfits(findings: Findings) -> list[str]:
    tested = findings.checks.dropna(subset="p")
    misfits = [
        f"{DOUBTS.get(row.check) or _better_law(findings)} (p = {row.joint_p:.2g})"
        for row in tested.itertuples()
        if row.joint_p <= SIGNIFICANT
    ]
    if misfits:
        return [f"Doubt the model: {'; '.join(misfits)}."]
    passed = "No check speaks against the model, though a small test can hide a misfit."
    if tested.statistic[tested.check == "rival_law"].any():
        passed = f"The checks pass, but {_better_law(findings)}; chance could explain that."
    return [passed] * bool(len(tested))


def _better_law(findings: Findings) -> str:
    models = findings.models
    rivals = models[models.law != models.law[0]]
    best = rivals.loc[rivals.log_likelihood.idxmax()]
    lead = best.log_likelihood - models.log_likelihood[0]
    text = f"{LAWS[best.law].title} fits better, by {lead:.2f} in log-likelihood"
    return text + (
        f", and gives a B10 life of {seconds_text(best.service_b10)}" if findings.forecast else ""
    )
