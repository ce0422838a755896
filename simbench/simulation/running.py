"""Carry out a study: simulate it, write its tables and its report, and publish them."""

from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from simbench.engine.cluster import connected
from simbench.engine.workers import in_parallel
from simbench.jobs.job import Job
from simbench.scenario.document import dump
from simbench.simulation.study import Study

if TYPE_CHECKING:
    from simbench.simulation.result import RunResult


def carry_out(
    study: Study, job: Job, workers: int | None, scheduler: str | None, report: bool
) -> "RunResult":
    output = job.output
    assert output is not None
    manifest = study.manifest(output)
    study.adopt_released_batches(output, manifest)
    on_this_machine = nullcontext(partial(in_parallel, workers=workers))
    with (
        on_this_machine if scheduler is None else connected(scheduler, job.monitor.check) as mapper
    ):
        stored = study.compute(output.folder, mapper, job.monitor)

    from simbench.simulation.result import RunResult
    from simbench.simulation.tabulate import tabulate

    job.monitor.begin("summarising")
    tabulate(output.draft, stored)
    output.write({"scenario.yaml": dump(manifest["scenario"], "The scenario as it was run.")})
    renamed = {"scenario.yaml": output.name_for("scenario.yaml")}
    result = RunResult(output.folder, manifest | {"renamed": renamed}, output.draft)
    if report:
        # Workers are worth using for the figures only if they have been started already.
        has_workers = scheduler is None and len(study.experiments) * study.spec.replicates > 1000
        output.write(result._report().files(job.monitor, workers if has_workers else 1))
    job.monitor.check()
    result._published(output.publish(manifest))
    return result
