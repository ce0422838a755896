"""Ma's equations 1 and 7 to 9. Arrays are (times, positions), in SI units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array
from simbench.units import VACUUM_PERMITTIVITY

Window = tuple[float, float]  # the first and the last time at which the charge counts as settled


@dataclass(frozen=True)
class Scan:
    """`voltage` is that of the electrode at the lowest position, over the other one."""

    name: str
    time: Array
    position: Array
    density: Array
    voltage: float
    permittivity: float

    @property
    def thickness(self) -> float:
        return float(np.ptp(self.position))

    @property
    def applied(self) -> float:
        """The field that there would be without any charge."""
        return abs(self.voltage) / self.thickness

    @cached_property
    def field(self) -> Array:
        """Poisson's equation, with the constant that makes its integral the applied voltage."""
        slices = (self.density[:, 1:] + self.density[:, :-1]) / 2 * np.diff(self.position)
        charge = np.pad(np.cumsum(slices, axis=1), ((0, 0), (1, 0)))
        from_charge = charge / (VACUUM_PERMITTIVITY * self.permittivity)
        remaining_voltage = self.voltage - np.trapezoid(from_charge, self.position)
        return np.asarray(from_charge + remaining_voltage[:, None] / self.thickness)

    @cached_property
    def largest(self) -> Array:
        """The largest magnitude of the field at each time."""
        return np.asarray(np.abs(self.field).max(axis=1))

    @property
    def rms(self) -> float:
        """Erm, the RMS of the largest field over all times (Ma's equation 7)."""
        return float(np.sqrt(np.mean(self.largest**2)))

    def settled(self, window: Window) -> Array:
        return (self.time >= window[0]) & (self.time <= window[1])

    def parameters(self, window: Window) -> dict[str, float]:
        """Ma's parameters P, in µm, kV/mm and C/m³. b is left out, as it takes several scans."""
        inside = self.settled(window)
        distortion = self.largest[inside] / self.applied
        charge = np.trapezoid(np.abs(self.density[inside]), self.position) / self.thickness
        return {
            "d": self.thickness * 1e6,
            "Ea": self.applied / 1e6,
            "kmax": distortion.max(),
            "kmean": distortion.mean(),
            "Q": charge.mean(),  # Ma's equation 8
        }


def accumulation_rate(applied: Array, charge: Array) -> float:
    """b, the slope of ln Q on ln Ea. Ma's text says Q on Ea, but Table 4's b is this slope."""
    if np.ptp(np.log(applied)) < 0.01 or (charge <= 0).any():
        return np.nan
    return float(np.polyfit(np.log(applied), np.log(charge), 1)[0])
