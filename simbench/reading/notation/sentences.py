"""The quantities that a title, a note or a heading states, and what each of them sets."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from simbench.reading.notation.headers import sheet_unit
from simbench.reading.notation.numbers import DECIMAL
from simbench.reading.vocabulary import folded, mentions, roles_of, words_for
from simbench.units import RATE, STRESS, Unit

MULTIPLE = r"[x×*·]? ?U[0₀on]"  # follows the number in `3 x U0`
PROTOCOL = ("start", "increment", "factor", "dwell", "rate")
LONGEST_TEXT = 1000
LONGEST_HEADING = 60

# A word. Latin letters end where a script without spaces goes on.
_LETTERS = r"(?:[A-Za-zµμÀ-ž]+|[^\W\d_]+)"
_FIRST_UNSPACED_LETTER = "\u3000"  # Chinese and Japanese come after it
# A number and the letters after it: `-20 kV`, `+ 2kV/s`, `60-s`.
_QUANTITY = re.compile(
    rf"(?<![\d.,^])(?P<sign>(?<!\w)-|\+ ?|)(?P<number>{DECIMAL})[ -]?"
    rf"(?P<letters>°? ?{_LETTERS}(?:/{_LETTERS}){{0,2}})"
)
# What may be a unit, before a number that has none: `(kV): 20`, `, kV = 20`.
_UNIT_THEN_NUMBER = re.compile(
    rf"(?:[(\[]|, ) ?(?P<unit>[^()\[\],\d]{{1,12}}?) ?[)\]]?[ :=]+(?P<number>{DECIMAL})"
    r"(?![\d:/]|[.,]\d| ?[°%]| ?[^\W\d]{1,3}\b)"
)
_PER_TIME = re.compile(r"(?<=V) (?:per|pro|par|por) (?=(?:s|sec|second|min|minute)\b)")
_LABEL = re.compile("[cfkyDHSYMW]|in")  # no unit after a number, as in `3D` or `batch 2c`
_CLAUSE_END = re.compile(r"[;。、]|,(?!\d)|\.\s")
_THICKNESS_SYMBOL = re.compile(r"\b[edt] ?= ?$")  # `d = `
_ENDS_IN_A_NUMBER = re.compile(r"(?<![a-z])\d$")  # `step 3`, which is only a name
_FIRST_STEP = re.compile(r"(first|initial|start\w*) \w+$")
# A number from 1 to 2 with no unit, after a word or a times sign: `ratio of 1.1`, `×1.1`.
_FACTOR = re.compile(
    r"(?:(?P<word>[^\W\d]+)(?: of)?\W{0,3}|[x×] ?)(?P<number>1[.,]\d+)(?! ?[^\W\d]{1,2}\b)"
)
_PERCENTAGE = re.compile(rf"({DECIMAL}) ?%")
# `50 % of the short-time strength (40 kV)` sets neither a factor nor 40 kV.
_SHARE_OF = re.compile(r"(?i)% ?(of|von|der)\b(?! (the )?(previous|preceding|vorherig))")
_UNCLEAR_COMMA = re.compile(r"[1-9]\d{0,2},(?!000)\d{3}")  # 1,500 may be 1.5 or 1500
_TWO_VOLTAGES = re.compile(rf"(?<![\d.,/])({DECIMAL}) ?/ ?({DECIMAL}) ?kV")  # `6/10 kV`
RATING_RATIOS = (1.6, 1.8)  # a cable's rated voltages differ by about the root of 3
# What is left of `at U = 20 kV (DC)` without its quantity.
_AROUND_A_SETTING = re.compile(r"(?i)\b(at|dc|ac|rms|bei)\b|\b[UVET] ?=|[@=]|\([^\w%]*\)")


@dataclass(frozen=True)
class Stated:
    """A quantity in a text."""

    text: str  # such as `20 kV`
    value: float  # its size, in SI units
    unit: Unit
    role: str  # empty if its words do not say
    clause: str  # the words around it
    span: tuple[int, int]


def _normalised(text: str) -> str:
    """With each unit after its number: `Start (kV): 20` becomes `Start 20 kV`."""

    def swapped(match: re.Match[str]) -> str:
        return f" {match['number']} {match['unit']}" if sheet_unit(match["unit"]) else match[0]

    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    text = re.sub(r"^kV[ _]?(\d+)$", r"\1 kV", text)
    return _UNIT_THEN_NUMBER.sub(swapped, _PER_TIME.sub("/", text))


def _unit_text(match: re.Match[str]) -> str:
    """The unit after a number, if any: 30 kV/h is a rate, and 30 kV/run is a voltage."""
    letters = match["letters"]
    candidates = [letters.rsplit("/", cuts)[0] for cuts in range(3)]
    if letters[0] >= _FIRST_UNSPACED_LETTER:
        candidates += [letters[:2], letters[:1]]
    return next(
        (text for text in candidates if sheet_unit(text) and not _LABEL.fullmatch(text)), ""
    )


@lru_cache(maxsize=4096)
def quantities_in(text: str) -> tuple[Stated, ...]:
    text = _normalised(text[:LONGEST_TEXT])
    text = _TWO_VOLTAGES.sub(_blank_if_a_rating, text)
    matches = list(filter(_unit_text, _QUANTITY.finditer(text)))
    quantities: list[Stated] = []
    previous_end = 0
    for k, match in enumerate(matches):
        unit_text = _unit_text(match)
        unit = sheet_unit(unit_text)
        assert unit is not None
        end = match.start("letters") + len(unit_text)
        next_start = matches[k + 1].start() if k + 1 < len(matches) else len(text)
        before = _CLAUSE_END.split(text[previous_end : match.start()])[-1]
        after = _CLAUSE_END.split(text[end:next_start])[0]
        role = _role_of(unit, before, after, is_added=k > 0 and "+" in match["sign"])
        if _SHARE_OF.search(before) or _UNCLEAR_COMMA.fullmatch(match["number"]):
            role = ""
        number = _signed_number(match)
        size = abs(float(number) * unit.factor + unit.offset)
        clause, span = f"{before} {after}", (match.start(), end)
        quantities.append(Stated(f"{number} {unit_text}", size, unit, role, clause, span))
        previous_end = end
    return tuple(quantities)


def _blank_if_a_rating(match: re.Match[str]) -> str:
    """A rating such as `6/10 kV` names a class of cable, and states no voltage of the test."""
    to_earth, between_phases = (float(number.replace(",", ".")) for number in match.groups())
    least, most = RATING_RATIOS
    is_a_rating = least * to_earth <= between_phases <= most * to_earth
    return " " * len(match[0]) if is_a_rating else match[0]


def _signed_number(match: re.Match[str]) -> str:
    """With a decimal point. Only in a round number such as 5,000 does a comma group digits."""
    is_grouped = re.fullmatch(r"[1-9]\d*,000", match["number"])
    number = match["number"].replace(",", "" if is_grouped else ".")
    return f"-{number}" if match["sign"] == "-" else number


def _role_of(unit: Unit, before: str, after: str, is_added: bool) -> str:
    """What a quantity sets, by the words around it. In `20 kV + 2 kV`, the second `is_added`."""
    if unit.kind in RATE:
        return "" if mentions(before, "downward") else "rate"
    if unit.kind == "length":
        thickness, words = roles_of("specimens")["thickness"], f"{before} {after}"
        is_named = thickness.has_word(words) or _THICKNESS_SYMBOL.search(before)
        return "thickness" if is_named and not thickness.rules_out(words) else ""
    if unit.kind in ("temperature", "frequency"):
        return unit.kind
    before = words_for("name_of_a_test").sub(" ", folded(before))
    next_words = " ".join(words_for("name_of_a_test").sub(" ", folded(after)).split()[:2])
    if unit.kind == "time":
        return _nearest_role(["dwell"], before, next_words)
    if unit.kind not in STRESS:
        return ""
    if role := _nearest_role(["start", "increment"], before, next_words):
        return role
    return "increment" if is_added and re.search("every|each|per", next_words) else "stress"


def _nearest_role(roles: list[str], before: str, next_words: str) -> str:
    """The role whose word stands nearest before a quantity, or else right after it."""
    places = [(word.end(), role) for role in roles for word in words_for(role).finditer(before)]
    if not places or _ENDS_IN_A_NUMBER.search(before):
        return next((role for role in roles if words_for(role).search(next_words)), "")
    if "start" in roles and len(places) > 1 and _FIRST_STEP.search(before):
        return "start"
    _, nearest = max(places)
    return nearest


def protocol_in(text: str) -> Iterator[tuple[str, str]]:
    """The role and the value of each setting of a ramp or a staircase that a text states."""
    for stated in quantities_in(text):
        if stated.role in PROTOCOL:
            yield stated.role, stated.text
    factor = _FACTOR.search(text)
    if factor and (not factor["word"] or mentions(factor["word"], "step_factor")):
        yield "factor", factor["number"].replace(",", ".")
    for clause in _CLAUSE_END.split(text):
        if mentions(clause, "growth") and not _SHARE_OF.search(clause):
            for percentage in _PERCENTAGE.findall(clause):
                yield "factor", f"{1 + float(percentage.replace(',', '.')) / 100:g}"


def without_quantities(text: str) -> str:
    return _QUANTITY.sub(lambda match: " " if _unit_text(match) else match[0], text)


def rated_voltage(text: str) -> str:
    """The voltage of `U0 = 12 kV`, if the text gives one."""
    match = re.search(rf"\bU[0₀on] ?[=:]? ?({DECIMAL}) ?(k?V)\b", _normalised(text))
    return f"{match[1].replace(',', '.')} {match[2]}" if match else ""


def with_multiples(text: str, rated: str) -> str:
    """The text with each `3 U0` worked out."""
    size, _, unit = rated.partition(" ")

    def worked_out(match: re.Match[str]) -> str:
        return f"{float(match[1].replace(',', '.')) * float(size):.10g} {unit}"

    return re.sub(rf"({DECIMAL}) ?{MULTIPLE}\b", worked_out, text)


def settings_in(text: str, time_role: str = "") -> tuple[dict[str, str], str]:
    """What a heading sets, by role, and the rest of it. A bare time sets `time_role`, if any."""
    if not re.search(r"\d", text):
        return {}, _trimmed(text)
    settings, rest = {}, _normalised(text)
    for stated in reversed(quantities_in(text)):  # from the end, so that the spans stay true
        role = stated.role
        if not role and stated.unit.kind == "time":
            role = time_role
        if role:
            settings[role] = stated.text
            start, end = stated.span
            rest = f"{rest[:start]} {rest[end:]}"
    if settings:
        rest = _AROUND_A_SETTING.sub(" ", rest)
    return dict(reversed(settings.items())), _trimmed(rest)


def _trimmed(text: str) -> str:
    return " ".join(text.split()).strip(" ,;/_-:")


def states_several_settings(cells: Sequence[str], time_role: str = "") -> bool:
    """Whether cells state several levels of one kind, as `30 kV` and `35 kV` do."""
    levels: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for cell in cells[:200]:
        if len(cell) < LONGEST_HEADING:
            settings, _ = settings_in(cell, time_role)
            levels.setdefault(tuple(settings), set()).add(tuple(settings.values()))
    return any(len(values) > 1 for values in levels.values())
