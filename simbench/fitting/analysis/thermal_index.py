"""The temperature at which half fail in 20,000 h, and the rise that halves that life."""

from dataclasses import replace

import numpy as np

from simbench.fitting.analysis.prediction import Predictor, crossing
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.intervals import critical_z, for_quantile, likelihood_ratio
from simbench.model.arrays import Array
from simbench.model.distributions import specimen_share
from simbench.model.life_model import LOG_LIFE
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.model.roots import zero_of_falling
from simbench.model.terms import ARRHENIUS, BOLTZMANN

INDEX_LIFE = 20_000 * 3600.0
PLAUSIBLE = (100.0, 1500.0)  # K; a limit outside this range is open
FURTHEST = 50.0  # K; an index further than this from the tested temperatures is withheld
SLICES = (1 - np.cos(np.linspace(0.04, np.pi - 0.04, 21))) / 2  # closer together at the ends


def at_temperatures(state: Conditions, kelvin: Array) -> list[Conditions]:
    return [replace(state, others={**state.others, TEMPERATURE: each}) for each in kelvin]


def index_range(predictor: Predictor) -> tuple[float, float]:
    """The temperatures between which an index is given."""
    tested = predictor.sample.protocol.levels[TEMPERATURE]
    return tested[0] - FURTHEST, tested[-1] + FURTHEST


def has_index(predictor: Predictor) -> bool:
    """Whether the model has an Arrhenius life that shortens with heat, at this stress."""
    if ARRHENIUS not in predictor.fit.model.terms or predictor.is_endless:
        return False
    tested = np.array(predictor.sample.protocol.levels[TEMPERATURE])
    cold, hot = _log_median(predictor, tested[[0, -1]])
    return bool(cold > hot)


def _log_median(predictor: Predictor, kelvin: Array) -> Array:
    share = float(specimen_share(0.5, predictor.size_ratio))
    states = at_temperatures(predictor.conditions, kelvin)
    return np.concatenate([predictor.log_quantile(state, share) for state in states])


@np.errstate(all="ignore")
def thermal_index(predictor: Predictor, energy_limits: Array | None = None) -> dict[str, float]:
    """The index and the halving interval in K, at the predictor's stress.

    Empty if there is no index, and NaN if it lies outside `index_range`.
    """
    if not has_index(predictor):
        return {}
    coldest, hottest = index_range(predictor)

    def temperature_for(life: float, reach: float) -> float:
        def excess(kelvin: Array) -> Array:
            return np.asarray(_log_median(predictor, kelvin) - np.log(life))

        return zero_of_falling(excess, (coldest + hottest) / 2, (hottest - coldest) / 2 + reach)

    ends = ("", "_lower", "_upper") if predictor.has_limits else ("",)
    unknown = {name + end: np.nan for name in ("thermal_index", "halving_interval") for end in ends}
    kelvin = temperature_for(INDEX_LIFE, 0.0)
    if np.isnan(kelvin):
        return unknown
    halving = temperature_for(INDEX_LIFE / 2, FURTHEST) - kelvin
    thermal = unknown | {"thermal_index": kelvin, "halving_interval": halving}
    fit, state = predictor.fit, predictor.conditions
    share = specimen_share(0.5, predictor.size_ratio)
    if not predictor.has_limits:
        return thermal
    for side, end, name in zip((-1, 1), PLAUSIBLE, ("lower", "upper"), strict=True):

        def excess(grid: Array, side: int = side) -> Array:
            states = at_temperatures(state, grid)
            return np.asarray(
                side * (np.log(INDEX_LIFE) - predictor.at_shares(states, share, [side])[1])
            )

        limit = crossing(excess, float(kelvin), end)
        thermal[f"thermal_index_{name}"] = side * np.inf if np.isnan(limit) else limit
    if fit.model.n_degree or energy_limits is None:  # there is no one activation energy
        return thermal
    index = fit.model.parameters.index(ARRHENIUS.parameter)
    lower, upper = _halving_limits(predictor, index, float(share), energy_limits)
    return thermal | {"halving_interval_lower": lower, "halving_interval_upper": upper}


def _halving(state: Conditions, log_life: Array, energy: Array) -> Array:
    """`log_life` is ln of the median life at the state."""
    inverse = 1 / state.others[TEMPERATURE] + (np.log(INDEX_LIFE) - log_life) * BOLTZMANN / energy
    hotter = inverse - np.log(2) * BOLTZMANN / energy
    return np.where((energy > 0) & (hotter > 0), 1 / hotter - 1 / inverse, np.inf)


def _halving_limits(predictor: Predictor, index: int, share: float, ends: Array) -> Array:
    """The halving interval's extremes over slices of fixed energy, as it also depends on life."""
    fit, request, state = predictor.fit, predictor.sample.request, predictor.conditions
    z = critical_z(request.level)
    factor = predictor.bartlett["B63"]
    x0 = fit.model.covariates_at(state)
    energy = fit.params[index, 0]
    low, high = np.where(np.isfinite(ends), ends, energy * np.array([0, 10]))
    energies = np.maximum(low, 0) + (high - max(low, 0)) * SLICES
    if request.intervals == "wald" or predictor.sample.group.size > MAX_SPECIMENS:
        there = for_quantile(fit, x0, share)
        energy_variance = there.covariance[index, index, 0]
        covariance = there.covariance[index, LOG_LIFE, 0]
        life_variance = there.covariance[LOG_LIFE, LOG_LIFE, 0] - covariance**2 / energy_variance
        left = np.maximum(z**2 - (energies - energy) ** 2 / energy_variance, 0) * life_variance
        centre = there.params[LOG_LIFE] + (energies - energy) * covariance / energy_variance
        log_lives = centre + np.sqrt(left) * np.array([[-1], [1]])
    else:
        slices = fit.take(np.zeros(SLICES.size, dtype=int))
        known = replace(slices.likelihood, held=(index,))
        start = slices.params.copy()
        start[index] = energies
        slices = replace(slices, likelihood=known, maximum=known.climb(start)[0], local_maxima=None)
        left = factor - 2 * (fit.maximum.value - slices.maximum.value) / z**2
        log_lives = likelihood_ratio(
            for_quantile(slices, x0, share), LOG_LIFE, np.maximum(left, 1e-6), request.level
        )
    halving = _halving(state, log_lives, energies)
    return np.array([halving.min(), halving.max() if ends[0] > 0 else np.inf])
