"""Judge protocols by simulation. Trials on one stream share their random numbers."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from simbench.engine.batch import Experiment, bundles, compute_together
from simbench.engine.tasks import tasks_for
from simbench.inference.contract import Estimates, Status
from simbench.inference.performance import measure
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
    for bundle in bundles(batches):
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

    rmse: Array
    rmse_mcse: Array
    capped_rmse: Array  # see ERROR_CAP
    failed: Array  # the share of fits
    specimen_hours: Array
    error_units: Array

    @staticmethod
    def joined(trials: Sequence["Trial"]) -> "Trial":
        """One trial with the cases of all of these."""
        return Trial(*np.hstack([astuple(trial) for trial in trials]))

    @property
    def errors(self) -> Array:
        """The RMSEs, as a share of each case's n where n is the goal."""
        return self.rmse / self.error_units

    @property
    def score(self) -> float:
        """What plans are ranked by: the capped error in the worst case."""
        return float(np.nan_to_num(self.capped_rmse / self.error_units, nan=np.inf).max())

    @property
    def worst(self) -> int:
        """The number of the case with the largest error."""
        return int(np.nan_to_num(self.errors, nan=np.inf).argmax())

    @property
    def worst_error(self) -> float:
        return float(self.errors[self.worst])


def run_trial(
    problem: Problem, protocol: Protocol, replicates: int, stream: str, only_case: int | None = None
) -> Trial:
    cases = problem.cases if only_case is None else [problem.cases[only_case]]
    first = experiment_for(
        problem.cases[0].truth, protocol, problem.request, problem.estimator, stream
    )
    experiments = [replace(first, truth=case.truth) for case in cases]
    simulated = simulate_each(experiments, affordable(replicates, protocol), [problem.parameter])
    rows = []
    for case, values in zip(cases, simulated, strict=True):
        estimates = values[problem.parameter]
        measures = measure(estimates[np.isfinite(estimates)], case.target)
        capped = np.fmin(np.abs(estimates - case.target), ERROR_CAP * measures["rmse"])
        errors = measures["rmse"], measures["rmse_mcse"], np.sqrt(np.mean(capped**2))
        failed = np.isnan(estimates).mean()
        rows.append((*errors, failed, values["specimen_hours"].mean(), case.error_unit))
    return Trial(*np.array(rows).T)


def times_on_test(truth: Truth, protocol: Protocol, request: Request) -> Array:
    """Simulated times, as (replicates, specimens)."""
    replicates = max(100, min(2000, 200_000 // protocol.specimens))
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
        draw(case.truth, one_specimen, 20_000, problem.request, readings=False)
        for case in problem.cases
    ]
    times = (
        sample.time[sample.failed] if sample.failed.any() else sample.time for sample in samples
    )
    early, late = np.array([np.quantile(time, [0.05, 0.95]) for time in times]).T
    longest = max(np.quantile(sample.time, 0.999) for sample in samples)
    return FailureWindow(early.min(), late.max(), longest, 1 - samples[0].failed.mean())
