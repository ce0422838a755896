"""Rules for rows that hold several specimens, side by side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import Column, trend
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.guess.header_rows import spread
from simbench.reading.guess.headings import HEADING, stated_for_each, time_role
from simbench.reading.guess.names import Sign, match_in, sign_of
from simbench.reading.guess.proposal import Proposal, unused
from simbench.reading.layout import NUMBER, ColumnSet, Constants, letter_of
from simbench.reading.notation.cells import NUMERIC, outcome_in
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, sheet_unit
from simbench.reading.notation.labels import label_of
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import (
    settings_in,
    states_several_settings,
    without_quantities,
)
from simbench.reading.questions import BLANK_WORKBOOK
from simbench.reading.vocabulary import key_of, mentions
from simbench.units import STRESS

STRENGTH = "breakdown voltage"
SETTINGS = ("rate", "stress", "level", "dwell", "temperature", "frequency", "group", "material")
Sets = Sequence[tuple[dict[str, Column], Constants]]  # each one's columns by their new names


def written(table: Table) -> list[Column]:
    """The sheet's own filled columns, apart from those that the user has left out."""
    columns = (each for each in table.columns if any(each.cells) and not is_constant(table, each))
    return [column for column in columns if column.meaning.ignore != "ignored"]


def in_sets(table: Table, sets: Sets, strength: int, summaries: Sequence[Column] = ()) -> Proposal:
    """Any other column that is headed like a statistic is then a summary of its row."""
    part = table.parts[0]
    taken = [column for columns, _ in sets for column in columns.values()]
    others = [
        each
        for each in written(table)
        if each not in taken and (not each.role or each.header == "s")
    ]
    summaries = [*summaries, *(c for c in others if label_of(c.header) or c.mentions("derived"))]
    column_sets = [
        ColumnSet(
            columns={letter_of(part.indices[each.key]): name for name, each in columns.items()},
            constants=constants,
        )
        for columns, constants in sets
    ]
    edits = unused(*summaries, why="a summary")
    return Proposal(edits, strength=strength, sets={part.block: column_sets})


def value_header(table: Table, heading: str, may_be_strengths: bool, title: str = "") -> str:
    """The header for the values under a heading. It gives their unit, or else a title may."""
    kinds = ("time", *STRESS) if may_be_strengths else ("time",)
    text = without_quantities(f"{title} {table.note_text}")
    in_titles = re.findall(r"(?:[(\[（]|\b(?:in|en|em) |[,:：] ?|/ ?)([^\s()\[\]（）,;]+)", text)
    in_titles += re.findall(r"(\w+) to (?:fail|break)", text)
    units = [unit.rstrip(".") for unit in in_titles if kind_of_unit(unit) in kinds]
    if heading_unit := name_and_unit(heading)[1]:
        units = [heading_unit]
    unit_text = units[0] if len(set(map(sheet_unit, units))) == 1 else ""
    timed = kind_of_unit(unit_text) == "time" or (not unit_text and "time" in table.options.units)
    name = STRENGTH if may_be_strengths and not timed else "time"
    return f"{name} ({unit_text})" if unit_text else name


def a_column_for_each_level(table: Table) -> Iterator[Proposal]:
    """Headers such as `30 kV`, `1 kV/s` or `5 min`, each over one column or a few."""
    columns = written(table)
    headers = [column.header for column in columns]
    is_about_steps = time_role(table) or mentions(table.note_text, "dwell")
    bare_time = "dwell" if is_about_steps and not states_several_settings(headers) else ""
    if not states_several_settings(headers, bare_time):
        return
    sets: list[tuple[dict[str, Column], Constants]] = []
    for column in columns:
        settings, rest = settings_in(column.header, bare_time)
        if label_of(re.sub(r"[(\[]min[)\]]", "", rest)):
            continue
        if not settings:  # `30 kV, status, 35 kV, status`
            if sets and headers.count(column.header) > 1:
                sets[-1][0].setdefault(rest or "status", column)
            continue
        name, label = _name_under_level(table, column, rest, settings)
        if not sets or name in sets[-1][0] or not settings.items() <= sets[-1][1].items():
            sets.append(({}, settings))
        sets[-1][0][name] = column
        if label:
            sets[-1][1][HEADING] = label
    yield in_sets(table, sets, 6)


def _name_under_level(
    table: Table, column: Column, rest: str, settings: Constants
) -> tuple[str, str]:
    """The new header of a column under a level, and any other words of its heading."""
    match = match_in(table, rest)
    if not any(map(NUMERIC.match, column.cells)):
        return rest or "status", ""
    if match and match.role == "time" and not match.unit_text:
        return value_header(table, "", may_be_strengths=False), ""
    is_named = match and (match.sign >= Sign.header or match.role in ("step_time", "step"))
    if match and is_named and match.role != "group":
        return rest, ""
    rises = bool(settings.keys() & {"rate", "dwell", "increment"})
    label = (
        "" if "dwell" in settings and mentions(rest, "dwell") else name_and_unit(rest)[0].strip()
    )
    return value_header(table, rest, rises), label


def tick_marks(table: Table) -> Iterator[Proposal]:
    """Ticks, or words for passing and failing, under a header for each step or inspection."""

    def is_tick(cell: str) -> bool:
        return not cell or bool(outcome_in(cell)) or (len(cell) == 1 and not cell.isdigit())

    levels = [each for each in written(table) if settings_in(each.header, "time")[0]]
    ticked = [each for each in levels if all(map(is_tick, each.cells.distinct))]
    if len(ticked) == len(levels) > 2 and not all(each.cells.are_values for each in ticked):
        cause = "records its results as tick marks, which no layout can express"
        remedy = "Give each specimen a row, with the step or the time at which it failed"
        yield Proposal(refusal=table.error(None, cause, remedy, BLANK_WORKBOOK))


def readouts(table: Table) -> Iterator[Proposal]:
    """A column for each inspection, such as `24 h`, that counts the failures found."""
    columns = [
        each for each in written(table) if settings_in(each.header, "time")[0].keys() == {"time"}
    ]
    words = " ".join([table.note_text, *(column.header for column in columns)])
    are_counts = all(
        cell.isdecimal() or cell in BLANKS for c in columns for cell in c.cells.distinct
    )
    has_totals = any(each.mentions("tested") for each in written(table) if each not in columns)
    if len(columns) < 2 or not are_counts or not has_totals or not mentions(words, "failure"):
        return
    counts = np.array([column.cells.rough for column in columns])
    never_fall = not (np.diff(counts, axis=0) < 0).any()
    name = "cumulative failures" if never_fall or mentions(words, "cumulative") else "failures"
    sets = [({name: each}, settings_in(each.header, "time")[0]) for each in columns]
    evidence = f"The columns from {quoted(columns[0].name)} on count {name} at each inspection."
    yield replace(in_sets(table, sets, 10), evidence=evidence, row_is="inspection")


def repeated_columns(table: Table) -> Iterator[Proposal]:
    """The same headers again to the right, perhaps under a name for each repeat."""
    columns = [column for column in written(table) if column.header]
    keys = [key_of(column.header) for column in columns]
    repeated = [column for column, key in zip(columns, keys, strict=True) if keys.count(key) > 1]
    size = len({key_of(column.header) for column in repeated})
    parts = [repeated[k : k + size] for k in range(0, len(repeated), size or 1)]
    is_regular = len({tuple(key_of(each.header) for each in part) for part in parts}) == 1
    if not is_regular or not any(
        each.kind in ("time", *STRESS) or each.role in ("time", "stress") for each in repeated
    ):
        return
    bands, relied_on = bands_over(table, parts)
    ids = [
        cell
        for each in repeated
        if each.role == "specimen" or each.meaning.ignore
        for cell in each.cells
        if cell
    ]
    if bands:
        constants = stated_for_each(table, bands, HEADING)
    elif size < 2:
        return
    elif ids and len(set(ids)) == len(ids):  # one list, which goes on in the next columns
        constants = [{} for _ in parts]
    else:
        constants = [{"block": f"block {k + 1}"} for k in range(len(parts))]
    names = [column.header for column in parts[0]]
    sets = [
        (dict(zip(names, part, strict=True)), given)
        for part, given in zip(parts, constants, strict=True)
    ]
    yield replace(in_sets(table, sets, 9 if size > 1 else 5), relies_on=relied_on)


def bands_over(table: Table, parts: list[list[Column]]) -> tuple[list[str], list[str]]:
    """What tells these groups of columns apart, and any notes that say it.

    It stands above the names, or in Origin's row of comments below them.
    """
    part = table.parts[0]
    block = table.layout.blocks[part.block]
    notes = [note.cells for note in table.notes if block.top - 3 < note.place[1] < block.top]
    notes += [note.cells for note in table.notes if note.cells[0].lower() == "comments"]
    levels, relied_on = [], []
    for cells in (*notes, *list(block.header.values())[:-1]):
        spans = spread(list(cells), block.headers) + [""] * len(block.headers)
        texts = [
            " ".join(dict.fromkeys(spans[part.indices[c.key]] for c in each)).strip()
            for each in parts
        ]
        if len(set(texts)) > 1 and all(texts):
            levels.append(texts)
            relied_on += [text_of(cells)] if cells in notes else []
    return list(map(", ".join, zip(*levels, strict=True))), relied_on


def a_column_for_each_specimen(table: Table) -> Iterator[Proposal]:
    """A row for each stress or rate, with `Time 1`, `Time 2` and so on."""
    if proposal := specimens_along_rows(table, may_be_strengths=table.has("rate", "dwell")):
        yield proposal


def specimens_along_rows(
    table: Table, may_be_strengths: bool, names: Column | None = None
) -> Proposal | None:
    """`names` is a column that tells the rows apart, though it has no role."""
    if len(table) > 200 or table.has("failed", "survived", "since", "ended", "cycles"):
        return None
    columns = _largest_family(table)
    kinds = {kind_of_unit(column.header_unit) for column in columns}
    settings = [
        each for each in (*table.all(*SETTINGS), *filter(None, [names])) if each not in columns
    ]
    if kinds & {*STRESS}:  # another column of strengths sets nothing
        settings = [column for column in settings if column.role != "stress" or column is names]
    allowed = {"", "time", *STRESS} if may_be_strengths else {"", "time"}
    has_another_time = "time" in table and table["time"] not in (*columns, names)
    has_another_time = has_another_time and not table["time"].mentions("derived")
    if len(columns) < 2 or not settings or has_another_time or kinds - allowed:
        return None
    if len({sheet_unit(column.header_unit) for column in columns if column.header_unit}) > 1:
        return None  # the parts of one time, or the same time again
    rows_repeat = len(set(zip(*(column.cells for column in settings), strict=True))) < len(table)
    is_unheaded = not columns[-1].header  # it may as well be an outcome, or logarithms
    if rows_repeat and (is_unheaded or len(columns) == 2):  # or the end of an interval
        return None
    if is_unheaded and columns[-1].cells.distinct <= {"0", "1", ""}:
        return None
    means = [columns.pop()] if len(columns) > 3 and _is_mean_of(columns[-1], columns[:-1]) else []
    headings = [each.header if each.header_unit else columns[0].header for each in columns]
    title = f"({names.header_unit})" if names else ""
    sets: Sets = [
        ({value_header(table, heading, may_be_strengths, title): column}, {})
        for heading, column in zip(headings, columns, strict=True)
    ]
    return in_sets(table, sets, 4, means)


def _largest_family(table: Table) -> list[Column]:
    """Columns of numbers whose headers differ only in a number, or that go on without a header."""
    families: dict[str, list[Column]] = {}
    family, previous = "", None
    for column in written(table):
        if any(map(NUMERIC.match, column.cells)) and column.cells.kind != "stamp":
            if column.header or previous not in families.get(family, ()):
                name = name_and_unit(column.header)[0].strip() or column.header
                family = key_of(
                    re.sub(r"\d{1,3}$|\b[A-Z]$|^第?\d\d?(\.|st|nd|rd|th|回|次)(?!\d)", "", name)
                )
            families.setdefault(family, []).append(column)
        previous = column
    return max(families.values(), key=len, default=[])


def _is_mean_of(last: Column, others: list[Column]) -> bool:
    values = np.array([column.cells.rough for column in others])
    means = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return bool(np.allclose(last.cells.rough, means, rtol=0.01, atol=0.51))


def a_column_for_each_material(table: Table) -> Iterator[Proposal]:
    """Columns such as `LDPE (h), XLPE (h)`, each of which falls as the stress beside it rises.

    If one is always the later, they may be the two ends of an interval.
    """
    lives = table.all("time")
    if not (table.has("stress") and len(lives) > 1 and sign_of(table, lives[0]) < Sign.header):
        return
    first, second, *_ = values = [column.cells.rough for column in lives]
    if any(trend(table["stress"].cells.rough, life) > -0.5 for life in values):
        return
    sets: Sets = [
        ({f"time ({each.meaning.unit})": each}, {"material": name_and_unit(each.header)[0].strip()})
        for each in lives
    ]
    if len(lives) > 2 or ((first < second).any() and (first > second).any()):
        yield in_sets(table, sets, 3)


def survivors_beside(table: Table) -> Iterator[Proposal]:
    """A column of failures' times, and one of survivors' times that some of the same rows fill."""
    timed = [column for column in written(table) if column.kind == "time"]
    survivals = [column for column in timed if column.mentions("not_a_failure")]
    if len(timed) != 2 or len(survivals) != 1 or any(each.meaning.checked for each in timed):
        return
    (survival,), (failure,) = survivals, set(timed) - {*survivals}
    filled = [
        (a not in BLANKS, b not in BLANKS)
        for a, b in zip(failure.cells, survival.cells, strict=True)
    ]
    if failure.role != "time" or (True, True) not in filled or (True, False) not in filled:
        return
    if "specimen" in table:  # then a row is one specimen
        return
    proposal = in_sets(table, [({failure.key: failure}, {}), ({survival.key: survival}, {})], 2)
    cause = f"{quoted(survival.name)} is read as further specimens, which survived that long."
    without = Choice("If it only says when the test was to end", {"ignore": [survival.key]})
    edits = {survival.key: {"role": "time", "codes": {NUMBER: f">{NUMBER}"}, "combine": "either"}}
    edits[failure.key] = {"role": "time", "combine": "either"}
    yield replace(proposal, columns=edits, evidence=f"{cause} {without}")
