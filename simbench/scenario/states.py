"""Steady conditions given as an option, such as `20kV 70degC humidity=0.45`."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simbench.errors import InputError, quoted, suggest
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.scenario.describe import conditions_text
from simbench.scenario.fields import parse_level
from simbench.scenario.writing import state_keys
from simbench.units import (
    NUMBER,
    STRESS,
    Quantity,
    Unit,
    format_significant,
    in_label,
    in_unit,
    micrometres,
    parse_quantity,
)

State = str | Sequence[str] | Mapping[str, Any]
KINDS = {"stress": STRESS, TEMPERATURE: ("temperature",), "thickness": ("length",)}
_ITEM = rf"(?:([^\s=,]+)\s*=\s*)?({NUMBER}(?:\s*(?![^\s,]*=)[^\s\d,;=+-][^\s,;]*)?|on|off)[\s,;]*"


@dataclass(frozen=True)
class UserConditions:
    """Conditions as the model takes them, and as the user said them."""

    conditions: Conditions
    said: set[str]  # the names of those that the user gave
    unit: Unit | None  # of the user's stress
    labels: Mapping[str, str]
    per_stress: float = 1.0  # the user's stress over the model's
    thickness: Quantity | None = None
    place: str = ""  # what the stress acts on, such as " on 5 mm"

    def stress_text(self, stress: float, digits: int = 3) -> str:
        """A stress of the model, in the user's quantity and unit."""
        if self.unit is None or math.isnan(stress):
            return "-"
        return (
            in_unit(stress * self.per_stress, self.unit, digits)
            if 0 < stress < math.inf
            else "open"
        )

    def text(self, without: Collection[str] = ()) -> str:
        stress = self.stress_text(self.conditions.stress, 4) + self.place
        others = {
            name: value for name, value in self.conditions.others.items() if name not in without
        }
        rest = conditions_text(Conditions(others=others), None, labels=self.labels)
        if not self.unit or "stress" in without:
            return rest
        return f"{stress}, {rest}" if rest else stress

    def keys(self) -> dict[str, Any]:
        """As a scenario would write them."""
        stress, thickness = self.conditions.stress * self.per_stress, self.conditions.thickness
        if self.thickness or self.per_stress != 1:
            thickness = self.thickness.value if self.thickness else None
        as_given = replace(self.conditions, stress=stress, thickness=thickness)
        return state_keys(as_given, self.unit, self.labels)


def parse_state(
    given: State,
    option: str,
    base: Conditions,
    unit: Unit | None,
    names: Mapping[str, str],
    gap: float | None = None,
) -> UserConditions:
    """The conditions, with `base` where nothing is said. `names` gives each named stress's unit.

    A voltage on another thickness, or a field, becomes the same field on the base's thickness.
    A cable's `gap` is its voltage over its highest field.
    """
    try:
        values, quantities = split_conditions(given, names)
        stress, thickness = quantities.get("stress"), quantities.get("thickness")
        state = replace(base, others={**base.others, **values})
        user = UserConditions(state, {*values, *quantities}, unit, names, thickness=thickness)
        if not (stress or thickness or gap):
            return replace(user, place=_on(base.thickness, unit))
        if unit is None:
            raise InputError(
                "gives a stress or a size, but the test or model has no stress", "Leave it out"
            )
        if gap and thickness:
            raise InputError("has a thickness, and the cable's radii give another", "Leave it out")
        return _converted(user, stress or Quantity(base.stress, unit), unit, gap)
    except InputError as error:
        raise error.about(option) from None


def _on(thickness: float | None, unit: Unit | None) -> str:
    return f" on {micrometres(thickness)}" if thickness and unit and unit.kind == "voltage" else ""


def _converted(
    user: UserConditions, stress: Quantity, unit: Unit, gap: float | None
) -> UserConditions:
    thickness, tested = user.thickness, user.conditions.thickness
    value, kind, across = stress.value, stress.unit.kind, thickness.value if thickness else gap
    place = (
        f" on {in_unit(thickness.value, thickness.unit)}" if thickness else _on(tested, stress.unit)
    )
    if gap:
        place = " on the cable" if kind == "voltage" else " at the conductor"
    elif thickness and kind == "field":
        place = f" ({format_significant(value * thickness.value / 1e3, 4)} kV{place})"
    if kind == "voltage" and (across or unit.kind == "field"):
        if not across:
            raise InputError("is a voltage, and a field is needed", "Add a thickness")
        value, kind = value / across, "field"
    if kind != unit.kind:
        if not tested:
            cause = "needs the thickness behind the test's voltages, which is not known"
            raise InputError(cause, "Give a voltage alone, or add the thickness to the test")
        value *= tested
    state = replace(user.conditions, stress=value)
    return replace(
        user, conditions=state, unit=stress.unit, per_stress=stress.value / value, place=place
    )


def split_conditions(
    given: State, names: Mapping[str, str]
) -> tuple[dict[str, float], dict[str, Quantity]]:
    """The temperature and named stresses; and the stress and thickness, with their units."""
    if isinstance(given, Mapping):
        items = [item for item in given.items() if item[0] != "stresses"]
        items += dict(given.get("stresses", {})).items()
    else:
        text = (given if isinstance(given, str) else " ".join(given)).strip()
        if re.sub(_ITEM, "", text) or re.search(r"\d,\d", text):
            raise InputError(
                f"cannot read {quoted(text)}", "Write it like 20kV 70degC humidity=0.45"
            )
        items = re.findall(_ITEM, text)
    values: dict[str, float] = {}
    quantities: dict[str, Quantity] = {}
    for name, value in items:
        if name in values:
            raise InputError(f"needs one {name}", "Correct it")
        if name in names:
            values[name] = in_label(*parse_level(value), names[name])
            continue
        name = "stress" if name in STRESS else name
        if name and name not in KINDS:
            raise InputError(f"unknown condition {quoted(name)}", suggest(name, [*KINDS, *names]))
        found = parse_quantity(value, *KINDS.get(name, (*STRESS, "temperature", "length")))
        name = next(key for key, kinds in KINDS.items() if found.unit.kind in kinds)
        if found.value <= 0 or name in quantities:
            raise InputError(f"needs one {name}, above zero", "Correct it")
        quantities[name] = found
    if TEMPERATURE in quantities:
        values[TEMPERATURE] = quantities.pop(TEMPERATURE).value
    return values, quantities
