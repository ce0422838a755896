"""A threshold and a knee, fitted beside the power law, and whether either is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.inference.bend_evidence import bend_deviance
from simbench.inference.calibration import repeated
from simbench.inference.contract import Status
from simbench.inference.joint_p import SIGNIFICANT
from simbench.inference.likelihood_estimates import interval_estimates, point_estimates
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import stream
from simbench.model.life_laws import POWER, LifeLaw
from simbench.model.life_model import LifeModel
from simbench.model.sample import Sample

REPEATS = 399
NEARLY_AS_WELL = 6.0  # in deviance
# A larger test is repeated on fewer specimens of each group, which keeps the deviance's law.
MOST_REPEATED = 200


@dataclass(frozen=True)
class Bend:
    sample: Sample
    model: LifeModel  # its law does not matter
    laws: list[LifeLaw]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """By the name of each law that could be fitted, with the best first."""
        fits = [maximum_likelihood(self.sample, replace(self.model, law=law)) for law in self.laws]
        fits.sort(key=lambda fit: -np.nan_to_num(fit.maximum.value[0], nan=-np.inf))
        return {fit.model.law.name: fit for fit in fits if fit.usable[0]}

    @cached_property
    def deviance(self) -> float:
        return float(bend_deviance(self.sample, self.model, self.laws)[0])

    @cached_property
    def p(self) -> float:
        """How often a test of a straight line, as fitted, would seem to bend as much (eq. 44)."""
        straight = maximum_likelihood(self.sample, replace(self.model, law=POWER))
        if not (straight.usable[0] and self.fits):
            return np.nan
        rng = stream(*self.sample.request.seed, "bend")
        repeats = repeated(_thinned(self.sample), straight, REPEATS, rng)
        null = bend_deviance(repeats, self.model, self.laws)
        null = null[np.isfinite(null)]
        return float((1 + (null >= self.deviance - 1e-6).sum()) / (1 + null.size))

    def beats(self, laws: Sequence[LifeLaw]) -> bool:
        """Whether the best bend fits clearly better than each of these laws."""
        others = [maximum_likelihood(self.sample, replace(self.model, law=law)) for law in laws]
        best_other = np.fmax.reduce([fit.maximum.value[0] for fit in others])
        best = next(iter(self.fits.values())).maximum.value[0]
        return bool(2 * (best - best_other) > NEARLY_AS_WELL)

    def is_plausible(self, name: str) -> bool:
        """Whether this law fits nearly as well as the best."""
        values = [fit.maximum.value[0] for fit in self.fits.values()]
        return bool(2 * (values[0] - self.fits[name].maximum.value[0]) < NEARLY_AS_WELL)

    @property
    def is_shown(self) -> bool:
        return self.p <= SIGNIFICANT

    @cached_property
    def estimates(self) -> dict[str, dict[str, float]]:
        """What `mle` gives under each law whose fit lies inside its parameters' ranges."""
        rows = {}
        for name, fit in self.fits.items():
            if fit.status[0] == Status.ok:
                values = point_estimates(self.sample, fit, fit.params)
                values |= interval_estimates(self.sample, fit)
                values["log_likelihood"] = fit.maximum.value
                rows[name] = {
                    key: float(each[0]) for key, each in values.items() if key != "status"
                }
        return rows

    @property
    def is_steeper_at_low_stress(self) -> bool:
        name, fit = next(iter(self.fits.items()))
        n_above = fit.params[len(fit.model.parameters) - 1, 0]
        return name == "threshold" or bool(fit.params[0, 0] > n_above)


def _thinned(sample: Sample) -> Sample:
    """At most about MOST_REPEATED specimens, taken evenly from each group."""
    share = MOST_REPEATED / sample.weight.sum()
    if share >= 1:
        return sample
    column = sample.expanded
    count = np.zeros(sample.group.size, dtype=int)
    for group in range(len(sample.protocol.groups)):
        members = column[sample.group[column] == group]
        kept = np.linspace(0, members.size - 1, int(np.ceil(share * members.size)))
        np.add.at(count, members[np.rint(kept).astype(int)], 1)
    return replace(sample, count=count)
