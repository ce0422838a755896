"""Several tests at once, judged against the same simulated repeats."""

import numpy as np

from simbench.model.arrays import Array

SIGNIFICANT = 0.05


def joint_p(statistics: Array, null: Array) -> list[tuple[float, float]]:
    """Each one's p, and the share of repeats whose smallest p is as small (Westfall and Young)."""
    shares = []
    for statistic, repeated in zip(statistics, null, strict=True):
        values = np.append(statistic, repeated)
        ordered = np.sort(values[np.isfinite(values)])
        share = 1 - np.searchsorted(ordered, values) / max(ordered.size, 1)
        shares.append(np.where(np.isfinite(values), share, 1))
    smallest = np.min(shares, axis=0, initial=1)
    return [(p[0], (smallest <= p[0]).mean()) for p in shares]
