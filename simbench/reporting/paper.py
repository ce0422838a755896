"""Marks on probability paper."""

import numpy as np
from matplotlib.axes import Axes

from simbench.model.arrays import Array
from simbench.reporting.figure_data import record
from simbench.reporting.style import SURVIVOR, Look

MOST_SURVIVORS = 500
SURVIVORS_KEY = {"survivors, at the top": SURVIVOR}


def mark_survivors(axes: Axes, name: str, values: Array, colour: str) -> None:
    """Survivors have no rank, so they are marked along the top."""
    if (distinct := np.unique(values)[:MOST_SURVIVORS]).size:
        place, top = axes.get_xaxis_transform(), np.full(distinct.size, 0.98)
        axes.plot(distinct, top, transform=place, **Look(SURVIVOR, color=colour))
        record(axes, f"{name}, survivors", x=distinct)
