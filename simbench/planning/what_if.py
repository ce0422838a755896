"""A plan's error, cost and calendar under each case and each wrong guess."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.limits import ON_TIME, SLACK
from simbench.model.protocol import Protocol
from simbench.planning.problem import Problem
from simbench.planning.trials import Trial, run_trial, times_on_test


@dataclass(frozen=True)
class WhatIf:
    """One value for each case of the widened problem."""

    trial: Trial
    on_time: Array  # the chance of ending by the deadline; without one, within the specimen time
    median_end: Array  # the time that the whole test takes
    late_end: Array  # the time by which the share ON_TIME of the campaigns has ended


def what_if(problem: Problem, protocol: Protocol, trial: Trial, replicates: int) -> WhatIf:
    """`trial` is the one already run under the problem's cases. The wrong guesses are added."""
    limits = problem.limits
    rows = []
    for case in problem.widened.cases:
        time = times_on_test(case.truth, protocol, problem.request)
        ends = limits.ends(protocol, time)
        if np.isfinite(limits.deadline):
            share_used = ends / limits.deadline
        else:
            share_used = time.sum(axis=1) / limits.specimen_time
        rows.append([np.mean(share_used <= SLACK), *np.quantile(ends, [0.5, ON_TIME])])
    if problem.wrong_guesses:
        if_wrong = replace(problem, cases=problem.wrong_guesses)
        trial = Trial.joined([trial, run_trial(if_wrong, protocol, replicates, "fresh")])
    return WhatIf(trial, *np.array(rows).T)
