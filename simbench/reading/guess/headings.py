"""Rules for what headings, and the names of worksheets, say of the rows below them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simbench.errors import quoted
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Note, Table
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal
from simbench.reading.layout import Constants, Row
from simbench.reading.lines import Place
from simbench.reading.notation.sentences import settings_in

HEADING, WORKSHEET = "heading", "worksheet"
MOST_RUNS = 500  # of rows, each under its headings
# A worksheet's name cannot hold a slash, so `kV/s` is written `kV_s` or `kV-s`.
IN_PLACE_OF_A_SLASH = re.compile(r"(?<=V)[_-](?=s\b|min\b|mm\b)")


@dataclass(frozen=True)
class _Heading:
    note: Note
    text: str
    settings: Constants  # such as the stress of `Film A, 30 kV`
    rest: str  # such as `Film A`


def time_role(table: Table) -> str:
    """What a bare time sets: in a step test, the dwell."""
    in_steps = table.has("step", "steps_completed", "step_time", "increment", "factor", "withstood")
    return "dwell" if in_steps else ""


def stated_for_each(table: Table, texts: list[str], name: str) -> list[Constants]:
    """What each of these headings sets, where all of them do and no column does.

    What else tells them apart is kept under `name`.
    """
    parsed = [settings_in(text, time_role(table)) for text in texts]
    stated = [settings for settings, _ in parsed]
    shared = [role for role in stated[0] if all(role in settings for settings in stated)]
    varied = [role for role in shared if len({settings[role] for settings in stated}) > 1]
    levels = [role for role in varied if _is_free(table, role)]
    state_the_same_roles = all(settings.keys() == set(shared) for settings in stated)
    names = texts
    if levels or (shared and state_the_same_roles):
        names = [rest for _, rest in parsed]
    constants = [{role: settings[role] for role in levels} for settings in stated]
    if len(set(names)) == 1:
        return constants
    return [settings | {name: text} for settings, text in zip(constants, names, strict=True)]


def _is_free(table: Table, role: str) -> bool:
    """Whether the sheet may have this role, and no filled column has it."""
    return role in table.roles and not any(any(column.cells) for column in table.all(role))


def worksheet_names(table: Table) -> Iterator[Proposal]:
    """Worksheets that are named for their conditions, such as `30 kV` and `35 kV`."""
    sheets = list(dict.fromkeys(part.sheet for part in table.parts))
    if len(sheets) < 2:
        return
    texts = [IN_PLACE_OF_A_SLASH.sub("/", sheet).replace("_", " ") for sheet in sheets]
    stated = dict(zip(sheets, stated_for_each(table, texts, WORKSHEET), strict=True))
    said = " and the ".join(role for role in stated[sheets[0]] if role != WORKSHEET)
    evidence = f"{len(sheets)} worksheets are read as one test."
    yield Proposal(
        block_constants={part.block: stated[part.sheet] for part in table.parts},
        evidence=f"{evidence} Their names give the {said}." if said else evidence,
    )


def headings(table: Table) -> Iterator[Proposal]:
    """Notes between runs of rows, such as `30 kV` or `Film A`.

    Each setting holds until a later heading gives it anew.
    """
    groups = _headings_above_runs(table)
    if not 1 < len(groups) <= MOST_RUNS:
        return
    first, *later = groups
    first = _without_titles(first, later)
    free = {role for role in _roles_in(*later) if _is_free(table, role)}
    roles = free & _roles_in(first)  # the first run needs a value too
    rows = _as_rows(list(_constants([first, *later], roles, unexplained=free - roles)))
    if rows:
        example = quoted(next(iter(rows.values())).text)
        said = " and the ".join(sorted(roles)) or "name"
        evidence = f"The {said} is taken from the headings, such as {example}."
        yield Proposal(rows=rows, evidence=evidence)


def _headings_above_runs(table: Table) -> list[list[_Heading]]:
    """The notes above each run of rows, but for those that stand above every run."""
    above: dict[int, list[Note]] = {}  # by the first row of the run
    for sheet in dict.fromkeys(part.sheet for part in table.parts):
        is_on_it = np.array([part.sheet == sheet for part in table.parts])[table.part_of]
        rows = np.flatnonzero(is_on_it)
        if not rows.size:
            continue
        lines = table.lines[rows]
        above[int(rows[0])] = []
        for note in table.notes:
            its_sheet, line = note.place
            if note.kind == "note" and its_sheet == sheet and line <= lines[-1]:
                above.setdefault(int(rows[np.searchsorted(lines, line)]), []).append(note)
    uses = Counter(text for notes in above.values() for text in {note.text for note in notes})
    return [
        [_heading(table, note) for note in above[row] if uses[note.text] < len(above)]
        for row in sorted(above)
    ]


def _heading(table: Table, note: Note) -> _Heading:
    settings, rest = settings_in(note.text, time_role(table))
    return _Heading(note, _without_key(table, note.text), settings, _without_key(table, rest))


def _without_key(table: Table, text: str) -> str:
    """`neat`, from `Material: neat`."""
    key, _, name = text.partition(":")
    match = match_in(table, key) if name.strip() else None
    return name.strip() if match and match.role == "material" else text


def _roles_in(*groups: list[_Heading]) -> set[str]:
    return {role for group in groups for heading in group for role in heading.settings}


def _without_titles(first: list[_Heading], later: list[list[_Heading]]) -> list[_Heading]:
    """Titles stand above the first run too, so only headings like the later ones count there."""
    most_names = max(sum(not heading.settings for heading in group) for group in later)
    nearest_names = [heading for heading in reversed(first) if not heading.settings][:most_names]
    roles = _roles_in(*later)
    alike = [each for each in first if each in nearest_names or each.settings.keys() & roles]
    return first[-1:] if most_names and not alike else alike


def _constants(
    groups: list[list[_Heading]], roles: set[str], unexplained: set[str]
) -> Iterator[tuple[Note, Constants]]:
    """What each heading gives its rows. The first of a group also gives the group's name.

    `unexplained` are the roles that only later runs state. Their headings stay whole, as names.
    """
    rests = {heading.rest for group in groups for heading in group if heading.settings}
    for group in groups:
        names = []
        for heading in group:
            if not heading.settings or heading.settings.keys() & unexplained:
                names.append(heading.text)
            elif len(rests) > 1:
                names.append(heading.text if unexplained else heading.rest)
        for heading in group:
            constants = {role: text for role, text in heading.settings.items() if role in roles}
            if heading is group[0] and any(names):
                constants[HEADING] = " ".join(names)
            yield heading.note, constants


def _as_rows(given: list[tuple[Note, Constants]]) -> dict[Place, Row]:
    """A heading is found again by its text, and by its line if that text has two meanings."""
    meanings: dict[tuple[str, str], set[str]] = {}
    for note, constants in given:
        sheet, _ = note.place
        meanings.setdefault((sheet, note.text), set()).add(str(constants))
    rows = {}
    for note, constants in given:
        sheet, line = note.place
        lines = str(line) if len(meanings[sheet, note.text]) > 1 else ""
        if constants:
            text = text_of(note.cells)
            rows[note.place] = Row(
                kind="heading", text=text, lines=lines, sheet=sheet, constants=constants
            )
    return rows
