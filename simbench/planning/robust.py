"""The plan that keeps to the limits, and does best, if the guess is wrong."""

from dataclasses import replace
from functools import partial

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.finalists import Mixture, broken_limit, finish, promising, refine
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen
from simbench.planning.search import COMPLEXITY_PENALTY, Design, merit, splits
from simbench.planning.stages import StageRunner
from simbench.planning.templates import round_time
from simbench.planning.trials import run_trial, times_on_test

POLISHED = 2  # how many of the promising designs are polished and tried
LOG_PENALTY = np.log(COMPLEXITY_PENALTY)


def robust_plan(problem: Problem, best: Protocol, replicates: int, runner: StageRunner) -> Protocol:
    """The best plan stands, unless it breaks a limit or another is clearly better."""
    if not problem.wrong_guesses:
        runner.monitor.advance(3 + 5 + 2)  # the shares of the stages below
        return best
    screen = Screen.of(problem.widened)
    if problem.spec.three_scales:
        mixtures = [Mixture(3, three_scales=True, wanted=2)]
    else:
        sizes = (screen.groups_needed, screen.groups_needed + 1)
        mixtures = [Mixture(groups, three_scales=False, wanted=1) for groups in sizes]
    starts = promising(screen, mixtures, runner, 3)
    starts.sort(key=lambda d: merit(screen, d, weight=2) + d.complexity(screen) * LOG_PENALTY)
    jobs = [partial(_finished_protocol, screen, design) for design in starts[:POLISHED]]
    challengers = runner.map("wrong guesses", 5, jobs)
    candidates = filter(None, [_cut_short(screen, best), *challengers])
    protocols = list({repr(protocol): protocol for protocol in candidates}.values())
    trials = [
        partial(run_trial, screen.problem, protocol, replicates, "robust") for protocol in protocols
    ]
    scores = np.array([trial.score for trial in runner.map("robust plan", 2, trials)])
    scores[0] /= COMPLEXITY_PENALTY  # a challenger has to win by this factor
    return protocols[scores.argmin()]


def _finished_protocol(screen: Screen, design: Design) -> Protocol | None:
    finished = finish(screen, splits(screen, refine(screen, design))[0])
    return finished.protocol(screen, "robust") if finished else None


def _cut_short(screen: Screen, protocol: Protocol) -> Protocol:
    """The same groups, given up early enough to keep to the time limits, which always works."""
    problem = screen.problem
    longest = max(
        times_on_test(case.truth, protocol, problem.request).max() for case in problem.cases
    )
    while broken_limit(screen, protocol) in ("specimen_time", "deadline"):
        longest = round_time(0.85 * longest)
        groups = (
            replace(group, stop=replace(group.stop, time=longest))
            if group.limit > longest
            else group
            for group in protocol.groups
        )
        protocol = replace(protocol, groups=tuple(groups))
    return protocol
