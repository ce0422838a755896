"""Find the columns that tell a service record's time, whatever their names and their number."""

from simbench.reading.apply.table import DataTable
from simbench.reading.notation.cells import TIME_OF_DAY, is_date, rough_number
from simbench.reading.notation.headers import key_of


def settle_clock(table: DataTable) -> None:
    """Afterwards the table has a `time` alone, or a `date` with perhaps a `time` or an `hour`."""
    _find_date(table)
    if not table.has("date"):
        if table.has("hour") and not table.has("time"):
            table.give("time", table.places.pop("hour")[0], "h")
    elif table.has("time") and _stands_alone(table):
        table.drop("date", "the time again")
    else:
        _find_time_of_day(table)
    if table.has("time") and (not table.has("date") or ":" in table.texts("time")[0]):
        for role in filter(table.has, ("hour", "minute")):
            table.drop(role, "the time again")


def _find_date(table: DataTable) -> None:
    if all(map(table.has, ("year", "month", "date"))):
        parts = zip(*(table.texts(role) for role in ("year", "month", "date")), strict=True)
        table.texts("date")[:] = list(map("-".join, parts))
    elif table.has("date"):
        counts_days = key_of(table.header_of("date")) == "day" and not is_date(
            table.texts("date")[0]
        )
        if counts_days and not table.has("time") and not table.has("hour"):
            table.give("time", table.places.pop("date")[0], "d")
    elif (not table.has("time") or TIME_OF_DAY.fullmatch(table.texts("time")[0])) and (
        dates := [k for k in table.unused() if is_date(table.cells[k][0])]
    ):
        table.give("date", dates[0])


def _stands_alone(table: DataTable) -> bool:
    """Whether `time` holds whole stamps, or elapsed times that pass the hours of a day."""
    cells, unit_text = table.texts("time"), table.unit_text("time")
    largest = max(rough_number(cells[0])[0], rough_number(cells[-1])[0])
    return is_date(cells[0]) or (unit_text.lower() not in ("", "hhmm") and largest > 24)


def _find_time_of_day(table: DataTable) -> None:
    if not table.has("time") and not table.has("hour"):
        if clocks := [k for k in table.unused() if TIME_OF_DAY.fullmatch(table.cells[k][0])]:
            table.give("time", clocks[0])
    elif table.has("time") and table.unit_text("time").lower() == "hhmm":
        cells = table.texts("time")
        cells[:] = [
            f"{cell[:-2] or 0}:{cell[-2:]:0>2}" if cell.isdecimal() else cell for cell in cells
        ]
    dates = table.texts("date")
    if (table.has("time") or table.has("hour")) and "" in dates:
        for row in range(1, len(dates)):
            dates[row] = dates[row] or dates[row - 1]
        table.log.assume("An empty date is that of the row above it.")
