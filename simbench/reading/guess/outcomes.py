"""The rule for the columns that say who failed, and for their codings."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.outcomes import outcomes_in
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.headers import readings_of
from simbench.reading.vocabulary import folded, mentions

OPPOSITE = {"failed": "survived", "survived": "failed"}


def outcomes(table: Table) -> Iterator[Proposal]:
    """All columns that are clear are read, and must agree. Failing that, the first vague one is."""
    headed = table.all("failed", "survived")
    if table.has("failures", "cumulative_failures"):
        return
    clear, vague, notes = {}, {}, {}
    for column in headed or _by_cells(table):
        edit, notes[column.key] = _meaning(table, column)
        coded = column.with_cells(
            edit["codes"].get(cell, cell) for cell in column.cells.distinct if cell
        )
        said = set(outcomes_in(coded.meant(role=edit["role"])))
        if not said & {"", "yes", "no"}:
            clear[column.key] = edit
        # A header such as `Breakdown` can also stand over the place of the puncture.
        elif said != {""} or len(column.cells.distinct) <= 2 or column.meaning.checked:
            vague[column.key] = edit
    filled = {column.key for column in headed if any(column.cells)}
    chosen = clear if filled & clear.keys() or not vague else dict(list(vague.items())[:1])
    used = [note for key in chosen for note in notes[key]]
    evidence = [f"The outcomes are coded as line {note.place[1]} says." for note in used]
    evidence += [
        f"An empty cell under {quoted(key)} means {edit['codes']['']}."
        for key, edit in chosen.items()
        if "" in edit["codes"]
    ]
    edits = unused(*(column for column in headed if column.key not in chosen)) | chosen
    if edits:
        yield Proposal(edits, " ".join(evidence), relies_on=[text_of(note.cells) for note in used])


def _coding(text: str) -> dict[str, str]:
    """The meaning of each code in a text such as `Status (1 = failed, 0 = survived)`."""
    coding = {}
    for part in re.split(r"[,;/|()\[\]（），；]|\s(?=\S{1,2} ?[=:])", text):
        sides = [side.strip() for side in re.split(r"[=:：]| if | for |(?<=\d) ?[-–] ?", part)]
        for code, word in (sides, sides[::-1]) if len(sides) == 2 else ():
            code = code.split()[-1] if code.split() else ""
            outcome = outcome_in(word) or ("survived" if mentions(word, "not_a_failure") else "")
            if 0 < len(code) <= 3 and len(word) > 1 and outcome and not mentions(word, "excluded"):
                coding[code.lower()] = outcome
                break
    return coding


def _legend(table: Table, codes: set[str]) -> tuple[dict[str, str], list[Note]]:
    """A coding in a note, such as `Event: 0 = breakdown; 1 = removed`, or in a few."""
    coding, used = {}, []
    for note in table.notes[:200]:
        cells = [cell for cell in note.cells if cell]
        text = " = ".join(cells) if len(cells) == 2 and cells[0].lower() in codes else note.text
        found = _coding(re.sub(r"^[^=]*:(?=.*=)", "", text)) if "=" in text else {}
        if found.keys() & codes - coding.keys():
            coding |= found
            used.append(note)
    return coding, used


def _meaning(table: Table, column: Column) -> tuple[dict[str, Any], list[Note]]:
    """A column's role and codes, and any notes that give them."""
    cells = sorted(column.cells.distinct)[:100]
    bare = {cell: re.sub(r"[.,]0+$", "", cell.lower()) for cell in cells}
    coding, notes = _coding(column.header), list[Note]()
    if not coding:
        coding, notes = _legend(table, set(bare.values()))
    codes = {cell: coding[bare[cell]] for cell in cells if bare[cell] in coding}
    if set(bare.values()) == {"t", "f"} and not coding:  # true and false
        codes = {cell: "yes" if bare[cell] == "t" else "no" for cell in cells}
    # Where the coding explains one of two codes, the other means the opposite.
    others = {code for code in bare.values() if code and code not in coding}
    if len(set(coding.values())) == 1 == len(others) and (
        other := OPPOSITE.get(min(coding.values()))
    ):
        codes |= {cell: other for cell in cells if bare[cell] in others}
    is_neutral = (
        mentions(readings_of(column.header)[0][0], "neutral") and not column.meaning.checked
    )
    role = "outcome" if is_neutral else column.role
    # Only one kind is marked, and the other cells are left empty.
    written = column.with_cells(codes.get(cell, cell) for cell in cells if cell)
    marked = set(outcomes_in(written.meant(role=role)))
    if "" in cells and (marked == {"survived"} or (marked == {"failed"} and "x" in bare.values())):
        results = [each.cells for each in table.all("time", "ended", "cycles", "step")]
        rows = zip(column.cells, *results or [["any"] * len(table)], strict=True)
        if any(not cell and any(values) for cell, *values in rows):  # not only rows still to come
            codes[""] = OPPOSITE[marked.pop()]
    return {"role": role, "codes": column.meaning.codes | codes}, notes


def _by_cells(table: Table) -> list[Column]:
    """Outcomes under an unknown header: F and S, plain words, or a yes that its header explains."""
    for column in [] if table.has_outcomes else table.unused:
        cells = set(column.cells[:SAMPLED])
        if len(cells) > 12:
            continue
        words = set(map(folded, cells))
        said = set(map(outcome_in, words))
        is_clear = words in ({"f", "s"}, {"f", "c"}, {"f", "p"}) or (
            max(map(len, words)) > 1 and "" not in words
        )
        coding = _coding(column.header) or _legend(table, {cell.lower() for cell in cells})[0]
        is_coded = {*OPPOSITE} & {*coding.values()} and (len(cells) <= 3 or _coding(column.header))
        if is_coded or (is_clear and "failed" in said and not said & {"", "yes", "no"}):
            return [column.meant(role="failed")]
        if said == {"yes", "no"} and (role := _role_of_yes(table, column)):
            return [column.meant(role=role)]
    return []


def _role_of_yes(table: Table, column: Column) -> str:
    """What yes means under a header such as `Relay tripped`: failed, survived, or "" if unclear.

    The header is believed only if the specimens that it makes survivors did last longer.
    """
    survives = column.mentions("survival") or "intact" in column.words
    if len(column.words.split()) > 3 or not (survives or column.mentions("failure")):
        return ""
    role = "survived" if survives else "failed"
    if not table.has("time"):
        return role if len(column.words.split()) == 1 else ""
    is_yes = np.array([outcome_in(cell) == "yes" for cell in column.cells[:SAMPLED]])
    time = np.nan_to_num(table["time"].cells.rough)
    return role if (time[is_yes].mean() > time[~is_yes].mean()) == survives else ""
