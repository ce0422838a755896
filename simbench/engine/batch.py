"""One protocol's replicates, cut into batches that can be drawn anywhere and in any order."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simbench.engine.apply import EstimatorOutput, apply_all
from simbench.engine.campaigns import as_groups, run_campaigns
from simbench.engine.cautious_lives import cautious_lives
from simbench.engine.tasks import Task, tasks_for
from simbench.inference.strategy import Strategy
from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.protocol import Protocol
from simbench.model.sample import UNUSED, Request, Sample, joined
from simbench.model.truth import Truth

if TYPE_CHECKING:  # a worker need not wait for the reader of scenarios
    from simbench.scenario.build import Setting

BATCH_SIZES = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
BATCH_WORK = 100_000  # about the specimens whose arrays stay in the processor's cache


@dataclass(frozen=True)
class Experiment:
    """One protocol under one truth, with everything else that decides its estimates."""

    truth: Truth
    protocol: Protocol
    request: Request
    tasks: list[Task]
    cautious: bool = False  # whether to find each replicate's cautious life in service
    strategy: Strategy | None = None  # of an adaptive test

    @staticmethod
    def of(setting: "Setting", protocol: Protocol) -> "Experiment":
        request = replace(setting.request, seed=(*setting.request.seed, protocol.name))
        tasks = tasks_for(protocol, setting.estimators, request.at)
        strategy = setting.strategies.get(protocol.name)
        return Experiment(setting.known_truth(), protocol, request, tasks, strategy=strategy)

    @cached_property
    def _work(self) -> float:
        """The cost of one replicate, counted in specimens."""
        pilot = draw(self.truth, self.protocol, 1, Request(self.request.at))
        segments = sum(path.start.size for path in pilot.paths)
        readings = pilot.readings.time.size if pilot.readings else 0
        return self.protocol.specimens + segments / 64 + readings / 16

    @cached_property
    def batch_size(self) -> int:
        """Set by the truth and protocol alone, so that nothing else can move a replicate."""
        if self.strategy:
            return 200
        return next((size for size in BATCH_SIZES if size * self._work <= BATCH_WORK), 1)

    @property
    def most_together(self) -> int:
        """How many replicates may be fitted as one sample; 0 if batches must stay apart.

        Strategies, calibrated intervals and users' estimators draw from the seed of their batch.
        """
        has_user_estimator = any(not task.estimator.plugin.is_built_in for task in self.tasks)
        if self.strategy or has_user_estimator or self.request.intervals == "calibrated":
            return 0
        return int(BATCH_WORK / self._work)

    @cached_property
    def fingerprint(self) -> str:
        text = repr((self, code_digest(), np.__version__))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def batches(self, replicates: int) -> list["Batch"]:
        firsts = range(0, replicates, size := self.batch_size)
        return [Batch(self, k, min(size, replicates - first)) for k, first in enumerate(firsts)]

    def replicate(self, number: int) -> Sample:
        index, row = divmod(number, self.batch_size)
        sample = Batch(self, index, row + 1).sample()
        return as_groups(sample, row) if self.strategy else sample.rows(slice(row, row + 1))


@dataclass(frozen=True)
class Batch:
    experiment: Experiment
    index: int
    count: int

    def sample(self, readings: bool = True) -> Sample:
        return self._sample_and_costs(readings)[0]

    def _sample_and_costs(self, readings: bool) -> tuple[Sample, dict[str, Array]]:
        """The sample, and the costs that only the campaign of an adaptive test can tell."""
        experiment = self.experiment
        request = replace(experiment.request, seed=(*experiment.request.seed, self.index))
        if not experiment.strategy:
            return draw(experiment.truth, experiment.protocol, self.count, request, readings), {}
        sample, ends = run_campaigns(
            experiment.truth, experiment.protocol, experiment.strategy, self.count, request
        )
        used = (sample.time > UNUSED).sum(axis=1)
        censored = 1 - sample.failures / np.maximum(used, 1)
        return sample, {"censored": censored, "specimens_used": used, "calendar_hours": ends / 3600}

    def compute(self) -> list[EstimatorOutput]:
        """One output for the test's costs and cautious life, and then one for each task."""
        return compute_together([self])[0]


def bundles(
    batches: Iterable[Batch], most: float = np.inf, across_truths: bool = False
) -> Iterator[list[Batch]]:
    """Group up to `most` neighbouring batches that can be computed together.

    This pays because a third of the time for one batch does not grow with its size.
    """
    bundle: list[Batch] = []
    for batch in batches:
        experiment = batch.experiment
        first = bundle[0].experiment if bundle else experiment
        is_alike = (
            (across_truths or experiment.truth is first.truth)
            and experiment.protocol is first.protocol
            and experiment.request is first.request
            and experiment.tasks is first.tasks
        )
        has_room = sum(member.count for member in bundle) + batch.count <= experiment.most_together
        if bundle and not (is_alike and has_room and len(bundle) < most):
            yield bundle
            bundle = []
        bundle.append(batch)
    if bundle:
        yield bundle


def compute_together(bundle: Sequence[Batch]) -> list[list[EstimatorOutput]]:
    """What `Batch.compute` gives for each batch, to the last bit, from one joint fit."""
    experiment = bundle[0].experiment
    estimators = [task.estimator for task in experiment.tasks]
    readings = any(
        estimator.is_intrinsic or not estimator.plugin.is_built_in for estimator in estimators
    )
    samples_and_costs = [batch._sample_and_costs(readings) for batch in bundle]
    sample = joined([sample for sample, _ in samples_and_costs])
    campaign_costs = samples_and_costs[0][1]  # an adaptive test's batch is alone in its bundle
    outputs = apply_all(experiment.tasks, sample)
    cautious = cautious_lives(experiment.tasks, sample) if experiment.cautious else {}
    outputs.insert(0, EstimatorOutput(costs(sample) | campaign_costs | cautious))
    return [
        [
            replace(
                output, values={name: column[first:last] for name, column in output.values.items()}
            )
            for output in outputs
        ]
        for first, last in pairwise(np.cumsum([0, *(batch.count for batch in bundle)]))
    ]


def costs(sample: Sample) -> dict[str, Array]:
    top = np.zeros(sample.replicates)
    for path, specimens in zip(sample.paths, sample.protocol.slices, strict=True):
        longest = sample.time[:, specimens].max(axis=1)
        last = path.locate(longest)
        top = np.max([top, path.earlier_peak[last], path.first[last], path.stress(longest)], axis=0)
    return {
        "specimen_hours": sample.time.sum(axis=1) / 3600,
        "duration_hours": sample.time.max(axis=1) / 3600,
        "top_stress": sample.stress.max(axis=1) if sample.settings else top,
        "censored": 1 - sample.failed.mean(axis=1),
    }


@cache
def code_digest() -> str:
    """A hash of the code that turns a scenario into estimates."""
    package = Path(__file__).parent.parent
    folders = ("model", "inference", "engine")
    files = [path for folder in folders for path in sorted((package / folder).rglob("*.py"))]
    code = "".join(path.read_text(encoding="utf-8") for path in files)
    return hashlib.sha256(code.encode()).hexdigest()
