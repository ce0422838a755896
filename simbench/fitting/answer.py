"""What a fit means, in plain words."""

import math
from typing import Any

from simbench.fitting.findings import Findings
from simbench.model.protocol import TEMPERATURE
from simbench.reading.options import Flag
from simbench.report.account import assumptions, doubt_text
from simbench.report.table import number, with_span
from simbench.scenario.describe import conditions_text, seconds_text
from simbench.units import celsius, plain

BARELY = 3.0  # n is barely determined when its limits differ by more than this factor
SIGNIFICANT = 0.05
DOUBTS = {
    "common_shape": "the groups do not share one shape",
    "one_life_line": "the groups do not lie on one life line",
    "residuals": "the scatter does not follow the fitted distribution",
}
NO_FIT = {
    "too_few_failures": "there are too few failures",
    "not_identifiable": "these failures do not determine the model",
    "not_converged": "the fit did not converge",
    "at_bound": "the specimens show no scatter to fit",
}


def doubts(findings: Findings) -> list[str]:
    def other_n(flags: tuple[Flag, ...]) -> str:
        n = findings.n_if_read_with(flags)
        return "there is no n" if math.isnan(n) else f"n is {number(n, 4)}"

    return [doubt_text(doubt, other_n) for doubt in findings.doubts]


def answer(findings: Findings) -> list[str]:
    """Doubts about the sheet come first, and what was assumed in reading it last."""
    return [*doubts(findings), *_results(findings), *assumptions(findings.inputs.table.account)]


def _results(findings: Findings) -> list[str]:
    mle, fit = findings.estimates["mle"], findings.fit
    if not fit:
        reason = mle["note"] or NO_FIT.get(mle["status"], mle["status"])
        return [f"These data give no life model: {reason}."]
    sentences = [_exponent(mle) if fit.model.with_n else "One stress level gives no n."]
    if not findings.ok_fit:
        return [*sentences, "A value is at the end of its range, so no life is predicted."]
    if "activation_energy" in mle:
        energy = with_span(mle["activation_energy"], mle, "activation_energy_")
        sentences.append(f"The activation energy, in eV, is {energy}.")
    tested = findings.checks.dropna(subset="p")
    if misfits := [
        f"{DOUBTS[r.check]} (p = {r.p:.2g})" for r in tested.itertuples() if r.p < SIGNIFICANT
    ]:
        sentences.append(f"Doubt the model: {'; '.join(misfits)}.")
    elif len(tested):
        sentences.append(
            "No check speaks against the model, though a small test can hide a misfit."
        )
    return sentences + (_service(findings) if findings.service else [])


def _exponent(mle: dict[str, Any]) -> str:
    lower, upper = mle.get("lower", math.nan), mle.get("upper", math.nan)
    text = f"n is {with_span(mle['n'], mle)}."
    if mle["status"] == "at_bound":
        text = (
            f"The likelihood has no maximum inside its range; it is highest at n = {mle['n']:.3g}."
        )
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


def _service(findings: Findings) -> list[str]:
    assert findings.service is not None
    where = conditions_text(findings.service, findings.inputs.unit)
    if not findings.predicts:
        return [
            f"No life is predicted at {where}: that differs from the test in something that "
            "the test did not vary."
        ]
    b10, factors = findings.lives.iloc[1], findings.factors
    reach = [f"that life is {plain(factors['b10_over_longest_test'], 2)} times the longest test"]
    outside = factors["b10_over_longest_test"] > 3
    if share := factors.get("stress_over_lowest_failure"):
        reach.append(f"the stress is {share:.0%} of the lowest at which a specimen failed")
        outside |= share < 0.9
    for name in findings.sample.protocol.varied:
        levels, value = findings.sample.protocol.levels[name], findings.service.others[name]
        if not levels[0] <= value <= levels[-1]:
            show = celsius if name == TEMPERATURE else plain
            reach.append(f"the test's {name} ran only from {show(levels[0])} to {show(levels[-1])}")
            outside = True
    caution = " The interval holds only if the same law reaches that far." * bool(outside)
    return [
        f"At {where}, one in ten fails by {with_span(b10.life, b10, show=seconds_text)}.",
        f"This {'reaches outside' if outside else 'stays close to'} the data: "
        f"{'; '.join(reach)}.{caution}",
    ]
