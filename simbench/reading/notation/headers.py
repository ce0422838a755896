"""A header as a name and a unit."""

import re
from functools import lru_cache

from simbench.units import Unit, find_unit

CLOCK = r"(?i)\[?(d+[:. ])?(h+\]?:m+(:s+)?|m+:s+)(\.\w+)?|h+[_ -]m+[_ -]s+|hms|hhmm"
WAVEFORM = r"(?i)[\s_,-]*(?<![a-uw-z])(d\.?c\.?|a\.?c\.?|r\.?m\.?s\.?|eff|peak|pk|pp|p)(?![a-z])"
SECOND = find_unit("s")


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


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str]:
    """Split any header, such as `hours`, `Hours to failure` or `Oven/°C`. The unit may be ""."""
    whole = re.sub(r"_(per_)?", "/", header.strip("#:* "))
    if _is_plainly_a_unit(whole):
        return "", whole
    for name, text in readings_of(header):
        after_space = header.endswith(f" {text}") and "/" not in text and f", {text}" not in header
        is_axis = text in ("y", "Y") and header.endswith(text)  # die_y is in no years
        if sheet_unit(text) and (_is_plainly_a_unit(text) or not after_space) and not is_axis:
            return name, text
    first, _, rest = header.replace("_", " ").partition(" ")
    is_a_word = len(first) > 1 or re.match("(on|at|to|into) ", rest)
    leads = _is_plainly_a_unit(first) and is_a_word and first.lower() != "min"
    return (rest, first) if leads else (header, "")


def _is_plainly_a_unit(text: str) -> bool:
    """A lone letter is more often a label, as in `Phase C`, and `in` is more often a word."""
    return bool(sheet_unit(text)) and (len(text) > 1 or text in "hsV") and text.lower() != "in"


def is_headed(header: str, given: str) -> bool:
    """Whether the user's text names this column, with or without its unit."""
    wanted = given.strip().casefold()
    return bool(header) and wanted in (
        header.casefold(),
        readings_of(header)[0][0].strip().casefold(),
    )


def unit_text_of(header: str, kinds: tuple[str, ...]) -> str:
    """The unit in a header whose role was given, not recognised."""
    for _, text in (*readings_of(header), name_and_unit(header)):
        if kind_of_unit(text) in kinds:
            return text
    return readings_of(header)[0][1] if kinds == ("label",) else ""
