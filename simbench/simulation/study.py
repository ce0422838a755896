"""A simulation study, which is all the batches of a scenario: check, compute and store them."""

import json
import os
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from simbench.engine.batch import Experiment, bundles
from simbench.engine.workers import Mapper
from simbench.errors import note
from simbench.jobs.progress import Monitor
from simbench.scenario import schema
from simbench.scenario.build import Setting, build_sweep
from simbench.scenario.document import Document
from simbench.scenario.late_errors import explained
from simbench.scenario.load import name_of
from simbench.simulation.batch_files import (
    BatchStore,
    StoredExperiment,
    compute_packed,
    name_of_batch,
)
from simbench.simulation.input_notes import InputNotes
from simbench.store.manifest import BATCHES, Manifest
from simbench.store.output import Output

MAX_DRAWS = 10**10  # specimens over all replicates
FEWEST_JOBS = 12  # to share among the workers


@dataclass(frozen=True)
class Study:
    document: Document
    spec: schema.Scenario
    input_notes: InputNotes
    # Each experiment with its setting, and the columns that name it in the tables.
    experiments: list[tuple[dict[str, Any], Setting, Experiment]]

    @staticmethod
    def of(document: Document, spec: schema.Scenario, input_notes: InputNotes) -> "Study":
        if not (spec.protocols or spec.adaptive):
            raise document.error(("protocols",), "is missing", "Add one, or make one with `plan`")
        experiments = [
            (_swept_columns(spec, setting, point) | {"protocol": name}, setting, experiment)
            for point, setting in enumerate(build_sweep(document, spec))
            for name, protocol in setting.simulated.items()
            for experiment in [replace(Experiment.of(setting, protocol), cautious=True)]
        ]
        specimens = sum(experiment.protocol.specimens for *_, experiment in experiments)
        if spec.replicates * specimens > MAX_DRAWS:
            cause = f"times the specimens passes the limit of {MAX_DRAWS:,} draws"
            raise document.error(("replicates",), cause, "Use fewer")
        with explained(document):
            for *_, experiment in experiments:
                _try_once(experiment)
        return Study(document, spec, input_notes, experiments)

    @property
    def is_built_in(self) -> bool:
        """Whether no estimator is a user's."""
        return all(e.plugin.is_built_in for _, each, _ in self.experiments for e in each.estimators)

    def manifest(self, output: Output) -> Manifest:
        fingerprints = [experiment.fingerprint for *_, experiment in self.experiments]
        return output.manifest(
            [self.spec.replicates, fingerprints, [lead for lead, *_ in self.experiments]],
            name=self.input_notes.name or name_of(self.document),
            input=self.input_notes.keys(),
            seed=self.spec.seed,
            replicates=self.spec.replicates,
            scenario=self._resolved(output.folder),
            fingerprints=fingerprints,
        )

    def compute(
        self, folder: Path, compute_all: Mapper, monitor: Monitor
    ) -> list[tuple[dict[str, Any], Setting, Experiment, StoredExperiment]]:
        store, replicates = BatchStore(folder / BATCHES), self.spec.replicates
        store.folder.mkdir(exist_ok=True)
        batches = (b for *_, each in self.experiments for b in each.batches(replicates))
        wanted = {name_of_batch(batch): batch for batch in batches}
        missing = [batch for batch in wanted.values() if not store.has(batch)]
        jobs = [
            [(batch, name_of_batch(batch)) for batch in bundle]
            for bundle in bundles(missing, len(missing) / FEWEST_JOBS)
        ]
        if monitor.has_bar and len(missing) < len(wanted):
            note(f"reusing {len(wanted) - len(missing)} of {len(wanted)} finished batches")
        total = sum(batch.count for batch in missing)
        monitor.begin(f"simulating {total:,} replicates", total)
        with explained(self.document), closing(compute_all(compute_packed, jobs)) as finished:
            for name, count, content in chain.from_iterable(finished):
                store.put(name, content)
                monitor.advance(count)
                # Later, this import would leave every other core idle.
                import_module("simbench.simulation.result")
        return [(*entry, store.index(entry[2], replicates)) for entry in self.experiments]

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
            for (*_, each), former in zip(self.experiments, earlier["fingerprints"], strict=True):
                store.adopt(each.batches(self.spec.replicates), former)

    def _resolved(self, folder: Path) -> dict[str, Any]:
        """The scenario with its defaults filled in, and users' files named from the folder."""
        setting, entries = self.experiments[0][1], []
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
