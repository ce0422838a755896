"""The quantities that a title, a note or a heading states, and what each of them sets."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from simbench.reading.notation.headers import sheet_unit
from simbench.reading.vocabulary import folded, mentions, roles_of, words_for
from simbench.units import RATE, STRESS, Unit

# A number, and the letters after it. Latin ones end where a script without spaces goes on.
_LETTERS = r"(?:[A-Za-zµμÀ-ž]+|[^\W\d_]+)"
_QUANTITY = re.compile(
    rf"(?<![\d.,^])((?<!\w)-|\+ ?|)(\d+(?:[.,]\d+)?)[ -]?(°? ?{_LETTERS}(?:/{_LETTERS}){{0,2}})"
)
_KEY_AND_VALUE = re.compile(
    r"(?:[(\[]|, ) ?([^()\[\],\d]{1,12}?) ?[)\]]?[ :=]+(\d+(?:[.,]\d+)?)(?![\d:/]|[.,]\d| ?[°%]| ?[^\W\d]{1,3}\b)"
)
_CLAUSE = re.compile(r"[;。、]|,(?!\d)|\.\s")
MULTIPLE = r"[x×*·]? ?U[0₀on]"
PROTOCOL = ("start", "increment", "factor", "dwell", "rate")
LEVELS = ("stress", "rate", "temperature", "frequency")  # what a bare quantity can set


@dataclass(frozen=True)
class Stated:
    text: str  # such as `20 kV`
    value: float  # its size, in SI units
    unit: Unit
    role: str  # empty if its words do not say
    clause: str  # the words around it
    span: tuple[int, int]


def _normalised(text: str) -> str:
    """Also turns a key with its unit, such as `Start (kV): 20`, into `Start 20 kV`."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    text = re.sub(r"^(kV)[ _]?(\d+)$", r"\2 \1", text)
    text = re.sub(r"(?<=V) (?:per|pro|par|por) (?=(?:s|sec|second|min|minute)\b)", "/", text)
    return _KEY_AND_VALUE.sub(lambda m: f" {m[2]} {m[1]}" if sheet_unit(m[1]) else m[0], text)


def _unit_at(letters: str) -> str:
    """The unit with which these letters begin: 30 kV/h is a rate, and 30 kV/run is not."""
    candidates = [letters.rsplit("/", cuts)[0] for cuts in range(3)]
    if letters[0] > "\u2fff":
        candidates += [letters[:2], letters[:1]]
    is_label = re.compile("[cfkyDHSYMW]|in").fullmatch  # as in 3D, or batch 2c
    return next((text for text in candidates if sheet_unit(text) and not is_label(text)), "")


@lru_cache(maxsize=4096)
def quantities_in(text: str) -> tuple[Stated, ...]:
    text = _normalised(text[:1000])
    found = [(match, unit) for match in _QUANTITY.finditer(text) if (unit := _unit_at(match[3]))]
    ends = [match.start(3) + len(unit_text) for match, unit_text in found]
    quantities = []
    for k, (match, unit_text) in enumerate(found):
        before = _CLAUSE.split(text[ends[k - 1] if k else 0 : match.start()])[-1]
        after = _CLAUSE.split(text[ends[k] : found[k + 1][0].start() if found[k + 1 :] else None])[
            0
        ]
        unit = sheet_unit(unit_text)
        assert unit is not None
        number = match[2].replace(",", "" if re.fullmatch(r"[1-9]\d*,000", match[2]) else ".")
        sign = "-" if match[1] == "-" else ""
        role = _role_of(unit, before, after, is_added=match[1].startswith("+") and k > 0)
        value = float(sign + number) * unit.factor + unit.offset
        span = match.start(), ends[k]
        quantities.append(
            Stated(f"{sign}{number} {unit_text}", abs(value), unit, role, f"{before} {after}", span)
        )
    return tuple(quantities)


def _role_of(unit: Unit, before: str, after: str, is_added: bool) -> str:
    if unit.kind in RATE:
        return "" if mentions(before, "downward") else "rate"
    if unit.kind == "length":
        thickness = roles_of("specimens")["thickness"]
        words = f"{before} {after}"
        is_named = thickness.has_word(words) or re.search(r"\b[edt] ?= ?$", before)
        return "thickness" if is_named and not thickness.rules_out(words) else ""
    if unit.kind not in (*STRESS, "time"):
        return unit.kind if unit.kind in LEVELS else ""
    # The nearest word before it decides, or else the words right after it. `Step 3` is only a name.
    before, after = (words_for("name_of_a_test").sub(" ", folded(t)) for t in (before, after))
    topics = ("dwell",) if unit.kind == "time" else ("start", "increment")
    if not re.search(r"(?<![a-z])\d$", before):
        nearest = [(m.end(), topic) for topic in topics for m in words_for(topic).finditer(before)]
        is_first_step = unit.kind != "time" and re.search(r"(first|initial|start\w*) \w+$", before)
        if nearest:
            return "start" if is_first_step and len(nearest) > 1 else max(nearest)[1]
    following = " ".join(after.split()[:2])
    if role := next((topic for topic in topics if words_for(topic).search(following)), ""):
        return role
    if unit.kind == "time":
        return ""
    return "increment" if is_added and re.search("every|each|per", following) else "stress"


def without_quantities(text: str) -> str:
    return _QUANTITY.sub(lambda match: " " if _unit_at(match[3]) else match[0], text)


def rated_voltage(text: str) -> str:
    """The voltage of `U0 = 12 kV`, if the text gives one."""
    match = re.search(r"\bU[0₀on] ?[=:]? ?(\d+(?:[.,]\d+)?) ?(k?V)\b", _normalised(text))
    return f"{match[1].replace(',', '.')} {match[2]}" if match else ""


def with_multiples(text: str, rated: str) -> str:
    """The text with each `3 U0` worked out."""
    size, _, unit = rated.partition(" ")
    pattern = rf"(\d+(?:[.,]\d+)?) ?{MULTIPLE}\b"
    return re.sub(
        pattern, lambda m: f"{float(m[1].replace(',', '.')) * float(size):.10g} {unit}", text
    )


def settings_in(text: str, time_role: str = "") -> tuple[dict[str, str], str]:
    """What a heading sets, by role, and the rest of it. A bare time sets `time_role`, if any."""
    if not re.search(r"\d", text):
        return {}, " ".join(text.split()).strip(" ,;/_-:")
    settings, rest = {}, _normalised(text)
    for stated in reversed(quantities_in(text)):
        if role := stated.role or (time_role if stated.unit.kind == "time" else ""):
            settings[role] = stated.text
            rest = f"{rest[: stated.span[0]]} {rest[stated.span[1] :]}"
    if settings:
        rest = re.sub(r"(?i)\b(at|dc|ac|rms|bei)\b|\b[UVET] ?=|[@=]|\([^\w%]*\)", " ", rest)
    return dict(reversed(settings.items())), " ".join(rest.split()).strip(" ,;/_-:")


def states_several_settings(cells: Sequence[str], time_role: str = "") -> bool:
    """Whether cells state several levels of one kind, as `30 kV` and `35 kV` do."""
    distinct = {
        tuple(settings.items())
        for cell in cells[:200]
        if len(cell) < 60 and (settings := settings_in(cell, time_role)[0])
    }
    return len(distinct) > len({tuple(role for role, _ in pairs) for pairs in distinct})
