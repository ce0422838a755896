"""The inner field along each group's path, as its PEA readings show it.

For each thickness, ln Er is fitted as a straight line in ln V: Ma's steady state. Where the
readings depart from that line by more than their noise, the charge has not settled, and the
group's mean departure at each moment is added to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.inference.exposure import CovariatePath
from simbench.model.arrays import Array
from simbench.model.life_model import LifeModel
from simbench.model.profiles import Path
from simbench.model.sample import Sample

DELAYS = 4 * 1.5 ** np.arange(45)  # seconds into a segment at which it is cut
UNSETTLED_Z = 4.0  # about 3 false alarms in 100,000
UNSETTLED_SIZE = 2e-3  # a smaller relative departure does not matter


@dataclass(frozen=True)
class MeasuredField:
    kinds: list[float | None]  # the thicknesses
    log_distortion: Array  # (kinds, replicates); NaN without readings
    rotation: Array  # NaN where every reading was at one stress
    meshes: list[Path]
    departure: list[Array]  # for each group, (segments, replicates); NaN without readings
    settled: Array  # for each replicate, whether the readings agree with the steady state

    @staticmethod
    @np.errstate(all="ignore")
    def of(sample: Sample) -> "MeasuredField":
        kinds = sorted({group.thickness for group in sample.protocol.groups}, key=lambda d: d or 0)
        kind = [kinds.index(group.thickness) for group in sample.protocol.groups]
        groups = list(_readings_by_group(sample))
        moments = np.zeros((len(kinds), 5, sample.replicates))
        for k, readings in zip(kind, groups, strict=True):
            moments[k] += readings.moments()
        mass, sum_x, sum_y, sum_xx, sum_xy = moments.swapaxes(0, 1)
        spread = sum_xx - sum_x**2 / mass
        rotation = np.where(spread > 1e-10 * mass, (sum_xy - sum_x * sum_y / mass) / spread, np.nan)
        slope = np.nan_to_num(rotation, nan=1.0)
        log_distortion = (sum_y - slope * sum_x) / mass
        departure, scatter = zip(
            *(
                readings.departures_from(log_distortion[k], slope[k])
                for k, readings in zip(kind, groups, strict=True)
            ),
            strict=True,
        )
        between, within, size, entries, cells = np.sum(scatter, axis=0)
        unsettled = _f_as_z(between, cells - 2 * len(kinds), within, entries - cells) > UNSETTLED_Z
        unsettled &= size > UNSETTLED_SIZE**2 * entries
        meshes = [readings.mesh for readings in groups]
        return MeasuredField(kinds, log_distortion, rotation, meshes, list(departure), ~unsettled)

    def covariate_paths(
        self, sample: Sample, model: LifeModel, which: Array
    ) -> list[CovariatePath]:
        """Each group's path for the replicates `which`. Its first covariate is ln(Er / V0)."""
        covariate_paths = []
        for group, mesh, departure in zip(
            sample.protocol.groups, self.meshes, self.departure, strict=True
        ):
            kind = self.kinds.index(group.thickness)
            a, b = (np.repeat(part, which.size, axis=2) for part in model.design(mesh))
            a[0] = np.nan_to_num(self.rotation[kind, which], nan=1.0)
            b[0] = np.nan_to_num(self.log_distortion[kind, which])
            b[0] += _fill_gaps(mesh, departure[:, which]) * ~self.settled[which]
            covariate_paths.append(CovariatePath(mesh, a, b))
        return covariate_paths


@dataclass(frozen=True)
class _GroupReadings:
    """The usable readings of one group, as ln Er (`y`) against ln V (`x`)."""

    mesh: Path
    replicates: int
    replicate: Array
    segment: Array
    x: Array
    y: Array
    weight: Array

    @cached_property
    def _runs(self) -> Array:
        return np.flatnonzero(np.diff(self.replicate, prepend=-1))

    def _sums(self, *columns: Array) -> list[Array]:
        """Sum each column by replicate. Runs of one replicate are added first, for speed."""
        owner = self.replicate[self._runs]
        return [
            np.bincount(owner, np.add.reduceat(column, self._runs), self.replicates)
            for column in columns
        ]

    def moments(self) -> list[Array]:
        weighted = self.weight * self.x
        products = self.weight * self.y, weighted * self.x, weighted * self.y
        return self._sums(self.weight, weighted, *products)

    def departures_from(self, intercept: Array, slope: Array) -> tuple[Array, Array]:
        """Each segment's mean departure from the line, and the sums that test it."""
        residual = self.y - intercept[self.replicate] - slope[self.replicate] * self.x
        cell = self.segment * self.replicates + self.replicate
        mass, summed = (
            np.bincount(cell, values, self.mesh.start.size * self.replicates)
            for values in (self.weight, self.weight * residual)
        )
        departure = summed / mass
        mean = departure[cell]
        squared = mean**2
        sums = self._sums(self.weight * squared, self.weight * (residual - mean) ** 2, squared)
        entries = np.bincount(self.replicate, minlength=self.replicates)
        cells = (mass > 0).reshape(-1, self.replicates).sum(axis=0)
        return departure.reshape(-1, self.replicates), np.array([*sums, entries, cells])


def _readings_by_group(sample: Sample) -> Iterator[_GroupReadings]:
    assert sample.readings is not None
    group_index = sample.group[sample.readings.specimen]
    reference = sample.request.at.stress
    for k, (group, specimens) in enumerate(sample.by_group()):
        entries = np.flatnonzero(group_index == k)
        # A slice needs no copy.
        is_contiguous = entries.size and entries[-1] - entries[0] + 1 == entries.size
        readings = sample.readings.where(
            slice(entries[0], entries[-1] + 1) if is_contiguous else entries
        )
        until = readings.time.max(initial=sample.time[:, specimens].max())
        mesh = _mesh(group.path_until(until), until)
        segment = mesh.locate(readings.time)
        x = np.log(
            mesh.stress(readings.time, segment) * (sample.scale / reference)[readings.specimen]
        )
        y = np.log(readings.value / reference)
        columns = [readings.replicate, segment, x, y, readings.count]
        if not (usable := np.isfinite(x + y)).all():
            columns = [column[usable] for column in columns]
        yield _GroupReadings(mesh, sample.replicates, *columns)


def _mesh(path: Path, until: float) -> Path:
    """Holds are cut where charge may be moving, ramps every few per cent of their length."""
    ramps = np.flatnonzero(path.first != path.last)
    cuts = [(path.start[:, None] + DELAYS)[path.duration[:, None] > 1.3 * DELAYS]]
    fine = 30 * 1.06 ** np.arange(int(np.log(max(until, 30) / 30) / np.log(1.06)) + 3)
    cuts.append((path.start[ramps, None] + fine)[path.duration[ramps, None] > fine])
    return path.cut(np.concatenate(cuts)).until(until)


def _f_as_z(between: Array, df_between: Array, within: Array, df_within: Array) -> Array:
    """The F ratio as a normal deviate (Paulson 1942). NaN where there is nothing to test."""
    root = np.cbrt((between / df_between) / ((within + 1e-30) / df_within))
    a, b = 2 / (9 * df_between), 2 / (9 * df_within)
    z = ((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2)
    return np.where((df_between > 0) & (df_within > 0), z, np.nan)


def _fill_gaps(mesh: Path, values: Array) -> Array:
    """Interpolate in time across segments without a reading."""
    count = values.shape[0]
    known = ~np.isnan(values)
    index = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(known, index, -1), axis=0)
    after = np.minimum.accumulate(np.where(known, index, count)[::-1], axis=0)[::-1]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)
    before, after = before.clip(0, count - 1), after.clip(0, count - 1)
    middle = mesh.start + mesh.duration / 2
    share = (middle[:, None] - middle[before]) / np.maximum(middle[after] - middle[before], 1e-300)
    first, last = (np.take_along_axis(values, end, axis=0) for end in (before, after))
    return np.nan_to_num(first + (last - first) * np.where(before == after, 0, share))
