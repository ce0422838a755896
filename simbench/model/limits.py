"""What the laboratory can do and afford."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array
from simbench.model.profiles import Profile, Programme, Ramp, Staircase
from simbench.model.protocol import TEMPERATURE, Group, Protocol

ON_TIME = 0.95  # the share of campaigns that must end by the deadline
SLACK = 1 + 1e-9  # a value may pass its limit by this factor, which allows for rounding
DAY = 86400.0
VERY_SHORT_LIFE = 60.0  # a life shorter than this is "within seconds"


@dataclass(frozen=True)
class Limits:
    """A maximum that is not set is infinite, and a minimum that is not set is zero."""

    specimens: int
    specimen_time: float
    deadline: float
    cells: int
    max_stress: float
    max_rate: float
    min_dwell: float
    temperature: tuple[float, float] | None
    attended: float = DAY  # of each working day, from the hour at which the campaign starts
    workdays: int = 7  # of each week, from the day on which it starts
    shortest_life: float = 0.0
    shared_source: bool = False  # the cells run one profile together
    min_step: float = 0.0  # the smallest change of stress that the rig can set

    @property
    def horizon(self) -> float:
        """No specimen can be on test for longer."""
        return min(self.specimen_time, self.deadline)

    def with_time(self, factor: float) -> "Limits":
        return replace(
            self, specimen_time=self.specimen_time * factor, deadline=self.deadline * factor
        )

    def impose(self, group: Group) -> Group:
        """Rise from zero as fast as the rig can, and stop at the top stress and the deadline."""
        profile = group.profile
        stop = group.stop
        rise = group.rise
        if np.isfinite(self.max_rate):
            profile = self._at_max_rate(profile)
            if profile.trace(1).first[0] > 0:
                rise = rise or self.max_rate
        if np.isfinite(self.max_stress):
            stop = replace(stop, stress=min(stop.stress or np.inf, self.max_stress))
        if np.isfinite(self.deadline):
            stop = replace(stop, time=min(stop.time or np.inf, self.deadline))
        return replace(group, profile=profile, stop=stop, rise=rise)

    def _at_max_rate(self, profile: Profile) -> Profile:
        """Give a staircase without a rate the rig's."""
        staircase = profile.finish if isinstance(profile, Programme) else profile
        if not isinstance(staircase, Staircase) or staircase.rate is not None:
            return profile
        staircase = replace(staircase, rate=self.max_rate)
        return replace(profile, finish=staircase) if isinstance(profile, Programme) else staircase

    def broken_by(self, group: Group) -> str | None:
        """The first limit of the rig that this group breaks."""
        group = group.outline
        path = group.path_until(group.limit) if np.isfinite(group.limit) else group.path()
        path = path.until(group.limit)
        if group.profile.trace(1).first[0] > self.max_stress * SLACK:
            return "max_stress"
        last_stage = group.profile.finish if isinstance(group.profile, Programme) else group.profile
        climbs = isinstance(last_stage, Ramp | Staircase) and not np.isfinite(group.limit)
        if np.isfinite(self.max_stress) and (
            climbs or path.time_exceeding(self.max_stress) * SLACK < group.limit
        ):
            return "max_stress"
        jumps = (path.first > np.append(0, path.last[:-1]) * SLACK).any()
        rate = np.inf if jumps else ((path.last - path.first) / path.duration).max()
        if rate > self.max_rate * (1 + 1e-6):
            return "max_rate"
        levels, starts, ends = group.path().holds()
        if ((ends - starts) * SLACK < self.min_dwell).any():
            return "min_dwell"
        if (np.abs(np.diff(levels)) * SLACK < self.min_step).any():
            return "min_step"
        if self.temperature and TEMPERATURE in group.conditions:
            kelvin = group.levels(TEMPERATURE)
            if (
                min(kelvin) * SLACK < self.temperature[0]
                or max(kelvin) > self.temperature[1] * SLACK
            ):
                return "temperature"
        return None

    @property
    def is_always_attended(self) -> bool:
        return self.attended >= DAY and self.workdays == 7

    def next_attended(self, time: Array) -> Array:
        """The first moment from each time at which someone can load a cell."""
        if self.is_always_attended:
            return time
        day = np.floor(time / DAY)
        day += time - day * DAY > self.attended
        day += np.where(day % 7 >= self.workdays, 7 - day % 7, 0)
        return np.asarray(np.maximum(time, day * DAY))

    def occupied(self, time: Array) -> Array:
        """Roughly how long a specimen keeps its cell, with the wait for someone to reload it."""
        if self.is_always_attended:
            return time
        idle_per_hour = 7 * DAY / (self.attended * self.workdays) - 1
        return np.asarray(time - self._wait * np.expm1(-time * idle_per_hour / self._wait))

    @cached_property
    def _wait(self) -> float:
        """The mean wait for someone to come, from a moment taken at random."""
        week = np.linspace(0, 7 * DAY, 2000)
        return float(np.mean(self.next_attended(week) - week)) + 1

    def ends(self, protocol: Protocol, time: Array) -> Array:
        """When each campaign ends, if the slowest groups go first.

        Each specimen takes the next free cell. On a shared source, the cells are loaded together
        from one group, and are free again when the last of that load has ended.
        """
        means = np.array([time[:, specimens].mean() for specimens in protocol.slices])
        time = time[:, np.argsort(-means[protocol.group_index], kind="stable")]
        cells = self.cells
        if self.shared_source:
            sizes = np.array([group.specimens for group in protocol.groups])
            sizes = sizes[np.argsort(-means, kind="stable")]
            loads = [
                np.arange(end - size, end, cells)
                for end, size in zip(sizes.cumsum(), sizes, strict=True)
            ]
            time = np.maximum.reduceat(time, np.concatenate(loads), axis=1)
            cells = 1
        return self.in_turn(time, cells)

    def in_turn(self, time: Array, cells: int) -> Array:
        """When the last specimen ends, if each takes the next free cell."""
        if cells >= time.shape[1]:
            return np.asarray(time.max(axis=1))
        busy = np.zeros((time.shape[0], cells))
        rows = np.arange(time.shape[0])
        for duration in time.T:
            cell = busy.argmin(axis=1)
            busy[rows, cell] = self.next_attended(busy[rows, cell]) + duration
        return np.asarray(busy.max(axis=1))

    def calendar(self, protocol: Protocol, time: Array) -> float:
        """The time by which the share ON_TIME of these campaigns have ended."""
        return float(np.quantile(self.ends(protocol, time), ON_TIME))
