"""The answer and the report of `life`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simbench.life.findings import Findings
from simbench.reading.options import Flag
from simbench.report.account import assumptions, columns_table, doubt_text
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, number, span, with_span
from simbench.scenario.describe import conditions_text, seconds_text
from simbench.units import duration

NOTABLE = 0.05  # a change in damage that deserves a warning

figures = lazily("simbench.life.figures")


def _chance(share: float) -> str:
    return f"{number(100 * share, 2)}%"


MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "damage": ("damage so far (1 is the 63.2 % life)", number),
    "chance_of_failure": ("chance of having failed by now", _chance),
    "remaining_b10": ("one survivor in ten fails within", seconds_text),
    "remaining_median": ("half of the survivors fail within", seconds_text),
}


def doubts(findings: Findings, reread: Callable[[tuple[Flag, ...]], Findings]) -> list[str]:
    def other_damage(flags: tuple[Flag, ...]) -> str:
        return f"the damage is {number(reread(flags).prognosis['damage']['estimate'])}"

    return [doubt_text(doubt, other_damage) for doubt in findings.record.account.doubts]


def answer(findings: Findings, doubted: list[str]) -> list[str]:
    chance, remaining = (findings.prognosis[k] for k in ("chance_of_failure", "remaining_b10"))
    future = "service goes on as in the record"
    if findings.future:
        future += f", at {conditions_text(*findings.future)}"
    sentences = [
        "The chance of having failed by now is "
        f"{with_span(chance['estimate'], chance, show=_chance)}.",
        f"If it has survived and {future}, there is one chance in ten that it fails within "
        f"{with_span(remaining['estimate'], remaining, show=seconds_text)}.",
    ]
    recorded, treated = (findings.stages[k].log_damage[-1] for k in (0, -1))
    if treated < recorded and (lost := -math.expm1(treated - recorded)) > NOTABLE:
        sentences.append(
            f"The treatments removed {lost:.0%} of the damage. A real overload is not an outlier, "
            "and smoothing hides the peaks that age most: unless those readings are false, leave "
            "them in."
        )
    return [*doubted, *sentences, *assumptions(findings.record.account)]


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
        for k, (label, show) in MEASURES.items()
    ]
    title = f"After {duration(findings.record.time[-1])} of service ({stages[-1].name})"
    blocks: list[Any] = [Table("life", title, ["", "estimate", "95% interval"], rows)]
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
        Section("What was read", [columns_table(findings.record.account)]),
        Section("Damage and remaining life", [*blocks, *remarks(findings)]),
        Section("The record", [plot, versions_line()], False),
    ]
    return Page("Remaining life", answer(findings, doubted), sections)
