"""A plan's error, cost and calendar under every case, on random numbers that did not choose it."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.limits import ON_TIME, SLACK
from simbench.model.protocol import Protocol
from simbench.planning.bend import bend_power
from simbench.planning.keeping import broken_limit, with_an_end
from simbench.planning.screen import Screen, SpecimenInformation
from simbench.planning.trials import Trial, run_trial, times_on_test

# Replicates, for `robust` and `best`. The other plans get a share of them.
FRESH = 10_000  # under the scenario's own truth
OTHER_CASES = 1000  # under each other case, and for the power to show a bend
CALENDAR = 2000  # under each case
OTHER_PLANS = 0.25


@dataclass(frozen=True)
class MeasuredPlan:
    """Each array has a value for each of the problem's `every_case`."""

    protocol: Protocol
    trial: Trial
    on_time: Array  # the chance of ending by the deadline; without one, within the specimen time
    median_end: Array  # the time that the whole test takes
    late_end: Array  # the time by which the share ON_TIME of the campaigns has ended
    is_users: bool = False  # a protocol from the scenario, which is shown for comparison
    broken_limit: str | None = None  # only a user's protocol can break one
    predicted_error: float = np.nan  # by large-sample theory, under the first truth
    typical_short_life: float = np.inf  # at the stress where its quickest group fails
    bend_power: float = np.nan

    @property
    def label(self) -> str:
        return f"{self.protocol.name} (yours)" if self.is_users else self.protocol.name


def measured(screen: Screen, protocol: Protocol, is_users: bool) -> MeasuredPlan:
    problem, limits = screen.problem, screen.limits
    ending = with_an_end(limits, protocol)
    truth, *others = problem.every_case
    share = 1 if protocol.name in ("robust", "best") else OTHER_PLANS
    trials = [
        run_trial(replace(problem, cases=cases), ending, round(share * count), "fresh")
        for cases, count in (([truth], FRESH), (others, OTHER_CASES))
        if cases
    ]
    calendar = []
    for case in problem.every_case:
        time = times_on_test(case.truth, ending, problem.request, round(share * CALENDAR))
        ends = limits.ends(protocol, time)
        if np.isfinite(limits.deadline):
            share_used = ends / limits.deadline
        else:
            share_used = time.sum(axis=1) / limits.specimen_time
        calendar.append([np.mean(share_used <= SLACK), *np.quantile(ends, [0.5, ON_TIME])])
    on_time, median_end, late_end = np.array(calendar).T
    plan = MeasuredPlan(protocol, Trial.joined(trials), on_time, median_end, late_end, is_users)
    if is_users:
        return replace(plan, broken_limit=broken_limit(screen, protocol))
    information = SpecimenInformation.stack(
        [screen.information_of(group) for group in protocol.groups]
    )
    counts = np.array([group.specimens for group in protocol.groups])
    return replace(
        plan,
        predicted_error=screen.errors(information, counts)[0],
        typical_short_life=float(np.exp(information.scale[:, 0].min())),
        bend_power=bend_power(problem, protocol, OTHER_CASES),
    )
