"""What becomes of a plan under each truth, the wrong guesses too."""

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
    median_end: Array
    late_end: Array  # by which ON_TIME of the campaigns end


def what_if(problem: Problem, protocol: Protocol, known: Trial, replicates: int) -> WhatIf:
    """`known` is the trial under the problem's own cases."""
    limits, rows = problem.limits, []
    for case in problem.widened.cases:
        time = times_on_test(case.truth, protocol, problem.request)
        ends = limits.ends(protocol, time)
        used = (
            ends / limits.deadline
            if np.isfinite(limits.deadline)
            else time.sum(axis=1) / limits.specimen_time
        )
        rows.append([np.mean(used <= SLACK), *np.quantile(ends, [0.5, ON_TIME])])
    if problem.wrong_guesses:
        others = run_trial(
            replace(problem, cases=problem.wrong_guesses), protocol, replicates, "fresh"
        )
        known = Trial(*map(np.append, vars(known).values(), vars(others).values()))
    return WhatIf(known, *np.array(rows).T)
