"""The plan that keeps to the limits, and does best, if the guess is wrong."""

from dataclasses import replace
from functools import partial

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.finalists import StageRunner, finish, overrun
from simbench.planning.padding import padded
from simbench.planning.screen import Screen
from simbench.planning.search import COMPLEXITY_PENALTY, Design, polish, splits
from simbench.planning.templates import round_time
from simbench.planning.trials import run_trial, times_on_test


def robust_plan(
    screen: Screen, leaders: list[Design], replicates: int, runner: StageRunner
) -> Protocol:
    """`leaders` start with the best plan, which stands unless another is clearly better."""
    wide, best = screen.problem.widened, leaders[0].protocol(screen, "robust")
    if not screen.problem.wrong_guesses:
        runner.bar.update(10)
        return best
    screen = Screen(wide, screen.limits, screen.templates)
    jobs = [partial(_set_anew, screen, design) for design in leaders]
    found = runner.map("wrong guesses", 6, jobs)
    protocols = list(
        {repr(each): each for each in (_cut_short(screen, best), *found) if each}.values()
    )
    trials = [partial(run_trial, wide, each, replicates, "robust") for each in protocols]
    scores = np.array([trial.score for trial in runner.map("robust plan", 4, trials)])
    scores[0] /= COMPLEXITY_PENALTY
    return protocols[scores.argmin()]


def _set_anew(screen: Screen, design: Design) -> Protocol | None:
    polished = polish(screen, padded(screen, design), True)
    finished = finish(screen, splits(screen, polished)[0])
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
