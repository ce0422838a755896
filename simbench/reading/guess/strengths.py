"""Rules for the sheets of `weibull`: a column or a row for each group, and strengths or times."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import Column, trend
from simbench.reading.apply.table import Table
from simbench.reading.guess.headings import HEADING, WORKSHEET
from simbench.reading.guess.materials import by_stems
from simbench.reading.guess.names import match_in
from simbench.reading.guess.proposal import INSISTS, Proposal, as_role, unused
from simbench.reading.guess.wide import (
    bands_over,
    in_sets,
    specimens_along_rows,
    value_header,
    written,
)
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import NUMERIC, outcome_in
from simbench.reading.notation.headers import kind_of_unit, name_and_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import cells_for, folded, mentions
from simbench.units import STRESS

REPEAT = re.compile(r"(bdv|[uve]bd?|breakdown( \w+)?|sample|specimen|test|shot|run|no|s|t)? ?\d+")
# A header such as `Initial` names a group, if its role lacks the partner that it needs.
PARTNERS = {"start": "rate", "level": "rate", "since": "time", "started": "ended", "pea": "time"}


def a_row_for_each_group(table: Table) -> Iterator[Proposal]:
    """A group's name, and then its repeats 1, 2, 3…"""
    if len(columns := written(table)) < 2:
        return
    names = columns[0]
    repeats = [
        each for each in columns[1:] if REPEAT.fullmatch(folded(name_and_unit(each.header)[0]))
    ]
    patterns = {re.sub(r"\d+", "0", name) for name in names.cells[:200]}  # IDs share one pattern
    is_named = len(patterns) > 1 and len(table) <= len(columns)
    if (
        (is_named or len(repeats) > 2)
        and names.role in ("", "specimen", "stress", "time")
        and "material" not in table
    ):
        are_names = not any(re.fullmatch(r"[\d.,]*", name) for name in names.cells[:200])
        are_names = are_names and not (names.role in ("stress", "time") and names.cells.are_values)
        if are_names and (proposal := specimens_along_rows(table, True, names)):
            yield replace(
                proposal, columns=proposal.columns | as_role("material", names, unit=""), strength=8
            )
    elif proposal := specimens_along_rows(table, True):
        yield replace(proposal, strength=8)


def a_column_for_each_group(table: Table) -> Iterator[Proposal]:
    """Columns of values of one kind, each perhaps with its outcomes beside it."""
    every = written(table)
    # A first header that names the quantity, but stands over 1, 2, 3…, is a title.
    corner = [each for each in every[:1] if each.role in ("time", "stress") and each.cells.count_up]
    headed = [each for each in table.all("time", "stress") if each not in corner]
    values = [column for column in every if _holds_values(table, column)]
    are_letters = len(values) > 2 and all(
        len(column.header) == 1 for column in values
    )  # V is a film
    kinds = {each: each.cells.kind if are_letters else _kind(each) for each in values}
    measured = Counter(kind for kind in kinds.values() if kind in ("time", *STRESS))
    kind = measured.most_common(1)[0][0] if measured else ""
    columns = [column for column in kinds if kinds[column] == kind]
    if not measured and any(len(column.header) > 1 for column in headed):
        columns = [column for column in columns if column in headed]  # there are no units to go by
    if len(columns) < (2 if headed else 1) or any(each.meaning.checked for each in headed):
        return
    title = " ".join(f"({column.meaning.unit})" for column in corner)
    sets = []
    for column, name in zip(columns, _names(table, columns), strict=True):
        heading = "" if are_letters else _heading(column)
        is_timed = kind == "time" and not heading
        in_set = {"time" if is_timed else value_header(table, heading, True, title): column}
        for beside in every[every.index(column) + 1 :][:1]:
            # A single column of outcomes, after the last group, serves all of them.
            serves_all = column is columns[-1] and all(len(other) == 1 for other, _ in sets)
            if beside not in columns and _are_outcomes(beside) and not serves_all:
                in_set[_outcome_header(table, beside)] = beside
        sets.append((in_set, {"group": name} if column.header or len(columns) > 1 else {}))
    proposal = in_sets(table, sets, 7)
    doubt = None
    if (
        len(columns) > 1
        and not all(column.header for column in columns)
        and not {"group"} & {*table.options.ignore, *table.options.by}
    ):
        cause = "Each column is taken as a group, though not all have a header."
        doubt = table.doubt(
            cause, [Choice("As one group", {"ignore": ["group"]})], {"by": ["group"]}
        )
    yield replace(proposal, columns=proposal.columns | unused(*corner, why="IDs"), doubt=doubt)


def _heading(column: Column) -> str:
    """A header such as `value (kV)`, with the unit from anywhere in the column's; or ""."""
    rest = settings_in(column.header)[1]
    rest = re.sub(r"(?<![\w/])[\d.,]+ ?[^\W\d]+$", "", rest)  # `168 h` of ageing is a name
    texts = [*re.findall(r"[(\[]([^()\[\]]+)[)\]]", rest)[::-1], name_and_unit(rest)[1]]
    texts = [text for text in texts if text != "Y"]  # Origin's mark of a column, and not years
    return next((f"value ({text})" for text in texts if kind_of_unit(text)), "")


def _kind(column: Column) -> str:
    return kind_of_unit(name_and_unit(_heading(column))[1]) or column.cells.kind


def _holds_values(table: Table, column: Column) -> bool:
    """Whether a column holds a group's values, not IDs, outcomes, summaries or settings."""
    is_derived = label_of(column.header) == Label.plain or (
        len(column.header) > 1 and mentions(name_and_unit(column.header)[0], "derived")
    )
    if column.meaning.ignore or column.meaning.checked or is_derived or not column.cells.are_values:
        return False
    if _are_outcomes(column) or column.cells.count_up:
        return False
    if column.role in ("", "time", "stress") or len(column.header) == 1:
        return True
    is_no_setting = len(column.cells.distinct) > 0.7 * sum(map(bool, column.cells))
    if column.role in ("increment", "material", "group"):
        return is_no_setting
    return column.role in PARTNERS and not table.has(PARTNERS[column.role], "increment")


def _are_outcomes(column: Column) -> bool:
    return len(column.cells.distinct) < 20 and all(map(outcome_in, column.cells.distinct - {""}))


def _outcome_header(table: Table, column: Column) -> str:
    words = re.split(r"[\s_]+", column.header)
    known = [w for w in words if (m := match_in(table, w)) and m.role in ("failed", "survived")]
    return known[-1].lower() if known else "status"


def _names(table: Table, columns: list[Column]) -> list[str]:
    """The headers, without their unit and without words that name the quantity in all of them."""
    part = table.parts[0]
    are_alike = len({column.header for column in columns}) < len(columns)
    bands = bands_over(table, [[column] for column in columns])[0] if are_alike else []

    def bare(column: Column, band: str) -> list[str]:
        unit_text = re.escape(name_and_unit(_heading(column))[1])
        unit = rf"[(\[]{unit_text}[)\]]|(?<!\d)[\s_/,]+{unit_text}$"
        return (
            re.sub(unit, " ", f"{band} {column.name}") if unit_text else f"{band} {column.name}"
        ).split()

    words = list(map(bare, columns, bands or [""] * len(columns)))
    for length in range(min(map(len, words)) - 1, 0, -1):
        for end in (slice(length), slice(-length, None)):
            text, *others = {" ".join(name[end]) for name in words}
            match = None if others or kind_of_unit(text) else match_in(table, text)
            if match and match.role in ("time", "stress"):
                words = [name[length:] if end.stop else name[:-length] for name in words]
    names = [" ".join(name).strip(" ,:;_") or "values" for name in words]
    return [
        name if names.count(name) == 1 else f"{name} (column {part.indices[column.key] + 1})"
        for name, column in zip(names, columns, strict=True)
    ]


def the_field_before_the_voltage(table: Table) -> Iterator[Proposal]:
    """Beside breakdown voltages, read the one column of fields instead."""
    stresses = table.all("stress")
    fields = [column for column in (*stresses, *table.unused) if column.kind == "field"]
    if stresses and len(fields) == 1 and fields[0] is not stresses[0] and stresses[0].cells.vary:
        others = [column for column in stresses if column is not fields[0]]
        yield Proposal(unused(*others, why="the stress again") | as_role("stress", fields[0]))


def strengths_or_times(table: Table) -> Iterator[Proposal]:
    """Of a stress and a time, the one that was set repeats, and the one that was measured does not."""
    if not table.has("stress") or table.has("level", "since"):
        return
    stress, clock = table["stress"], next(iter(table.all("time") or table.all("cycles")), None)
    if clock is None:
        if table.has("started", "ended") and stress.cells.vary:
            yield Proposal(unused(*table.all("started", "ended"), why="a start or an end"))
        return
    stresses, times = stress.cells.rough, clock.cells.rough
    rising, in_steps = trend(stresses, times), table.has("step", "step_time", "increment")
    is_held = not stress.cells.vary and np.unique(times).size >= np.unique(stresses).size
    if is_held and not in_steps and (rising < 0.7 or np.unique(stresses).size < 3):
        return
    takes_times = in_steps or (clock.meaning.checked and not stress.meaning.checked)
    kept, other = (clock, stress) if takes_times else (stress, clock)
    swap = Choice(f"For {quoted(other.name)}", {"ignore": [kept.key]})
    edits, doubt = unused(*table.all(other.role), why="the same failure"), None
    if not takes_times and not clock.cells.vary and "group" not in table:  # times of ageing
        edits = as_role("group", clock, codes={NUMBER: f"{NUMBER} {clock.meaning.unit}".strip()})
    elif rising < -0.5 and not takes_times and not table.has("rate"):
        cause = f"{quoted(other.name)} falls as {quoted(kept.name)} rises, as in a life test."
        remedy = "For a life test, use `fit`"
        doubt = table.doubt(cause, [], {"ignore": [other.key]}, remedy, column=other.name)
    yield Proposal(edits, f"The values are {quoted(kept.name)}. {swap}", INSISTS, doubt=doubt)


def names_of_groups(table: Table) -> Iterator[Proposal]:
    """Headings, and known factors such as the waveform, name groups. Failing that, any names do."""
    states = [each for each in table.all("failed") if not _may_be_outcomes(each)]  # aged, or not
    if states:
        yield Proposal(unused(*states), strength=-1)
    if table.options.by:
        return
    free = [*table.unused, *states]
    known = [
        column
        for column in free
        if column.header in (HEADING, WORKSHEET)
        or (column.mentions("factor") and not column.cells.are_values)
        if "" not in column.cells.distinct and _are_names(table, column, len(table) / 2)
    ]
    named = table.all("material") + table.all("group")
    known = [column for column in known if not any(_says_the_same(column, each) for each in named)]
    ids = [column for column in table.all("specimen") if not column.meaning.checked]
    for column in [] if known or named else sorted([*free, *ids], key=_changes):
        sizes = Counter(filter(None, column.cells)).values()
        in_blocks = _changes(column) < 2 * len(sizes) and (min(sizes) > 1 or "" in column.cells)
        if _are_names(table, column, len(table) / 3) and (
            in_blocks or not all(map(NUMERIC.match, column.cells))
        ):
            known = [column]
            break
    if known:
        names = " and ".join(quoted(column.name) for column in known)
        edits = as_role("material", *table.all("material")[:1], *known)
        yield Proposal(
            unused(*table.all("material")[1:]) | edits, f"{names} is taken to name the groups."
        )
    elif (
        ids
        and not named
        and (proposal := by_stems(ids[0], 1, lambda stems: min(Counter(stems).values()) > 2))
    ):
        yield proposal


def _says_the_same(first: Column, second: Column) -> bool:
    return len(set(zip(first.cells, second.cells, strict=True))) == len(second.cells.distinct)


def _may_be_outcomes(column: Column) -> bool:
    return column.meaning.checked or any(len(c) < 4 or outcome_in(c) for c in column.cells[:500])


def _changes(column: Column) -> int:
    """Names come in blocks, where operators take turns."""
    return sum(a != b for a, b in pairwise(column.cells))


def _are_names(table: Table, column: Column, most: float) -> bool:
    names = column.cells.distinct - {""}
    return bool(
        column.cells[0]
        and 1 < len(names) <= most
        and not (column.mentions("remarks") or column.mentions("circumstance"))
        and not (len(names) <= 3 and all(map(outcome_in, names)))
        and column.kind != "stamp"
    )


def flashovers(table: Table) -> Iterator[Proposal]:
    """A strength is a survivor's if a remark beside it is just `flashover`."""
    if table.has_outcomes or table.time_role:
        return
    for column in (column for column in table.unused if len(column.cells.distinct) < 50):
        flashes = {cell for cell in column.cells.distinct if folded(cell) in cells_for("flashover")}
        others = column.cells.distinct - flashes
        if flashes and not any(
            outcome_in(c) == "failed" or mentions(c, "not_a_failure") for c in others
        ):
            codes = dict.fromkeys(sorted(others | {""}), "failed") | dict.fromkeys(
                sorted(flashes), "survived"
            )
            yield Proposal({column.key: {"role": "outcome", "codes": codes}}, strength=1)
            return
