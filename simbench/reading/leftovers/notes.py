"""Doubts about notes: those that speak of survivors, and those that hold a quantity."""

import re
from collections.abc import Mapping

import numpy as np

from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Note, Table
from simbench.reading.lines import Lines
from simbench.reading.notation.sentences import PROTOCOL, Stated, quantities_in
from simbench.reading.vocabulary import folded, mentions
from simbench.units import RATE, STRESS

MOST_NOTES = 200
ALIKE = 0.01  # the share within which a stated quantity is one that was read
SHORT_RISE = 0.05  # the share of the shortest life below which a rise to the level does not matter


def _open_notes(table: Table) -> list[Note]:
    return [note for note in table.notes[:MOST_NOTES] if note.kind in ("note", "beside", "heading")]


def _doubt(table: Table, note: Note, what: str, remedy: str) -> None:
    lines = Lines.of([note.place])
    cause = f"L{str(lines)[1:]} says {quoted(note.text)}, and {what}."
    confirm = {"keep" if note.kind != "note" else "skip": lines.option}
    if note.place not in table.marked:
        table.log.doubts.append(table.doubt(cause, [], confirm, remedy, lines=lines))


def doubt_notes(
    table: Table, failed: Array, read: Mapping[str, Array], are_strengths: bool = False
) -> None:
    """`read` has the values that were read, in SI units, by their kind of quantity."""
    for note in _open_notes(table):
        is_used = text_of(note.cells) in table.layout.relies_on
        if not is_used and _speaks_of_survivors(note, failed):
            _doubt(
                table,
                note,
                "no row is read from it",
                "Give each survivor a row, with its time like >1000",
            )
        elif unread := [
            q for q in quantities_in(note.text) if _matters(table, note, q, read, are_strengths)
        ]:
            remedy = "If it describes the test, give it in a column, or as a constant in a layout"
            _doubt(table, note, f"its {unread[0].text} is not used", remedy)
        elif not is_used and note.kind != "heading" and _says_how_to_read(table, note):
            remedy = "If it changes what the cells mean, correct them or their layout"
            _doubt(table, note, "that is not understood", remedy)
    for column in (
        each for each in table.columns if table.log.explained.get(each.key) == "remarks"
    ):
        for cell in sorted(column.cells.distinct)[:MOST_NOTES]:
            stated = [
                q for q in quantities_in(cell) if q.unit.kind in STRESS and _is_unread(q, read)
            ]
            if stated and not are_strengths and mentions(cell, "instruction"):
                rows = [row for row, other in enumerate(column.cells) if other == cell]
                cause = f"The remark {quoted(cell)} ({{}}) is not understood."
                table.doubt_rows(
                    cause,
                    rows,
                    "skip",
                    remedy="If it corrects the stress, correct that",
                    column=column.name,
                )


def doubt_exceptions(table: Table) -> None:
    """For an instrument's file, whose head is full of settings: only a note on some of its rows."""
    for note in _open_notes(table):
        if note.place[1] > table.header_line and (stated := quantities_in(note.text)):
            if note.kind == "note" and note.place[1] < table.lines.max():
                _doubt(
                    table,
                    note,
                    f"its {stated[0].text} is not used",
                    "If it holds for the rows below, give it in a column",
                )


def _speaks_of_survivors(note: Note, failed: Array) -> bool:
    """That matters if the rows show none, or if the note speaks of further ones or of bad rows."""
    words = folded(note.text)
    is_only_about_them = (
        re.search(r"surviv|no (fail|break)|not fail|intact|censor", words)
        and len(words.split()) < 5
        and "=" not in note.text
        and note.text[0] not in "*>+("
    )
    adds = mentions(words, "further") or mentions(words, "excluded") or is_only_about_them
    return mentions(words, "not_a_failure") and bool(failed.all() or adds)


def _says_how_to_read(table: Table, note: Note) -> bool:
    """Whether a note explains a header's mark or a cell's code, instructs, or names specimens."""
    words = {word.strip(",.;:()") for word in note.text.split()}
    ids = {
        cell for each in table.all("specimen") for cell in each.cells[:2000] if not cell.isdecimal()
    }
    if note.place[1] > table.header_line and any(len(word) > 1 for word in ids & words):
        return True
    read = [column for column in table.columns if column.role and table.roles[column.role].kinds]
    is_footnote = note.text[0] in "*†‡¹²※" and any(note.text[0] in each.header for each in read)
    code = re.match(r"(\S+) ?= ?[^\W\d]", note.text)
    is_code = code and code[1][-1].isdigit() and any(code[1] in each.cells for each in read)
    return bool(is_footnote or is_code or mentions(note.text, "instruction"))


def _is_unread(stated: Stated, read: Mapping[str, Array]) -> bool:
    return not np.isclose(read.get(stated.unit.kind, []), stated.value, rtol=ALIKE, atol=0).any()


def _matters(
    table: Table, note: Note, stated: Stated, read: Mapping[str, Array], are_strengths: bool
) -> bool:
    """Whether a quantity is not among those read, and could change the result."""
    kind = stated.unit.kind
    values = read.get(kind, np.zeros(0))
    is_read = not _is_unread(stated, read)
    if note.kind == "heading" and is_read:
        return False
    if _is_about_some_rows(table, note):
        return kind not in ("power", "energy") and not (
            is_read and kind in STRESS and stated.role == "stress"
        )
    is_protocol = (stated.role in PROTOCOL and kind != "time") or kind in RATE
    is_protocol = is_protocol or (
        stated.role == "dwell" and table.has("dwell", "step", "increment")
    )
    if is_read or kind not in (*STRESS, *RATE, "time"):
        return False  # a temperature, a thickness or a frequency that all share changes no n
    if mentions(stated.clause, "aside") and not is_protocol:
        return False
    if table.options.has_protocol and (is_protocol or kind in STRESS):
        return False
    if table.options.command in ("weibull", "plan"):  # how the stress rose changes no fit
        is_of_the_values = kind in STRESS if are_strengths else kind == "time"
        return is_of_the_values and stated.role not in PROTOCOL and bool(values.size)
    if kind in RATE and not table.has("rate", "dwell") and "time" in read:
        highest = np.nanmax(read.get(kind.split()[0], [0]), initial=0)
        return bool(highest > SHORT_RISE * stated.value * np.nanmin(read["time"], initial=np.inf))
    return kind == "time" or kind in RATE or bool(values.size)


def _is_about_some_rows(table: Table, note: Note) -> bool:
    """As `Specimens 7-12 at 60 °C` is, and a note between two rows."""
    rest = re.sub(r"\d[\d.,]* ?°?[^\W\d]\S*", " ", note.text)
    has_range = re.search(r"(?<![\w./:-])\d\d? ?[-–~] ?\d\d?(?![\w./:-])|#\d", rest)
    is_below = note.kind == "note" and note.place[1] > table.header_line
    has_number = re.search(r"(?<![\w.,/:-])\d\d?(?![\w/:%-]|[.,]\d| ?%)", rest)
    is_list = re.search(r"\d(,| and| und| et) \d[\d.]* ?°?[^\W\d]", note.text)
    return bool(
        has_range or mentions(rest, "some_rows") or (is_below and has_number and not is_list)
    )
