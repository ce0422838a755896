"""Rules for rows that hold several specimens, side by side."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import Column, trend
from simbench.reading.apply.table import Table
from simbench.reading.edits import Edits
from simbench.reading.guess.along_rows import specimens_along_rows
from simbench.reading.guess.headings import HEADING, stated_for_each, time_role
from simbench.reading.guess.names import Sign, match_in, sign_of
from simbench.reading.guess.proposal import Proposal, as_role
from simbench.reading.guess.sets import (
    VALUE_KINDS,
    SideBySide,
    bands_over,
    in_sets,
    value_header,
    written,
)
from simbench.reading.layout import NUMBER, Constants
from simbench.reading.notation.cells import NUMERIC, outcome_in
from simbench.reading.notation.headers import name_and_unit
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import settings_in, states_several_settings
from simbench.reading.questions import BLANK_WORKBOOK
from simbench.reading.vocabulary import key_of, mentions

MINUTES = re.compile(r"[(\[]min[)\]]")  # `(min)` is a unit, and not a minimum
FALLING = -0.5  # the rank correlation with the stress, at most, of a column of lives


def a_column_for_each_level(table: Table) -> Iterator[Proposal]:
    """Headers such as `30 kV`, `1 kV/s` or `5 min`, each over one column or a few."""
    columns = written(table)
    headers = [column.header for column in columns]
    is_about_steps = time_role(table) or mentions(table.note_text, "dwell")
    bare_time_role = "dwell" if is_about_steps and not states_several_settings(headers) else ""
    if not states_several_settings(headers, bare_time_role):
        return
    sets: list[SideBySide] = []
    for column in columns:
        settings, rest = settings_in(column.header, bare_time_role)
        if label_of(MINUTES.sub("", rest)):
            continue
        if not settings:  # `30 kV, status, 35 kV, status`
            if sets and headers.count(column.header) > 1:
                sets[-1].columns.setdefault(rest or "status", column)
            continue
        name, label = _name_under_level(table, column, rest, settings)
        has_same_level = sets and settings.items() <= sets[-1].constants.items()
        if not has_same_level or name in sets[-1].columns:
            sets.append(SideBySide({}, settings))
        sets[-1].columns[name] = column
        if label:
            sets[-1].constants[HEADING] = label
    yield in_sets(table, sets, strength=6)


def _name_under_level(
    table: Table, column: Column, rest: str, settings: Constants
) -> tuple[str, str]:
    """The new header of a column under a level, and any other words of its heading."""
    if not any(map(NUMERIC.match, column.cells)):
        return rest or "status", ""
    if match := match_in(table, rest):
        if match.role == "time" and not match.unit_text:
            return value_header(table, "", may_be_strengths=False), ""
        is_named = match.sign >= Sign.header or match.role in ("step_time", "step")
        if is_named and match.role != "group":
            return rest, ""
    stress_rises = bool(settings.keys() & {"rate", "dwell", "increment"})
    header = value_header(table, rest, may_be_strengths=stress_rises)
    if "dwell" in settings and mentions(rest, "dwell"):  # `20 s per step`
        return header, ""
    return header, name_and_unit(rest)[0].strip()


def tick_marks(table: Table) -> Iterator[Proposal]:
    """Refuse ticks, or words such as `pass`, under a header for each step or inspection."""

    def is_tick(cell: str) -> bool:
        return not cell or bool(outcome_in(cell)) or (len(cell) == 1 and not cell.isdigit())

    levels = [column for column in written(table) if _stated_by(column)]
    are_ticked = all(is_tick(cell) for column in levels for cell in column.cells.distinct)
    if len(levels) > 2 and are_ticked and not all(column.cells.are_values for column in levels):
        cause = "records its results as tick marks, which no layout can express"
        remedy = "Give each specimen a row, with the step or the time at which it failed"
        yield Proposal(refusal=table.error(None, cause, remedy, BLANK_WORKBOOK))


def _stated_by(column: Column) -> Constants:
    """What a header such as `30 kV` or `24 h` sets."""
    return settings_in(column.header, "time")[0]


def readouts(table: Table) -> Iterator[Proposal]:
    """A column for each inspection, such as `24 h`, that counts the failures found."""
    columns = [column for column in written(table) if _stated_by(column).keys() == {"time"}]
    words = " ".join([table.note_text, *(column.header for column in columns)])
    if len(columns) < 2 or not mentions(words, "failure"):
        return
    cells = {cell for column in columns for cell in column.cells.distinct}
    are_counts = all(cell.isdecimal() or cell in BLANKS for cell in cells)
    has_totals = any(each.mentions("tested") for each in written(table) if each not in columns)
    if not (are_counts and has_totals):
        return
    counts = np.array([column.cells.rough for column in columns])
    never_fall = not (np.diff(counts, axis=0) < 0).any()
    name = "cumulative failures" if never_fall or mentions(words, "cumulative") else "failures"
    sets = [SideBySide({name: column}, _stated_by(column)) for column in columns]
    evidence = f"The columns from {quoted(columns[0].name)} on count {name} at each inspection."
    yield replace(in_sets(table, sets, strength=10), evidence=evidence, row_is="inspection")


def repeated_columns(table: Table) -> Iterator[Proposal]:
    """The same headers again to the right, as in `No, Time (h), No, Time (h)`.

    A name or a level may stand over each repeat.
    """
    repeats = _repeats(table)
    if not repeats:
        return
    names = [column.header for column in repeats[0]]
    bands, relied_on = bands_over(table, repeats)
    if bands:
        constants = stated_for_each(table, bands, HEADING)
    elif len(names) == 1:
        return
    elif _continue_one_list(repeats):
        constants = [{} for _ in repeats]
    else:
        constants = [{"block": f"block {k + 1}"} for k in range(len(repeats))]
    sets = [
        SideBySide(dict(zip(names, repeat, strict=True)), given)
        for repeat, given in zip(repeats, constants, strict=True)
    ]
    proposal = in_sets(table, sets, strength=9 if len(names) > 1 else 5)
    yield replace(proposal, relies_on=relied_on)


def _repeats(table: Table) -> list[list[Column]]:
    """The runs of columns with the same headers in the same order, if they hold results."""
    columns = [column for column in written(table) if column.header]
    keys = [key_of(column.header) for column in columns]
    repeated = [column for column, key in zip(columns, keys, strict=True) if keys.count(key) > 1]
    if not any(each.kind in VALUE_KINDS or each.role in ("time", "stress") for each in repeated):
        return []
    size = len({key_of(column.header) for column in repeated})
    repeats = [repeated[k : k + size] for k in range(0, len(repeated), size)]
    orders = {tuple(key_of(column.header) for column in repeat) for repeat in repeats}
    return repeats if len(orders) == 1 else []


def _continue_one_list(repeats: list[list[Column]]) -> bool:
    """Whether there are IDs, and none comes twice."""
    ids: list[str] = []
    for repeat in repeats:
        for column in repeat:
            if column.role == "specimen" or column.meaning.ignore:
                ids += filter(None, column.cells)
    return len(set(ids)) == len(ids) > 0


def a_column_for_each_specimen(table: Table) -> Iterator[Proposal]:
    """A row for each stress, rate or dwell, with `Time 1`, `Time 2` and so on."""
    # With no stress beside it, a `Hold time` is what was set.
    holds = [column for column in table.all("time") if column.mentions("dwell")]
    if len(holds) == 1 and not table.has("stress", "rate", "dwell"):
        if proposal := specimens_along_rows(table, may_be_strengths=True, names=holds[0]):
            yield replace(proposal, columns=proposal.columns | as_role("dwell", *holds))
    elif proposal := specimens_along_rows(table, may_be_strengths=table.has("rate", "dwell")):
        yield proposal


def a_column_for_each_material(table: Table) -> Iterator[Proposal]:
    """Columns such as `LDPE (h), XLPE (h)`, each of which falls as the stress beside it rises."""
    lives = table.all("time")
    if not table.has("stress") or len(lives) < 2 or sign_of(table, lives[0]) >= Sign.header:
        return
    stress = table["stress"].cells.rough
    if any(trend(stress, column.cells.rough) > FALLING for column in lives):
        return
    first, second = lives[0].cells.rough, lives[1].cells.rough
    take_turns = (first < second).any() and (first > second).any()
    if len(lives) == 2 and not take_turns:  # they may be the two ends of an interval
        return
    sets = []
    for column in lives:
        material = name_and_unit(column.header)[0].strip()
        sets.append(SideBySide({f"time ({column.meaning.unit})": column}, {"material": material}))
    yield in_sets(table, sets, strength=3)


def survivors_beside(table: Table) -> Iterator[Proposal]:
    """`Failure time (h)` beside `Survived (h)`, where a row may hold a specimen in each."""
    timed = [column for column in written(table) if column.kind == "time"]
    if len(timed) != 2 or "specimen" in table or any(column.meaning.checked for column in timed):
        return
    failures, survivors = sorted(timed, key=lambda column: column.mentions("not_a_failure"))
    if failures.mentions("not_a_failure") or not survivors.mentions("not_a_failure"):
        return
    rows = zip(failures.cells, survivors.cells, strict=True)
    is_alone = [survivor in BLANKS for failure, survivor in rows if failure not in BLANKS]
    if failures.role != "time" or all(is_alone) or not any(is_alone):
        return
    sets = [SideBySide({column.key: column}, {}) for column in (failures, survivors)]
    edits: Edits = {
        survivors.key: {"role": "time", "codes": {NUMBER: f">{NUMBER}"}, "combine": "either"},
        failures.key: {"role": "time", "combine": "either"},
    }
    reading = f"{quoted(survivors.name)} is read as further specimens, which survived that long."
    without = Choice("If it only says when the test was to end", {"ignore": [survivors.key]})
    yield replace(in_sets(table, sets, strength=2), columns=edits, evidence=f"{reading} {without}")
