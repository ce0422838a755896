"""Whether n rests on lives so short that Liu's steep start would change it."""

import numpy as np

from simbench.inference.cautious import LawFits, small_sample_cutoff
from simbench.inference.intervals import critical_z, likelihood_ratio
from simbench.model.life_laws import POWER, STEEP_START

MATTERS = 0.85  # a steep start must lower n to less than this share


def n_after_a_steep_start(laws: LawFits) -> dict[str, float]:
    """That n and its limits. Empty if the data rule out a steep start, or it changes little."""
    by_law = [fit.model.law for fit in laws.fits]
    index = by_law.index(STEEP_START)
    straight, steep = laws.fits[by_law.index(POWER)], laws.fits[index]
    n = steep.params[0, 0]
    if not (laws.kept[index, 0] and steep.usable[0] and n < MATTERS * straight.params[0, 0]):
        return {}
    request = laws.sample.request
    limits = np.full(2, np.nan)
    if request.intervals != "none":
        cutoff = small_sample_cutoff((1 - request.level) / 2, laws.sample.failures, steep.model)
        factor = cutoff / critical_z(request.level) ** 2
        limits = likelihood_ratio(steep, 0, factor, request.level)[:, 0]
    return {"n": n, "lower": limits[0], "upper": limits[1], "short_life": STEEP_START.short_life}
