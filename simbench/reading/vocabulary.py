"""The words of `vocabulary.toml`: those of cells and notes, and the roles of columns."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

VOCABULARY = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
LABEL = ("label",)  # the kinds of a named stress, which may be in any unit
_ACCENT = re.compile("[\u0300-\u036f]")
_CAMEL_CASE_TURN = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")  # in `testTime`, but not in `kVrms`


def _without_accents(text: str) -> str:
    if text.isascii():
        return text
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Lower-case words, without accents or punctuation, and with camelCase taken apart."""
    text = _without_accents(_CAMEL_CASE_TURN.sub(" ", text))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def plainly(text: str) -> str:
    """Text in lower case and single spaces, but with its punctuation."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


@lru_cache(maxsize=4096)
def key_of(text: str) -> str:
    """Text without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@cache
def any_word(words: str) -> re.Pattern[str]:
    """Any of these in folded text. Only Latin letters bound a word, as Chinese has no spaces."""
    choices = _without_accents(words).replace("\n", "|") or "(?!)"
    return re.compile(rf"(?<![a-z])(?:{choices})(?![a-z])")


def words_for(topic: str) -> re.Pattern[str]:
    return any_word(VOCABULARY["words"][topic])


def mentions(text: str, topic: str) -> bool:
    return bool(words_for(topic).search(folded(text)))


@cache
def cells_for(topic: str) -> frozenset[str]:
    """The whole cells, folded, that mean this."""
    return frozenset(map(folded, re.split("[,\n]", VOCABULARY["cells"][topic])))


@dataclass(frozen=True)
class Role:
    """What a column may hold, and the headers that mean it. The file explains each field."""

    names: str = ""
    kinds: tuple[str, ...] = ()
    words: str = ""
    by_unit: bool = False
    unless: str = ""
    averaged: bool = False
    pattern: str = ""
    cells: str = ""

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(key_of, re.split("[,\n]", self.names))) - {""}

    def is_called(self, name: str) -> bool:
        if self.pattern and re.fullmatch(self.pattern.replace("\n", "|"), plainly(name)):
            return True
        if self.cells and folded(name) in cells_for(self.cells):
            return folded(name) not in cells_for("no_header")
        return key_of(name) in self._keys

    def has_word(self, name: str) -> bool:
        return bool(any_word(self.words).search(folded(name)))

    def rules_out(self, name: str) -> bool:
        text = folded(name)
        if any_word(self.unless).search(text):
            return True
        names_a_summary = words_for("summary").search(text.replace("total", ""))  # `Total time`
        is_a_summary = names_a_summary or words_for("perhaps_summary").fullmatch(text)
        return bool(is_a_summary) and not self.averaged


def _role(keys: dict[str, Any]) -> Role:
    model = VOCABULARY["specimens"].get(keys.get("like"), {})
    merged = {name: value for name, value in (model | keys).items() if name != "like"}
    merged["names"] = f"{model.get('names', '')},{keys.get('names', '')}"
    merged["kinds"] = tuple(merged.get("kinds", ()))
    return Role(**merged)


@cache
def _built_in(kind: str) -> dict[str, Role]:
    section = VOCABULARY["specimens" if kind == "values" else kind]
    return {name: _role(keys) for name, keys in section.items()}


def roles_of(kind: str, named: Iterable[str] = ()) -> dict[str, Role]:
    """The roles in this kind of sheet, after those of any named stresses."""
    built_in = _built_in(kind)
    roles = {name: Role(name, LABEL) for name in named}
    if "frequency" in roles and "frequency" in built_in:  # still any header in Hz
        roles["frequency"] = replace(built_in["frequency"], names="frequency", kinds=LABEL)
    return roles | {name: role for name, role in built_in.items() if name not in roles}
