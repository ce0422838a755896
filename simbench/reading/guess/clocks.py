"""Rules for whether a life is a duration, the span between two readings, or between inspections."""

import re
from collections.abc import Iterator

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.edits import Edits
from simbench.reading.guess.proposal import Proposal, as_role, by_cells, unused
from simbench.reading.notation.cells import TIME_OF_DAY, outcome_in

CLOCK_ROLES = ("time", "since", "started", "ended")
SHARED_BY_INSPECTIONS = 0.25  # the share of the later times that are also among the earlier
Clocks = dict[str, Column]  # by the role that each is to have


def _are_stamps(column: Column | None) -> bool:
    return column is not None and column.cells.kind == "stamp"


def _on_a_grid(first: Column, last: Column) -> bool:
    """Whether two columns share many values, as inspections do."""
    return bool(np.isin(last.cells.rough, first.cells.rough).mean() > SHARED_BY_INSPECTIONS)


def clocks_by_their_cells(table: Table) -> Iterator[Proposal]:
    """A lone time is the life. Of two, the earlier is an inspection or a start.

    An example is `Checked (h), Seen (h)` over `100, 200` and `200, 500`.
    """
    known = table.all(*CLOCK_ROLES)
    if table.has("cycles") or any(each.meaning.checked or each.meaning.combine for each in known):
        return
    free = {*known, *table.unused}
    columns = [
        column
        for column in table.columns
        if column in free and any(column.cells) and not column.mentions("no_life")
    ]
    times = [column for column in columns if column.kind == "time"]
    stamps = [column for column in columns if column.kind == "stamp"]
    roles = {column.role for column in times or stamps}
    if roles >= {"since", "time"} or roles >= {"started", "ended"}:
        return
    if len(times) == 1 and not roles & {"time", "ended"}:
        has_time = table.has("time") and table["time"] not in stamps
        if times[0].cells.vary and not has_time and not times[0].mentions("part_of_a_life"):
            yield by_cells("time", times[0])
    elif pair := _roles_of_times(table, times) if times else _roles_of_stamps(table, stamps):
        first, second = map(by_cells, pair, times or stamps)
        yield Proposal(first.columns | second.columns, f"{first.evidence} {second.evidence}")


def _roles_of_times(table: Table, times: list[Column]) -> tuple[str, str] | None:
    """The roles of two times in one unit, of which the first is the earlier."""
    if len(times) != 2 or times[0].header_unit != times[1].header_unit:
        return None
    early, late = (column.cells.rough for column in times)
    if (early > late).any() or 2 * (early < late).sum() < (late > 0).sum():
        return None
    if all(column.mentions("meter") for column in times):
        return "started", "ended"
    if _on_a_grid(*times) and (table.has("since") or not table.has("started")):
        return "since", "time"
    return None


def _roles_of_stamps(table: Table, stamps: list[Column]) -> tuple[str, str] | None:
    """Two stamps need times of day, since bare dates may be those of receipt and of testing."""
    if len(stamps) != 2 or table.has("time", "step", "rate", "dwell"):
        return None
    first_cells = [column.cells[0].removesuffix("00:00:00") for column in stamps]
    return ("started", "ended") if all(re.search(r"\d:\d", cell) for cell in first_cells) else None


def the_life(table: Table) -> Iterator[Proposal]:
    """Leave a `time`, perhaps with `since`; or `started` and `ended`; or neither.

    For example, a lone `End (h)` is the time, and `Start date` is not needed beside `Life (h)`.
    """
    clocks = _clocks(table)
    edits: Edits = {}
    doubt = refusal = None
    if _are_stamps(clocks.get("time")) and table.has("cycles"):
        edits |= unused(*table.all(clocks.pop("time").role), why="dates")
    has_both_ends = "started" in clocks and "ended" in clocks
    if "time" in clocks or table.has("cycles") or not has_both_ends:
        doubt = _may_be_a_meter(table, clocks)
        for role in ("started", "ended"):
            if role in clocks:
                edits |= unused(*table.all(clocks.pop(role).role), why="a start or an end")
    elif "since" not in clocks and _are_inspections(table, clocks["started"], clocks["ended"]):
        refusal = _inspections_or_meter(table, clocks["started"], clocks["ended"])
        clocks = {"since": clocks["started"], "time": clocks["ended"]}
    for role, column in clocks.items():
        if role != column.role:
            edits |= as_role(role, *table.all(column.role))
    if edits or doubt:
        yield Proposal(edits, strength=1, doubt=doubt, refusal=refusal)


def _clocks(table: Table) -> Clocks:
    """The columns with a clock's role, recast where their cells belie their headers."""
    clocks = {role: table[role] for role in CLOCK_ROLES if table.has(role)}
    if _are_stamps(clocks.get("since")) and "started" not in clocks:  # `From` and `To`
        clocks["started"] = clocks.pop("since")
    ends = clocks.keys() - {"since"}
    if ends == {"started", "time"} and _is_a_reading(clocks["time"], clocks["started"]):
        clocks["ended"] = clocks.pop("time")
    elif ends == {"ended"} and not _are_stamps(clocks["ended"]):
        clocks["time"] = clocks.pop("ended")
    return clocks


def _is_a_reading(time: Column, started: Column) -> bool:
    """Whether the `time` is no duration, but a clock's reading at the end of the test."""
    if time.meaning.checked:
        return False
    if _are_stamps(started):
        return _are_stamps(time)
    is_an_event = re.search("fail|breakdown|trip", time.words) and " to " not in time.words
    are_times_of_day = all(map(TIME_OF_DAY.fullmatch, started.cells[:50] + time.cells[:50]))
    return time.mentions("meter") or bool(is_an_event and are_times_of_day)


def _outcomes_name_intervals(table: Table) -> bool:
    said = {outcome_in(cell) for column in table.all("failed") for cell in column.cells[:SAMPLED]}
    return bool(said & {"before", "between"})


def _are_inspections(table: Table, starts: Column, ends: Column) -> bool:
    """Whether they look like inspections around a failure, and not like a meter's readings."""
    if starts.meaning.checked or ends.meaning.checked or _are_stamps(starts):
        return False
    if "*" in starts.cells or "*" in ends.cells or _outcomes_name_intervals(table):
        return True
    ends_are_shared = len(ends.cells.distinct) < len(table) or table.has("count")
    return _on_a_grid(starts, ends) and ends_are_shared


def _inspections_or_meter(table: Table, starts: Column, ends: Column) -> InputError | None:
    """The question to ask, unless an open end, a count or an outcome proves them inspections."""
    has_open_ends = {"", "*"} & (starts.cells.distinct | ends.cells.distinct)
    if has_open_ends or table.has("count") or _outcomes_name_intervals(table):
        return None
    names = f"{quoted(starts.name)} and {quoted(ends.name)}"
    cause = f"{names} could be inspections, or an hour meter's readings"
    inspections = Choice("For inspections", {"columns": {"since": starts.key, "time": ends.key}})
    meter = Choice("For a meter", {"columns": {"started": starts.key}})
    return table.error(None, cause, "", inspections, meter, trial=inspections.options)


def _may_be_a_meter(table: Table, clocks: Clocks) -> Doubt | None:
    """A time that is always later than its start may be a reading of the same hour meter."""
    first, time = clocks.get("started") or clocks.get("since"), clocks.get("time")
    if first is None or time is None or "ended" in clocks or first.meaning.checked:
        return None
    is_since = "started" not in clocks
    if is_since and (_on_a_grid(first, time) or not re.search("from|after", first.words)):
        return None
    if not ((first.cells.rough > 0).any() and (first.cells.rough < time.cells.rough).all()):
        return None
    cause = f"{quoted(first.name)} and {quoted(time.name)} may be an hour meter's readings."
    other = Choice("From their difference", {"columns": {"started": first.key, "ended": time.key}})
    confirm = {"columns": {"since": first.key}} if is_since else {"ignore": [first.key]}
    return table.doubt(cause, [other], confirm, column=first.name)
