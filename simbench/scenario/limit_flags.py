"""Flags that stand for the keys of a `plan` block."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypedDict

from simbench.choices import Choice
from simbench.errors import InputError
from simbench.scenario.document import Document

GUESSED_N, GUESSED_RANGE = 10.0, (6.0, 20.0)  # to go with a ramp result
EXAMPLES = {"specimens": 20, "deadline": "2weeks", "cells": 1, "max_stress": "100kV"}


class LimitFlags(TypedDict, total=False):
    specimens: int
    specimen_time: str
    deadline: str
    cells: int
    max_stress: str
    max_rate: str
    attended: str
    workdays: int
    resolution: str
    shortest_life: str
    shared_source: bool
    three_scales: bool
    precision: str | float


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def with_limits(document: Document, limits: Mapping[str, Any]) -> Document:
    """Flags win over the file."""
    for name in limits.keys() - LimitFlags.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {name!r}")
    given = {name: value for name, value in limits.items() if value is not None}
    if not given or not isinstance(block := document.data.get("plan") or {}, dict):
        return document
    return replace(document, data=document.data | {"plan": block | given})


def require_limits(document: Document, *also: str) -> None:
    """One refusal names all that are missing."""
    if not isinstance(block := document.data.get("plan") or {}, dict):
        return
    needed = ["specimens", *["deadline"] * ("specimen_time" not in block), *also]
    needed += ["cells"] * ("deadline" in (*block, *needed))
    if missing := [name for name in needed if name not in block]:
        remedy = "Give them as flags, or in a scenario's `plan` block"
        remedy += "; --specimen-time can stand for the deadline and the cells" * (
            "deadline" in missing
        )
        examples = {name: EXAMPLES[name] for name in missing}
        raise InputError(
            f"these limits are missing: {', '.join(missing)}",
            remedy,
            document.file,
            choices=[Choice("For example", examples, is_guess=True)],
        )


@contextmanager
def blaming_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """An error at a key that a flag has set names that flag. `flags` are by dotted key."""
    try:
        yield
    except InputError as error:
        for key, flag in flags.items():
            if found := re.match(rf"{re.escape(key)}\b[\w.]*:", error.cause):
                raise InputError(f"{flag}:{error.cause[found.end() :]}", error.remedy) from None
        raise


def flags_by_key(limits: Mapping[str, Any]) -> dict[str, str]:
    return {f"plan.{name}": flag_of(name) for name, value in limits.items() if value is not None}
