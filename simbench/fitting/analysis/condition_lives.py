"""The fitted life at each condition of a test, after Mariut et al."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simbench.fitting.analysis.prediction import Predictor
from simbench.inference.characteristic import group_scales
from simbench.inference.identifiability import is_steady
from simbench.model.life_model import LOG_SHAPE
from simbench.model.protocol import Conditions

MOST_CONDITIONS = 12


def steady_conditions(predictor: Predictor) -> list[Conditions]:
    """The distinct conditions of the groups, or none if there are too many to list.

    A stress that changes during a group's test is taken at its reference value.
    """
    sample, at = predictor.sample, predictor.fit.model.at
    distinct: dict[tuple[float, ...], Conditions] = {}
    for group, scale in zip(sample.protocol.groups, group_scales(sample), strict=True):
        stress = group.first_level * scale if is_steady(group) else at.stress
        held = {k: min(group.levels(k)) for k in group.conditions if len(group.levels(k)) == 1}
        state = replace(at, stress=float(stress), others={**at.others, **held})
        distinct[(*state.others.values(), float(f"{stress:.4g}"))] = state
        if len(distinct) > MOST_CONDITIONS:
            return []
    return [distinct[key] for key in sorted(distinct)]


@np.errstate(over="ignore")
def lives_at(predictor: Predictor, states: list[Conditions]) -> pd.DataFrame:
    """The 63.2 % life, the mean and the standard deviation, in seconds."""
    distribution = predictor.fit.model.distribution
    shape = np.exp(predictor.fit.params[LOG_SHAPE, 0])
    log_life = predictor.line(states, sides=())[0]
    log_life[np.isinf(log_life)] = np.nan  # below a fitted threshold
    mean = np.exp(log_life + distribution.log_mean(shape))
    return pd.DataFrame(
        {"life": np.exp(log_life), "mean": mean, "sd": mean * distribution.relative_sd(shape)}
    )
