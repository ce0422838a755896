"""The report of a fit of several materials."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from simbench.fitting.analysis.materials import Materials
from simbench.fitting.report.materials_answer import answer, subjects
from simbench.fitting.report.page import (
    MORE,
    closing_section,
    read_in_brief,
    read_section,
    result_sections,
)
from simbench.fitting.report.plots import DASHED, drawn, figures
from simbench.reporting.page import Page, Plot, Section
from simbench.reporting.table import Table, level_text, number, open_at_zero, span
from simbench.scenario.describe import seconds_text


def materials_page(materials: Materials) -> Page:
    whole = materials.whole
    blocks: list[Any] = [_each(materials), *[_pairs(materials)] * bool(materials.comparisons)]
    if len(materials.crossings) > 1:
        blocks.append(_crossings(materials))
    if lined := {
        k: own for k, own in materials.each.items() if own.ok_fit and own.ok_fit.model.with_n
    }:
        caption = f"Each material's life line and its {level_text(whole.level)} band. {DASHED}"
        blocks.append(Plot("life_line", caption, lambda: figures.life_lines(lined)))
    sections = [read_section(whole), Section("The materials compared", blocks)]
    for k, (name, findings) in enumerate(materials.each.items(), 1):
        own: list[Any] = [
            replace(block, name=f"{block.name}_{k}")
            for section in result_sections(findings)
            for block in section.blocks
            if isinstance(block, Table)
        ]
        caption = f"{name}: each group's failures at their median ranks, and the fitted model."
        own.append(
            Plot(f"probability_{k}", caption, partial(drawn, figures, "probability", findings))
        )
        sections.append(Section(name, own, False))
    sections.append(closing_section(whole))
    return Page(
        f"Life test: {whole.inputs.name}",
        answer(materials),
        sections,
        brief=[*read_in_brief(whole), MORE],
        brief_answer=answer(materials, brief=True),
    )


def _each(materials: Materials) -> Table:
    rows, interval = [], f"{level_text(materials.whole.level)} interval"
    for name, findings in materials.each.items():
        mle, nan = findings.estimates["mle"], float("nan")
        if not findings.ok_fit:
            rows.append([name, mle["status"].replace("_", " ")])
            continue
        shape = mle.get("shape", findings.ok_fit.model.shape or 1 / mle.get("sigma", nan))
        cells = [number(mle["n"], 4), span(mle), number(shape), seconds_text(mle.get("life", nan))]
        rows.append([name, *cells, findings.at.text()])
    header = ["material", "n", interval, "shape", "63.2 % life", "at"]
    return Table("materials", "Each material on its own, by mle", header, rows)


def _pairs(materials: Materials) -> Table:
    rows = []
    for key, comparison in materials.comparisons.items():
        rows.append([f"{subjects(materials)[key]}: p = {comparison.p:.2g}"])
        word, value, show = (
            ("less", "difference", number) if key == "n" else ("over", "ratio", open_at_zero)
        )
        rows += [
            [f"{row['second']} {word} {row['first']}", show(row[value]), span(row, show=show)]
            for row in comparison.pairs.to_dict("records")
        ]
    notes = [
        "Each test leaves every material its other parameters, and is calibrated by simulation."
    ]
    notes += ["The intervals hold for all pairs together."] * (len(materials.fits) > 2)
    header = ["pair", "value", f"{level_text(materials.whole.level)} interval"]
    return Table("comparison", "Differences", header, rows, notes)


def _crossings(materials: Materials) -> Table:
    rows = []
    for row in materials.placed_crossings.itertuples():
        cells = ["none that matters"]
        if not math.isnan(row.stress):
            cells = [
                materials.whole.at.stress_text(row.stress),
                "within" if row.within else "outside",
                row.longer_below,
                "yes" if row.differs else "not shown",
            ]
        rows.append([f"{row.first} and {row.second}", *cells])
    header = ["pair", "stress", "tested range", "longer below", "n differs"]
    note = "Two lines whose n may be equal may as well not cross at all."
    return Table("crossings", "Where the life lines cross", header, rows, [note])
