"""What a plan sends to the rig: a schedule to print, and a workbook to fill in."""

from dataclasses import replace

import numpy as np

from simbench.jobs.answer import Answer
from simbench.jobs.report import Report
from simbench.model.protocol import Group, Protocol
from simbench.planning.problem import Problem
from simbench.planning.trials import FailureWindow, failure_window, slowest_first, top_stress
from simbench.reading.targets.own_protocol import setting_cells
from simbench.reporting.run_workbook import run_workbook, specimen_row, stress_header
from simbench.reporting.sections import Section
from simbench.reporting.table import Table
from simbench.scenario.describe import group_text
from simbench.scenario.limits import affordable_short_life, limit_keys
from simbench.scenario.writing import time_text
from simbench.units import Unit, in_unit

MOST_ROWS = 200  # of each printed table
ENDLESS = 1e20  # seconds; a piece of a profile that ends later has no end


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def printable_run_sheet(problem: Problem, protocol: Protocol) -> str:
    """An HTML page with each group's schedule, and a blank record."""
    unit = problem.setting.context.stress_unit
    sections = []
    protocol = replace(protocol, groups=tuple(slowest_first(problem, protocol)))
    for group, columns in zip(protocol.groups, protocol.slices, strict=True):
        window = failure_window(problem, protocol, group)
        expectation = _expectation(window)
        if unit:
            stresses = group.path_until(window.late).stress(np.array([window.early, window.late]))
            levels = dict.fromkeys(in_unit(stress, unit, 3) for stress in stresses)
            expectation += f", at {' to '.join(levels)}"
        survivors = (
            f" About {window.survivors:.0%} should survive." if window.survivors > 0.01 else ""
        )
        blocks: list[str | Table] = [
            f"{group.specimens} specimens: {group_text(group, unit)}.",
            f"{expectation}.{survivors} Record any survivor's time too, with failed = 0.",
        ]
        if unit:
            blocks.append(_schedule(group, window, unit))
        record = _blank_record(protocol, group, columns.start + 1, unit)
        sections.append(Section(f"Group {group.name}", [*blocks, record]))
    opening = (
        f"{protocol.specimens} specimens. Times are h:mm:ss. Start each specimen's clock as its "
        "stress starts to rise. Run them in the order of their numbers."
    )
    if len(problem.cases) > 1:
        opening += " The windows cover the ranges and rivals that were given."
    return Report(f"Run sheet: {protocol.name}", Answer([opening]), sections).html({})


def plan_workbook(problem: Problem, protocol: Protocol) -> bytes:
    context, truth = problem.setting.context, problem.cases[0].truth
    unit = context.stress_unit
    groups = slowest_first(problem, protocol)
    notes = []
    for group in groups:
        window = failure_window(problem, protocol, group)
        notes.append(f"{group.name}: {group_text(group, unit)}. {_expectation(window)}.")
    group_by_specimen = [group for group in groups for _ in range(group.specimens)]
    rows = [
        {"specimen": number, "group": group.name} | specimen_row(number, group, unit)
        for number, group in enumerate(group_by_specimen, 1)
    ]
    limits = limit_keys(context.document, truth.local_n(truth.at) if unit else None, truth.shape)
    if unit:  # `advise` needs a top stress. The rig can give at least what the plan asks of it.
        limits = {"max_stress": in_unit(top_stress(problem, protocol), unit)} | limits
    if unit and protocol.name == "robust":  # should `advise` take over, it goes on as safely
        short_life = affordable_short_life(problem.limits, problem.short_life)
        limits.setdefault("shortest_life", time_text(short_life))
    return run_workbook(rows, stress_header(groups, unit), limits, notes)


def _expectation(window: FailureWindow) -> str:
    return f"Expect nine failures in ten between {clock(window.early)} and {clock(window.late)}"


def _blank_record(protocol: Protocol, group: Group, first_number: int, unit: Unit | None) -> Table:
    """It has every group's settings as columns, so that `fit` can read it without a scenario."""
    names = dict.fromkeys(name for other in protocol.groups for name in setting_cells(other, unit))
    cells = setting_cells(group, unit)
    settings = [cells.get(name, "") for name in names]
    results = ["time (h:mm:ss)", f"stress ({unit.symbol})" if unit else "remarks", "failed"]
    rows = [
        [str(first_number + k), group.name, *settings, "", "", ""]
        for k in range(min(group.specimens, MOST_ROWS))
    ]
    return Table("record", "Record", ["specimen", "group", *names, *results], rows, left=2)


def _schedule(group: Group, window: FailureWindow, unit: Unit) -> Table:
    path = group.path_until(window.longest).until(window.longest)
    ends = np.minimum(path.end, group.limit)
    rows = []
    for start, end, first in list(zip(path.start, ends, path.first, strict=True))[:MOST_ROWS]:
        is_endless = end > ENDLESS
        until = window.longest if is_endless else end
        last = path.stress(np.array(until))
        action = f"hold {in_unit(first, unit)}"
        if abs(last - first) > 1e-9 * last:
            action = f"ramp at {in_unit((last - first) / (until - start), unit, 3)}/s"
            if not is_endless:
                action += f" to {in_unit(float(last), unit)}"
        likely = "yes" if start < window.late and end > window.early else ""
        rows.append([clock(start), "failure" if is_endless else clock(end), action, likely])
    stops = ends[-1] == group.limit < ENDLESS
    closing = "Then stop." if stops else "Carry on in this way until it fails."
    header = ["from", "until", "do", "failures likely"]
    return Table("schedule", "Schedule", header, rows, [closing], left=4)
