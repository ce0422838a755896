"""The answer for one material."""

import math
from collections.abc import Sequence
from typing import Any

from simbench.choices import Doubt
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.no_exponent import weibull_choice
from simbench.fitting.report.doubts import check_notes, concerns, has_better_rival
from simbench.fitting.report.exponent_answer import (
    bend_sentence,
    equation_of,
    equation_sentence,
    exponent_sentence,
    short_lives_clause,
    temperature_verdict,
    temperatures_table,
)
from simbench.fitting.report.quantities import Quantity, coefficients, further_quantities
from simbench.fitting.report.service_answer import (
    for_size,
    model_title,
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
    mle = findings.mle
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
    title = f"By {model_title(model)}" if model.with_n else "Estimates"
    title += for_size(findings)
    if findings.sample.request.intervals != "none":
        title += f", with {level_text(findings.level)} intervals"
    return title


def _result(findings: Findings) -> list[str | Table]:
    mle = findings.mle
    if findings.plateau:
        return [_plateau(mle, findings.level)]
    if not findings.fit:
        return [f"These data give no life model: {why_no_fit(findings)}."]
    if not findings.ok_fit:
        return [*_at_bound(mle, findings.fit.model.with_n)]
    result = _about_n(findings)
    if findings.forecast:
        result += service_sentences(findings, findings.forecast)
    elif not findings.temperatures:
        result.append(equation_sentence(findings))
    quantities = further_quantities(findings)
    # A share or a chance needs the table's title, which names its law and its size.
    if len(quantities) > 1 or findings.qualification or any(q.cautious for q in quantities):
        result.append(_quantities_table(findings, quantities))
    else:
        result += [f"The {quantity.label} is {_marked(quantity)}." for quantity in quantities]
    return [block for block in result if block]


def _about_n(findings: Findings) -> list[str | Table]:
    assert findings.fit is not None
    model, temperatures = findings.fit.model, findings.temperatures
    sentences = []
    if not model.with_n:
        sentences.append("One stress level gives no n")
    elif not (temperatures and model.n_degree) or findings.after_a_steep_start:
        sentences.append(exponent_sentence(findings, findings.mle) + short_lives_clause(findings))
    for form, estimate in coefficients(findings).items():
        clause = f"goes as {form}, where c is {estimate}"
        sentences = [f"{sentences[0]}; life {clause}" if sentences else f"Life {clause}"]
    blocks: list[str | Table] = [f"{sentence}." for sentence in sentences]
    if temperatures:
        changes = temperatures.each.n.diff().dropna().tolist()
        blocks.append(temperatures_table(findings, temperatures, "temperatures"))
        blocks.append(temperature_verdict(temperatures.equality.p, [changes]))
    return [*blocks, bend_sentence(findings)]


def _quantities_table(findings: Findings, quantities: list[Quantity]) -> Table:
    columns = {
        "quantity": [quantity.label for quantity in quantities],
        "estimate": [_marked(quantity) for quantity in quantities],
    }
    notes = []
    if (rival := findings.gloomier_rival) and any(quantity.by_rival for quantity in quantities):
        name = rival.model.law.title.removeprefix("the ")
        columns[name] = [quantity.by_rival for quantity in quantities]
        notes.append(f"The {name} fits better.")
        if findings.fit and findings.fit.model.n_degree and not rival.model.n_degree:
            notes = [f"With one n for all temperatures, the {name} fits better, and gives these."]
    if any(quantity.cautious for quantity in quantities):
        columns["cautious"] = [quantity.cautious for quantity in quantities]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table("answer", basis(findings), list(columns), rows, notes, left=2)


def _marked(quantity: Quantity) -> str:
    return f"{quantity.text}, extrapolated" if quantity.is_extrapolated else quantity.text


def _rises(mle: dict[str, Any]) -> bool:
    return bool(mle["n"] <= N_RANGE[0] and not mle.keys() & {"threshold", "knee"})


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
    if "n_above" in mle:
        sentences = [f"{sentences[0][:-1]} below the knee, and {mle['n_above']:.3g} above it."]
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
    if findings.forecast or findings.temperatures:  # else it is in the result
        notes.append(equation_sentence(findings))
    if equation := equation_of(findings):
        notes.append(equation.with_temperature)
    if not math.isnan(findings.thermal.get("thermal_index", math.nan)):
        notes.append("The thermal index is the temperature at which half fail in 20,000 h.")
        if not findings.ok_fit.model.n_degree:
            notes[-1] += " The halving interval is the rise from there that halves the life."
    if findings.ok_fit.model.n_degree and "activation_energy" in findings.mle:
        notes.append("As n depends on temperature, the activation energy differs at every stress.")
    notes.append(f"The fit is by maximum likelihood, which the tables call {findings.task.label}.")
    return [note for note in notes if note]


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
