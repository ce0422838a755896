"""The stress at which two materials have the same life."""

from dataclasses import replace

import numpy as np

from simbench.fitting.analysis.prediction import Predictor
from simbench.model.protocol import Conditions

LOG_SCALES = np.linspace(-np.log(1e3), np.log(1e3), 4001)  # of the test's reference stress


@np.errstate(all="ignore")
def crossing_of(first: Predictor, second: Predictor, where: Conditions) -> tuple[float, bool]:
    """Where the objects' 63.2 % lives are equal, and whether the second's is longer below that.

    The stress is NaN if there is none. Of several, it is the one nearest to the test's.
    """
    reference = replace(where, stress=first.fit.model.at.stress)
    first_lives, second_lives = (
        each.log_quantile(reference, each.quantiles["B63"], np.exp(LOG_SCALES))
        for each in (first, second)
    )
    gap = second_lives - first_lives
    changes = np.flatnonzero((gap[:-1] * gap[1:] <= 0) & np.isfinite(gap[:-1] + gap[1:]))
    if not changes.size:
        return np.nan, bool(gap[gap.size // 2] > 0)
    k = changes[np.abs(LOG_SCALES[changes]).argmin()]
    log_scale = LOG_SCALES[k] + (LOG_SCALES[k + 1] - LOG_SCALES[k]) * gap[k] / (gap[k] - gap[k + 1])
    return float(reference.stress * np.exp(log_scale)), bool(gap[k] > gap[k + 1])
