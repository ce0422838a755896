"""A slow search for the likelihood's maximum that shares no solver with `mle`.

It profiles over a dense grid of n, then narrows in on the best point by golden sections.
"""

import numpy as np

from simbench.model.damage import Damage
from simbench.model.life_model import N_RANGE

GOLDEN = (5**0.5 - 1) / 2


def profile(sample, n, shape):
    """Profile log-likelihood and best shape at n (one value, or one for each replicate)."""
    n, per_stress = np.atleast_1d(n), 1 / sample.request.at.stress
    y = np.concatenate(
        [
            Damage.along(path.until(t.max()), per_stress, n, np.zeros(1)).log_damage(t)
            for path, own in zip(sample.paths, sample.protocol.slices, strict=True)
            for t in [sample.time[:, own].T]
        ]
    )
    failed, highest = sample.failed.T, y.max(axis=0)
    failures, y = failed.sum(axis=0), y - highest
    centre = (failed * y).sum(axis=0) / failures
    for _ in range(200):
        tilt = np.exp(shape * y)
        mass = tilt.sum(axis=0)
        mean = (tilt * y).sum(axis=0) / mass
        variance = (tilt * y * y).sum(axis=0) / mass - mean**2
        step = (1 / shape + centre - mean) / (1 / shape**2 + variance)
        new = np.clip(shape + step, shape / 2, np.minimum(shape * 2, 1e4))
        settled, shape = not (np.abs(new / shape - 1) > 1e-5).any(), new
        if settled:
            break
    rates = (failed * n * np.log(sample.stress.T * per_stress)).sum(axis=0)
    mass = np.exp(shape * y).sum(axis=0)
    each = np.log(shape * failures / mass) + (shape - 1) * centre - highest - 1
    return failures * each + rates, shape


@np.errstate(all="ignore")
def search(sample, points=150):
    """The highest log-likelihood of each replicate, and whether it lies clear of the bounds."""
    grid = np.expm1(np.linspace(*np.log1p(N_RANGE), points))
    shape, values = np.ones(sample.replicates), []
    for n in grid:
        value, shape = profile(sample, n, shape)
        values.append(value)
    best = np.nan_to_num(values, nan=-np.inf).argmax(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, points - 1)]
    for _ in range(25):
        left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        at_left, shape = profile(sample, left, shape)
        at_right, shape = profile(sample, right, shape)
        rising = at_right > at_left
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    value, shape = profile(sample, (low + high) / 2, shape)
    value = np.fmax(value, np.max(values, axis=0))
    return value, (value > np.fmax(values[0], values[-1]) + 1e-4) & (shape < 5e3)
