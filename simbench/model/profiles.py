"""Stress against time: the kinds of profile, and the path of holds and rises each one traces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from simbench.model.arrays import Array

FOREVER = 1e30  # seconds; the length of a hold or ramp that has no end
MAX_STEPS = 100_000  # of a staircase, and the segments of a group's repeats
# Boundaries are sums of rounded numbers, so "on a boundary" needs this relative slack.
ON_BOUNDARY = 1e-13
JUST_AFTER = 1 + 1e-11  # moves a time off a boundary, into the later segment
# A ramp in a condition becomes steps of this share of its largest value: 0.1 K at 400 K.
CONDITION_STEP = 2.5e-4

Part = tuple[float, float, float]  # first level, last level and duration


@dataclass(frozen=True)
class Path:
    """Consecutive segments, each linear in stress and constant in every other condition."""

    start: Array
    duration: Array
    first: Array  # stress as the segment starts
    last: Array
    conditions: Mapping[str, Array] = field(default_factory=dict)
    climbs_on: bool = False  # further steps or repeats can be traced
    is_cut_short: bool = False  # the profile goes on, but past MAX_STEPS

    @staticmethod
    def of(
        first: Array,
        last: Array,
        duration: Array,
        climbs_on: bool = False,
        is_cut_short: bool = False,
    ) -> "Path":
        start = np.concatenate([[0.0], np.cumsum(duration[:-1])])
        return Path(start, duration, first, last, {}, climbs_on, is_cut_short)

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
            self.is_cut_short,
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
    rest: float = 0.0  # at zero stress between steps; only within a Programme

    def trace(self, steps: int) -> Path:
        most_steps = (
            MAX_STEPS if self.factor == 1 else min(MAX_STEPS, int(70 / np.log(self.factor)) + 2)
        )
        k = np.arange(min(steps, most_steps))
        level = self.start * self.factor**k + self.increment * k
        climbs_on, is_cut_short = steps < most_steps, k.size == MAX_STEPS
        if self.rest:
            first, last, duration = self._with_rests(level)
            return Path.of(first, last, duration, climbs_on, is_cut_short)
        if self.rate is None:
            return Path.of(level, level, np.full(k.size, self.dwell), climbs_on, is_cut_short)
        duration = np.full(2 * k.size - 1, self.dwell)
        duration[1::2] = np.diff(level) / self.rate
        doubled = np.repeat(level, 2)
        return Path.of(doubled[:-1], doubled[1:], duration, climbs_on, is_cut_short)

    def _with_rests(self, level: Array) -> Array:
        """First stress, last stress and duration of each step's rise from zero, hold and rest."""
        zero = np.zeros(level.size)
        rise = (zero, level, level / (self.rate or np.inf))
        hold = (level, level, zero + self.dwell)
        rest = (zero, zero, zero + self.rest)
        parts = np.array([rise, hold, rest]).transpose(2, 0, 1).reshape(-1, 3)[:-1]
        return np.asarray(parts[parts[:, 2] > 0].T)


@dataclass(frozen=True)
class Segments:
    """Any list of holds and ramps. A stress keeps its sign here, and is traced by its size."""

    parts: tuple[Part, ...]

    def trace(self, steps: int) -> Path:
        first, last, duration = _by_size(self.parts).T
        return Path.of(first, last, duration)

    def condition_steps(self) -> Array:
        """Into how many holds each part is cut, when it schedules a condition."""
        first, last, _ = np.array(self.parts, dtype=float).T
        size = CONDITION_STEP * np.maximum(np.maximum(np.abs(first), np.abs(last)), 1e-300)
        return np.ceil(np.abs(last - first) / size).astype(int).clip(1)


@dataclass(frozen=True)
class Repeat:
    """Segments that are run some number of times, or with infinity, until failure."""

    parts: tuple[Part, ...]  # of the first round
    times: float = 1
    opens_with_ramp: bool = False

    @property
    def later_parts(self) -> tuple[Part, ...]:
        """Every round after the first, in which an opening ramp starts where the round ends."""
        if not self.opens_with_ramp:
            return self.parts
        _, level, duration = self.parts[0]
        return ((self.parts[-1][1], level, duration), *self.parts[1:])

    def unrolled(self, rounds: int) -> Array:
        """A row for each segment of the first rounds, as in `_by_size`."""
        later = np.tile(_by_size(self.later_parts), (rounds - 1, 1))
        return np.concatenate([_by_size(self.parts), later])

    def outline(self) -> "Repeat":
        """Three rounds. The last stays at its peak for as long as all further rounds take."""
        later = self.later_parts
        if self.times <= 3:
            return Repeat(self.parts + later * int(self.times - 1))
        split = 1 + int(np.argmax([abs(last) for _, last, _ in later]))
        peak = later[split - 1][1]
        skipped = (self.times - 3) * math.fsum(duration for _, _, duration in later)
        third = (*later[:split], (peak, peak, min(skipped, FOREVER)))
        if skipped < FOREVER:
            third += later[split:]
        return Repeat(self.parts + later + third)


@dataclass(frozen=True)
class Programme:
    """Blocks of segments, each run once or repeated, and then perhaps a ramp or a staircase.

    A staircase with rests is one too, with no blocks, so that nothing takes it for a plain one.
    """

    blocks: tuple[Repeat, ...]
    finish: Ramp | Staircase | None = None
    finish_sign: int = 1  # its polarity, which does nothing to the damage

    @property
    def has_end(self) -> bool:
        if self.finish:
            return False
        last = self.blocks[-1]
        return math.isfinite(last.times) and last.parts[-1][2] < FOREVER

    def trace(self, steps: int) -> Path:
        """The path ends within the first block that has more rounds than `steps`."""
        rows = []
        allowed = MAX_STEPS
        for block in self.blocks:
            if block.times == 1:
                rows.append(_by_size(block.parts))
                continue
            most_rounds = max(allowed // len(block.parts), 1)
            rounds = int(min(block.times, steps, most_rounds))
            rows.append(block.unrolled(rounds))
            allowed -= rounds * len(block.parts)
            if rounds < block.times:
                first, last, duration = np.concatenate(rows).T
                return Path.of(first, last, duration, rounds < most_rounds, rounds == most_rounds)
        if self.finish is None:
            first, last, duration = np.concatenate(rows).T
            return Path.of(first, last, duration)
        finish = self.finish.trace(steps)
        rows.append(np.column_stack([finish.first, finish.last, finish.duration]))
        first, last, duration = np.concatenate(rows).T
        return Path.of(first, last, duration, finish.climbs_on, finish.is_cut_short)

    def outline(self) -> "Programme":
        return replace(self, blocks=tuple(block.outline() for block in self.blocks))


def _by_size(parts: tuple[Part, ...]) -> Array:
    """The parts as rows, without their signs. A ramp through zero becomes a fall and a rise."""
    rows = []
    for first, last, duration in parts:
        if first * last < 0:
            span = abs(last - first)
            rows.append((abs(first), 0.0, duration * abs(first) / span))
            rows.append((0.0, abs(last), duration * abs(last) / span))
        else:
            rows.append((abs(first), abs(last), duration))
    return np.array(rows, dtype=float)


Profile = Constant | Ramp | Staircase | Segments | Programme
