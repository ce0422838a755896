"""Rules for the columns that say how each specimen was tested."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.reading.apply.arrange import DITTO, PROFILE_ROLES, is_constant
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.names import Sign, sign_of
from simbench.reading.guess.proposal import Proposal, as_role, by_cells, unused
from simbench.reading.notation.headers import name_and_unit, readings_of, sheet_unit
from simbench.reading.vocabulary import any_word, key_of
from simbench.units import STRESS

THICKEST = 5e-3  # m. Past this, a bare D is more likely a diameter


def climbs(table: Table) -> bool:
    return table.has("increment") or (table.has("factor") and table.has("start", "dwell"))


def settings_by_their_levels(table: Table) -> Iterator[Proposal]:
    """The one column in kV or in °C is a setting, if it holds a few levels far apart."""
    missing = [] if table.has("stress", "level", "start", "withstood") else ["stress"]
    for role in missing + ([] if "temperature" in table else ["temperature"]):
        columns = [column for column in table.unused if column.kind in table.roles[role].kinds]
        if len(columns) == 1 and not any_word(table.roles[role].unless).search(columns[0].words):
            levels = np.unique(columns[0].cells.rough)
            if 1 < levels.size <= len(table) / 2 and (
                role == "stress" or np.diff(levels).min() >= 5
            ):
                yield by_cells(role, columns[0])


def roles_whose_unit_is_given(table: Table) -> Iterator[Proposal]:
    """With the unit of a role that no header names, one word in a header is enough."""
    for role in sorted(table.options.units.keys() - table.by_role.keys()):
        free = [column for column in table.unused if column.cells.are_values and not column.kind]
        named = [
            each for each in free if any(map(table.roles[role].is_called, each.words.split()[-1:]))
        ]
        if len(named) == 1 and table.roles[role].kinds:
            yield Proposal(
                as_role(role, *named), f"{quoted(named[0].name)} is taken as the {role}."
            )


def bare_settings(table: Table) -> Iterator[Proposal]:
    """Beside a ramp's or a staircase's other settings, `U0` is its start, and so is a bare `start`."""
    if climbs(table) and not table.has("start"):
        bases = [each for each in table.columns if each.mentions("base") and each.kind in STRESS]
        yield from (by_cells("start", each, 1) for each in bases[:1] if not each.meaning.ignore)
    for column in table.unused if table.has("increment", "factor", "rate") else ():
        is_bare = (
            column.words in ("start", "increment", "level", "dwell") and column.words not in table
        )
        if is_bare and re.fullmatch(r"[\d.,]*", column.cells[0]):
            yield Proposal(as_role(column.words, column))


def settings_that_do_not_belong(table: Table) -> Iterator[Proposal]:
    """Words such as `start`, `level` and `ratio` describe a profile only beside its others."""
    in_steps = climbs(table) or table.has("dwell", "step", "steps_completed")
    if table.has("factor") and not (table.has("start", "dwell", "increment")):
        yield Proposal(unused(*table.all("factor")))
    if table.has("start") and not (in_steps or table.has("rate", "factor")):
        yield Proposal(unused(*table.all("start")))
    if table.has("level") and (in_steps or not table.has("rate", "rise")):
        is_alone = not table.has("stress")
        levels = table.all("level")
        if is_alone or not climbs(table):
            yield Proposal(as_role("stress", *levels) if is_alone else unused(*levels), strength=1)
    if in_steps and not table.has("withstood") and table.options.command == "fit":
        yield from _stress_that_may_be_withstood(table)
    for column in table.all("withstood")[:1]:
        is_for_strengths = table.options.command in ("weibull", "plan")
        if table.has("stress", "step"):
            yield Proposal({} if is_for_strengths else unused(column, why="the step before"))
        elif is_for_strengths or not in_steps:
            yield Proposal(as_role("stress", column))
        elif not column.mentions("surely_withstood") and not column.meaning.checked:
            cause = f"{quoted(column.name)} is taken as the step before the one that failed."
            other = Choice("As the step that failed", {"columns": {"stress": column.key}})
            confirm = {"columns": {"withstood": column.key}}
            yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def _stress_that_may_be_withstood(table: Table) -> Iterator[Proposal]:
    """In a step test, an unknown header may mean the step before. Only a total time would tell."""
    for column in (
        [] if table.has("time") or table.options.has_protocol else table.all("stress")[:1]
    ):
        is_unknown = sign_of(table, column) == Sign.unit and len(column.words.split()) > 3
        is_known = column.meaning.checked or table.roles["stress"].has_word(column.header)
        if not is_known and (
            table.has("steps_completed") or (is_unknown and not table.has("step"))
        ):
            cause = f"{quoted(column.name)} is taken as the step that failed, and not as the last withstood."
            other = Choice("As the last withstood", {"columns": {"withstood": column.key}})
            confirm = {"columns": {"stress": column.key}}
            yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def _symbol(column: Column) -> str:
    return readings_of(column.name)[0][0].strip()


def thickness(table: Table) -> Iterator[Proposal]:
    """Several readings are averaged. A bare `D` is an electrode's diameter as often as not."""
    columns = table.all("thickness")
    if not columns:
        for column in table.unused:  # a header that is only a small unit, or a letter with one
            name, unit = name_and_unit(column.header)[0].strip(), sheet_unit(column.header_unit)
            symbols = ("µm", "mil", "mm") if name in ("t", "h", "e", "th") else ("µm", "mil")
            if (
                len(name) <= 2
                and unit
                and unit.symbol in symbols
                and (not name or len(symbols) > 2)
            ):
                yield by_cells("thickness", column)
                return
    elif named := [column for column in columns if _symbol(column).lower() != "d"]:
        stems = {key_of(re.sub(r"\d+|\b[A-E]$", "", _symbol(column))) for column in named}
        edits = unused(*(column for column in columns if column not in named))
        if (
            len(named) > 1
            and len(stems) == 1
            and all(each.key in table.parts[0].keys for each in named)
        ):
            edits |= as_role("thickness", *named, combine="mean")
            yield Proposal(edits, f"The thickness is the mean of {len(named)} columns.")
        elif edits:
            yield Proposal(edits)
    elif not columns[0].meaning.checked and len(columns) == 1:
        with suppress(InputError):  # it is refused later, with its line
            yield _bare_d(table, columns[0], table.numbers("thickness", blanks=True).values)


def _bare_d(table: Table, column: Column, values: np.ndarray) -> Proposal:
    name, values = quoted(column.name), values[~np.isnan(values)]
    as_thickness, ignore = {"columns": {"thickness": column.key}}, {"ignore": [column.key]}
    varies = values.size and np.ptp(values) > 0
    if values.size and np.median(values) >= THICKEST:
        cause = f"{name} is too large for a specimen's thickness, and is not used."
        doubt = table.doubt(
            cause, [Choice("As the thickness", as_thickness)], ignore, column=column.name
        )
        return Proposal(
            unused(column, why="too large for a thickness"), doubt=doubt if varies else None
        )
    cause = f"{name} is taken as the thickness, but may be a diameter."
    doubt = table.doubt(cause, [Choice("Without it", ignore)], as_thickness, column=column.name)
    is_unsure = varies and _symbol(column) == "D"
    return Proposal(
        evidence=f"{name} is taken as the thickness.", doubt=doubt if is_unsure else None
    )


def field_beside_voltage(table: Table) -> Iterator[Proposal]:
    """Where a sheet has both, the voltage is read, and their ratio may give the thickness."""
    columns = {column.kind: column for column in table.all("stress")}
    if len(table.all("stress")) == 2 and columns.keys() == {"voltage", "field"}:
        field = columns["field"]
        edits = (
            unused(field, why="the stress again")
            if "thickness" in table
            else as_role("field", field)
        )
        yield Proposal(edits)


def unneeded_frequency(table: Table) -> Iterator[Proposal]:
    """It serves only to turn cycles into times."""
    if table.has("frequency") and (table.has("time") or not table.has("cycles")):
        yield Proposal(unused(*table.all("frequency")))


def settings_given_once(table: Table) -> Iterator[Proposal]:
    """A setting is written once for each block of rows, or repeated with ditto marks."""
    profile = [each for each in table.all(*filter(table.has, PROFILE_ROLES)) if any(each.cells)]
    written = [column for column in profile if not is_constant(table, column)]
    named = [role for role in table.by_role if not table.has(role)]
    others = [*named, "temperature", "thickness", "frequency"]
    if (
        not profile and not table.options.has_protocol
    ):  # then the stress is a setting, and no result
        others.append("stress")
    groups = [[column] for column in table.all(*others)]
    if _is_given_once(written):
        groups.append(written)
    elif table.has("increment", "factor", "step", "steps_completed"):
        groups.append([each for each in written if not each.cells.distinct.isdisjoint(DITTO)])
    for columns in filter(_is_given_once, groups):
        yield Proposal({column.key: {"fill_down": True} for column in columns})


def _is_given_once(columns: list[Column]) -> bool:
    if not any(mark in column.cells for column in columns for mark in DITTO):
        return False
    if any(mark in column.cells for column in columns for mark in DITTO[1:]):
        return True
    rows = zip(*(column.cells for column in columns), strict=True)
    written = [row if set(row) - {*DITTO} else None for row in rows]
    is_repeated = any(a and a == b for a, b in pairwise(written))
    return bool(written[0]) and not is_repeated and 3 * written.count(None) >= len(written)
