"""Which command a sheet is for, by its look."""

from contextlib import suppress
from dataclasses import replace

from simbench.errors import InputError
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.options import NO_LAYOUT, TableOptions
from simbench.reading.sheet import Sheet


def _table(sheet: Sheet, options: TableOptions, kind: str, command: str) -> Table | None:
    """The sheet as this command would guess it, or None if it would be refused."""
    plain = replace(
        options.for_another_file(), sheet=options.sheet, command=command, layout=NO_LAYOUT
    )
    with suppress(InputError):
        return sheet.table(kind, plain)
    return None


def likely_command(sheet: Sheet, options: TableOptions) -> str:
    """Any but `life`: a service record looks too much like a life test."""
    spectra = _table(sheet, options, "spectra", "loss")
    if spectra and spectra.has("frequency") and spectra.has("tan_delta", "real"):
        return "loss"
    protocols = _table(sheet, options, "protocols", "run")
    if protocols and protocols.has("protocol") and protocols.has("specimens"):
        return "run"
    scan = _table(sheet, options, "scan", "pea")
    if scan and _is_a_scan(scan):
        return "pea"
    return command_for_results(sheet, options)


def _is_a_scan(table: Table) -> bool:
    """Any numbered columns make a grid of charges, so a grid also needs a scan's units."""
    if not (table.has("position") and table.has("charge")):
        return False
    is_grid = bool(table.parts[0].in_set)
    axes_have_units = table.has("time") and table["time"].kind and table["position"].kind
    return bool(not is_grid or table["charge"].kind or axes_have_units)


def command_for_results(sheet: Sheet, options: TableOptions) -> str:
    """`fit` if the specimens were tested in several ways that give n, and otherwise `weibull`."""
    table = _table(sheet, options, "specimens", "fit")
    if table and _may_give_n(table):
        return "fit"
    values = _table(sheet, options, "values", "weibull")
    has_units = values and any(column.kind for column in values.all("stress", "time", "ended"))
    return "weibull" if has_units else "fit"


def _may_give_n(table: Table) -> bool:
    in_steps = table.has("dwell", "step", "steps_completed", "step_time", "withstood")
    if in_steps or _has_several_levels(table.all("rate", "level")):
        return True
    held = [column for column in table.all("stress", "temperature") if not column.cells.vary]
    has_a_stress_each = table.has("stress") and not held
    return bool(table.time_role) and (_has_several_levels(held) or has_a_stress_each)


def _has_several_levels(columns: list[Column]) -> bool:
    return any(len(column.cells.distinct) > 1 for column in columns)
