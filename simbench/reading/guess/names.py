"""The roles that headers name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.edits import Edits
from simbench.reading.notation.headers import (
    is_headed,
    kind_of_unit,
    name_and_unit,
    readings_of,
    sheet_unit,
    unit_text_of,
)
from simbench.reading.notation.sentences import states_several_settings
from simbench.reading.vocabulary import LABEL, Role
from simbench.units import STRESS

SEVERAL_ROLES = 1.4  # the score of a row that names two roles or more
# In a header, these say where the time counts from, and name no role.
COUNTED_FROM = re.compile(
    r"(?i)\b((from|since|after) (the )?(start|beginning)( of (the )?\w+)?"
    r"|incl(\.|uding)? (the )?(rise|ramp))\b"
)


class Sign(IntEnum):
    """How a header shows its role, from the least sure way to the surest."""

    unit = 1  # only its unit or its cells suit the role
    word = 2  # it has one of the role's words
    header = 3  # it is one of the role's names
    given = 4  # the user said so


class Match(NamedTuple):
    role: str
    unit_text: str
    sign: Sign


@dataclass(frozen=True)
class Vocabulary:
    """The roles that a sheet may have, and the headers that the user has given to some."""

    roles: Mapping[str, Role]
    given: Mapping[str, str]

    def match(self, header: str, kind_in_cells: str = "") -> Match | None:
        for role, name in self.given.items():
            if is_headed(header, name):
                return Match(role, unit_text_of(header, self.roles[role].kinds), Sign.given)
        # A sentence, a number, or Origin's name for a column, such as B(Y), has no role.
        if len(header) > 80 or re.match(r"[-−>]?\d|[A-Z]{1,2}\([XYZ]\d?\)$", header):
            return None
        roles = {key: role for key, role in self.roles.items() if key not in self.given}
        return _by_name(header, roles, kind_in_cells) or _by_kind(header, roles, kind_in_cells)

    def score(self, cells: Sequence[str]) -> float:
        """About the number of roles that a row names. Several stresses count as one more."""
        texts = [cell for cell in dict.fromkeys(cells[:60]) if cell]
        numbers = [bool(re.match(r"[-−+>]?\d", cell)) for cell in texts]
        if are_keys_with_values(texts):
            return 0
        names = [text for text in texts if len(text) > 1 or text not in self.given.values()]
        matches = sorted(
            filter(None, map(self.match, [t for t in names if not t.isdecimal()])),
            key=lambda match: match.sign,
        )
        signs = {match.role: match.sign for match in matches}
        if any(numbers):  # `intact`, in a row of data
            signs = {role: sign for role, sign in signs.items() if role not in OUTCOMES}
        score = sum(1.0 if sign >= Sign.header else 0.75 for sign in signs.values())
        has_numbers = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in texts)
        if "stress" in self.roles and not has_numbers and states_several_settings(texts):
            score = max(score, 1) + 1
        if has_numbers:  # in a tie, a row of data loses to a header
            score -= 0.1
        if len(texts) == 1:  # and so does a title
            score -= 0.05
        return max(score, 0)


def are_keys_with_values(texts: Sequence[str]) -> bool:
    numbers = [bool(re.match(r"[-−+>]?\d", text)) for text in texts]
    return len(texts) > 1 and numbers == [False, True] * (len(texts) // 2)


def _by_name(header: str, roles: Mapping[str, Role], kind_in_cells: str) -> Match | None:
    """Match a header that is one of a role's names, apart from its unit."""
    bracketed = header.rstrip("*:?")[-1:] in ")]}）"
    for name, unit_text in readings_of(header):
        called = [key for key, role in roles.items() if role.is_called(name)]
        if name.strip() == "T":
            called.reverse()  # t is the time, and T the temperature
        unit = sheet_unit(unit_text)
        whole = bracketed or not unit_text  # no word of the name was cut off as its unit
        kind = unit.kind if unit else kind_in_cells if whole else ""
        fitting = [key for key in called if kind in roles[key].kinds or roles[key].kinds == LABEL]
        if fitting:
            return Match(fitting[0], unit_text, Sign.header)
        if unit and len(name.strip()) == 1:  # a letter is settled by its unit: t (µm), D (kV)
            continue
        measured = unit or kind in STRESS  # `Breakdown (kV)` is no outcome
        called = [key for key in called if roles[key].kinds or not measured]
        if called and whole:
            is_unit = kind_of_unit(header) in roles[called[0]].kinds and len(header) > 1  # `Hour`
            return Match(called[0], header if is_unit else unit_text, Sign.header)
    return None


def _by_kind(header: str, roles: Mapping[str, Role], kind_in_cells: str) -> Match | None:
    """Match a header by the kind of its unit, and by any of a role's words."""
    name, unit_text = name_and_unit(header)
    name = COUNTED_FROM.sub("", name)
    kind = kind_of_unit(unit_text) or kind_in_cells
    fitting = {
        key: role
        for key, role in roles.items()
        if kind in (role.kinds or ("",)) or (kind == key and role.by_unit)
        if (role.words or role.by_unit) and not role.rules_out(name)
    }
    if not name and kind in fitting:  # `celsius`
        return Match(kind, unit_text, Sign.word)
    for key, role in fitting.items():
        if role.has_word(name):
            return Match(key, unit_text, Sign.word)
    for key, role in fitting.items():
        if role.by_unit and kind != "stamp":
            return Match(key, unit_text, Sign.unit if name else Sign.word)
    return None


def match_in(table: Table, header: str, kind_in_cells: str = "") -> Match | None:
    return Vocabulary(table.roles, table.options.columns).match(header, kind_in_cells)


def sign_of(table: Table, column: Column) -> Sign:
    """How surely a column has its role."""
    match = match_in(table, column.name, column.cells.kind)
    if column.meaning.checked:
        return Sign.given
    return match.sign if match and match.role == column.role else Sign.unit


def by_headers(table: Table) -> Edits:
    """Give each role to the columns that show it most surely, among those that have no meaning.

    Where two show it equally, both get it, for a rule or the user to choose.
    """
    written = [column for column in table.columns if not is_constant(table, column)]
    held = {column.role for column in written}
    ranked = []
    for column in (column for column in written if column.key not in table.layout.columns):
        if (match := match_in(table, column.name, column.cells.kind)) and match.role not in held:
            # An empty column yields to a filled one, and a date to a duration.
            is_date = "stamp" in table.roles[match.role].kinds and column.cells.kind == "stamp"
            ranked.append(((not any(column.cells), is_date, -match.sign), column, match))
    ranked.sort(key=lambda entry: entry[0])
    edits: Edits = {}
    for keys in dict.fromkeys(part.keys for part in table.parts):
        best: dict[str, tuple[bool, bool, int]] = {}
        for rank, column, match in (entry for entry in ranked if entry[1].key in keys):
            if match.role == "specimen" and match.role in best:
                edits.setdefault(column.key, {"ignore": "IDs"})
            elif match.role not in best or (best[match.role] == rank and not rank[0]):
                best[match.role] = rank
                edits[column.key] = {"role": match.role, "unit": match.unit_text}
    return edits
