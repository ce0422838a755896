"""What a researcher chooses: groups of specimens, their conditions and their stopping rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array
from simbench.model.profiles import FOREVER, Path, Profile, Programme, Segments

TEMPERATURE = "temperature"
FIRST_STEPS = 16  # or rounds of a repeat, traced before it is known how many are needed


@dataclass(frozen=True)
class Conditions:
    """A steady state: the electrical stress, the temperature and any named stresses."""

    stress: float = 1.0
    others: Mapping[str, float] = field(default_factory=dict)
    thickness: float | None = None

    def as_path(self) -> Path:
        level = np.array([self.stress])
        others = {name: np.array([value]) for name, value in self.others.items()}
        return Path(np.zeros(1), np.array([FOREVER]), level, level, others)


@dataclass(frozen=True)
class Stop:
    time: float | None = None
    stress: float | None = None
    failures: int | None = None


@dataclass(frozen=True)
class Group:
    name: str
    specimens: int
    profile: Profile
    rise: float | None = None  # rate of the first rise from zero
    stop: Stop = Stop()
    # A condition is one value, or a schedule whose last value stays on.
    conditions: Mapping[str, float | Segments] = field(default_factory=dict)
    thickness: float | None = None

    def path(self, steps: int = FIRST_STEPS) -> Path:
        """The path, whatever the stopping rule. A staircase or a repeat is traced for `steps`."""
        path = self.profile.trace(steps)
        if self.rise is not None and path.first[0] > 0:
            path = Path.of(
                np.append(0.0, path.first),
                np.append(path.first[0], path.last),
                np.append(path.first[0] / self.rise, path.duration),
                path.climbs_on,
                path.is_cut_short,
            )
        schedules = {name: _as_steps(value) for name, value in self.conditions.items()}
        changes = [start[1:] for start, _ in schedules.values() if start.size > 1]
        if changes:
            path = path.cut(np.concatenate(changes))
        values = {
            name: level[np.searchsorted(start, path.start, side="right") - 1]
            for name, (start, level) in schedules.items()
        }
        return replace(path, conditions=values)

    @property
    def first_level(self) -> float:
        """The stress at the end of the profile's first segment: the level, if it is steady."""
        return float(self.profile.trace(1).last[0])

    def path_until(self, time: float) -> Path:
        """The path, with enough steps or repeats to last beyond this time."""
        steps = FIRST_STEPS
        while (path := self.path(steps)).climbs_on and path.end[-1] <= time:
            steps *= 2
        return path

    def traceable(self, time: float) -> float:
        """This time, or the earlier one at which the profile passes the limit on its steps."""
        path = self.path_until(time)
        if path.is_cut_short and path.end[-1] * (1 + 1e-9) < time:
            return float(path.end[-1])
        return time

    @property
    def outline(self) -> "Group":
        """A stand-in with no long repeats, which does other damage.

        It has the same levels, rates and length, and first reaches each level at the same time.
        """
        if isinstance(self.profile, Programme):
            return replace(self, profile=self.profile.outline())
        return self

    @cached_property
    def limit(self) -> float:
        """When the test ends by the clock: at its stop time, top stress or last segment."""
        limit = np.inf if self.stop.time is None else self.stop.time
        profile, outline = self.profile, self.outline
        if isinstance(profile, Segments) or (isinstance(profile, Programme) and profile.has_end):
            limit = min(limit, outline.path().end[-1])
        if self.stop.stress is None:
            return float(limit)
        steps = 8 * FIRST_STEPS
        while (path := outline.path(steps)).climbs_on and path.last[-1] <= self.stop.stress * 1.001:
            steps *= 4
        return float(min(limit, path.time_exceeding(self.stop.stress)))

    def levels(self, name: str) -> set[float]:
        """The values at which a condition is held, or between which it moves."""
        value = self.conditions[name]
        if isinstance(value, Segments):
            return {level for part in value.parts for level in part[:2]}
        return {value}


def _as_steps(schedule: float | Segments) -> tuple[Array, Array]:
    """Start and level of each step of a condition."""
    if not isinstance(schedule, Segments):
        return np.zeros(1), np.array([schedule])
    starts = []
    levels = []
    clock = 0.0
    for (first, last, duration), count in zip(
        schedule.parts, schedule.condition_steps(), strict=True
    ):
        share = np.arange(count) / count
        starts.append(clock + duration * share)
        levels.append(first + (last - first) * (share + 0.5 / count))
        clock += duration
    return np.concatenate([*starts, [clock]]), np.concatenate([*levels, [schedule.parts[-1][1]]])


@dataclass(frozen=True)
class Protocol:
    name: str
    groups: tuple[Group, ...]
    is_field: bool = False  # stress is in V/m, not in V

    @property
    def specimens(self) -> int:
        return sum(group.specimens for group in self.groups)

    @cached_property
    def group_index(self) -> Array:
        """The group of each specimen."""
        return np.repeat(np.arange(len(self.groups)), [group.specimens for group in self.groups])

    @cached_property
    def slices(self) -> list[slice]:
        """The specimens of each group, as a slice of a sample's columns."""
        ends = np.cumsum([group.specimens for group in self.groups]).tolist()
        return [slice(end - g.specimens, end) for g, end in zip(self.groups, ends, strict=True)]

    @cached_property
    def levels(self) -> dict[str, list[float]]:
        """For each condition, the values that the protocol gives it."""
        return {
            name: sorted(set().union(*(group.levels(name) for group in self.groups)))
            for name in self.groups[0].conditions
        }

    @property
    def varied(self) -> list[str]:
        """The conditions that take more than one value."""
        return [name for name, values in self.levels.items() if len(values) > 1]

    def is_scheduled(self, name: str) -> bool:
        """Whether this condition changes during any group's test."""
        return any(len(group.levels(name)) > 1 for group in self.groups)

    def reference(self, at: Conditions) -> Conditions:
        """`at`, moved to this protocol's value of each condition that it does not vary."""
        others = {
            name: at.others.get(name, values[0]) if len(values) > 1 else values[0]
            for name, values in self.levels.items()
        }
        thicknesses = {group.thickness for group in self.groups}
        if self.is_field and len(thicknesses) == 1:
            return Conditions(at.stress, others, thicknesses.pop())
        return replace(at, others=others)

    def of_groups(self, indices: tuple[int, ...]) -> "Protocol":
        return replace(self, groups=tuple(self.groups[k] for k in indices))

    def field_per_stress(self, at: Conditions) -> float | None:
        """The factor that turns a stress into V/m, or None if there is no thickness."""
        if self.is_field:
            return 1.0
        return 1 / at.thickness if at.thickness else None

    def scale(self, thickness: float | Array | None, at: Conditions) -> float | Array:
        """The factor that turns a voltage into one of the same field at the reference thickness."""
        if self.is_field or thickness is None or at.thickness is None:
            return 1.0
        return at.thickness / thickness
