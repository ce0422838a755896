"""Rules for the sheets of `weibull`: which column holds the values, and which names the groups."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import Column, trend
from simbench.reading.apply.table import Table
from simbench.reading.guess.headings import HEADING, WORKSHEET
from simbench.reading.guess.materials import by_stems
from simbench.reading.guess.proposal import INSISTS, Proposal, as_role, unused
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import NUMERIC, outcome_in
from simbench.reading.vocabulary import cells_for, folded, mentions

# Rank correlations of stress and time, as under a ramp and as in a life test.
RISING, FALLING = 0.7, -0.5
LONGEST_CODE = 3  # letters, of an outcome such as `NF`
MOST_REMARKS = 50  # distinct ones, in a column that may mark flashovers


def the_field_before_the_voltage(table: Table) -> Iterator[Proposal]:
    """Of `Breakdown (kV)` and `Strength (kV/mm)`, read the field."""
    stresses = table.all("stress")
    fields = [column for column in (*stresses, *table.unused) if column.kind == "field"]
    if not stresses or len(fields) != 1:
        return
    (field,) = fields
    if field is not stresses[0] and stresses[0].cells.vary:
        others = [column for column in stresses if column is not field]
        yield Proposal(unused(*others, why="the stress again") | as_role("stress", field))


def strengths_or_times(table: Table) -> Iterator[Proposal]:
    """Choose between a stress and a time, unless the stress was held while the time was measured.

    In a step test the values are the times. Otherwise they are the strengths.
    """
    if not table.has("stress") or table.has("level", "since"):
        return
    stress, clocks = table["stress"], table.all("time") or table.all("cycles")
    if not clocks:
        if table.has("started", "ended") and stress.cells.vary:
            yield Proposal(unused(*table.all("started", "ended"), why="a start or an end"))
        return
    clock = clocks[0]
    in_steps = table.has("step", "step_time", "increment")
    if not in_steps and _was_held(stress, clock):
        return
    takes_times = in_steps or (clock.meaning.checked and not stress.meaning.checked)
    kept, other = (clock, stress) if takes_times else (stress, clock)
    edits, doubt = unused(*table.all(other.role), why="the same failure"), None
    if not takes_times:
        if not clock.cells.vary and "group" not in table:  # times of ageing
            codes = {NUMBER: f"{NUMBER} {clock.meaning.unit}".strip()}
            edits = as_role("group", clock, codes=codes)
        elif trend(stress.cells.rough, clock.cells.rough) < FALLING and not table.has("rate"):
            cause = f"{quoted(clock.name)} falls as {quoted(stress.name)} rises, as in a life test."
            remedy = "For a life test, use `fit`"
            doubt = table.doubt(cause, [], {"ignore": [clock.key]}, remedy, column=clock.name)
    swap = Choice(f"For {quoted(other.name)}", {"ignore": [kept.key]})
    yield Proposal(edits, f"The values are {quoted(kept.name)}. {swap}", INSISTS, doubt=doubt)


def _was_held(stress: Column, clock: Column) -> bool:
    """Whether the stress repeats as a setting does, and does not just rise with the time."""
    stresses, times = stress.cells.rough, clock.cells.rough
    levels = np.unique(stresses).size
    is_ramp = levels > 2 and trend(stresses, times) >= RISING
    return not stress.cells.vary and np.unique(times).size >= levels and not is_ramp


def names_of_groups(table: Table) -> Iterator[Proposal]:
    """Headings, and known factors such as `Waveform`, name groups. Failing that, any names do."""
    # A `State` may be `aged` or `fresh`.
    states = [column for column in table.all("failed") if not _may_be_outcomes(column)]
    if states:
        yield Proposal(unused(*states), strength=-1)
    if table.options.by:
        return
    free = [*table.unused, *states]
    ids = [column for column in table.all("specimen") if not column.meaning.checked]
    has_names = bool(table.all("material", "group"))
    chosen = [column for column in free if _is_a_new_factor(table, column)]
    if not chosen and not has_names:
        candidates = [column for column in (*free, *ids) if _may_name_groups(table, column)]
        chosen = [min(candidates, key=_changes)] if candidates else []
    if chosen:
        materials = table.all("material")
        edits = unused(*materials[1:]) | as_role("material", *materials[:1], *chosen)
        names = " and ".join(quoted(column.name) for column in chosen)
        yield Proposal(edits, f"{names} is taken to name the groups.")
    elif ids and not has_names:
        yield from by_stems(ids[0], least_letters=1, suit=_each_names_several)


def _each_names_several(stems: list[str]) -> bool:
    return min(Counter(stems).values()) > 2


def _may_be_outcomes(column: Column) -> bool:
    return column.meaning.checked or any(
        len(cell) <= LONGEST_CODE or outcome_in(cell) for cell in column.cells[:500]
    )


def _is_a_new_factor(table: Table, column: Column) -> bool:
    """Whether it holds headings or a known factor, and splits the groups that are named already."""
    is_factor = column.mentions("factor") and not column.cells.are_values
    if not (is_factor or column.header in (HEADING, WORKSHEET)) or "" in column.cells.distinct:
        return False
    splits_groups = all(
        len(set(zip(column.cells, named.cells, strict=True))) > len(named.cells.distinct)
        for named in table.all("material", "group")
    )
    return splits_groups and _are_names(column, most=len(table) / 2)


def _may_name_groups(table: Table, column: Column) -> bool:
    """Whether it holds a few names. Numbers count as names only if they come in blocks."""
    if not _are_names(column, most=len(table) / 3):
        return False
    sizes = Counter(filter(None, column.cells)).values()
    in_blocks = _changes(column) < 2 * len(sizes) and (min(sizes) > 1 or "" in column.cells)
    return in_blocks or not all(map(NUMERIC.match, column.cells))


def _changes(column: Column) -> int:
    """How often a cell differs from the one above. Names come in blocks; operators take turns."""
    return sum(above != cell for above, cell in pairwise(column.cells))


def _are_names(column: Column, most: float) -> bool:
    names = column.cells.distinct - {""}
    if not column.cells[0] or not 1 < len(names) <= most or column.kind == "stamp":
        return False
    are_outcomes = len(names) <= 3 and all(map(outcome_in, names))
    is_no_name = any(map(column.mentions, ("remarks", "circumstance", "mode", "failure")))
    return not (are_outcomes or is_no_name)


def flashovers(table: Table) -> Iterator[Proposal]:
    """A strength is a survivor's if a remark beside it is just `flashover`."""
    if table.has_outcomes or table.time_role:
        return
    for column in table.unused:
        remarks = column.cells.distinct
        if len(remarks) >= MOST_REMARKS:
            continue
        flashes = {cell for cell in remarks if folded(cell) in cells_for("flashover")}
        others = (remarks - flashes) | {""}
        says_more = any(
            outcome_in(cell) == "failed" or mentions(cell, "not_a_failure") for cell in others
        )
        if flashes and not says_more:
            codes = dict.fromkeys(sorted(others), "failed")
            codes |= dict.fromkeys(sorted(flashes), "survived")
            yield Proposal({column.key: {"role": "outcome", "codes": codes}}, strength=1)
            return
