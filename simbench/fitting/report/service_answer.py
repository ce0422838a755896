"""What a fit means for service, in plain words."""

import math

from simbench.choices import Blank, Choice
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.ruling_out import MOST_SPECIMENS
from simbench.fitting.analysis.thermal_index import FURTHEST
from simbench.fitting.report.doubts import is_law_rejected, rejected_laws
from simbench.fitting.report.extrapolation import distance_from_test, is_service_extrapolated
from simbench.fitting.report.quantities import (
    NO_STRESS,
    cautious_life,
    design_stresses,
    index_place,
    naming_level,
    service_life,
)
from simbench.model.life_laws import STEEP_START
from simbench.model.life_model import LifeModel
from simbench.model.names import DEGREES
from simbench.reporting.caution import ALL_LAWS, KNEE, titles
from simbench.reporting.table import level_text
from simbench.scenario.describe import conditions_text, seconds_text
from simbench.scenario.states import UserConditions
from simbench.units import duration, format_significant, in_unit

CAUTIOUS_MEANING = (
    "a lower limit under each law that the data allow, unless the line has a knee lower down"
)
NO_ENDLESS_LIFE = (
    "no life is given: that is below the fitted threshold, and no test can show that nothing ages "
    "there"
)
UNSUPPORTED = "cannot support a life in service"


def model_title(model: LifeModel) -> str:
    if not model.n_degree:
        return model.law.title
    return f"{model.law.title} with n {DEGREES[model.n_degree]} in temperature"


def service_sentences(findings: Findings, forecast: Forecast) -> list[str]:
    """The B10 life, with how far it is extrapolated, and the cautious life."""
    sentences = [_life_sentence(findings, forecast)]
    if cautious := cautious_life(forecast):
        if is_law_rejected(findings):  # it can then lie above the estimate
            cautious += f", by {forecast.worst_fit.model.law.title}"
        text = f"The cautious B10 life is {cautious}: {CAUTIOUS_MEANING}."
        if forecast.is_unsupported:
            text += f" So this test {UNSUPPORTED}. {better_test_sentence(findings, forecast)}"
        sentences.append(text)
    return sentences


def _life_sentence(findings: Findings, forecast: Forecast) -> str:
    model = forecast.predictor.fit.model
    where = f"At {forecast.service.text()}{for_size(findings)}"
    if forecast.predictor.is_endless:
        return f"{where}, {NO_ENDLESS_LIFE}."
    life = service_life(forecast, "B10")
    if not model.with_n:  # no n comes before it
        life = naming_level(life, findings.level)
    text = f"{where}, one in ten fails by {life}"
    if model.with_n:
        text += f", by {model_title(model)}"
    if is_law_rejected(findings):
        text += ", which the data reject"
    if is_service_extrapolated(findings):
        text += f", but that is an extrapolation: {distance_from_test(findings)}"
    return f"{text}."


def better_test_sentence(findings: Findings, forecast: Forecast, whose: str = "") -> str:
    test, unit = forecast.supporting_test, findings.inputs.unit
    if test is None or unit is None:
        return (
            "Nor would a year at three stresses: it takes more specimens, nearer to the stress and "
            "the size in service."
        )
    low, middle = (format_significant(stress / unit.factor) for stress in test.stresses[:2])
    stresses = f"{low}, {middle} and {in_unit(test.stresses[2], unit, 3)}"
    state = forecast.predictor.conditions
    if others := findings.conditions_text(state, with_stress=False):
        stresses += f" ({others})"
    return (
        f"A test that could{whose}: hold {test.specimens} specimens at each of {stresses}, for "
        f"lives of up to about {duration(test.life, 2)}."
    )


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
        remarks.append(_unreachable(findings, "life", questions.service))
    if questions.qualification and not findings.qualification:
        remarks.append(_unreachable(findings, "qualification", questions.qualification.where))
    if not questions.service:
        service = {"service": Blank("CONDITIONS")}
        if "design_life" in questions.explicit:
            remarks.append(str(Choice("For the stress that gives the design life", service)))
        elif "test_time" in questions.explicit and not questions.qualification:
            remarks.append(str(Choice("For the test voltage", service)))
    if forecast and model.with_n and "test_time" in questions.explicit:
        label = "The test voltage holds for that law alone. To let `qualify` allow for the others"
        remarks.append(str(Choice(label, {"save_scenario": Blank("FILE")})))
    if forecast and model.with_n and not cautious_life(forecast):
        reason = "with so many thicknesses no other law is fitted"
        if forecast.cautious:
            reason = f"{titles([str(forecast.cautious['law'])])} could not be fitted"
        remarks.append(f"There is no cautious life: {reason}.")
    if forecast and not model.with_n and "design_life" in questions.explicit:
        remarks.append("Without an n there is no stress for the design life.")
    if findings.thermal and math.isnan(findings.thermal["thermal_index"]):
        place = f" at {index_place(findings)}" if index_place(findings) else ""
        remarks.append(
            f"No thermal index is given{place}: it would lie more than {FURTHEST:.0f} K outside "
            "the tested temperatures."
        )
    # If the fitted law is rejected, that is a doubt.
    if rivals := [law for law in rejected_laws(findings) if law != model.law.name]:
        remarks.append(f"The data reject {titles(rivals)}.")
    return remarks


def _unreachable(findings: Findings, what: str, where: UserConditions) -> str:
    if findings.has_no_n_at(where):
        return (
            f"No {what} is predicted at {where.text()}: n changes with temperature, and would have "
            "fallen to zero there."
        )
    return (
        f"No {what} is predicted at {where.text()}: that differs from the test in something that "
        "the test did not vary."
    )


def service_notes(findings: Findings, forecast: Forecast) -> list[str]:
    if forecast.predictor.is_endless:
        notes = []
    elif is_service_extrapolated(findings):
        notes = ["An extrapolated life's interval holds only if the same law reaches that far."]
    else:
        notes = [f"The B10 life stays close to the data: {distance_from_test(findings)}."]
    if "design_life" not in findings.questions.explicit:
        notes += [_design_stress(stress.name, stress.text) for stress in design_stresses(forecast)]
    if cautious_life(forecast):
        worst = forecast.worst_fit
        estimate = seconds_text(forecast.predictor.under(worst).life("B10"), 2)
        notes.append(
            f"The cautious life is set by {model_title(worst.model)}, whose own estimate is "
            f"{estimate}. {_ruling_out(findings, forecast)}"
        )
    if forecast.cautious:
        level = level_text(findings.level)
        notes.append(f"A cautious life holds {level} of the time {ALL_LAWS}. {KNEE}")
    return notes


def _design_stress(name: str, text: str) -> str:
    return f"There is no {name}." if text == NO_STRESS else f"The {name} is {text}."


def _ruling_out(findings: Findings, forecast: Forecast) -> str:
    test, gentler, unit = forecast.ruling_out, forecast.gentler_fit, findings.inputs.unit
    if forecast.worst_fit.model.law == STEEP_START:
        return "To rule that law out, hold specimens at two stresses or more with longer lives."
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
        f"they fail. If {gentler.model.law.title} is true as fitted, the life at the lowest is "
        f"{duration(test.life)}, and that test succeeds at least four times in five."
    )
