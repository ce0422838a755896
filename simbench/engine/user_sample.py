"""The sample as a user's estimator sees it: its own copy, with a small and lasting interface."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array, stream
from simbench.model.damage import Damage
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample


@dataclass
class UserSample:
    """Arrays have one entry for each specimen, in s, V or V/m, K and m.

    For a batch estimator, the arrays that differ between replicates are (replicates, specimens).
    """

    time: Array
    failed: Array
    stress: Array
    group: Array
    groups: list[str]
    reference_stress: float
    _whole: Sample = field(repr=False)
    _row: int | slice = field(repr=False)
    _column: Array = field(repr=False)

    @staticmethod
    def of(sample: Sample, row: int | slice) -> "UserSample":
        column = sample.expanded
        return UserSample(
            sample.time[row][..., column],
            sample.failed[row][..., column],
            (sample.stress[row] * sample.scale)[..., column],
            sample.group[column],
            [group.name for group in sample.protocol.groups],
            sample.request.at.stress,
            sample,
            row,
            column,
        )

    @cached_property
    def temperature(self) -> Array | None:
        """The temperature when each specimen failed or was taken off."""
        if TEMPERATURE not in self._whole.protocol.levels:
            return None
        time = self._whole.time[self._row]
        parts = zip(self._whole.paths, self._whole.protocol.slices, strict=True)
        by_group = [
            path.conditions[TEMPERATURE][path.locate(time[..., specimens])]
            for path, specimens in parts
        ]
        return np.concatenate(by_group, axis=-1)[..., self._column]

    @cached_property
    def inner_field(self) -> Array | None:
        """The RMS of each specimen's PEA readings; NaN where it has none."""
        if self._whole.readings is None:
            return None
        return self._whole.rms_reading[self._row][..., self._column]

    @cached_property
    def rng(self) -> np.random.Generator:
        """A seeded generator, so that an estimator that draws gives one answer on any worker."""
        row = self._row if isinstance(self._row, int) else self._row.start or 0
        return stream(*self._whole.request.seed, "user", row)

    def exposure(self, n: float | Array) -> Array:
        """∫ (stress / reference_stress)^n dt of each specimen.

        `n` is one number, or one for each replicate.
        """
        whole = self._whole
        n = np.atleast_1d(np.asarray(n, dtype=float))
        time = np.atleast_2d(whole.time[self._row]).T
        per_stress = 1 / self.reference_stress
        parts = zip(whole.paths, whole.protocol.slices, strict=True)
        by_group = [
            Damage.along(path, per_stress, n, np.zeros(1)).log_damage(time[specimens])
            for path, specimens in parts
        ]
        exposure = np.exp(np.concatenate(by_group) + n * np.log(whole.scale)[:, None])
        return np.asarray(exposure[self._column].T.reshape(self.time.shape))
