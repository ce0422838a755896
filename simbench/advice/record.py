"""The test so far: its results, and the specimens that are still on the rig."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simbench.advice.brief import Brief
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol, Stop
from simbench.model.sample import UNUSED, Request, Sample
from simbench.reading.log import Awaited, NoResults, ReadingLog, lines_text
from simbench.reading.measured import to_sample
from simbench.reading.omitted_columns import omitted_columns
from simbench.reading.options import TableOptions, asking_all_at_once
from simbench.reading.own_protocol import described_group, describes_itself
from simbench.reading.sheet import Sheet
from simbench.reading.specimens import read_specimens
from simbench.reading.unfinished import running_rows

MOST_ROWS = 1000


@dataclass(frozen=True)
class Entry:
    """One row of the sheet."""

    line: int
    name: str
    is_running: bool
    give_up: float  # NaN if it does not say
    remarks: str = ""


@dataclass(frozen=True)
class Record:
    sample: Sample | None  # None before the first specimen
    entries: list[Entry]  # one for each column of the sample
    request: Request
    log: ReadingLog

    @property
    def times(self) -> Array:
        """Of each specimen, in the sheet's order."""
        if self.sample is None:
            return np.zeros(0)
        order = np.argsort([entry.line for entry in self.entries], kind="stable")
        return np.repeat(self.sample.time[0, order], self.sample.weight[order].astype(int))

    def with_started(self, group: Group, entry: Entry) -> "Record":
        """With one more specimen, which has only just been put on."""
        at, old = self.request.at, self.sample
        name = f"started {len(self.entries)}"
        group = replace(group, name=name, specimens=1, conditions=at.others)
        if old is None:
            time, failed = np.full((1, 1), UNUSED), np.zeros((1, 1), dtype=bool)
            sample = Sample(Protocol("", (group,)), time, failed, self.request)
            return replace(self, sample=sample, entries=[entry])

        def longer(values: Array | None, value: float) -> Array | None:
            return None if values is None else np.insert(values, values.shape[-1], value, -1)

        group = replace(group, thickness=old.protocol.groups[0].thickness and at.thickness)
        sample = Sample(
            replace(old.protocol, groups=(*old.protocol.groups, group)),
            np.append(old.time, [[UNUSED]], axis=1),
            np.append(old.failed, [[False]], axis=1),
            self.request,
            longer(old.since, np.nan),
            longer(old.count, 1),
            longer(old.thickness, at.thickness or np.nan),
        )
        return replace(self, sample=sample, entries=[*self.entries, entry])


def read_record(sheet: Sheet, options: TableOptions, brief: Brief, protocol: str | None) -> Record:
    request = Request(Conditions(brief.strategy.limits.max_stress))
    try:
        record = asking_all_at_once(
            lambda own: _results(sheet, own, brief, protocol, request), options
        )
        awaited: Sequence[Awaited] = record.log.awaited
    except NoResults as empty:
        record, awaited = Record(None, [], request, ReadingLog()), empty.awaited
    return _with_awaited(record, awaited, brief.strategy.limits.cells, sheet.file)


def _results(
    sheet: Sheet, options: TableOptions, brief: Brief, name: str | None, request: Request
) -> Record:
    rows, setting = read_specimens(sheet, options, {}, bool(name)), brief.setting
    table = rows.table
    if len(table) > MOST_ROWS:
        raise table.error(None, f"has more rows than the limit of {MOST_ROWS:,}", "Use `fit`")
    if len(set(rows.materials or ())) > 1:
        cause = "names several materials, and advice is for one"
        raise table.error(None, cause, "Give each its own sheet, or pool them with --ignore COLUMN")
    is_planned = name or (setting.protocols and rows.labels and not describes_itself(rows))
    protocol = setting.protocol(name) if is_planned else None
    measured = to_sample(rows, protocol, brief.unit, request, True)
    sample = measured.sample
    if measured.unit is None or any(len(each) > 1 for each in sample.protocol.levels.values()):
        cause = "varies the temperature or another condition, and `advise` sets only the stress"
        raise table.error(None, cause, "Give each condition its own sheet, or use `plan`")
    rows.close_log({})
    table.log.doubts += omitted_columns(table, measured, None, has_terms=False)
    running, give_up = running_rows(table) & ~rows.failed, rows.values("give_up")
    names = table.texts("specimen") if "specimen" in table else [""] * len(table)
    remarks = [table.cells[k] for k, why in table.explained.items() if why == "remarks"]
    entries = [
        Entry(table.lines[k], names[k], running[k], give_up[k], " ".join(r[k] for r in remarks))
        for k in measured.rows.tolist()
    ]
    return Record(sample, entries, sample.request, table.log)


def _with_awaited(record: Record, awaited: Sequence[Awaited], cells: int, file: object) -> Record:
    """Blank rows are on the rig if they all fit into it: that reading can pass no limit."""
    fit_in = sum(each.is_running for each in record.entries) + len(awaited) <= cells
    started = [each for each in awaited if each.is_running or fit_in]
    if waiting := [each.line for each in awaited if each not in started]:
        record.log.assume(
            f"The rows with no result ({lines_text(waiting)}) are taken as not started, and this "
            "advice replaces them. Write `running` under `failed` for any that is on test."
        )
    if lines := [each.line for each in started]:
        record.log.assume(
            f"The rows with no time ({lines_text(lines)}) are taken as on test, and keep all their "
            "time. Add their times so far for better advice, or delete any that never started."
        )
    for each in started:
        if TEMPERATURE in each.settings and record.sample is None:
            at = replace(record.request.at, others={TEMPERATURE: each.settings[TEMPERATURE]})
            record = replace(record, request=replace(record.request, at=at))
        give_up = each.settings.get("give_up", np.nan)
        group = replace(described_group(each.settings, file, each.line), stop=Stop())
        record = record.with_started(group, Entry(each.line, each.name, True, give_up))
    return record
