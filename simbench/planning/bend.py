"""How often a plan would show a life line that bends."""

from dataclasses import replace

import numpy as np

from simbench.inference.contract import Status
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.inference.misfit import line_freedom, misfit_statistics
from simbench.model.bent_laws import TwoSlopes
from simbench.model.draw import draw
from simbench.model.life_laws import POWER
from simbench.model.protocol import Protocol
from simbench.planning.problem import Problem
from simbench.planning.trials import affordable

LEVEL = 0.05


def bend_power(problem: Problem, protocol: Protocol, replicates: int) -> float:
    """Of `fit`'s check of the life line, if n above the middle stress is twice that below it.

    Zero if the groups are too few for the check, and NaN if there is no n.
    """
    straight, replicates = (
        replace(problem.cases[0].truth, law=POWER),
        affordable(replicates, protocol),
    )
    request = replace(problem.request, seed=(*problem.request.seed, "bend"))
    sample = draw(straight, protocol, replicates, request, readings=False)
    model = replace(choose_model(sample), distribution=straight.distribution)
    if line_freedom(protocol, model) < 1:
        return 0.0
    if not model.with_n:
        return np.nan
    levels = [np.median(sample.stress[:, own]) for own in protocol.slices]
    knee, n = np.sqrt(min(levels) * max(levels)) / straight.at.stress, straight.local_n(straight.at)
    bent = replace(straight, law=TwoSlopes(knee, 2 * n if knee > 1 else n / 2, knee > 1))
    found = []
    for each in (sample, draw(bent, protocol, replicates, request, readings=False)):
        fit = maximum_likelihood(each, model)
        misfit = np.nan_to_num(misfit_statistics(each, fit)["one_life_line"])
        found.append((misfit, fit.status == Status.ok))
    (null, fitted), (misfit, ok) = found
    return (
        float(np.mean(ok & (misfit > np.quantile(null[fitted], 1 - LEVEL))))
        if fitted.any()
        else 0.0
    )
