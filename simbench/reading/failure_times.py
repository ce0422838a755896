"""When a specimen failed, from whichever of time, step and stress its row records.

Whatever else the row records must agree with the protocol, within its rounding.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.profiles import FOREVER, JUST_AFTER, MAX_STEPS, Path
from simbench.model.protocol import Group
from simbench.units import Unit, format_significant, in_unit

# Beyond the last digit, a recorded stress may be off by this share: Liu's 107.5 kV is 107.18.
STRESS_SLACK = 0.005


@dataclass(frozen=True)
class Row:
    """NaN where the row does not say."""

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
    group: Group
    path: Path
    unit: Unit | None

    @staticmethod
    def covering(group: Group, rows: list[Row], unit: Unit | None) -> "Clock":
        time, step, stress = np.nan_to_num([(r.time, r.step, r.stress) for r in rows]).max(axis=0)
        steps = int(min(max(16, step + 1), MAX_STEPS))
        while (path := group.path(steps)).climbs_on and (
            path.end[-1] <= 1.1 * time or path.last[-1] <= stress
        ):
            steps *= 2
        return Clock(group, path, unit)

    @cached_property
    def holds(self) -> tuple[Array, Array, Array]:
        return self.path.holds()

    @cached_property
    def end(self) -> float:
        return float(self.path.end[-1])

    @cached_property
    def live_from(self) -> float:
        """From here on the stress is above zero."""
        return float(self.path.end[self.path.last <= 0].max(initial=0) * JUST_AFTER)

    def failure_time(self, row: Row) -> tuple[float, float]:
        """(time, since): `since` is NaN unless the failure is known only to lie between them."""
        time, since, limit = row.time, row.since, self.group.limit
        if not math.isnan(row.step):
            time, since = self._on_step(row, int(row.step))
        elif not math.isnan(row.step_time) and math.isnan(time):
            step = self._step_at(row)
            if step is None:
                raise InputError("has a time on the last step, but no step", "Add its number")
            time, since = self._on_step(row, step)
        elif math.isnan(time):
            time, since = self._from_stress(row)
        end = min(limit, self.end)
        if (since if since > 0 else time) > end + row.time_slack and (
            row.failed or end < limit or end == self.end
        ):
            cause = f"is at {format_significant(time, 6)} s, but the protocol ends at {format_significant(end, 6)} s"
            raise InputError(cause, "Correct the row, or the protocol")
        time = min(time, self.end)
        if not row.failed:
            since = math.nan
        elif since >= time:
            raise InputError("was last seen intact no earlier than it failed", "Correct the row")
        if not math.isnan(row.stress):
            time = self._agreeing(row, time, since)
        may_be_dead = row.failed and math.isnan(since) and time <= self.live_from
        if time <= 0 or (may_be_dead and self.path.stress(np.array(time)) <= 0):
            raise InputError("fails before any stress has acted", "Give a time, however short")
        return time, since

    def _on_step(self, row: Row, step: int) -> tuple[float, float]:
        _, starts, ends = self.holds
        if step > starts.size:
            raise InputError(f"names step {step}, which the protocol lacks", "Correct the row")
        start, end, slack = starts[step - 1] * JUST_AFTER, ends[step - 1], row.time_slack
        rise = ends[step - 2] * JUST_AFTER if step > 1 else 0.0
        if row.step_time > end - start + slack:
            cause = f"has {format_significant(row.step_time, 6)} s on a step that lasts {format_significant(end - start, 6)} s"
            raise InputError(cause, "Correct the row, or the dwell")
        expected = min(start + row.step_time, end) if row.step_time >= 0 else math.nan
        if math.isnan(row.time):
            if math.isnan(expected) and end >= FOREVER:
                raise InputError("has no time", "Add it")
            return (
                (min(end, self.group.limit), rise)
                if math.isnan(expected)
                else (expected, row.since)
            )
        if abs(row.time - expected) > slack or not rise - slack <= row.time <= end + slack:
            due = (
                f"{format_significant(expected, 6)} s"
                if expected >= 0
                else f"{format_significant(start, 6)} to {format_significant(end, 6)} s"
            )
            cause = f"has a total time of {format_significant(row.time, 6)} s, but its step {step} means {due}"
            raise InputError(cause, "Correct the row, or the protocol")
        earliest = start if expected >= 0 else rise
        return min(max(row.time, earliest), end), row.since

    def _slack(self, row: Row) -> float:
        return row.stress_slack + STRESS_SLACK * row.stress

    def _step_at(self, row: Row) -> int | None:
        levels = self.holds[0]
        gaps = np.abs(levels - row.stress)
        if not (gaps <= self._slack(row)).any():
            return None
        if (gaps == gaps.min()).sum() > 1:
            raise InputError("has a stress that the protocol reaches twice", "Add the time")
        return int(gaps.argmin()) + 1

    def _from_stress(self, row: Row) -> tuple[float, float]:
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
            cause = f"has {self._shown(row.stress)}, which the protocol reaches {how}"
            raise InputError(
                cause, "Add the time" if times.size else "Correct the row, or the protocol"
            )
        return float(times[0]), math.nan

    def _agreeing(self, row: Row, time: float, since: float) -> float:
        """The time, moved across a step's edge if rounding put it on the wrong side."""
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
        on_hold = path.first[segment := path.locate(times[best])] == path.last[segment]
        if math.isnan(since) and math.isnan(row.step) and on_hold and gaps[best] <= slack:
            jumps = path.first[segment] != path.last[segment - 1] or path.locate(times[0]) > segment
            return float(times[best]) if jumps and gaps[best] < gaps[0] else time
        if stresses.min() - slack <= row.stress <= stresses.max() + slack:
            return time
        cause = (
            f"has {self._shown(row.stress)}, but group '{self.group.name}' is at "
            f"{self._shown(stresses[0])} after {format_significant(time, 6)} s"
        )
        raise InputError(cause, "Correct the row, or the protocol")

    def _shown(self, stress: float) -> str:
        return in_unit(stress, self.unit, 5) if self.unit else "no stress"
