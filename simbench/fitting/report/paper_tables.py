"""The tables that Liu, Ma and Mariut print, from a user's data."""

import math

from simbench.choices import Blank, Choice
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.thickness_lines import ThicknessLines
from simbench.reporting.table import Table, fixed, number
from simbench.scenario.describe import seconds_text
from simbench.units import micrometres


def paper_tables(findings: Findings) -> list[Table]:
    tables = []
    if len(findings.steps):
        tables.append(_steps(findings))
    if len(findings.condition_lives):
        tables.append(_conditions(findings))
    if findings.thickness_lines:
        tables.append(_thicknesses(findings.thickness_lines))
    return tables


def thickness_name(thickness: float) -> str:
    return "all specimens" if math.isnan(thickness) else micrometres(thickness)


def _steps(findings: Findings) -> Table:
    unit, clock = findings.inputs.unit, findings.inputs.time_unit
    assert unit is not None
    rows = [
        [
            row.group,
            number(row.time / clock.factor, 5),
            number(row.stress / unit.factor, 4),
            str(row.steps),
            number(row.time_on_last_step / clock.factor, 4),
        ]
        for row in findings.steps.itertuples()
    ]
    header = ["group", f"time ({clock.symbol})", f"{unit.kind} ({unit.symbol})", "steps"]
    header.append(f"time on the last step ({clock.symbol})")
    return Table(
        "steps", "Each staircase at its characteristic time, after Liu et al.", header, rows
    )


def _conditions(findings: Findings) -> Table:
    lives = findings.condition_lives.itertuples(index=False)
    rows = [[name, *map(seconds_text, times)] for name, *times in lives]
    header = ["held at", "63.2 % life", "mean life", "standard deviation"]
    notes = [str(Choice("For the intervals at one of them", {"service": Blank("CONDITIONS")}))]
    return Table(
        "conditions",
        f"A specimen's life at each condition, by {findings.task.label}",
        header,
        rows,
        notes,
    )


def _thicknesses(lines: ThicknessLines) -> Table:
    rows = [
        [thickness_name(thickness), "needs failures at two fields"]
        if math.isnan(n)
        else [thickness_name(thickness), fixed(n), f"{c:.3g}", fixed(alpha, 3), fixed(beta, 3)]
        for thickness, n, c, alpha, beta in lines.apparent.itertuples(index=False)
    ]
    note = "alpha is ln C / ln Cr, and beta is n / nr."
    if math.isnan(lines.nr):
        note = "alpha and beta need PEA readings at two fields or more."
    else:
        rows.insert(0, ["intrinsic (nr, Cr)", fixed(lines.nr), f"{lines.cr:.3g}", "1", "1"])
    notes = [f"Each line is a regression through a few points, and has no interval. {note}"]
    title = "The life line t = C · E^-n of each thickness, in s and kV/mm, after Ma et al."
    return Table("thicknesses", title, ["thickness", "n", "C", "alpha", "beta"], rows, notes)
