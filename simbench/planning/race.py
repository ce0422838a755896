"""Rank finalists by simulation, with no more replicates than it takes to find the winner."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.problem import Problem
from simbench.planning.stages import StageRunner
from simbench.planning.trials import run_trial

ROUNDS = (300, 2000, 12_000)  # replicates of each case that is still in question
DOUBT = 2.0  # standard errors, within which a comparison is not settled
INDIFFERENT = 0.025  # a plan that cannot be better by this share is not worth another round


def ranked(
    problem: Problem,
    protocols: Sequence[Protocol],
    troubles: Sequence[float],
    runner: StageRunner,
    share: float,
) -> list[int]:
    """Their numbers, by the capped error in the worst case times the trouble of running them.

    After each round, plans that cannot win drop out, and so do cases that cannot be the worst.
    """
    cases = {k: np.arange(len(problem.cases)) for k in range(len(protocols))}
    order = list(cases)
    for replicates in ROUNDS:
        if len(cases) < 2:
            runner.monitor.advance(share / len(ROUNDS))
            continue
        jobs = [
            partial(
                run_trial,
                replace(problem, cases=[problem.cases[number] for number in numbers]),
                protocols[k],
                replicates,
                f"round of {replicates}",
            )
            for k, numbers in cases.items()
        ]
        trials = runner.map("simulating the finalists", share / len(ROUNDS), jobs)
        scores, lowest = {}, {}
        for (k, numbers), trial in zip(list(cases.items()), trials, strict=True):
            weights = troubles[k] / problem.tolerances[numbers]
            errors = np.nan_to_num(trial.capped_error * weights, nan=1e30)
            doubts = DOUBT * np.nan_to_num(trial.capped_mcse * weights)
            scores[k], lowest[k] = errors.max(), (errors - doubts).max()
            cases[k] = numbers[errors + doubts >= lowest[k]]
        order[: len(scores)] = sorted(scores, key=scores.__getitem__)
        to_beat = scores[order[0]] * (1 - INDIFFERENT)
        cases = {k: cases[k] for k in cases if k == order[0] or lowest[k] < to_beat}
        order.sort(key=lambda k: k not in cases)
    return order
