"""A command's options, as edits of a layout."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from simbench.choices import Choice
from simbench.errors import InputError, quoted, suggest
from simbench.reading.apply.arrange import is_constant, key_for
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import Source, text_of, turned
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.formats.grid import PackedRows
from simbench.reading.layout import Layout, Row
from simbench.reading.lines import line_list, spans_in
from simbench.reading.notation.headers import (
    CLOCK,
    is_headed,
    kind_of_unit,
    sheet_unit,
    unit_text_of,
)
from simbench.reading.notation.quantities import column_unit
from simbench.reading.options import TableOptions
from simbench.reading.vocabulary import LABEL
from simbench.units import positive_option, split_quantity

ROW_KINDS = {"keep": "data", "skip": "skipped", "survived": "survivor"}
CLIMBS = ("increment", "factor")
MOST_SINGLED_OUT = 40  # lines that each get their text, by which they are found again
Edits = dict[str, dict[str, Any]]  # by column, the keys of its meaning that change


def with_row_options(layout: Layout, source: Source) -> Layout:
    """With the options that need no columns: those on rows, notation and shared settings."""
    options, rows = source.options, list(layout.rows)
    for keyword, kind in ROW_KINDS.items():
        for text in getattr(options, keyword):
            rows += _rows_for(layout, source, keyword, kind, text)
    notation = {name: getattr(options, name) for name in ("decimal", "dates", "encoding")}
    constants = layout.constants | dict(options.shared)
    if options.shared.keys() & {*CLIMBS}:  # either takes the place of the other
        constants = {k: v for k, v in constants.items() if k in options.shared or k not in CLIMBS}
    return layout.changed(
        rows=rows, constants=constants, **{k: v for k, v in notation.items() if v}
    )


def _rows_for(layout: Layout, source: Source, keyword: str, kind: Any, text: str) -> Iterator[Row]:
    sheet, _, lines = text.rpartition("!")
    names = [*dict.fromkeys(block.sheet for block in layout.blocks)]
    if sheet not in names and (sheet or len(names) > 1) and names != [""]:
        remedy = f"Write it like {quoted(f'{names[0]}!{lines}')}"
        raise InputError("has to name one of the worksheets that are read", remedy, option=keyword)
    sheet = sheet if len(names) > 1 else ""
    grids = [grid for grid in source.grids if (sheet or names[0]) in ("", grid.sheet)]
    grid = turned(grids[0])[0] if grids and layout.blocks[0].sideways else next(iter(grids), None)
    rows, spans = PackedRows.of(grid.rows if grid else []), spans_in(lines)
    present = [line for line in rows.lines.tolist() if any(line in span for span in spans)]
    if len(present) > MOST_SINGLED_OUT:
        first = text_of(rows.at_line(present[0]))
        yield Row(kind=kind, lines=line_list(present), sheet=sheet, text=first)
        return
    for line in present:
        yield Row(kind=kind, lines=str(line), sheet=sheet, text=text_of(rows.at_line(line)))
    short_spans = (span for span in spans if len(span) <= MOST_SINGLED_OUT)
    if empty := {line for span in short_spans for line in span}.difference(present):
        yield Row(kind=kind, lines=line_list(empty), sheet=sheet)


def called(table: Table, given: str) -> list[Column]:
    """The columns that the user's text names: by header, with or without its unit, or by place."""
    columns = [each for each in table.columns if given == each.key or is_headed(each.header, given)]
    key = key_for(table, given.strip()) or f"column {given.strip()}"
    return columns or [each for each in table.columns if each.key in (key, given.casefold())]


def column_edits(table: Table, options: TableOptions) -> Edits:
    """The edits for the options that name a column. One that names none is passed over here."""
    edits: Edits = {}
    roles = [*options.columns.items(), *(("material", header) for header in options.by)]
    for role, given in roles:
        for column in called(table, given):
            edit = edits[column.key] = {"role": role, "checked": True, "ignore": ""}
            if role != column.role:
                kinds = table.roles[role].kinds
                keeps_unit = kind_of_unit(column.meaning.unit) in kinds
                edit["unit"] = (
                    column.meaning.unit if keeps_unit else unit_text_of(column.header, kinds)
                )
                if role in OUTCOMES:
                    edit["codes"] = {}
    for given in options.ignore:
        for column in called(table, given):
            edits[column.key] = {"role": "", "ignore": "ignored", "checked": True, "means": {}}
    if options.by:  # they alone name the material
        edits = {column.key: {"role": ""} for column in table.all("material")} | edits
    return edits


def unit_edits(table: Table, options: TableOptions) -> Edits:
    """The edits for the options on units and on missing readings, once the roles are known."""
    edits: Edits = {}
    for column in table.columns:
        unit = options.units.get(column.role)
        if column.role in ("since", "started", "ended") and not (unit or column.meaning.unit):
            unit = options.units.get("time")
        if unit:
            edits[column.key] = {"unit": unit}
        if (
            options.missing
            and column.role
            and table.roles[column.role].kinds[:1] not in ((), ("time",))
        ):
            missing = {
                cell: "" for cell in column.cells.distinct if _is_one_of(cell, options.missing)
            }
            codes = column.meaning.codes | dict.fromkeys(options.missing, "") | missing
            edits.setdefault(column.key, {})["codes"] = codes
    return edits


def _is_one_of(cell: str, codes: Sequence[str]) -> bool:
    number, *others = (split_quantity(text.replace(",", ".")) for text in (cell, *codes))
    return number is not None and number in others


def check_options(table: Table, options: TableOptions) -> None:
    """Refuse options that name no column, or that contradict the sheet."""

    def clash(cause: str, remedy: str, option: str, *choices: Choice) -> InputError:
        line = table.header_line
        return InputError(cause, remedy, table.file, line, option=option, choices=choices)

    for given in (*options.columns.values(), *options.ignore, *options.by):
        if not called(table, given):
            names = [column.key for column in table.columns]
            raise table.error(None, f"has no column {quoted(given)}", suggest(given, names))
    for role, text in options.shared.items():
        if options.has_protocol and role != "frequency":
            raise clash("cannot go with a scenario's protocol", "Leave out one of them", role)
        for column in table.all(role):
            if not (is_constant(table, column) and column.meaning.checked) and any(column.cells):
                cause = f"is given, and so is the column {quoted(column.name)}"
                raise clash(cause, "Leave out one of them", role)
        starts_at_zero = role == "start" and (split_quantity(text) or (1,))[0] == 0
        if role != "factor" and not starts_at_zero:
            kinds = table.roles[role].kinds
            positive_option(text, role, *(("frequency",) if kinds == LABEL else kinds))
    for role, given in options.units.items():
        kinds = tuple(kind for kind in table.roles[role].kinds if kind != "stamp")
        for column in table.all(role) if kinds not in ((), LABEL) else ():
            try:
                unit = column_unit(given, kinds)[0]
            except InputError as error:
                raise clash(
                    f"{quoted(column.name)}: {error.cause}", error.remedy, "units"
                ) from None
            stated = sheet_unit(unit_text_of(column.header, kinds))
            if stated and stated != unit and not re.fullmatch(CLOCK, given):
                cause = f"{quoted(column.name)} is in {stated.symbol}, but is given as {given}"
                raise clash(cause, "Correct one of them", "units")
