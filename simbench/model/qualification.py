"""What an endurance test shows of service, and how many objects must pass it (eq. 50, eq. 51)."""

import math

import numpy as np

from simbench.model.arrays import Array

MOST_OBJECTS = 10**9


def voltage_factor(design_life: float, test_time: float, n: Array) -> Array:
    """(design life / test time)^(1/n). An open end of n gives 1, or infinity."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((design_life / test_time) ** (1 / np.maximum(n, 0)))


def least_n(design_life: float, test_time: float, factor: float) -> float:
    """The n from which on this test shows the design life. NaN if a higher n does not help."""
    if factor >= 1 and test_time >= design_life:
        return 0.0
    return math.log(design_life / test_time) / math.log(factor) if factor > 1 else math.nan


def hazard_in_test(reliability: float, log_cover: Array, shape: Array, size: float) -> Array:
    """The cumulative hazard of one test object, if the design only just has this reliability.

    `log_cover` is ln(life shown / design life), and `size` is the object's over that in service.
    """
    return np.asarray(-math.log(reliability) * size * np.exp(np.minimum(shape * log_cover, 600)))


def pass_chance(objects: int, failures: int, hazard: float) -> float:
    """The chance that at most so many of the objects fail."""
    fails = -math.expm1(-hazard)
    return min(
        1.0,
        math.fsum(
            math.comb(objects, k) * fails**k * math.exp(-hazard * (objects - k))
            for k in range(min(failures, objects) + 1)
        ),
    )


def objects_needed(failures: int, hazard: float, confidence: float) -> float:
    """The fewest objects that so poor a design passes only by luck. Infinite past MOST_OBJECTS."""
    too_few, enough = failures, MOST_OBJECTS
    if not pass_chance(enough, failures, hazard) <= 1 - confidence:
        return math.inf
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if pass_chance(middle, failures, hazard) <= 1 - confidence:
            enough = middle
        else:
            too_few = middle
    return enough
