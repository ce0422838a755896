"""What a fit means for service, in plain words."""

import math

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.ruling_out import MOST
from simbench.model.life_laws import LAWS
from simbench.model.protocol import TEMPERATURE
from simbench.reporting.caution import KNEE, THREE_LAWS, size_text, titles
from simbench.reporting.table import chance, level_text, with_span
from simbench.scenario.describe import conditions_text, quantile_name, seconds_text
from simbench.scenario.states import UserConditions
from simbench.units import celsius, duration, format_significant, in_unit

NEAR = 0.1  # a stress within this share of the tested ones is close to them


def service_answer(findings: Findings, brief: bool = False) -> list[str]:
    """In brief, each doubt is a sentence without figures, which materials can share."""
    forecast, questions, sentences = findings.forecast, findings.questions, []
    if forecast:
        sentences = _lives(forecast, findings.level)
        sentences += [] if brief else _design_stress(forecast, findings.level)
        sentences.append(_reach(findings, forecast, brief))
        if forecast.predictor.fit.model.with_n:
            sentences += _cautious(findings, forecast, brief)
    elif questions.service:
        sentences = [_unreachable("life", questions.service)]
    sentences += _qualification(findings)
    return sentences + [size_text(questions.size)] * bool(forecast or findings.qualification)


def _unreachable(what: str, stated: UserConditions) -> str:
    return (
        f"No {what} is predicted at {stated.text()}: that differs from the test in something that "
        "the test did not vary."
    )


def _lives(forecast: Forecast, level: float) -> list[str]:
    lives, model = forecast.lives.set_index("measure"), forecast.predictor.fit.model

    def life(name: str) -> str:
        return with_span(lives.life[name], lives.loc[name], show=seconds_text, level=level)

    law = f", by {model.law.title}" * model.with_n
    sentences = [f"At {forecast.stated.text()}, one in ten fails by {life('B10')}{law}."]
    sentences += [
        f"{name} is {life(name)}." for name in map(quantile_name, forecast.questions.percentiles)
    ]
    for _, row in forecast.failed_by.iterrows():
        share = with_span(row.share, row, show=chance, level=level)
        sentences.append(f"The share failed by {duration(row.time)} is {share}.")
    return sentences


def _design_stress(forecast: Forecast, level: float) -> list[str]:
    b10 = forecast.lives.set_index("measure").loc["B10"]
    if not (stress := b10.stress_for_design_life) > 0:
        return []
    found = with_span(stress, b10, "stress_", forecast.stated.stress_text, level)
    return [f"B10 is {duration(forecast.questions.design_life)} at {found}."]


def _reach(findings: Findings, forecast: Forecast, brief: bool) -> str:
    factors, protocol = findings.factors, findings.sample.protocol
    reach = [
        f"the B10 life is {format_significant(factors['b10_over_longest_test'], 2)} times the longest test"
    ]
    outside = factors["b10_over_longest_test"] > 3
    if (above := factors.get("stress_over_highest_tested", 0)) > 1:
        reach.append(f"the stress is {format_significant(above)} times the highest that was tested")
        outside |= above > 1 + NEAR
    elif share := factors.get("stress_over_lowest_failure"):
        reach.append(f"the stress is {share:.0%} of the lowest at which a specimen failed")
        outside |= share < 1 - NEAR
    for name in protocol.varied:
        levels, value = protocol.levels[name], forecast.stated.conditions.others[name]
        if not levels[0] <= value <= levels[-1]:
            show = celsius if name == TEMPERATURE else format_significant
            reach.append(f"the test's {name} ran only from {show(levels[0])} to {show(levels[-1])}")
            outside = True
    if (ratio := forecast.predictor.size_ratio) > findings.sample.weight.sum():
        reach.append(
            f"it rests on the weakest of {format_significant(ratio)} specimens, and fewer were tested"
        )
        outside = True
    how_far = "" if brief else f": {'; '.join(reach)}"
    if outside:
        return (
            f"This is an extrapolation, and reaches outside the data{how_far}. The interval holds "
            "only if the same law reaches that far."
        )
    return f"This stays close to the data{how_far}."


def _cautious(findings: Findings, forecast: Forecast, brief: bool) -> list[str]:
    if not forecast.cautious:
        return ["There is no cautious life: with so many thicknesses no other law is fitted."]
    life, law = float(forecast.cautious["B10"]), str(forecast.cautious["law"])
    by_law = forecast.by_law.set_index("law")
    if math.isnan(life):
        return [f"There is no cautious life: {titles([law])} could not be fitted.", KNEE]
    found = f"The cautious B10 life is {seconds_text(life) if life else 'zero'}"
    limit = f"a lower limit that holds {level_text(findings.level)} of the time {THREE_LAWS}"
    rejected = by_law.index[by_law.rejected]
    rejection = f" The data reject {titles(rejected)}." * bool(len(rejected))
    if brief:
        return [f"{found}.{rejection}", f"A cautious life is {limit}.", KNEE]
    text = (
        f"{found}: {limit}. It is set by {titles([law])}, whose own estimate is "
        f"{seconds_text(by_law.B10[law])}.{rejection}"
    )
    stress = float(forecast.cautious["stress_for_design_life"])
    wanted = duration(forecast.questions.design_life)
    if stress > 0:
        text += f" It is {wanted} at {forecast.stated.stress_text(stress)}."
    else:
        text += f" At no stress does it reach {wanted}."
    return [text, _ruling_out(findings, forecast, law), KNEE]


def _ruling_out(findings: Findings, forecast: Forecast, law: str) -> str:
    test, gentler, unit = forecast.ruling_out, forecast.gentler_law, findings.inputs.unit
    if gentler is None or unit is None:
        return (
            "Ruling that law out would gain little. To raise the limit, test more specimens, and "
            "nearer to this stress."
        )
    if test is None:
        return (
            f"No test of up to a year, with {MOST} specimens at each of three stresses, is likely "
            "to rule that law out. To raise the limit, test nearer to this stress."
        )
    stresses = ", ".join(in_unit(stress, unit, 3) for stress in test.stresses)
    others = conditions_text(forecast.predictor.fit.model.at, None, labels=findings.inputs.labels)
    return (
        f"To rule that law out, hold {test.specimens} more specimens at each of {stresses}"
        f"{f' ({others})' * bool(others)} until they fail. If {LAWS[gentler].title} is true as "
        f"fitted, the life at the lowest is {duration(test.life)}, and that test succeeds at least "
        "four times in five."
    )


def _qualification(findings: Findings) -> list[str]:
    test, found = findings.questions.qualification, findings.qualification
    if test is None or not findings.ok_fit:
        return []
    if not found:
        return [_unreachable("qualification", test.stated)]
    passing = with_span(found["chance"], found, show=chance, level=findings.level)
    model = findings.ok_fit.model
    return [
        f"The chance that {test.specimens} of {test.specimens} survive {duration(test.time)} at "
        f"{test.stated.text()} is {passing}{f', by {model.law.title}' * model.with_n}."
    ]
