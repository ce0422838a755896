"""Rules for what stands outside the table: a protocol in words, a legend, or a list of steps."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.column import Cells, Column, trend
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.steps import regular_steps
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.headings import time_role
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.layout import OPEN, Constants, Row
from simbench.reading.notation.cells import is_value, with_unit
from simbench.reading.notation.headers import kind_of_unit, name_and_unit
from simbench.reading.notation.sentences import (
    PROTOCOL,
    quantities_in,
    rated_voltage,
    settings_in,
    with_multiples,
)
from simbench.reading.vocabulary import folded, mentions
from simbench.units import STRESS

MOST_NOTES = 300
READABLE = ("note", "heading", "beside", "worksheet", OPEN)


def _notes(table: Table) -> list[Note]:
    return [note for note in table.notes[:MOST_NOTES] if note.kind in READABLE]


def _relying_on(notes: Sequence[Note], **keys: object) -> Proposal:
    """A proposal that rests on these notes. Any that were in question are plain notes then."""
    rows = {
        note.place: Row(
            kind="note", text=text_of(note.cells), lines=str(note.place[1]), sheet=note.place[0]
        )
        for note in notes
        if note.kind == OPEN
    }
    return Proposal(rows=rows, relies_on=[text_of(note.cells) for note in notes], **keys)  # type: ignore[arg-type]


def _sentences(notes: list[Note]) -> Iterator[tuple[str, list[Note]]]:
    """Each note as a text. A row of values is read with the keys above it."""
    rated = max((rated_voltage(note.text) for note in notes), default="")
    for above, note in zip([None, *notes], notes, strict=False):
        values = [cell for cell in note.cells if cell]
        keys = [cell for cell in above.cells if cell] if above else []
        if above and len(keys) == len(values) > 1 and all(map(is_value, values)):
            if not any(map(is_value, keys)):
                yield ", ".join(map(" ".join, zip(keys, values, strict=True))), [above, note]
        else:
            text = " ".join(values if len(set(values)) > 1 else values[:1])
            yield with_multiples(text, rated) if rated else text, [note]


def is_held(table: Table) -> bool:
    """Whether the rows are plainly those of constant stresses, whatever a note says of a rise."""
    if time_role(table) or table.has("dwell", "rate"):
        return False
    if not table.has("stress"):
        return table.has("temperature")
    stress = table["stress"].cells
    lives = table.all("time", "ended", "cycles")
    falls = lives and not trend(stress.rough, lives[0].cells.rough) > 0 and not stress.vary
    return bool(lives and (falls or "" in stress.distinct)) and not _has_few_times(table)


def _has_few_times(table: Table) -> bool:
    """Whether a second column of times repeats a few values, as a dwell does."""
    times = [column for column in table.columns if column.kind == "time"]
    return len(times) > 1 and any(
        len(each.cells.distinct) <= 5 and each.mentions("dwell") for each in times
    )


def protocol_in_words(table: Table) -> Iterator[Proposal]:
    """A title, a note or a list of keys states a setting once, and no column gives it."""
    if table.options.has_protocol or table.layout.row_is == "step" or is_held(table):
        return
    stated: dict[str, dict[str, list[Note]]] = {}
    for text, notes in _sentences(_notes(table)):
        found = [(each.role, each.text) for each in quantities_in(text) if each.role in PROTOCOL]
        if factor := re.search(
            r"(?:([^\W\d]+)(?: of)?\W{0,3}|[x×] ?)(1[.,]\d+)(?! ?[^\W\d]{1,2}\b)", text
        ):
            if not factor[1] or mentions(factor[1], "step_factor"):
                found.append(("factor", factor[2].replace(",", ".")))
        if (share := re.search(r"(\d\d?(?:\.\d+)?) ?%", text)) and mentions(text, "growth"):
            found.append(("factor", f"{1 + float(share[1]) / 100:g}"))
        for role, value in found:
            stated.setdefault(role, {}).setdefault(value, notes)
    once = {role: next(iter(values.items())) for role, values in stated.items() if len(values) == 1}
    once = {role: pair for role, pair in once.items() if not table.has(role)}
    known = once.keys() | table.by_role.keys()
    if table.has("increment", "factor"):
        once = {role: pair for role, pair in once.items() if role not in ("increment", "factor")}
    if table.options.command in ("weibull", "plan"):  # only a ramp from zero matters to strengths
        wanted = [] if known & {"start", "increment"} or table.time_role else ["rate"]
    elif known & {"increment", "factor"} or time_role(table) or table.has("dwell"):
        wanted = list(PROTOCOL)
    else:
        wanted = ["start", "rate"] if "rate" in known and not table.has("level") else []
    if constants := {role: once[role][0] for role in wanted if role in once}:
        listed = ", ".join(f"{role} {value}" for role, value in constants.items())
        notes = [note for role in constants for note in once[role][1]]
        yield _relying_on(
            notes, constants=constants, evidence=f"The sheet's notes give the protocol: {listed}."
        )


def _name_columns(table: Table) -> list[Column]:
    """The columns of a few names, which a legend could explain."""
    return [
        column
        for column in table.columns
        if column.role in ("", "group", "material") and not column.meaning.ignore
        if 1 < len(column.cells.distinct - {""}) <= min(30, len(table) / 2)
    ]


def legends(table: Table) -> Iterator[Proposal]:
    """A small table, or notes such as `A = 0.1 kV/s`, that give the settings of each series."""
    notes = _notes(table)
    for column in _name_columns(table) if notes else ():
        names = sorted(column.cells.distinct - {""})
        texts, used = _legend_table(table, notes, names) or _legend_in_words(notes, names)
        said = {name: settings_in(text, time_role(table))[0] for name, text in texts.items()}
        if len(said) < len(names):
            continue
        for name, text in texts.items():
            said[name] |= dict(re.findall(r"\b(material)=([^\0]*)", text))
        roles = [role for role in said[names[0]] if all(role in each for each in said.values())]
        if roles := [role for role in roles if not table.has(role)]:
            means = {name: {role: said[name][role] for role in roles} for name in names}
            edit = {"means": means, "fill_down": "" in column.cells.distinct}
            edit["ignore"] = "" if column.role else "explained by a legend"
            evidence = (
                f"A legend gives the {' and the '.join(roles)} of each {quoted(column.name)}."
            )
            yield _relying_on(used, columns={column.key: edit}, evidence=evidence, strength=1)
            return


def _legend_table(
    table: Table, notes: list[Note], names: list[str]
) -> tuple[dict[str, str], list[Note]] | None:
    """For each name, its row with the headers above it as one text; and those rows."""
    for k, top in enumerate(notes):
        below = [
            note for note in notes[k + 1 : k + len(names) + 6] if note.place[0] == top.place[0]
        ]
        for at in range(len(top.cells)):
            rows = {note.cells[at]: note for note in below[::-1] if len(note.cells) > at + 1}
            if not (top.cells[at] and top.cells[at] not in names and {*names} <= rows.keys()):
                continue
            if {*names}.isdisjoint(below[0].cells[at : at + 1]):
                continue
            labels = [
                "material="
                if (match := match_in(table, header)) and match.role == "material"
                else f"{header} "
                for header in top.cells[at + 1 :]
            ]
            texts = {
                name: "\0, ".join(
                    map("".join, zip(labels, rows[name].cells[at + 1 :], strict=False))
                )
                for name in names
            }
            return texts, [top, *(rows[name] for name in names)]
    return None


def _legend_in_words(notes: list[Note], names: list[str]) -> tuple[dict[str, str], list[Note]]:
    opening = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, names))}) ?(?:[=:：]|–|-(?= ))")
    texts, used = {}, []
    for note in notes:
        _, *parts = opening.split(note.text)
        texts |= dict(zip(parts[::2], parts[1::2], strict=True))
        used += [note] if parts else []
    return texts, used


def list_of_steps(table: Table) -> Iterator[Proposal]:
    """A table of steps, with each one's voltage and its duration under each procedure."""
    if table.options.has_protocol or table.has("start"):
        return
    for _, on_one_sheet in groupby(_notes(table), lambda note: (note.place[0], note.kind)):
        notes = list(on_one_sheet)
        for k, top in enumerate(notes[:-3]):
            rows = [note for note in notes[k + 1 :] if sum(map(is_value, note.cells)) > 1]
            if any(map(is_value, top.cells)) or len(rows) < 3 or rows[0] is not notes[k + 1]:
                continue
            columns = {
                header: Cells(note.cells[at] if at < len(note.cells) else "" for note in rows)
                for at, header in enumerate(top.cells)
                if header
            }
            if any(cells.count_up for cells in columns.values()):
                yield from _from_steps(table, columns, [top, *rows])
                return


def _from_steps(table: Table, columns: dict[str, Cells], notes: list[Note]) -> Iterator[Proposal]:
    evidence = "The staircase is taken from the sheet's list of steps."
    if constants := _staircase(table, columns):
        yield _relying_on(notes, constants=constants, evidence=evidence, strength=1)
        return
    for column in _name_columns(table):
        names = {name: {*folded(name).split()} for name in column.cells.distinct - {""}}
        common = set.intersection(*names.values())

        def of(name: str) -> dict[str, Cells]:
            others = set.union(*names.values()) - names[name] - common  # noqa: B023
            return {
                h: cells for h, cells in columns.items() if others.isdisjoint(folded(h).split())
            }

        means = {name: _staircase(table, of(name)) for name in sorted(names)}
        if all(means.values()):
            edits = (
                unused(column, why="names the procedure") if not column.role else {column.key: {}}
            )
            edits[column.key]["means"] = means
            yield _relying_on(notes, columns=edits, evidence=evidence, strength=1)
            return


def _staircase(table: Table, columns: dict[str, Cells]) -> Constants:
    """The settings that one column of stresses and at most one of durations give, if regular."""
    units = {header: name_and_unit(header)[1] for header in columns}
    stresses = [header for header in columns if kind_of_unit(units[header]) in STRESS]
    times = [header for header in columns if kind_of_unit(units[header]) == "time"]
    times = [header for header in times if len(columns[header].distinct - {""}) == 1]
    if len(stresses) != 1 or len(times) > 1:
        return {}
    levels = columns[stresses[0]].rough
    levels = levels[~np.isnan(levels)]
    found = regular_steps(np.arange(1, levels.size + 1), levels, 0.005 * levels)
    unit = units[stresses[0]]
    constants = {
        role: f"{value:.10g} {'' if role == 'factor' else unit}".strip()
        for role, value in found.items()
    }
    if times and found:
        constants["dwell"] = with_unit(columns[times[0]][0], units[times[0]])
    return {role: text for role, text in constants.items() if not table.has(role)}
