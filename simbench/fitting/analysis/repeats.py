"""A parametric bootstrap: the user's own test, repeated on the fitted model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox, inv_boxcox

from simbench.inference.calibration import MAX_SPECIMENS, repeated
from simbench.inference.contract import Estimates, Status
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.inference.performance import measure
from simbench.model.arrays import Array, stream
from simbench.model.sample import Readings, Sample

REPEATS = 1000
BENT_REPEATS = 300  # a law with a bend is slower to fit
MOST_READINGS = 3_000_000


@dataclass(frozen=True)
class Repeats:
    sample: Sample
    fits: Fit

    @staticmethod
    def of(sample: Sample, fit: Fit) -> "Repeats | None":
        specimens = int(sample.weight.sum())
        if fit.status[0] != Status.ok or specimens > MAX_SPECIMENS:
            return None
        count = BENT_REPEATS if fit.model.law.parameters else REPEATS
        rng = stream(*sample.request.seed, "repeats")
        tests = repeated(sample, fit, count, rng)
        if sample.readings is not None and sample.readings.time.size * count <= MOST_READINGS:
            tests = replace(tests, readings=_reshuffled(sample, count, rng))
        return Repeats(tests, maximum_likelihood(tests, fit.model))

    def bias_and_interval(
        self, observed: Estimates, repeated: Estimates, truth: float, fit: Fit, with_interval: bool
    ) -> dict[str, float]:
        """An estimator's expected bias, and its bootstrap-t interval (eq. 23).

        The MLE's standard error is the yardstick, since the published methods have none.
        """
        ok = (repeated["status"] == Status.ok) & (self.fits.status == Status.ok)
        if "n" not in repeated or not np.isfinite(truth) or ok.mean() < 0.5:
            return {}
        measures = measure(repeated["n"][ok], truth)
        result = {
            "expected_bias": measures["bias"],
            "expected_bias_mcse": measures["bias_mcse"],
            "median_bias": measures["median"] - truth,
            "heavy_tailed": measures["heavy_tailed"],
        }
        is_sound = observed["status"][0] == Status.ok and observed["n"][0] > 0
        if "lower" in observed or not (with_interval and is_sound):
            return result
        # Without the repeats at an end of the estimator's range, the pivot would be too narrow.
        ok |= (repeated["status"] == Status.at_bound) & (self.fits.status == Status.ok)
        ok &= np.isfinite(repeated["n"])
        n, se = self.fits.params[0, ok], self.fits.se(0)[ok]
        # The Box-Cox power that makes the standard error independent of n.
        power = np.clip(1 - np.polyfit(np.log(n), np.log(se), 1)[0], 0, 1)
        error = boxcox(np.maximum(repeated["n"][ok], 0), power) - boxcox(truth, power)
        tail = round((1 - self.sample.request.level) / 2, 12)
        points = np.quantile(error / (se * n ** (power - 1)), [1 - tail, tail], method="nearest")
        ends = boxcox(observed["n"][0], power) - points * fit.se(0) * fit.params[0] ** (power - 1)
        lower, upper = np.nan_to_num(inv_boxcox(ends, power), posinf=np.inf)
        return result | {"lower": lower, "upper": upper if upper < 1000 else np.inf}


def _reshuffled(sample: Sample, count: int, rng: np.random.Generator) -> Readings:
    """Each specimen takes the readings of one drawn at random from its own group."""
    assert sample.readings is not None
    readings = sample.readings.where(np.argsort(sample.readings.specimen, kind="stable"))
    column = sample.expanded
    group = sample.group[column]
    first, size = np.searchsorted(group, group), np.bincount(group)[group]
    donor: Array = column[first + rng.integers(size, size=(count, column.size))].ravel()
    starts = np.searchsorted(readings.specimen, np.arange(sample.group.size + 1))
    lengths = np.diff(starts)[donor]
    owner = np.repeat(np.arange(donor.size), lengths)
    entry = np.arange(owner.size) + (starts[donor] - np.cumsum(lengths) + lengths)[owner]
    replicate, specimen = np.divmod(owner, column.size)
    return replace(readings.where(entry), replicate=replicate, specimen=specimen)
