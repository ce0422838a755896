"""The other way, where a fixed plan must leave most of the time unused: let `advise` steer."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from simbench.inference.strategy import Strategy
from simbench.planning.cases import GIVEN, RIVAL
from simbench.planning.measured import MeasuredPlan
from simbench.planning.problem import Problem
from simbench.planning.stages import StageRunner
from simbench.planning.trials import Trial, run_trial, top_stress
from simbench.scenario.build import adaptive_protocol, can_be_adaptive
from simbench.scenario.limits import MOST_ADVISED, guess_of, strategy_for, with_safe_lives

LITTLE_USED = 0.4  # of the time, if the guess is right
CAMPAIGNS = 150
MOST_CHOICES = 6000  # of a specimen, in all campaigns of one case


@dataclass(frozen=True)
class PilotWay:
    """What `advise` would achieve within the plan's limits."""

    share_used: float  # of the time by the fixed plan, if the guess is right
    strategy: Strategy
    cases: list[int]  # the guess, and the fixed plan's worst case
    trial: Trial  # under those


def pilot_way(problem: Problem, plan: MeasuredPlan, runner: StageRunner) -> PilotWay | None:
    """None unless it is for want of n that the plan leaves most of the time unused."""
    limits, truth = problem.limits, problem.cases[0].truth
    used = np.maximum(
        plan.median_end / limits.deadline, 3600 * plan.trial.specimen_hours / limits.specimen_time
    )
    other_n = [
        not math.isclose(case.target, problem.cases[0].target) for case in problem.every_case
    ]
    is_for_n = used[other_n].max(initial=0) > 2 * used[0]
    can_advise = problem.goal == "n" and not limits.temperature and limits.specimens <= MOST_ADVISED
    cases = list(dict.fromkeys([0, plan.trial.worst(problem.numbers(GIVEN, RIVAL))]))
    can_simulate = all(can_be_adaptive(problem.every_case[k].truth) for k in cases)
    if not (used[0] < LITTLE_USED and is_for_n and can_advise and can_simulate):
        return None
    if math.isinf(limits.max_stress):
        limits = replace(limits, max_stress=top_stress(problem, plan.protocol))
    context = problem.setting.context
    strategy = strategy_for(problem.spec, limits, context, guess_of(None, None))
    strategy = with_safe_lives(strategy, problem.spec)
    protocol = adaptive_protocol("advise", strategy, truth.at, context)
    campaigns = min(CAMPAIGNS, MOST_CHOICES // limits.specimens)
    jobs = [
        partial(
            run_trial,
            replace(problem, cases=[problem.every_case[k]]),
            protocol,
            campaigns,
            "advise",
            strategy,
        )
        for k in cases
    ]
    trial = Trial.joined(runner.map("simulating advise", 0, jobs))
    return PilotWay(float(used[0]), strategy, cases, trial)
