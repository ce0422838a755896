"""The temperature at which half fail in 20,000 h, and the rise that halves that life."""

from dataclasses import replace

import numpy as np

from simbench.fitting.prediction import Predictor, crossing
from simbench.inference.intervals import for_quantile
from simbench.model.arrays import Array
from simbench.model.distributions import of_specimen
from simbench.model.life_model import LOG_LIFE
from simbench.model.protocol import TEMPERATURE
from simbench.model.terms import ARRHENIUS, BOLTZMANN

INDEX_LIFE = 20_000 * 3600.0
REAL = (100.0, 1500.0)  # K


@np.errstate(all="ignore")
def thermal_index(predictor: Predictor, energy_limits: Array) -> dict[str, float]:
    """In K, at the predictor's stress. Nothing unless one activation energy above zero holds."""
    fit, state = predictor.fit, predictor.conditions
    if ARRHENIUS not in fit.model.terms or fit.model.n_degree:
        return {}
    index, share = (
        fit.model.parameters.index(ARRHENIUS.parameter),
        of_specimen(0.5, predictor.size_ratio),
    )
    # The halving interval's limits are those of the best fits at the energy's own.
    copies = fit.take(np.zeros(3, dtype=int))
    start, energy = copies.params.copy(), np.append(fit.params[index], energy_limits)
    start[index] = np.where(np.isfinite(energy), energy, energy[0])
    copies = replace(copies, maximum=copies.likelihood.climb(start, [index])[0], local_maxima=None)
    log_life = for_quantile(copies, fit.model.covariates_at(state), share).params[LOG_LIFE]
    inverse = 1 / state.others[TEMPERATURE] + (np.log(INDEX_LIFE) - log_life) * BOLTZMANN / energy
    if not (energy[0] > 0 and REAL[0] < 1 / inverse[0] < REAL[1]):
        return {}
    hotter = inverse - np.log(2) * BOLTZMANN / energy
    halving = np.where((energy > 0) & (hotter > 0), 1 / hotter - 1 / inverse, np.inf)
    found = {"thermal_index": 1 / inverse[0], "halving_interval": halving[0]}
    if not predictor.has_limits:
        return found
    for side, end, name in zip((-1, 1), REAL, ("lower", "upper"), strict=True):

        def excess(grid: Array, side: int = side) -> Array:
            states = [replace(state, others={**state.others, TEMPERATURE: k}) for k in grid]
            return np.asarray(
                side * (np.log(INDEX_LIFE) - predictor.at_shares(states, share, [side])[1])
            )

        limit = crossing(excess, 1 / inverse[0], end)
        found[f"thermal_index_{name}"] = side * np.inf if np.isnan(limit) else limit
    return found | {
        "halving_interval_lower": halving.min(),
        "halving_interval_upper": halving.max(),
    }
