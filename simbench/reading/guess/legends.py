"""Rules for a second table or a list beside the results: a legend, or a list of steps."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.column import Cells, Column
from simbench.reading.apply.steps import STRESS_SLACK, regular_steps
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.headings import time_role
from simbench.reading.guess.names import match_in
from simbench.reading.guess.notes import readable_notes, relying_on
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.layout import Constants
from simbench.reading.notation.cells import is_value, with_unit
from simbench.reading.notation.headers import kind_of_unit, name_and_unit
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import folded
from simbench.units import STRESS

MOST_NAMES = 30
SPARE_ENTRIES = 5  # a legend may also explain this many names that the results do not use
FEWEST_STEPS = 3
Legend = tuple[dict[str, Constants], list[Note]]  # what each name sets, and where that is said


def _columns_of_names(table: Table) -> Iterator[tuple[Column, list[str]]]:
    """The columns of a few names, which a legend could explain, each with its names."""
    for column in table.all("", "group", "material"):
        names = column.cells.distinct - {""}
        if not column.meaning.ignore and 1 < len(names) <= min(MOST_NAMES, len(table) / 2):
            yield column, sorted(names)


def _cell(note: Note, index: int) -> str:
    return note.cells[index] if index < len(note.cells) else ""


def legends(table: Table) -> Iterator[Proposal]:
    """A small table, or notes such as `A = 0.1 kV/s`, that give the settings of each series."""
    notes = readable_notes(table)
    if not notes:
        return
    for column, names in _columns_of_names(table):
        settings, sources = _legend_table(table, notes, names) or _legend_text(table, notes, names)
        roles = [
            role
            for role in settings.get(names[0], {})
            if not table.has(role) and all(role in settings.get(name, {}) for name in names)
        ]
        if roles:
            edit = {
                "means": {name: {role: settings[name][role] for role in roles} for name in names},
                "fill_down": "" in column.cells.distinct,
                "ignore": "" if column.role else "explained by a legend",
            }
            listed = " and the ".join(roles)
            evidence = f"A legend gives the {listed} of each {quoted(column.name)}."
            yield relying_on(sources, Proposal({column.key: edit}, evidence, strength=1))
            return


def _legend_table(table: Table, notes: list[Note], names: list[str]) -> Legend | None:
    """A header, and below it a row for each name, with that name's settings to its right."""
    for k, header in enumerate(notes):
        following = notes[k + 1 :][: len(names) + SPARE_ENTRIES]
        below = [note for note in following if note.place[0] == header.place[0]]
        for index, title in enumerate(header.cells):
            is_over_names = below and _cell(below[0], index) in names
            if not title or title in names or not is_over_names:
                continue
            rows = {row.cells[index]: row for row in reversed(below) if row.cells[index + 1 :]}
            if rows.keys() >= set(names):
                settings = {name: _row_settings(table, header, rows[name], index) for name in names}
                return settings, [header, *(rows[name] for name in names)]
    return None


def _row_settings(table: Table, header: Note, row: Note, name_index: int) -> Constants:
    """What the cells to the right of a legend's name set, each read with its header."""
    phrases, material = [], {}
    for title, cell in list(zip(header.cells, row.cells, strict=False))[name_index + 1 :]:
        match = match_in(table, title)
        if match and match.role == "material":
            material = {"material": cell}
        else:
            phrases.append(f"{title} {cell}")
    return settings_in("; ".join(phrases), time_role(table))[0] | material


def _legend_text(table: Table, notes: list[Note], names: list[str]) -> Legend:
    """Notes in which each name opens its own part, as in `A: 20 s; B: 200 s`."""
    any_name = "|".join(map(re.escape, names))
    opening = re.compile(rf"(?<![\w.])({any_name}) ?(?:[=:：]|–|-(?= ))")
    settings, sources = {}, []
    for note in notes:
        _, *parts = opening.split(note.text)
        for name, text in zip(parts[::2], parts[1::2], strict=True):
            settings[name] = settings_in(text, time_role(table))[0]
        if parts:
            sources.append(note)
    return settings, sources


def list_of_steps(table: Table) -> Iterator[Proposal]:
    """A table such as `Step, Voltage (kV), Hold (s)`, whose steps count 1, 2, 3…

    It may have columns for each of several procedures, which a column of the results names.
    """
    if table.options.has_protocol or table.has("start"):
        return
    if not (found := _find_list_of_steps(table)):
        return
    columns, notes = found
    evidence = "The staircase is taken from the sheet's list of steps."
    if constants := _staircase(table, columns):
        yield relying_on(notes, Proposal(constants=constants, evidence=evidence, strength=1))
        return
    for column, names in _columns_of_names(table):
        means = {name: _staircase(table, _of_procedure(columns, name, names)) for name in names}
        if all(means.values()):
            edits = {column.key: {}} if column.role else unused(column, why="names the procedure")
            edits[column.key]["means"] = means
            yield relying_on(notes, Proposal(edits, evidence, strength=1))
            return


def _find_list_of_steps(table: Table) -> tuple[dict[str, Cells], list[Note]] | None:
    """Its columns by their headers, and its rows."""
    for _, group in groupby(readable_notes(table), lambda note: (note.place[0], note.kind)):
        notes = list(group)
        for k, header in enumerate(notes):
            if any(map(is_value, header.cells)):
                continue
            rows = [note for note in notes[k + 1 :] if sum(map(is_value, note.cells)) > 1]
            if len(rows) < FEWEST_STEPS or rows[0] is not notes[k + 1]:
                continue
            columns = {
                title: Cells(_cell(row, index) for row in rows)
                for index, title in enumerate(header.cells)
                if title
            }
            if any(cells.count_up for cells in columns.values()):
                return columns, [header, *rows]
    return None


def _of_procedure(columns: dict[str, Cells], name: str, names: list[str]) -> dict[str, Cells]:
    """The columns whose headers have no word that only the other procedures' names have."""
    other_words = set(folded(" ".join(names)).split()) - set(folded(name).split())
    return {
        header: cells
        for header, cells in columns.items()
        if other_words.isdisjoint(folded(header).split())
    }


def _staircase(table: Table, columns: dict[str, Cells]) -> Constants:
    """The settings that one column of stresses and at most one of durations give, if regular."""
    stresses, dwells = [], []
    for header, cells in columns.items():
        unit = name_and_unit(header)[1]
        if kind_of_unit(unit) in STRESS:
            stresses.append((cells.rough[~np.isnan(cells.rough)], unit))
        elif kind_of_unit(unit) == "time" and len(cells.distinct - {""}) == 1:
            dwells.append(with_unit(cells[0], unit))
    if len(stresses) != 1 or len(dwells) > 1:
        return {}
    levels, unit = stresses[0]
    found = regular_steps(np.arange(1, levels.size + 1), levels, STRESS_SLACK * levels)
    constants = {
        role: f"{value:.10g}" if role == "factor" else f"{value:.10g} {unit}"
        for role, value in found.items()
    }
    if found and dwells:
        constants["dwell"] = dwells[0]
    return {role: text for role, text in constants.items() if not table.has(role)}
