"""The quantities of several materials side by side, in tables that fit a screen's width."""

from collections import defaultdict

from simbench.fitting.report.quantities import Quantity
from simbench.reporting.table import WIDTH, Table

GAP = 2  # between columns
LONGEST_NAME = 24  # a longer name of a material may get a line of its own
MARK = "*"  # on an extrapolated value, in a column where not all are

Column = tuple[str, dict[str, str]]  # the header, and each material's cell


def quantity_tables(
    quantities: dict[str, list[Quantity]],
    name: str,
    title: str = "",
    first_header: str = "material",
) -> list[Table]:
    """A row for each material, and a column for each quantity.

    Columns that do not fit into one table go into the next. In a table with a `title`, a material
    without quantities gets a row that says so.
    """
    tables = []
    name_width = min(max(map(len, [first_header, *quantities])), LONGEST_NAME)
    for k, columns in enumerate(_packed(_columns(quantities), WIDTH - name_width)):
        rows = []
        for material in quantities:
            if any(material in cells for _, cells in columns):
                rows.append([material, *(cells.get(material, "-") for _, cells in columns)])
            elif title and k == 0:
                rows.append([material, "no fit"])
        header = [first_header, *(heading for heading, _ in columns)]
        is_marked = any(MARK in cell for _, cells in columns for cell in cells.values())
        notes = [f"{MARK} Extrapolated."] if is_marked else []
        if k == 0:
            tables.append(Table(name, title, header, rows, notes))
        else:
            tables.append(Table(f"{name}_{k + 1}", "", header, rows, notes))
    return tables


def _columns(quantities: dict[str, list[Quantity]]) -> list[Column]:
    by_name: dict[str, dict[str, Quantity]] = defaultdict(dict)
    for material, listed in quantities.items():
        for quantity in listed:
            by_name[quantity.name][material] = quantity
    return [_column(by_material) for by_material in by_name.values()]


def _column(by_material: dict[str, Quantity]) -> Column:
    """What holds for every material goes into the header, and anything else into the cells."""
    quantities = list(by_material.values())
    is_one_place = len({quantity.where for quantity in quantities}) == 1
    are_all_extrapolated = all(quantity.is_extrapolated for quantity in quantities)
    header = quantities[0].label if is_one_place else quantities[0].name
    if are_all_extrapolated:
        header = f"extrapolated {header}"
    cells = {}
    for material, quantity in by_material.items():
        cells[material] = quantity.text
        if quantity.is_extrapolated and not are_all_extrapolated:
            cells[material] += MARK
        if quantity.cautious:
            cells[material] += f", cautious {quantity.cautious}"
        if quantity.where and not is_one_place:
            cells[material] += f" at {quantity.where}"
    return header, cells


def _packed(columns: list[Column], room: int) -> list[list[Column]]:
    """The columns in their order, as many to a table as fit."""
    tables: list[list[Column]] = []
    left = 0
    for header, cells in columns:
        width = GAP + max(map(len, [header, *cells.values()]))
        if width >= left:
            tables.append([])
            left = room - GAP
        tables[-1].append((header, cells))
        left -= width
    return tables
