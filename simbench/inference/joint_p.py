"""P-values of several tests at once, judged against the same simulated repeats."""

import numpy as np

from simbench.model.arrays import Array

SIGNIFICANT = 0.05


def joint_p(statistics: Array, null: Array) -> list[tuple[float, float]]:
    """Each test's p-value, alone and adjusted for the others (Westfall and Young).

    The adjusted one is the share of repeats whose smallest p-value is at least as small.
    """
    shares = []
    for statistic, repeated in zip(statistics, null, strict=True):
        values = np.append(statistic, repeated)
        ordered = np.sort(values[np.isfinite(values)])
        share = 1 - np.searchsorted(ordered, values) / max(ordered.size, 1)
        shares.append(np.where(np.isfinite(values), share, 1))
    smallest = np.min(shares, axis=0, initial=1)
    return [(p[0], (smallest <= p[0]).mean()) for p in shares]
