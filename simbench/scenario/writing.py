"""From the model's objects back to a scenario's keys."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from simbench.model.profiles import Constant, Profile, Ramp, Repeat, Segments, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol
from simbench.scenario.fields import UNTIL_FAILURE
from simbench.units import (
    RATE,
    Unit,
    celsius,
    format_significant,
    in_unit,
    micrometres,
    parse_quantity,
)

DIGITS = 10
RATE_TIMES = (("s", 1), ("min", 60), ("h", 3600), ("d", 86400))


def time_text(seconds: float) -> str:
    """A time in the largest unit in which it is a whole number. Tenths are allowed above
    two hours, and above ten minutes or days.
    """
    for symbol, size in (("d", 86400), ("h", 3600), ("min", 60)):
        parts = 10 if seconds > (2 if symbol == "h" else 10) * size else 1
        if seconds >= size and round(seconds / size * parts, 9).is_integer():
            return f"{format_significant(seconds / size, DIGITS)} {symbol}"
    return f"{format_significant(seconds, DIGITS)} s"


def _level(name: str, labels: Mapping[str, str]) -> Callable[[float], Any]:
    if name == TEMPERATURE:
        return celsius
    return lambda value: (
        f"{format_significant(value, DIGITS)} {labels[name]}" if labels.get(name) else float(value)
    )


def _segments(segments: Segments, level: Callable[[float], Any]) -> list[dict[str, Any]]:
    return [
        {"hold": level(last), "for": time_text(time)}
        if first == last
        else {"ramp_to": level(last), "over": time_text(time)}
        for first, last, time in segments.parts
    ]


def _others(
    values: Mapping[str, float | Segments], thickness: float | None, labels: Mapping[str, str]
) -> dict[str, Any]:
    named = {
        name: _segments(value, level) if isinstance(value, Segments) else level(value)
        for name, value in values.items()
        for level in [_level(name, labels)]
    }
    keys = {TEMPERATURE: named.pop(TEMPERATURE)} if TEMPERATURE in named else {}
    keys |= {"thickness": micrometres(thickness)} if thickness else {}
    return keys | ({"stresses": named} if named else {})


def state_keys(at: Conditions, unit: Unit | None, labels: Mapping[str, str]) -> dict[str, Any]:
    stress = {"stress": in_unit(at.stress, unit, DIGITS)} if unit else {}
    return stress | _others(at.others, at.thickness, labels)


def _stress(value: float, unit: Unit) -> str:
    return in_unit(value + 0.0, unit, DIGITS)  # adding zero turns -0 into 0


def _rate(value: float, unit: Unit) -> str:
    """Per second, unless only a longer time gives the rate exactly."""
    texts = [f"{_stress(value * size, unit)}/{symbol}" for symbol, size in RATE_TIMES]
    return next((text for text in texts if parse_quantity(text, *RATE).value == value), texts[0])


def _climb(profile: Ramp | Staircase, unit: Unit, sign: int = 1) -> dict[str, Any]:
    keys: dict[str, Any] = {"start": _stress(sign * profile.start, unit)}
    if isinstance(profile, Ramp):
        return {"ramp": keys | {"rate": _rate(sign * profile.rate, unit)}}
    if profile.increment:
        keys["increment"] = _stress(sign * profile.increment, unit)
    else:
        keys["factor"] = float(profile.factor)
    keys["dwell"] = time_text(profile.dwell)
    if profile.rate:
        keys["rate"] = _rate(profile.rate, unit)
    if profile.rest:
        keys["rest"] = time_text(profile.rest)
    return {"step" if profile.increment else "ratio": keys}


def _block(block: Repeat, unit: Unit) -> list[dict[str, Any]]:
    segments = _segments(Segments(block.parts), lambda value: _stress(value, unit))
    if block.times == 1:
        return segments
    if block.opens_with_ramp:  # even if it is flat in the first round
        _, level, time = block.parts[0]
        segments[0] = {"ramp_to": _stress(level, unit), "over": time_text(time)}
    times = UNTIL_FAILURE if math.isinf(block.times) else int(block.times)
    return [{"repeat": times, "segments": segments}]


def _profile_keys(profile: Profile, unit: Unit) -> dict[str, Any]:
    if isinstance(profile, Constant):
        return {"constant": _stress(profile.level, unit)}
    if isinstance(profile, Ramp | Staircase):
        return _climb(profile, unit)
    if isinstance(profile, Segments):
        return {"segments": _block(Repeat(profile.parts), unit)}
    items = [item for block in profile.blocks for item in _block(block, unit)]
    if profile.finish:
        items.append(_climb(profile.finish, unit, profile.finish_sign))
    return {"segments": items} if profile.blocks else items[0]


def group_keys(group: Group, unit: Unit | None, labels: Mapping[str, str]) -> dict[str, Any]:
    keys: dict[str, Any] = {"specimens": int(group.specimens)}
    if unit:
        keys |= _profile_keys(group.profile, unit)
        if group.rise:
            keys["rise"] = _rate(group.rise, unit)
    stop = {
        "time": group.stop.time and time_text(group.stop.time),
        "stress": unit and group.stop.stress and _stress(group.stop.stress, unit),
        "failures": group.stop.failures,
    }
    if stop := {name: value for name, value in stop.items() if value}:
        keys["stop"] = stop
    return keys | _others(group.conditions, group.thickness, labels)


def protocol_keys(
    protocol: Protocol, unit: Unit | None, labels: Mapping[str, str]
) -> dict[str, Any]:
    return {group.name: group_keys(group, unit, labels) for group in protocol.groups}
