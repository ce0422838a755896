"""The life lines that are possible: from a range of n, or from a saved model's laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from simbench.model.arrays import Array
from simbench.model.qualification import voltage_factor


class Lines(Protocol):
    """Life lines of one law. Each method gives a value for each line.

    A `factor` is a stress over the rated one.
    """

    @property
    def shape(self) -> Array:
        """Of the Weibull distribution of the lives; NaN if it is not known."""

    def log_acceleration(self, factor: float) -> Array:
        """ln(life in service / life at this factor)."""

    def factor_for(self, design_life: float, time: float) -> Array:
        """The factor at which this time ages as much as the design life does in service."""

    def fall_of_strength(self, time: float, design_life: float) -> Array:
        """The stress that is borne for this time, over that which is borne for the design life."""


@dataclass(frozen=True)
class PowerLines:
    n: Array
    shape: Array

    def log_acceleration(self, factor: float) -> Array:
        return np.asarray(self.n * np.log(factor))

    def factor_for(self, design_life: float, time: float) -> Array:
        return voltage_factor(design_life, time, self.n)

    def fall_of_strength(self, time: float, design_life: float) -> Array:
        return self.factor_for(design_life, time)


@dataclass(frozen=True)
class Span:
    """A figure by the estimate, and the lowest and highest that the possible lines give."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class PossibleLines:
    estimate: Lines  # one line
    others: Sequence[Lines]  # a set of lines for each law; none if the estimate is taken as exact
    tail: float = 0.0  # the share of each set that is passed over at either end

    def span(self, figure: Callable[[Lines], Array]) -> Span:
        with np.errstate(all="ignore"):
            estimate = float(figure(self.estimate)[0])
            ends = [
                np.nanquantile(figure(lines), [self.tail, 1 - self.tail], method="nearest")
                for lines in self.others
            ]
        values = np.array([estimate, *np.ravel(ends)])
        return Span(estimate, float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))


def lines_of_n(n: float, n_range: Sequence[float] | None, shape: float | None) -> PossibleLines:
    shapes = np.array([shape or np.nan])
    others = [PowerLines(np.array(n_range, dtype=float), shapes)] if n_range else []
    return PossibleLines(PowerLines(np.array([float(n)]), shapes), others)
