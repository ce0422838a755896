"""Which command a sheet is for, by its look."""

from contextlib import suppress
from dataclasses import replace

from simbench.errors import InputError
from simbench.reading.apply.table import Table
from simbench.reading.options import NO_LAYOUT, TableOptions
from simbench.reading.sheet import Sheet


def _table(sheet: Sheet, options: TableOptions, kind: str, command: str) -> Table | None:
    plain = replace(
        options.for_another_file(), sheet=options.sheet, command=command, layout=NO_LAYOUT
    )
    with suppress(InputError):
        return sheet.table(kind, plain)
    return None


def likely_command(sheet: Sheet, options: TableOptions) -> str:
    """Any but `life`: a service record looks too much like a life test."""
    signs = {
        ("spectra", "loss"): ("frequency", "tan_delta", "real"),
        ("protocols", "run"): ("protocol", "specimens"),
        ("scan", "pea"): ("position", "charge"),
    }
    for (kind, command), (needed, *one_of) in signs.items():
        table = _table(sheet, options, kind, command)
        if table and table.has(needed) and table.has(*one_of):
            return command
    return command_for_results(sheet, options)


def command_for_results(sheet: Sheet, options: TableOptions) -> str:
    """`fit` if the specimens were tested in several ways that give n, and otherwise `weibull`."""
    table = _table(sheet, options, "specimens", "fit")
    if table is None or table.has("dwell", "step", "steps_completed", "step_time", "withstood"):
        return "fit"
    if any(len(column.cells.distinct) > 1 for column in table.all("rate", "level")):
        return "fit"
    lives = table.all(table.time_role) if table.time_role else []
    levels = [each for each in table.all("stress", "temperature") if not each.cells.vary]
    if lives and any(len(column.cells.distinct) > 1 for column in levels):
        return "fit"
    values = _table(sheet, options, "values", "weibull")
    has_units = values and any(each.kind for each in values.all("stress", "time", "ended"))
    return "weibull" if has_units and not (lives and table.has("stress") and not levels) else "fit"
