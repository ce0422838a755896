"""A header as a name and a unit."""

import re
from functools import lru_cache

from simbench.units import Unit, find_unit

# A clock's format, such as `hh:mm`, `[h]:mm:ss` or `mm:ss.0`.
CLOCK = r"(?i)\[?(d+[:. ])?(h+\]?:m+(:s+)?|m+:s+)(\.\w+)?|h+[_ -]m+[_ -]s+|hms|hhmm"
# What follows the unit in `kV DC` or `kVrms`.
WAVEFORM = r"(?i)[\s_,-]*(?<![a-uw-z])(d\.?c\.?|a\.?c\.?|r\.?m\.?s\.?|eff|peak|pk|pp|p)(?![a-z])"
SECOND = find_unit("s")
_FREQUENCY = re.compile(r"(?i)\(?\d+ ?Hz\)?")  # as in `kV (50 Hz)`
_ENDS_IN_BRACKETS = re.compile(
    r"(.*?)[\s_/]*[(\[{（]\s*(?:in )?(.*?)\s*[)\]}）][*:?]?"
)  # `Time (h)`
_IN_BRACKETS = re.compile(r"[(\[{（]([^()\[\]]*)[)\]}）]")  # each of `Voltage (DC) [kV]`
_BRACKETS_WITHIN = re.compile(r"(.+?)[(\[]([^()\[\]]+)[)\]](.+)")  # `Time (h) to failure`
# Where a unit may begin: in `time_h`, `Time in h`, `timeHours` or `voltagekV`.
_BEFORE_A_UNIT = re.compile(r"[\s_/,.-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z]|kV)")
_SPELLED_SLASH = re.compile(r"[\s_-]+(?:per[\s_-]+)?")  # in `kV_mm` or `kV per mm`


@lru_cache(maxsize=4096)
def sheet_unit(text: str) -> Unit | None:
    """The unit that a text names, also with a waveform (kV DC, kVrms) or as a clock's format."""
    if re.fullmatch(CLOCK, text.strip()):
        return SECOND
    if unit := find_unit(text.strip().rstrip(".")):
        return unit
    unit = find_unit(re.sub(WAVEFORM, "", _FREQUENCY.sub("", text)).strip(" ,"))
    return unit if unit and unit.kind.startswith(("voltage", "field")) else None


def readings_of(header: str) -> list[tuple[str, str]]:
    """The ways in which a header can be a name and a unit, the likeliest first."""
    header = " ".join(header.lstrip("#").split())
    if bracketed := _ENDS_IN_BRACKETS.fullmatch(header):
        name, in_brackets = bracketed.groups()
        texts = [in_brackets]
        for inner in _IN_BRACKETS.findall(header):
            parts = [part.strip() for part in (inner, *re.split("[,;]", inner))]
            texts += filter(sheet_unit, parts)
        texts.sort(key=lambda text: not sheet_unit(text))
        return [(name, text) for text in texts] + [(header, "")]
    readings = [(header, "")]
    if within := _BRACKETS_WITHIN.fullmatch(header):
        before, unit, after = within.groups()
        readings.append((before + after, unit))
    for cut in _BEFORE_A_UNIT.finditer(header):
        rest = header[cut.end() :].rstrip("_")
        unit = _SPELLED_SLASH.sub("/", rest)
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
        is_a_unit = _is_plainly_a_unit(text) if after_space else sheet_unit(text)
        if is_a_unit and not is_axis:
            return name, text
    first, _, rest = header.replace("_", " ").partition(" ")
    is_a_word = len(first) > 1 or re.match("(on|at|to|into) ", rest)  # `h on test`
    unit_leads = _is_plainly_a_unit(first) and is_a_word and first.lower() != "min"  # a minimum
    return (rest, first) if unit_leads else (header, "")


def is_a_label(text: str) -> bool:
    """Whether a text is a lone letter that is more often a label than a unit, as in `Phase C`."""
    return len(text) == 1 and text not in "hsV"


def _is_plainly_a_unit(text: str) -> bool:
    return bool(sheet_unit(text)) and not is_a_label(text) and text.lower() != "in"


def is_headed(header: str, given: str) -> bool:
    """Whether the user's text names this column, with or without its unit."""
    name, _ = readings_of(header)[0]
    return bool(header) and given.strip().casefold() in (header.casefold(), name.strip().casefold())


def unit_text_of(header: str, kinds: tuple[str, ...]) -> str:
    """The unit in a header whose role was given, not recognised."""
    for _, text in (*readings_of(header), name_and_unit(header)):
        if kind_of_unit(text) in kinds:
            return text
    return readings_of(header)[0][1] if kinds == ("label",) else ""
