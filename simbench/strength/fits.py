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


@dataclass(frozen=True)
class Fits:
    """A target is the ln of a quantile, given by its z0; or with a z0 of None, the ln shape."""

    y: Array  # ln of the values
    observations: Observations
    maximum: Evaluation
    ok: Array
    known_shape: bool

    @staticmethod
    @np.errstate(all="ignore")
    def of(sample: Sample, shape: float | None) -> "Fits":
        values, observations = record_times(sample), Observations.of(sample)
        y = np.log(values)
        if shape is None:
            location, shapes = finite_fit(values, observations)
            params = np.array([np.log(shapes), location])
        else:
            start = np.full((2, sample.replicates), np.log(shape))
            params = observations.profile_out(y, start, False, True, TOLERANCE)
        fits = Fits(y, observations, observations.evaluate(y, params), np.ones(1), bool(shape))
        enough = sample.failures >= (1 if shape else 2)
        sound = (fits.se(0.0) * np.exp(params[SHAPE]) < 100) & ~shape_at_bound(params[SHAPE])
        return replace(fits, ok=enough & sound)

    def take(self, which: Array) -> "Fits":
        parts = self.y.take(which, -1), self.observations.take(which), self.maximum.take(which)
        return Fits(*parts, self.ok[which], self.known_shape)

    def estimate(self, z0: float | Array | None) -> Array:
        log_shape, location = self.maximum.params
        return np.asarray(log_shape if z0 is None else location + z0 * np.exp(-log_shape))

    def se(self, z0: float | Array | None) -> Array:
        """From the observed information."""
        (a, b), (_, d) = self.maximum.information
        if self.known_shape:
            return np.asarray(np.zeros_like(d) if z0 is None else d**-0.5)
        if z0 is None:
            return np.asarray(np.sqrt(d / (a * d - b * b)))
        slope = -z0 * np.exp(-self.maximum.params[SHAPE])
        return np.asarray(np.sqrt((slope**2 * d - 2 * slope * b + a) / (a * d - b * b)))

    @np.errstate(all="ignore")
    def signed_root(self, z0: Array | None, value: Array) -> tuple[Array, Array]:
        """Of the deviance, with the target held at `value`; and the log-likelihood's slope."""
        held = SHAPE if z0 is None else LOCATION
        observations, start = replace(self.observations, z0=z0), self.maximum.params.copy()
        start[held] = value
        free = (False, True) if z0 is None else (not self.known_shape, False)
        point = observations.evaluate(
            self.y, observations.profile_out(self.y, start, *free, TOLERANCE)
        )
        deviance = 2 * np.maximum(self.maximum.value - point.value, 0)
        return np.sign(self.estimate(z0) - value) * np.sqrt(deviance), point.gradient[held]

    @np.errstate(all="ignore")
    def lognormal_lead(self) -> Array:
        """In log-likelihood, over the Weibull."""
        rival = replace(self.observations, distribution=Lognormal())
        params = rival.profile_out(self.y, self.maximum.params, True, True, 1e-3)
        return np.asarray(rival.evaluate(self.y, params).value - self.maximum.value)
