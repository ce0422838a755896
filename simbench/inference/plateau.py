"""Detect data that a material without any scatter would explain, so that no shape is too large."""

import numpy as np

from simbench.inference.likelihood import Likelihood
from simbench.inference.location_scale import LOG_SHAPE_RANGE
from simbench.inference.newton import Evaluation, maximise
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE

DOUBLINGS = 8
HOPELESS_FALL = 20.0  # a fall in log-likelihood beyond every cut-off


def shape_plateau(likelihood: Likelihood, maximum: Evaluation) -> Array:
    """The log-likelihood at which a growing shape levels off; minus infinity if it falls away.

    Failures between inspections allow that. The ridge narrows as it goes, so each doubling starts
    from the last, along a line in 1 / shape.
    """
    plateau = np.full(maximum.value.size, -np.inf)
    active = np.flatnonzero(np.isfinite(maximum.value))
    before = params = maximum.params[:, active]
    for _ in range(DOUBLINGS):
        if not active.size:
            break
        start = params + (params - before) / 2
        start[LOG_SHAPE] = np.minimum(params[LOG_SHAPE] + np.log(2), LOG_SHAPE_RANGE[1])
        start = likelihood.bounds.take(active).clip(start)
        point = _best_at_its_shape(likelihood.take(active), start)
        stays = point.value > maximum.value[active] - HOPELESS_FALL
        has_levelled_off = np.abs(point.value - plateau[active]) < 1e-6
        plateau[active] = np.where(stays, point.value, -np.inf)
        stays &= ~has_levelled_off
        active, before, params = active[stays], params[:, stays], point.params[:, stays]
    return plateau


def _best_at_its_shape(likelihood: Likelihood, start: Array) -> Evaluation:
    """The maximum at the shape of `start`.

    Life is searched along with theta, because profiling it out would start off the ridge.
    """

    def evaluate(params: Array, which: Array) -> Evaluation:
        return likelihood.take(which).evaluate(params, [LOG_SHAPE, LOG_LIFE])

    searched = [*range(likelihood.size + LOG_SHAPE), likelihood.size + LOG_LIFE]
    first = evaluate(start, np.arange(start.shape[1]))
    return maximise(evaluate, first, searched, (), likelihood.bounds)[0]
