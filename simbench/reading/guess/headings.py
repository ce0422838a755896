"""Rules for what headings, and the names of worksheets, say of the rows below them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import Constants, Row
from simbench.reading.notation.sentences import settings_in

HEADING, WORKSHEET = "heading", "worksheet"


def time_role(table: Table) -> str:
    """What a bare time sets: in a step test, the dwell."""
    in_steps = table.has("step", "steps_completed", "step_time", "increment", "factor", "withstood")
    return "dwell" if in_steps else ""


def stated_for_each(table: Table, texts: list[str], name: str) -> list[Constants]:
    """What each of these headings sets, where all of them do and no column does.

    What else tells them apart is kept under `name`.
    """
    parsed = [settings_in(text, time_role(table)) for text in texts]
    roles = [role for role in parsed[0][0] if all(role in settings for settings, _ in parsed)]
    free = [role for role in roles if _is_free(table, role)]
    levels = [role for role in free if len({settings[role] for settings, _ in parsed}) > 1]
    names = [rest if roles else text for text, (_, rest) in zip(texts, parsed, strict=True)]
    if len({tuple(sorted(settings)) for settings, _ in parsed}) > 1 and not levels:
        names = texts
    return [
        {role: settings[role] for role in levels} | ({name: rest} if len(set(names)) > 1 else {})
        for (settings, _), rest in zip(parsed, names, strict=True)
    ]


def _is_free(table: Table, role: str) -> bool:
    return role in table.roles and not any(any(column.cells) for column in table.all(role))


def worksheet_names(table: Table) -> Iterator[Proposal]:
    sheets = list(dict.fromkeys(part.sheet for part in table.parts))
    if len(sheets) < 2:
        return
    texts = [
        re.sub(r"(?<=V)[_-](?=s\b|min\b|mm\b)", "/", sheet).replace("_", " ") for sheet in sheets
    ]
    stated = dict(zip(sheets, stated_for_each(table, texts, WORKSHEET), strict=True))
    said = " and the ".join(role for role in stated[sheets[0]] if role != WORKSHEET)
    evidence = f"{len(sheets)} worksheets are read as one test."
    yield Proposal(
        block_constants={part.block: stated[part.sheet] for part in table.parts},
        evidence=f"{evidence} Their names give the {said}." if said else evidence,
    )


def _runs_above_blocks(table: Table) -> list[list[Note]]:
    """The notes above the first row of each block of rows. Empty if there is only one block."""
    runs: dict[int, list[Note]] = {}
    for sheet in dict.fromkeys(part.sheet for part in table.parts):
        is_on_it = np.array([part.sheet == sheet for part in table.parts])[table.part_of]
        if not (rows := np.flatnonzero(is_on_it)).size:
            continue
        runs[int(rows[0])] = []
        for note in (
            each for each in table.notes if each.kind == "note" and each.place[0] == sheet
        ):
            if (below := np.searchsorted(table.lines[rows], note.place[1])) < rows.size:
                runs.setdefault(int(rows[below]), []).append(note)
    return [runs[row] for row in sorted(runs)] if len(runs) > 1 else []


def headings(table: Table) -> Iterator[Proposal]:
    """Notes between blocks of rows. Each setting holds until a later heading gives it anew."""
    if not (runs := _runs_above_blocks(table)) or len(runs) > 500:
        return
    in_all = set.intersection(*({note.text for note in run} for run in runs))
    runs = [[note for note in run if note.text not in in_all] for run in runs]
    parsed = {note.text: settings_in(note.text, time_role(table)) for run in runs for note in run}
    # Above the first block stand titles too, so only notes of the later blocks' sort count there.
    later = [parsed[note.text][0] for run in runs[1:] for note in run]
    most_names = max(sum(not parsed[note.text][0] for note in run) for run in runs[1:])
    names = [note for note in runs[0] if not parsed[note.text][0]][::-1][:most_names]
    roles = {role for settings in later for role in settings}
    first = [note for note in runs[0] if note in names or parsed[note.text][0].keys() & roles]
    runs[0] = first or (runs[0][-1:] if most_names else [])
    opening = {role for note in runs[0] for role in parsed[note.text][0]}
    set_by_all = {role for role in roles & opening if _is_free(table, role)}
    unexplained = {role for role in roles - opening if _is_free(table, role)}
    rests = {parsed[note.text][1] for run in runs for note in run if parsed[note.text][0]}
    constants: list[tuple[Note, Constants]] = []
    for run in runs:
        named = [
            note.text if unexplained or not settings else rest
            for note in run
            for settings, rest in [parsed[note.text]]
            if not settings or len(rests) > 1 or settings.keys() & unexplained
        ]
        for note in run:
            settings = {k: text for k, text in parsed[note.text][0].items() if k in set_by_all}
            name = {HEADING: " ".join(named)} if note is run[0] and any(named) else {}
            constants.append((note, settings | name))
    meanings = {(note.text, note.place[0], str(given)) for note, given in constants}
    uses = Counter(key[:2] for key in meanings)
    rows = {}
    for note, given in (pair for pair in constants if pair[1]):
        sheet, line = note.place
        lines = str(line) if uses[note.text, sheet] > 1 else ""
        rows[note.place] = Row(
            kind="heading", text=text_of(note.cells), lines=lines, sheet=sheet, constants=given
        )
    if rows:
        example = quoted(next(iter(rows.values())).text)
        said = " and the ".join(sorted(set_by_all)) or "name"
        yield Proposal(
            rows=rows, evidence=f"The {said} is taken from the headings, such as {example}."
        )
