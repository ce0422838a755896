"""Doubts about what a life test's sheet holds beside the columns that were read."""

import re

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.column import SAMPLED, Column
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.counts import is_called_a_count, looks_like_counts, may_count
from simbench.reading.leftovers.rows import WRITE_SURVIVORS, ways_out
from simbench.reading.leftovers.unknown_columns import is_headed_as_modes
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.modes import is_a_known_mode
from simbench.reading.vocabulary import key_of, mentions

STAR_OR_BLANK = {"*": "yes", "": "no"}


def doubt_columns(table: Table, failed: Array, time: Array) -> None:
    """Look at each unused column for an outcome, a count or a time."""
    for column in table.unused:
        if column.cells.kind == "stamp":
            table.log.explained[column.key] = "dates"
            _doubt_stamps(table, column)
            continue
        is_doubted = (
            _doubt_yes_or_no(table, column)
            or _doubt_remarks(table, column, failed)
            or _doubt_counts(table, column, failed)
            or _doubt_time(table, column, time)
        )
        if not is_doubted and column.mentions("remarks"):
            table.log.explained[column.key] = "remarks"
    for column in table.all("group", "material"):
        _doubt_modes_as_groups(table, column)
    for column in table.all("specimen", "group", "material"):
        if not column.meaning.checked:
            _doubt_remarks(table, column, failed)
            if column.role != "specimen":
                _doubt_spellings(table, column)


def _doubt_modes_as_groups(table: Table, column: Column) -> None:
    may_be_a_setting = column.mentions("mode") and not any(
        map(is_a_known_mode, column.cells.distinct)
    )
    if is_headed_as_modes(table, column) and not may_be_a_setting:
        cause = (
            f"{quoted(column.name)} names the groups, so each mode is fitted without the specimens "
            "that failed otherwise. That makes it look worse than it is."
        )
        remedy = "Do not name it as a group: it is then read as the modes of failure"
        table.log.doubts.append(table.doubt(cause, [], {}, remedy, column=column.name))


def _doubt_yes_or_no(table: Table, column: Column) -> bool:
    """A column of yes and no may say who failed, or which rows count."""
    if not 1 < len(column.cells.distinct) <= 4:
        return False
    answers = {cell: STAR_OR_BLANK.get(cell) or outcome_in(cell) for cell in column.cells.distinct}
    if set(answers.values()) != {"yes", "no"}:
        return False
    name = quoted(column.name)
    if column.mentions("selection"):
        is_yes = np.array([answers[cell] == "yes" for cell in column.cells])
        lines = table.lines_of(np.flatnonzero(is_yes if is_yes.mean() < 0.5 else ~is_yes))
        without = Choice("Without those", {"skip": lines.option})
        cause = f"{name} sets {lines} apart, and is not used."
        table.doubt_column(cause, column, without, lines=lines)
        return True
    if table.has_outcomes:
        return False
    cause = f"{name} looks like a yes or a no, and is not used: every specimen counts as failed."
    roles = ("survived",) if "" in answers else ("failed", "survived")
    choices = [
        Choice(f"If yes or 1 means {role}", {"columns": {role: column.key}}) for role in roles
    ]
    table.doubt_column(cause, column, *choices)
    return True


def _doubt_remarks(table: Table, column: Column, failed: Array) -> bool:
    """A remark such as `flashover` may stand by a row that is read as a failure."""
    if not (telling := _cells_that_deny_failure(table, column)):
        return False
    rows = [row for row, cell in enumerate(column.cells) if cell in telling and failed[row]]
    rows = [row for row in rows if table.place(row) not in table.marked]
    if not rows:
        table.log.explained[column.key] = "remarks"
        return False
    lines, remark = table.lines_of(rows), quoted(column.cells[rows[0]])
    cause = f"Under {quoted(column.name)}, {remark} stands by a failure ({lines})."
    labels = {"survived": "As a survivor", "skip": "Without it"}
    choices = [Choice(labels[way], {way: lines.option}) for way in ways_out(table)]
    table.doubt_column(cause, column, *choices, remedy=WRITE_SURVIVORS, lines=lines)
    return True


def _may_be_words(cell: str) -> bool:
    """IDs and codes, such as A12, are not."""
    return (len(cell) > 2 and not cell[-1].isdigit()) or " " in cell or not cell.isascii()


def _cells_that_deny_failure(table: Table, column: Column) -> set[str]:
    texts = set(filter(_may_be_words, column.cells))
    telling = set()
    if mentions(" ".join(texts), "not_a_failure"):  # one search rules most columns out
        telling = {cell for cell in texts if mentions(cell, "not_a_failure")}
    cells = set(column.cells[:SAMPLED])
    codes = {cell.upper() for cell in cells}
    if column.mentions("remarks"):
        return telling | ({"FO"} & cells)
    # A column of a few codes may be the outcome, under a header that is not known.
    if not table.has_outcomes and 1 < len(codes) <= 4 and "" not in codes:
        telling |= {cell for cell in cells if len(cell) > 1 and outcome_in(cell) == "survived"}
    if codes in ({"", "S"}, {"", "C"}):  # suspended, or censored
        telling |= {"S", "s", "C", "c"}
    return telling


def _doubt_spellings(table: Table, column: Column) -> None:
    """Names that differ only in case, punctuation or Unicode form may be meant as one."""
    firsts: dict[str, str] = {}
    for cell in dict.fromkeys(column.cells):
        name = " ".join(cell.split())
        # A sign, or a decimal mark between digits, is no mere punctuation.
        key = key_of(re.sub(r"(?<=\d)[.,](?=\d)", "p", name).replace("+", "plus"))
        if not key or cell in column.meaning.codes or firsts.setdefault(key, name) == name:
            continue
        both = f"{quoted(name)} and {quoted(firsts[key])}"
        cause = f"Under {quoted(column.name)}, {both} are read as two names."
        remedy = "If they are one, write them alike, or join them under `codes` in a layout"
        confirm = {"columns": {column.role: column.key}}
        table.log.doubts.append(table.doubt(cause, [], confirm, remedy, column=column.name))
        return


def _doubt_counts(table: Table, column: Column, failed: Array) -> bool:
    if table.has("count") or not may_count(table, column):
        return False
    is_one_by_each_failure = failed.any() and (column.cells.rough[failed[:SAMPLED]] == 1).all()
    if not (
        is_called_a_count(column) or is_one_by_each_failure or looks_like_counts(table, column)
    ):
        return False
    cause = f"{quoted(column.name)} may count specimens, and is not used."
    table.doubt_column(cause, column, Choice("As a count", {"columns": {"count": column.key}}))
    return True


def _doubt_time(table: Table, column: Column, time: Array) -> bool:
    """Unused numbers may be further lives, or pauses."""
    values = column.cells.rough
    life = next((table[role] for role in ("time", "ended", "cycles") if table.has(role)), None)
    distinct = np.unique(values[values > 0]).size
    if not life or not distinct or label_of(column.header) > Label.perhaps:
        return False
    if life.meaning.checked:  # the user has chosen among the times
        if column.kind == "time":
            table.log.explained[column.key] = "another time"
        return False
    varies = 2 * distinct > sum(map(bool, column.cells[:SAMPLED]))
    follows_the_life = table.columns.index(column) == table.columns.index(life) + 1
    if varies and follows_the_life and not column.header:
        cause = f"The numbers in {column.name} have no header, and are not used."
        table.doubt_column(cause, column, remedy="If they are specimens too, give each a row")
        return True
    if column.kind != "time" or _is_set_by_the_stress(table, column):
        return False
    if _is_a_clock(table, values, life):
        table.log.explained[column.key] = "the time again"
        return False
    role = "time" if varies else "pause"
    repeats = ", which repeats like a setting," if 2 * np.unique(time).size <= time.size else ""
    cause = f"{quoted(life.name)}{repeats} gives the time, and {quoted(column.name)} is not used."
    table.doubt_column(cause, column, Choice(f"As the {role}", {"columns": {role: column.key}}))
    return True


def _is_set_by_the_stress(table: Table, column: Column) -> bool:
    """Whether it has one value at each stress, as a planned end has."""
    stress = table["stress"].cells if table.has("stress") else [""] * len(table)
    return len(set(zip(stress, column.cells, strict=True))) == len(set(stress)) < len(table)


def _is_a_clock(table: Table, values: Array, life: Column) -> bool:
    """Whether these values are a logger's even count, or only restate the life.

    They restate it if they, or their difference from another column, are in proportion to it.
    """
    if values.size > 2 and np.ptp(np.diff(values)) < 1e-6 and values[1] != values[0]:
        return True
    starts = [column.cells.rough for column in table.columns[:40]]
    lives = [life.cells.rough]
    if life.role == "ended":
        lives += [life.cells.rough - start for start in starts]
    spans = [values, *(np.abs(values - start) for start in starts)]
    with np.errstate(all="ignore"):
        return any(np.ptp(np.log(span / life)) < 0.03 for span in spans for life in lives)


def _doubt_stamps(table: Table, column: Column) -> None:
    """Stamps to the minute beside a start and an end may be those of a pause."""
    stamps = (cell.removesuffix("00:00:00") for cell in column.cells[:SAMPLED])
    have_clocks = any(re.search(r"\d:\d", stamp) for stamp in stamps)
    if have_clocks and table.has("ended") and not table.has("time"):
        cause = f"{quoted(column.name)} holds times of day, and is not used."
        remedy = "If it marks a pause, give the hours with the voltage off in a column `pause (h)`"
        table.doubt_column(cause, column, remedy=remedy)
