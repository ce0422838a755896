"""The columns that say how each specimen was tested, checked against their cells."""

import re
from itertools import pairwise

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.reading.apply.table import Column, DataTable
from simbench.reading.formats.grid import ExactNumber
from simbench.reading.log import names_text
from simbench.reading.notation.headers import (
    Sign,
    kind_of_unit,
    name_and_unit,
    readings_of,
    sheet_unit,
)
from simbench.reading.options import line_list
from simbench.reading.words import folded
from simbench.units import positive_option, split_quantity

PROFILE_ROLES = ("rate", "rise", "level", "start", "increment", "factor", "dwell")
THICKEST = 5e-3  # m. Past this, a bare D is more likely a diameter


def add_shared_columns(table: DataTable) -> None:
    """Add a column for each setting that the options give for all specimens."""
    for role, text in table.options.shared.items():
        if role in table:
            cause = f"is given, and so is the column {quoted(table.header_of(role))}"
            remedy = "Leave out one of them"
            raise InputError(cause, remedy, table.file, table.header_line, option=role)
        starts_at_zero = role == "start" and (split_quantity(text) or (1,))[0] == 0
        if role != "factor" and not starts_at_zero:
            kinds = table.roles[role].kinds
            if kinds == ("label",):  # the frequency, where it is a named stress too
                kinds = ("frequency",)
            positive_option(text, role, *kinds)
        index = table.add_column(role, [ExactNumber(text)] * len(table))
        table.give(role, index, sign=Sign.given)


def settle_profile_roles(table: DataTable) -> None:
    """Words such as `start` and `ratio` describe a profile only beside its other settings."""
    _find_bare_settings(table)
    climbs = table.has("increment") or (table.has("factor") and table.has("start"))
    if climbs and not table.has("dwell"):
        _find_dwell(table)
    belongs = {"factor": climbs or table.has("dwell"), "start": climbs or table.has("rate")}
    for role in filter(table.has, belongs):
        if not belongs[role] and table.signs[role] < Sign.given:
            table.drop(role)
    if table.has("level") and not (table.has("rate") or table.has("rise") or climbs):
        if not table.has("stress"):
            table.recast("level", "stress")
        elif table.signs["level"] < Sign.given:
            table.drop("level")


def _find_bare_settings(table: DataTable) -> None:
    """Take headers such as `start` that have no unit. The options then have to give it."""
    if not {"increment", "factor", "rate"} & table.places.keys():
        return
    for role in ("start", "increment", "level", "dwell"):
        if role in table:
            continue
        for index in table.unused():
            is_number = re.fullmatch(r"[\d.,]*", table.cells[index][0])
            if folded(table.header[index]) == role and is_number:
                table.give(role, index)


def _find_dwell(table: DataTable) -> None:
    """A staircase's dwell may be headed `step time` or `hold`."""
    if table.has("step_time") and not re.search("last|final", folded(table.header_of("step_time"))):
        table.recast("step_time", "dwell")
        for index in table.unused():
            if (match := table.vocabulary.match(table.header[index])) and match.role == "step_time":
                table.give("step_time", index, match.unit_text)
        return
    for index in table.unused():
        unit_text = name_and_unit(table.header[index])[1]
        if unit_text and "hold" in folded(table.header[index]):
            table.give("dwell", index, unit_text)


def settle_thickness(table: DataTable) -> None:
    """A column headed `D` is an electrode's diameter as often as it is the thickness."""
    if not table.has("thickness") or table.signs["thickness"] == Sign.given:
        return

    def symbol(index: int) -> str:
        return readings_of(table.name(index))[0][0].strip()

    name, letter = table.header_of("thickness"), symbol(table.index_of("thickness"))
    rivals = table.rivals.get("thickness", [])
    if letter.lower() != "d":
        if all(symbol(index).lower() == "d" for index, _ in rivals):
            table.rivals["thickness"] = []
        return
    if rivals:
        table.places["thickness"], table.rivals["thickness"] = rivals[0], []
        return
    values, as_thickness = table.column("thickness").values, {"columns": {"thickness": name}}
    varies = np.ptp(values) > 0
    if np.median(values) >= THICKEST:
        table.drop("thickness", "in doubt" if varies else "")
        if varies:
            cause = f"{quoted(name)} is too large for a specimen's thickness, and is not used."
            table.doubt_column(cause, name, Choice("As the thickness", as_thickness))
    else:
        table.log.assume(f"{quoted(name)} is taken as the thickness.")
        if varies and letter == "D":
            cause = f"{quoted(name)} is taken as the thickness, but may be a diameter."
            table.doubt(cause, as_thickness, Choice("Without it", {"ignore": [name]}), column=name)


def thickness_from_field(table: DataTable) -> Column | None:
    """Where a sheet has both a voltage and its field, read the voltage.

    Their ratio is returned as the thickness, if it varies by more than their rounding.
    """
    places = (
        [table.places["stress"], *table.rivals.get("stress", [])] if table.has("stress") else []
    )
    kinds = {kind_of_unit(text): (k, text) for k, text in reversed(places)}
    if not {"voltage", "field"} <= kinds.keys() or len(table.rivals.get("stress", [])) != 1:
        return None
    table.places["stress"], table.rivals["stress"] = kinds["voltage"], []
    table.explained[kinds["field"][0]] = "the stress again"
    if table.has("thickness"):
        return None
    voltage, field = (table.numbers(*kinds[kind], "stress") for kind in ("voltage", "field"))
    with np.errstate(all="ignore"):
        thickness = np.abs(voltage.values / field.values)
        slack = voltage.resolution / np.abs(voltage.values) + field.resolution / np.abs(
            field.values
        )
    if (
        not np.isfinite(thickness).all()
        or (np.abs(thickness / np.median(thickness) - 1) <= slack / 2).all()
    ):
        return None
    table.log.assume("Each specimen's thickness is its voltage over its field.")
    return Column(thickness, thickness * slack, None)


def fill_down(table: DataTable, roles: list[str]) -> None:
    """Fill in settings that are written once for each block of rows, or as ditto marks."""
    columns = [table.texts(role) for role in roles if role in table]
    if not columns or not any("" in cells or '"' in cells for cells in columns):
        return
    written = [row if set(row) - {"", '"'} else None for row in zip(*columns, strict=True)]
    repeated = any(a and a == b for a, b in pairwise(written))
    if written[0] and not repeated and 3 * written.count(None) >= len(written):
        for cells in columns:
            for row in range(1, len(cells)):
                cells[row] = cells[row] if written[row] and cells[row] != '"' else cells[row - 1]
        names = names_text([table.header_of(role) for role in roles if role in table])
        table.log.assume(f"An empty cell under {names} has the value above it.")


def magnitudes(table: DataTable, role: str, column: Column) -> Column:
    """The column without its signs. A sheet with both polarities is a doubt."""
    negative = column.values < 0
    if not negative.any():
        return column
    name = table.header_of(role)
    if (column.values > 0).any():
        odd = negative & (-column.values > 3 * np.nanmax(column.values))
        table.refuse(odd, role, "is no stress of this test", "Fill in the stress")
        if table.signs[role] < Sign.given:
            positive_lines = [table.lines[row] for row in np.flatnonzero(column.values > 0)]
            negative_lines = [table.lines[row] for row in np.flatnonzero(negative)]
            table.doubt(
                f"{quoted(name)} has both polarities, and they are fitted together.",
                {"columns": {role: name}},
                Choice("From the negative rows alone", {"skip": [line_list(positive_lines)]}),
                Choice("From the positive rows alone", {"skip": [line_list(negative_lines)]}),
                remedy="Fit each on its own sheet",
                column=name,
                lines=negative_lines,
            )
    table.log.assume("Negative stresses count by their magnitude.")
    return Column(np.abs(column.values), column.resolution, column.unit)


def label_named_stress(table: DataTable, name: str, known: str | None) -> str:
    """Settle the unit of a named stress: the scenario's, the header's or the cells'."""
    index, header_text = table.places[name]
    header_text = table.options.units.get(name, header_text)
    cells = table.cells[index]
    quantities = (split_quantity(cell.replace(",", ".")) for cell in dict.fromkeys(cells))
    in_cells = next((parts[1] for parts in quantities if parts and parts[1]), "")
    label = header_text or ("Hz" if kind_of_unit(in_cells) == "frequency" else in_cells)
    if known and label and label != known:
        if not (sheet_unit(label) and sheet_unit(known)):
            cause = f"{name} is in '{label}' here and in '{known}' in the scenario"
            raise table.error(None, cause, "Use one unit for a named stress")
        table.cells[index] = [f"{c} {label}" if c[-1:].isdigit() else c for c in cells]
    elif known == "" and label:
        cause = f"{name} is in '{label}' here and has no unit in the scenario"
        raise table.error(None, cause, "Use one unit for a named stress")
    table.places[name] = index, known or label
    return known or label
