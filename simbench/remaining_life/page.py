"""The answer and the report of `life`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simbench.choices import Options
from simbench.remaining_life.findings import Findings
from simbench.reporting.caution import KNEE, THREE_LAWS, size_text, titles
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.reporting.reading_log import assumptions, columns_table, doubt_text
from simbench.reporting.table import Table, chance, level_text, number, span, with_span
from simbench.scenario.describe import quantile_name, seconds_text
from simbench.units import duration, in_unit

NOTABLE = 0.05  # a change in damage that deserves a warning

figures = lazily("simbench.remaining_life.figures")


MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "damage": ("damage (1 is a specimen's 63.2 % life)", number),
    "chance_of_failure": ("chance of having failed by now", chance),
    "remaining_b10": ("one survivor in ten fails within", seconds_text),
    "remaining_median": ("half of the survivors fail within", seconds_text),
}


def doubts(findings: Findings, reread: Callable[[Options], Findings]) -> list[str]:
    def other_damage(added: Options) -> str:
        return f"the damage is {number(reread(added).prognosis['damage']['estimate'])}"

    return [doubt_text(doubt, other_damage) for doubt in findings.record.log.doubts]


def _measures(findings: Findings) -> dict[str, tuple[str, Callable[[float], str]]]:
    return MEASURES | {
        name: (f"remaining {quantile_name(share)}", seconds_text)
        for name, share in findings.asked.shares.items()
        if name not in MEASURES
    }


def _future(findings: Findings) -> str:
    stated = findings.future
    unsaid = stated.conditions.others.keys() - stated.said
    text = stated.text(unsaid | ({"stress"} - stated.said))
    return "service goes on as in the record" + f", at {text}" * bool(text)


def _cautious(findings: Findings) -> list[str]:
    if not (found := findings.cautious):
        return [
            "This takes the model's life law as true. A cautious result, which allows for other "
            "laws, needs a model as `fit --save-scenario` writes it."
        ] * ("stress" in findings.stages[0].series or "stress" in findings.future.said)
    return [
        f"Cautiously, that chance of failure is up to {chance(float(found['chance_of_failure']))}, "
        f"and that time at least {seconds_text(float(found['remaining_b10']))}: limits that hold "
        f"{level_text(findings.asked.level)} of the time {THREE_LAWS}. The time is set by "
        f"{titles([str(found['law'])])}; `fit --service` names a test that would rule it out.",
        KNEE,
    ]


def answer(findings: Findings, doubted: list[str]) -> list[str]:
    def told(name: str) -> str:
        row, show = findings.prognosis[name], _measures(findings)[name][1]
        return with_span(row["estimate"], row, show=show, level=findings.asked.level)

    sentences = [
        f"The chance of having failed by now is {told('chance_of_failure')}.",
        f"If it has survived and {_future(findings)}, there is one chance in ten that it fails "
        f"within {told('remaining_b10')}.",
        *_cautious(findings),
    ]
    sentences += [
        f"The {label} is {told(k)}."
        for k, (label, _) in _measures(findings).items()
        if k not in MEASURES
    ]
    if thickness := findings.future.thickness:
        sentences.append(
            f"It is {in_unit(thickness.value, thickness.unit)} thick, in the record too."
        )
    recorded, treated = (findings.stages[k].log_damage[-1] for k in (0, -1))
    if treated < recorded and (lost := -math.expm1(treated - recorded)) > NOTABLE:
        sentences.append(
            f"The treatments removed {lost:.0%} of the damage. A real overload is not an outlier, "
            "and smoothing hides the peaks that age most: unless those readings are false, leave "
            "them in."
        )
    return [
        *doubted,
        *sentences,
        size_text(findings.asked.size),
        *assumptions(findings.record.log),
    ]


def remarks(findings: Findings) -> list[str]:
    found = list(findings.record.remarks)
    found += [
        f"Cleaning replaced {count:,} {name} readings; the longest run of them lasted "
        f"{duration(longest)}."
        for name, count, longest in findings.replaced
    ]
    if "lower" not in findings.prognosis["damage"]:
        found.append(
            "There is no interval: the model was not saved by `fit`, or has no plain form."
        )
    if findings.record.in_gap.any():
        found.append(f"The gaps account for {findings.share_in_gaps:.1%} of the damage.")
    return found


def life_page(findings: Findings, doubted: list[str]) -> Page:
    stages, prognosis = findings.stages, findings.prognosis
    rows = [
        [label, show(prognosis[k]["estimate"]), span(prognosis[k], show=show)]
        + ([show(float(findings.cautious[k]))] if findings.cautious else [])
        for k, (label, show) in _measures(findings).items()
    ]
    title = f"After {duration(findings.record.time[-1])} of service ({stages[-1].name})"
    header = ["", "estimate", f"{level_text(findings.asked.level)} interval"]
    blocks: list[Any] = [
        Table("life", title, header + ["cautious"] * bool(findings.cautious), rows)
    ]
    if len(stages) > 1:
        totals = np.array([stage.log_damage[-1] for stage in stages])
        changes = np.expm1(np.diff(totals, prepend=totals[0]))
        lines = [
            [stage.name, number(math.exp(min(total, 700))), f"{change:+.1%}"]
            for stage, total, change in zip(stages, totals, changes, strict=True)
        ]
        header = ["record", "damage", "change"]
        blocks.append(Table("treatments", "What each treatment did", header, lines))
    caption = "The record, and the damage that it did."
    plot = Plot("record_and_damage", caption, lambda: figures.record_and_damage(findings))
    sections = [
        Section("What was read", [columns_table(findings.record.log)]),
        Section("Damage and remaining life", [*blocks, *remarks(findings)]),
        Section("The record", [plot, versions_line()], False),
    ]
    return Page("Remaining life", answer(findings, doubted), sections)
