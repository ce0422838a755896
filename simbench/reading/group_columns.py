"""Strengths or times in one column, or one row, for each group."""

import re
from collections import Counter

from simbench.reading.apply.table import DataTable
from simbench.reading.columns import assign_roles
from simbench.reading.notation.cells import NUMERIC, kind_of
from simbench.reading.notation.headers import Sign, kind_of_unit, name_and_unit, settings_in
from simbench.reading.rows import NOTE
from simbench.reading.summary_rows import Label, label_of
from simbench.reading.targets.outcomes import meaning
from simbench.reading.wide import Block, by_specimen, make_long, side_by_side, stack, value_header
from simbench.reading.words import any_word, folded
from simbench.units import STRESS

REPEAT = re.compile(r"(bdv|[uve]bd?|breakdown( \w+)?|sample|specimen|test|shot|run|no|s|t)? ?\d+")
NO_GROUP = re.compile(r"sd|cv|min|max|probability|rank|median rank")
GROUP = "series"
WITHSTOOD = any_word(r"withst\w+|last (\w+ )?(held|passed|ok|good)|highest (held|passed)")


def stack_groups(table: DataTable) -> None:
    """Unfold a sheet with a column or a row for each group into a row for each specimen."""
    _free_the_corner(table)
    derived = [
        k
        for k, name in enumerate(table.header)
        if NO_GROUP.fullmatch(folded(name_and_unit(name)[0]))
    ]
    table.explained |= dict.fromkeys(derived, "ignored")
    if blocks := side_by_side(table, {"stress"}) or _by_row(table) or _by_column(table):
        stack(table, blocks)
    else:
        make_long(table)


def _is_numbering(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:5000] if cell]
    return len(filled) > 2 and filled == [str(k + 1) for k in range(len(filled))]


def _free_the_corner(table: DataTable) -> None:
    """Take the first header as a title, if it names a quantity but stands over 1, 2, 3…"""
    roles = [role for role, (k, _) in table.places.items() if k == 0 and role in ("time", "stress")]
    if (
        roles
        and len(table.cells) > 1
        and _is_numbering(table.cells[0])
        and not table.options.columns
    ):
        unit_text = table.places[roles[0]][1]
        table.log.put_aside(NOTE, table.header_line, [f"{table.header[0]} ({unit_text})"])
        table.header[0] = "No."
        assign_roles(table)


def _by_row(table: DataTable) -> list[Block]:
    """The blocks of a sheet with a row for each group: its name, then repeats 1, 2, 3…"""
    names = table.cells[0]
    repeats = [
        name for name in table.header[1:] if REPEAT.fullmatch(folded(name_and_unit(name)[0]))
    ]
    patterns = {re.sub(r"\d+", "0", name) for name in names}  # IDs share one pattern
    is_named = len(patterns) > 1 and len(table) <= len(table.cells)
    has_role = any(k == 0 and role != "specimen" for role, (k, _) in table.places.items())
    if (is_named or len(repeats) > 2) and not has_role and "material" not in table:
        if any(re.fullmatch(r"[\d.,]*", name) for name in names):
            return []
        table.give("material", 0)
        if not (blocks := by_specimen(table, ramps=True)):
            table.drop("material")
            return []
        table.header[0] = "material"
        return blocks
    return by_specimen(table, ramps=True)


def _by_column(table: DataTable) -> list[Block]:
    """The blocks of a sheet with a column for each group, perhaps with its outcomes beside it."""
    kinds = {k: _kind(table, k) for k in range(len(table.header)) if _holds_values(table, k)}
    measured = Counter(kind for kind in kinds.values() if kind in ("time", *STRESS))
    kind = measured.most_common(1)[0][0] if measured else ""
    columns = [k for k in kinds if kinds[k] == kind]
    roles = list(filter(table.has, ("time", "stress")))
    if not measured and any(len(table.header_of(role)) > 1 for role in roles):
        # With no units to go by, take only the columns that are headed as a time or a stress.
        headed = {table.index_of(role) for role in roles}
        headed |= {k for role in ("time", "stress") for k, _ in table.rivals.get(role, [])}
        columns = [k for k in columns if k in headed]
    if len(columns) < (2 if roles else 1):
        return []
    blocks: list[Block] = []
    for index, name in zip(columns, _names(table, columns), strict=True):
        heading = _heading(table, index)
        if kind == "time" and not heading:
            header = "time"
        else:
            header = value_header(table, heading, ramps=True)
        block = Block({header: index}, {GROUP: name})
        beside = table.cells[index + 1] if index + 1 < len(table.cells) else []
        if any(beside) and index + 1 not in columns and _are_outcomes(beside):
            # A single column of outcomes, after the last group, serves all of them.
            serves_all = index == columns[-1] and all(len(other.columns) == 1 for other in blocks)
            if not serves_all:
                block.columns[_outcome_header(table, index + 1)] = index + 1
        blocks.append(block)
    return blocks


def _heading(table: DataTable, index: int) -> str:
    """A header such as `value (kV)`, with the unit from anywhere in the column's; or ""."""
    rest = settings_in(table.header[index])[1]
    rest = re.sub(r"(?<![\w/])[\d.,]+ ?[^\W\d]+$", "", rest)  # `168 h` of ageing is a name
    texts = [*re.findall(r"[(\[]([^()\[\]]+)[)\]]", rest)[::-1], name_and_unit(rest)[1]]
    texts = [text for text in texts if text != "Y"]  # Origin's mark of a column, and not years
    return next((f"value ({text})" for text in texts if kind_of_unit(text)), "")


def _kind(table: DataTable, index: int) -> str:
    return kind_of_unit(name_and_unit(_heading(table, index))[1]) or kind_of(table.cells[index])


def _holds_values(table: DataTable, index: int) -> bool:
    """Whether a column holds a group's values, not IDs, outcomes, summaries or settings."""
    header, cells = table.header[index], [cell for cell in table.cells[index][:5000] if cell]
    role = next((role for role, (k, _) in table.places.items() if k == index), None)
    if (
        2 * sum(bool(NUMERIC.match(cell)) for cell in cells) <= len(cells)
        or index in table.explained
        or label_of(header) == Label.plain
        or WITHSTOOD.search(folded(header))
        or _are_outcomes(cells)
        or _is_numbering(cells)
    ):
        return False
    if role is None or role in ("time", "stress"):
        return not any(
            table.signs[other] == Sign.given for other in filter(table.has, ("time", "stress"))
        )
    # A header such as `D` or `Initial` names a group, if its role lacks the partner that it needs.
    partner = {"start": "rate", "level": "rate", "since": "time", "started": "ended"}.get(role)
    lacks_partner = partner is not None and not table.has(partner) and not table.has("increment")
    return (len(header) == 1 or lacks_partner) and table.signs[role] < Sign.given


def _are_outcomes(cells: list[str]) -> bool:
    return all(meaning(cell) for cell in set(cells) - {""})


def _outcome_header(table: DataTable, index: int) -> str:
    words = re.split(r"[\s_]+", table.header[index])
    known = [
        w for w in words if (m := table.vocabulary.match(w)) and m.role in ("failed", "survived")
    ]
    return known[-1].lower() if known else "status"


def _names(table: DataTable, columns: list[int]) -> list[str]:
    """The headers, without their unit and without words that name the quantity in all of them."""

    def bare(index: int) -> list[str]:
        header = f"{table.bands[index] if table.bands else ''} {table.name(index)}"
        unit_text = name_and_unit(_heading(table, index))[1]
        unit = rf"[(\[]{re.escape(unit_text)}[)\]]|(?<!\d)[\s_/,]+{re.escape(unit_text)}$"
        return (re.sub(unit, " ", header) if unit_text else header).split()

    words = [bare(index) for index in columns]
    for length in range(min(map(len, words)) - 1, 0, -1):
        for part in (slice(length), slice(-length, None)):
            common = {" ".join(name_words[part]) for name_words in words}
            if len(common) > 1:
                continue
            text = common.pop()
            match = table.vocabulary.match(text)
            if match and not kind_of_unit(text) and match.role in ("time", "stress"):
                words = [
                    name_words[length:] if part.stop else name_words[:-length]
                    for name_words in words
                ]
    names = [" ".join(name_words).strip(" ,:;_") or "values" for name_words in words]
    return [
        name if names.count(name) == 1 else f"{name} (column {index + 1})"
        for name, index in zip(names, columns, strict=True)
    ]
