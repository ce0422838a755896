"""The sheet of a test that is not over: rows with no result yet, and specimens still on test."""

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.log import Awaited, NoResults, lines_text
from simbench.reading.settings import PROFILE_ROLES
from simbench.reading.words import RUNNING, folded

RESULTS = ("time", "ended", "since", "cycles", "step", "step_time")
AWAITED = "a row with no result yet"


def settle_give_up(table: DataTable) -> None:
    """Beside a time, and with no start, `stop time` is when a specimen is to be given up."""
    if table.has("give_up") or table.has("started") or not table.has("time"):
        return
    if table.has("ended") and folded(table.header_of("ended")).startswith("stop"):
        cells = table.texts("ended")
        if table.unit_text("ended") and not any(":" in cell or "-" in cell for cell in cells):
            table.recast("ended", "give_up")


def running_rows(table: DataTable) -> Array:
    """For each row, whether an outcome or a remark says that it is still on test."""
    outcomes = [table.texts(role) for role in ("failed", "survived") if role in table]
    remarks = [table.cells[k] for k, why in table.explained.items() if why == "remarks"]
    running = np.zeros(len(table), dtype=bool)
    for cells in outcomes + remarks:
        running |= [folded(cell) in RUNNING for cell in cells]
    return running


def set_aside_awaited(table: DataTable, is_run_sheet: bool) -> None:
    """Move the rows that have no result yet to the log, if the test is known to be unfinished.

    On any other sheet, a missing result may be a survivor's, and is refused later.
    """
    if not (is_run_sheet or table.options.is_unfinished):
        return
    profile = list(filter(table.has, PROFILE_ROLES))
    running = running_rows(table)
    results = [*RESULTS, "failed", "survived"]
    if profile:  # then the stress is that at breakdown
        results.append("stress")
    filled = np.zeros(len(table), dtype=bool)
    for role in filter(table.has, results):
        written = np.array([bool(cell) for cell in table.texts(role)])
        filled |= written & ~running if role in ("failed", "survived") else written
    if filled.all() or not (profile or table.has("stress")):
        return
    roles = {role: role for role in (*profile, "give_up", "temperature") if table.has(role)}
    if not profile:
        roles["level"] = "stress"
    columns = {key: np.abs(table.column(role, blanks=True).values) for key, role in roles.items()}
    log = table.log
    for row in np.flatnonzero(~filled).tolist():
        name = table.texts("specimen")[row] if "specimen" in table else ""
        settings = {key: float(values[row]) for key, values in columns.items() if values[row] > 0}
        log.awaited.append(Awaited(table.lines[row], name, settings, running[row]))
        log.put_aside(AWAITED, table.lines[row], table.row(row))
    if not filled.any():
        error = NoResults("has no results yet", "Fill in the first ones", table.file)
        error.awaited = log.awaited
        raise error
    if not table.options.is_unfinished:
        log.assume(
            "If a specimen with no result is on test, give its time so far, and `running` under "
            "`failed`. Without it, the lives look too short."
        )
    table.keep_rows(np.flatnonzero(filled).tolist())


def doubt_given_up(table: DataTable, failed: Array, time: Array) -> None:
    """Where no column says who failed, a time that reaches `give up at` may be a survivor's."""
    late = failed & (time >= 0.999 * table.column("give_up", blanks=True).values)
    if lines := [table.lines[row] for row in np.flatnonzero(late)]:
        name = table.header_of("give_up")
        cause = f"The time reaches {quoted(name)} on {lines_text(lines)}, but counts as a failure."
        table.doubt_rows(
            cause, lines, may_have_survived=True, remedy="Fill in `failed`", column=name
        )
