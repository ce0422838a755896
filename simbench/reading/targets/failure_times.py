"""When a specimen failed, from whichever of time, step and stress its row records.

Whatever else the row records must agree with the protocol, within its rounding.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.profiles import FOREVER, JUST_AFTER, MAX_STEPS, Path, Programme
from simbench.model.protocol import Group
from simbench.reading.apply.steps import STRESS_SLACK
from simbench.units import Unit, format_significant, in_unit


@dataclass(frozen=True)
class Row:
    """What a row records, in SI units, with NaN for what it does not. A slack is its rounding."""

    failed: bool
    time: float
    step: float
    step_time: float
    stress: float
    since: float
    time_slack: float
    stress_slack: float


@dataclass(frozen=True)
class Clock:
    """A group's stress against time, from which each row's time of failure is worked out."""

    group: Group
    path: Path
    unit: Unit | None

    @staticmethod
    def covering(group: Group, rows: list[Row], unit: Unit | None) -> "Clock":
        """With enough steps of a staircase to pass every row's time, step and stress."""
        time, step, stress = np.nan_to_num([(r.time, r.step, r.stress) for r in rows]).max(axis=0)
        if isinstance(group.profile, Programme) and group.profile.blocks:
            # A stress may come again and again, so a row without a time could be anywhere.
            stress = math.inf if any(math.isnan(row.time) for row in rows) else -math.inf
        steps = int(min(max(16, step + 1), MAX_STEPS))
        while (path := group.path(steps)).climbs_on and (
            path.end[-1] <= 1.1 * time or path.last[-1] <= stress
        ):
            steps *= 2
        return Clock(group, path, unit)

    @cached_property
    def holds(self) -> tuple[Array, Array, Array]:
        """The level, start and end of each step. A rest is not a step."""
        levels, starts, ends = self.path.holds()
        if isinstance(self.group.profile, Programme):
            return levels[levels > 0], starts[levels > 0], ends[levels > 0]
        return levels, starts, ends

    @cached_property
    def has_numbered_steps(self) -> bool:
        """Whether it is clear which step is the first."""
        profile = self.group.profile
        if not isinstance(profile, Programme):
            return True
        return not profile.blocks and profile.finish is not None and profile.finish.start > 0

    @cached_property
    def end(self) -> float:
        return float(self.path.end[-1])

    @cached_property
    def live_from(self) -> float:
        """The time from which the stress is above zero."""
        return float(self.path.end[self.path.last <= 0].max(initial=0) * JUST_AFTER)

    def failure_time(self, row: Row) -> tuple[float, float]:
        """(time, since): `since` is NaN unless the failure is known only to lie between them."""
        time, since, limit = row.time, row.since, self.group.limit
        if not math.isnan(row.step):
            if not self.has_numbered_steps:
                cause = f"names a step, but it is unclear how group '{self.group.name}' counts them"
                raise InputError(cause, "Give the total time, and leave out the step's number")
            time, since = self._on_step(row, int(row.step))
        elif not math.isnan(row.step_time) and math.isnan(time):
            step = self._step_at(row)
            if step is None:
                raise InputError("has a time on the last step, but no step", "Add its number")
            time, since = self._on_step(row, step)
        elif math.isnan(time):
            time, since = self._from_stress(row)
        if self.path.is_cut_short and time > self.end + row.time_slack:
            cause = f"outlasts the limit of {MAX_STEPS:,} steps or repeated segments"
            raise InputError(cause, "Describe the protocol with fewer and longer ones")
        end = min(limit, self.end)
        last_seen_intact = since if since > 0 else time
        may_outlast = not row.failed and limit < self.end  # it was taken off late
        if last_seen_intact > end + row.time_slack and not may_outlast:
            cause = f"is at {_seconds(time)}, but the protocol ends at {_seconds(end)}"
            raise InputError(cause, "Correct the row, or the protocol")
        time = min(time, self.end)
        if not row.failed:
            since = math.nan
        elif since >= time:
            raise InputError("was last seen intact no earlier than it failed", "Correct the row")
        if not math.isnan(row.stress):
            time = self._agreeing(row, time, since)
        fails_early = row.failed and math.isnan(since) and time <= self.live_from
        if time <= 0 or (fails_early and self.path.stress(np.array(time)) <= 0):
            if time > self.path.time_exceeding(0) * JUST_AFTER:
                raise InputError("fails during a rest", "Correct its time, or the protocol")
            raise InputError("fails before any stress has acted", "Give a time, however short")
        return time, since

    def _on_step(self, row: Row, step: int) -> tuple[float, float]:
        """(time, since) of a row that ended on this step, or on the rise to it."""
        _, starts, ends = self.holds
        if step > starts.size:
            raise InputError(f"names step {step}, which the protocol lacks", "Correct the row")
        start, end = starts[step - 1] * JUST_AFTER, ends[step - 1]
        rise_start = ends[step - 2] * JUST_AFTER if step > 1 else 0.0
        slack = row.time_slack
        if row.step_time > end - start + slack:
            cause = f"has {_seconds(row.step_time)} on a step that lasts {_seconds(end - start)}"
            raise InputError(cause, "Correct the row, or the dwell")
        has_step_time = row.step_time >= 0
        expected = min(start + row.step_time, end) if has_step_time else math.nan
        if math.isnan(row.time):
            if has_step_time:
                return expected, row.since
            if end >= FOREVER:
                raise InputError("has no time", "Add it")
            return min(end, self.group.limit), rise_start
        if abs(row.time - expected) > slack or not rise_start - slack <= row.time <= end + slack:
            whole_step = f"{format_significant(start, 6)} to {_seconds(end)}"
            due = _seconds(expected) if has_step_time else whole_step
            cause = f"has a total time of {_seconds(row.time)}, but its step {step} means {due}"
            raise InputError(cause, "Correct the row, or the protocol")
        earliest = start if has_step_time else rise_start
        return min(max(row.time, earliest), end), row.since

    def _slack(self, row: Row) -> float:
        return row.stress_slack + STRESS_SLACK * row.stress

    def _step_at(self, row: Row) -> int | None:
        """The number of the step that holds this row's stress, if one does."""
        levels = self.holds[0]
        gaps = np.abs(levels - row.stress)
        if not (gaps <= self._slack(row)).any():
            return None
        if (gaps == gaps.min()).sum() > 1:
            raise InputError("has a stress that the protocol reaches twice", "Add the time")
        return int(gaps.argmin()) + 1

    def _from_stress(self, row: Row) -> tuple[float, float]:
        """(time, since) of a row that gives no time and no step."""
        step = self._step_at(row)
        if not row.failed and math.isfinite(self.group.limit) and math.isnan(row.stress):
            return self.group.limit, math.nan
        if math.isnan(row.stress):
            raise InputError("has no time, step or breakdown stress", "Add one")
        if step is not None:
            if not row.failed and self.holds[2][step - 1] >= self.group.limit:
                return self.group.limit, math.nan
            return self._on_step(row, step)
        first, last = self.path.first, self.path.last
        passes = np.flatnonzero((first != last) & ((first - row.stress) * (last - row.stress) <= 0))
        share = (row.stress - first[passes]) / (last - first)[passes]
        times = self.path.start[passes] + share * self.path.duration[passes]
        if not times.size or np.ptp(times) > 1e-9 * times.max():
            how = "more than once" if times.size else "never"
            cause = f"has {self._stress_text(row.stress)}, which the protocol reaches {how}"
            raise InputError(
                cause, "Add the time" if times.size else "Correct the row, or the protocol"
            )
        return float(times[0]), math.nan

    def _agreeing(self, row: Row, time: float, since: float) -> float:
        """Check the row's stress against the protocol's at that time, and return the time.

        If rounding put the time on the wrong side of a step's edge, it is moved across.
        """
        path, slack = self.path, self._slack(row)
        early = time - row.time_slack if math.isnan(since) else since
        edges = path.start[
            (path.start > 0) & (path.start >= early) & (path.start <= time + row.time_slack)
        ]
        edges = edges[np.argsort(np.abs(edges - time))]
        times = np.array(
            [time, *np.outer(edges, [1, JUST_AFTER]).ravel(), early, time + row.time_slack]
        )
        stresses = path.stress(times)
        gaps = np.abs(stresses - row.stress)
        best = int(gaps[:-2].argmin())
        segment = path.locate(times[best])
        on_hold = path.first[segment] == path.last[segment]
        if math.isnan(since) and math.isnan(row.step) and on_hold and gaps[best] <= slack:
            jumps = path.first[segment] != path.last[segment - 1] or path.locate(times[0]) > segment
            return float(times[best]) if jumps and gaps[best] < gaps[0] else time
        if stresses.min() - slack <= row.stress <= stresses.max() + slack:
            return time
        cause = (
            f"has {self._stress_text(row.stress)}, but group '{self.group.name}' is at "
            f"{self._stress_text(stresses[0])} after {_seconds(time)}"
        )
        raise InputError(cause, "Correct the row, or the protocol")

    def _stress_text(self, stress: float) -> str:
        return in_unit(stress, self.unit, 5) if self.unit else "no stress"


def _seconds(time: float) -> str:
    return f"{format_significant(time, 6)} s"
