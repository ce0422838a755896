"""Sheets that give no n, and the `weibull` command that serves them."""

from pathlib import Path

from simbench.errors import InputError, pasteable
from simbench.reading.measured import DESCRIBE
from simbench.reading.options import TableOptions, arguments_of
from simbench.reading.sheet import Sheet
from simbench.reading.values import read_values


def weibull_command(sheet: Sheet, options: TableOptions) -> str:
    if not isinstance(sheet.file, Path):
        return "simbench.weibull(data)"
    flags = [("column", f"{role}={name}") for role, name in options.columns.items()]
    flags += [("unit", f"{role}={unit}") for role, unit in options.units.items()]
    flags += [(k, v) for k in ("ignore", "keep", "skip") for v in getattr(options, k)]
    flags += [
        (k, v) for k in ("sheet", "decimal", "encoding", "dates") if (v := getattr(options, k))
    ]
    flags += [(k, v) for k, v in options.shared.items() if k in ("rate", "frequency")]
    return f"python -m simbench weibull {pasteable([sheet.file, *arguments_of(flags)])}"


def refusal_of_strengths(sheet: Sheet, options: TableOptions) -> InputError | None:
    """For a sheet that `fit` cannot read, if it holds strengths and no test that gives an n."""
    try:
        values = read_values(sheet, options)
    except InputError:
        return None
    table = values.table
    if not values.are_strengths or any(map(table.has, ("rate", "start", "dwell", "step"))):
        return None
    remedy = f"{DESCRIBE}, if these come from steps or from several ramps. Or fit a Weibull"
    error = InputError(
        "holds breakdown strengths, and one ramp rate gives no n", remedy, sheet.file
    )
    error.command = weibull_command(sheet, options)
    return error
