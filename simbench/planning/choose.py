"""Search for each named plan, and measure the winners."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from simbench.model.protocol import Protocol
from simbench.planning.finalists import finish, finished, promising, why_no_plan
from simbench.planning.keeping import cut_short
from simbench.planning.measured import MeasuredPlan, measured
from simbench.planning.pilot import PilotWay, pilot_way
from simbench.planning.problem import Problem
from simbench.planning.race import ranked
from simbench.planning.screen import Screen
from simbench.planning.search import Design, Mixture
from simbench.planning.stages import StageRunner
from simbench.planning.trials import Trial, run_trial

CLEARLY = 1.02  # the factor by which `robust` must beat `best`, to be another plan
BUDGETS = (0.1, 0.3, 3, 10)  # multiples of the test time, for the curve of error against time
CURVE = 1500  # replicates at each
THREE_SCALES = Mixture(3, three_scales=True, wanted=2)


@dataclass(frozen=True)
class Ranking:
    plans: list[MeasuredPlan]  # the best first, and the user's protocols last
    curve: list[Trial]  # the best plan at each budget, the cheapest first
    pilot: PilotWay | None = None

    def named(self, name: str) -> MeasuredPlan | None:
        searched = (plan for plan in self.plans if not plan.is_users)
        return next((plan for plan in searched if plan.protocol.name == name), None)

    @property
    def best(self) -> MeasuredPlan:
        return self.plans[0]

    @property
    def robust(self) -> MeasuredPlan:
        return self.named("robust") or self.best

    @property
    def best_is_robust(self) -> bool:
        return self.robust.protocol.groups == self.best.protocol.groups


def choose(screen: Screen, runner: StageRunner) -> Ranking:
    problem = screen.problem
    starts = promising(screen, [*_mixtures(screen), THREE_SCALES], runner, 12)
    designs = finished(screen, starts, runner, 15)
    if not designs:
        raise why_no_plan(screen, starts)
    free = _in_order(screen, [design for design in designs if not design.three_scales], runner)
    three = _in_order(screen, [design for design in designs if design.three_scales], runner)
    if problem.spec.three_scales and not three:
        cause = "cannot be met: no plan within the limits has three distinct time scales"
        error = problem.setting.context.document.error
        raise error(("plan", "three_scales"), cause, "Allow more time or stress, or do without")
    best = three[0] if problem.spec.three_scales or not free else free[0]

    protocols = [best.protocol(screen, "best")]
    protocols += [design.protocol(screen, "three_scales") for design in three[:1]]
    protocols.append(_robust(problem.widened, protocols[0], best.trouble(screen), runner))
    by_kinds: dict[frozenset[int], Design] = {}  # a runner-up has other kinds of group
    for design in (best, *free):
        by_kinds.setdefault(frozenset(k for k, _ in design.choices), design)
    protocols += [design.protocol(screen, "runner_up_1") for design in [*by_kinds.values()][1:2]]
    ranking = _measure_afresh(screen, best, protocols, runner)
    return replace(ranking, pilot=pilot_way(problem, ranking.robust, runner))


def _mixtures(screen: Screen) -> list[Mixture]:
    needed = screen.groups_needed
    return [
        Mixture(groups, three_scales=False, wanted=2 if groups == needed else 1)
        for groups in range(1, min(needed + 1, 5) + 1)
    ]


def _in_order(screen: Screen, designs: list[Design], runner: StageRunner) -> list[Design]:
    protocols = [design.protocol(screen) for design in designs]
    troubles = [design.trouble(screen) for design in designs]
    return [designs[k] for k in ranked(screen.problem, protocols, troubles, runner, 6)]


def _robust(problem: Problem, best: Protocol, trouble: float, runner: StageRunner) -> Protocol:
    """The plan that keeps to the limits, and does best, under the rivals and wrong guesses too.

    The best plan competes, and stands unless another is clearly better.
    """
    screen = Screen.of(problem)
    mixtures = [THREE_SCALES] if problem.spec.three_scales else _mixtures(screen)
    starts = promising(screen, mixtures, runner, 10)
    designs = finished(screen, starts, runner, 20)
    protocols = [cut_short(problem, best), *(design.protocol(screen) for design in designs)]
    troubles = [trouble / CLEARLY, *(design.trouble(screen) for design in designs)]
    return replace(protocols[ranked(problem, protocols, troubles, runner, 9)[0]], name="robust")


def _measure_afresh(
    screen: Screen, best: Design, searched: list[Protocol], runner: StageRunner
) -> Ranking:
    problem = screen.problem
    listed = [(protocol, False) for protocol in searched]
    listed += [(protocol, True) for protocol in problem.setting.protocols.values()]
    # A plan that has several names is measured once, under the one that gets most replicates.
    distinct: dict[tuple[str, bool], Protocol] = {}
    for protocol, is_users in sorted(listed, key=lambda pair: pair[0].name != "robust"):
        distinct.setdefault((repr(protocol.groups), is_users), protocol)
    jobs: list[Callable[[], Any]] = [
        partial(measured, screen, protocol, is_users)
        for (_, is_users), protocol in distinct.items()
    ]
    jobs += [partial(_at_budget, problem, best, factor) for factor in BUDGETS]
    results = runner.map("measuring the plans", 22, jobs)
    by_groups = dict(zip(distinct, results, strict=False))
    plans = [
        replace(by_groups[repr(protocol.groups), is_users], protocol=protocol)
        for protocol, is_users in listed
    ]
    curve = [*filter(None, results[len(distinct) :]), plans[0].trial]
    return Ranking(plans, sorted(curve, key=lambda trial: trial.specimen_hours[0]))


def _at_budget(problem: Problem, best: Design, factor: float) -> Trial | None:
    """A trial of the winner's kinds of group, set anew for `factor` times the test time."""
    screen = Screen.of(problem, problem.limits.with_time(factor))
    # The ranges have changed with the budget. The first neighbour is the nearest within them.
    choices = tuple((k, screen.templates[k].neighbours(values, 0)[0]) for k, values in best.choices)
    design = finish(screen, replace(best, choices=choices))
    return run_trial(problem, design.protocol(screen), CURVE, "fresh") if design else None
