"""What a laboratory has after a test. Simulated and measured data are this one type."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simbench.model.arrays import Array
from simbench.model.distributions import CHARACTERISTIC
from simbench.model.names import LEVEL
from simbench.model.profiles import Path
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.terms import Term

UNUSED = 1e-9  # seconds; the time of a specimen that was never tested, too short to affect a fit


@dataclass(frozen=True)
class Service:
    conditions: Conditions
    probability: float = CHARACTERISTIC  # the share failed at the life that is wanted


@dataclass(frozen=True)
class Request:
    """What the estimators are asked for. It holds nothing of the truth's values."""

    at: Conditions = field(default_factory=Conditions)  # where n and life are reported
    intervals: str = "none"
    service: Service | None = None
    terms: tuple[Term, ...] = ()  # how each named stress is taken to act
    seed: tuple[int | str, ...] = (0,)  # for estimators that simulate
    draws: int = 200  # simulated tests behind each calibrated interval
    level: float = LEVEL  # of the intervals
    pivot: float | None = None  # the stress at which Arrhenius holds exactly, if not that of `at`


@dataclass(frozen=True)
class Readings:
    """PEA readings of the inner field, one entry for each run of `count` readings.

    `value` is their RMS, in the unit of the stress, and `time` their mean time. A time of NaN
    marks the RMS over a specimen's whole test.
    """

    replicate: Array
    specimen: Array
    time: Array
    count: Array
    value: Array

    def where(self, keep: Array | slice) -> "Readings":
        return Readings(*(column[keep] for column in vars(self).values()))


@dataclass(frozen=True)
class Settings:
    """How each specimen was tested, where each has its own rate of rise from zero and level.

    Arrays are (replicates, specimens). The specimen's group gives only the other conditions.
    """

    rate: Array
    level: Array
    stop: Array  # the time at which a survivor is taken off

    def take(self, which: Any) -> "Settings":
        return Settings(self.rate[which], self.level[which], self.stop[which])


@dataclass(frozen=True)
class Sample:
    """A batch of replicates. `time` and `failed` are (replicates, specimens), group by group."""

    protocol: Protocol
    time: Array
    failed: Array
    request: Request = field(default_factory=Request)
    since: Array | None = None  # where not NaN, the failure came between this and `time`
    count: Array | None = None  # how many specimens each column stands for
    thickness: Array | None = None  # each specimen's own, in place of its group's
    readings: Readings | None = None
    settings: Settings | None = None
    # Fits that several estimators share.
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def replicates(self) -> int:
        return self.time.shape[0]

    @property
    def group(self) -> Array:
        return self.protocol.group_index

    @property
    def weight(self) -> Array:
        return np.ones(self.time.shape[1]) if self.count is None else self.count.astype(float)

    @property
    def expanded(self) -> Array:
        """The index of each column, repeated for every specimen that it stands for."""
        return np.repeat(np.arange(self.group.size), self.weight.astype(int))

    @property
    def failures(self) -> Array:
        return (self.failed * self.weight).sum(axis=1)

    @cached_property
    def thicknesses(self) -> Array | None:
        if self.thickness is not None or self.protocol.groups[0].thickness is None:
            return self.thickness
        return np.array([group.thickness for group in self.protocol.groups])[self.group]

    @cached_property
    def scale(self) -> Array:
        """Each specimen's stress over the protocol's, where thicknesses differ."""
        return self.protocol.scale(self.thicknesses, self.request.at) * np.ones(self.group.size)

    @cached_property
    def paths(self) -> list[Path]:
        return [
            group.path_until(self.time[:, specimens].max()) for group, specimens in self.by_group()
        ]

    @cached_property
    def stress(self) -> Array:
        """The applied stress when each specimen failed or was taken off."""
        if self.settings:
            return np.asarray(np.minimum(self.settings.rate * self.time, self.settings.level))
        parts = zip(self.paths, self.protocol.slices, strict=True)
        return np.concatenate(
            [path.stress(self.time[:, specimens]) for path, specimens in parts], axis=1
        )

    @cached_property
    def rms_reading(self) -> Array:
        """Ma's equation 7 for each specimen; NaN for one without a reading."""
        readings = self.readings
        size = self.time.size
        assert readings is not None
        owner = readings.replicate * self.group.size + readings.specimen
        squares = np.bincount(owner, readings.count * readings.value**2, size)
        count = np.bincount(owner, readings.count, size)
        return np.sqrt(squares / np.where(count > 0, count, np.nan)).reshape(self.time.shape)

    def by_group(self) -> Iterator[tuple[Group, slice]]:
        return zip(self.protocol.groups, self.protocol.slices, strict=True)

    def with_request(self, **changes: Any) -> "Sample":
        return replace(self, request=replace(self.request, **changes))

    def rows(self, which: slice) -> "Sample":
        """The sample of some consecutive replicates."""
        readings = self.readings
        if readings is not None:
            kept = (readings.replicate >= which.start) & (readings.replicate < which.stop)
            readings = readings.where(kept)
            readings = replace(readings, replicate=readings.replicate - which.start)
        return replace(
            self,
            time=self.time[which],
            failed=self.failed[which],
            since=None if self.since is None else self.since[which],
            readings=readings,
            settings=self.settings.take(which) if self.settings else None,
        )

    def of_groups(self, indices: tuple[int, ...]) -> "Sample":
        if len(indices) == len(self.protocol.groups):
            return self
        keep = np.isin(self.group, indices)
        readings = self.readings
        if readings is not None:
            readings = readings.where(keep[readings.specimen])
            readings = replace(readings, specimen=(np.cumsum(keep) - 1)[readings.specimen])
        return Sample(
            self.protocol.of_groups(indices),
            self.time[:, keep],
            self.failed[:, keep],
            self.request,
            None if self.since is None else self.since[:, keep],
            None if self.count is None else self.count[keep],
            None if self.thickness is None else self.thickness[keep],
            readings,
        )


def joined(samples: Sequence[Sample]) -> Sample:
    """Join samples of one fixed protocol into one, with their replicates in order."""
    if len(samples) == 1:
        return samples[0]
    firsts = np.cumsum([0, *(sample.replicates for sample in samples[:-1])])
    parts = [
        vars(replace(readings, replicate=readings.replicate + first)).values()
        for sample, first in zip(samples, firsts, strict=True)
        if (readings := sample.readings)
    ]
    return replace(
        samples[0],
        time=np.concatenate([sample.time for sample in samples]),
        failed=np.concatenate([sample.failed for sample in samples]),
        readings=Readings(*map(np.concatenate, zip(*parts, strict=True))) if parts else None,
    )
