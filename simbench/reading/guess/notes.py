"""The rule for a protocol that a title or a note states in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simbench.reading.apply.column import trend
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.headings import time_role
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import OPEN, Row
from simbench.reading.notation.cells import is_value
from simbench.reading.notation.sentences import (
    PROTOCOL,
    protocol_in,
    rated_voltage,
    with_multiples,
)

MOST_NOTES = 300
MOST_DWELLS = 5  # a column with more distinct times holds results
READABLE = ("note", "heading", "beside", "worksheet", OPEN)
CLIMBS = ("increment", "factor")  # a staircase has one or the other


def readable_notes(table: Table) -> list[Note]:
    return [note for note in table.notes[:MOST_NOTES] if note.kind in READABLE]


def relying_on(notes: Sequence[Note], proposal: Proposal) -> Proposal:
    """The proposal, resting on these notes. Any that were in question become plain notes."""
    rows = {}
    for note in notes:
        if note.kind == OPEN:
            sheet, line = note.place
            text = text_of(note.cells)
            rows[note.place] = Row(kind="note", text=text, lines=str(line), sheet=sheet)
    return replace(proposal, rows=rows, relies_on=[text_of(note.cells) for note in notes])


def protocol_in_words(table: Table) -> Iterator[Proposal]:
    """A title, a note or a list of keys states a setting once, and no column gives it.

    An example is `Start at 10 kV and raise in steps of 2 kV`.
    """
    if table.options.has_protocol or table.layout.row_is == "step" or _has_constant_stresses(table):
        return
    stated = _stated_once(table)
    constants, sources = {}, []
    for role in _settings_that_matter(table, known={*stated, *table.by_role}):
        is_given = table.has(*CLIMBS) if role in CLIMBS else table.has(role)
        if role in stated and not is_given:
            constants[role], notes = stated[role]
            sources += notes
    if constants:
        listed = ", ".join(f"{role} {value}" for role, value in constants.items())
        evidence = f"The sheet's notes give the protocol: {listed}."
        yield relying_on(sources, Proposal(constants=constants, evidence=evidence))


def _stated_once(table: Table) -> dict[str, tuple[str, list[Note]]]:
    """For each setting on which the notes agree: its value, and the notes that first give it.

    A note among the data holds only for some rows, so it can contradict a value but not give one.
    """
    values: dict[str, set[str]] = {}
    first: dict[str, tuple[str, list[Note]]] = {}
    for text, notes in _sentences(readable_notes(table)):
        for role, value in protocol_in(text):
            values.setdefault(role, set()).add(value)
            if not _is_among_the_data(table, notes[0]):
                first.setdefault(role, (value, notes))
    return {role: source for role, source in first.items() if len(values[role]) == 1}


def _is_among_the_data(table: Table, note: Note) -> bool:
    """Whether a note has a row to itself, with data both above and below it."""
    sheet, line = note.place
    parts = [k for k, part in enumerate(table.parts) if part.sheet == sheet]
    lines = table.lines[np.isin(table.part_of, parts)]
    return note.kind != "beside" and bool((lines < line).any() and (lines > line).any())


def _sentences(notes: list[Note]) -> Iterator[tuple[str, list[Note]]]:
    """Each note as a text, with its sources. A row of values is read with the keys above it."""
    rated = max((rated_voltage(note.text) for note in notes), default="")
    keys: list[str] = []
    for k, note in enumerate(notes):
        cells = [cell for cell in note.cells if cell]
        is_row_of_values = len(cells) == len(keys) > 1 and all(map(is_value, cells))
        if not is_row_of_values:
            is_merged = len(set(cells)) == 1
            text = cells[0] if is_merged else " ".join(cells)
            yield with_multiples(text, rated) if rated else text, [note]
        elif not any(map(is_value, keys)):
            pairs = [f"{key} {value}" for key, value in zip(keys, cells, strict=True)]
            yield ", ".join(pairs), [notes[k - 1], note]
        keys = cells


def _settings_that_matter(table: Table, known: set[str]) -> Sequence[str]:
    """Those of a staircase, or those of a ramp. `known` are the roles of the notes and columns."""
    if table.options.command in ("weibull", "plan"):  # only a ramp from zero matters to strengths
        return [] if known & {"start", "increment"} or table.time_role else ["rate"]
    if known.intersection(CLIMBS) or time_role(table) or table.has("dwell"):
        return PROTOCOL
    return ["start", "rate"] if "rate" in known and not table.has("level") else []


def _has_constant_stresses(table: Table) -> bool:
    """Whether the rows are plainly those of constant stresses, whatever a note says of a rise."""
    if time_role(table) or table.has("dwell", "rate"):
        return False
    if not table.has("stress"):
        return table.has("temperature")
    lives = table.all("time", "ended", "cycles")
    if not lives or _may_have_a_dwell(table):
        return False
    stresses = table["stress"].cells
    if "" in stresses.distinct:  # it is written once for each group, so it is a setting
        return True
    rises_with_life = trend(stresses.rough, lives[0].cells.rough) > 0
    return not rises_with_life and not stresses.vary


def _may_have_a_dwell(table: Table) -> bool:
    """Whether one of several columns of times repeats a few values, under a dwell's words."""
    times = [column for column in table.columns if column.kind == "time"]
    return len(times) > 1 and any(
        len(column.cells.distinct) <= MOST_DWELLS and column.mentions("dwell") for column in times
    )
