"""The plan that keeps to the limits, and does best, if the guess is wrong."""

from dataclasses import replace
from functools import partial

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.finalists import StageRunner, finish, overrun, promising, refine
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen
from simbench.planning.search import COMPLEXITY_PENALTY, Design, merit, splits
from simbench.planning.templates import round_time
from simbench.planning.trials import run_trial, times_on_test

POLISHED = 2  # designs
PENALTY = np.log(COMPLEXITY_PENALTY)


def robust_plan(problem: Problem, best: Protocol, replicates: int, runner: StageRunner) -> Protocol:
    """The best plan stands, unless it breaks a limit or another is clearly better."""
    if not problem.wrong_guesses:
        runner.bar.update(10)
        return best
    screen, three_scales = Screen.of(problem.widened), problem.spec.three_scales
    needed = len(screen.model.parameters) + 1
    mixtures = [(3, True, 2)] if three_scales else [(needed, False, 1), (needed + 1, False, 1)]
    starts = promising(screen, mixtures, runner, 3)
    starts.sort(key=lambda d: merit(screen, d, weight=2) + d.complexity(screen) * PENALTY)
    found = runner.map("wrong guesses", 5, [partial(_set, screen, d) for d in starts[:POLISHED]])
    protocols = list({repr(p): p for p in (_cut_short(screen, best), *found) if p}.values())
    trials = [partial(run_trial, screen.problem, each, replicates, "robust") for each in protocols]
    scores = np.array([trial.score for trial in runner.map("robust plan", 2, trials)])
    scores[0] /= COMPLEXITY_PENALTY
    return protocols[scores.argmin()]


def _set(screen: Screen, design: Design) -> Protocol | None:
    finished = finish(screen, splits(screen, refine(screen, design))[0])
    return finished.protocol(screen, "robust") if finished else None


def _cut_short(screen: Screen, protocol: Protocol) -> Protocol:
    """The same groups, given up early enough. That is always possible."""
    problem = screen.problem
    longest = max(times_on_test(c.truth, protocol, problem.request).max() for c in problem.cases)
    while overrun(screen, protocol) in ("specimen_time", "deadline"):
        longest = round_time(0.85 * longest)
        groups = (
            replace(group, stop=replace(group.stop, time=longest))
            if group.limit > longest
            else group
            for group in protocol.groups
        )
        protocol = replace(protocol, groups=tuple(groups))
    return protocol
