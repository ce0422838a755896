"""Cut a path so finely that whatever lags behind the stress is almost straight in each piece."""

import numpy as np

from simbench.model.arrays import Array
from simbench.model.profiles import Path

MESH_REACH = 100.0  # ramps are subdivided from V0 / 100 to 100 V0


def fine_mesh(path: Path, reference: float, step: float, delays: Array | None) -> Path:
    """Cut where ln stress has moved by `step`, and at these delays after each change of it."""
    levels = reference * np.exp(np.arange(-np.log(MESH_REACH), np.log(MESH_REACH), step))
    times = [np.empty(0)]
    for k in np.flatnonzero(path.first != path.last):
        share = (levels - path.first[k]) / (path.last[k] - path.first[k])
        times.append(path.start[k] + path.duration[k] * share[(share > 1e-40) & (share < 1)])
    if delays is not None:
        moves = np.append(True, path.first[1:] != path.last[:-1]) | (path.first != path.last)
        moves[1:] |= path.first[:-1] != path.last[:-1]
        starts = path.start[moves]
        lengths = np.diff(starts, append=path.end[-1])
        times.append((starts[:, None] + delays)[delays < lengths[:, None]])
    return path.cut(np.concatenate(times))
