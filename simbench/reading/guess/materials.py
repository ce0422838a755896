"""Rules for the column that says which material each specimen is."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.arrange import DITTO
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, by_cells, unused
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import outcome_in
from simbench.reading.vocabulary import plainly

MOST_BY_CELLS = 8  # names, in a column whose header does not say that they are materials


def _are_ids_or_outcomes(table: Table, column: Column) -> bool:
    names = {"".join(cell.casefold().split()) for cell in column.cells.distinct} - {""}
    if len(names) == len(table) > 1 or len(names) > 0.75 * len(table) > 9:
        return True
    outcomes = set(map(outcome_in, names))
    return "failed" in outcomes and "" not in outcomes


def materials(table: Table) -> Iterator[Proposal]:
    """Their names repeat, unlike IDs, and are no outcomes. Of two headed so, the first is read."""
    headed = table.all("material")
    if any(column.meaning.checked for column in headed):
        return
    if headed and not _are_ids_or_outcomes(table, headed[0]):
        if len(headed) > 1 and table.options.command not in ("weibull", "plan"):
            yield Proposal(unused(*headed[1:]))
        return
    if headed:
        yield Proposal(unused(*headed), strength=1)
    if table.layout.row_is == "step":
        ids = []
    else:
        ids = [column for column in table.all("specimen") if not column.meaning.checked]
    free = [column for column in table.unused if column.mentions("material")]
    for column in (*sorted(free, key=lambda each: len(each.cells.distinct)), *ids):
        cells = accumulate(column.cells, lambda above, cell: cell or above)
        if len(set(column.cells[:200])) <= MOST_BY_CELLS + 1 and _names_materials(
            table, list(cells)
        ):
            yield by_cells("material", column)
            return
    if ids and (proposal := by_stems(ids[0], 2, lambda stems: _names_materials(table, stems))):
        yield proposal


def by_stems(ids: Column, letters: int, suit: Callable[[list[str]], bool]) -> Proposal | None:
    """Name the material by each ID's stem, as `LDPE` is of `LDPE-07`, if there are a few."""
    if (
        not 1
        < len({re.sub(r"\d+", "", cell) for cell in ids.cells[:: 1 + len(ids.cells) // 500]})
        < 30
    ):
        return None
    # Digits that touch letters before the last number, as in PA6-07, belong to the stem.
    forms = [re.sub(r"\d+$|^\d+(?=\W\D+$)", NUMBER, cell) for cell in ids.cells]
    stem_of = {form: form.replace(NUMBER, "").strip("-_ #/.") for form in dict.fromkeys(forms)}
    stems = set(stem_of.values())
    are_words = all(len(re.findall(r"[^\W\d_]", stem)) >= letters for stem in stems)
    are_words = are_words and all(NUMBER in form for form in stem_of)
    if not (are_words and 1 < len(stems) <= MOST_BY_CELLS and suit([stem_of[f] for f in forms])):
        return None
    means = {form: {"material": stem} for form, stem in stem_of.items()}
    pool = Choice("To pool them", {"ignore": [ids.key]})
    return Proposal(
        {ids.key: {"means": means}}, f"The start of {quoted(ids.name)} names the material. {pool}"
    )


def _names_materials(table: Table, cells: Sequence[str]) -> bool:
    """Whether these are a few names, each with several specimens at each of several stresses."""
    names = set(cells)
    if not 1 < len(names) <= MOST_BY_CELLS or "" in names or table.has("ended"):
        return False
    settings = [table[role] for role in ("level", "rate", "dwell", "stress") if table.has(role)]
    setting = next((column for column in settings if len(column.cells.distinct) > 1), None)
    if setting is None or all(name.isdecimal() for name in names):
        return False
    for outcomes in (column.cells for column in table.all("failed", "survived")[:1]):
        # One specimen over several rows has the rarest outcome once.
        rarest = min(sorted(outcomes.distinct), key=outcomes.count)
        ends = [cell for cell, word in zip(cells, outcomes, strict=True) if word == rarest]
        if len(ends) == len(set(ends)) == len(names):
            return False
    pairs = Counter(zip(cells, setting.cells, strict=True))
    return len(pairs) >= 2 * len(names) and len(table) >= 2 * len(pairs)


def names_given_once(table: Table) -> Iterator[Proposal]:
    """A name carries down over the empty cells below it."""
    roles = (
        ("material", "group", "specimen")
        if table.layout.row_is == "step"
        else ("material", "group")
    )
    for column in table.all(*roles):
        if column.cells[0] and not column.cells.distinct.isdisjoint(DITTO):
            yield Proposal({column.key: {"fill_down": True}})


def spellings(table: Table) -> Iterator[Proposal]:
    """Names that differ only in case, spaces or Unicode form are read as one, with a doubt."""
    for column in table.all("material", "group"):
        if len(column.cells.distinct) > 500:
            continue
        firsts: dict[str, str] = {}
        codes = {}
        for cell in dict.fromkeys(column.cells):
            first = firsts.setdefault(plainly(cell.replace("_", "\0")).replace(" ", ""), cell)
            if cell.split() != first.split():
                codes[cell] = first
        if not codes:
            continue
        proposal = Proposal({column.key: {"codes": column.meaning.codes | codes}})
        variant, first = next(iter(codes.items()))
        cause = f"Under {quoted(column.name)}, {quoted(variant)} and {quoted(first)} are read as one name."
        remedy = "If they differ, rename one, or take it from the `codes` of the sheet's layout"
        doubt = table.doubt(
            cause, [], {"columns": {column.role: column.key}}, remedy, column=column.name
        )
        yield proposal if column.meaning.checked else replace(proposal, doubt=doubt)
