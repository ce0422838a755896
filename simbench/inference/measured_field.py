"""The inner field along each group's path, as its PEA readings show it.

For each thickness, ln Er is fitted as a straight line in ln V: Ma's steady state. Where the
readings depart from that line by more than their noise, the charge has not settled, and the
group's mean departure at each moment is added to it.
"""

from dataclasses import dataclass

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
    settled: Array

    @staticmethod
    @np.errstate(all="ignore")
    def of(sample: Sample) -> "MeasuredField":
        assert sample.readings is not None
        readings, width = sample.readings, sample.replicates
        kinds = sorted({group.thickness for group in sample.protocol.groups}, key=lambda d: d or 0)
        kind = np.array([kinds.index(group.thickness) for group in sample.protocol.groups])
        group = sample.group[readings.specimen]
        meshes, stress, row, rows = [], np.empty(group.size), np.empty_like(group), [0]
        for k, (members, own) in enumerate(sample.by_group()):
            time = readings.time[mine := np.flatnonzero(group == k)]
            until = time.max(initial=sample.time[:, own].max())
            meshes.append(mesh := _mesh(members.path_until(until), until))
            segment = mesh.locate(time)
            stress[mine], row[mine] = mesh.stress(time, segment), rows[-1] + segment
            rows.append(rows[-1] + mesh.start.size)
        reference = sample.request.at.stress
        x = np.log(stress * sample.scale[readings.specimen] / reference)
        y = np.log(readings.value / reference)
        weight = readings.count * (usable := np.isfinite(x + y))
        x, y = np.where(usable, x, 0), np.where(usable, y, 0)

        def sums(key: Array, values: Array, count: int) -> Array:
            return np.bincount(key, values, count * width).reshape(count, width)

        line = kind[group] * width + readings.replicate
        mass, sum_x, sum_y, sum_xx, sum_xy = (
            sums(line, values, len(kinds))
            for values in (weight, weight * x, weight * y, weight * x * x, weight * x * y)
        )
        spread = sum_xx - sum_x**2 / mass
        rotation = np.where(spread > 1e-10 * mass, (sum_xy - sum_x * sum_y / mass) / spread, np.nan)
        slope = np.nan_to_num(rotation, nan=1.0)
        log_distortion = (sum_y - slope * sum_x) / mass
        residual = np.nan_to_num(y - log_distortion.ravel()[line] - slope.ravel()[line] * x)
        cell = row * width + readings.replicate
        cell_mass = sums(cell, weight, rows[-1])
        departure = sums(cell, weight * residual, rows[-1]) / cell_mass
        mean = np.nan_to_num(departure.ravel()[cell])
        between, within, entries = (
            sums(readings.replicate, values, 1)[0]
            for values in (weight * mean**2, weight * (residual - mean) ** 2, usable)
        )
        cells = (cell_mass > 0).sum(axis=0)
        unsettled = _f_as_z(between, cells - 2 * len(kinds), within, entries - cells) > UNSETTLED_Z
        unsettled &= sums(readings.replicate, mean**2 * usable, 1)[0] > UNSETTLED_SIZE**2 * entries
        parts = np.split(departure, rows[1:-1])
        return MeasuredField(kinds, log_distortion, rotation, meshes, parts, ~unsettled)

    def covariate_paths(
        self, sample: Sample, model: LifeModel, which: Array
    ) -> list[CovariatePath]:
        """For these replicates. The first covariate is ln(Er / V0)."""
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
    count, known = values.shape[0], ~np.isnan(values)
    index = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(known, index, -1), axis=0)
    after = np.minimum.accumulate(np.where(known, index, count)[::-1], axis=0)[::-1]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)
    before, after = before.clip(0, count - 1), after.clip(0, count - 1)
    middle = mesh.start + mesh.duration / 2
    share = (middle[:, None] - middle[before]) / np.maximum(middle[after] - middle[before], 1e-300)
    first, last = (np.take_along_axis(values, end, axis=0) for end in (before, after))
    return np.nan_to_num(first + (last - first) * np.where(before == after, 0, share))
