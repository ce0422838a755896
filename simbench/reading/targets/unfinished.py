"""The sheet of a test that is not over: rows with no result yet, and specimens still on test."""

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.arrange import PROFILE_ROLES
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.log import Awaited, NoResults
from simbench.reading.vocabulary import cells_for, folded

RESULTS = ("time", "ended", "since", "cycles", "step", "step_time", "steps_completed", "withstood")
AWAITED = "a row with no result yet"
NOT_STARTED = "not started"


def remarks_of(table: Table) -> list[list[str]]:
    return [each.cells for each in table.columns if table.log.explained.get(each.key) == "remarks"]


def running_rows(table: Table) -> Array:
    """For each row, whether an outcome or a remark says that it is still on test."""
    running = np.zeros(len(table), dtype=bool)
    for cells in [column.cells for column in table.all(*OUTCOMES)] + remarks_of(table):
        running |= [folded(cell) in cells_for("running") for cell in cells]
    return running


def _unstarted_rows(table: Table) -> Array:
    unstarted = np.zeros(len(table), dtype=bool)
    for column in table.all(*OUTCOMES):
        unstarted |= [folded(cell) in cells_for("not_started") for cell in column.cells]
    return unstarted


def without_awaited(table: Table) -> Table:
    """Move the rows that have no result yet to the log, if the test is known to be unfinished.

    On any other sheet, a missing result may be a survivor's, and is refused later.
    """
    is_for_advice = table.options.command == "advise"
    is_run_sheet = any(not each.words.startswith("stop") for each in table.all("give_up"))
    profile = list(filter(table.has, PROFILE_ROLES))
    if not (is_for_advice or is_run_sheet) or not (profile or table.has("stress")):
        return table
    running, filled = running_rows(table), np.zeros(len(table), dtype=bool)
    unstarted = _unstarted_rows(table)
    # Beside a profile, the stress is that at breakdown.
    for column in table.all(
        *filter(table.has, (*RESULTS, *OUTCOMES)), *(["stress"] if profile else [])
    ):
        is_written = np.array([bool(cell) for cell in column.cells])
        if column.role not in OUTCOMES:
            filled |= is_written
        elif "" not in column.meaning.codes:
            filled |= is_written & ~running & ~unstarted
    if filled.all():
        return table
    roles = {role: role for role in (*profile, "give_up", "temperature") if table.has(role)}
    if not profile:
        roles["level"] = "stress"
    columns = {key: np.abs(table.numbers(role, blanks=True).values) for key, role in roles.items()}
    log = table.log
    for row in np.flatnonzero(~filled & unstarted).tolist():
        log.put_aside(NOT_STARTED, table.place(row)[1], table.row(row))
    for row in np.flatnonzero(~filled & ~unstarted).tolist():
        name, line = (
            table["specimen"].cells[row] if "specimen" in table else "",
            table.place(row)[1],
        )
        settings = {key: float(values[row]) for key, values in columns.items() if values[row] > 0}
        log.awaited.append(Awaited(line, name, settings, running[row], table.cells_at(row)))
        log.put_aside(AWAITED, line, table.row(row))
    if not filled.any():
        error = NoResults("has no results yet", "Fill in the first ones", table.file)
        error.awaited = log.awaited
        raise error
    if log.awaited and not is_for_advice:
        log.assume(
            "If a specimen with no result is on test, give its time so far, and `running` under "
            "`failed`. Without it, the lives look too short."
        )
    return table.taking(np.flatnonzero(filled))


def doubt_running_breakdowns(table: Table) -> None:
    """A row may still say `running` after its breakdown has been typed in."""
    if not (table.has("stress") and table.has(*PROFILE_ROLES)):
        return
    column = table["stress"]
    if not (column.mentions("failure") or table.has("level")):
        return
    is_typed = np.array([bool(cell) for cell in column.cells])
    if rows := np.flatnonzero(is_typed & running_rows(table)).tolist():
        cause = f"{quoted(column.name)} is filled in on {{}}, which counts as still running."
        remedy = "If it has failed, write yes under `failed`. If not, clear that stress"
        table.doubt_rows(cause, rows, remedy=remedy, column=column.name)


def doubt_given_up(table: Table, failed: Array, time: Array) -> None:
    """Where no column says who failed, a time that reaches `give up at` may be a survivor's."""
    late = failed & (time >= 0.999 * table.numbers("give_up", blanks=True).values)
    if rows := np.flatnonzero(late).tolist():
        name = table["give_up"].name
        cause = f"The time reaches {quoted(name)} on {{}}, but counts as a failure."
        table.doubt_rows(cause, rows, "survived", remedy="Fill in `failed`", column=name)
