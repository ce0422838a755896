"""A test at three constant stresses that would tell two life laws apart (eq. 30)."""

from dataclasses import dataclass

import numpy as np

from simbench.inference.maximum_likelihood import Fit
from simbench.model.arrays import Array
from simbench.model.life_laws import LifeLaw
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.units import YEAR

SHORTEST_LIFE = 30.0  # s; a shorter one is spent on the rise
LONGEST_LIVES = np.array([1 / 24, 0.25, 1, 3, 10, 30, 100, YEAR / 86400]) * 86400
FEW_SPECIMENS, MOST_SPECIMENS = 20, 50  # at each stress
NONCENTRALITY = 13.0  # at which the deviance passes its cut-off four times in five


@dataclass(frozen=True)
class RulingOut:
    specimens: int  # at each stress
    stresses: Array
    life: float  # the 63.2 % life at the lowest stress


@np.errstate(all="ignore")
def ruling_out(truth: Fit, rival: LifeLaw, highest: float) -> RulingOut | None:
    """The shortest test that needs few specimens, or else the longest that needs not too many.

    No stress is above `highest`. The other conditions are those of the model's reference.
    """
    model, params = truth.model, truth.params[:, 0]

    def stress_for(life: Array) -> Array:
        return model.law.stress_at((params[LOG_LIFE] - np.log(life)) / params[0])

    top = np.fmin(highest / model.at.stress, stress_for(np.array(SHORTEST_LIFE)))
    test = None
    for life, low in zip(LONGEST_LIVES, stress_for(LONGEST_LIVES), strict=True):
        if not low < 0.95 * top:
            continue
        stresses = np.geomspace(low, top, 3)
        z = np.exp(params[LOG_SHAPE]) * params[0] * model.law.coordinate(stresses)
        u = rival.coordinate(stresses)
        misfit = ((z - np.polyval(np.polyfit(u, z, 1), u)) ** 2).sum()
        specimens = max(np.ceil(NONCENTRALITY / misfit), 4)
        if specimens <= MOST_SPECIMENS:
            test = RulingOut(int(specimens), stresses * model.at.stress, life)
        if specimens <= FEW_SPECIMENS:
            break
    return test
