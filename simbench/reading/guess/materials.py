"""Rules for the column that says which material each specimen is."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from simbench.choices import Choice, Doubt
from simbench.errors import quoted
from simbench.reading.apply.arrange import DITTO, is_constant
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.guess.proposal import Proposal, by_cells, unused
from simbench.reading.layout import NUMBER
from simbench.reading.log import names_text
from simbench.reading.notation.cells import outcome_in
from simbench.reading.vocabulary import plainly

MOST_BY_CELLS = 8  # names, in a column whose header does not say that they are materials
MOST_ID_FORMS = 30  # IDs that differ in more than their digits
MOST_SPELLINGS = 500
# The 07 of `PA6-07` or of `07-LDPE`. Other digits belong to the stem.
SERIAL_NUMBER = re.compile(r"\d+$|^\d+(?=\W\D+$)")


def materials(table: Table) -> Iterator[Proposal]:
    """Names such as `LDPE` repeat, and are no outcomes. Of two headed so, the first is read."""
    headed = table.all("material")
    if any(column.meaning.checked for column in headed):
        return
    if headed and not _are_ids_or_outcomes(table, headed[0]):
        if len(headed) > 1 and table.options.command not in ("weibull", "plan"):
            yield Proposal(unused(*headed[1:]))
        return
    if headed:
        yield Proposal(unused(*headed), strength=1)
    ids = []
    if table.layout.row_is != "step":
        ids = [column for column in table.all("specimen") if not column.meaning.checked]
    free = [column for column in table.unused if column.mentions("material")]
    free.sort(key=lambda column: len(column.cells.distinct))
    for column in (*free, *ids):
        if _names_materials(table, _filled_down(column.cells)):
            yield replace(by_cells("material", column), doubt=_doubt_leftover_words(table, column))
            return
    if ids:
        yield from by_stems(ids[0], 2, suit=lambda stems: _names_materials(table, stems))


def _doubt_leftover_words(table: Table, names: Column) -> Doubt | None:
    """Headings such as `Oven 40 °C` and `from here 80 °C` leave words that may name nothing."""
    levels = [each for each in table.columns if each.role and is_constant(table, each)]
    has_one_level_each = any(
        len(set(zip(names.cells, each.cells, strict=True))) == len(names.cells.distinct)
        and len(each.cells.distinct) > 1
        for each in levels
    )
    if not (has_one_level_each and is_constant(table, names)):
        return None
    cause = f"{names_text(sorted(names.cells.distinct))} are taken as materials."
    as_one = Choice("As one material", {"ignore": [names.key]})
    return table.doubt(cause, [as_one], {"by": [names.key]}, column=names.name)


def _filled_down(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _are_ids_or_outcomes(table: Table, column: Column) -> bool:
    names = {"".join(cell.casefold().split()) for cell in column.cells.distinct} - {""}
    all_differ = len(names) == len(table) > 1
    most_differ = len(table) > 12 and len(names) > 0.75 * len(table)
    if all_differ or most_differ:
        return True
    outcomes = set(map(outcome_in, names))
    return "failed" in outcomes and "" not in outcomes


def by_stems(
    ids: Column, least_letters: int, suit: Callable[[list[str]], bool]
) -> Iterator[Proposal]:
    """Name the material by each ID's stem, as `LDPE` is of `LDPE-07`, if there are a few."""
    some_ids = ids.cells[:: 1 + len(ids.cells) // 500]  # a quick look, for long tables
    if not 1 < len({re.sub(r"\d+", "", cell) for cell in some_ids}) < MOST_ID_FORMS:
        return
    forms = [SERIAL_NUMBER.sub(NUMBER, cell) for cell in ids.cells]
    stem_of = {form: form.replace(NUMBER, "").strip("-_ #/.") for form in dict.fromkeys(forms)}
    stems = set(stem_of.values())
    are_numbered = all(NUMBER in form for form in stem_of)
    are_words = all(sum(map(str.isalpha, stem)) >= least_letters for stem in stems)
    are_few = 1 < len(stems) <= MOST_BY_CELLS
    if are_numbered and are_words and are_few and suit([stem_of[form] for form in forms]):
        means = {form: {"material": stem} for form, stem in stem_of.items()}
        pool = Choice("To pool them", {"ignore": [ids.key]})
        evidence = f"The start of {quoted(ids.name)} names the material. {pool}"
        yield Proposal({ids.key: {"means": means}}, evidence)


def _names_materials(table: Table, cells: Sequence[str]) -> bool:
    """Whether these are a few names, each with several specimens at each of several stresses."""
    names = set(cells)
    if not 1 < len(names) <= MOST_BY_CELLS or "" in names or table.has("ended"):
        return False
    settings = [table[role] for role in ("level", "rate", "dwell", "stress") if table.has(role)]
    setting = next((column for column in settings if len(column.cells.distinct) > 1), None)
    if setting is None or all(name.isdecimal() for name in names) or _each_ends_once(table, cells):
        return False
    pairs = set(zip(cells, setting.cells, strict=True))
    return len(pairs) >= 2 * len(names) and len(table) >= 2 * len(pairs)


def _each_ends_once(table: Table, names: Sequence[str]) -> bool:
    """Whether each name has the rarest outcome once, as one specimen over several rows does."""
    columns = table.all("failed", "survived")
    if not columns:
        return False
    outcomes = columns[0].cells
    counts = Counter(outcomes)
    rarest = min(sorted(counts), key=counts.__getitem__)
    ends = [name for name, outcome in zip(names, outcomes, strict=True) if outcome == rarest]
    return sorted(ends) == sorted(set(names))


def names_given_once(table: Table) -> Iterator[Proposal]:
    """A name carries down over the empty cells, or the ditto marks, below it."""
    roles = ["material", "group"]
    if table.layout.row_is == "step":
        roles.append("specimen")
    for column in table.all(*roles):
        if column.cells[0] and not column.cells.distinct.isdisjoint(DITTO):
            yield Proposal({column.key: {"fill_down": True}})


def spellings(table: Table) -> Iterator[Proposal]:
    """`XLPE` and `xlpe`, or names that differ in spaces or Unicode form, are one, with a doubt."""
    for column in table.all("material", "group"):
        codes = _first_spellings(column)
        if not codes:
            continue
        variant, first = map(quoted, next(iter(codes.items())))
        cause = f"Under {quoted(column.name)}, {variant} and {first} are read as one name."
        remedy = "If they differ, rename one, or take it from the `codes` of the sheet's layout"
        confirm = {"columns": {column.role: column.key}}
        doubt = table.doubt(cause, [], confirm, remedy, column=column.name)
        edits = {column.key: {"codes": column.meaning.codes | codes}}
        yield Proposal(edits, doubt=None if column.meaning.checked else doubt)


def _first_spellings(column: Column) -> dict[str, str]:
    """For each name that was spelt otherwise further up, that spelling."""
    if len(column.cells.distinct) > MOST_SPELLINGS:
        return {}
    firsts: dict[str, str] = {}
    codes = {}
    for cell in dict.fromkeys(column.cells):
        key = plainly(cell.replace("_", "\0")).replace(" ", "")  # an underscore is no space here
        first = firsts.setdefault(key, cell)
        if cell.split() != first.split():
            codes[cell] = first
    return codes
