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
from simbench.reading.notation.cells import outcome_in
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.vocabulary import key_of, mentions


def doubt_columns(table: Table, failed: Array, time: Array) -> None:
    """Look at each unused column for an outcome, a count or a time."""
    for column in table.unused:
        if column.cells.kind == "stamp":
            table.log.explained[column.key] = "dates"
            _doubt_stamps(table, column)
        elif not (
            _doubt_yes_or_no(table, column)
            or _doubt_remarks(table, column, failed)
            or _doubt_counts(table, column, failed)
            or _doubt_time(table, column, time)
        ) and column.mentions("remarks"):
            table.log.explained[column.key] = "remarks"
    for column in table.all("specimen", "group", "material"):
        if not column.meaning.checked:
            _doubt_remarks(table, column, failed)
            _doubt_spellings(table, column)


def _doubt_yes_or_no(table: Table, column: Column) -> bool:
    """A column of yes and no may say who failed, or which rows count."""
    if not 1 < len(column.cells.distinct) <= 4:
        return False
    answers = {c: {"*": "yes", "": "no"}.get(c) or outcome_in(c) for c in column.cells.distinct}
    selects, name = column.mentions("selection"), quoted(column.name)
    if set(answers.values()) != {"yes", "no"} or (table.has_outcomes and not selects):
        return False
    if selects:
        is_yes = np.array([answers[cell] == "yes" for cell in column.cells])
        lines = table.lines_of(np.flatnonzero(is_yes if is_yes.mean() < 0.5 else ~is_yes))
        without = Choice("Without those", {"skip": lines.option})
        table.doubt_column(
            f"{name} sets {lines} apart, and is not used.", column, without, lines=lines
        )
    else:
        cause = (
            f"{name} looks like a yes or a no, and is not used: every specimen counts as failed."
        )
        roles = ("failed", "survived") if "" not in answers else ("survived",)
        choices = (
            Choice(f"If yes or 1 means {role}", {"columns": {role: column.key}}) for role in roles
        )
        table.doubt_column(cause, column, *choices)
    return True


def _doubt_remarks(table: Table, column: Column, failed: Array) -> bool:
    """A remark such as `flashover` may stand by a row that is read as a failure."""
    telling = _cells_that_deny_failure(table, column)
    rows = [
        k for k, cell in enumerate(column.cells if telling else ()) if cell in telling and failed[k]
    ]
    if rows := [row for row in rows if table.place(row) not in table.marked]:
        lines = table.lines_of(rows)
        cause = f"Under {quoted(column.name)}, {quoted(column.cells[rows[0]])} stands by a failure ({lines})."
        labels = {"survived": "As a survivor", "skip": "Without it"}
        choices = (Choice(labels[way], {way: lines.option}) for way in ways_out(table))
        table.doubt_column(cause, column, *choices, remedy=WRITE_SURVIVORS, lines=lines)
    elif telling and not column.role:
        table.log.explained[column.key] = "remarks"
    return bool(rows)


def _cells_that_deny_failure(table: Table, column: Column) -> set[str]:
    texts = {  # not IDs and codes, such as A12
        cell
        for cell in column.cells
        if (len(cell) > 2 and not cell[-1].isdigit()) or " " in cell or not cell.isascii()
    }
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
    names = dict.fromkeys(column.cells) if column.role != "specimen" else {}
    for name in (" ".join(cell.split()) for cell in names if cell not in column.meaning.codes):
        # A sign or a decimal mark between digits is no mere punctuation.
        key = key_of(re.sub(r"(?<=\d)[.,](?=\d)", "p", name).replace("+", "plus"))
        if (first := firsts.setdefault(key, name)) != name and key:
            cause = f"Under {quoted(column.name)}, {quoted(name)} and {quoted(first)} are read as two names."
            remedy = "If they are one, write them alike, or join them under `codes` in a layout"
            confirm = {"columns": {column.role: column.key}}
            table.log.doubts.append(table.doubt(cause, [], confirm, remedy, column=column.name))
            return


def _doubt_counts(table: Table, column: Column, failed: Array) -> bool:
    if table.has("count") or not may_count(table, column):
        return False
    one_for_each_failure = failed.any() and (column.cells.rough[failed[:SAMPLED]] == 1).all()
    if (
        is_doubt := is_called_a_count(column)
        or one_for_each_failure
        or looks_like_counts(table, column)
    ):
        cause = f"{quoted(column.name)} may count specimens, and is not used."
        table.doubt_column(cause, column, Choice("As a count", {"columns": {"count": column.key}}))
    return bool(is_doubt)


def _doubt_time(table: Table, column: Column, time: Array) -> bool:
    """Unused numbers may be further lives, or pauses."""
    name, values = quoted(column.name), column.cells.rough
    life = next((table[role] for role in ("time", "ended", "cycles") if table.has(role)), None)
    distinct = np.unique(values[values > 0]).size
    if not life or not distinct or label_of(column.header) > Label.perhaps:
        return False
    if life.meaning.checked:  # the user has chosen among the times
        table.log.explained |= {column.key: "another time"} if column.kind == "time" else {}
        return False
    varies = 2 * distinct > sum(map(bool, column.cells[:SAMPLED]))
    if (
        not column.header
        and table.columns.index(column) == table.columns.index(life) + 1
        and varies
    ):
        cause = f"The numbers in {column.name} have no header, and are not used."
        table.doubt_column(cause, column, remedy="If they are specimens too, give each a row")
        return True
    if column.kind != "time":
        return False
    stress = table["stress"].cells if table.has("stress") else [""] * len(table)
    is_setting = len(set(zip(stress, column.cells, strict=True))) == len(set(stress)) < len(table)
    if is_setting or _is_a_clock(table, values, life):
        table.log.explained |= {} if is_setting else {column.key: "the time again"}
        return False
    role = "time" if varies else "pause"
    repeats = ", which repeats like a setting," if 2 * np.unique(time).size <= time.size else ""
    cause = f"{quoted(life.name)}{repeats} gives the time, and {name} is not used."
    table.doubt_column(cause, column, Choice(f"As the {role}", {"columns": {role: column.key}}))
    return True


def _is_a_clock(table: Table, values: Array, life: Column) -> bool:
    """Whether these values are a logger's even count, or only restate the life.

    They restate it if they, or their difference from another column, are in proportion to it.
    """
    if values.size > 2 and np.ptp(np.diff(values)) < 1e-6 and values[1] != values[0]:
        return True
    starts = [column.cells.rough for column in table.columns[:40]]
    lives = [
        life.cells.rough,
        *(life.cells.rough - start for start in starts if life.role == "ended"),
    ]
    spans = [values, *(np.abs(values - start) for start in starts)]
    with np.errstate(all="ignore"):
        return any(np.ptp(np.log(span / life)) < 0.03 for span in spans for life in lives)


def _doubt_stamps(table: Table, column: Column) -> None:
    """Stamps to the minute beside a start and an end may be those of a pause."""
    timed = any(
        re.search(r"\d:\d", cell.removesuffix("00:00:00")) for cell in column.cells[:SAMPLED]
    )
    if timed and table.has("ended") and not table.has("time"):
        remedy = "If it marks a pause, give the hours with the voltage off in a column `pause (h)`"
        table.doubt_column(
            f"{quoted(column.name)} holds times of day, and is not used.", column, remedy=remedy
        )
