"""Other maxima of the likelihood, where a temperature or named stress changes during a test.

With steady conditions the likelihood is concave in their coefficients, so the scan over n finds
the global maximum. A scheduled condition can trade against the shape, and makes several.
"""

from dataclasses import dataclass

import numpy as np

from simbench.inference.likelihood import Likelihood
from simbench.inference.newton import Point
from simbench.model.arrays import Array, stream
from simbench.model.life_model import LOG_SHAPE

STARTS = 10  # for each coefficient


@dataclass(frozen=True)
class Summits:
    params: Array  # (parameters, starts, replicates)
    value: Array

    @staticmethod
    def of(likelihood: Likelihood, best: Point, converged: Array) -> "Summits":
        """Climb from a fixed spread of starts, and raise `best` wherever one ends higher."""
        first, reach = int(likelihood.model.with_n), likelihood.box.reach
        count, rng = likelihood.size + LOG_SHAPE - first, stream("starts")
        tops = [best.take(np.arange(converged.size))]
        for k in range(STARTS * count // 2):
            offset = rng.standard_normal((count, 1)) * reach[first:LOG_SHAPE] * 3.0 ** (k % 3 - 1)
            for sign in (1, -1):
                start = likelihood.blank()
                start[:first], start[first:LOG_SHAPE] = tops[0].params[:first], sign * offset
                top, reached = likelihood.climb(start)
                higher = np.flatnonzero(top.value > best.value + 1e-7)
                best.put(higher, top.take(higher))
                converged[higher] = reached[higher]
                tops.append(top)
        return Summits(
            np.stack([top.params for top in tops], 1), np.array([top.value for top in tops])
        )

    def take(self, which: Array) -> "Summits":
        return Summits(self.params.take(which, -1), self.value.take(which, -1))
