"""Whether the life line bends: a threshold or a knee, against the power law."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simbench.inference.identifiability import why_unidentifiable
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.life_laws import LAWS, POWER, LifeLaw
from simbench.model.life_model import LifeModel
from simbench.model.sample import Sample


def possible_bends(sample: Sample, model: LifeModel) -> list[LifeLaw]:
    """The laws with a bend for which the test has enough levels."""
    bent = [law for law in LAWS.values() if law.parameters]
    return [law for law in bent if not why_unidentifiable(sample, replace(model, law=law))]


def bend_deviance(sample: Sample, model: LifeModel, laws: Sequence[LifeLaw]) -> Array:
    """The deviance of the power law from the best of these laws, in each replicate.

    It does not follow chi-square, as a straight line has no place for its knee.
    """
    straight = maximum_likelihood(sample, replace(model, law=POWER)).maximum.value
    best = straight
    for law in laws:
        fit = maximum_likelihood(sample, replace(model, law=law))
        best = np.fmax(best, np.where(fit.usable, fit.maximum.value, np.nan))
    return np.asarray(2 * (best - straight))
