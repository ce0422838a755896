"""Sheets with several specimens in a row, as one row for each specimen."""

import re
from dataclasses import dataclass, field

import numpy as np

from simbench.reading.apply.table import DataTable
from simbench.reading.by_cells import rough_values, trend
from simbench.reading.columns import assign_roles
from simbench.reading.headings import setting_header
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import NUMERIC, kind_of, rough_number, with_unit
from simbench.reading.notation.headers import (
    Sign,
    key_of,
    kind_of_unit,
    name_and_unit,
    settings_in,
    sheet_unit,
    states_several_settings,
)
from simbench.reading.options import line_list, line_set
from simbench.reading.roles import ROLES
from simbench.reading.summary_rows import label_of
from simbench.reading.words import folded
from simbench.units import STRESS

NO_SPECIMEN = ("", "-", "--", "–", "—")
STRENGTH, HEADING, BLOCK = "breakdown voltage", "column heading", "blocks side by side"
SETTINGS = ("rate", "stress", "level", "temperature", "frequency", "group", "material")


@dataclass
class Block:
    """The columns that describe one specimen of a row, by their new headers."""

    columns: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)  # what its heading says of them all


def make_long(table: DataTable) -> None:
    """Unfold the table by the first layout that fits it, if any does."""
    blocks = (
        _by_stress(table)
        or side_by_side(table, {"time", "stress"})
        or by_specimen(table, ramps="rate" in table)
        or _by_material(table)
    )
    if blocks:
        stack(table, blocks)


def stack(table: DataTable, blocks: list[Block]) -> None:
    """Put the blocks below each other. Columns outside them are repeated for each."""
    _move_units_into_cells(table, blocks)
    in_blocks = {index for block in blocks for index in block.columns.values()}
    shared = [k for k, cells in enumerate(table.cells) if k not in in_blocks and any(cells)]
    block_headers = list(dict.fromkeys(name for block in blocks for name in block.columns))
    constant_headers = list(dict.fromkeys(name for block in blocks for name in block.constants))
    rows, lines, gaps = [], [], set()
    for block in blocks:
        lives = [k for name, k in block.columns.items() if _holds_life(table, name)]
        lives = lives or [
            k for name, k in block.columns.items() if not ROLES["specimen"].is_called(name)
        ]
        for row, line in enumerate(table.lines):
            if any(table.cells[k][row] not in NO_SPECIMEN for k in lives):
                cells = [table.cells[k][row] for k in shared]
                cells += [block.constants.get(name, "") for name in constant_headers]
                cells += [
                    table.cells[block.columns[n]][row] if n in block.columns else ""
                    for n in block_headers
                ]
                rows.append(cells)
                lines.append(line)
            elif _is_gap(table, block, lives, in_blocks, row):
                gaps.add(line)
    if not rows:
        raise table.error(None, "has a header but no rows", "Add the data below it")
    table.header = [*(table.header[k] for k in shared), *constant_headers, *block_headers]
    table.cells, table.lines = [list(column) for column in zip(*rows, strict=True)], lines
    assign_roles(table)
    table.explained |= {k: "a summary" for k in table.unused() if label_of(table.header[k])}
    table.log.assume(f"Each filled cell of {len(blocks)} columns side by side is one specimen.")
    if unsettled := sorted(gaps - line_set(table.options.keep)):
        cause = f"An empty cell or a dash on {lines_text(unsettled)} is taken as no specimen."
        remedy = "If one survived there, write its time like >1000"
        table.doubt(cause, {"keep": [line_list(unsettled)]}, remedy=remedy, lines=unsettled)


def _is_gap(table: DataTable, block: Block, lives: list[int], inside: set[int], row: int) -> bool:
    """Whether an empty place lies among specimens, or is marked with a dash.

    The end of a shorter column or row is no gap. Origin pads those with two dashes.
    """
    if any(table.cells[k][row] not in ("", "--") for k in lives):
        return True
    if block.constants:
        later = [cell for k in lives for cell in table.cells[k][row + 1 :]]
    else:
        later = [table.cells[k][row] for k in inside if k > max(lives)]
    return any(cell not in NO_SPECIMEN for cell in later)


def _holds_life(table: DataTable, header: str) -> bool:
    match = table.vocabulary.match(header)
    return header.startswith(STRENGTH) or bool(match and match.role in ("time", "cycles", "ended"))


def value_header(table: DataTable, heading: str, ramps: bool) -> str:
    """The header for the values under a heading: a time or, with `ramps`, perhaps a strength.

    The heading gives their unit, or else a title may.
    """
    kinds = ("time", *STRESS) if ramps else ("time",)
    in_titles = re.findall(r"(?:[(\[]|\bin |, |/ ?)([^\s()\[\],;]+)", table.log.notes)
    in_titles += re.findall(r"(\w+) to (?:fail|break)", table.log.notes)
    units = [text for text in in_titles if kind_of_unit(text) in kinds]
    if heading_unit := name_and_unit(heading)[1]:
        units = [heading_unit]
    unit_text = units[0] if len({sheet_unit(text) for text in units}) == 1 else ""
    timed = kind_of_unit(unit_text) == "time" or (not unit_text and "time" in table.options.units)
    name = STRENGTH if ramps and not timed else "time"
    return f"{name} ({unit_text})" if unit_text else name


def _move_units_into_cells(table: DataTable, blocks: list[Block]) -> None:
    """Where the blocks' lives have different units, give each cell its own, under one header."""
    names = {name for block in blocks for name in block.columns if _holds_life(table, name)}
    if len({tuple(sorted(names & block.columns.keys())) for block in blocks}) == 1:
        return
    for block in blocks:
        for name in names & block.columns.keys():
            index, unit_text = block.columns.pop(name), name_and_unit(name)[1]
            table.cells[index] = [with_unit(cell, unit_text) for cell in table.cells[index]]
            block.columns[STRENGTH if name.startswith(STRENGTH) else "time"] = index


def _by_stress(table: DataTable) -> list[Block]:
    """The blocks of a sheet with a column, or a few, for each stress."""
    if not states_several_settings(table.header):
        return []
    blocks: list[Block] = []
    last = None
    for index, header in enumerate(table.header):
        settings, rest = settings_in(header)
        if (
            not any(table.cells[index])
            or label_of(re.sub(r"[(\[]min[)\]]", "", rest))
            or table.explained.get(index) == "ignored"
        ):
            continue
        if not settings:  # `30 kV, status, 35 kV, status`
            if blocks and table.header.count(header) > 1:
                blocks[-1].columns.setdefault(rest or "status", index)
            continue
        name, label = _name_in_block(table, index, rest, settings)
        if settings != last or name in blocks[-1].columns:
            blocks.append(
                Block({}, {setting_header(kind): text for kind, text in settings.items()})
            )
        blocks[-1].columns[name], last = index, settings
        if label:
            blocks[-1].constants[HEADING] = label
    return blocks


def _name_in_block(
    table: DataTable, index: int, rest: str, settings: dict[str, str]
) -> tuple[str, str]:
    """The new header of a column under a stress, and any other words of its heading."""
    match = table.vocabulary.match(rest)
    if not any(map(NUMERIC.match, table.cells[index])):
        return rest or "status", ""
    if match and match.role == "time" and not match.unit_text:
        return value_header(table, "", ramps=False), ""
    if match and match.sign >= Sign.header and match.role != "group":
        return rest, ""
    ramps = any(kind.endswith("rate") for kind in settings)
    return value_header(table, rest, ramps), folded(name_and_unit(rest)[0])


def side_by_side(table: DataTable, roles: set[str]) -> list[Block]:
    """The blocks of a sheet that repeats the same columns to the right, with these roles."""
    if not roles <= table.rivals.keys():
        return []
    keys = {k: key_of(name) for k, name in enumerate(table.header) if name and any(table.cells[k])}
    repeated = [k for k, key in keys.items() if [*keys.values()].count(key) > 1]
    size = len({keys[k] for k in repeated})
    parts = [repeated[k : k + size] for k in range(0, len(repeated), size or 1)]
    if size < 2 or len({tuple(keys[k] for k in part) for part in parts}) > 1:
        return []
    names = [table.header[k] for k in parts[0]]
    bands = [table.bands[part[0]] if table.bands else "" for part in parts]
    return [
        Block(
            dict(zip(names, part, strict=True)), {HEADING: band} if band else {BLOCK: f"block {k}"}
        )
        for k, (part, band) in enumerate(zip(parts, bands, strict=True), 1)
    ]


def _by_material(table: DataTable) -> list[Block]:
    """The blocks of a sheet with columns such as `LDPE (h), XLPE (h)` beside a stress.

    Each life must fall with the stress. If one were always the later, they might be an interval.
    """
    if not (table.has("stress") and table.rivals.get("time") and table.signs["time"] == Sign.unit):
        return []
    columns = [table.places["time"], *table.rivals["time"]]
    stress, *lives = (rough_values(table, k) for k, _ in [table.places["stress"], *columns])
    falls = all(trend(stress, life) < -0.5 for life in lives)
    if not (falls and (lives[0] < lives[1]).any() and (lives[0] > lives[1]).any()):
        return []
    return [
        Block({f"time ({unit_text})": k}, {"material": name_and_unit(table.header[k])[0].strip()})
        for k, unit_text in columns
    ]


def by_specimen(table: DataTable, ramps: bool) -> list[Block]:
    """The blocks of a sheet with a row for each stress, and a column for each specimen."""
    if len(table) > 200 or {"failed", "survived", "since", "ended", "cycles"} & table.places.keys():
        return []
    columns = _largest_family(table)
    settings = [table.index_of(role) for role in SETTINGS if role in table]
    settings = [k for k in settings if k not in columns]
    kinds = {kind_of_unit(name_and_unit(table.header[k])[1]) for k in columns}
    allowed = {"", "time", *STRESS} if ramps else {"", "time"}
    time_elsewhere = "time" in table and table.index_of("time") not in columns
    if len(columns) < 2 or not settings or time_elsewhere or kinds - allowed:
        return []
    distinct_settings = len({tuple(table.cells[k][r] for k in settings) for r in range(len(table))})
    unheaded = not table.header[columns[-1]]  # they may as well be an outcome, or logarithms
    if distinct_settings < len(table) and (
        unheaded or len(columns) == 2
    ):  # or the ends of an interval
        return []
    if unheaded and {*table.cells[columns[-1]]} <= {"0", "1", ""}:
        return []
    if len(columns) > 3 and _is_mean_of(table, columns[-1], columns[:-1]):
        table.header[columns.pop()] = "mean"
    headings = [
        table.header[k] if name_and_unit(table.header[k])[1] else table.header[columns[0]]
        for k in columns
    ]
    return [
        Block({value_header(table, heading, ramps): k})
        for heading, k in zip(headings, columns, strict=True)
    ]


def _largest_family(table: DataTable) -> list[int]:
    """Columns of numbers whose headers differ only in a number, or that go on without a header."""
    families: dict[str, list[int]] = {}
    family = ""
    for k, cells in enumerate(table.cells):
        if (
            table.explained.get(k) == "ignored"
            or not any(map(NUMERIC.match, cells))
            or kind_of(cells) == "stamp"
        ):
            continue
        if table.header[k] or k - 1 not in families.get(family, ()):
            family = key_of(
                re.sub(r"\d{1,3}$|\b[A-Z]$", "", name_and_unit(table.header[k])[0].strip())
            )
        families.setdefault(family, []).append(k)
    return max(families.values(), key=len, default=[])


def _is_mean_of(table: DataTable, index: int, others: list[int]) -> bool:
    last, *values = (
        np.array([rough_number(c)[0] for c in table.cells[k]]) for k in (index, *others)
    )
    means = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return bool(np.allclose(last, means, rtol=0.01, atol=0.51))
