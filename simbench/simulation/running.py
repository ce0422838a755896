"""Carry out a study: simulate it, write its tables and its report, and publish them."""

from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from simbench.engine.cluster import connected
from simbench.engine.workers import in_parallel
from simbench.jobs.job import Job
from simbench.scenario.document import dump
from simbench.scenario.late_errors import explained
from simbench.simulation.simulator import Simulator
from simbench.simulation.study import Study
from simbench.store.manifest import BATCHES, RIVAL_BATCHES

if TYPE_CHECKING:
    from simbench.simulation.result import RunResult


def carry_out(
    study: Study, job: Job, workers: int | None, scheduler: str | None, report: bool
) -> "RunResult":
    output = job.output
    assert output is not None
    study.adopt_released_batches(output, study.manifest(output))
    on_this_machine = nullcontext(partial(in_parallel, workers=workers))
    with (
        on_this_machine if scheduler is None else connected(scheduler, job.monitor.check) as mapper,
        explained(study.document),
    ):
        orders = [(entry.experiment, study.spec.replicates) for entry in study.entries]
        stored = Simulator(output.folder / BATCHES, mapper, job.monitor).simulate(
            "simulating", orders
        )

        from simbench.simulation.reported import belts
        from simbench.simulation.result import RunResult
        from simbench.simulation.rival_trials import try_rivals
        from simbench.simulation.tabulate import tabulate
        from simbench.store.csv_files import to_csv

        further = Simulator(output.folder / BATCHES / RIVAL_BATCHES, mapper, job.monitor)
        tables = try_rivals(study, stored, further)
        if study.claims:
            tables["reported"] = belts(study.claims, further)

    job.monitor.begin("summarising")
    tabulate(output.draft, study.entries, stored)
    manifest = study.manifest(output, further.simulated)
    output.write({f"{name}.csv": to_csv(table) for name, table in tables.items()})
    output.write({"scenario.yaml": dump(manifest["scenario"], "The scenario as it was run.")})
    renamed = {"scenario.yaml": output.name_for("scenario.yaml")}
    result = RunResult(output.folder, manifest | {"renamed": renamed}, output.draft)
    if report:
        # Workers are worth using for the figures only if they have been started already.
        has_workers = scheduler is None and len(orders) + len(further.simulated) > 1
        output.write(result._report().files(job.monitor, workers if has_workers else 1))
    job.monitor.check()
    result._published(output.publish(manifest))
    return result
