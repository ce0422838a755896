"""The tables and figures behind the answer for several modes of failure."""

from functools import partial
from typing import Any

from simbench.fitting.analysis.modes import MaterialModes, Modes
from simbench.fitting.report.materials_answer import notes_in_common, paragraphs_on
from simbench.fitting.report.materials_page import material_section
from simbench.fitting.report.plots import DASHED, draw
from simbench.reporting.method_phrases import TOGETHER
from simbench.reporting.reading_log import columns_table
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, level_text, span
from simbench.scenario.describe import seconds_text

mode_figures = lazily("simbench.fitting.report.mode_figures")


def modes_sections(modes: Modes) -> list[Section]:
    together = [
        block
        for position, material in enumerate(modes.materials, 1)
        for block in _together(material, f"_{position}" if modes.compared else "")
    ]
    sections = [
        Section("All modes together", together),
        Section(
            "Each mode, as if the others were cured",
            [*paragraphs_on(modes.fitted, notes_in_common(modes.fitted))],
        ),
        Section("What was read", [columns_table(modes.whole.inputs.table.log), _counts(modes)]),
    ]
    for position, (name, findings) in enumerate(modes.by_name.items(), 1):
        sections.append(material_section(name, findings, position))
    return [section for section in sections if section.blocks]


def _counts(modes: Modes) -> Table:
    counts = modes.whole.counts
    failures = [findings.counts.failures for findings in modes.of_all_rows.values()]
    columns = [counts.group, counts.specimens, *failures, counts.specimens - sum(failures)]
    rows = [[*map(str, row)] for row in zip(*columns, strict=True)]
    header = ["group", "specimens", *modes.of_all_rows, "survivors"]
    return Table("counts", "Failures by each mode in each group", header, rows)


def _together(material: MaterialModes, suffix: str) -> list[Any]:
    """`suffix` ends the names of its files."""
    blocks: list[Any] = []
    level = level_text(material.pooled.level)
    service, together = material.pooled.questions.service, material.in_service
    if service and together:
        rows = [
            [name, seconds_text(row.life), span(row, show=seconds_text), seconds_text(row.cautious)]
            for name, row in together.lives.iterrows()
        ]
        title = f"Life at {service.text()}: {material.name_of(TOGETHER)}"
        header = ["life", "estimate", f"{level} interval", "cautious"]
        blocks.append(Table(f"all_modes{suffix}", title, header, rows))
    if any(each.ok_fit and each.ok_fit.model.with_n for each in material.by_mode.values()):
        caption = f"Each mode's failures, its life line and its {level} band. {DASHED}"
        if material.material:
            caption = f"{material.material}. {caption}"
        drawing = partial(draw, mode_figures, "life_lines", material)
        blocks.append(Plot(f"life_line{suffix}", caption, drawing))
    return blocks
