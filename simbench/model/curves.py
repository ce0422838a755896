"""A material property that is one number, a table or a polynomial."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.units import ZERO_CELSIUS


@dataclass(frozen=True)
class Polynomial:
    """A polynomial in degrees Celsius, constant term first. It is called with kelvin."""

    coefficients: tuple[float, ...]

    @property
    def varies(self) -> bool:
        return len(self.coefficients) > 1

    def __call__(self, kelvin: Array | float) -> Array:
        return np.asarray(np.polyval(self.coefficients[::-1], kelvin - ZERO_CELSIUS))

    def moved(self, factor: float, shift: float = 0.0) -> "Polynomial":
        """The curve times `factor`, plus `shift`."""
        first, *others = (factor * coefficient for coefficient in self.coefficients)
        return Polynomial((first + shift, *others))


@dataclass(frozen=True)
class Interpolated:
    """A table, interpolated linearly in x or, if `reciprocal`, in 1 / x (Arrhenius)."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    reciprocal: bool = False
    varies = True

    def covers(self, values: list[float]) -> bool:
        return all(self.x[0] * (1 - 1e-9) <= value <= self.x[-1] * (1 + 1e-9) for value in values)

    def __call__(self, x: Array | float) -> Array:
        if self.reciprocal:
            return np.asarray(np.interp(-1 / x, -1 / np.array(self.x), self.y))
        return np.asarray(np.interp(x, self.x, self.y))

    def moved(self, factor: float, shift: float = 0.0) -> "Interpolated":
        return replace(self, y=tuple(factor * value + shift for value in self.y))


Curve = Polynomial | Interpolated


def constant(value: float) -> Curve:
    return Polynomial((value,))
