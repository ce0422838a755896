"""Rank the finalists by simulation, and measure the winners again on fresh random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.bend import bend_power
from simbench.planning.finalists import broken_limit, finalists, finish
from simbench.planning.padding import padded
from simbench.planning.problem import Problem
from simbench.planning.robust import robust_plan
from simbench.planning.screen import Screen, SpecimenInformation
from simbench.planning.search import COMPLEXITY_PENALTY, Design, polish, splits
from simbench.planning.stages import StageRunner
from simbench.planning.trials import Trial, run_trial
from simbench.planning.what_if import WhatIf, what_if

# Replicates of each stage, where there is one case. Several cases get fewer each.
FIRST_ROUND = 3000
FINAL = 30_000
FRESH = 20_000
CURVE = 3000  # also for the wrong guesses, and for the power to show a bend
SHORTLIST = 4  # designs that reach the final round by their rank alone
RUNNERS_UP = 2
BUDGETS = (0.1, 0.3, 3, 10)  # multiples of the test time, for the curve of error against time


@dataclass(frozen=True)
class RankedPlan:
    protocol: Protocol
    trial: Trial
    what_if: WhatIf
    is_users: bool = False  # a protocol from the scenario, which is shown for comparison
    broken_limit: str | None = None  # only a user's protocol can break one
    predicted_rmse: float = np.nan  # by large-sample theory, under the first truth
    shortest_life: float = np.inf  # at the stresses where its specimens fail
    bend_power: float = np.nan

    @property
    def label(self) -> str:
        return f"{self.protocol.name} (yours)" if self.is_users else self.protocol.name


@dataclass(frozen=True)
class Ranking:
    plans: list[RankedPlan]  # the best first, and the user's protocols last
    curve: list[Trial]  # the best plan at each budget, the cheapest first

    def named(self, name: str) -> RankedPlan | None:
        searched = (plan for plan in self.plans if not plan.is_users)
        return next((plan for plan in searched if plan.protocol.name == name), None)

    @property
    def best(self) -> RankedPlan:
        return self.plans[0]

    @property
    def robust(self) -> RankedPlan:
        return self.named("robust") or self.best

    @property
    def best_is_robust(self) -> bool:
        return self.robust.protocol.groups == self.best.protocol.groups


def choose(screen: Screen, runner: StageRunner) -> Ranking:
    problem = screen.problem
    designs = finalists(screen, runner)
    # A stream's name is part of its seed, and so cannot change.
    designs = _ranked(screen, designs, runner, FIRST_ROUND, "heats", "first round", 9)
    shortlist = [*designs[:SHORTLIST], *_leaders(designs, False), *_leaders(designs, True)]
    shortlist = list(dict.fromkeys(shortlist))
    designs = _ranked(screen, shortlist, runner, FINAL, "final", "final round", 11)

    best = next(d for d in designs if d.three_scales or not problem.spec.three_scales)
    three_scales = next((d for d in designs if d.three_scales), None)
    others = dict.fromkeys([*_leaders(designs, False), *(d for d in designs if not d.three_scales)])
    runners_up = [design for design in others if design != best][:RUNNERS_UP]

    protocols = [best.protocol(screen, "best")]
    if three_scales:
        protocols.append(three_scales.protocol(screen, "three_scales"))
    replicates = replicates_per_case(problem, FIRST_ROUND)
    protocols.append(robust_plan(problem, best.protocol(screen, "robust"), replicates, runner))
    protocols += [d.protocol(screen, f"runner_up_{k}") for k, d in enumerate(runners_up, 1)]
    return _measure_afresh(screen, best, protocols, runner)


def replicates_per_case(problem: Problem, replicates: int) -> int:
    return max(500, int(replicates / np.sqrt(len(problem.cases))))


def _trials(
    problem: Problem,
    protocols: list[Protocol],
    runner: StageRunner,
    replicates: int,
    stream: str,
    stage: str,
    share: int,
) -> list[Trial]:
    """A long trial is split into a job for each case, so that no worker waits for it."""
    count = replicates_per_case(problem, replicates)
    cases: Sequence[int | None] = range(len(problem.cases)) if count > FIRST_ROUND else [None]
    jobs = [
        partial(run_trial, problem, protocol, count, stream, case)
        for protocol in protocols
        for case in cases
    ]
    parts = runner.map(stage, share, jobs)
    return [Trial.joined(parts[k : k + len(cases)]) for k in range(0, len(parts), len(cases))]


def _ranked(
    screen: Screen,
    designs: list[Design],
    runner: StageRunner,
    replicates: int,
    stream: str,
    stage: str,
    share: int,
) -> list[Design]:
    """The designs in the order of their simulated error, with a penalty for complexity."""
    protocols = [design.protocol(screen, "") for design in designs]
    trials = _trials(screen.problem, protocols, runner, replicates, stream, stage, share)
    scores = [
        trial.score * COMPLEXITY_PENALTY ** design.complexity(screen)
        for trial, design in zip(trials, designs, strict=True)
    ]
    return [designs[k] for k in np.argsort(scores, kind="stable")]


def _leaders(ranked: list[Design], three_scales: bool) -> list[Design]:
    """The best design of each of the two best mixtures of templates."""
    leaders: dict[tuple[int, ...], Design] = {}
    for design in ranked:
        if design.three_scales == three_scales:
            leaders.setdefault(tuple(sorted(k for k, _ in design.choices)), design)
    return list(leaders.values())[:2]


def _measure_afresh(
    screen: Screen, best: Design, searched: list[Protocol], runner: StageRunner
) -> Ranking:
    """Measure the plans and the user's protocols on random numbers that did not choose them."""
    problem = screen.problem
    listed = [(protocol, False) for protocol in searched]
    listed += [(protocol, True) for protocol in problem.setting.protocols.values()]
    # A plan that has several names is measured once.
    distinct = {(repr(protocol.groups), is_users): protocol for protocol, is_users in listed}
    trials = _trials(problem, [*distinct.values()], runner, FRESH, "fresh", "fresh samples", 13)
    replicates = replicates_per_case(problem, CURVE)
    jobs: list[Callable[[], Any]] = [
        partial(_at_budget, problem, best, factor, replicates) for factor in BUDGETS
    ]
    jobs += [
        partial(_assess, screen, protocol, is_users, trial, replicates)
        for ((_, is_users), protocol), trial in zip(distinct.items(), trials, strict=True)
    ]
    results = runner.map("other budgets and guesses", 7, jobs)
    assessed = dict(zip(distinct, results[len(BUDGETS) :], strict=True))
    plans = [
        replace(assessed[repr(protocol.groups), is_users], protocol=protocol)
        for protocol, is_users in listed
    ]
    curve = [*filter(None, results[: len(BUDGETS)]), plans[0].trial]
    return Ranking(plans, sorted(curve, key=lambda trial: trial.specimen_hours[0]))


def _assess(
    screen: Screen, protocol: Protocol, is_users: bool, trial: Trial, replicates: int
) -> RankedPlan:
    problem = screen.problem
    plan = RankedPlan(protocol, trial, what_if(problem, protocol, trial, replicates), is_users)
    if is_users:
        return replace(plan, broken_limit=broken_limit(screen, protocol))
    information = SpecimenInformation.stack(
        [screen.information_of(group) for group in protocol.groups]
    )
    counts = np.array([group.specimens for group in protocol.groups])
    return replace(
        plan,
        predicted_rmse=screen.errors(information, counts)[0] * problem.cases[0].error_unit,
        shortest_life=float(np.exp(information.scale[:, 0].min())),
        bend_power=bend_power(problem, protocol, replicates),
    )


def _at_budget(problem: Problem, best: Design, factor: float, replicates: int) -> Trial | None:
    """A trial of the winner's kinds of group, set anew for `factor` times the test time."""
    screen = Screen.of(problem, problem.limits.with_time(factor))
    # The ranges have changed with the budget. Going by way of positions clips values to them.
    choices = tuple(
        (k, screen.templates[k].values(screen.templates[k].positions(values)))
        for k, values in best.choices
    )
    design = polish(screen, replace(padded(screen, best), choices=choices), free_split=True)
    finished = finish(screen, splits(screen, design)[0])
    if finished is None:
        return None
    return run_trial(problem, finished.protocol(screen, ""), replicates, "fresh")
