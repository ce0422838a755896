"""Marks on probability paper."""

import numpy as np
from matplotlib.axes import Axes

from simbench.model.arrays import Array
from simbench.reporting.figure_data import record
from simbench.reporting.style import SURVIVOR, Look

MOST_SURVIVORS = 500
SURVIVORS_KEY = {"survivors, at the top": SURVIVOR}


def mark_survivors(axes: Axes, name: str, values: Array, colour: str) -> None:
    """They have no rank."""
    if (shown := np.unique(values)[:MOST_SURVIVORS]).size:
        place, top = axes.get_xaxis_transform(), np.full(shown.size, 0.98)
        axes.plot(shown, top, transform=place, **Look(SURVIVOR, color=colour))
        record(axes, f"{name}, survivors", x=shown)
