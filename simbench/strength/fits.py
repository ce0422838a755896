"""Two-parameter fits of one group of values, for a batch of replicates."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.characteristic import finite_fit
from simbench.inference.likelihood import shape_at_bound
from simbench.inference.location_scale import Observations, record_times
from simbench.inference.newton import Evaluation
from simbench.model.arrays import Array
from simbench.model.distributions import Lognormal
from simbench.model.sample import Sample

SHAPE, LOCATION = 0, 1  # a point is (ln shape, ln scale)
TOLERANCE = 1e-5


def fewest_failures(shape: float | None) -> int:
    """A fit needs one failure for each parameter that is not known."""
    return 1 if shape else 2


@dataclass(frozen=True)
class Fits:
    """Maximum-likelihood Weibull fits, one for each replicate.

    The methods take their target as `z0`. A number means the ln of the quantile at that point of
    the standard distribution, so 0 is the ln scale. None means the ln shape.
    """

    y: Array  # ln of the values
    observations: Observations
    maximum: Evaluation
    ok: Array
    known_shape: bool

    @staticmethod
    @np.errstate(all="ignore")
    def of(sample: Sample, shape: float | None) -> "Fits":
        values = record_times(sample)
        observations = Observations.of(sample)
        y = np.log(values)
        if shape is None:
            location, shapes = finite_fit(values, observations)
            params = np.array([np.log(shapes), location])
        else:
            start = np.full((2, sample.replicates), np.log(shape))
            params = observations.profile_out(y, start, False, True, TOLERANCE)
        fits = Fits(y, observations, observations.evaluate(y, params), np.ones(1), bool(shape))
        has_enough = sample.failures >= fewest_failures(shape)
        is_determined = (fits.se(0.0) * np.exp(params[SHAPE]) < 100) & ~shape_at_bound(
            params[SHAPE]
        )
        return replace(fits, ok=has_enough & is_determined)

    def take(self, which: Array) -> "Fits":
        parts = self.y.take(which, -1), self.observations.take(which), self.maximum.take(which)
        return Fits(*parts, self.ok[which], self.known_shape)

    def estimate(self, z0: float | Array | None) -> Array:
        log_shape, location = self.maximum.params
        return np.asarray(log_shape if z0 is None else location + z0 * np.exp(-log_shape))

    def se(self, z0: float | Array | None) -> Array:
        """The standard error of the target, from the observed information."""
        (a, b), (_, d) = self.maximum.information
        if self.known_shape:
            return np.asarray(np.zeros_like(d) if z0 is None else d**-0.5)
        if z0 is None:
            return np.asarray(np.sqrt(d / (a * d - b * b)))
        slope = -z0 * np.exp(-self.maximum.params[SHAPE])
        return np.asarray(np.sqrt((slope**2 * d - 2 * slope * b + a) / (a * d - b * b)))

    @np.errstate(all="ignore")
    def signed_root(self, z0: Array | None, value: Array) -> tuple[Array, Array]:
        """The signed root of the deviance at target = `value`, and the log-likelihood's slope."""
        held = SHAPE if z0 is None else LOCATION
        observations = replace(self.observations, z0=z0)
        start = self.maximum.params.copy()
        start[held] = value
        shape_is_free = held != SHAPE and not self.known_shape
        params = observations.profile_out(self.y, start, shape_is_free, held != LOCATION, TOLERANCE)
        point = observations.evaluate(self.y, params)
        deviance = 2 * np.maximum(self.maximum.value - point.value, 0)
        return np.sign(self.estimate(z0) - value) * np.sqrt(deviance), point.gradient[held]

    @np.errstate(all="ignore")
    def lognormal_lead(self) -> Array:
        """How far the best lognormal's log-likelihood lies above the Weibull's."""
        rival = replace(self.observations, distribution=Lognormal())
        params = rival.profile_out(self.y, self.maximum.params, True, True, 1e-3)
        return np.asarray(rival.evaluate(self.y, params).value - self.maximum.value)
