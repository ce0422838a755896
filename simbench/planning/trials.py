"""Judge protocols by real simulation. Those under one seed share their random numbers."""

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
# In the ranking, a failed fit counts as an error of this many RMSEs, and no fit counts as more.
# Without the cap, a few wild replicates would pick the winner.
WORST_FIT = 8.0


def experiment_for(
    truth: Truth, protocol: Protocol, request: Request, estimator: Estimator, *stage: int | str
) -> Experiment:
    request = replace(request, intervals="none", seed=(*request.seed, *stage))
    return Experiment(truth, protocol, request, tasks_for(protocol, [estimator], request.at))


def affordable(replicates: int, protocol: Protocol) -> int:
    return min(replicates, max(200, MOST_DRAWS // protocol.specimens))


def simulate(experiment: Experiment, replicates: int, names: Sequence[str]) -> Estimates:
    """The costs, and the named estimates with NaN where the fit failed."""
    return simulate_each([experiment], replicates, names)[0]


def simulate_each(
    experiments: Sequence[Experiment], replicates: int, names: Sequence[str]
) -> list[Estimates]:
    parts = []
    for bundle in bundles(batch for each in experiments for batch in each.batches(replicates)):
        for costs, output in compute_together(bundle):
            ok = output.values["status"] == Status.ok
            found = {name: np.where(ok, output.values.get(name, np.nan), np.nan) for name in names}
            parts.append(costs.values | found)
    whole = {
        k: np.concatenate([part[k] for part in parts]).reshape(-1, replicates) for k in parts[0]
    }
    return [{name: values[k] for name, values in whole.items()} for k in range(len(experiments))]


@dataclass(frozen=True)
class Trial:
    """One value for each case."""

    rmse: Array
    rmse_mcse: Array
    ranking_rmse: Array
    failed: Array
    specimen_hours: Array
    sizes: Array

    @staticmethod
    def joined(trials: Sequence["Trial"]) -> "Trial":
        return Trial(*np.hstack([astuple(trial) for trial in trials]))

    @property
    def score(self) -> float:
        return float(np.nan_to_num(self.ranking_rmse / self.sizes, nan=np.inf).max())

    @property
    def worst(self) -> int:
        return int(np.nan_to_num(self.rmse / self.sizes, nan=np.inf).argmax())

    @property
    def worst_error(self) -> float:
        return float(self.rmse[self.worst] / self.sizes[self.worst])


def run_trial(
    problem: Problem, protocol: Protocol, replicates: int, stage: str, case: int | None = None
) -> Trial:
    """Under every case, or that one."""
    cases = problem.cases if case is None else [problem.cases[case]]
    first = experiment_for(
        problem.cases[0].truth, protocol, problem.request, problem.estimator, stage
    )
    experiments, rows = [replace(first, truth=each.truth) for each in cases], []
    simulated = simulate_each(experiments, affordable(replicates, protocol), [problem.parameter])
    for each, found in zip(cases, simulated, strict=True):
        estimates = found[problem.parameter]
        measures = measure(estimates[np.isfinite(estimates)], each.target)
        capped = np.fmin(np.abs(estimates - each.target), WORST_FIT * measures["rmse"])
        errors = measures["rmse"], measures["rmse_mcse"], np.sqrt(np.mean(capped**2))
        rows.append(
            (*errors, np.isnan(estimates).mean(), found["specimen_hours"].mean(), each.size)
        )
    return Trial(*np.array(rows).T)


def times_on_test(truth: Truth, protocol: Protocol, request: Request) -> Array:
    replicates = max(100, min(2000, 200_000 // protocol.specimens))
    return draw(truth, protocol, replicates, request, readings=False).time


def slowest_first(problem: Problem, protocol: Protocol) -> list[Group]:
    """The order on the rig, as the calendar assumes it."""
    time = times_on_test(problem.cases[0].truth, protocol, problem.request)
    order = np.argsort([-time[:, own].mean() for own in protocol.slices], kind="stable")
    return [protocol.groups[k] for k in order]


def failure_window(
    problem: Problem, protocol: Protocol, group: Group
) -> tuple[Array, float, float]:
    """The times that hold nine failures in ten under every truth, the longest test to allow
    for, and the share of survivors under the first truth."""
    one = replace(protocol, groups=(replace(group, specimens=1),))
    samples = [
        draw(case.truth, one, 20_000, problem.request, readings=False) for case in problem.cases
    ]
    times = (
        sample.time[sample.failed] if sample.failed.any() else sample.time for sample in samples
    )
    early, late = np.array([np.quantile(time, [0.05, 0.95]) for time in times]).T
    longest = max(np.quantile(sample.time, 0.999) for sample in samples)
    return np.array([early.min(), late.max()]), longest, 1 - samples[0].failed.mean()
