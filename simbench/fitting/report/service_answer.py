"""What a fit means for service, in plain words."""

from simbench.choices import Blank, Choice
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.ruling_out import MOST_SPECIMENS
from simbench.fitting.report.doubts import rejected_laws
from simbench.fitting.report.extrapolation import distance_from_test, is_service_extrapolated
from simbench.fitting.report.quantities import (
    cautious_life,
    design_stresses,
    naming_level,
    service_life,
)
from simbench.model.life_laws import LAWS
from simbench.reporting.caution import KNEE, THREE_LAWS, titles
from simbench.reporting.table import level_text
from simbench.scenario.describe import conditions_text, seconds_text
from simbench.scenario.states import UserConditions
from simbench.units import duration, format_significant, in_unit

CAUTIOUS_MEANING = (
    "a lower limit under the power, √E and exponential laws, unless the life line has a knee"
)


def service_sentences(findings: Findings, forecast: Forecast) -> list[str]:
    """The B10 life, with how far it is extrapolated, and the cautious life."""
    model = forecast.predictor.fit.model
    life = service_life(forecast, "B10")
    if not model.with_n:  # no n comes before it
        life = naming_level(life, findings.level)
    text = f"At {forecast.service.text()}{for_size(findings)}, one in ten fails by {life}"
    if model.with_n:
        text += f", by {model.law.title}"
    if is_service_extrapolated(findings):
        text += f", but that is an extrapolation: {distance_from_test(findings)}"
    sentences = [f"{text}."]
    if cautious := cautious_life(forecast):
        sentences.append(f"The cautious B10 life is {cautious}: {CAUTIOUS_MEANING}.")
    return sentences


def for_size(findings: Findings) -> str:
    ratio = findings.questions.size.ratio
    return f", for an object {format_significant(ratio)} times the specimen's size" if ratio else ""


def service_remarks(findings: Findings) -> list[str]:
    """Why something that was asked for is missing, and which other laws the data reject."""
    assert findings.ok_fit is not None
    model = findings.ok_fit.model
    forecast, questions = findings.forecast, findings.questions
    remarks = []
    if questions.service and not forecast:
        remarks.append(_unreachable("life", questions.service))
    if questions.qualification and not findings.qualification:
        remarks.append(_unreachable("qualification", questions.qualification.where))
    if not questions.service:
        service = {"service": Blank("CONDITIONS")}
        if "design_life" in questions.explicit:
            remarks.append(str(Choice("For the stress that gives the design life", service)))
        elif "test_time" in questions.explicit and not questions.qualification:
            remarks.append(str(Choice("For the test-voltage factor", service)))
    if forecast and model.with_n and not cautious_life(forecast):
        reason = "with so many thicknesses no other law is fitted"
        if forecast.cautious:
            reason = f"{titles([str(forecast.cautious['law'])])} could not be fitted"
        remarks.append(f"There is no cautious life: {reason}.")
    if forecast and not model.with_n and "design_life" in questions.explicit:
        remarks.append("Without an n there is no stress for the design life.")
    # If the fitted law is rejected, that is a doubt.
    if rivals := [law for law in rejected_laws(findings) if law != model.law.name]:
        remarks.append(f"The data reject {titles(rivals)}.")
    return remarks


def _unreachable(what: str, where: UserConditions) -> str:
    return (
        f"No {what} is predicted at {where.text()}: that differs from the test in something that "
        "the test did not vary."
    )


def service_notes(findings: Findings, forecast: Forecast) -> list[str]:
    if is_service_extrapolated(findings):
        notes = ["An extrapolated life's interval holds only if the same law reaches that far."]
    else:
        notes = [f"The B10 life stays close to the data: {distance_from_test(findings)}."]
    if "design_life" not in findings.questions.explicit:
        notes += [_design_stress(stress.name, stress.text) for stress in design_stresses(forecast)]
    if cautious_life(forecast):
        law = str(forecast.cautious["law"])
        estimate = seconds_text(forecast.by_law.set_index("law").B10[law], 2)
        notes.append(
            f"The cautious life is set by {titles([law])}, whose own estimate is {estimate}. "
            + _ruling_out(findings, forecast)
        )
    if forecast.cautious:
        level = level_text(findings.level)
        notes.append(f"A cautious life holds {level} of the time {THREE_LAWS}. {KNEE}")
    return notes


def _design_stress(name: str, text: str) -> str:
    return f"There is no {name}." if text == "none" else f"The {name} is {text}."


def _ruling_out(findings: Findings, forecast: Forecast) -> str:
    test, gentler, unit = forecast.ruling_out, forecast.gentler_law, findings.inputs.unit
    if gentler is None or unit is None:
        return (
            "Ruling that law out would gain little. To raise the limit, test more specimens, and "
            "nearer to the stress in service."
        )
    if test is None:
        return (
            f"No test of up to a year, with {MOST_SPECIMENS} specimens at each of three stresses, "
            "is likely to rule that law out. To raise the limit, test nearer to the stress in "
            "service."
        )
    stresses = ", ".join(in_unit(stress, unit, 3) for stress in test.stresses)
    others = conditions_text(forecast.predictor.fit.model.at, None, labels=findings.inputs.labels)
    if others:
        stresses += f" ({others})"
    return (
        f"To rule that law out, hold {test.specimens} more specimens at each of {stresses} until "
        f"they fail. If {LAWS[gentler].title} is true as fitted, the life at the lowest is "
        f"{duration(test.life)}, and that test succeeds at least four times in five."
    )
