"""Call an estimator on a sample, so that nothing it does can stop the others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simbench.engine.tasks import Task
from simbench.engine.user_sample import UserSample
from simbench.errors import printable
from simbench.inference.contract import BadOption, Estimates, NotApplicable, NotIdentifiable, Status
from simbench.inference.identifiability import why_unidentifiable
from simbench.inference.likelihood_estimates import can_predict
from simbench.model.arrays import Array
from simbench.model.distributions import CHARACTERISTIC
from simbench.model.life_model import LifeModel
from simbench.model.sample import Sample
from simbench.process_state import printing_to_stderr
from simbench.scenario.plugins import line_of

RESERVED = ("protocol", "estimator", "replicate", "point")


@dataclass(frozen=True)
class EstimatorOutput:
    """One estimator's values for each replicate of a batch."""

    values: Estimates
    note: str = ""  # why it does not apply, or its first error


def apply_all(tasks: list[Task], sample: Sample) -> list[EstimatorOutput]:
    # Tasks that see the same sample share its fits.
    views = {repr((tuple(range(len(sample.protocol.groups))), sample.request.at)): sample}
    outputs = []
    for task in tasks:
        key = repr((task.groups, task.at))
        if key not in views:
            views[key] = sample.of_groups(task.groups).with_request(at=task.at)
        outputs.append(apply(task, views[key]))
    return outputs


def apply(task: Task, sample: Sample) -> EstimatorOutput:
    """Run one estimator. Replicates without an estimate get NaN, and a status that says why."""
    function = task.estimator.plugin.load()
    try:
        if sample.settings and not task.estimator.plugin.is_built_in:
            raise NotApplicable("an adaptive test has no groups, which your own estimators need")
        if not getattr(function, "judges_identifiability", False) and (
            reason := why_unidentifiable(sample, LifeModel.for_sample(sample))
        ):
            raise NotIdentifiable(reason)
        with printing_to_stderr:
            output = _call(task, function, sample)
    except NotApplicable as reason:
        return EstimatorOutput(
            {"status": np.full(sample.replicates, reason.status)}, printable(str(reason))
        )
    values = dict(output.values)
    status = output.values["status"].copy()
    note = output.note
    if "n" in values and (empty := (status == Status.ok) & ~np.isfinite(values["n"])).any():
        status[empty] = Status.error
        note = note or "it returned no finite n"
    _extrapolate(values, sample, task.estimator.is_intrinsic)
    has_estimate = (status == Status.ok) | (status == Status.at_bound)
    values = {name: np.where(has_estimate, column, np.nan) for name, column in values.items()}
    return EstimatorOutput(values | {"status": status}, note)


def _call(task: Task, function: Callable[..., Any], sample: Sample) -> EstimatorOutput:
    plugin = task.estimator.plugin
    options = task.estimator.options
    takes_batch = getattr(function, "takes_batch", False)

    def attempt(first: int, count: int) -> EstimatorOutput:
        rows = slice(first, first + count)
        try:
            if not plugin.is_built_in:
                argument: Any = UserSample.of(sample, rows if takes_batch else first)
            else:
                argument = sample if count == sample.replicates else sample.rows(rows)
            return EstimatorOutput(_as_estimates(function(argument, **options), count))
        except BadOption as error:
            raise BadOption(error.args[0], task.estimator.position) from None
        except (NotApplicable, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            line = line_of(error, plugin)
            place = f" ({plugin.file}, line {line})" if line else ""
            note = printable(f"{type(error).__name__}: {error}")[:300] + place
            return EstimatorOutput({"status": np.full(count, Status.error)}, note)

    if takes_batch:
        output = attempt(0, sample.replicates)
        if not output.note or sample.replicates == 1:
            return output
    # One at a time, so that an error costs only the replicates that cause it.
    outputs_by_row = [attempt(row, 1) for row in range(sample.replicates)]
    missing = np.full(1, np.nan)
    names = dict.fromkeys(name for row in outputs_by_row for name in row.values)
    values = {
        name: np.concatenate([row.values.get(name, missing) for row in outputs_by_row])
        for name in names
    }
    return EstimatorOutput(values, next((row.note for row in outputs_by_row if row.note), ""))


def _as_estimates(returned: Any, count: int) -> Estimates:
    """Check what an estimator returned, and turn it into one array for each name."""
    named = dict(returned) if isinstance(returned, Mapping) else {"n": returned}
    if not named or any(not isinstance(name, str) or name in RESERVED for name in named):
        raise ValueError(f"return n, or a dict of named values, none called {RESERVED}")
    status = np.asarray(named.pop("status", Status.ok))
    if status.dtype.kind not in "iu":
        words, word_index = np.unique(status.astype(str), return_inverse=True)
        if unknown := set(words.tolist()) - set(Status.__members__):
            raise ValueError(
                f"unknown status {min(unknown)!r}; use {', '.join(Status.__members__)}"
            )
        status = np.array([Status[word] for word in words])[word_index].reshape(status.shape)
    if status.min() < 0 or status.max() > max(Status):
        raise ValueError(f"unknown status; use {', '.join(Status.__members__)}")
    values = {"status": np.broadcast_to(status, count).astype(np.int8)}
    for name, value in named.items():
        column: Array = np.atleast_1d(np.asarray(value, dtype=float))
        if column.shape != (count,):
            raise ValueError(f"'{name}' has shape {column.shape}, not one value a replicate")
        values[name] = column
    return values


def _extrapolate(values: Estimates, sample: Sample, intrinsic: bool) -> None:
    """Add `ln_service_life` to the values, from the estimator's own n and life.

    That is possible only for the 63.2 % life, and if the service differs in nothing but the stress.
    """
    service = sample.request.service
    at = sample.request.at
    if not service or "ln_service_life" in values or not {"n", "life"} <= values.keys():
        return
    if abs(service.probability - CHARACTERISTIC) < 1e-3 and can_predict(LifeModel(at), service):
        n = values["n"] * (values.get("rotation", np.nan) if intrinsic else 1)
        with np.errstate(all="ignore"):
            drop = n * np.log(service.conditions.stress / at.stress)
            values["ln_service_life"] = np.log(values["life"]) - drop
