"""Ask the strategy for one specimen after another, until the cells are full."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.advice.record import Entry, Record
from simbench.advice.rig_setup import RigSetup
from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.outlook import CampaignState
from simbench.inference.strategy import NextTest, Step, interval_so_far, rounded_time
from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.life_model import LifeModel
from simbench.model.limits import Limits
from simbench.model.profiles import Constant
from simbench.model.protocol import Conditions, Group, Protocol, Stop
from simbench.model.sample import UNUSED

WINDOW = [0.05, 0.95]
FEWEST_TO_FORECAST = 3  # failures
NOT_ON_SHEET = Entry(line=0, name="", is_running=False, give_up=math.nan)


@dataclass(frozen=True)
class NextGroup:
    """Specimens to start now. Each rises at the group's `rise` to a level, and is held there."""

    step: Step  # what they are for
    group: Group
    window: tuple[float, float]  # the times that hold nine in ten of their failures
    chance: float  # of a failure before they are given up; NaN if nothing is known

    @property
    def level(self) -> float:
        assert isinstance(self.group.profile, Constant)
        return self.group.profile.level

    @property
    def rate(self) -> float:
        assert self.group.rise is not None
        return self.group.rise


@dataclass(frozen=True)
class Advice:
    setup: RigSetup
    record: Record
    elapsed: float  # since the test began
    is_elapsed_given: bool  # by the user, and not worked out from the sheet
    give_up: Array  # the time for each entry that is running, and NaN for the others
    next: list[NextGroup]
    why_no_more: Step
    final_error: float  # of ln n, expected once the whole budget is spent
    lives: Array  # at the stress where each failure came, the shortest first

    @property
    def stop(self) -> bool:
        return not self.next and self.why_no_more > Step.wait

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

    @cached_property
    def final_factor(self) -> float:
        """The final interval is likely to run from n over this factor to n times it."""
        if self.failures < FEWEST_TO_FORECAST or self.stop or not 0 < self.final_error < 1:
            return math.nan
        return float(final_factors(np.array([self.final_error]), self.setup.strategy.limits)[0])


def final_factors(final_error: Array, limits: Limits) -> Array:
    """Half the width of the final 95 % interval, as a factor, from the error of ln n."""
    failures = np.array([0.9 * limits.specimens])
    cutoff = small_sample_cutoff(0.025, failures, LifeModel(Conditions()))
    return np.asarray(np.exp(np.sqrt(cutoff[0]) * final_error))


def fill_cells(setup: RigSetup, record: Record, elapsed: float | None, monitor: Monitor) -> Advice:
    strategy, limits = setup.strategy, setup.strategy.limits
    now = _least_elapsed(record, limits) if elapsed is None else elapsed
    give_up = _give_up_times(record, limits, now)
    # `loaded` is the record with the specimens chosen so far, and `reserved` is the further time
    # that each specimen in it may take.
    if record.sample:
        loaded = record
        reserved = np.nan_to_num(give_up - record.sample.time[0]).clip(0)
    else:
        # The strategy needs a sample. A specimen that has only just started tells it nothing.
        loaded = record.with_started(Group("", 1, Constant(limits.max_stress)), NOT_ON_SHEET)
        reserved = np.zeros(1)
    first_sample = loaded.sample
    assert first_sample is not None
    monitor.begin("choosing", limits.cells)
    belief = strategy.belief(first_sample)
    started = record.times.size
    chosen: list[NextGroup] = []
    while True:
        assert loaded.sample is not None
        progress = CampaignState(
            loaded.sample, reserved[None], np.array([started]), np.array([now])
        )
        choice = strategy.choose(progress, belief)
        if not chosen:
            final_error = float(choice.final_error[0])
        if choice.step[0] >= Step.wait:
            break
        chosen.append(_next_group(choice, setup, has_failures=bool(first_sample.failed.any())))
        group = chosen[-1].group
        for _ in range(group.specimens):
            loaded = loaded.with_started(group, NOT_ON_SHEET)
            reserved = np.append(reserved, group.limit)
        started += group.specimens
        monitor.advance(group.specimens)
    log_lives = belief.log_life(belief.u)[first_sample.failed[0]]
    return Advice(
        setup,
        record,
        elapsed=now,
        is_elapsed_given=elapsed is not None,
        give_up=give_up,
        next=_merged(chosen),
        why_no_more=Step(choice.step[0]),
        final_error=final_error,
        lives=np.exp(np.sort(log_lives.ravel())),
    )


def _next_group(choice: NextTest, setup: RigSetup, has_failures: bool) -> NextGroup:
    rate, level, stop = (float(f"{x[0]:.12g}") for x in (choice.rate, choice.level, choice.stop))
    group = Group("", int(choice.specimens[0]), Constant(level), rate, Stop(stop))
    step = Step(choice.step[0])
    setting = setup.setting
    if has_failures:
        times = choice.times[:, 0]
    elif setting.truth:
        at = setting.truth.at
        # It runs past the stop, so that survivors can be told from failures by their time.
        one = replace(
            group, specimens=1, stop=Stop(2 * stop), conditions=at.others, thickness=at.thickness
        )
        protocol = Protocol("", (one,), setting.context.is_field)
        times = draw(setting.truth, protocol, 2000, setting.request, readings=False).time[:, 0]
    else:
        return NextGroup(step, group, (0.0, stop), math.nan)
    failing = times[times <= stop]
    early, late = np.quantile(failing, WINDOW) if failing.size > 4 else (0.0, stop)
    return NextGroup(step, group, (float(early), float(late)), failing.size / times.size)


def _merged(chosen: list[NextGroup]) -> list[NextGroup]:
    """Join the groups that have the same settings."""
    by_settings: dict[str, NextGroup] = {}
    for new in chosen:
        settings = repr(replace(new.group, specimens=0))
        if first := by_settings.get(settings):
            specimens = first.group.specimens + new.group.specimens
            new = replace(first, group=replace(first.group, specimens=specimens))
        by_settings[settings] = new
    return list(by_settings.values())


def _least_elapsed(record: Record, limits: Limits) -> float:
    """The time that the sheet's specimens took, if the rig stood idle only while unattended.

    If the cells share a source, or all are idle now, they are taken to be loaded in rounds.
    """
    times = record.times[None]
    if not times.size:
        return 0.0
    ends = [limits.in_turn(times, limits.cells)]
    if limits.shared_source or not any(entry.is_running for entry in record.entries):
        rounds = np.maximum.reduceat(times, np.arange(0, times.size, limits.cells), axis=1)
        ends.append(limits.in_turn(rounds, 1))
    return float(limits.next_attended(np.max(ends, axis=0))[0])


def _give_up_times(record: Record, limits: Limits, now: float) -> Array:
    """When to give up each running specimen, counted from its start.

    The sheet's time stands if it keeps to the limits. Otherwise they share the time that is left.
    """
    if record.sample is None:
        return np.zeros(0)
    time, weight = record.sample.time[0], record.sample.weight
    running = np.array([entry.is_running for entry in record.entries])
    extra_on_sheet = (np.array([entry.give_up for entry in record.entries]) - time).clip(0)
    budget_left = max(limits.specimen_time - time @ weight, 0)
    until_deadline = max(limits.deadline - now, 0)
    share = min(budget_left / max(limits.cells, running @ weight), until_deadline)
    extra = np.where(np.isnan(extra_on_sheet), share, extra_on_sheet)
    extra = running * np.minimum(extra, until_deadline)
    extra *= min(1, budget_left / (extra @ weight + UNUSED))
    with np.errstate(all="ignore"):
        rounded = np.maximum(rounded_time(time + extra), time)
    give_up = np.where(np.isclose(extra, extra_on_sheet), time + extra_on_sheet, rounded)
    return np.where(running, give_up, np.nan)
