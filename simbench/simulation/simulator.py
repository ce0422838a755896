"""Simulate experiments through a store of batches, so that no finished batch is computed twice."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from importlib import import_module
from itertools import chain
from pathlib import Path

from simbench.engine.batch import Experiment, bundles
from simbench.engine.workers import Mapper
from simbench.errors import note
from simbench.jobs.progress import Monitor
from simbench.model.draw import NeverFails, TooManySteps
from simbench.simulation.batch_files import (
    BatchStore,
    StoredExperiment,
    compute_packed,
    name_of_batch,
)

FEWEST_JOBS = 12  # to share among the workers
LONGEST_TEST = 1e20  # seconds; beyond this, some replicate would outlast its path

Order = tuple[Experiment, int]  # with its number of replicates


@dataclass(frozen=True)
class Simulator:
    folder: Path
    compute_all: Mapper
    monitor: Monitor
    modules_to_import: Sequence[str] = ()  # while the workers are busy
    simulated: list[tuple[str, int]] = field(default_factory=list)  # fingerprint and replicates

    def simulate(self, stage: str, orders: Sequence[Order]) -> list[StoredExperiment]:
        if not orders:
            return []
        store = BatchStore(self.folder)
        store.folder.mkdir(exist_ok=True)
        batches = (b for experiment, replicates in orders for b in experiment.batches(replicates))
        wanted = {name_of_batch(batch): batch for batch in batches}
        missing = [batch for batch in wanted.values() if not store.has(batch)]
        jobs = [
            [(batch, name_of_batch(batch)) for batch in bundle]
            for bundle in bundles(missing, len(missing) / FEWEST_JOBS)
        ]
        if self.monitor.has_bar and len(missing) < len(wanted):
            note(f"reusing {len(wanted) - len(missing)} of {len(wanted)} finished batches")
        total = sum(batch.count for batch in missing)
        self.monitor.begin(f"{stage}, {total:,} replicates", total)
        with closing(self.compute_all(compute_packed, jobs)) as finished:
            for name, count, content in chain.from_iterable(finished):
                store.put(name, content)
                self.monitor.advance(count)
                for module in self.modules_to_import:
                    import_module(module)
        self.simulated.extend((experiment.fingerprint, count) for experiment, count in orders)
        return [store.index(*order) for order in orders]


def can_be_drawn(experiment: Experiment) -> bool:
    """Whether its specimens fail. Under a far-off n, those of an endless hold may never do so."""
    if experiment.strategy:
        return True
    try:
        sample = experiment.batches(1)[0].sample(readings=False)
    except (NeverFails, TooManySteps):
        return False
    return bool(sample.time.max() < LONGEST_TEST)
