"""Judge protocols by simulation. Trials on one stream share their random numbers."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from simbench.engine.batch import Experiment, bundles, compute_together
from simbench.engine.tasks import tasks_for
from simbench.inference.contract import Estimates, Status
from simbench.inference.performance import mean_with_error, root_with_error
from simbench.inference.strategy import Strategy
from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.protocol import Group, Protocol
from simbench.model.sample import Request
from simbench.model.truth import Truth
from simbench.planning.problem import Problem
from simbench.scenario.estimator_list import Estimator

MOST_DRAWS = 800_000  # specimens in one trial
# For the ranking, errors are capped at this many RMSEs, and a failed fit scores the cap.
# Without it, a few wild replicates would pick the winner.
ERROR_CAP = 8.0


def experiment_for(
    truth: Truth, protocol: Protocol, request: Request, estimator: Estimator, *stream: int | str
) -> Experiment:
    request = replace(request, intervals="none", seed=(*request.seed, *stream))
    return Experiment(truth, protocol, request, tasks_for(protocol, [estimator], request.at))


def affordable(replicates: int, protocol: Protocol) -> int:
    """The replicates to run: fewer than asked for, if the protocol has many specimens."""
    return min(replicates, max(200, MOST_DRAWS // protocol.specimens))


def simulate(experiment: Experiment, replicates: int, names: Sequence[str]) -> Estimates:
    """The costs, and the named estimates with NaN where the fit failed."""
    return simulate_each([experiment], replicates, names)[0]


def simulate_each(
    experiments: Sequence[Experiment], replicates: int, names: Sequence[str]
) -> list[Estimates]:
    parts = []
    batches = (batch for experiment in experiments for batch in experiment.batches(replicates))
    for bundle in bundles(batches, across_truths=True):
        for costs, output in compute_together(bundle):
            ok = output.values["status"] == Status.ok
            estimates = {
                name: np.where(ok, output.values.get(name, np.nan), np.nan) for name in names
            }
            parts.append(costs.values | estimates)
    joined = {  # a row for each experiment
        name: np.concatenate([part[name] for part in parts]).reshape(-1, replicates)
        for name in parts[0]
    }
    return [{name: rows[k] for name, rows in joined.items()} for k in range(len(experiments))]


@dataclass(frozen=True)
class Trial:
    """What the simulation of one protocol gave. Each array has one value for each case."""

    error: Array  # the RMS of ln(estimate / n). For another goal it is the RMSE
    error_mcse: Array
    capped_error: Array  # see ERROR_CAP
    capped_mcse: Array
    rmse: Array
    rmse_mcse: Array
    failed: Array  # the share of fits
    specimen_hours: Array

    @staticmethod
    def joined(trials: Sequence["Trial"]) -> "Trial":
        """One trial with the cases of all of these."""
        return Trial(*np.hstack([astuple(trial) for trial in trials]))

    def worst(self, cases: Sequence[int]) -> int:
        """The one of these cases that has the largest error."""
        return cases[int(np.nan_to_num(self.error[list(cases)], nan=np.inf).argmax())]


def run_trial(
    problem: Problem,
    protocol: Protocol,
    replicates: int,
    stream: str,
    strategy: Strategy | None = None,
) -> Trial:
    """With a `strategy`, the test is an adaptive one."""
    first = experiment_for(
        problem.cases[0].truth, protocol, problem.request, problem.estimator, stream
    )
    experiments = [replace(first, truth=case.truth, strategy=strategy) for case in problem.cases]
    simulated = simulate_each(experiments, affordable(replicates, protocol), [problem.parameter])
    rows = []
    for case, values in zip(problem.cases, simulated, strict=True):
        estimates = values[problem.parameter]
        errors = estimates - case.target
        if problem.goal == "n":  # an n that is not above zero counts as a failed fit
            errors = np.log(np.where(estimates > 0, estimates, np.nan) / case.target)
        error = root_mean_square(errors)
        capped = root_mean_square(np.fmin(np.abs(errors), ERROR_CAP * error[0]))
        rmse = root_mean_square(estimates - case.target)
        hours = values["specimen_hours"].mean()
        rows.append((*error, *capped, *rmse, np.isnan(errors).mean(), hours))
    return Trial(*np.array(rows).T)


def root_mean_square(errors: Array) -> tuple[float, float]:
    """Of those that are not NaN, with its Monte-Carlo standard error."""
    squares = errors[~np.isnan(errors)] ** 2
    return root_with_error(*mean_with_error(squares)) if squares.size else (np.nan, np.nan)


def times_on_test(truth: Truth, protocol: Protocol, request: Request, most: int = 2000) -> Array:
    """Simulated times, as (replicates, specimens)."""
    replicates = max(100, min(most, 200_000 // protocol.specimens))
    return draw(truth, protocol, replicates, request, readings=False).time


def slowest_first(problem: Problem, protocol: Protocol) -> list[Group]:
    """The groups in their order on the rig, which the calendar assumes."""
    time = times_on_test(problem.cases[0].truth, protocol, problem.request)
    order = np.argsort([-time[:, columns].mean() for columns in protocol.slices], kind="stable")
    return [protocol.groups[k] for k in order]


@dataclass(frozen=True)
class FailureWindow:
    """Under every case, nine in ten of a group's failures come between `early` and `late`."""

    early: float
    late: float
    longest: float  # the longest time on test to allow for
    survivors: float  # their share, under the first case


def failure_window(problem: Problem, protocol: Protocol, group: Group) -> FailureWindow:
    one_specimen = replace(protocol, groups=(replace(group, specimens=1),))
    samples = [
        draw(case.truth, one_specimen, 10_000, problem.request, readings=False)
        for case in problem.cases
    ]
    times = (
        sample.time[sample.failed] if sample.failed.any() else sample.time for sample in samples
    )
    early, late = np.array([np.quantile(time, [0.05, 0.95]) for time in times]).T
    longest = max(np.quantile(sample.time, 0.999) for sample in samples)
    return FailureWindow(early.min(), late.max(), longest, 1 - samples[0].failed.mean())


def top_stress(problem: Problem, protocol: Protocol) -> float:
    """The highest stress that the plan is likely to ask of the rig."""
    stresses = []
    for group in protocol.groups:
        longest = failure_window(problem, protocol, group).longest
        stresses.append(float(group.path_until(longest).stress(np.array(longest))))
    return max(stresses)
