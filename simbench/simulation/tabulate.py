"""Turn a run's stored batches into the tables of its result folder."""

import itertools
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.apply import EstimatorOutput
from simbench.engine.batch import Experiment
from simbench.engine.tasks import Task
from simbench.inference.contract import Status
from simbench.inference.performance import mean_with_error, measure, paired_rmse_gap
from simbench.scenario.build import Setting
from simbench.simulation.batch_files import StoredExperiment
from simbench.simulation.estimates_file import EstimatesWriter
from simbench.simulation.finished_run import headline_among
from simbench.simulation.study import Entry
from simbench.store.csv_files import write_csv

Row = dict[str, Any]
COMPARISON = ["estimator", "versus", "pairs", "rmse_difference", "rmse_difference_mcse"]
NO_LIFE = "gave no life, as their threshold lay above the stress in service"


def tabulate(folder: Path, entries: list[Entry], batches: list[StoredExperiment]) -> None:
    summary: list[Row] = []
    protocols, comparisons = [], []
    names = [
        name
        for entry, stored in zip(entries, batches, strict=True)
        for part in range(len(entry.experiment.tasks))
        for name in stored.names(part + 1)
    ]
    compared = headline_among(names)
    labels = entries[0].labels | {"estimator": ""}
    with closing(EstimatesWriter(folder / "estimates.parquet", labels, names)) as writer:
        for entry, stored in zip(entries, batches, strict=True):
            lead, setting, experiment = entry.labels, entry.setting, entry.experiment
            costs = stored.read(0)
            protocols.append(
                lead | _cost_row(setting, experiment, costs) | _cautious_row(experiment, costs)
            )
            errors = {}
            for part, task in enumerate(experiment.tasks, start=1):
                output, labels = stored.read(part), lead | {"estimator": task.label}
                writer.write(labels, output.values)
                targets = true_values(experiment, task)
                summary += [labels | row for row in _measure_rows(output, task, targets)]
                if compared in output.values and compared in targets:
                    ok, error = (
                        output.values["status"] == Status.ok,
                        output.values[compared] - targets[compared],
                    )
                    errors[task.label] = np.where(ok, error, np.nan)
            for pair in itertools.combinations(errors, 2):
                row = (*pair, *paired_rmse_gap(errors[pair[0]], errors[pair[1]]))
                comparisons.append(lead | dict(zip(COMPARISON, row, strict=True)))
    write_csv(folder / "summary.csv", pd.DataFrame(summary))
    write_csv(folder / "protocols.csv", pd.DataFrame(protocols))
    columns = [*entries[0].labels, *COMPARISON]
    write_csv(folder / "comparisons.csv", pd.DataFrame(comparisons, columns=columns))


def true_values(experiment: Experiment, task: Task) -> dict[str, float]:
    targets = experiment.truth.targets(task.at, experiment.protocol.field_per_stress(task.at))
    if task.estimator.is_intrinsic:
        targets["n"] = targets.get("nr", targets["n"])
    if task.estimator.options.get("law") == "knee":  # its n is that of the long lives
        targets["n"] = experiment.truth.long_life_n(task.at)
    if service := experiment.request.service:
        conditions = replace(
            service.conditions, others={**task.at.others, **service.conditions.others}
        )
        targets["ln_service_life"] = experiment.truth.log_quantile(conditions, service.probability)
    # A coefficient fitted in another form than the truth's has no true value.
    for term, _ in experiment.truth.effects:
        if (task.estimator.options.get("terms") or {}).get(term.name, term.kind) != term.kind:
            del targets[term.parameter]
    return targets


def _measure_rows(output: EstimatorOutput, task: Task, targets: dict[str, float]) -> Iterator[Row]:
    values, status = output.values, output.values["status"].astype(int)
    for parameter in [name for name in targets if name in values or name == "n"]:
        counts, note = np.bincount(status, minlength=len(Status)), output.note
        estimates = values.get(parameter, np.full(status.size, np.nan))
        ok = (status == Status.ok) & np.isfinite(estimates)
        # A fit can succeed and still leave one parameter undetermined.
        undetermined = counts[Status.ok] - ok.sum()
        counts[Status.not_identifiable] += undetermined
        if undetermined and parameter == "ln_service_life" and "threshold" in values:
            note = f"{undetermined:,} of {status.size:,} fits {NO_LIFE}"
        if parameter not in values and counts[Status.ok]:
            note = note or "one constant stress cannot identify n"
        prefix = "" if parameter == "n" else f"{parameter}_"
        ends = [values[prefix + end][ok] for end in ("lower", "upper") if prefix + end in values]
        yield {
            "parameter": parameter,
            "truth": targets[parameter],
            "replicates": status.size,
            "failed": int(status.size - ok.sum()),
            **measure(estimates[ok], targets[parameter], *ends),
            **{reason.name: int(counts[reason]) for reason in Status if reason != Status.ok},
            "first_failed": np.argmin(ok) if not ok.all() else None,
            "intrinsic": task.estimator.is_intrinsic,
            "note": note,
        }


def _cost_row(setting: Setting, experiment: Experiment, costs: EstimatorOutput) -> Row:
    unit = setting.context.stress_unit
    hours, error = mean_with_error(costs.values["specimen_hours"])
    return {
        "specimens": experiment.protocol.specimens,
        "specimen_hours": hours,
        "specimen_hours_mcse": error,
        "duration_hours": costs.values["duration_hours"].mean(),
        "top_stress": costs.values["top_stress"].mean() / unit.factor if unit else np.nan,
        "stress_unit": unit.symbol if unit else "",
        "censored": costs.values["censored"].mean(),
        **{
            k: v.mean()
            for k, v in costs.values.items()
            if k in ("specimens_used", "calendar_hours")
        },
    }


def _cautious_row(experiment: Experiment, costs: EstimatorOutput) -> Row:
    """How often a cautious life is given, how often it then holds, and its share of the truth."""
    limits, service = costs.values.get("ln_cautious_life"), experiment.request.service
    if limits is None or service is None or np.isnan(limits).all():
        return {}
    at = experiment.protocol.reference(experiment.request.at)
    conditions = replace(service.conditions, others={**at.others, **service.conditions.others})
    excess = limits[~np.isnan(limits)] - experiment.truth.log_quantile(
        conditions, service.probability
    )
    holds, error = mean_with_error(excess <= 0)
    return {
        "cautious_given": excess.size / limits.size,
        "cautious_holds": holds,
        "cautious_holds_mcse": error,
        "cautious_share": np.median(np.exp(np.minimum(excess, 700))),
    }
