"""Where each campaign of a batch stands, and how its remaining specimens would best be used.

The error of n falls as the failures' lives spread apart (eq. 38). So some specimens fail as
quickly as the rig allows, and the others are held, each as low as its share of the time permits.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.inference.belief import DRAWS, Belief
from simbench.model.arrays import Array, total
from simbench.model.limits import Limits
from simbench.model.sample import Sample

# The splits that are tried.
HELD_SHARES = np.linspace(0, 1, 19)[:, None, None]  # of the specimens that are left
QUICK_SHARES = np.array([1, 0.7, 0.45, 0.2, 0])[:, None]  # of the others: the share that is used


@dataclass(frozen=True)
class Tactics:
    """How boldly the holds are placed. Both sets were tuned by simulation."""

    hold_fails: float  # the assumed chance that a hold ends in a failure
    quick_within: float  # a specimen is quick if its ln life is within this of the quickest
    last_quick: int  # quick specimens that are kept back, to replace holds that do not fail
    give_up: float  # a hold is stopped after this multiple of its share of the time
    price: float  # of a hold's time, as a factor


WITH_FAST_RAMPS = Tactics(hold_fails=0.55, quick_within=2.0, last_quick=3, give_up=3.0, price=1.0)
# The lives then lie closer together, so it pays to hold lower and to give up sooner.
WITH_SHORTEST_LIFE = Tactics(
    hold_fails=0.75, quick_within=1.3, last_quick=1, give_up=1.5, price=0.6
)


@dataclass(frozen=True)
class CampaignState:
    """The campaigns so far. In the sample, a specimen that is running is a survivor up to now."""

    sample: Sample
    reserved: Array  # how much longer each may run; zero once it has ended
    started: Array  # the number of specimens, in each campaign
    now: Array  # since the campaign began


@dataclass(frozen=True)
class Split:
    """How the remaining specimens are divided between quick tests and holds."""

    quick: Array  # the number of specimens to fail quickly
    held: Array  # the number to hold
    share: Array  # the time for each hold
    spread: Array  # the sum of squares of ln life over all failures, at the end
    centre: Array  # the mean of those ln lives, less that of the quickest


@dataclass(frozen=True)
class Outlook:
    """Arrays are (campaigns,) or (records, campaigns). Lives are in ln."""

    progress: CampaignState
    limits: Limits
    belief: Belief
    quick_rate: Array
    quick_level: Array

    @property
    def tactics(self) -> Tactics:
        return WITH_SHORTEST_LIFE if self.limits.shortest_life else WITH_FAST_RAMPS

    @cached_property
    def _weight(self) -> Array:
        return self.progress.sample.weight[:, None]

    @cached_property
    def failed(self) -> Array:
        return np.ascontiguousarray(self.progress.sample.failed.T) * self._weight

    @cached_property
    def running(self) -> Array:
        return (self.progress.reserved.T > 0) * self._weight

    @cached_property
    def failures(self) -> Array:
        return total(self.failed)

    @property
    def left(self) -> Array:
        """The number of specimens that have not been started."""
        return self.limits.specimens - self.progress.started

    @property
    def window(self) -> Array:
        """The time until the deadline."""
        return self.limits.deadline - self.progress.now

    @cached_property
    def spent(self) -> Array:
        return total(self.progress.sample.time.T * self._weight)

    @cached_property
    def _reserved(self) -> Array:
        return total(self.progress.reserved.T * self._weight)

    @property
    def free(self) -> Array:
        """Specimen time that is left even if every running specimen survives."""
        return self.limits.specimen_time - self.spent - self._reserved

    @cached_property
    def likely(self) -> Array:
        """Specimen time that is likely to be left. Cells stand idle for a part of the calendar."""
        busy = 0.5 if self.limits.shared_source else 0.9
        in_cells = busy * self.limits.cells * self.window
        return np.asarray(np.minimum(self.free + self._reserved, in_cells) - self._reserved / 2)

    @cached_property
    def quick_times(self) -> Array:
        return self.belief.times(self.quick_rate, self.quick_level)

    @cached_property
    def quick_time(self) -> Array:
        return total(np.minimum(self.quick_times, self.likely / 3)) / DRAWS

    @cached_property
    def quick_life(self) -> Array:
        """ln of the life at the stress where a quick specimen fails.

        On a ramp, the mean u over the exposure lies 1 / (n + 1) below the last.
        """
        belief = self.belief
        reached = self.quick_rate * self.quick_times
        u = np.log(np.minimum(reached, self.quick_level) / belief.reference)
        return belief.log_life(total(u - (reached < self.quick_level) / (belief.n + 1)) / DRAWS)

    @cached_property
    def lives(self) -> Array:
        """ln of the life at the stress where each record failed, or will end if it is running."""
        sample = self.progress.sample
        belief = self.belief
        in_the_end = replace(sample, time=sample.time + self.progress.reserved).stress.T
        known = np.pad(belief.u, ((0, in_the_end.shape[0] - belief.u.shape[0]), (0, 0)))
        return belief.log_life(np.where(self.running, np.log(in_the_end / belief.reference), known))

    @cached_property
    def _failed_on_the_rise(self) -> Array:
        sample = self.progress.sample
        return (self.failed > 0) & (0.99 * self.limits.max_rate * sample.time.T < sample.stress.T)

    @cached_property
    def is_quick(self) -> Array:
        return self._failed_on_the_rise | (self.lives < self.quick_life + self.tactics.quick_within)

    @cached_property
    def counted(self) -> Array:
        """Observed failures, plus those expected from running specimens."""
        return self.failed + self.tactics.hold_fails * self.running

    @property
    def no_hold_failed(self) -> Array:
        slower = (self.lives > self.quick_life + np.log(2)) & ~self._failed_on_the_rise
        return np.asarray(total(self.failed * slower) == 0)

    @cached_property
    def split(self) -> Split:
        """The split of the remaining specimens that spreads the lives most."""
        left = self.left
        time = self.likely
        quick_time = self.quick_time
        counted = self.counted
        held = np.round(HELD_SHARES * left.clip(0))
        quick = np.round(QUICK_SHARES * (left.clip(0) - held))
        quick = np.minimum(quick, np.floor(time / quick_time).clip(0))
        share = np.minimum((time - quick * quick_time) / np.maximum(held, 1), self.window / 1.5)
        held = np.where(share > 1.5 * quick_time, held, 0)
        gap = np.where(held > 0, np.log(np.maximum(share, quick_time)) - self.quick_life, 0)
        past = np.where(self.is_quick, 0, self.lives - self.quick_life)
        count = np.maximum(total(counted) + quick + self.tactics.hold_fails * held, 1)
        summed = total(counted * past) + self.tactics.hold_fails * held * gap
        spread = (
            total(counted * past**2) + self.tactics.hold_fails * held * gap**2 - summed**2 / count
        )
        best = np.nan_to_num(spread + 1e-6 * quick).reshape(-1, left.size).argmax(axis=0)[None]
        tried = np.broadcast_arrays(quick, held, np.maximum(share, 1), spread, summed / count)
        return Split(
            *(np.take_along_axis(values.reshape(-1, left.size), best, 0)[0] for values in tried)
        )

    @property
    def final_error(self) -> Array:
        """The standard error of ln n to expect at the end."""
        return np.asarray(1 / (self.belief.shape * np.sqrt(self.split.spread)))
