"""The rule for the columns that say who failed, and for their codings."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.outcomes import outcomes_in
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.headers import readings_of
from simbench.reading.vocabulary import cells_for, folded, mentions

OPPOSITE = {"failed": "survived", "survived": "failed"}
VAGUE = {"", "yes", "no"}  # what a cell says, if that does not tell who failed
LETTER_PAIRS = ({"f", "s"}, {"f", "c"}, {"f", "p"})  # failed; and suspended, censored or passed
LONGEST_CODE = 3  # characters
MOST_CODES = 100  # distinct cells that are looked at
MOST_BY_CELLS = 12  # distinct cells, in a column of outcomes under an unknown header
MOST_NOTES = 200
# In `Event: 1 = failed, 0 = survived`: `Event:`, then the comma, then each `=`.
LEGEND_TITLE = re.compile(r"^[^=]*:(?=.*=)")
BETWEEN_ENTRIES = re.compile(r"[,;/|()\[\]（），；]|\s(?=\S{1,2} ?[=:])")
MEANS = re.compile(r"[=:：]| if | for |(?<=\d) ?[-–] ?")
ZERO_DECIMALS = re.compile(r"[.,]0+$")  # of `1.0`


class Coded(NamedTuple):
    """How a column of outcomes is to be read."""

    column: Column
    role: str
    codes: dict[str, str]
    notes: list[Note]  # that give the codes


def outcomes(table: Table) -> Iterator[Proposal]:
    """Columns such as `Status`, with `F` and `S`, words, or codes that a header or note explains.

    All columns that are clear are read, and must agree. Failing that, the first vague one is.
    """
    if table.has("failures", "cumulative_failures"):
        return
    headed = table.all("failed", "survived")
    clear, vague = [], []
    for column in headed or _by_cells(table):
        coded = _coded(table, column)
        said = _said(column, coded.role, coded.codes, column.cells.distinct)
        if not said & VAGUE:
            clear.append(coded)
        # A header such as `Breakdown` can also stand over the place of the puncture.
        elif said != {""} or len(column.cells.distinct) <= 2 or column.meaning.checked:
            vague.append(coded)
    chosen = clear
    if vague and not any(any(coded.column.cells) for coded in clear):
        chosen = vague[:1]
    edits = unused(*headed)
    notes = [note for coded in chosen for note in coded.notes]
    evidence = [f"The outcomes are coded as line {note.place[1]} says." for note in notes]
    for column, role, codes, _ in chosen:
        edits[column.key] = {"role": role, "codes": codes}
        if "" in codes:
            evidence.append(f"An empty cell under {quoted(column.key)} means {codes['']}.")
    if edits:
        yield Proposal(edits, " ".join(evidence), relies_on=[text_of(note.cells) for note in notes])
    yield from _doubt_an_empty_column(table, chosen)
    for coded in chosen:
        yield from _doubt_question_marks(table, coded.column)


def _doubt_an_empty_column(table: Table, chosen: list[Coded]) -> Iterator[Proposal]:
    """An empty `Failed` may mean that none did. A run sheet has a doubt of its own for this."""
    if table.has("give_up") or any(any(coded.column.cells) for coded in chosen):
        return
    for column, role, _, _ in chosen:
        if role == "failed" and not column.meaning.checked:
            cause = f"{quoted(column.name)} is empty, but the specimens count as failed."
            confirm = {"ignore": [column.key]}
            remedy = "Fill it in with yes or no"
            yield Proposal(doubt=table.doubt(cause, [], confirm, remedy, column=column.name))


def _doubt_question_marks(table: Table, column: Column) -> Iterator[Proposal]:
    """An outcome such as `tripped?` is read without its question mark."""
    unsure = {cell for cell in column.cells.distinct if "?" in cell and outcome_in(cell)}
    if not unsure:
        return
    is_settled = table.rows_marked("data", "survivor")
    rows = [row for row, cell in enumerate(column.cells) if cell in unsure and not is_settled[row]]
    if rows:
        lines, first = table.lines_of(rows), quoted(column.cells[rows[0]])
        cause = f"{quoted(column.name)} is unsure on {lines}, but {first} is read as certain."
        without = Choice("Without", {"skip": lines.option})
        confirm = {"keep": lines.option}
        doubt = table.doubt(cause, [without], confirm, lines=lines, column=column.name)
        yield Proposal(doubt=doubt)


def _said(column: Column, role: str, codes: dict[str, str], cells: Iterable[str]) -> set[str]:
    """The outcomes that the filled ones of these cells state, under this role and these codes."""
    stated = (cell for cell in cells if cell and folded(cell) not in cells_for("not_started"))
    decoded = column.with_cells(codes.get(cell, cell) for cell in stated)
    return set(outcomes_in(decoded.meant(role=role)))


def _coding(text: str) -> dict[str, str]:
    """The meaning of each code in a text such as `Status (1 = failed, 0 = survived)`."""
    coding = {}
    for entry in BETWEEN_ENTRIES.split(text):
        sides = [side.strip() for side in MEANS.split(entry)]
        if len(sides) != 2 or not all(sides):
            continue
        for code_side, words in (sides, reversed(sides)):
            code, outcome = code_side.split()[-1], _outcome_named(words)
            if outcome and len(code) <= LONGEST_CODE:
                coding[code.lower()] = outcome
                break
    return coding


def _outcome_named(words: str) -> str:
    if len(words) == 1 or mentions(words, "excluded"):
        return ""
    return outcome_in(words) or ("survived" if mentions(words, "not_a_failure") else "")


def _coding_of(table: Table, column: Column, codes: set[str]) -> tuple[dict[str, str], list[Note]]:
    """The coding in a column's header, or else in notes such as `Event: 0 = breakdown`."""
    if coding := _coding(column.header):
        return coding, []
    used = []
    for note in table.notes[:MOST_NOTES]:
        cells = [cell for cell in note.cells if cell]
        is_pair = len(cells) == 2 and cells[0].lower() in codes  # a code, and its meaning beside it
        text = " = ".join(cells) if is_pair else note.text
        found = _coding(LEGEND_TITLE.sub("", text)) if "=" in text else {}
        if found.keys() & (codes - coding.keys()):
            coding |= found
            used.append(note)
    return coding, used


def _coded(table: Table, column: Column) -> Coded:
    cells = sorted(column.cells.distinct)[:MOST_CODES]
    code_of = {cell: ZERO_DECIMALS.sub("", cell.lower()) for cell in cells}
    present = set(code_of.values())
    coding, notes = _coding_of(table, column, present)
    if present == {"t", "f"} and not coding:  # true and false
        coding = {"t": "yes", "f": "no"}
    codes = {cell: coding[code] for cell, code in code_of.items() if code in coding}
    # Where the coding explains one of two codes, the other means the opposite.
    unexplained = present - {"", *coding}
    if len(unexplained) == 1 and (opposite := _opposite(set(coding.values()))):
        codes |= {cell: opposite for cell, code in code_of.items() if code in unexplained}
    name, _ = readings_of(column.header)[0]
    role = "outcome" if mentions(name, "neutral") and not column.meaning.checked else column.role
    # Only the survivors are marked, or only the failures with an x, and other cells are empty.
    marked = _said(column, role, codes, cells)
    marks_one_kind = marked == {"survived"} or (marked == {"failed"} and "x" in present)
    if marks_one_kind and _is_empty_beside_a_result(table, column):
        codes[""] = _opposite(marked)
    return Coded(column, role, column.meaning.codes | codes, notes)


def _opposite(outcomes: set[str]) -> str:
    """The opposite, if this is just one of failed and survived. Otherwise empty."""
    return OPPOSITE.get(min(outcomes), "") if len(outcomes) == 1 else ""


def _is_empty_beside_a_result(table: Table, column: Column) -> bool:
    """Whether it has an empty cell, other than in the rows that are still to come."""
    results = table.all("time", "ended", "cycles", "step")
    empty_rows = [row for row, cell in enumerate(column.cells) if not cell]
    if not results:
        return bool(empty_rows)
    return any(result.cells[row] for result in results for row in empty_rows)


def _by_cells(table: Table) -> list[Column]:
    """Outcomes under an unknown header: F and S, plain words, or a yes that its header explains."""
    if table.has_outcomes:
        return []
    for column in table.unused:
        cells = set(column.cells[:SAMPLED])
        if len(cells) > MOST_BY_CELLS:
            continue
        words = set(map(folded, cells))
        said = set(map(outcome_in, words))
        are_plain = words in LETTER_PAIRS or max(map(len, words)) > 1
        are_clear = are_plain and "failed" in said and not said & VAGUE
        coding, notes = _coding_of(table, column, {cell.lower() for cell in cells})
        # A legend may be about another column, so it only counts for a few codes.
        is_coded = OPPOSITE.keys() & coding.values() and (len(cells) <= 3 or not notes)
        if are_clear or is_coded:
            return [column.meant(role="failed")]
        if said == {"yes", "no"} and (role := _role_of_yes(table, column)):
            return [column.meant(role=role)]
    return []


def _role_of_yes(table: Table, column: Column) -> str:
    """What yes means under a header such as `Relay tripped`: failed, survived, or "" if unclear.

    The header is believed only if the specimens that it makes survivors did last longer.
    """
    survives = column.mentions("survival") or "intact" in column.words
    word_count = len(column.words.split())
    if word_count > 3 or not (survives or column.mentions("failure")):
        return ""
    role = "survived" if survives else "failed"
    if not table.has("time"):
        return role if word_count == 1 else ""
    is_yes = np.array([outcome_in(cell) == "yes" for cell in column.cells[:SAMPLED]])
    time = np.nan_to_num(table["time"].cells.rough)
    yes_lasted_longer = time[is_yes].mean() > time[~is_yes].mean()
    return role if yes_lasted_longer == survives else ""
