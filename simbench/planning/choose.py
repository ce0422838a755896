"""Rank the finalists by simulation, and measure the winners again on fresh random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simbench.model.protocol import Protocol
from simbench.planning.bend import bend_power
from simbench.planning.finalists import StageRunner, finalists, finish, overrun
from simbench.planning.padding import padded
from simbench.planning.problem import Problem
from simbench.planning.robust import robust_plan
from simbench.planning.screen import Screen, SpecimenInformation
from simbench.planning.search import COMPLEXITY_PENALTY, Design, polish, splits
from simbench.planning.trials import Trial, run_trial
from simbench.planning.what_if import WhatIf, what_if

FIRST_ROUND, FINAL, FRESH, CURVE = 3000, 30_000, 20_000, 3000  # replicates, shared among the truths
SHORTLIST, RUNNERS_UP = 4, 2
BUDGETS = (0.1, 0.3, 3, 10)


@dataclass(frozen=True)
class RankedPlan:
    protocol: Protocol
    trial: Trial
    what_if: WhatIf
    predicted: float  # the large-sample RMSE under the first truth
    shortest_life: float  # at the stresses where its specimens fail
    breaks: str | None = None
    own: bool = False
    bend_power: float = np.nan


@dataclass(frozen=True)
class Ranking:
    entries: list[RankedPlan]  # the best first
    curve: list[Trial]

    def named(self, name: str) -> RankedPlan | None:
        return next((e for e in self.entries if e.protocol.name == name and not e.own), None)


def choose(screen: Screen, runner: StageRunner) -> Ranking:
    problem, designs = screen.problem, finalists(screen, runner)

    def effort(replicates: int) -> int:
        return max(500, int(replicates / np.sqrt(len(problem.cases))))

    def tried(
        protocols: list[Protocol], replicates: int, stream: str, stage: str, share: int
    ) -> list[Trial]:
        """A long trial is a job for each case, so that no worker is left waiting for it."""
        count = effort(replicates)
        cases: Sequence[int | None] = range(len(problem.cases)) if count > FIRST_ROUND else [None]
        jobs = [partial(run_trial, problem, p, count, stream, k) for p in protocols for k in cases]
        found = runner.map(stage, share, jobs)
        return [Trial.joined(found[k : k + len(cases)]) for k in range(0, len(found), len(cases))]

    def ranked(
        candidates: list[Design], replicates: int, stream: str, stage: str, share: int
    ) -> list[Design]:
        protocols = [design.protocol(screen, "") for design in candidates]
        trials = zip(tried(protocols, replicates, stream, stage, share), candidates, strict=True)
        scores = [trial.score * COMPLEXITY_PENALTY ** d.complexity(screen) for trial, d in trials]
        return [candidates[k] for k in np.argsort(scores, kind="stable")]

    # A stream's name is part of its seed, and so cannot change.
    candidates = ranked(designs, FIRST_ROUND, "heats", "first round", 9)
    candidates = list(
        dict.fromkeys(
            [*candidates[:SHORTLIST], *_unlike(candidates, False), *_unlike(candidates, True)]
        )
    )
    candidates = ranked(candidates, FINAL, "final", "final round", 11)
    allowed = [d for d in candidates if d.three_scales or not problem.spec.three_scales]
    chosen = {"best": allowed[0]}
    if three := next((d for d in candidates if d.three_scales), None):
        chosen["three_scales"] = three
    others = dict.fromkeys(
        [*_unlike(candidates, False), *(d for d in candidates if not d.three_scales)]
    )
    others_left = [design for design in others if design not in chosen.values()]
    chosen |= {f"runner_up_{k + 1}": d for k, d in enumerate(others_left[:RUNNERS_UP])}
    protocols = [(design.protocol(screen, name), False) for name, design in chosen.items()]
    robust = robust_plan(
        problem, allowed[0].protocol(screen, "robust"), effort(FIRST_ROUND), runner
    )
    protocols.insert(1 + bool(three), (robust, False))
    protocols += [(protocol, True) for protocol in problem.setting.protocols.values()]
    # A plan that has several names is measured once.
    distinct = {(repr(protocol.groups), own): protocol for protocol, own in protocols}
    fresh = tried([*distinct.values()], FRESH, "fresh", "fresh samples", 13)
    jobs: list[Callable[[], Any]] = [
        partial(_at_budget, problem, allowed[0], factor, effort(CURVE)) for factor in BUDGETS
    ]
    jobs += [
        partial(_entry, screen, protocol, own, trial, effort(CURVE))
        for ((_, own), protocol), trial in zip(distinct.items(), fresh, strict=True)
    ]
    done = runner.map("other budgets and guesses", 7, jobs)
    measured = dict(zip(distinct, done[len(BUDGETS) :], strict=True))
    entries = [replace(measured[repr(p.groups), own], protocol=p) for p, own in protocols]
    curve = [*filter(None, done[: len(BUDGETS)]), entries[0].trial]
    return Ranking(entries, sorted(curve, key=lambda trial: trial.specimen_hours[0]))


def _unlike(ranked: list[Design], three_scales: bool) -> list[Design]:
    """The leaders of the best two mixtures of templates."""
    leaders: dict[tuple[int, ...], Design] = {}
    for design in ranked:
        if design.three_scales == three_scales:
            leaders.setdefault(tuple(sorted(k for k, _ in design.choices)), design)
    return list(leaders.values())[:2]


def _entry(screen: Screen, protocol: Protocol, own: bool, trial: Trial, fewer: int) -> RankedPlan:
    problem = screen.problem
    wrong = what_if(problem, protocol, trial, fewer)
    if own:
        return RankedPlan(protocol, trial, wrong, np.nan, np.inf, overrun(screen, protocol), own)
    information = SpecimenInformation.stack(
        [screen.information_of(group) for group in protocol.groups]
    )
    counts = np.array([group.specimens for group in protocol.groups])
    predicted = screen.errors(information, counts)[0] * problem.cases[0].size
    shortest, power = np.exp(information.scale[:, 0].min()), bend_power(problem, protocol, fewer)
    return RankedPlan(protocol, trial, wrong, predicted, float(shortest), bend_power=power)


def _at_budget(problem: Problem, best: Design, factor: float, replicates: int) -> Trial | None:
    """The winner's kinds of group, set anew for another amount of test time."""
    screen = Screen.of(problem, problem.limits.with_time(factor))
    own = [screen.templates[k] for k, _ in best.choices]
    choices = tuple(
        (k, t.values(t.positions(v))) for t, (k, v) in zip(own, best.choices, strict=True)
    )
    design = polish(screen, replace(padded(screen, best), choices=choices), True)
    finished = finish(screen, splits(screen, design)[0])
    if finished is None:
        return None
    return run_trial(problem, finished.protocol(screen, ""), replicates, "fresh")
