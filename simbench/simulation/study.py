"""A simulation study, which is all the batches of a scenario: its protocols under its truth."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simbench.engine.batch import Experiment
from simbench.engine.tasks import Task, tasks_for
from simbench.errors import quoted, suggest
from simbench.scenario import plugins, schema
from simbench.scenario.build import Setting, build_sweep
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import build_estimators
from simbench.scenario.late_errors import explained
from simbench.scenario.load import name_of
from simbench.scenario.rivals import Rivals, changed_truth, rivals_of
from simbench.simulation.batch_files import (
    BatchStore,
)
from simbench.simulation.input_notes import InputNotes
from simbench.store.manifest import BATCHES, Manifest, digest
from simbench.store.output import Output

MAX_DRAWS = 10**10  # specimens over all replicates


@dataclass(frozen=True)
class Entry:
    """One protocol, at one point of any sweep."""

    labels: dict[str, Any]  # the columns that name it in the tables
    setting: Setting
    experiment: Experiment
    rivals: Rivals


@dataclass(frozen=True)
class Claim:
    """A reported value of n, as if this estimator had given it on this protocol."""

    entry: Entry
    task: Task
    value: float

    def experiment(self, n: float) -> Experiment:
        base = self.entry.experiment
        return replace(
            base,
            truth=changed_truth(self.entry.setting, {"n": n}, ("reported",)),
            request=replace(base.request, service=None, intervals="none"),
            tasks=[self.task],
            cautious=False,
        )


def _claims_of(entries: Sequence[Entry]) -> list[Claim]:
    """An estimator is one of the scenario's, by its label, or any that is built in."""
    claims = []
    for entry in (entry for entry in entries if not entry.experiment.strategy):
        document, experiment = entry.setting.context.document, entry.experiment
        for label, value in entry.setting.spec.reported.items():
            tasks = [task for task in experiment.tasks if task.label == label]
            if not tasks and label in plugins.built_in():
                estimators = build_estimators([label], document)
                tasks = tasks_for(experiment.protocol, estimators, experiment.request.at)
            if not tasks:
                known = [*(task.label for task in experiment.tasks), *plugins.built_in()]
                cause = f"there is no estimator {quoted(label)}"
                raise document.error(("reported", label), cause, suggest(label, known))
            claims.append(Claim(entry, tasks[0], value))
    return claims


@dataclass(frozen=True)
class Study:
    document: Document
    spec: schema.Scenario
    input_notes: InputNotes
    entries: list[Entry]
    claims: list[Claim]

    @staticmethod
    def of(document: Document, spec: schema.Scenario, input_notes: InputNotes) -> "Study":
        if not (spec.protocols or spec.adaptive):
            raise document.error(("protocols",), "is missing", "Add one, or make one with `plan`")
        entries = []
        for point, setting in enumerate(build_sweep(document, spec)):
            _check_n_can_vary(spec, setting)
            rivals = rivals_of(setting)
            for name, protocol in setting.simulated.items():
                labels = _swept_columns(spec, setting, point) | {"protocol": name}
                experiment = replace(Experiment.of(setting, protocol), cautious=True)
                entries.append(Entry(labels, setting, experiment, rivals))
        specimens = sum(entry.experiment.protocol.specimens for entry in entries)
        if spec.replicates * specimens > MAX_DRAWS:
            cause = f"times the specimens passes the limit of {MAX_DRAWS:,} draws"
            raise document.error(("replicates",), cause, "Use fewer")
        with explained(document):
            for entry in entries:
                _try_once(entry.experiment)
        return Study(document, spec, input_notes, entries, _claims_of(entries))

    @property
    def rival_replicates(self) -> int:
        return min(self.spec.replicates, self.spec.rival_replicates)

    @property
    def is_built_in(self) -> bool:
        """Whether no estimator is a user's."""
        estimators = (each for entry in self.entries for each in entry.setting.estimators)
        return all(estimator.plugin.is_built_in for estimator in estimators)

    def manifest(self, output: Output, further: Sequence[tuple[str, int]] = ()) -> Manifest:
        """`further` has the fingerprint and replicates of each experiment beyond the entries."""
        fingerprints = [entry.experiment.fingerprint for entry in self.entries]
        labels = [entry.labels for entry in self.entries]
        return output.manifest(
            [self.spec.replicates, fingerprints, labels, digest([further, self.spec.reported])],
            name=self.input_notes.name or name_of(self.document),
            input=self.input_notes.keys(),
            seed=self.spec.seed,
            replicates=self.spec.replicates,
            scenario=self._resolved(output.folder),
            fingerprints=[*fingerprints, *(fingerprint for fingerprint, _ in further)],
        )

    def adopt_released_batches(self, output: Output, manifest: Manifest) -> None:
        """Take over what 0.1.0 computed of this scenario, although its fingerprints differ.

        It kept no other record of a user's estimator, so those runs are computed again.
        """
        earlier = output.earlier

        def decisive(each: Manifest) -> tuple[Any, ...]:
            """What must agree for two runs to have the same batches."""
            scenario = each.get("scenario", {}) | {"replicates": None}
            return (
                scenario,
                each.get("versions", {}).get("numpy"),
                len(each.get("fingerprints", ())),
            )

        if self.is_built_in and "files" not in earlier and decisive(earlier) == decisive(manifest):
            store = BatchStore(output.folder / BATCHES)
            for entry, former in zip(self.entries, earlier["fingerprints"], strict=True):
                store.adopt(entry.experiment.batches(self.spec.replicates), former)

    def _resolved(self, folder: Path) -> dict[str, Any]:
        """The scenario with its defaults filled in, and users' files named from the folder."""
        setting, entries = self.entries[0].setting, []
        given = self.spec.estimators or [estimator.label for estimator in setting.estimators]
        for entry, estimator in zip(given, setting.estimators, strict=True):
            if not (plugin := estimator.plugin).is_built_in:
                options = next(iter(entry.values())) or {} if isinstance(entry, dict) else {}
                name = f"{_relative(plugin.file, folder)}:{plugin.function}"
                entry = {name: options | {"label": estimator.label}}
            entries.append(entry)
        filled = {key: getattr(self.spec, key) for key in ("seed", "replicates", "intervals")}
        return filled | self.document.data | {"estimators": entries}


def _relative(file: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return Path(file).resolve().as_posix()


def _check_n_can_vary(spec: schema.Scenario, setting: Setting) -> None:
    """`n_range` and `reported` put other numbers in the place of the truth's n."""
    error = setting.context.document.error
    for key in (key for key in ("n_range", "reported") if getattr(spec, key)):
        if spec.sweep:
            raise error((key,), "cannot go with a `sweep`", "Keep one of them")
        if not (spec.truth and isinstance(spec.truth.n, float)):
            raise error((key,), "needs a truth that gives n as one number", "Leave it out")


def _try_once(experiment: Experiment) -> None:
    """Meet a bad option, or a specimen that never fails, before any folder is touched."""
    tasks = [t for t in experiment.tasks if t.estimator.plugin.is_built_in and t.estimator.options]
    quick = replace(
        experiment,
        request=replace(experiment.request, intervals="none"),
        tasks=tasks,
        cautious=False,
    )
    quick.batches(1)[0].compute()


def _swept_columns(spec: schema.Scenario, setting: Setting, point: int) -> dict[str, Any]:
    columns: dict[str, Any] = {"point": point} if spec.sweep else {}
    for path, value in setting.swept.items():
        kinds = {type(each) for each in spec.sweep[path]}
        if kinds <= {int, float}:
            columns[path] = value if kinds == {int} else float(value)
        else:
            columns[path] = value if isinstance(value, str) else json.dumps(value)
    return columns
