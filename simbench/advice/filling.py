"""Ask the strategy for one specimen after another, until the cells are full."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.advice.brief import Brief
from simbench.advice.record import Entry, Record
from simbench.inference.outlook import Progress
from simbench.inference.strategy import Choice, Step, interval_so_far, rounded_time
from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.limits import Limits
from simbench.model.profiles import Constant
from simbench.model.protocol import Group, Protocol, Stop
from simbench.model.sample import UNUSED

WINDOW = [0.05, 0.95]
FEWEST_TO_FORECAST = 3  # failures


@dataclass(frozen=True)
class Next:
    step: Step
    group: Group
    window: tuple[float, float]  # that holds nine in ten of its failures
    chance: float  # of a failure before it is given up; NaN if nothing is known


@dataclass(frozen=True)
class Advice:
    brief: Brief
    record: Record
    now: float
    is_timed: bool  # whether the user gave `now`
    give_up: Array  # of each entry that is running, else NaN
    next: list[Next]
    then: Step  # why there are no more
    final_error: float
    shortest_life: float  # at the stress where any specimen has failed

    @property
    def stop(self) -> bool:
        return not self.next and self.then > Step.wait

    @property
    def failures(self) -> int:
        return int(self.record.sample.failures[0]) if self.record.sample else 0

    @cached_property
    def interval(self) -> Array:
        """(n, lower, upper) so far."""
        sample = self.record.sample
        if sample is None or self.failures < FEWEST_TO_FORECAST:
            return np.full(3, np.nan)
        return interval_so_far(sample)[:, 0]


def fill_cells(brief: Brief, record: Record, elapsed: float | None) -> Advice:
    strategy, limits = brief.strategy, brief.strategy.limits
    now = _least_elapsed(record, limits) if elapsed is None else elapsed
    give_up = _give_up_times(record, limits, now)
    # The strategy needs a record. One that has only just started tells it nothing.
    nobody = Entry(0, "", False, math.nan)
    grown = (
        record
        if record.sample
        else record.with_started(Group("", 1, Constant(limits.max_stress)), nobody)
    )
    assert grown.sample is not None
    reserved = (
        np.nan_to_num(give_up - grown.sample.time[0]).clip(0) if record.sample else np.zeros(1)
    )
    belief, started, chosen = strategy.belief(grown.sample), record.times.size, list[Next]()
    while True:
        assert grown.sample is not None
        progress = Progress(grown.sample, reserved[None], np.array([started]), np.array([now]))
        choice = strategy.choose(progress, belief)
        if not chosen:
            final_error = float(choice.final_error[0])
        if choice.step[0] >= Step.wait:
            break
        chosen.append(new := _next(choice, brief, bool(grown.sample.failed.any())))
        for _ in range(new.group.specimens):
            grown, started = grown.with_started(new.group, nobody), started + 1
            reserved = np.append(reserved, new.group.limit)
    assert grown.sample is not None
    lives = belief.log_life(belief.u)[grown.sample.failed[0, : belief.u.shape[0]]]
    outcome = _merged(chosen), Step(choice.step[0]), final_error, np.exp(lives.min(initial=np.inf))
    return Advice(brief, record, now, elapsed is not None, give_up, *outcome)


def _next(choice: Choice, brief: Brief, is_informed: bool) -> Next:
    rate, level, stop = (float(f"{x[0]:.12g}") for x in (choice.rate, choice.level, choice.stop))
    group = Group("", int(choice.specimens[0]), Constant(level), rate, Stop(stop))
    step, times, setting = Step(choice.step[0]), choice.times[:, 0], brief.setting
    if not is_informed and not setting.truth:
        return Next(step, group, (0.0, stop), math.nan)
    if not is_informed and setting.truth:
        at = setting.truth.at
        one = replace(
            group, specimens=1, stop=Stop(2 * stop), conditions=at.others, thickness=at.thickness
        )
        protocol = Protocol("", (one,), setting.context.is_field)
        times = draw(setting.truth, protocol, 2000, setting.request, readings=False).time[:, 0]
    failing = times[times <= stop]
    early, late = np.quantile(failing, WINDOW) if failing.size > 4 else (0.0, stop)
    return Next(step, group, (float(early), float(late)), failing.size / times.size)


def _merged(chosen: list[Next]) -> list[Next]:
    alike: dict[str, list[Next]] = {}
    for each in chosen:
        alike.setdefault(repr(replace(each.group, specimens=0)), []).append(each)
    return [
        replace(own[0], group=replace(own[0].group, specimens=sum(e.group.specimens for e in own)))
        for own in alike.values()
    ]


def _least_elapsed(record: Record, limits: Limits) -> float:
    """With no gap but unattended hours. If all cells are idle, they were loaded in rounds."""
    times = record.times[None]
    if not times.size:
        return 0.0
    ends = [limits.in_turn(times, limits.cells)]
    if limits.shared_source or not any(entry.is_running for entry in record.entries):
        rounds = np.maximum.reduceat(times, np.arange(0, times.size, limits.cells), axis=1)
        ends.append(limits.in_turn(rounds, 1))
    return float(limits.next_attended(np.max(ends, axis=0))[0])


def _give_up_times(record: Record, limits: Limits, now: float) -> Array:
    """As written, if that keeps to the limits. Else each gets its part of the time that is left."""
    if record.sample is None:
        return np.zeros(0)
    time, weight = record.sample.time[0], record.sample.weight
    running = np.array([entry.is_running for entry in record.entries])
    wanted = (np.array([entry.give_up for entry in record.entries]) - time).clip(0)
    free, window = max(limits.specimen_time - time @ weight, 0), max(limits.deadline - now, 0)
    part = min(free / max(limits.cells, running @ weight), window)
    longer = running * np.minimum(np.where(np.isnan(wanted), part, wanted), window)
    longer *= min(1, free / (longer @ weight + UNUSED))
    with np.errstate(all="ignore"):
        own = np.maximum(rounded_time(time + longer), time)
    return np.where(running, np.where(np.isclose(longer, wanted), time + wanted, own), np.nan)
