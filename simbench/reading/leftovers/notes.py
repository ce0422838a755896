"""Doubts about notes: those that speak of survivors, and those that hold a quantity."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import SAMPLED
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import OUTCOMES, Note, Table
from simbench.reading.leftovers.rows import id_column, id_pattern
from simbench.reading.leftovers.unknown_columns import SETTINGS
from simbench.reading.lines import Lines
from simbench.reading.notation.headers import sheet_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import PROTOCOL, Stated, quantities_in, without_quantities
from simbench.reading.vocabulary import folded, mentions
from simbench.units import RATE, STRESS

MOST_NOTES = 200
ALIKE = 0.01  # the share within which a stated quantity is one that was read
SHORT_RISE = 0.05  # the share of the shortest life below which a rise to the level does not matter
CORRECT = "If it changes what the cells mean, correct them or their layout"
FOOTNOTE_MARKS = "*†‡¹²※"
SURVIVORS = re.compile(r"surviv|no (fail|break)|not fail|intact|censor")
# Specimens by their numbers: `7-12`, `S7 to S12` or `#3`, but no part of a date or of a standard.
SPECIMEN_NUMBERS = re.compile(
    r"(?<![\w./:-])[A-Z]?\d\d?(?: ?[-–~] ?| to )[A-Z]?\d\d?(?![\w/-]|[.:]\d)|#\d"
)
SMALL_NUMBER = re.compile(r"(?<![\w.,/:-])\d\d?(?![\w/:%-]|[.,]\d| ?%)")
LIST_OF_QUANTITIES = re.compile(r"\d(,| and| und| et) \d[\d.]* ?°?[^\W\d]")  # 20, 25 and 30 kV
# `3 et 12` or `1, 4 und 8`, with any short word between them but that of `page 1 of 2`.
LIST_OF_NUMBERS = re.compile(
    r"(?<![\w.,/:-])\d+(?:(?:, |、| (?!of|von|sur|de|x)[^\W\d]{1,3} | & )\d+)+(?![\w/:%-]|[.,]\d)"
)
WORD = re.compile(r"[\u3040-\ud7ff]{2}|[^\W\d]{2,}")  # in Chinese or Japanese, any two characters
ZERO = re.compile(r"(?<![\w.,:/-])0(?![\w:/%-]|[.,]\d)")
LEGEND_ENTRY = re.compile(r"(\S*\d) ?= ?[^\W\d]")  # 999 = no reading

ValuesByKind = Mapping[str, Array]  # those that were read, in SI units, by their kind of quantity


def doubt_notes(table: Table, failed: Array, read: ValuesByKind, are_strengths: bool) -> None:
    for note in _notes(table):
        is_relied_on = text_of(note.cells) in table.layout.relies_on
        quantities = quantities_in(note.text)
        unread = [each for each in quantities if _matters(table, note, each, read, are_strengths)]
        if _is_a_specimen_without_a_value(table, note):
            remedy = "If it is a specimen, fill in its value. Write a survivor's like >1000"
            _doubt(table, note, "it has no value, so it counts as no specimen", remedy)
        elif not is_relied_on and _speaks_of_survivors(note, failed):
            remedy = "Give each survivor a row, with its time like >1000"
            _doubt(table, note, "no row is read from it", remedy)
        elif unread:
            remedy = "If it describes the test, give it in a column, or as a constant in a layout"
            _doubt(table, note, f"its {unread[0].text} is not used", remedy)
        elif not is_relied_on and _names_specimens(table, note):
            choices = [
                Choice("To leave them out", {"skip": Blank("LINES")}),
                Choice("If they survived", {"survived": Blank("LINES")}),
            ]
            _doubt(table, note, "what it says of those specimens is not used", CORRECT, choices)
        elif note.kind == "heading":
            if not quantities and _is_an_unclear_heading(table, note):
                remedy = "If it changes the rows below it, give it its `constants` in a layout"
                _doubt(table, note, "that is not understood", remedy)
        elif not is_relied_on and _says_how_to_read(table, note):
            _doubt(table, note, "that is not understood", CORRECT)
    _doubt_named_summaries(table)
    if not are_strengths:
        _doubt_stresses_in_remarks(table, read)


def doubt_exceptions(table: Table) -> None:
    """An instrument's file opens with many settings, so only a note among its rows is a doubt."""
    for note in _notes(table):
        if _is_among_the_rows(table, note) and (quantities := quantities_in(note.text)):
            remedy = "If it holds for the rows below, give it in a column"
            _doubt(table, note, f"its {quantities[0].text} is not used", remedy)


def _notes(table: Table) -> list[Note]:
    notes = table.notes[:MOST_NOTES]
    return [note for note in notes if note.kind in ("note", "beside", "heading")]


def _doubt(
    table: Table, note: Note, what: str, remedy: str, choices: Sequence[Choice] = ()
) -> None:
    if note.place in table.marked:
        return
    lines = Lines.of([note.place])
    cause = f"L{str(lines)[1:]} says {quoted(note.text)}, and {what}."
    is_above_the_table = note.place[1] < table.header_line and len(table.layout.blocks) == 1
    is_used = _is_used(table, note)
    if note.kind == "beside" or (note.kind == "note" and is_above_the_table and is_used):
        confirm = {"keep": lines.option}
    elif is_used:  # to skip it would change the reading
        confirm = {}
        remedy += ". If the reading is right, give its row `checked: true` in a layout"
    else:
        confirm = {"skip": lines.option}
    table.log.doubts.append(table.doubt(cause, choices, confirm, remedy, lines=lines))


def _is_used(table: Table, note: Note) -> bool:
    """Whether the layout relies on it, or it is a heading and some heading gives a role."""
    if text_of(note.cells) in table.layout.relies_on:
        return True
    names = {name for row in table.layout.rows for name in row.constants}
    return note.kind == "heading" and any(each.role and each.key in names for each in table.columns)


def _is_a_sentence(text: str) -> bool:
    return len(WORD.findall(text)) > 2


def _is_a_specimen_without_a_value(table: Table, note: Note) -> bool:
    """Whether a note below the header has only what the rows have: an ID, a label, or `n/a`."""
    sheet, line = note.place
    parts = [part for part in table.parts if part.sheet == sheet and part.header_line < line]
    if note.kind == "beside" or not parts or parts[-1].turned_from:
        return False
    by_index = {parts[-1].indices.get(column.key): column for column in table.columns}
    ids, is_telling = id_column(table), False
    for index, cell in enumerate(note.cells):
        if not cell:
            continue
        if not (column := by_index.get(index)):
            return False
        if cell.lower() in BLANKS:
            is_telling |= any(map(str.isalpha, cell))  # a row of dashes is only a rule
        elif column is ids and id_pattern(cell) in map(id_pattern, column.cells[:SAMPLED]):
            # IDs that run on below the last row were only written in advance.
            is_telling |= bool(column.role == "specimen" and line < table.lines[-1])
        elif column.role in ("mode", *OUTCOMES) and not _is_a_sentence(cell):
            is_telling = True
        elif cell not in column.cells.distinct:
            return False
    return is_telling


def _is_an_unclear_heading(table: Table, note: Note) -> bool:
    """A mere name, such as `Monday`, may play no part. A sentence among the rows says more."""
    is_unused = any(is_constant(table, column) for column in table.unused)
    is_later = note.place[1] > table.lines[0]
    return bool(is_unused and is_later and _is_a_sentence(note.text))


def _doubt_named_summaries(table: Table) -> None:
    """`Mean of varnish A` may be all that tells its rows from those of `Mean of varnish B`."""
    if table.has("material", "group"):
        return
    labelled: dict[str, Note] = {}
    for note in table.notes[:MOST_NOTES]:
        label = next(filter(None, note.cells), "")
        if note.kind == "summary" and label_of(label) == Label.among_other_words:
            labelled[label] = note  # the last, so that one under every block is not among the rows
    among = [note for note in labelled.values() if _is_among_the_rows(table, note)]
    if among and len(labelled) > 1 and not _levels_change(table, among[0]):
        remedy = "If the blocks differ, name them in a column, or as constants in a layout"
        _doubt(table, among[0], "the rows above and below it are fitted together", remedy)


def _levels_change(table: Table, note: Note) -> bool:
    """Whether the rows below a note start at a setting that no row above it has."""
    below = int(np.argmax(table.lines > note.place[1]))
    settings = (each.cells for each in table.all(*SETTINGS) if not each.cells.vary)
    return any(cells[below] not in cells[:below] for cells in settings)


def _doubt_stresses_in_remarks(table: Table, read: ValuesByKind) -> None:
    """A remark such as `actually 22 kV` corrects its row."""
    for column in table.columns:
        if table.log.explained.get(column.key) != "remarks":
            continue
        for remark in sorted(column.cells.distinct)[:MOST_NOTES]:
            stresses = [each for each in quantities_in(remark) if each.unit.kind in STRESS]
            has_new_stress = not all(_is_read(each, read) for each in stresses)
            if has_new_stress and mentions(remark, "instruction"):
                rows = [row for row, cell in enumerate(column.cells) if cell == remark]
                cause = f"The remark {quoted(remark)} ({{}}) is not understood."
                remedy = "If it corrects the stress, correct that"
                table.doubt_rows(cause, rows, "skip", remedy=remedy, column=column.name)


def _speaks_of_survivors(note: Note, failed: Array) -> bool:
    """That matters if the rows show none, or if the note speaks of further ones or of bad rows."""
    words = folded(note.text)
    if not mentions(words, "not_a_failure"):
        return False
    explains_a_mark = "=" in note.text or note.text[0] in "*>+("
    is_only_about_them = SURVIVORS.search(words) and len(words.split()) < 5 and not explains_a_mark
    adds_rows = mentions(words, "further") or mentions(words, "excluded")
    return bool(failed.all() or is_only_about_them or adds_rows)


def _says_how_to_read(table: Table, note: Note) -> bool:
    """Whether a note explains a header's mark or a cell's code, or instructs."""
    if table.has("step") and ZERO.search(without_quantities(note.text)):  # steps count from 0
        return True
    measured = [each for each in table.columns if each.role and table.roles[each.role].kinds]
    mark, entry = note.text[0], LEGEND_ENTRY.match(note.text)
    if mark in FOOTNOTE_MARKS and any(mark in column.header for column in measured):
        return True
    if entry and any(entry[1] in column.cells for column in measured):
        return True
    said = filter(None, map(sheet_unit, re.findall(r"\bin ([^\s,;.)]+)", note.text)))
    units = set(filter(None, (sheet_unit(column.meaning.unit) for column in measured)))
    kinds = {unit.kind for unit in units}
    if any(unit.kind in kinds and unit not in units for unit in said):  # `Times are in minutes`
        return True
    return mentions(note.text, "instruction")


def _names_specimens(table: Table, note: Note) -> bool:
    """As `A3 was cracked`, `Sample 5 was cracked` and `Nr. 1, 4 und 8 wurden entnommen` do."""
    if not (column := id_column(table)) or note.kind == "beside":
        return False
    ids = set(column.cells[:SAMPLED])
    words = [word.strip(",.;:()#") for word in note.text.split()]
    is_below = note.place[1] > table.header_line
    if is_below and any(len(word) > 1 and not word.isdecimal() for word in ids.intersection(words)):
        return "specimen" in table
    lists_levels = LIST_OF_QUANTITIES.search(note.text) and quantities_in(note.text)
    if lists_levels or not _is_a_sentence(note.text):
        return False
    text = without_quantities(note.text)
    stem = re.escape(column.words[:4]) or "no"
    one = re.findall(rf"(?:\b(?:{stem}|spec|samp|n[or]\b)\w*) (\d+)\b", folded(text))
    several = [re.findall(r"\d+", numbers) for numbers in LIST_OF_NUMBERS.findall(text)]
    return bool(is_below and ids.intersection(one)) or any(map(ids.issuperset, several))


def _is_read(stated: Stated, read: ValuesByKind) -> bool:
    values = read.get(stated.unit.kind, np.zeros(0))
    return bool(np.isclose(values, stated.value, rtol=ALIKE, atol=0).any())


def _matters(
    table: Table, note: Note, stated: Stated, read: ValuesByKind, are_strengths: bool
) -> bool:
    """Whether a quantity is not among those read, and could change the result."""
    kind, is_read = stated.unit.kind, _is_read(stated, read)
    if note.kind == "heading" and stated.role:  # it can set only one level of each
        first = next(each for each in quantities_in(note.text) if each.role == stated.role)
        if stated.value != first.value:
            return True
    if is_read and (note.kind == "heading" or stated.role == "stress"):
        return False
    if _is_about_some_rows(table, note) or (_is_among_the_rows(table, note) and not is_read):
        return kind not in ("power", "energy")
    if is_read or kind not in (*STRESS, *RATE, "time"):
        return False  # a temperature, a thickness or a frequency that all share changes no n
    is_protocol = _is_of_the_protocol(table, stated)
    if mentions(stated.clause, "aside") and not is_protocol:
        return False
    if table.options.has_protocol and (is_protocol or kind in STRESS):
        return False
    if table.options.command in ("weibull", "plan"):  # how the stress rose changes no fit there
        is_of_the_values = kind in STRESS if are_strengths else kind == "time"
        return is_of_the_values and stated.role not in PROTOCOL and kind in read
    if kind in RATE and not table.has("rate", "dwell") and "time" in read:
        highest = np.nanmax(read.get(kind.removesuffix(" rate"), [0]), initial=0)
        shortest_life = np.nanmin(read["time"], initial=np.inf)
        return bool(highest > SHORT_RISE * shortest_life * stated.value)
    return kind == "time" or kind in RATE or kind in read


def _is_of_the_protocol(table: Table, stated: Stated) -> bool:
    if stated.unit.kind == "time":
        return stated.role == "dwell" and table.has("dwell", "step", "increment")
    return stated.role in PROTOCOL or stated.unit.kind in RATE


def _is_among_the_rows(table: Table, note: Note) -> bool:
    """Whether it stands between two rows of one block."""
    if note.kind == "beside":
        return False
    sheet, line = note.place
    parts = [k for k, part in enumerate(table.parts) if part.sheet == sheet]
    above = table.part_of[table.lines < line]
    below = table.part_of[table.lines > line]
    return bool(np.isin(np.intersect1d(above, below), parts).any())


def _is_about_some_rows(table: Table, note: Note) -> bool:
    """As `Specimens 7-12 at 60 °C` is, and `All but the last at 50 Hz`."""
    rest = without_quantities(note.text)
    if SPECIMEN_NUMBERS.search(rest) or mentions(rest, "some_rows"):
        return True
    is_below = note.kind == "note" and note.place[1] > table.lines[0]
    return bool(is_below and SMALL_NUMBER.search(rest) and not LIST_OF_QUANTITIES.search(note.text))
