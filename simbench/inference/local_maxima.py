"""Other maxima of the likelihood, where a temperature or named stress changes during a test.

With steady conditions the likelihood is concave in their coefficients, so the grid over n finds
the global maximum. A scheduled condition can trade against the shape, and makes several.
"""

from dataclasses import dataclass

import numpy as np

from simbench.inference.likelihood import Likelihood
from simbench.inference.newton import Evaluation
from simbench.model.arrays import Array, stream
from simbench.model.life_model import LOG_SHAPE

STARTS = 10  # for each coefficient


@dataclass(frozen=True)
class LocalMaxima:
    params: Array  # (parameters, starts, replicates)
    value: Array

    @staticmethod
    def of(likelihood: Likelihood, best: Evaluation, converged: Array) -> "LocalMaxima":
        """Climb from a fixed spread of starts, and raise `best` wherever one ends higher."""
        first_term = int(likelihood.model.with_n)
        max_step = likelihood.bounds.max_step
        count = likelihood.size + LOG_SHAPE - first_term
        rng = stream("starts")
        maxima = [best.take(np.arange(converged.size))]
        for k in range(STARTS * count // 2):
            offset = (
                rng.standard_normal((count, 1))
                * max_step[first_term:LOG_SHAPE]
                * 3.0 ** (k % 3 - 1)
            )
            for sign in (1, -1):
                start = likelihood.blank()
                start[:first_term] = maxima[0].params[:first_term]
                start[first_term:LOG_SHAPE] = sign * offset
                maximum, reached = likelihood.climb(start)
                higher = np.flatnonzero(maximum.value > best.value + 1e-7)
                best.put(higher, maximum.take(higher))
                converged[higher] = reached[higher]
                maxima.append(maximum)
        return LocalMaxima.among(maxima)

    @staticmethod
    def among(maxima: list[Evaluation]) -> "LocalMaxima":
        return LocalMaxima(
            np.stack([maximum.params for maximum in maxima], 1),
            np.array([maximum.value for maximum in maxima]),
        )

    def take(self, which: Array) -> "LocalMaxima":
        return LocalMaxima(self.params.take(which, -1), self.value.take(which, -1))
