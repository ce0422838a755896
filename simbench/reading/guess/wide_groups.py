"""Rules for the wide sheets of `weibull`: a row or a column for each group."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.errors import quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.guess.along_rows import MOST_ROWS, ends_with_a_mean, specimens_along_rows
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.guess.sets import (
    IN_BRACKETS,
    TREATMENT,
    VALUE_KINDS,
    SideBySide,
    bands_over,
    in_sets,
    value_header,
    written,
)
from simbench.reading.layout import Row
from simbench.reading.lines import Place
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.headers import kind_of_unit, name_and_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.modes import is_a_known_mode
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import folded, mentions

# The header of one repeat: `3`, `BDV 3` or `Shot 3`.
REPEAT = re.compile(r"(bdv|[uve]bd?|breakdown( \w+)?|sample|specimen|test|shot|run|no|s|t)? ?\d+")
# A header such as `Initial` names a group, if its role lacks the partner that it needs.
PARTNERS = {"start": "rate", "level": "rate", "since": "time", "started": "ended", "pea": "time"}
MOSTLY_DISTINCT = 0.7  # the share of distinct cells above which a column is no setting
SAME_SIZE = 2  # the greatest ratio of the medians of two columns that look alike
UNNAMED = re.compile(r"(([xy]|col|column|pos|position) ?\d+)?")  # blank, or a place in a map
BARE_NUMBER = re.compile(r"[\d.,]*")


def a_row_for_each_group(table: Table) -> Iterator[Proposal]:
    """A group's name or setting, and then its repeats, as under `Film, 1, 2, 3`."""
    columns = written(table)
    if len(columns) < 2:
        return
    names = columns[0] if _may_name_rows(table, columns) else None
    if names and not _holds_names(names):
        return
    title = f"({names.header_unit})" if names else ""
    if proposal := specimens_along_rows(table, may_be_strengths=True, names=names, title=title):
        edits = as_role("material", names, unit="") if names else {}
        yield replace(proposal, columns=proposal.columns | edits, strength=8)


def _may_name_rows(table: Table, columns: list[Column]) -> bool:
    """Whether the first column stands before repeats, or holds a few texts that are no IDs."""
    first, *others = columns
    if first.role not in ("", "specimen", "stress", "time") or "material" in table:
        return False
    repeats = [each for each in others if REPEAT.fullmatch(folded(name_and_unit(each.header)[0]))]
    forms = {re.sub(r"\d+", "0", cell) for cell in first.cells[:MOST_ROWS]}  # IDs share one form
    return len(repeats) > 2 or (len(forms) > 1 and len(table) <= len(columns))


def _holds_names(column: Column) -> bool:
    if column.role in ("stress", "time") and column.cells.are_values:
        return False
    return not any(map(BARE_NUMBER.fullmatch, column.cells[:MOST_ROWS]))


def a_column_for_each_group(table: Table) -> Iterator[Proposal]:
    """Values of one kind, as under `PP (kV), PET (kV)`, each perhaps with outcomes beside it."""
    corner = _title_in_the_corner(table)
    headed = [column for column in table.all("time", "stress") if column not in corner]
    headings, kind = _group_columns(table, headed)
    columns = list(headings)
    if not columns or any(column.meaning.checked for column in headed):
        return
    title = " ".join(f"({column.meaning.unit})" for column in corner)
    outcomes = _outcomes_beside(table, columns)
    sets = []
    for column, name in zip(columns, _group_names(table, columns), strict=True):
        if kind == "time" and not headings[column]:  # the cells have the unit
            header = "time"
        else:
            header = value_header(table, headings[column], may_be_strengths=True, title=title)
        in_set = {header: column}
        if column in outcomes:
            in_set[_outcome_header(table, outcomes[column])] = outcomes[column]
        is_named = column.header or len(columns) > 1
        sets.append(SideBySide(in_set, {"group": name} if is_named else {}))
    proposal = in_sets(table, sets, strength=7)
    numbering = [column for column in table.all("group", "material") if column.cells.count_up]
    edits = proposal.columns | unused(*corner, *numbering, why="IDs")
    doubt = _doubt_the_groups(table, columns)
    yield replace(proposal, columns=edits, rows=_rows_of_the_longest(table), doubt=doubt)


def _title_in_the_corner(table: Table) -> list[Column]:
    """The first column, if its header names the quantity but stands over 1, 2, 3…"""
    columns = written(table)
    if columns and columns[0].role in ("time", "stress") and columns[0].cells.count_up:
        return [columns[0]]
    return []


def _group_columns(table: Table, headed: list[Column]) -> tuple[dict[Column, str], str]:
    """The columns of the commonest kind of value, each with its heading; and that kind."""
    values = [column for column in written(table) if _holds_values(table, column)]
    are_letters = len(values) > 2 and all(len(column.header) == 1 for column in values)
    # Among other letters, `V` is a film and not volts.
    headings = {column: "" if are_letters else _heading(column) for column in written(table)}
    kinds = {
        column: kind_of_unit(name_and_unit(heading)[1]) or column.cells.kind
        for column, heading in headings.items()
    }
    measured = Counter(kinds[column] for column in values if kinds[column] in VALUE_KINDS)
    kind = max(measured, key=measured.__getitem__, default="")
    columns = [column for column in values if kinds[column] == kind]
    if not kind and any(_names_the_quantity(table, column) for column in headed):
        columns = [column for column in columns if column in headed]  # no units to go by
    if len(columns) > 2 and label_of(columns[-1].header) and ends_with_a_mean(columns):
        columns.pop()  # such as `Mean of A and B`
    if len(columns) < (2 if headed else 1) or _one_is_the_quantity(table, columns):
        return {}, kind
    return {
        column: heading
        for column, heading in headings.items()
        if column in columns or (kinds[column] == kind and _looks_like(column, columns))
    }, kind


def _one_is_the_quantity(table: Table, columns: list[Column]) -> bool:
    """As in `Breakdown (kV), PDIV (kV)`, but not in `Breakdown (kV), Breakdown aged (kV)`."""
    for column in columns:
        name = folded(name_and_unit(column.header)[0])
        is_its_name = any(table.roles[role].is_called(name) for role in ("time", "stress"))
        if is_its_name and len(name) > 1 and any(name not in each.words for each in columns):
            return all(each.header for each in columns)
    return False


def _names_the_quantity(table: Table, column: Column) -> bool:
    """`Breakdown voltage` does. `V` may be a film, and `Aged 500 h` is one."""
    name = TREATMENT.sub("", column.header).strip()
    if name == column.header:
        return len(name) > 1
    match = match_in(table, name)
    return match is not None and match.role in ("time", "stress")


def _looks_like(column: Column, groups: list[Column]) -> bool:
    """Whether a column headed like `Sample` or `End` has scattered values of the groups' size."""
    if column.meaning.checked or label_of(column.header) or not column.cells.are_values:
        return False
    is_vague = column.role in ("", "specimen", "failed", "started", "ended")
    if not is_vague or column.kind in ("time", "stamp") or _are_outcomes(column):
        return False
    values = column.cells.rough[column.cells.rough > 0]
    others = np.concatenate([each.cells.rough[each.cells.rough > 0] for each in groups])
    steps = np.diff(values)
    is_scattered = (steps > 0).any() and (steps < 0).any() and _mostly_differ(column)
    if not is_scattered or not others.size:
        return False
    return bool(1 / SAME_SIZE < np.median(values) / np.median(others) < SAME_SIZE)


def _mostly_differ(column: Column) -> bool:
    return len(column.cells.distinct) > MOSTLY_DISTINCT * sum(map(bool, column.cells))


def _rows_of_the_longest(table: Table) -> dict[Place, Row]:
    """Rows of bare numbers that were taken for notes, as only the longest group fills them."""
    rows = {}
    for note in table.notes:
        sheet, line = note.place
        adjoins = line - 1 in table.lines or (sheet, line - 1) in rows
        if note.kind == "note" and adjoins and all(map(BARE_NUMBER.fullmatch, note.cells)):
            rows[note.place] = Row(kind="data", text=text_of(note.cells), sheet=sheet)
    return rows


def _heading(column: Column) -> str:
    """A header such as `value (kV)`, with the unit from anywhere in the column's; or ""."""
    rest = TREATMENT.sub("", settings_in(column.header)[1])
    for text in (*reversed(IN_BRACKETS.findall(rest)), name_and_unit(rest)[1]):
        if kind_of_unit(text) and text != "Y":  # Origin's mark of a column, and not years
            return f"value ({text})"
    return ""


def _holds_values(table: Table, column: Column) -> bool:
    """Whether a column holds a group's values, not IDs, outcomes, summaries or settings."""
    if column.meaning.ignore or column.meaning.checked or not column.cells.are_values:
        return False
    if label_of(column.header) == Label.plain or _are_outcomes(column) or column.cells.count_up:
        return False
    if len(column.header) == 1:
        return True
    if mentions(name_and_unit(column.header)[0], "derived"):
        return column is table.columns[0]  # a summary follows its values, so this Max is a name
    if column.role in ("increment", "material", "group"):
        return _mostly_differ(column)
    if column.role in PARTNERS:
        return not table.has(PARTNERS[column.role], "increment")
    return column.role in ("", "time", "stress")


def _are_outcomes(column: Column) -> bool:
    return all(outcome_in(cell) for cell in column.cells.distinct if cell)


def _are_modes(column: Column) -> bool:
    """A bare `Mode`, or one such as `PP mode`, needs a cell such as `puncture`."""
    ends_in_mode = mentions(column.words.rpartition(" ")[2], "mode")
    has_a_known_mode = ends_in_mode and any(map(is_a_known_mode, column.cells.distinct))
    return column.role == "mode" or has_a_known_mode


def _outcomes_beside(table: Table, groups: list[Column]) -> dict[Column, Column]:
    """Each group's own column of outcomes. A single one, after the last group, serves them all."""
    outcomes = {
        column: beside
        for column, beside in pairwise(written(table))
        if column in groups and (_are_outcomes(beside) or _are_modes(beside))
    }
    return {} if list(outcomes) == groups[-1:] else outcomes


def _outcome_header(table: Table, column: Column) -> str:
    """The word of a header such as `PP censored` that says which way its outcomes are meant."""
    if _are_modes(column):
        return "failure mode"
    for word in reversed(column.header.replace("_", " ").split()):
        match = match_in(table, word)
        if match and match.role in ("failed", "survived"):
            return word.lower()
    return "status"


def _doubt_the_groups(table: Table, columns: list[Column]) -> Doubt | None:
    if "group" in (*table.options.ignore, *table.options.by):
        return None
    for column in columns:
        if column.role == "specimen" and len(column.header) > 1:
            cause = (
                f"{quoted(column.name)} is taken as a group, as its numbers are like the others."
            )
            as_ids = Choice("If they are IDs", {"columns": {"specimen": column.key}})
            return table.doubt(cause, [as_ids], {"by": ["group"]}, column=column.name)
    if len(columns) == 1 or not any(UNNAMED.fullmatch(column.words) for column in columns):
        return None
    cause = "Each column is taken as a group, though not all have a name."
    return table.doubt(cause, [Choice("As one group", {"ignore": ["group"]})], {"by": ["group"]})


def _group_names(table: Table, columns: list[Column]) -> list[str]:
    """The headers, without their unit and without words that name the quantity in all of them."""
    bands: list[str] = []
    if len({column.header for column in columns}) < len(columns):
        bands, _ = bands_over(table, [[column] for column in columns])
    words = []
    for column, band in zip(columns, bands or [""] * len(columns), strict=True):
        text = f"{band} {column.name}"
        if unit := re.escape(name_and_unit(_heading(column))[1]):
            text = re.sub(rf"[(\[]{unit}[)\]]|(?<!\d)[\s_/,]+{unit}$", " ", text)  # (kV) or _kV
        words.append(text.split())
    names = [" ".join(name).strip(" ,:;_") or "values" for name in _without_quantity(table, words)]
    indices = table.parts[0].indices
    return [
        name if names.count(name) == 1 else f"{name} (column {indices[column.key] + 1})"
        for name, column in zip(names, columns, strict=True)
    ]


def _without_quantity(table: Table, names: list[list[str]]) -> list[list[str]]:
    """Drop words such as `Breakdown voltage`, with which all these names begin or end."""

    def are_one_quantity(phrases: list[list[str]]) -> bool:
        text, *others = {" ".join(phrase) for phrase in phrases}
        match = None if others or kind_of_unit(text) else match_in(table, text)
        return match is not None and match.role in ("time", "stress")

    for length in range(min(map(len, names)) - 1, 0, -1):
        if are_one_quantity([name[:length] for name in names]):
            names = [name[length:] for name in names]
        if are_one_quantity([name[-length:] for name in names]):
            names = [name[:-length] for name in names]
    return names
