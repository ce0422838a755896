"""The kinds of value that a scenario holds, each with a message for when it is wrong."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema, model_validator

from simbench.errors import InputError, quoted, suggest
from simbench.units import EXAMPLES, RATE, STRESS, Quantity, parse_quantity, split_quantity

MAX_NAME = 100
MAX_REPEATS = 10**12
UNTIL_FAILURE = "until failure"


class KeyProblem(InputError):
    """An error in one key of a block, rather than in the block as a whole."""

    def __init__(self, key: str, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.key = key


class Block(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=False
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            found = "nothing" if data is None else quoted(data)
            raise InputError(f"expected keys with values, found {found}", suggest("", keys))
        for key, value in data.items():
            if key not in keys:
                raise KeyProblem(key, "unknown key", _remedy_for_key(key, keys))
            if value is None:
                raise KeyProblem(key, "has no value", "Give it one, or remove the key")
        return data

    def exactly_one(self, *names: str, optional: bool = False) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise KeyProblem(given[1], f"cannot go with `{given[0]}`", "Keep one of them")
        if not given and not optional:
            raise InputError(f"needs one of: {', '.join(names)}", "Add one")


def _remedy_for_key(key: str, keys: list[str]) -> str:
    if key[:1].isdigit():  # in {dwell: 1,5 min} the comma starts a key
        return "Write numbers with a decimal point and no separators"
    return "Put a space after the colon" if ":" in key else suggest(key, keys)


def _checked(check: Callable[[Any], Any], schema: dict[str, Any]) -> tuple[Any, Any]:
    return PlainValidator(check), WithJsonSchema(schema)


def number(low: float, high: float, whole: bool = False, percent: bool = False) -> tuple[Any, Any]:
    def check(value: Any) -> float:
        parts = split_quantity(value)
        if parts is None or parts[1] not in (("", "%") if percent else ("",)):
            raise InputError(
                f"{quoted(value)} is not a number", "Use a decimal point, no separators and no unit"
            )
        found = parts[0] / (100 if parts[1] else 1)
        if whole and found != int(found):
            raise InputError(f"{quoted(value)} is not a whole number", "Round it")
        if not low <= found <= high:
            limits = f"{low:,} to {high:,}" if whole else f"{low:g} to {high:g}"
            raise InputError(f"{quoted(value)} is outside the limits", f"Use a value from {limits}")
        return (value if isinstance(value, int) else int(found)) if whole else found

    kind: str | list[str] = "integer" if whole else "number"
    if percent:
        kind = ["number", "string"]
    return _checked(check, {"type": kind, "minimum": low, "maximum": high})


def quantity(
    *kinds: str, zero: bool = False, signed: bool = False, most: float = 1e15
) -> tuple[Any, Any]:
    def check(value: Any) -> Quantity:
        found = parse_quantity(value, *kinds)
        size = abs(found.value) if signed else found.value
        if size < 1e-12 and not (zero and size == 0):
            floor = "absolute zero" if kinds == ("temperature",) else "zero"
            cause = f"{quoted(value)} must {'not be below' if zero else 'be above'} {floor}"
            raise InputError(cause, "Correct it")
        if size > most:
            raise InputError(f"{quoted(value)} is beyond any real test", "Check it and its unit")
        return found

    example = " or ".join(EXAMPLES[kind] for kind in kinds)
    return _checked(check, {"type": "string", "description": f"such as {example}"})


def choice(*words: str) -> tuple[Any, Any]:
    def check(value: Any) -> str:
        if str(value).strip().lower() not in words:
            raise InputError(f"{quoted(value)} is not a choice here", suggest(value, words))
        return str(value).strip().lower()

    return _checked(check, {"enum": list(words)})


def _name(value: Any) -> str:
    text = str(value)
    if not text.strip() or len(text) > MAX_NAME or not text.isprintable():
        raise InputError("is not a usable name", f"Use 1 to {MAX_NAME} printable characters")
    return text


def parse_level(value: Any) -> tuple[float, str]:
    """A named stress: a number with any unit label, or on and off."""
    if str(value).lower() in ("on", "off", "true", "false"):
        return float(str(value).lower() in ("on", "true")), ""
    if parts := split_quantity(value):
        return parts
    raise InputError(f"{quoted(value)} is not a level", "Write it like 0.45, 10 Hz or on")


def _switch(value: Any) -> bool:
    if str(value).lower() not in ("true", "false", "yes", "no", "on", "off"):
        raise InputError(f"{quoted(value)} is neither true nor false", "Write true or false")
    return str(value).lower() in ("true", "yes", "on")


def _repeats(value: Any) -> float:
    if str(value).lower().replace("_", " ").split() == UNTIL_FAILURE.split():
        return math.inf
    count, rest = split_quantity(value) or (0.0, "")
    if rest or not count.is_integer() or not 1 <= count <= MAX_REPEATS:
        remedy = f"Write a whole number from 1 to {MAX_REPEATS:,}, or `{UNTIL_FAILURE}`"
        raise InputError(f"{quoted(value)} is not a number of repeats", remedy)
    return int(count)


_REPEATS = {"anyOf": [{"type": "integer", "minimum": 1}, {"const": UNTIL_FAILURE}]}
Repeats = Annotated[float, *_checked(_repeats, _REPEATS)]
Switch = Annotated[bool, *_checked(_switch, {"type": ["boolean", "string"]})]
Name = Annotated[str, *_checked(_name, {"type": "string"})]
Level = Annotated[
    tuple[float, str], *_checked(parse_level, {"type": ["number", "string", "boolean"]})
]
Real = Annotated[float, *number(-1e9, 1e9)]
Exponent = Annotated[float, *number(0.01, 300)]
Shape = Annotated[float, *number(0.05, 1e9)]
Ratio = Annotated[float, *number(0.01, 100)]
RelativeSd = Annotated[float, *number(0, 0.5, percent=True)]
Share = Annotated[float, *number(1e-6, 1 - 1e-6, percent=True)]
Time = Annotated[Quantity, *quantity("time")]
Life = Annotated[Quantity, *quantity("time", most=1e100)]
Stress = Annotated[Quantity, *quantity(*STRESS, signed=True)]
StressOrZero = Annotated[Quantity, *quantity(*STRESS, zero=True, signed=True)]
Rate = Annotated[Quantity, *quantity(*RATE, signed=True)]
Temperature = Annotated[Quantity, *quantity("temperature", most=5000)]
Length = Annotated[Quantity, *quantity("length", most=1)]
Energy = Annotated[Quantity, *quantity("energy", zero=True, most=20)]
