"""The answer of `life`: the damage and the remaining life, and what they rest on."""

import math
from collections.abc import Callable

from simbench.choices import Doubt, spelling
from simbench.jobs.answer import Answer
from simbench.remaining_life.findings import Findings
from simbench.reporting.caution import KNEE, size_text, titles
from simbench.reporting.reading_log import assumptions, what_was_read
from simbench.reporting.table import (
    Table,
    chance,
    counted,
    level_text,
    number,
    supported_digits,
    with_interval,
    with_zeros,
)
from simbench.scenario.describe import seconds_text
from simbench.units import duration, format_significant, in_unit

NOTABLE_SHARE = 0.05  # of the damage
NO_INTERVAL = "There is no interval: that needs a model as `fit` saves it, without a bend."
BELOW_THRESHOLD = (
    "No remaining life is estimated: the stress stays below the model's threshold, and no test can "
    "show that nothing ages there."
)

# Each measure's label, and how to write its value to so many digits.
MEASURES: dict[str, tuple[str, Callable[[float, int], str]]] = {
    "damage": ("damage (1 is a specimen's 63.2 % life)", with_zeros),
    "chance_of_failure": ("chance of having failed by now", lambda share, _: chance(share)),
    "remaining_b10": ("one survivor in ten fails within", seconds_text),
    "remaining_median": ("half of the survivors fail within", seconds_text),
}


def life_answer(findings: Findings, sheet_doubts: list[Doubt]) -> Answer:
    record = findings.record
    result: list[str | Table] = [
        _prognosis_table(findings),
        BELOW_THRESHOLD if _has_no_remaining_life(findings) else _premises(findings),
        size_text(findings.request.size),
    ]
    notes = [what_was_read(record.log, counted(record.time.size, "reading"))]
    if thickness := findings.future.thickness:
        notes.append(f"It is {in_unit(thickness.value, thickness.unit)} thick, in the record too.")
    notes += [*record.remarks, *_cleaning_remarks(findings), *assumptions(record.log)]
    if not _has_intervals(findings):
        notes.append(NO_INTERVAL)
    notes += _notes_on_the_law(findings)
    if record.in_gap.any() and findings.share_in_gaps <= NOTABLE_SHARE:  # else it is in the result
        notes.append(_gaps_remark(findings))
    doubts = [*sheet_doubts, *_treatment_doubts(findings)]
    if findings.is_law_rejected:
        remedy = (
            "Go by the cautious figures, or save the model again with the law that `fit` offers"
        )
        doubts.append(Doubt("the test behind this model rejected its life law.", remedy=remedy))
    return Answer(result, doubts, notes)


def _prognosis_table(findings: Findings) -> Table:
    measures = dict(MEASURES)
    for name, share in findings.request.shares.items():
        label = f"{format_significant(100 * share, 6)} % of the survivors fail within"
        measures.setdefault(name, (label, seconds_text))
    rows = []
    for name, (label, show) in measures.items():
        values = findings.prognosis[name]
        lower, upper = values.get("lower", math.nan), values.get("upper", math.nan)
        rows.append([label, with_interval(values["estimate"], lower, upper, show)])
        if findings.cautious:
            digits = supported_digits(values["estimate"], lower, upper)
            rows[-1].append(show(float(findings.cautious[name]), digits))

    level = level_text(findings.request.level)
    header = ["", f"estimate ({level} interval)" if _has_intervals(findings) else "estimate"]
    notes = []
    if findings.cautious:
        header.append("cautious")
        laws = "under each law that the test allowed"
        notes.append(f"Cautious limits hold {level} of the time {laws}. {KNEE}")
    if findings.share_in_gaps > NOTABLE_SHARE:
        notes.append(_gaps_remark(findings))
    title = f"After {duration(findings.record.time[-1])} of service ({findings.stages[-1].name})"
    return Table("life", title, header, rows, notes)


def _has_no_remaining_life(findings: Findings) -> bool:
    return math.isnan(findings.prognosis["remaining_b10"]["estimate"])


def _has_intervals(findings: Findings) -> bool:
    return "lower" in findings.prognosis["damage"]


def _takes_law_as_true(findings: Findings) -> bool:
    has_stress = "stress" in findings.stages[0].series or "stress" in findings.future.said
    return has_stress and not findings.cautious


def _premises(findings: Findings) -> str:
    future = findings.future
    from_the_record = {"stress", *future.conditions.others} - future.said
    text = "The times hold if service goes on as in the record"
    if conditions := future.text(from_the_record):
        text += f", at {conditions}"
    if _takes_law_as_true(findings):
        text += ", and if the model's life law is true"
    return f"{text}."


def _notes_on_the_law(findings: Findings) -> list[str]:
    if findings.cautious:
        law = titles([str(findings.cautious["law"])])
        return [
            f"The cautious time for one survivor in ten is set by {law}. With "
            f"{spelling().name('service')}, `fit` names a test that would rule that law out."
        ]
    if _takes_law_as_true(findings):
        return [
            "A cautious result, which allows for other life laws, needs an unedited model that "
            f"`fit` wrote with {spelling().name('save_scenario')}."
        ]
    return []


def _treatment_doubts(findings: Findings) -> list[Doubt]:
    recorded, treated = findings.stages[0], findings.stages[-1]
    if treated.log_damage[-1] >= recorded.log_damage[-1]:
        return []
    removed = -math.expm1(treated.log_damage[-1] - recorded.log_damage[-1])
    if removed <= NOTABLE_SHARE:
        return []
    cause = (
        f"the treatments removed {removed:.0%} of the damage. A real overload is not an outlier, "
        "and smoothing hides the peaks that age most."
    )
    damage = number(recorded.damage[-1])
    remedy = f"Unless those readings are false, leave them in: the damage is then {damage}"
    return [Doubt(cause, remedy=remedy)]


def remarks(findings: Findings) -> list[str]:
    """The JSON's list of what was odd in the record, and of what was done about it."""
    sentences = [*findings.record.remarks, *_cleaning_remarks(findings)]
    if not _has_intervals(findings):
        sentences.append(NO_INTERVAL)
    if findings.record.in_gap.any():
        sentences.append(_gaps_remark(findings))
    return sentences


def _cleaning_remarks(findings: Findings) -> list[str]:
    return [
        f"Cleaning replaced {replaced.readings:,} {replaced.series} readings; the longest run of "
        f"them lasted {duration(replaced.longest_run)}."
        for replaced in findings.replacements
    ]


def _gaps_remark(findings: Findings) -> str:
    return f"The gaps account for {findings.share_in_gaps:.1%} of the damage."
