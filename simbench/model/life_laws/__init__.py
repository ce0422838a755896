"""How life falls with stress. Each law is one class, which serves drawing and fitting alike."""

from simbench.model.life_laws.bent import BentLaw, Knee, ShortLifeBend, Threshold
from simbench.model.life_laws.straight import (
    ExponentialLaw,
    InverseLaw,
    LifeLaw,
    PowerLaw,
    SquareRootLaw,
)

__all__ = [
    "LAWS",
    "POWER",
    "STEEP_START",
    "STRAIGHT_LAWS",
    "BentLaw",
    "Knee",
    "LifeLaw",
    "ShortLifeBend",
    "Threshold",
]

POWER = PowerLaw()
STEEP_START = ShortLifeBend(short_life=350.0, steepness=4.4)  # the bend of Liu's XLPE
# Each of these is a straight line in its own coordinate, and has no parameter but n.
STRAIGHT_LAWS = (POWER, ExponentialLaw(), SquareRootLaw(), InverseLaw())
# The laws that a user can name.
LAWS: dict[str, LifeLaw] = {law.name: law for law in (*STRAIGHT_LAWS, Threshold(), Knee())}
