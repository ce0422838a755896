"""The answer for one material."""

import math
from collections.abc import Sequence
from typing import Any

from simbench.choices import Doubt
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.no_exponent import weibull_choice
from simbench.fitting.report.doubts import check_notes, concerns, has_better_rival
from simbench.fitting.report.quantities import (
    Quantity,
    coefficients,
    exponent,
    further_quantities,
    naming_level,
)
from simbench.fitting.report.service_answer import (
    for_size,
    service_notes,
    service_remarks,
    service_sentences,
)
from simbench.jobs.answer import Answer
from simbench.model.life_model import N_RANGE
from simbench.reporting.caution import size_text
from simbench.reporting.reading_log import assumptions, what_was_read
from simbench.reporting.table import Table, counted, level_text, number, open_at_zero, span
from simbench.units import micrometres

RISING = (
    "life rises with stress, or does not fall, as no insulation's does. Check the columns, their "
    "units, and who survived"
)
NO_FIT = {
    "too_few_failures": "there are too few failures",
    "not_identifiable": "these failures do not determine the model",
    "not_converged": "the fit did not converge",
    "at_bound": "the specimens show no scatter to fit",
}


def fit_answer(findings: Findings, sheet_doubts: Sequence[Doubt]) -> Answer:
    account = material_answer(findings)
    urgent = _urgent_notes(findings)
    others = [note for note in account.notes if note not in urgent]
    notes = [read_note(findings), *findings.source.setting.context.notes, *urgent]
    notes += [*assumptions(findings.inputs.table.log), *others]
    return Answer(account.result, [*sheet_doubts, *account.doubts], notes)


def material_answer(findings: Findings) -> Answer:
    """All that the fit of one material says, without anything about the sheet."""
    file = findings.source.sheet.file
    return Answer(
        [*_result(findings), *remarks(findings)],
        [concern.doubt(file) for concern in concerns(findings)],
        [*_urgent_notes(findings), *_other_notes(findings)],
    )


def read_note(findings: Findings) -> str:
    counts = findings.counts
    specimens = counted(int(counts.specimens.sum()), "specimen")
    read = f"{specimens} ({counts.failures.sum():,} failed) in {counted(len(counts), 'group')}"
    return what_was_read(findings.inputs.table.log, read)


def why_no_fit(findings: Findings) -> str:
    """A clause, for a material that has no fit inside the parameters' ranges."""
    mle = findings.estimates["mle"]
    if findings.plateau:
        return "the likelihood has no single maximum"
    if not findings.fit:
        return str(mle["note"] or NO_FIT.get(mle["status"], mle["status"]))
    return RISING if _rises(mle) else "the likelihood has no maximum inside its range"


def remarks(findings: Findings) -> list[str]:
    """Sentences of the result that have no estimate in them, so that materials can share them."""
    if not findings.fit and not findings.plateau and _has_one_profile(findings):
        command = weibull_choice(findings.source.sheet, findings.source.options)
        return [f"One stress or one ramp rate gives no n. {command}"]
    if not findings.ok_fit:
        return []
    pooling = ["The fit pools the thicknesses."] if _thickness_notes(findings) else []
    return [*pooling, *service_remarks(findings)]


def basis(findings: Findings) -> str:
    """The title of a table of estimates: their law, the object's size, and their level."""
    assert findings.ok_fit is not None
    model = findings.ok_fit.model
    title = f"By {model.law.title}" if model.with_n else "Estimates"
    title += for_size(findings)
    if findings.sample.request.intervals != "none":
        title += f", with {level_text(findings.level)} intervals"
    return title


def exponent_sentence(findings: Findings, mle: dict[str, Any]) -> str:
    """It has no full stop, so that it can go on."""
    assert findings.fit is not None
    n = exponent(findings, mle)
    text = f"n is {naming_level(n.text, findings.level)}"
    return f"At {n.where}, by {findings.fit.model.law.title}, {text}" if n.where else text


def _result(findings: Findings) -> list[str | Table]:
    mle = findings.estimates["mle"]
    if findings.plateau:
        return [_plateau(mle, findings.level)]
    if not findings.fit:
        return [f"These data give no life model: {why_no_fit(findings)}."]
    if not findings.ok_fit:
        return [*_at_bound(mle, findings.fit.model.with_n)]
    text = "One stress level gives no n"
    if findings.fit.model.with_n:
        text = exponent_sentence(findings, mle)
    for form, estimate in coefficients(findings).items():
        text += f"; life goes as {form}, where c is {estimate}"
    result: list[str | Table] = [f"{text}."]
    if findings.forecast:
        result += service_sentences(findings, findings.forecast)
    quantities = further_quantities(findings)
    # A chance of passing needs the table's title, which names its law and its size.
    if len(quantities) > 1 or findings.qualification:
        rows = [[quantity.label, _marked(quantity)] for quantity in quantities]
        result.append(Table("answer", basis(findings), ["quantity", "estimate"], rows, left=2))
    else:
        result += [f"The {quantity.label} is {_marked(quantity)}." for quantity in quantities]
    return result


def _marked(quantity: Quantity) -> str:
    return f"{quantity.text}, extrapolated" if quantity.is_extrapolated else quantity.text


def _rises(mle: dict[str, Any]) -> bool:
    return bool(mle["n"] <= N_RANGE[0])


def _has_one_profile(findings: Findings) -> bool:
    """Whether all specimens saw one stress or one ramp, and so suit a Weibull plot."""
    groups = findings.sample.protocol.groups
    are_alike = all(group.profile == groups[0].profile for group in groups)
    return are_alike and bool(findings.sample.failures[0])


def _at_bound(mle: dict[str, Any], with_n: bool) -> list[str]:
    text = "No life is predicted, as the likelihood has no maximum inside its range"
    if not with_n:
        return ["One stress level gives no n.", f"{text}."]
    sentences = [f"{text}; it is highest at n = {mle['n']:.3g}."]
    return [f"In these data {RISING}.", *sentences] if _rises(mle) else sentences


def _plateau(mle: dict[str, Any], level: float) -> str:
    text = (
        "The likelihood has no single maximum, so there is no estimate and no life: a material "
        "without any scatter would explain these records as well as any other."
    )
    limits = [
        f"{name} from {span(mle, prefix, open_at_zero)}"
        for name, prefix in (("n", ""), ("the shape", "shape_"), ("sigma", "sigma_"))
        if f"{prefix}lower" in mle
    ]
    if limits:
        text += f" At {level_text(level)} they allow {', and '.join(limits)}."
    return f"{text} Record the failures more finely: their times, or shorter intervals."


def _urgent_notes(findings: Findings) -> list[str]:
    """The notes that come before the assumptions about the sheet."""
    cautionary = {task.label for task in findings.tasks if task.estimator.is_cautionary}
    notes = [
        f"The estimator {label} failed: {row['note']}."
        for label, row in findings.estimates.items()
        if row["status"] == "error" and label not in cautionary
    ]
    if not findings.ok_fit:
        return notes
    notes += _thickness_notes(findings)
    if has_better_rival(findings):
        notes += check_notes(findings)
    if findings.forecast or findings.qualification:
        notes.append(size_text(findings.questions.size))
    return notes


def _other_notes(findings: Findings) -> list[str]:
    if not findings.ok_fit:
        return []
    notes = [] if has_better_rival(findings) else check_notes(findings)
    if findings.forecast:
        notes += service_notes(findings, findings.forecast)
    if findings.thermal:
        notes.append(
            "The thermal index is the temperature at which half fail in 20,000 h. The halving "
            "interval is the rise from there that halves the life."
        )
    if findings.ok_fit.model.n_degree and "activation_energy" in findings.estimates["mle"]:
        notes.append("As n depends on temperature, the activation energy differs at every stress.")
    return [*notes, "The fit is by maximum likelihood, which the tables call mle."]


def _thickness_notes(findings: Findings) -> list[str]:
    lines = findings.thickness_lines
    if lines is None:
        return []
    slopes = [
        f"{number(line.n)} at {micrometres(line.thickness)}"
        for line in lines.apparent.dropna(subset=["n", "thickness"]).itertuples()
    ]
    if len(slopes) < 2:
        return []
    text = f"The thicknesses' own lines give, roughly, n = {', '.join(slopes)}."
    if math.isfinite(lines.nr):
        text += f" Against the inner field, nr is {number(lines.nr)}."
    return [text]
