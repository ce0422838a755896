"""Sheets that give no n, and the `weibull` command that serves them."""

from dataclasses import replace
from pathlib import Path

from simbench.choices import Blank, Choice
from simbench.errors import InputError
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import DESCRIBE, DESCRIBE_CHOICES
from simbench.reading.targets.values import read_values

SHEET_OPTIONS = (
    "layout",
    "survived",
    "columns",
    "units",
    "ignore",
    "keep",
    "skip",
    "sheet",
    "decimal",
    "encoding",
    "dates",
)


def weibull_choice(sheet: Sheet, options: TableOptions) -> Choice:
    """The `weibull` command that reads the sheet in the same way."""
    given = {name: value for name in SHEET_OPTIONS if (value := getattr(options, name))}
    given |= {
        role: value for role, value in options.shared.items() if role in ("rate", "frequency")
    }
    source = sheet.file if isinstance(sheet.file, Path) else Blank("data")
    return Choice("For a Weibull plot", given, command="weibull", source=source)


def refusal_of_strengths(sheet: Sheet, options: TableOptions) -> InputError | None:
    """A better refusal of a sheet that holds only breakdown strengths. None for any other."""
    try:
        values = read_values(sheet, replace(options, command="weibull"))
    except InputError:
        return None
    table = values.table
    has_rates = any(len(column.cells.distinct) > 1 for column in table.all("rate"))
    if (
        not (values.are_strengths and table["stress"].cells.vary)
        or table.has("start", "dwell", "step")
        or has_rates
    ):
        return None
    return InputError(
        "holds breakdown strengths, and one ramp rate gives no n",
        f"{DESCRIBE}, if these come from steps or from several ramps",
        sheet.file,
        choices=[*DESCRIBE_CHOICES, weibull_choice(sheet, options)],
    )
