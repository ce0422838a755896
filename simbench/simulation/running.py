"""Carry out a study: simulate it, write its tables and its report, and publish them."""

from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from simbench.engine.cluster import connected
from simbench.engine.workers import in_parallel
from simbench.jobs.job import Job
from simbench.reporting.figure_process import FigureProcess
from simbench.scenario.document import dump
from simbench.scenario.late_errors import explained
from simbench.simulation.simulator import Simulator
from simbench.simulation.study import Study
from simbench.store.manifest import BATCHES, RIVAL_BATCHES

if TYPE_CHECKING:
    from simbench.simulation.result import RunResult


def carry_out(
    study: Study,
    job: Job,
    workers: int | None,
    scheduler: str | None,
    report: bool,
    helper: FigureProcess | None = None,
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
        # To import these after the simulation would leave every other core idle.
        needed_later = ["simbench.simulation.result"]
        if report:
            needed_later += ["simbench.simulation.figures", "jinja2"]
        simulator = Simulator(output.folder / BATCHES, mapper, job.monitor, needed_later)
        stored = simulator.simulate("simulating", orders)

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
    output.write(study.input_notes.layouts)
    renamed = {"scenario.yaml": output.name_for("scenario.yaml")}
    result = RunResult(output.folder, manifest | {"renamed": renamed}, output.draft)
    if report:
        output.write(result._report().files(job.monitor, helper))
    job.monitor.check()
    result._published(output.publish(manifest))
    return result
