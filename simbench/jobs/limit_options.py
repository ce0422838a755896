"""The keywords of `plan` and `advise` that stand for keys of a scenario's `plan` block."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypedDict

from simbench.choices import Blank, Choice, to_fill_in
from simbench.errors import InputError
from simbench.jobs.options import SheetOptions
from simbench.scenario.document import Document

# A ramp result cannot give n. These stand in for it, where the user has no guess.
GUESSED_N = 10.0
GUESSED_RANGE = (6.0, 20.0)
BLANKS = {"specimens": "NUMBER", "deadline": "TIME", "cells": "NUMBER", "max_stress": "STRESS"}
# The life line of Liu's XLPE bends at 350 s.
AVOID_SHORT_LIVES = Choice("To stay below those stresses", {"shortest_life": "6min"})
TRUST_SECONDS = Choice(
    "If your material's line is straight down to seconds", {"shortest_life": "0s"}
)


class LimitOptions(TypedDict, total=False):
    specimens: int | None
    specimen_time: str | None
    deadline: str | None
    cells: int | None
    max_stress: str | None
    max_rate: str | None
    min_step: str | None
    attended: str | None
    workdays: int | None
    resolution: str | None
    shortest_life: str | None
    shared_source: bool | None
    three_scales: bool | None
    precision: str | float | None


class LimitAndSheetOptions(LimitOptions, SheetOptions, total=False):
    pass


LIMITS_DESCRIPTION = """
    specimens : int, optional
        How many specimens there are, such as 20. It is needed, and so is `specimen_time` or
        `deadline`. Every limit may instead stand in a scenario's `plan` block, which these
        keywords override.
    specimen_time : str, optional
        The time on test, summed over the specimens: "18.5 h".
    deadline : str, optional
        The time by which the whole test must end: "2 weeks". It needs `cells`.
    cells : int, optional
        How many specimens can be on test at once, such as 4.
    max_stress : str, optional
        The highest voltage or field that the rig gives: "100 kV".
    max_rate : str, optional
        How fast the rig can raise the stress: "1 kV/s".
    min_step : str, optional
        The smallest change of stress that the rig can set: "0.5 kV". Levels are multiples of it.
    attended : str, optional
        The part of each working day in which cells can be loaded: "8 h".
    workdays : int, optional
        The working days in a week, such as 5.
    resolution : str, optional
        The tick of the clock, or the time between inspections: "1 h". No stress is used at which
        life is under three times that.
    shortest_life : str, optional
        No stress is used at which life is shorter than this: "6 min". Without it, the test allows
        for a life line that bends under 350 s. "0 s" trusts one law down to seconds.
    shared_source : bool, optional
        True if all cells get one voltage, so that a load waits for its last specimen.
    three_scales : bool, optional
        True asks for failures on a third time scale, which lets a bent life line show.
    precision : str or float, optional
        The wanted half-width of the 95 % interval for n: "10%", or 0.1.
    """


def given_limits(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The limits that have a value, among a function's keywords."""
    if "limits" in keywords:  # `help` shows `**limits`, which invites a dict by that name
        raise TypeError("unexpected keyword argument 'limits': give each limit as a keyword")
    return {
        name: value
        for name, value in keywords.items()
        if name in LimitOptions.__optional_keys__ and value is not None
    }


def with_limits(document: Document, limits: Mapping[str, Any]) -> Document:
    """The scenario with these limits in its `plan` block, in place of any that it has."""
    block = document.data.get("plan") or {}
    if not limits or not isinstance(block, dict):  # the schema refuses any other kind of block
        return document
    return replace(document, data=document.data | {"plan": {**block, **limits}})


def require_limits(document: Document, *also_needed: str) -> None:
    """Refuse a scenario that lacks limits, and name all of them at once."""
    block = document.data.get("plan") or {}
    if not isinstance(block, dict):
        return
    needed = ["specimens"]
    if "specimen_time" not in block:
        needed.append("deadline")
    needed += also_needed
    if "deadline" in block or "deadline" in needed:
        needed.append("cells")
    missing = [name for name in needed if name not in block]
    if not missing:
        return
    choices = [to_fill_in({name: Blank(BLANKS[name]) for name in missing})]
    if "deadline" in missing:
        label = "The summed time on test can stand for the deadline and the cells"
        choices.append(Choice(label, {"specimen_time": Blank("TIME")}))
    cause = f"these limits are missing: {', '.join(missing)}"
    remedy = "Give them as options, or in a scenario's `plan` block"
    raise InputError(cause, remedy, document.file, choices=choices)


def keywords_by_key(limits: Mapping[str, Any]) -> dict[str, str]:
    """For each of these limits, its dotted key in a scenario and its keyword."""
    return {f"plan.{name}": name for name in limits}


@contextmanager
def blaming_options(keywords: Mapping[str, str]) -> Iterator[None]:
    """Make an error at a scenario's key name the keyword that set it. `keywords` are by key."""
    try:
        yield
    except InputError as error:
        for key, keyword in keywords.items():
            if place := re.match(rf"{re.escape(key)}\b[\w.]*: ", error.cause):
                cause = error.cause[place.end() :]
                raise InputError(
                    cause, error.remedy, option=keyword, choices=error.choices
                ) from None
        raise
