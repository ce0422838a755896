"""What a column holds, and in which unit, from its header."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from simbench.units import find_unit


@dataclass(frozen=True)
class Role:
    """`names` are the headers that mean it, separated by commas."""

    names: str
    kinds: tuple[str, ...] = ()  # of its unit, if it has one

    def is_called(self, name: str) -> bool:
        return key_of(name) in {key_of(own) for own in self.names.split(",")} - {""}


def key_of(text: str) -> str:
    """Text without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def readings_of(header: str) -> list[tuple[str, str]]:
    """The ways in which a header can be a name and a unit, the likeliest first."""
    header = " ".join(header.lstrip("#").split())
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[{（]\s*(?:in )?(.*?)\s*[)\]}）][*:]?", header):
        return [(bracketed[1], bracketed[2]), (header, "")]
    found = [(header, "")]
    # A separator, or the capital or small letter at which camelCase turns.
    for cut in re.finditer(r"[\s_/,.-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z])|(?<=[a-z])(?=kV)", header):
        unit = re.sub(r"[\s_-]+(?:per[\s_-]+)?", "/", header[cut.end() :].rstrip("_"))
        unit = unit if find_unit(unit) else header[cut.end() :].rstrip("_")
        found.append((header[: cut.start()], unit))
    return found


def identify(header: str, roles: Mapping[str, Role]) -> tuple[str, str] | None:
    """The role that a header names, and the text of its unit."""
    bracketed = header.rstrip("*:")[-1:] in ")]}）"
    for name, unit_text in readings_of(header):
        unit = find_unit(unit_text)
        called = [key for key, role in roles.items() if role.is_called(name)]
        # A name such as T is settled by its unit.
        fitting = [key for key in called if unit and unit.kind in roles[key].kinds]
        labelled = [key for key in called if roles[key].kinds == ("label",)]
        if fitting or labelled:
            return (fitting or labelled)[0], unit_text
        if called and (bracketed or not unit_text):
            return called[0], unit_text
    return None


def unit_text_of(header: str, role: Role) -> str:
    """The unit in a header whose role was given, not recognised."""
    for _, text in readings_of(header):
        if (unit := find_unit(text)) and unit.kind in role.kinds:
            return text
    return ""
