"""What a column holds, and in which unit, from its header."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from simbench.reading.words import PERHAPS_SUMMARY, SUMMARY, any_word, folded
from simbench.units import RATE, STRESS, Unit, find_unit

CLOCK = r"(?i)\[?(d+[:. ])?(h+\]?:m+(:s+)?|m+:s+)(\.\w+)?|h+[_ -]m+[_ -]s+|hms|hhmm"
WAVEFORM = r"(?i)[\s_,-]*(?<![a-uw-z])(d\.?c\.?|a\.?c\.?|r\.?m\.?s\.?|eff|peak|pk|pp|p)(?![a-z])"
# In a header, these say where the time counts from, and name no role.
COUNTED_FROM = re.compile(
    r"(?i)\b((from|since|after) (the )?(start|beginning)( of (the )?\w+)?"
    r"|incl(\.|uding)? (the )?(rise|ramp))\b"
)
SECOND = find_unit("s")
SETTING_KINDS = (*STRESS, *RATE, "temperature", "frequency")
OUTCOMES = ("failed", "survived")
SEVERAL_ROLES = 1.4  # the score of a row that names two roles or more
_QUANTITY = re.compile(r"(?<![\d.,^])(-?\d+(?:[.,]\d+)?) ?(°? ?[^\W\d_]+(?:/[^\W\d_]+){0,2}|℃)")


class Sign(IntEnum):
    """How a column got its role, from the least sure way to the surest."""

    unit = 1  # only its unit or its cells suit the role
    word = 2  # its header has one of the role's words
    header = 3  # its header is one of the role's names
    given = 4  # the user said so


@dataclass(frozen=True)
class Role:
    """What a column may hold, and the headers that mean it."""

    names: str  # whole headers, separated by commas
    kinds: tuple[str, ...] = ()  # of its unit. ("label",) is a named stress, in any unit
    words: str = ""  # a header with such a unit means it too, if it has one of these patterns
    by_unit: bool = False  # such a unit is enough, without any of the words
    unless: str = ""  # patterns that rule out a match by word or by unit
    averaged: bool = False  # a mean over an interval is a reading, and no summary
    pattern: str = ""  # of whole names whose punctuation matters, such as K' and K''

    @cached_property
    def _keys(self) -> set[str]:
        return {key_of(name) for name in self.names.split(",")} - {""}

    def is_called(self, name: str) -> bool:
        if self.pattern and re.fullmatch(self.pattern, plainly(name)):
            return True
        return key_of(name) in self._keys

    def has_word(self, name: str) -> bool:
        return bool(self.words and any_word(self.words).search(folded(name)))

    def rules_out(self, name: str) -> bool:
        text = folded(name)
        summary = SUMMARY.search(text.replace("total", "")) or PERHAPS_SUMMARY.fullmatch(text)
        return bool(
            (summary and not self.averaged) or (self.unless and any_word(self.unless).search(text))
        )


class Match(NamedTuple):
    role: str
    unit_text: str
    sign: Sign


def plainly(text: str) -> str:
    """Text in lower case and single spaces, but with its punctuation."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def key_of(text: str) -> str:
    """Text without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=4096)
def sheet_unit(text: str) -> Unit | None:
    """The unit that a text names, also with a waveform (kV DC, kVrms) or as a clock's format."""
    if re.fullmatch(CLOCK, text.strip()):
        return SECOND
    if unit := find_unit(text.strip().rstrip(".")):
        return unit
    unit = find_unit(re.sub(WAVEFORM, "", re.sub(r"(?i)\(?\d+ ?Hz\)?", "", text)).strip(" ,"))
    return unit if unit and unit.kind.startswith(("voltage", "field")) else None


def readings_of(header: str) -> list[tuple[str, str]]:
    """The ways in which a header can be a name and a unit, the likeliest first."""
    header = " ".join(header.lstrip("#").split())
    if bracketed := re.fullmatch(r"(.*?)[\s_/]*[(\[{（]\s*(?:in )?(.*?)\s*[)\]}）][*:?]?", header):
        readings = [(bracketed[1], bracketed[2])]
        for inner in re.finditer(r"[(\[{（]([^()\[\]]*)[)\]}）]", header):  # Voltage (DC) [kV]
            parts = [part.strip() for part in (inner[1], *re.split("[,;]", inner[1]))]
            readings += [(bracketed[1], part) for part in parts if sheet_unit(part)]
        return [*sorted(readings, key=lambda reading: not sheet_unit(reading[1])), (header, "")]
    readings = [(header, "")]
    inner_unit = re.fullmatch(r"(.+?)[(\[]([^()\[\]]+)[)\]](.+)", header)  # Time (h) to failure
    if inner_unit:
        readings.append((inner_unit[1] + inner_unit[3], inner_unit[2]))
    # A separator, or the capital or small letter at which camelCase turns.
    for cut in re.finditer(r"[\s_/,.-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z])|(?<=[a-z])(?=kV)", header):
        rest = header[cut.end() :].rstrip("_")
        unit = re.sub(r"[\s_-]+(?:per[\s_-]+)?", "/", rest)
        readings.append((header[: cut.start()], unit if find_unit(unit) else rest))
    return readings


def kind_of_unit(text: str) -> str:
    return unit.kind if (unit := sheet_unit(text)) else ""


def name_and_unit(header: str) -> tuple[str, str]:
    """Split any header, such as `hours`, `Hours to failure` or `Oven/°C`. The unit may be ""."""
    whole = re.sub(r"_(per_)?", "/", header.strip("#:* "))
    if _is_plainly_a_unit(whole):
        return "", whole
    for name, text in readings_of(header):
        after_space = header.endswith(f" {text}") and "/" not in text and f", {text}" not in header
        if sheet_unit(text) and (_is_plainly_a_unit(text) or not after_space):
            return name, text
    first, _, rest = header.replace("_", " ").partition(" ")
    leads = _is_plainly_a_unit(first) and len(first) > 1 and first.lower() != "min"
    return (rest, first) if leads else (header, "")


def _is_plainly_a_unit(text: str) -> bool:
    """A lone letter is more often a label, as in `Phase C`, and `in` is more often a word."""
    return bool(sheet_unit(text)) and (len(text) > 1 or text in "hsV") and text.lower() != "in"


def settings_in(text: str) -> tuple[dict[str, str], str]:
    """Stresses, rates and temperatures that a heading states, by kind; and the rest of it."""
    settings: dict[str, str] = {}

    def take(match: re.Match[str]) -> str:
        for unit_text in (match[2], match[2].partition("/")[0]):  # 30 kV/h is a rate, 30 kV/run not
            unit = sheet_unit(unit_text)
            if unit and unit.kind in SETTING_KINDS and unit_text not in ("c", "f", "F", "k"):
                settings[unit.kind] = f"{match[1]} {unit_text}"
                return " "
        return match[0]

    rest = _QUANTITY.sub(take, text) if re.search(r"\d", text) else text
    rest = (
        re.sub(r"(?i)\b(at|dc|ac|rms|bei)\b|\b[UVET] ?=|[@=]|\(\W*\)", " ", rest)
        if settings
        else rest
    )
    return settings, " ".join(rest.split()).strip(" ,;/_-:")


def states_several_settings(cells: list[str]) -> bool:
    """Whether cells state several levels of one kind, as `30 kV` and `35 kV` do."""
    distinct = {
        tuple(settings.items())
        for cell in cells[:200]
        if len(cell) < 60 and (settings := settings_in(cell)[0])
    }
    return len(distinct) > len({tuple(kind for kind, _ in pairs) for pairs in distinct})


@dataclass(frozen=True)
class Vocabulary:
    """The roles that a sheet may have, and the headers that the user has given to some."""

    roles: Mapping[str, Role]
    given: Mapping[str, str]

    def match(self, header: str, kind_in_cells: str = "") -> Match | None:
        for role, name in self.given.items():
            if is_headed(header, name):
                return Match(role, unit_text_of(header, self.roles[role]), Sign.given)
        # A sentence, a number, or Origin's name for a column, such as B(Y), has no role.
        if len(header) > 80 or re.match(r"[-−>]?\d|[A-Z]{1,2}\([XYZ]\d?\)$", header):
            return None
        roles = {key: role for key, role in self.roles.items() if key not in self.given}
        return _by_name(header, roles, kind_in_cells) or _by_kind(header, roles, kind_in_cells)

    def score(self, cells: list[str]) -> float:
        """About the number of roles that a row names. Several stresses count as one more."""
        texts = [cell for cell in dict.fromkeys(cells[:60]) if cell]
        matches = sorted(filter(None, map(self.match, texts)), key=lambda match: match.sign)
        signs = {match.role: match.sign for match in matches}
        if any(re.match(r"[-−+>]?\d", cell) for cell in texts):  # `intact`, in a row of data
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


def _by_name(header: str, roles: Mapping[str, Role], kind_in_cells: str) -> Match | None:
    """Match a header that is one of a role's names, apart from its unit."""
    bracketed = header.rstrip("*:?")[-1:] in ")]}）"
    for name, unit_text in readings_of(header):
        called = [key for key, role in roles.items() if role.is_called(name)]
        if name.strip() == "T":
            called.reverse()  # t is the time, and T the temperature
        # A name such as T is settled by its unit.
        unit = sheet_unit(unit_text)
        whole = bracketed or not unit_text  # no word of the name was cut off as its unit
        kind = kind_in_cells if whole else ""
        if unit:
            kind = unit.kind
        fitting = [key for key in called if kind in roles[key].kinds]
        labelled = [key for key in called if roles[key].kinds == ("label",)]
        if fitting or labelled:
            return Match((fitting or labelled)[0], unit_text, Sign.header)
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
        k: role
        for k, role in roles.items()
        if (kind in role.kinds or (kind == k and role.by_unit)) and not role.rules_out(name)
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


def is_headed(header: str, given: str) -> bool:
    """Whether the user's text names this column, with or without its unit."""
    wanted = given.strip().casefold()
    return bool(header) and wanted in (
        header.casefold(),
        readings_of(header)[0][0].strip().casefold(),
    )


def unit_text_of(header: str, role: Role) -> str:
    """The unit in a header whose role was given, not recognised."""
    for _, text in (*readings_of(header), name_and_unit(header)):
        if (unit := sheet_unit(text)) and unit.kind in role.kinds:
            return text
    return readings_of(header)[0][1] if role.kinds == ("label",) else ""
