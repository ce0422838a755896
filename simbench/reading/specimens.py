"""The columns of a life test's sheet, each checked on its own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simbench.errors import note
from simbench.files import from_text
from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE
from simbench.reading.headers import Role
from simbench.reading.table import Column, DataTable, TableOptions, read_table
from simbench.units import STRESS

MAX_ROWS = 100_000
MAX_SPECIMENS = 1_000_000

TIME = ("time",)
TEMPERATURE_ROLE = Role(
    "temperature, temp, t, test temperature, oven temperature", ("temperature",)
)
STRESS_ROLE = Role(
    "stress, voltage, field, electric field, field strength, v, u, e, ea, applied voltage, "
    "applied field, applied stress, test voltage, breakdown voltage, breakdown field, bdv, vbd, "
    "ubd, breakdown strength, breakdown stress, failure voltage",
    STRESS,
)
PEA_ROLE = Role(
    "pea, pea reading, pea field, reading, erm, er, inner field, rms field, er max", STRESS
)
ROLES = {
    "time": Role(
        "time, total time, t, tb, tbd, ttf, time to failure, time to breakdown, failure time, "
        "breakdown time, life, lifetime, duration, test time, elapsed time, found failed, "
        "time to, to, until, end, end time, time end, upper, time upper",
        TIME,
    ),
    "stress": STRESS_ROLE,
    "failed": Role(
        "failed, failure, fail, event, status, state, f or s, fs, broke, outcome, result"
    ),
    "group": Role("group, group name, set, series, test, test group"),
    TEMPERATURE: TEMPERATURE_ROLE,
    "survived": Role("survived, survivor, censored, suspended, suspension"),
    "count": Role("count, quantity, qty, number of specimens, specimens, number in state"),
    "step": Role("step, steps, step number, step no, number of steps, last step"),
    "step_time": Role(
        "step time, time on last step, survival time on last step, time on step, time in step, "
        "last step time, time at last step, time in last step, tfinal, time last step",
        TIME,
    ),
    "since": Role(
        "since, last ok, last seen ok, last inspected, last inspection, time from, from, after, "
        "time lower, lower",
        TIME,
    ),
    "dwell": Role("dwell, dwell time", TIME),
    "thickness": Role("thickness, d, specimen thickness, sample thickness", ("length",)),
    "pea": PEA_ROLE,
    "specimen": Role("specimen, sample, id, no, specimen id, sample id, specimen no, sample no"),
}
YES, NO = {"1", "yes", "y", "true"}, {"0", "no", "n", "false"}
FAILED = {"f", "failed", "fail", "failure", "breakdown", "bd", "broken"}
SURVIVED = {"s", "survived", "survivor", "suspended", "suspension", "censored", "c", "intact"}


@dataclass(frozen=True)
class SpecimenRows:
    table: DataTable
    columns: dict[str, Column]
    failed: Array
    count: Array
    labels: list[str] | None
    conditions: list[str]  # the columns that hold a temperature or a named stress

    def values(self, role: str) -> Array:
        """NaN where the cell, or the whole column, is missing."""
        return (
            self.columns[role].values if role in self.columns else np.full(self.failed.size, np.nan)
        )


def read_specimens(data: Any, options: TableOptions, named: Sequence[str]) -> SpecimenRows:
    roles = {name: Role(name, ("label",)) for name in named} | ROLES
    table = read_table(data, roles, options, MAX_ROWS)
    table.note_unused()
    conditions = [name for name in (TEMPERATURE, *named) if name in table]
    optional = ("time", "stress", "step", "step_time", "since", "pea")
    columns = {role: table.column(role, blanks=True) for role in optional if role in table}
    columns |= {
        role: table.column(role) for role in (*conditions, "thickness", "count") if role in table
    }
    for role in columns.keys() - set(named):
        values = columns[role].values
        table.refuse(
            values < 0,
            role,
            "is negative",
            "Give the magnitude" if role == "stress" else "Correct it",
        )
        if role in ("time", "step", "thickness", "pea", TEMPERATURE):
            table.refuse(values == 0, role, "must be above zero", "Give a value, however rough")
        if role in ("step", "count"):
            table.refuse(values % 1 > 0, role, "is not a whole number")
        table.refuse(values > (MAX_SPECIMENS if role == "count" else 1e15), role, "is too large")
    count = columns["count"].values if "count" in columns else np.ones(len(table))
    if "count" in columns:
        table.refuse(count == 0, "count", "counts nothing", "Remove the row")
    if count.sum() > MAX_SPECIMENS:
        raise table.error(
            None, f"counts more than the limit of {MAX_SPECIMENS:,} specimens", "Use fewer"
        )
    return SpecimenRows(table, columns, _failed(table), count, _labels(table), conditions)


def _failed(table: DataTable) -> Array:
    flags = []
    for role in filter(table.__contains__, ("failed", "survived")):
        words = np.array([re.sub(r"[.,]0+$", "", cell.lower()) for cell in table.texts(role)])
        yes, no = np.isin(words, list(YES)), np.isin(words, list(NO))
        header = table.header[table.found[role][0]].lower()
        if re.match(r"stat|outcome|result", header) and role not in table.options.columns:
            remedy = f"Write F or S, or add --column 'failed={header}' if 1 means failed"
            table.refuse(yes | no, role, "could mean failed or survived", remedy)
        failed = np.isin(words, list(FAILED)) | (yes if role == "failed" else no)
        unclear = ~(failed | yes | no | np.isin(words, list(SURVIVED)))
        table.refuse(
            unclear, role, "does not say whether it failed", "Write 1 or 0, yes or no, F or S"
        )
        flags.append(failed)
    if not flags:
        note(f"{table.file} has no `failed` column, so every specimen counts as failed")
        return np.ones(len(table), dtype=bool)
    if len(flags) == 2:
        table.refuse(flags[0] != flags[1], "survived", "contradicts the failed column")
    return flags[0]


def _labels(table: DataTable) -> list[str] | None:
    """Each row's group. A name carries down to the blank cells below it."""
    role = next(filter(table.__contains__, ("group", "dwell")), None)
    if role is None:
        return None
    labels = [" ".join(from_text(cell).split()) for cell in table.texts(role)]
    table.refuse(np.array([not labels[0]]), role, "has no value", "Name the group on its first row")
    for row in range(1, len(labels)):
        labels[row] = labels[row] or labels[row - 1]
    return labels
