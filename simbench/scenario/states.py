"""Steady conditions given as an option, such as `20kV 70degC humidity=0.45`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from simbench.errors import InputError, shown, suggest
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.scenario.fields import parse_level
from simbench.units import NUMBER, STRESS, Unit, in_label, parse_quantity

State = str | Sequence[str] | Mapping[str, Any]
KINDS = {"stress": STRESS, TEMPERATURE: ("temperature",), "thickness": ("length",)}
_ITEM = rf"(?:([^\s=,]+)\s*=\s*)?({NUMBER}(?:\s*(?![^\s,]*=)[^\s\d,;=+-][^\s,;]*)?|on|off)[\s,;]*"


def parse_state(
    given: State, flag: str, base: Conditions, unit: Unit | None, names: Mapping[str, str]
) -> tuple[Conditions, set[str]]:
    """The conditions, with `base` where nothing is said, and the names of what was said.

    `names` gives the unit of each named stress.
    A voltage on another thickness, or a field, becomes the same field on the base's thickness.
    """
    try:
        values, kind = _values(given, names)
        stress, thickness = values.pop("stress", None), values.pop("thickness", None)
        said = {*values, *["stress"] * (stress is not None)}
        state = replace(base, others={**base.others, **values})
        if stress is None:
            return state, said
        if unit is None:
            raise InputError("gives a stress, but the test or model has none", "Leave it out")
        if kind == "voltage" and (thickness or unit.kind == "field"):
            if not thickness:
                raise InputError("is a voltage, and a field is needed", "Add a thickness")
            stress, kind = stress / thickness, "field"
        if kind != unit.kind and not base.thickness:
            cause = "is a field, and the thickness behind the test's voltages is not known"
            raise InputError(cause, "Give a voltage alone, or add the thickness to the test")
        per_field = base.thickness if kind != unit.kind and base.thickness else 1
        return replace(state, stress=stress * per_field), said
    except InputError as error:
        raise InputError(f"{flag}: {error.cause}", error.remedy) from None


def _values(given: State, names: Mapping[str, str]) -> tuple[dict[str, float], str]:
    if isinstance(given, Mapping):
        items = [item for item in given.items() if item[0] != "stresses"]
        items += dict(given.get("stresses", {})).items()
    else:
        text = (given if isinstance(given, str) else " ".join(given)).strip()
        if re.sub(_ITEM, "", text) or re.search(r"\d,\d", text):
            raise InputError(
                f"cannot read {shown(text)}", "Write it like 20kV 70degC humidity=0.45"
            )
        items = re.findall(_ITEM, text)
    values, kind = {}, ""
    for name, value in items:
        if name in names:
            values[name] = in_label(*parse_level(value), names[name])
            continue
        name = "stress" if name in STRESS else name
        if name and name not in KINDS:
            raise InputError(f"unknown condition {shown(name)}", suggest(name, [*KINDS, *names]))
        found = parse_quantity(value, *KINDS.get(name, (*STRESS, "temperature", "length")))
        name = next(key for key, kinds in KINDS.items() if found.unit.kind in kinds)
        if found.value <= 0 or name in values:
            raise InputError(f"needs one {name}, above zero", "Correct it")
        values[name], kind = found.value, found.unit.kind if name == "stress" else kind
    return values, kind
