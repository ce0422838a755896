"""The roles that headers name."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from operator import itemgetter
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
LONGEST_HEADER = 80  # characters. A longer text is a sentence
SCORED_CELLS = 60  # of a row
STARTS_WITH_A_NUMBER = re.compile(r"[-−+>]?\d")
BARE_NUMBER = re.compile(r"[-+]?[\d.,]+")
ORIGIN_NAME = re.compile(r"[A-Z]{1,2}\([XYZ]\d?\)")  # Origin's name for a column, such as B(Y)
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
        """The role of a header. `kind_in_cells` stands in for a unit that the header lacks."""
        for role, name in self.given.items():
            if is_headed(header, name):
                return Match(role, unit_text_of(header, self.roles[role].kinds), Sign.given)
        is_sentence = len(header) > LONGEST_HEADER
        if is_sentence or STARTS_WITH_A_NUMBER.match(header) or ORIGIN_NAME.fullmatch(header):
            return None
        roles = {key: role for key, role in self.roles.items() if key not in self.given}
        return _by_name(header, roles, kind_in_cells) or _by_kind(header, roles, kind_in_cells)

    def score(self, cells: Sequence[str]) -> float:
        """About the number of roles that a row names. Several stresses count as one more."""
        texts = [cell for cell in dict.fromkeys(cells[:SCORED_CELLS]) if cell]
        if are_keys_with_values(texts):
            return 0
        score = sum(1.0 if sign >= Sign.header else 0.75 for sign in self._signs(texts).values())
        if any(map(BARE_NUMBER.fullmatch, texts)):
            score -= 0.1  # in a tie, a row of data loses to a header
        elif "stress" in self.roles and states_several_settings(texts):
            score = max(score, 1) + 1
        if len(texts) == 1:
            score -= 0.05  # and so does a title
        return max(score, 0)

    def _signs(self, texts: list[str]) -> dict[str, Sign]:
        """The surest sign that a row gives of each role."""
        has_numbers = any(map(STARTS_WITH_A_NUMBER.match, texts))
        signs: dict[str, Sign] = {}
        for text in texts:
            is_a_column_letter = len(text) == 1 and text in self.given.values()
            match = None if is_a_column_letter or text.isdecimal() else self.match(text)
            if match and not (has_numbers and match.role in OUTCOMES):  # `intact`, in a row of data
                signs[match.role] = max(match.sign, signs.get(match.role, match.sign))
        return signs


def are_keys_with_values(texts: Sequence[str]) -> bool:
    """Whether words and numbers take turns, as in `Start, 20 kV, Dwell, 60 s`."""
    are_numbers = [bool(STARTS_WITH_A_NUMBER.match(text)) for text in texts]
    return len(texts) > 1 and are_numbers == [False, True] * (len(texts) // 2)


def _by_name(header: str, roles: Mapping[str, Role], kind_in_cells: str) -> Match | None:
    """Match a header that is one of a role's names, apart from its unit."""
    is_bracketed = header.rstrip("*:?")[-1:] in ")]}）"
    for name, unit_text in readings_of(header):
        called = [key for key, role in roles.items() if role.is_called(name)]
        if name.strip() == "T":
            called.reverse()  # t is the time, and T the temperature
        unit = sheet_unit(unit_text)
        is_whole = is_bracketed or not unit_text  # no word of the name was cut off as its unit
        kind = kind_in_cells if is_whole else ""
        if unit:
            kind = unit.kind
        for key in called:
            if kind in roles[key].kinds or roles[key].kinds == LABEL:
                return Match(key, unit_text, Sign.header)
        is_settled = unit and len(name.strip()) == 1  # a letter, by its unit: t (µm), D (kV)
        if is_settled or not is_whole:
            continue
        # `Breakdown (kV)` and `Trip (mA)` are no outcomes.
        is_measured = unit or kind in STRESS or re.fullmatch("[kmµμun]?A", unit_text)
        for key in called:
            if roles[key].kinds or not is_measured:
                is_a_unit = kind_of_unit(header) in roles[key].kinds and len(header) > 1  # `Hour`
                return Match(key, header if is_a_unit else unit_text, Sign.header)
    return None


def _by_kind(header: str, roles: Mapping[str, Role], kind_in_cells: str) -> Match | None:
    """Match a header by the kind of its unit, and by any of a role's words."""
    name, unit_text = name_and_unit(header)
    name = COUNTED_FROM.sub("", name)
    kind = kind_of_unit(unit_text) or kind_in_cells
    fitting = {key: role for key, role in roles.items() if _suits(key, role, name, kind)}
    if not name and kind in fitting:  # `celsius`
        return Match(kind, unit_text, Sign.word)
    for key, role in fitting.items():
        if role.has_word(name):
            return Match(key, unit_text, Sign.word)
    for key, role in fitting.items():
        if role.by_unit and kind != "stamp":
            return Match(key, unit_text, Sign.unit if name else Sign.word)
    return None


def _suits(key: str, role: Role, name: str, kind: str) -> bool:
    """Whether a role could be that of a column with this name and this kind of quantity."""
    has_the_kind = kind in role.kinds if role.kinds else not kind
    if not has_the_kind and not (role.by_unit and kind == key):
        return False
    return bool(role.words or role.by_unit) and not role.rules_out(name)


def match_in(table: Table, header: str, kind_in_cells: str = "") -> Match | None:
    return Vocabulary(table.roles, table.options.columns).match(header, kind_in_cells)


def sign_of(table: Table, column: Column) -> Sign:
    """How surely a column has its role."""
    match = match_in(table, column.name, column.cells.kind)
    if column.meaning.checked:
        return Sign.given
    return match.sign if match and match.role == column.role else Sign.unit


class _Rank(NamedTuple):
    """The least comes first: an empty column yields to a filled one, and a date to a duration."""

    is_empty: bool
    is_date: bool
    unsureness: int


def by_headers(table: Table) -> Edits:
    """Give each role to the columns that show it most surely, among those that have no meaning.

    Where two show it equally, both get it, for a rule or the user to choose.
    """
    candidates = sorted(_candidates(table), key=itemgetter(0))
    edits: Edits = {}
    for keys_of_part in dict.fromkeys(part.keys for part in table.parts):
        best: dict[str, _Rank] = {}
        for rank, key, match in candidates:
            if key not in keys_of_part:
                continue
            if match.role == "specimen" and match.role in best:
                edits.setdefault(key, {"ignore": "IDs"})
            elif match.role not in best or (best[match.role] == rank and not rank.is_empty):
                best[match.role] = rank
                edits[key] = {"role": match.role, "unit": match.unit_text}
    return edits


def _candidates(table: Table) -> Iterator[tuple[_Rank, str, Match]]:
    """Each column, by its key, that has no meaning yet and whose header names a free role."""
    written = [column for column in table.columns if not is_constant(table, column)]
    taken = {column.role for column in written}
    for column in written:
        if column.key in table.layout.columns:
            continue
        match = match_in(table, column.name, column.cells.kind)
        if match and match.role not in taken:
            is_date = "stamp" in table.roles[match.role].kinds and column.cells.kind == "stamp"
            yield _Rank(not any(column.cells), is_date, -match.sign), column.key, match
