"""Rules for the columns that say how each specimen was tested."""

import re
from collections.abc import Iterator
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
CLOSEST_TEMPERATURES = 5  # K. Levels that are closer were measured, and not set
LONGEST_PLAIN_HEADER = 3  # words, with the unit. A longer header may say `last withstood`
READING_NUMBER = re.compile(r"\d+|\b[A-E]$")  # as in `Thickness 2` or `Thickness B`
DITTO_MARKS = frozenset(DITTO) - {""}


def climbs(table: Table) -> bool:
    """Whether a column gives the size of the steps."""
    return table.has("increment") or (table.has("factor") and table.has("start", "dwell"))


def settings_by_their_levels(table: Table) -> Iterator[Proposal]:
    """The one column in kV or in °C is a setting, if it holds a few levels far apart."""
    if not table.has("stress", "level", "start", "withstood"):
        yield from _setting_by_levels(table, "stress", least_gap=0)
    if "temperature" not in table:
        yield from _setting_by_levels(table, "temperature", CLOSEST_TEMPERATURES)


def _setting_by_levels(table: Table, role: str, least_gap: float) -> Iterator[Proposal]:
    columns = [column for column in table.unused if column.kind in table.roles[role].kinds]
    if len(columns) != 1 or any_word(table.roles[role].unless).search(columns[0].words):
        return
    levels = np.unique(columns[0].cells.rough)
    are_far_apart = not least_gap or (np.diff(levels) >= least_gap).all()
    if 1 < levels.size <= len(table) / 2 and are_far_apart:
        yield by_cells(role, columns[0])


def roles_whose_unit_is_given(table: Table) -> Iterator[Proposal]:
    """If the user gives a role its unit, a header need only end in its name, as `Lab time` does."""
    for role in sorted(table.options.units.keys() - table.by_role.keys()):
        free = [column for column in table.unused if column.cells.are_values and not column.kind]
        named = [each for each in free if table.roles[role].is_called(each.words.split(" ")[-1])]
        if len(named) == 1 and table.roles[role].kinds:
            evidence = f"{quoted(named[0].name)} is taken as the {role}."
            yield Proposal(as_role(role, *named), evidence)


def bare_settings(table: Table) -> Iterator[Proposal]:
    """Beside a profile's other settings, `U0` is its start, and so is a bare `start`."""
    if climbs(table) and not table.has("start"):
        bases = [each for each in table.columns if each.mentions("base") and each.kind in STRESS]
        if bases and not bases[0].meaning.ignore:
            yield by_cells("start", bases[0], strength=1)
    if not table.has("increment", "factor", "rate"):
        return
    for column in table.unused:
        role = column.words
        is_missing = role in ("start", "increment", "level", "dwell") and role not in table
        if is_missing and re.fullmatch(r"[\d.,]*", column.cells[0]):
            yield Proposal(as_role(role, column))


def settings_that_do_not_belong(table: Table) -> Iterator[Proposal]:
    """Words such as `start`, `level` and `ratio` describe a profile only beside its others.

    For example, `Level (kV)` beside nothing but a time is the stress.
    """
    in_steps = climbs(table) or table.has("dwell", "step", "steps_completed")
    if table.has("factor") and not table.has("start", "dwell", "increment"):
        yield Proposal(unused(*table.all("factor")))
    if table.has("start") and not (in_steps or table.has("rate", "factor")):
        yield Proposal(unused(*table.all("start")))
    if table.has("level") and (in_steps or not table.has("rate", "rise")):
        if not table.has("stress"):
            yield Proposal(as_role("stress", *table.all("level")), strength=1)
        elif not climbs(table):
            yield Proposal(unused(*table.all("level")), strength=1)
    if table.has("withstood"):
        yield from _stress_headed_withstood(table, in_steps)
    elif in_steps and table.has("stress") and table.options.command == "fit":
        yield from _stress_that_may_be_withstood(table)
    if table.has("step"):
        yield from _steps_that_may_count_from_zero(table)


def _stress_headed_withstood(table: Table, in_steps: bool) -> Iterator[Proposal]:
    """It is the step before the last only in a step test that gives the last in no other way."""
    column = table["withstood"]
    is_for_strengths = table.options.command in ("weibull", "plan")
    if table.has("stress", "step"):
        if not is_for_strengths:
            yield Proposal(unused(column, why="the step before"))
    elif is_for_strengths or not in_steps:
        yield Proposal(as_role("stress", column))
    elif not column.mentions("surely_withstood") and not column.meaning.checked:
        cause = f"{quoted(column.name)} is taken as the step before the one that failed."
        other = Choice("As the step that failed", {"columns": {"stress": column.key}})
        confirm = {"columns": {"withstood": column.key}}
        yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def _stress_that_may_be_withstood(table: Table) -> Iterator[Proposal]:
    """In a step test, an unknown header may mean the step before. Only a total time would tell."""
    column = table["stress"]
    is_known = column.meaning.checked or table.roles["stress"].has_word(column.header)
    if is_known or table.has("time") or table.options.has_protocol:
        return
    is_long = len(column.words.split()) > LONGEST_PLAIN_HEADER
    may_say_more = is_long and sign_of(table, column) == Sign.unit
    if table.has("steps_completed") or (may_say_more and not table.has("step")):
        name = quoted(column.name)
        cause = f"{name} is taken as the step that failed, and not as the last withstood."
        other = Choice("As the last withstood", {"columns": {"withstood": column.key}})
        confirm = {"columns": {"stress": column.key}}
        yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def _steps_that_may_count_from_zero(table: Table) -> Iterator[Proposal]:
    """A header such as `Step (0 = start)` numbers each step by those that were completed."""
    column = table["step"]
    if "0" in column.words.split() and not column.meaning.checked:
        cause = f"{quoted(column.name)} is taken to count from 1, at the starting stress."
        other = Choice("If it counts from 0", {"columns": {"steps_completed": column.key}})
        confirm = {"columns": {"step": column.key}}
        yield Proposal(doubt=table.doubt(cause, [other], confirm, column=column.name))


def _bare_name(column: Column) -> str:
    name, _ = readings_of(column.name)[0]
    return name.strip()


def thickness(table: Table) -> Iterator[Proposal]:
    """`t (mm)` is a thickness, and `Thickness 1`, `Thickness 2` are averaged.

    A bare `D` is an electrode's diameter as often as not.
    """
    columns = table.all("thickness")
    named = [column for column in columns if _bare_name(column).lower() != "d"]
    if named:
        yield from _named_thicknesses(table, named)
    elif len(columns) == 1 and not columns[0].meaning.checked:
        yield from _thickness_or_diameter(table, columns[0])
    elif not columns and (column := next(filter(_is_headed_as_thickness, table.unused), None)):
        yield by_cells("thickness", column)


def _is_headed_as_thickness(column: Column) -> bool:
    """Whether its header is only a small unit, or a thickness's letter with one."""
    name, unit = name_and_unit(column.header)[0].strip(), sheet_unit(column.header_unit)
    if unit is None:
        return False
    if name in ("t", "h", "e", "th"):
        return unit.symbol in ("µm", "mil", "mm")
    return not name and unit.symbol in ("µm", "mil")


def _named_thicknesses(table: Table, named: list[Column]) -> Iterator[Proposal]:
    """They displace a bare `D`. If they differ only in a number, they are averaged."""
    edits = unused(*(column for column in table.all("thickness") if column not in named))
    stems = {key_of(READING_NUMBER.sub("", _bare_name(column))) for column in named}
    are_side_by_side = all(column.key in table.parts[0].keys for column in named)
    if len(named) > 1 and len(stems) == 1 and are_side_by_side:
        edits |= as_role("thickness", *named, combine="mean")
        yield Proposal(edits, f"The thickness is the mean of {len(named)} columns.")
    elif edits:
        yield Proposal(edits)


def _thickness_or_diameter(table: Table, column: Column) -> Iterator[Proposal]:
    """Judge a bare `D` by its size. If it is the same in all rows, it changes no fit."""
    try:
        values = table.numbers("thickness", blanks=True).values
    except InputError:  # it is refused later, with its line
        return
    name, sizes = quoted(column.name), values[~np.isnan(values)]
    as_thickness, ignore = {"columns": {"thickness": column.key}}, {"ignore": [column.key]}
    varies = np.unique(sizes).size > 1
    if sizes.size and np.median(sizes) >= THICKEST:
        cause = f"{name} is too large for a specimen's thickness, and is not used."
        other = Choice("As the thickness", as_thickness)
        doubt = table.doubt(cause, [other], ignore, column=column.name) if varies else None
        yield Proposal(unused(column, why="too large for a thickness"), doubt=doubt)
    else:
        cause = f"{name} is taken as the thickness, but may be a diameter."
        other = Choice("Without it", ignore)
        is_unsure = varies and _bare_name(column) == "D"
        doubt = table.doubt(cause, [other], as_thickness, column=column.name) if is_unsure else None
        yield Proposal(evidence=f"{name} is taken as the thickness.", doubt=doubt)


def field_beside_voltage(table: Table) -> Iterator[Proposal]:
    """Of `U (kV)` and `E (kV/mm)`, the voltage is read. Their ratio may give the thickness."""
    by_kind = {column.kind: column for column in table.all("stress")}
    if len(table.all("stress")) != 2 or by_kind.keys() != {"voltage", "field"}:
        return
    if "thickness" in table:
        yield Proposal(unused(by_kind["field"], why="the stress again"))
    else:
        yield Proposal(as_role("field", by_kind["field"]))


def unneeded_frequency(table: Table) -> Iterator[Proposal]:
    """`Frequency (Hz)` serves only to turn cycles into times."""
    if table.has("frequency") and (table.has("time") or not table.has("cycles")):
        yield Proposal(unused(*table.all("frequency")))


def settings_given_once(table: Table) -> Iterator[Proposal]:
    """A setting is written only in the first row of each group, or repeated with ditto marks."""
    profile_roles = filter(table.has, PROFILE_ROLES)
    profile = [column for column in table.all(*profile_roles) if any(column.cells)]
    named_stresses = [role for role in table.by_role if not table.has(role)]
    conditions = [*named_stresses, "temperature", "thickness", "frequency"]
    if not profile and not table.options.has_protocol:
        conditions.append("stress")  # it is a setting then, and no result
    # The columns of a profile are judged together, since a blank may mean that it has no such part.
    groups = [[column] for column in table.all(*conditions)]
    written = [column for column in profile if not is_constant(table, column)]
    if _is_given_once(written):
        groups.append(written)
    elif table.has("increment", "factor", "step", "steps_completed"):
        groups.append([each for each in written if not each.cells.distinct.isdisjoint(DITTO)])
    for columns in filter(_is_given_once, groups):
        yield Proposal({column.key: {"fill_down": True} for column in columns})


def _is_given_once(columns: list[Column]) -> bool:
    """Whether they have ditto marks; or a third of the rows are blank, and no row repeats."""
    if any(column.cells.distinct & DITTO_MARKS for column in columns):
        return True
    if not any("" in column.cells.distinct for column in columns):
        return False
    rows = list(zip(*(column.cells for column in columns), strict=True))
    is_repeated = any(any(row) and row == below for row, below in pairwise(rows))
    blank_rows = sum(not any(row) for row in rows)
    return any(rows[0]) and not is_repeated and 3 * blank_rows >= len(rows)
