"""The answer of `qualify`. Every figure has its cautious end first."""

import math
from collections.abc import Callable

from simbench.choices import Blank, Choice
from simbench.jobs.answer import Answer
from simbench.model.qualification import MOST_OBJECTS
from simbench.qualification.findings import Findings, Shown
from simbench.qualification.lines import Span
from simbench.qualification.request import Request
from simbench.reporting.table import Table, chance, fixed, level_text, listed, number
from simbench.units import YEAR, duration, format_significant, in_unit

LEFT_OUT = (
    "This leaves out heat cycles, reversals of polarity, impulses, and the inversion of a DC field "
    "under load. It claims no conformance to a standard."
)
USUAL_NOTE = (
    "The type and prequalification tests are those commonly quoted from CIGRE TB 496 for extruded "
    "DC cables. Check them against your own specification."
)
SHOWN_NOTE = (
    "An object that passes has borne as much ageing as that many years at the rated voltage give, "
    "at the test's own temperature. That says nothing yet of other objects."
)
LONGEST_YEARS = 1e6


def qualify_answer(findings: Findings) -> Answer:
    """What was asked for comes first. The tests follow, or else are the answer."""
    request, basis = findings.request, findings.basis
    asked: list[str | Table] = [*_other_way_round(findings), *_design(findings)]
    if findings.demonstrations:
        asked.append(_objects_table(findings))
    result = [*asked, _verdict(findings), _tests_table(findings), LEFT_OUT]
    notes = [*basis.notes, SHOWN_NOTE, USUAL_NOTE]
    if not request.reliability:
        count = {"reliability": "90%", "shape": Blank("B")}
        notes.insert(-1, str(Choice("For the number of objects that must pass", count)))
    return Answer(result, basis.doubts, notes)


def stress_text(request: Request, factor: float) -> str:
    if math.isnan(factor):
        return "-"
    return in_unit(factor * request.rated, request.unit, 3) if 0 < factor < 1e4 else "open"


def _years(seconds: float) -> str:
    if seconds / YEAR > LONGEST_YEARS:
        return "over a million"
    return number(seconds / YEAR, 3 if seconds > 10 * YEAR else 2)


def _time(seconds: float) -> str:
    if seconds / YEAR > LONGEST_YEARS:
        return "over a million years"
    return "-" if math.isnan(seconds) else duration(seconds)


def _with_estimate(
    findings: Findings, cautious: float, span: Span, show: Callable[[float], str]
) -> str:
    """Such as "543 kV at the cautious end (463 kV with n = 10)"."""
    if not findings.basis.cautious:
        return f"{show(span.estimate)}, with {findings.basis.estimate}"
    text = f"{show(cautious)} at the cautious end"
    if math.isnan(span.estimate):
        return text
    return f"{text} ({show(span.estimate)} with {findings.basis.estimate})"


def _verdict(findings: Findings) -> str:
    request, basis = findings.request, findings.basis
    life = f"{duration(request.design_life)} at {request.rated_text}"
    if all(math.isnan(shown.life.lower) for shown in findings.shown):
        return f"No test can show {life} by this model, in which nothing ages there."
    enough = [
        s.test.name for s in findings.shown if s.life.lower >= request.design_life * (1 - 1e-9)
    ]
    opening = "At the cautious end" if basis.cautious else f"With {basis.estimate}"
    if not enough:
        return f"{opening}, none of these tests shows {life}."
    if len(enough) == len(findings.shown):
        return f"{opening}, each of these tests shows {life}."
    return f"{opening}, {life} is shown only by: {listed(enough)}."


def _tests_table(findings: Findings) -> Table:
    request, basis = findings.request, findings.basis
    kind = request.unit.kind

    def cells(shown: Shown) -> list[str]:
        test, life, needed = shown.test, shown.life, shown.factor_needed
        years, stresses = _years(life.lower), stress_text(request, needed.upper)
        if basis.cautious:
            years += f" ({_years(life.estimate)})"
            stresses += f" ({stress_text(request, needed.estimate)})"
        least = "any" if shown.least_n == 0 else fixed(shown.least_n)
        stress = in_unit(test.factor * request.rated, request.unit)
        return [test.name, stress, number(test.factor), _time(test.time), years, least, stresses]

    header = ["test", kind, "factor", "time", "years shown", "least n", f"{kind} needed"]
    title = "What passing shows"
    if basis.cautious:
        title += f": cautious, and in brackets with {basis.estimate}"
    notes = [f"The least n, or the {kind} needed, would show {duration(request.design_life)}."]
    if basis.cautious:
        notes.append(f"Cautious means {basis.cautious}.")
    if any(test.time >= request.design_life for test in request.tests):
        notes.append(f"A test as long as the design life needs no more than the rated {kind}.")
    return Table("tests", title, header, [cells(shown) for shown in findings.shown], notes)


def _other_way_round(findings: Findings) -> list[str]:
    request = findings.request
    life = duration(request.design_life)
    sentences = []
    if time := request.test_time:
        span = findings.factor_for(time)
        stress = _with_estimate(findings, span.upper, span, lambda x: stress_text(request, x))
        sentences.append(f"To show {life} in {duration(time)}, test at {stress}.")
        if time >= request.design_life:
            sentences.append("That test is as long as the design life, and so accelerates nothing.")
    if factor := request.test_factor:
        span = findings.time_for(factor)
        needed = _with_estimate(findings, span.upper, span, _time)
        stress = in_unit(factor * request.rated, request.unit)
        sentences.append(f"To show {life} at {stress}, test for {needed}.")
    return sentences


def _design(findings: Findings) -> list[str]:
    request, field = findings.request, findings.design_field
    if field is None or request.strength is None:
        return []
    unit = request.strength.unit
    margin = math.prod(request.margins)
    margins = f"a margin of {format_significant(margin)}" if request.margins else "no margin"
    allowed = _with_estimate(
        findings, field.lower, field, lambda each: in_unit(each, unit, 3) if each > 0 else "none"
    )
    text = (
        f"From {in_unit(request.strength.value, unit)} for {duration(request.strength_time)}, and "
        f"with {margins}, the design field for {duration(request.design_life)} is {allowed}."
    )
    if thickness := findings.thickness:
        needed = _with_estimate(findings, thickness.upper, thickness, _millimetres)
        text += f" As a mean field at {request.rated_text}, that takes a thickness of {needed}."
    return [text]


def _millimetres(metres: float) -> str:
    return f"{format_significant(metres * 1e3)} mm" if math.isfinite(metres) else "no end"


def _objects(count: float) -> str:
    if math.isnan(count):
        return "-"
    return f"{int(count):,}" if math.isfinite(count) else f"over {MOST_OBJECTS:,}"


def _objects_table(findings: Findings) -> Table:
    request, basis = findings.request, findings.basis
    assert request.reliability is not None
    rows = []
    for each in findings.demonstrations:
        objects, passes = _objects(each.cautious.objects), chance(each.cautious.good_passes)
        if basis.cautious:
            objects += f" ({_objects(each.estimate.objects)})"
            passes += f" ({chance(each.estimate.good_passes)})"
        rows.append([each.test.name, str(each.failures), objects, passes])
    title = (
        f"Objects to show that {level_text(request.reliability)} survive "
        f"{duration(request.design_life)}, with {level_text(request.confidence)} confidence"
    )
    size = "as large as the one in service"
    if request.test_size != 1:
        size = f"{format_significant(request.test_size)} times the size of the one in service"
    notes = [
        f"Each object is {size}. A good design has {request.good_design:g} times the life needed."
    ]
    if basis.cautious:
        notes.append(f"Both figures are cautious, and in brackets with {basis.estimate}.")
    header = ["test", "failures allowed", "objects", "a good design passes"]
    return Table("objects", title, header, rows, notes)
