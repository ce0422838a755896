"""The settings that a person can dial, from which a plan has to choose."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simbench.model.protocol import TEMPERATURE
from simbench.scenario.document import Key
from simbench.units import STRESS, Unit

# Each series has the leading digits of its settings, from 1 up to 10.
COARSE = (1, 2, 5)
ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
TWO_DIGITS = tuple(np.arange(10, 100) / 10)
ONE_PER_CENT = tuple(np.r_[100:200, 200:500:2, 500:1000:5] / 100)
ROUND_TIMES = (
    *(1, 2, 3, 5, 10, 15, 20, 30, 45),
    *(60 * minutes for minutes in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 45, 50)),
    *(3600 * hours for hours in (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10)),
    *(3600 * hours for hours in (12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 60, 72, 84)),
    *(86400 * days for days in (*range(4, 22), *range(25, 100, 5), *range(100, 1000, 25))),
)
MOST_MULTIPLES = 2000  # of the rig's smallest step; more are finer than any round setting


@dataclass(frozen=True)
class DesignVariable:
    """One setting of a group, and the SI values that it may take, in rising order."""

    key: Key
    settings: tuple[float, ...]
    unit: Unit | None
    label: str = ""  # of a named stress

    def at(self, position: float) -> float:
        """`position` runs from 0 at the lowest setting to 1 at the highest."""
        return self.settings[round(min(max(position, 0), 1) * (len(self.settings) - 1))]

    def moved(self, value: float, notches: int) -> float:
        """The setting so many notches above this value, within the range."""
        place = bisect_left(self.settings, value) + notches
        return self.settings[min(max(place, 0), len(self.settings) - 1)]

    def text(self, value: float) -> Any:
        """The value as a scenario would give it."""
        if self.unit is None:
            return f"{value!r} {self.label}" if self.label else value
        return f"{(value - self.unit.offset) / self.unit.factor:.12g} {self.unit.symbol}"


def settings_between(
    low: float, high: float, key: Key, unit: Unit | None, min_step: float
) -> tuple[float, ...]:
    """The two ends, and the round settings between them. `min_step` is zero if it is not known."""
    factor, offset = (abs(unit.factor), unit.offset) if unit else (1.0, 0.0)
    ends = (low - offset) / factor, (high - offset) / factor
    is_stress = unit is not None and unit.kind in STRESS
    if is_stress and min_step and (high - low) / min_step < MOST_MULTIPLES:
        # The rig cannot set an end that is no multiple of its step.
        multiples = _inside(_multiples(min_step, low, high), low, high)
        return tuple(multiples or [high])
    if unit and unit.kind == "time":
        inside: Iterable[float] = _round_times(high)
    else:
        inside = (value * factor + offset for value in _on_the_dial(key, *ends))
    return tuple(_inside([low, *inside, high], low, high))


def _on_the_dial(key: Key, low: float, high: float) -> list[float]:
    name = key[-1]
    if TEMPERATURE in key:
        return _multiples(1, low, high)
    if name == "factor":
        return _multiples(0.01, low, high)
    if low <= 0:
        return _multiples(rounded_up((high - low or 1) / 100, COARSE), low, high)
    if name in ("increment", "rate", "rise"):
        return _series(ROUND, low, high)
    return _series(TWO_DIGITS if name == "start" else ONE_PER_CENT, low, high)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [step * k for k in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _series(digits: Iterable[float], low: float, high: float) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
    return [float(each) * 10.0**decade for decade in decades for each in digits]


def _inside(values: Iterable[float], low: float, high: float) -> list[float]:
    tidy = {float(f"{value:.12g}") for value in values}
    return sorted(each for each in tidy if float(f"{low:.12g}") <= each <= float(f"{high:.12g}"))


def _round_times(longest: float) -> list[float]:
    days = _series(ROUND, 1000, max(longest / 86400, 1000))
    return [*ROUND_TIMES, *(86400 * each for each in days)]


def round_time(seconds: float) -> float:
    """The nearest round time that is no longer."""
    return max((time for time in _round_times(seconds) if time <= seconds), default=seconds)


def rounded_up(value: float, digits: Iterable[float]) -> float:
    return _inside(_series(digits, value, value), value, math.inf)[0]


def rounded_down(value: float, digits: Iterable[float]) -> float:
    return _inside(_series(digits, value, value), 0, value)[-1]
