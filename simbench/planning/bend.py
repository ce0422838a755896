"""How often a plan would show a life line that bends."""

from dataclasses import replace

import numpy as np

from simbench.inference.contract import Status
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.inference.misfit import line_freedom, misfit_statistics
from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.life_laws import POWER, Knee
from simbench.model.life_model import LifeModel
from simbench.model.protocol import Protocol
from simbench.model.sample import Sample
from simbench.planning.problem import Problem
from simbench.planning.trials import affordable

LEVEL = 0.05  # of the check


def bend_power(problem: Problem, protocol: Protocol, replicates: int) -> float:
    """The power of `fit`'s check of the life line, if n doubles above the middle stress.

    It is zero if the groups are too few for the check, and NaN if the model has no n.
    """
    straight = replace(problem.cases[0].truth, law=POWER)
    replicates = affordable(replicates, protocol)
    request = replace(problem.request, seed=(*problem.request.seed, "bend"))
    sample = draw(straight, protocol, replicates, request, readings=False)
    model = replace(choose_model(sample), distribution=straight.distribution)
    if line_freedom(protocol, model) < 1:
        return 0.0
    if not model.with_n:
        return np.nan
    levels = [np.median(sample.stress[:, columns]) for columns in protocol.slices]
    knee = np.sqrt(min(levels) * max(levels)) / straight.at.stress
    n = straight.local_n(straight.at)
    # The side of the knee on which the truth's own stress lies keeps the truth's n.
    bent = replace(straight, law=Knee(knee, 2 * n if knee > 1 else n / 2, knee > 1))
    null_misfit, null_fitted = _misfit(sample, model)
    if not null_fitted.any():
        return 0.0
    critical = np.quantile(null_misfit[null_fitted], 1 - LEVEL)
    misfit, fitted = _misfit(draw(bent, protocol, replicates, request, readings=False), model)
    return float(np.mean(fitted & (misfit > critical)))


def _misfit(sample: Sample, model: LifeModel) -> tuple[Array, Array]:
    """For each replicate, the check's statistic and whether the fit succeeded."""
    fit = maximum_likelihood(sample, model)
    return np.nan_to_num(misfit_statistics(sample, fit)["one_life_line"]), fit.status == Status.ok
