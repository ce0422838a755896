"""A test at three constant stresses whose cautious life in service would be of use."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.ruling_out import LONGEST_LIVES
from simbench.inference.cautious import LawFits
from simbench.model.arrays import Array
from simbench.model.life_laws import POWER, STEEP_START
from simbench.model.life_model import LOG_SHAPE, LifeModel
from simbench.model.profiles import Constant
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.sample import Sample, Settings

SPECIMENS = 15  # at each stress
SHORTEST_LIFE = 3 * STEEP_START.short_life  # well clear of the steep start
AT_ONCE = 1e6  # per second: how fast the stress is applied, as a share of itself


@dataclass(frozen=True)
class SupportingTest:
    specimens: int  # at each stress
    stresses: Array
    life: float  # the 63.2 % life at the lowest stress
    cautious_b10: float  # to expect, if the fitted model is true


@np.errstate(all="ignore")
def supporting_test(
    predictor: Predictor, tested: tuple[float, float], wanted: float, least: float
) -> SupportingTest | None:
    """The shortest test whose cautious B10 reaches `wanted`, or else the best that passes `least`.

    It is run at the temperature and other conditions of service. Its stresses reach at least as
    low as the `tested` ones, and no higher.
    """
    here, fit = predictor.conditions, predictor.fit
    top = np.fmin(tested[1], predictor.stress_for(np.log(SHORTEST_LIFE)))
    lows = np.fmax([predictor.stress_for(np.log(life)) for life in LONGEST_LIVES], here.stress)
    lows = np.fmin(lows, tested[0])
    lows = np.unique(lows[lows < 0.9 * top])[::-1]
    if not lows.size:
        return None
    stresses = np.geomspace(lows, top, 3).T
    log_lives = fit.model.log_life(here, fit.params, stresses.ravel() / here.stress)
    log_lives = log_lives.reshape(stresses.shape)
    sample = _expected_sample(predictor, stresses, log_lives)
    model = LifeModel(
        sample.request.at, law=POWER, distribution=fit.model.distribution, shape=fit.model.shape
    )
    laws = LawFits.of(sample, model)
    limits = laws.lower_limits([Conditions(here.stress)], predictor.quantiles["B10"])
    is_in_time = log_lives[:, 0] < np.log(1.001 * LONGEST_LIVES[-1])
    cautious = np.nan_to_num(np.exp(laws.cautious(limits)[0])) * is_in_time
    k = np.argmax(cautious >= min(wanted, cautious.max()))
    if cautious[k] < least:
        return None
    return SupportingTest(SPECIMENS, stresses[k], np.exp(log_lives[k, 0]), cautious[k])


def _expected_sample(predictor: Predictor, stresses: Array, log_lives: Array) -> Sample:
    """A replicate for each row of `stresses`, with failures at evenly spaced shares."""
    fit = predictor.fit
    z = fit.model.distribution.quantile((np.arange(SPECIMENS) + 0.5) / SPECIMENS)
    time = np.exp(log_lives[..., None] + z / np.exp(fit.params[LOG_SHAPE, 0]))
    time = time.reshape(len(stresses), -1)
    level = np.repeat(stresses, SPECIMENS, axis=1)
    at = Conditions(float(stresses[0, 0]))
    protocol = Protocol("", (Group("", level.shape[1], Constant(at.stress)),))
    request = replace(predictor.sample.request, at=at, pivot=None)
    settings = Settings(AT_ONCE * level, level, np.full(time.shape, np.inf))
    return Sample(protocol, time, np.ones(time.shape, dtype=bool), request, settings=settings)
