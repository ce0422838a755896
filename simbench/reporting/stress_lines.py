"""The points through which to draw a protocol's stress against the logarithm of time."""

from collections.abc import Callable

import numpy as np

from simbench.model.arrays import Array
from simbench.model.profiles import Path

MOST_CORNERS = 1000  # of a line


def corners_of(path: Path, first: float, last: float) -> Array:
    return np.asarray(path.start[(path.start > first) & (path.start < last)])


def stress_line(path: Path, first: float, last: float, level: Callable[[Array], Array]) -> Array:
    """The times of the points. `level` gives the value that is drawn at each time."""
    corners = corners_of(path, first, last)
    line = np.geomspace(min(first, last), last, 150)
    line = np.sort(np.concatenate([line, corners, corners * (1 + 1e-9)]))
    return _envelope(line, level(line)) if corners.size > MOST_CORNERS else line


def _envelope(time: Array, level: Array) -> Array:
    """The times of the lowest and highest level in each thin strip, so dense cycles fill a band."""
    strip = np.searchsorted(np.geomspace(time[0], time[-1], MOST_CORNERS), time)
    order = np.lexsort((level, strip))
    changes = np.diff(strip[order]) > 0
    return np.sort(time[order[np.append(True, changes) | np.append(changes, True)]])
