"""Simulate the protocols under their rivals, and under other values of n."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.batch import Experiment
from simbench.inference.contract import Estimates, Status
from simbench.inference.performance import mean_with_error, root_with_error
from simbench.model.arrays import Array
from simbench.model.truth import Truth
from simbench.scenario.rivals import IDEAL, Rivals, rivals_of
from simbench.simulation.batch_files import StoredExperiment
from simbench.simulation.simulator import Simulator, can_be_drawn
from simbench.simulation.study import Entry, Study
from simbench.simulation.verdict import Verdict, candidates

N_POINTS = 5  # across a range of n
REPLICATES_AT_OTHER_N = 500
ADAPTIVE_SHARE = 4  # an adaptive test is slow to simulate, and gets a quarter of the replicates
# No other estimator rescues a protocol whose worst case is so many times the best protocol's.
OUT_OF_CONTENTION = 1.5

Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One protocol under one rival."""

    labels: Row
    experiment: Experiment
    replicates: int


def try_rivals(
    study: Study, stored: Sequence[StoredExperiment], simulator: Simulator
) -> dict[str, pd.DataFrame]:
    """The tables `rivals` and, with a range of n, `n_range`. There are none without an n.

    Each protocol's best estimator for the ideal material is tried first, with `mle`. Another one
    is tried only if its ideal error leaves it a chance of having the best worst case.
    """
    ideal = pd.DataFrame(
        row
        for entry, batches in zip(study.entries, stored, strict=True)
        for row in _measured(entry.labels | {"rival": IDEAL}, entry.experiment, batches)
    )
    if ideal.empty or ideal.error.isna().all():
        return {}
    first = [_first_estimators(_rows_of(entry, ideal)) for entry in study.entries]
    trials = [
        trial
        for entry, estimators in zip(study.entries, first, strict=True)
        for trial in _trials(entry, entry.rivals, estimators, study.rival_replicates)
    ]
    tried_first = _run(trials, simulator, "trying the rivals")
    rivals = _joined(ideal, _without_luck(tried_first, study, stored))

    trials = [
        trial
        for entry, tried in zip(study.entries, first, strict=True)
        for estimators in [_contenders(entry, ideal, rivals) - tried]
        for trial in _trials(entry, entry.rivals, estimators, study.rival_replicates)
    ]
    if trials:
        further = _without_luck(_run(trials, simulator, "trying other estimators"), study, stored)
        rivals = _joined(ideal, pd.concat([rivals[rivals.rival != IDEAL], further]))
    tables = {"rivals": rivals}
    if trials := list(_trials_at_other_n(study, rivals)):
        tables["n_range"] = _run(trials, simulator, "trying other values of n")
    return tables


def _rows_of(entry: Entry, table: pd.DataFrame, whole_point: bool = False) -> pd.DataFrame:
    if "point" in entry.labels:
        table = table[table.point == entry.labels["point"]]
    return table if whole_point else table[table.protocol == entry.labels["protocol"]]


def _first_estimators(ideal: pd.DataFrame) -> set[str]:
    ranked = [candidate.estimator for candidate in candidates(ideal)]
    return {*ranked[:1], *({"mle"} & set(ranked))}


def _contenders(entry: Entry, ideal: pd.DataFrame, rivals: pd.DataFrame) -> set[str]:
    """The estimators that could still give this protocol the least error in the worst case."""
    verdict = Verdict.of(_rows_of(entry, rivals, whole_point=True))
    to_beat = verdict.recommended.worst.score if verdict.recommended else np.inf
    so_far = verdict.by_protocol.get(entry.labels["protocol"])
    if so_far is None or so_far.worst.error > OUT_OF_CONTENTION * to_beat:
        return set()
    return {
        candidate.estimator
        for candidate in candidates(_rows_of(entry, ideal))
        if not candidate.objection and candidate.ideal.score < to_beat
    }


def _trials(
    entry: Entry, rivals: Rivals, estimators: set[str], replicates: int, n: float | None = None
) -> Iterator[Trial]:
    """At another `n`, the ideal material is among them, and intervals are not needed."""
    base = entry.experiment
    tasks = [task for task in base.tasks if task.label in estimators]
    # Calibrated intervals would cost 200 fits for each replicate.
    intervals = base.request.intervals.replace("calibrated", "profile") if n is None else "none"
    request = replace(base.request, service=None, intervals=intervals)
    if base.strategy:
        replicates = max(min(replicates, base.batch_size), replicates // ADAPTIVE_SHARE)
    for name, truth in rivals.truths.items():
        if tasks and (name != IDEAL or n is not None):
            experiment = replace(base, truth=truth, request=request, tasks=tasks, cautious=False)
            labels = entry.labels | ({} if n is None else {"n": n}) | {"rival": name}
            yield Trial(labels, experiment, replicates)


def _trials_at_other_n(study: Study, at_given_n: pd.DataFrame) -> Iterator[Trial]:
    """Each protocol keeps its estimator. `mle` serves one that gave nothing at the given n."""
    if not (span := study.spec.n_range):
        return
    setting = study.entries[0].setting
    truth = setting.known_truth()
    given = truth.long_life_n(truth.at)
    best = Verdict.of(at_given_n).by_protocol
    replicates = min(study.rival_replicates, REPLICATES_AT_OTHER_N)
    between = (float(f"{n:.2g}") for n in np.geomspace(span.from_, span.to, N_POINTS)[1:-1])
    inside = {n for n in between if abs(n / given - 1) > 0.15 and span.from_ < n < span.to}
    for n in sorted({span.from_, *inside, span.to} - {given}):
        rivals = rivals_of(setting, n)
        for entry in study.entries:
            chosen = best.get(entry.labels["protocol"])
            yield from _trials(
                entry, rivals, {chosen.estimator if chosen else "mle"}, replicates, n
            )


def _run(trials: list[Trial], simulator: Simulator, stage: str) -> pd.DataFrame:
    possible = [can_be_drawn(trial.experiment) for trial in trials]
    orders = [(t.experiment, t.replicates) for t, can in zip(trials, possible, strict=True) if can]
    stored = iter(simulator.simulate(stage, orders))
    rows: list[Row] = []
    for trial, can in zip(trials, possible, strict=True):
        if can:
            rows += _measured(trial.labels, trial.experiment, next(stored))
        else:  # a test that never ends gives no n
            nothing = {"replicates": trial.replicates, "failed": trial.replicates, "error": np.nan}
            rows += [
                trial.labels | {"estimator": t.label} | nothing for t in trial.experiment.tasks
            ]
    return pd.DataFrame(rows)


def _without_luck(
    rivals: pd.DataFrame, study: Study, stored: Sequence[StoredExperiment]
) -> pd.DataFrame:
    """Correct each error for the luck of its replicates, as a control variate.

    A rival has the same random numbers as the ideal material's first replicates. So its mean square
    moves by as much as theirs differs from that of all. A rival with no effect then shows none.
    """
    if rivals.empty:
        return rivals
    rivals = rivals.copy()
    for entry, batches in zip(study.entries, stored, strict=True):
        truth, of_entry = entry.experiment.truth, _rows_of(entry, rivals)
        for part, task in enumerate(entry.experiment.tasks, start=1):
            rows = of_entry[of_entry.estimator == task.label]
            if rows.empty or (count := rows.replicates.iloc[0]) == study.spec.replicates:
                continue
            n = _usable_n(batches.read(part).values)
            squares = pd.Series(np.log(n / truth.long_life_n(task.at)) ** 2)
            corrected = rows.error**2 + squares.mean() - squares[:count].mean()
            rivals.loc[rows.index, "error"] = np.sqrt(corrected.where(corrected > 0, rows.error**2))
    return rivals


def _usable_n(values: Estimates) -> Array:
    """NaN where the fit failed, or gave an n that is not above zero."""
    n = values.get("n", np.full(values["status"].size, np.nan))
    return np.where((values["status"] == Status.ok) & (n > 0), n, np.nan)


def _joined(ideal: pd.DataFrame, rivals: pd.DataFrame) -> pd.DataFrame:
    """Each estimator that met the rivals, with its ideal row first. All, if there is no rival."""
    if rivals.empty:
        return ideal
    keys = [name for name in ("point", "protocol", "estimator") if name in ideal]
    tried = ideal.merge(rivals[keys].drop_duplicates())
    both = pd.concat([tried, rivals], ignore_index=True)
    return both.iloc[np.argsort(both.groupby(keys, sort=False).ngroup(), kind="stable")]


def _measured(labels: Row, experiment: Experiment, stored: StoredExperiment) -> Iterator[Row]:
    """A row for each estimator that aims at n. The error is the RMS of ln(estimate / n)."""
    truth: Truth = experiment.truth
    hours = stored.read(0).values["specimen_hours"].mean()
    has_others = not all(task.estimator.is_cautionary for task in experiment.tasks)
    for part, task in enumerate(experiment.tasks, start=1):
        target = truth.long_life_n(task.at)
        if task.estimator.is_intrinsic or target <= 0:
            continue
        if task.estimator.is_cautionary and has_others:  # its bias might cancel a rival's
            continue
        values = stored.read(part).values
        status = values["status"]
        if (status == Status.not_applicable).all() and labels["rival"] == IDEAL:
            continue
        n = _usable_n(values)
        ok = ~np.isnan(n)
        row = {"estimator": task.label, "target": target, "replicates": status.size}
        row |= {"failed": int(status.size - ok.sum()), "error": np.nan, "error_mcse": np.nan}
        row |= {"q05": np.nan, "q95": np.nan, "coverage": np.nan, "specimen_hours": hours}
        if ok.any():
            squares = np.log(n[ok] / target) ** 2
            row["error"], row["error_mcse"] = root_with_error(*mean_with_error(squares))
            row["q05"], row["q95"] = np.quantile(n[ok], [0.05, 0.95])
            if {"lower", "upper"} <= values.keys() and not np.isnan(values["lower"]).all():
                covers = (values["lower"] <= target) & (target <= values["upper"])
                row["coverage"] = covers[ok].mean()
        yield labels | row
