"""From the model's objects back to a scenario's keys."""

from collections.abc import Callable, Mapping
from typing import Any

from simbench.model.profiles import Constant, Ramp, Segments, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol
from simbench.units import Unit, celsius, format_significant, in_unit, micrometres

DIGITS = 10


def time_text(seconds: float) -> str:
    """A time in the largest unit in which it is a whole number. Above ten, tenths are allowed."""
    for symbol, size in (("d", 86400), ("h", 3600), ("min", 60)):
        parts = 10 if seconds > 10 * size else 1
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


def group_keys(group: Group, unit: Unit | None, labels: Mapping[str, str]) -> dict[str, Any]:
    def stress(value: float) -> str:
        assert unit is not None
        return in_unit(value, unit, DIGITS)

    keys: dict[str, Any] = {"specimens": int(group.specimens)}
    profile = group.profile
    if isinstance(profile, Constant):
        keys |= {"constant": stress(profile.level)} if unit else {}
    elif isinstance(profile, Ramp):
        keys["ramp"] = {"start": stress(profile.start), "rate": f"{stress(profile.rate)}/s"}
    elif isinstance(profile, Staircase):
        climb: dict[str, Any] = {"factor": float(profile.factor)}
        if profile.increment:
            climb = {"increment": stress(profile.increment)}
        rate = {"rate": f"{stress(profile.rate)}/s"} if profile.rate else {}
        ladder = {
            "start": stress(profile.start),
            **climb,
            "dwell": time_text(profile.dwell),
            **rate,
        }
        keys["step" if profile.increment else "ratio"] = ladder
    else:
        keys["segments"] = _segments(profile, stress)
    if group.rise:
        keys["rise"] = f"{stress(group.rise)}/s"
    stop = {
        "time": group.stop.time and time_text(group.stop.time),
        "stress": group.stop.stress and stress(group.stop.stress),
        "failures": group.stop.failures,
    }
    if stop := {name: value for name, value in stop.items() if value}:
        keys["stop"] = stop
    return keys | _others(group.conditions, group.thickness, labels)


def protocol_keys(
    protocol: Protocol, unit: Unit | None, labels: Mapping[str, str]
) -> dict[str, Any]:
    return {group.name: group_keys(group, unit, labels) for group in protocol.groups}
