"""Stress against time: the kinds of profile, and the path of holds and rises each one traces."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simbench.model.arrays import Array

FOREVER = 1e30  # seconds; the length of a hold or ramp that has no end
MAX_STEPS = 100_000
# Boundaries are sums of rounded numbers, so "on a boundary" needs this relative slack.
ON_BOUNDARY = 1e-13
JUST_AFTER = 1 + 1e-11  # moves a time off a boundary, into the later segment
# A ramp in a condition becomes steps of this share of its largest value: 0.1 K at 400 K.
CONDITION_STEP = 2.5e-4


@dataclass(frozen=True)
class Path:
    """Consecutive segments, each linear in stress and constant in every other condition."""

    start: Array
    duration: Array
    first: Array  # stress as the segment starts
    last: Array
    conditions: Mapping[str, Array] = field(default_factory=dict)
    climbs_on: bool = False  # it is the start of a staircase that has further steps

    @staticmethod
    def of(first: Array, last: Array, duration: Array, climbs_on: bool = False) -> "Path":
        start = np.concatenate([[0.0], np.cumsum(duration[:-1])])
        return Path(start, duration, first, last, climbs_on=climbs_on)

    @property
    def end(self) -> Array:
        return np.append(self.start[1:], self.start[-1] + self.duration[-1])

    @property
    def earlier_peak(self) -> Array:
        """The highest stress before each segment."""
        return np.append(0, np.maximum.accumulate(np.maximum(self.first, self.last))[:-1])

    def locate(self, time: Array) -> Array:
        """The segment of each time. A time on a boundary belongs to the earlier segment."""
        return np.searchsorted(self.start[1:], time * (1 - ON_BOUNDARY))

    def stress(self, time: Array, segment: Array | None = None) -> Array:
        segment = self.locate(time) if segment is None else segment
        share = np.clip((time - self.start[segment]) / self.duration[segment], 0, 1)
        return self.first[segment] + (self.last - self.first)[segment] * share

    def cut(self, times: Array) -> "Path":
        """The same path with further boundaries at `times`."""
        start = np.union1d(self.start, times[(times > 0) & (times < self.end[-1])])
        parent = np.searchsorted(self.start, start, side="right") - 1
        end = np.append(start[1:], self.end[-1])
        return Path(
            start,
            end - start,
            self.stress(start, parent),
            np.where(end == self.end[parent], self.last[parent], self.stress(end, parent)),
            {name: values[parent] for name, values in self.conditions.items()},
            self.climbs_on,
        )

    def until(self, time: float) -> "Path":
        """The segments that have begun by this time."""
        return self.part(slice(int(self.locate(np.array(time))) + 1))

    def part(self, which: slice) -> "Path":
        conditions = {name: values[which] for name, values in self.conditions.items()}
        arrays = (self.start[which], self.duration[which], self.first[which], self.last[which])
        return Path(*arrays, conditions)

    def time_exceeding(self, stress: float) -> float:
        """When the stress first goes above this level; infinity if it never does."""
        above = np.flatnonzero(np.maximum(self.first, self.last) > stress * (1 + 1e-9))
        if not above.size:
            return np.inf
        k = above[0]
        if self.first[k] >= stress:
            return float(self.start[k])
        share = (stress - self.first[k]) / (self.last[k] - self.first[k])
        return float(self.start[k] + share * self.duration[k])

    def holds(self) -> tuple[Array, Array, Array]:
        """Level, start and end of every hold. Neighbours at one level count as one hold."""
        flat = self.first == self.last
        joined = flat[1:] & flat[:-1] & (self.first[1:] == self.first[:-1])
        opens = flat & ~np.append(False, joined)
        closes = flat & ~np.append(joined, False)
        return self.first[opens], self.start[opens], self.end[closes]

    def step_at(self, time: Array) -> tuple[Array, Array, Array]:
        """The step at each time: its number from 1, its level, and when it began.

        A rise belongs to the step before it, and the first rise to the first step.
        """
        levels, starts, _ = self.holds()
        step = np.searchsorted(starts[1:], time * (1 - ON_BOUNDARY))
        return step + 1, levels[step], np.append(0, starts[1:])[step]


@dataclass(frozen=True)
class Constant:
    level: float

    def trace(self, steps: int) -> Path:
        return Segments(((self.level, self.level, FOREVER),)).trace(steps)


@dataclass(frozen=True)
class Ramp:
    start: float
    rate: float

    def trace(self, steps: int) -> Path:
        return Segments(((self.start, self.start + self.rate * FOREVER, FOREVER),)).trace(steps)


@dataclass(frozen=True)
class Staircase:
    """Steps of a constant `increment` or `factor`. Without a `rate`, the rises are instant."""

    start: float
    dwell: float
    increment: float = 0.0
    factor: float = 1.0
    rate: float | None = None

    def trace(self, steps: int) -> Path:
        most_steps = (
            MAX_STEPS if self.factor == 1 else min(MAX_STEPS, int(70 / np.log(self.factor)) + 2)
        )
        k = np.arange(min(steps, most_steps))
        level = self.start * self.factor**k + self.increment * k
        if self.rate is None:
            return Path.of(level, level, np.full(k.size, self.dwell), steps < most_steps)
        duration = np.full(2 * k.size - 1, self.dwell)
        duration[1::2] = np.diff(level) / self.rate
        doubled = np.repeat(level, 2)
        return Path.of(doubled[:-1], doubled[1:], duration, steps < most_steps)


@dataclass(frozen=True)
class Segments:
    """Any list of (first stress, last stress, duration)."""

    parts: tuple[tuple[float, float, float], ...]

    def trace(self, steps: int) -> Path:
        first, last, duration = np.array(self.parts, dtype=float).T
        return Path.of(first, last, duration)

    def condition_steps(self) -> Array:
        """Into how many holds each part is cut, when it schedules a condition."""
        first, last, _ = np.array(self.parts, dtype=float).T
        size = CONDITION_STEP * np.maximum(np.maximum(np.abs(first), np.abs(last)), 1e-300)
        return np.ceil(np.abs(last - first) / size).astype(int).clip(1)


Profile = Constant | Ramp | Staircase | Segments
