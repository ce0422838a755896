"""The tables and figures behind the answer for several materials."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.materials import Materials
from simbench.fitting.report.exponent_answer import temperatures_table
from simbench.fitting.report.materials_answer import accounts, subjects
from simbench.fitting.report.page import read_section, result_sections
from simbench.fitting.report.plots import (
    DASHED,
    draw,
    figures,
    n_against_temperature,
    temperature_figures,
)
from simbench.reporting.sections import Plot, Section
from simbench.reporting.table import Table, level_text, number, open_at_zero, span
from simbench.scenario.describe import seconds_text


def materials_sections(materials: Materials) -> list[Section]:
    sections = [
        Section("Each material's answer", [*accounts(materials)]),
        read_section(materials.whole),
        _compared(materials),
    ]
    for k, (name, findings) in enumerate(materials.by_name.items(), 1):
        sections.append(material_section(name, findings, k))
    return sections


def _compared(materials: Materials) -> Section:
    blocks: list[Any] = [_overview(materials)]
    if materials.comparisons:
        blocks.append(_pairs(materials))
    if len(materials.crossings) > 1:
        blocks.append(_crossings(materials))
    with_lines = {
        name: materials.by_name[name] for name, fit in materials.fits.items() if fit.model.with_n
    }
    if with_lines:
        band = level_text(materials.whole.level)
        caption = f"Each material's life line and its {band} band. {DASHED}"
        blocks.append(Plot("life_line", caption, partial(draw, figures, "life_lines", with_lines)))
    if materials.temperatures:
        heated = {name: materials.by_name[name] for name in materials.temperatures}
        blocks.append(n_against_temperature(heated, materials.whole.level))
    return Section("The materials compared", blocks)


def material_section(name: str, findings: Findings, position: int) -> Section:
    """The names of its files end in the material's position on the sheet."""
    blocks: list[Any] = [
        replace(block, name=f"{block.name}_{position}")
        for section in result_sections(findings)
        for block in section.blocks
        if isinstance(block, Table)
    ]
    caption = f"{name}: each group's failures at their median ranks, and the fitted model."
    drawing = partial(draw, figures, "probability", findings)
    blocks.append(Plot(f"probability_{position}", caption, drawing))
    if findings.temperatures and findings.predictor:
        table = temperatures_table(findings, findings.temperatures, f"temperatures_{position}")
        drawing = partial(draw, temperature_figures, "temperature_lines", findings)
        caption = f"{name}: the life line of each temperature alone."
        blocks += [table, Plot(f"temperature_lines_{position}", caption, drawing)]
    return Section(name, blocks, on_terminal=False)


def _overview(materials: Materials) -> Table:
    rows = []
    for name, findings in materials.by_name.items():
        mle = findings.mle
        if not findings.ok_fit:
            rows.append([name, mle["status"].replace("_", " ")])
            continue
        shape = mle.get("shape", findings.ok_fit.model.shape or 1 / mle.get("sigma", math.nan))
        life = seconds_text(mle.get("life", math.nan))
        rows.append([name, number(mle["n"], 4), span(mle), number(shape), life, findings.at.text()])
    interval = f"{level_text(materials.whole.level)} interval"
    header = ["material", "n", interval, "shape", "63.2 % life", "at"]
    return Table("materials", "Each material on its own, by mle", header, rows)


def _pairs(materials: Materials) -> Table:
    rows = []
    for key, comparison in materials.comparisons.items():
        rows.append([f"{subjects(materials)[key]}: p = {comparison.p:.2g}"])
        for pair in comparison.pairs.to_dict("records"):
            first, second = pair["first"], pair["second"]
            if key == "n":
                rows.append([f"{second} less {first}", number(pair["difference"]), span(pair)])
            else:
                interval = span(pair, show=open_at_zero)
                rows.append([f"{second} over {first}", open_at_zero(pair["ratio"]), interval])
    notes = [
        "Each test leaves every material its other parameters, and is calibrated by simulation."
    ]
    if len(materials.fits) > 2:
        notes.append("The intervals hold for all pairs together.")
    header = ["pair", "value", f"{level_text(materials.whole.level)} interval"]
    return Table("comparison", "Differences", header, rows, notes)


def _crossings(materials: Materials) -> Table:
    place = materials.crossing_place
    rows = []
    for row in materials.placed_crossings.itertuples():
        cells = ["none that matters"]
        if not math.isnan(row.stress):
            cells = [
                place.stress_text(row.stress) + place.place,
                "within" if row.within else "outside",
                row.longer_below,
                "yes" if row.differs else "not shown",
            ]
        rows.append([f"{row.first} and {row.second}", *cells])
    header = ["pair", "stress", "tested range", "longer below", "n differs"]
    note = "Two lines whose n may be equal may as well not cross at all."
    title = "Where the life lines cross"
    if others := place.text(without=["stress"]):
        title += f", at {others}"
    return Table("crossings", title, header, rows, [note])
