"""A sheet to print and take to the rig: levels, times, and when to expect failures."""

from pathlib import Path

import numpy as np

from simbench.model.arrays import Array
from simbench.model.protocol import Group, Protocol
from simbench.planning.problem import Problem
from simbench.planning.trials import failure_window, slowest_first
from simbench.reading.own_protocol import setting_cells
from simbench.reporting import run_workbook as book
from simbench.reporting.page import Page, Section
from simbench.reporting.table import Table
from simbench.scenario.describe import group_text
from simbench.scenario.limits import limit_keys
from simbench.units import Unit, in_unit

MOST_ROWS = 200


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def run_sheet(problem: Problem, protocol: Protocol) -> Page:
    unit, sections = problem.setting.context.stress_unit, []
    # With these, the filled-in record needs no scenario.
    columns = list({name: None for group in protocol.groups for name in setting_cells(group, unit)})
    for k, group in enumerate(protocol.groups):
        window, longest, survivors = failure_window(problem, protocol, group)
        stresses = group.path_until(window[1]).stress(window)
        levels = " to ".join(dict.fromkeys(in_unit(v, unit, 3) for v in stresses)) if unit else ""
        expectation = (
            f"Expect nine failures in ten between {clock(window[0])} and {clock(window[1])}"
            f"{f', at {levels}' * bool(unit)}. About {survivors:.0%} of the "
            "specimens should survive: record their time too, with failed = 0."
        )
        settings = setting_cells(group, unit)
        results = ["time (h:mm:ss)", f"stress ({unit.symbol})" if unit else "remarks", "failed"]
        header = ["specimen", "group", *columns, *results]
        first = protocol.slices[k].start + 1
        blank = [
            [str(first + n), group.name, *(settings.get(name, "") for name in columns), "", "", ""]
            for n in range(min(group.specimens, MOST_ROWS))
        ]
        blocks: list[str | Table] = [
            f"{group.specimens} specimens: {group_text(group, unit)}.",
            expectation,
        ]
        blocks += [_schedule(group, longest, window, unit)] if unit else []
        sections.append(
            Section(
                f"Group {group.name}", [*blocks, Table("record", "Record", header, blank, left=2)]
            )
        )
    order = "Start each specimen's clock as its stress starts to rise. Run the slowest group first."
    spread = " The windows cover every truth that the plan allows for." * (len(problem.cases) > 1)
    return Page(
        "Run sheet",
        [f"{protocol.specimens} specimens. Times are h:mm:ss. {order}{spread}"],
        sections,
    )


def write_run_workbook(problem: Problem, protocol: Protocol, path: Path) -> None:
    context, truth = problem.setting.context, problem.cases[0].truth
    groups = slowest_first(problem, protocol)
    unit, notes, top = context.stress_unit, [], 0.0
    for group in groups:
        window, longest, _ = failure_window(problem, protocol, group)
        notes.append(
            f"{group.name}: {group_text(group, unit)}. Expect nine failures in ten between "
            f"{clock(window[0])} and {clock(window[1])}."
        )
        top = max(top, float(group.path_until(longest).stress(np.array(longest))))
    specimens = [group for group in groups for _ in range(group.specimens)]
    rows = [
        {"specimen": k, "group": group.name} | book.specimen_row(k, group, unit)
        for k, group in enumerate(specimens, 1)
    ]
    limits = limit_keys(context.document, truth.local_n(truth.at) if unit else None, truth.shape)
    # `advise` needs a top stress. The rig can give at least what the plan asks of it.
    limits = ({"max_stress": in_unit(top, unit)} if unit else {}) | limits
    book.write_workbook(path, rows, book.stress_header(groups, unit), limits, notes)


def _schedule(group: Group, longest: float, window: Array, unit: Unit) -> Table:
    path = group.path_until(longest).until(longest)
    ends = np.minimum(path.end, group.limit)
    rows = []
    for start, end, first in list(zip(path.start, ends, path.first, strict=True))[:MOST_ROWS]:
        endless = end > 1e20
        last = path.stress(np.array(longest if endless else end))
        action = f"hold {in_unit(first, unit)}"
        if abs(last - first) > 1e-9 * last:
            rate = in_unit((last - first) / ((longest if endless else end) - start), unit, 3)
            action = f"ramp at {rate}/s" + f" to {in_unit(float(last), unit)}" * (not endless)
        expected = "yes" if start < window[1] and end > window[0] else ""
        rows.append([clock(start), "failure" if endless else clock(end), action, expected])
    closing = (
        "Then stop." if ends[-1] == group.limit < 1e20 else "Carry on in this way until it fails."
    )
    return Table(
        "schedule", "Schedule", ["from", "until", "do", "failures likely"], rows, [closing], left=4
    )
