"""The plot and the further tables in the report of `life`."""

import numpy as np

from simbench.remaining_life.findings import Findings, Stage
from simbench.reporting.reading_log import columns_table
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, number

figures = lazily("simbench.remaining_life.figures")


def life_sections(findings: Findings) -> list[Section]:
    caption = "The record, and the damage that it did."
    blocks: list[str | Table | Plot] = [
        Plot("record_and_damage", caption, lambda: figures.record_and_damage(findings))
    ]
    if len(findings.stages) > 1:
        blocks.append(_treatments_table(findings.stages))
    return [
        Section("The record", blocks),
        Section("What was read", [columns_table(findings.record.log)]),
    ]


def _treatments_table(stages: list[Stage]) -> Table:
    log_totals = np.array([stage.log_damage[-1] for stage in stages])
    changes = np.expm1(np.diff(log_totals, prepend=log_totals[0]))
    rows = [
        [stage.name, number(stage.damage[-1]), f"{change:+.1%}"]
        for stage, change in zip(stages, changes, strict=True)
    ]
    return Table("treatments", "What each treatment did", ["record", "damage", "change"], rows)
