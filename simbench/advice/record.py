"""The test so far: its results, and the specimens that are still on the rig."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simbench.advice.rig_setup import RigSetup
from simbench.choices import Blank, Choice
from simbench.errors import InputError
from simbench.inference.contract import Status
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.life_model import LifeModel
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol, Stop
from simbench.model.sample import UNUSED, Request, Sample
from simbench.reading.leftovers.omitted_columns import omitted_columns
from simbench.reading.lines import lines_text
from simbench.reading.log import Awaited, NoResults, ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import to_sample
from simbench.reading.targets.own_protocol import described_group, describes_itself
from simbench.reading.targets.specimens import SpecimenRows, read_specimens
from simbench.reading.targets.unfinished import running_rows

MOST_ROWS = 1000


@dataclass(frozen=True)
class Entry:
    """One row of the sheet."""

    line: int
    name: str
    is_running: bool
    give_up: float  # the time at which the sheet says to give up, or NaN
    cells: Mapping[str, str] = field(default_factory=dict)  # as typed, by column
    row: int | None = None  # among the record's `rows`, if it has a result


@dataclass(frozen=True)
class Record:
    sample: Sample | None  # None before the first specimen
    entries: list[Entry]  # one for each column of the sample
    request: Request
    log: ReadingLog
    file: object
    unstarted_lines: Sequence[int] = ()  # rows with no result, which are taken as not started
    rows: SpecimenRows | None = None  # those that have a result

    @property
    def times(self) -> Array:
        """Each specimen's time on test, in the sheet's order."""
        if self.sample is None:
            return np.zeros(0)
        order = np.argsort([entry.line for entry in self.entries], kind="stable")
        return np.repeat(self.sample.time[0, order], self.sample.weight[order].astype(int))

    @cached_property
    def life_rises(self) -> bool:
        """Whether the likeliest n is below 1, so that life hardly falls with stress, if at all."""
        if self.sample is None or self.sample.failures[0] < 2:
            return False
        fit = maximum_likelihood(self.sample, LifeModel(self.request.at))
        return bool(fit.status[0] in (Status.ok, Status.at_bound) and fit.params[0, 0] < 1)

    def with_started(self, group: Group, entry: Entry) -> "Record":
        """The record with one more specimen, which has only just been put on the rig."""
        at = self.request.at
        old = self.sample
        name = f"started {len(self.entries)}"
        group = replace(group, name=name, specimens=1, conditions=at.others)
        if old is None:
            time, failed = np.full((1, 1), UNUSED), np.zeros((1, 1), dtype=bool)
            sample = Sample(Protocol("", (group,)), time, failed, self.request)
            return replace(self, sample=sample, entries=[entry])

        def appended(values: Array | None, value: float) -> Array | None:
            return None if values is None else np.insert(values, values.shape[-1], value, -1)

        has_thickness = old.protocol.groups[0].thickness is not None
        group = replace(group, thickness=at.thickness if has_thickness else None)
        sample = Sample(
            replace(old.protocol, groups=(*old.protocol.groups, group)),
            np.append(old.time, [[UNUSED]], axis=1),
            np.append(old.failed, [[False]], axis=1),
            self.request,
            appended(old.since, np.nan),
            appended(old.count, 1),
            appended(old.thickness, at.thickness or np.nan),
        )
        return replace(self, sample=sample, entries=[*self.entries, entry])


def read_record(
    sheet: Sheet, options: TableOptions, setup: RigSetup, protocol: str | None
) -> Record:
    request = Request(Conditions(setup.strategy.limits.max_stress))
    try:
        record = sheet.read(
            lambda tried: _read_results(sheet, tried, setup, protocol, request), options
        )
        awaited: Sequence[Awaited] = record.log.awaited
    except NoResults as empty:
        awaited = empty.awaited
        record = Record(None, [], request, ReadingLog(awaited=list(awaited)), sheet.file)
    return _with_awaited(record, awaited, setup.strategy.limits.cells)


def _read_results(
    sheet: Sheet, options: TableOptions, setup: RigSetup, name: str | None, request: Request
) -> Record:
    """The rows that have a result. `name` is that of the scenario's protocol, if one is given."""
    rows = read_specimens(sheet, options, {}, bool(name))
    setting = setup.setting
    table = rows.table
    if len(table) > MOST_ROWS:
        raise table.error(None, f"has more rows than the limit of {MOST_ROWS:,}", "Use `fit`")
    if len(set(rows.materials or ())) > 1:
        cause = "names several materials, and advice is for one"
        pooled = Choice("Or pool them", {"ignore": [Blank("COLUMN")]})
        raise InputError(
            cause, "Give each its own sheet", table.file, table.header_line, choices=[pooled]
        )
    is_planned = name or (setting.protocols and rows.labels and not describes_itself(rows))
    protocol = setting.protocol(name) if is_planned else None
    measured = to_sample(rows, protocol, setup.unit, request, True)
    sample = measured.sample
    if measured.unit is None or any(len(levels) > 1 for levels in sample.protocol.levels.values()):
        cause = "varies the temperature or another condition, and `advise` sets only the stress"
        raise table.error(None, cause, "Give each condition its own sheet, or use `plan`")
    rows.close_log({})
    table.log.doubts += omitted_columns(table, measured, None, has_terms=False)
    running = running_rows(table) & ~rows.failed
    give_up = rows.values("give_up")
    names = table["specimen"].cells if "specimen" in table else [""] * len(table)
    entries = [
        Entry(table.place(k)[1], names[k], running[k], give_up[k], table.cells_at(k), k)
        for k in measured.rows.tolist()
    ]
    return Record(sample, entries, sample.request, table.log, sheet.file, rows=rows)


def _with_awaited(record: Record, awaited: Sequence[Awaited], cells: int) -> Record:
    """Add the rows that have no result yet.

    If they all fit into the cells they are taken as on test, so that the advice cannot overfill
    the rig. Otherwise only those that are marked as running are.
    """
    all_fit = sum(entry.is_running for entry in record.entries) + len(awaited) <= cells
    started = [row for row in awaited if row.is_running or all_fit]
    record = replace(record, unstarted_lines=[row.line for row in awaited if row not in started])
    if lines := [row.line for row in started]:
        record.log.assume(
            f"The rows with no time ({lines_text(lines)}) are taken as on test, and keep all their "
            "time. Add their times so far for better advice, or write `not started` under `failed`."
        )
    for row in started:
        if TEMPERATURE in row.settings and record.sample is None:
            at = replace(record.request.at, others={TEMPERATURE: row.settings[TEMPERATURE]})
            record = replace(record, request=replace(record.request, at=at))
        give_up = row.settings.get("give_up", np.nan)
        group = replace(described_group(row.settings, record.file, row.line), stop=Stop())
        record = record.with_started(group, Entry(row.line, row.name, True, give_up, row.cells))
    return record
