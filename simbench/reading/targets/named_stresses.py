"""The unit of each named stress: the scenario's, the header's or the cells'."""

from collections.abc import Mapping

from simbench.reading.apply.table import Table
from simbench.reading.notation.headers import kind_of_unit, sheet_unit
from simbench.units import split_quantity


def with_labels(table: Table, named: Mapping[str, str | None]) -> tuple[Table, dict[str, str]]:
    """`named` has the units that a scenario gives. Returns the table, and the units in use."""
    labels = {}
    for name in filter(table.__contains__, named):
        column, known = table[name], named[name]
        quantities = (
            split_quantity(cell.replace(",", ".")) for cell in dict.fromkeys(column.cells)
        )
        in_cells = next((parts[1] for parts in quantities if parts and parts[1]), "")
        label = column.meaning.unit or ("Hz" if kind_of_unit(in_cells) == "frequency" else in_cells)
        if known is not None and label and label != known:
            if not (sheet_unit(label) and sheet_unit(known)):
                there = f"is in '{known}'" if known else "has no unit"
                cause = f"{name} is in '{label}' here and {there} in the scenario"
                raise table.error(None, cause, "Use one unit for a named stress")
            column = column.with_cells(
                f"{c} {label}" if c[-1:].isdigit() else c for c in column.cells
            )
        labels[name] = known or label
        table = table.with_columns(column.meant(unit=labels[name]))
    return table, labels
