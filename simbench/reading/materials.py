"""The column that says which material each specimen is."""

import re
from collections import Counter

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.files import from_text
from simbench.reading.apply.table import DataTable
from simbench.reading.headings import BETWEEN_ROWS
from simbench.reading.notation.cells import NUMERIC
from simbench.reading.notation.headers import Sign, is_headed, readings_of
from simbench.reading.targets.outcomes import meaning
from simbench.reading.wide import HEADING
from simbench.reading.words import any_word, folded

KINDS = any_word(
    rf"{HEADING}|{BETWEEN_ROWS}|materials?|compound|formulation|insulation|films?|polymer|resin"
    r"|(wire|cable|tape|paper|oil|enamel|system) type|type of \w+"
)
MOST_BY_CELLS = 8  # names, in a column whose header does not say that they are materials


def settle_material(table: DataTable) -> None:
    """Find the column of materials. Their names repeat, unlike IDs, and are no outcomes."""
    if table.options.by:
        _take_named_columns(table)
    if table.has("material") and table.signs["material"] < Sign.given:
        names = {_key(cell) for cell in table.texts("material")} - {""}
        outcomes = {meaning(name) for name in names}
        is_outcome = "failed" in outcomes and "" not in outcomes
        are_ids = len(names) == len(table) > 1 or len(names) > 0.75 * len(table) > 9
        if is_outcome or are_ids:
            table.drop("material")
    if "material" in table:
        return
    has_ids = table.has("specimen") and table.signs["specimen"] < Sign.given
    columns = [k for k in table.unused() if KINDS.search(folded(table.header[k]))]
    if has_ids:
        columns.append(table.index_of("specimen"))
    for index in columns:
        if _names_materials(table, table.cells[index]):
            table.free_column(index)
            table.give("material", index, sign=Sign.unit)
            return
    if has_ids and (stems := stems_of(table, 2)) and _names_materials(table, stems):
        take_stems(table, stems)


def _take_named_columns(table: DataTable) -> None:
    """Name the material by the headers in `options.by`.

    The vocabulary has given the first of them its role. Any others are joined to it.
    """
    first, *others = table.options.by
    names = material_names(table) or []
    for given in others:
        index = next(k for k in range(len(table.header)) if is_headed(table.name(k), given))
        table.free_column(index)
        table.give("material", index, sign=Sign.given)
        names = [", ".join(pair) for pair in zip(names, material_names(table) or [], strict=True)]
    if others:
        table.explained |= {
            k: "a part of the name"
            for k in range(len(table.header))
            if any(is_headed(table.name(k), given) for given in (first, *others))
        }
        table.give(
            "material", table.add_column(", ".join(table.options.by), names), sign=Sign.given
        )


def stems_of(table: DataTable, letters: int) -> list[str]:
    """Each ID's stem, as `LDPE` is of `LDPE-07`.

    Empty unless there are a few different stems, each of at least this many letters.
    """
    parts = [re.fullmatch(r"(.*?)[-_ #/.]*\d+", cell) for cell in table.texts("specimen")]
    stems = [part[1] if part else "" for part in parts]
    worded = all(len(re.findall(r"[^\W\d_]", stem)) >= letters for stem in set(stems))
    return stems if worded and 1 < len(set(stems)) <= MOST_BY_CELLS else []


def take_stems(table: DataTable, stems: list[str]) -> None:
    name = table.header_of("specimen")
    table.give("material", table.add_column(f"start of {name}", stems))
    pool = Choice("To pool them", {"ignore": [name]})
    table.log.assume(f"The start of {quoted(name)} names the material. {pool}")


def _names_materials(table: DataTable, cells: list[str]) -> bool:
    """Whether these are a few names, each with several specimens at each of several stresses."""
    names = set(cells)
    if not 1 < len(names) <= MOST_BY_CELLS or "" in names or table.has("ended"):
        return False
    setting = next(filter(table.has, ("level", "rate", "dwell", "stress")), None)
    if setting is None or all(name.isdecimal() for name in names):
        return False
    if {"failed", "survived"} & table.places.keys() and _are_spells(table, cells):
        return False
    pairs = Counter(zip(cells, table.texts(setting), strict=True))
    return len(pairs) >= 2 * len(names) and len(table) >= 2 * len(pairs)


def _are_spells(table: DataTable, cells: list[str]) -> bool:
    """Whether each name is one specimen over several rows, and so has its rarest outcome once."""
    outcomes = table.texts("failed" if "failed" in table else "survived")
    rarest = min(set(outcomes), key=outcomes.count)
    ends = [cell for cell, word in zip(cells, outcomes, strict=True) if word == rarest]
    return len(ends) == len(set(ends)) == len(set(cells))


def _key(cell: str) -> str:
    return "".join(cell.casefold().split())


def names_in(table: DataTable, role: str) -> list[str]:
    """Each row's name, which carries down to the blank cells below it."""
    tidy = {cell: " ".join(from_text(cell).split()) for cell in set(table.texts(role))}
    names = [tidy[cell] for cell in table.texts(role)]
    table.refuse(
        np.array([not names[0]]), role, "has no value", f"Name the {role} on its first row"
    )
    for row in range(1, len(names)):
        names[row] = names[row] or names[row - 1]
    return names


def material_names(table: DataTable) -> list[str] | None:
    """Each row's material. `Neat` and `neat` are one, and a bare 3 becomes `filler 3 wt%`."""
    if not table.has("material"):
        return None
    names, header = names_in(table, "material"), table.header_of("material")
    if "" in table.texts("material"):
        table.log.assume(f"An empty cell under {quoted(header)} has the value above it.")
    spelling = {_key(name): name for name in reversed(dict.fromkeys(names))}
    if all(NUMERIC.match(name) and name[-1].isdigit() for name in spelling.values()):
        word, unit_text = readings_of(header)[0]
        spelling = {key: f"{word} {name} {unit_text}".strip() for key, name in spelling.items()}
    spelled = {name: spelling[_key(name)] for name in set(names)}
    return [spelled[name] for name in names]
