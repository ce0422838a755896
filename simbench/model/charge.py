"""Ma's space charge: the largest field Er inside a specimen, steady or building up."""

from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array
from simbench.model.curves import Curve
from simbench.model.mesh import fine_mesh
from simbench.model.profiles import Path

FIELD_UNIT = 1e6  # Ma's alpha is defined with fields in kV/mm


@dataclass(frozen=True)
class SpaceCharge:
    """In the steady state Er / V0 = distortion · (V / V0)^rotation.

    The distortion and the rotation are both curves against thickness.
    """

    distortion: Curve
    rotation: Curve
    noise: float  # the relative standard deviation of one PEA reading
    interval: float  # between readings
    build_up: float | None = None  # the time constant; None if the charge is there at once

    def steady(self, thickness: float | None) -> tuple[float, float]:
        """The steady state's (distortion, rotation) at this thickness."""
        return float(self.distortion(thickness or 0.0)), float(self.rotation(thickness or 0.0))

    def mesh(self, path: Path, reference: float, step: float) -> Path:
        """Cut the path until neither the stress nor the charge moves far within a segment."""
        # These knots spread the error of a straight line evenly along exp(-t).
        knots = np.append(-2 * np.log1p(-np.arange(2 * step, 1 - step, 2 * step)), [10, 14, 20])
        return fine_mesh(path, reference, step, self.build_up * knots if self.build_up else None)


@dataclass(frozen=True)
class InnerField:
    """Er / V0 at both ends of each segment of a fine mesh, as (segments, 2) arrays.

    Er - V relaxes towards its steady value, so under k times the stress
    Er = k · uncharged + k^rotation · charged.
    """

    mesh: Path
    uncharged: Array
    charged: Array
    rotation: float

    @staticmethod
    def of(
        charge: SpaceCharge, path: Path, reference: float, thickness: float | None
    ) -> "InnerField":
        mesh = charge.mesh(path, reference, 0.01)
        distortion, rotation = charge.steady(thickness)
        applied = np.stack([mesh.first, mesh.last], axis=1) / reference
        steady = distortion * applied**rotation
        if not charge.build_up:
            return InnerField(mesh, np.zeros_like(applied), steady, rotation)
        length = mesh.duration / charge.build_up
        return InnerField(mesh, applied - _lag(applied, length), _lag(steady, length), rotation)

    def ends(self, scale: Array) -> Array:
        """Er / V0 as (segments, 2, columns), with a column for each scale of the stress."""
        field = self.uncharged[..., None] * scale + self.charged[..., None] * scale**self.rotation
        return np.maximum(field, 0)


def field_parts(
    charge: SpaceCharge, path: Path, reference: float, thickness: float | None, time: Array
) -> tuple[Array, Array]:
    """The uncharged and the charged part of the field at these times, as in `InnerField`."""
    if not charge.build_up:
        distortion, rotation = charge.steady(thickness)
        return np.zeros(1), distortion * (path.stress(time) / reference) ** rotation
    field = InnerField.of(charge, path, reference, thickness)
    row = field.mesh.locate(time)
    share = (time - field.mesh.start[row]) / field.mesh.duration[row]
    uncharged, charged = (
        part[row, 0] + (part[row, 1] - part[row, 0]) * share
        for part in (field.uncharged, field.charged)
    )
    return uncharged, charged


def _lag(target: Array, length: Array) -> Array:
    """Solve y' = target - y from y = 0, exactly, for a target that is linear in each segment."""
    settled = -np.expm1(-length)
    gain = target[:, 0] * settled + (target[:, 1] - target[:, 0]) * (1 - settled / length)
    values = [0.0]
    for kept, added in zip((1 - settled).tolist(), gain.tolist(), strict=True):
        values.append(values[-1] * kept + added)
    return np.stack([values[:-1], values[1:]], axis=1)


def shifting_factor(
    log_life: Array | float, n: Array | float, nr: Array | float, field: float, inner: Array | float
) -> Array:
    """Ma's alpha = ln C / ln Cr, from the life in seconds at an applied and an inner field."""
    apparent = log_life + n * np.log(field / FIELD_UNIT)
    return np.asarray(apparent / (log_life + nr * np.log(inner / FIELD_UNIT)))
