"""What the laboratory can do and afford."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.profiles import Constant, Staircase
from simbench.model.protocol import TEMPERATURE, Group, Protocol
from simbench.scenario import schema
from simbench.scenario.context import Context

ON_TIME = 0.95  # the share of campaigns that must end by the deadline
SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Limits:
    """A limit that is not set is infinite, or zero."""

    specimens: int
    specimen_time: float
    deadline: float
    cells: int
    max_stress: float
    max_rate: float
    min_dwell: float
    temperature: tuple[float, float] | None

    @staticmethod
    def of(spec: schema.Plan, context: Context) -> "Limits":
        stress, rate = (
            context.stress(value, ("plan", key)) if (value := getattr(spec, key)) else np.inf
            for key in ("max_stress", "max_rate")
        )
        return Limits(
            spec.specimens,
            spec.specimen_time.value if spec.specimen_time else np.inf,
            spec.deadline.value if spec.deadline else np.inf,
            min(spec.cells or spec.specimens, spec.specimens),
            stress,
            rate,
            spec.min_dwell.value if spec.min_dwell else 0.0,
            (spec.temperature.from_.value, spec.temperature.to.value) if spec.temperature else None,
        )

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
        profile, stop, rise = group.profile, group.stop, group.rise
        if np.isfinite(self.max_rate):
            if isinstance(profile, Staircase) and profile.rate is None:
                profile = replace(profile, rate=self.max_rate)
            if profile.trace(1).first[0] > 0:
                rise = rise or self.max_rate
        if np.isfinite(self.max_stress):
            stop = replace(stop, stress=min(stop.stress or np.inf, self.max_stress))
        if np.isfinite(self.deadline):
            stop = replace(stop, time=min(stop.time or np.inf, self.deadline))
        return replace(group, profile=profile, stop=stop, rise=rise)

    def broken_by(self, group: Group) -> str | None:
        """The first limit of the rig that this group breaks."""
        path = group.path_until(group.limit) if np.isfinite(group.limit) else group.path()
        path = path.until(group.limit)
        if group.profile.trace(1).first[0] > self.max_stress * SLACK:
            return "max_stress"
        climbs = not isinstance(group.profile, Constant) and not np.isfinite(group.limit)
        if np.isfinite(self.max_stress) and (
            climbs or path.time_exceeding(self.max_stress) * SLACK < group.limit
        ):
            return "max_stress"
        jumps = (path.first > np.append(0, path.last[:-1]) * SLACK).any()
        rate = np.inf if jumps else ((path.last - path.first) / path.duration).max()
        if rate > self.max_rate * (1 + 1e-6):
            return "max_rate"
        _, starts, ends = group.path().holds()
        if ((ends - starts) * SLACK < self.min_dwell).any():
            return "min_dwell"
        if self.temperature and TEMPERATURE in group.conditions:
            levels = group.levels(TEMPERATURE)
            if (
                min(levels) * SLACK < self.temperature[0]
                or max(levels) > self.temperature[1] * SLACK
            ):
                return "temperature"
        return None

    def calendar(self, protocol: Protocol, time: Array) -> float:
        """By when ON_TIME of these campaigns end, if the slowest groups go first and each
        specimen takes the next free cell."""
        if self.cells >= protocol.specimens:
            return float(np.quantile(time.max(axis=1), ON_TIME))
        means = np.array([time[:, own].mean() for own in protocol.slices])
        busy, rows = np.zeros((time.shape[0], self.cells)), np.arange(time.shape[0])
        for specimen in np.argsort(-means[protocol.group_index], kind="stable"):
            busy[rows, busy.argmin(axis=1)] += time[:, specimen]
        return float(np.quantile(busy.max(axis=1), ON_TIME))
