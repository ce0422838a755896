"""The thicknesses that the specimens of a strength test were meant to have."""

import re

import numpy as np

from simbench.model.arrays import Array
from simbench.reading.vocabulary import mentions
from simbench.units import format_significant

NOMINAL = 1.2  # thicknesses are meant to differ if they are this far apart
CLUSTER_GAPS = (1.101, NOMINAL)  # ratios between clusters of thicknesses. 0.10 and 0.11 mm are one
LEAST_RANGE = 1.5  # of thicknesses that may form clusters: the greatest over the least
FEWEST_IN_CLUSTER = 4
A_LENGTH = re.compile(r"(?<![\d.,])(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>[µμum]m)\b")


def is_nominal(thickness: Array) -> bool:
    """Whether the thicknesses are a few intended levels, and not each specimen's measurement."""
    levels = np.unique(thickness)
    return bool(2 * levels.size <= thickness.size and (levels[1:] >= NOMINAL * levels[:-1]).all())


def by_clusters(thickness: Array) -> Array:
    """Each specimen's level, if the thicknesses lie in tight, well-filled clusters. Or else 0."""
    ordered = np.sort(thickness)
    for gap in CLUSTER_GAPS if ordered[-1] >= LEAST_RANGE * ordered[0] else ():
        clusters = np.split(ordered, np.flatnonzero(ordered[1:] > gap * ordered[:-1]) + 1)
        if all(each.size >= FEWEST_IN_CLUSTER and each[-1] < gap**2 * each[0] for each in clusters):
            levels = np.array([_round_level(each) for each in clusters])
            return np.asarray(levels[np.searchsorted([each[-1] for each in clusters], thickness)])
    return np.zeros(thickness.size)


def _round_level(cluster: Array) -> float:
    """Its median, to two digits if that still lies within it."""
    rough, fine = (float(format_significant(np.median(cluster), digits)) for digits in (2, 3))
    return rough if cluster[0] <= rough <= cluster[-1] else fine


def split_name(name: str) -> tuple[str, float]:
    """`PP 50 µm` is `PP` and 50e-6. The thickness is NaN unless the name has just one length."""
    matches = list(A_LENGTH.finditer(name))
    if len(matches) != 1 or mentions(name, "other_length"):
        return name, np.nan
    (match,) = matches
    metres = float(match["number"].replace(",", ".")) * (1e-3 if match["unit"] == "mm" else 1e-6)
    rest = " ".join(name.replace(match[0], " ").split()).replace(" ,", ",").replace(",,", ",")
    return rest.replace("()", "").strip(" ,-_="), metres or np.nan


def without_thickness(name: str, thickness: float) -> str:
    """The name without the length in it, if the specimen is about that thick."""
    rest, stated = split_name(name)
    return rest if 1 / NOMINAL < stated / thickness < NOMINAL else name
