"""`run`: scenario → draw → estimate → store → summarise → report."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from simbench.engine.workers import Mapper, check_jobs, in_parallel
from simbench.files import write_text
from simbench.scenario.document import Source, dump
from simbench.scenario.load import load_scenario, name_of

if TYPE_CHECKING:
    from simbench.simulation.result import RunResult


def run(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    scheduler: str | None = None,
    progress: bool = True,
) -> "RunResult":
    """Run every estimator on simulated tests, and write the result folder `out`.

    `scenario` is a file or a dict. A run that was interrupted carries on where it stopped.
    """
    check_jobs(jobs)
    document, spec = load_scenario(scenario, replicates=replicates, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.engine.cluster import connected
    from simbench.simulation.study import Study
    from simbench.store.folder import claim

    study = Study.of(document, spec)
    folder = Path(out) if out is not None else Path("results", name_of(document))
    local: Mapper = partial(in_parallel, workers=jobs)
    with (
        nullcontext(local) if scheduler is None else connected(scheduler) as compute_all,
        claim(folder, "run", [scenario]) as output,
    ):
        manifest = study.manifest(output)
        study.adopt_released_batches(output, manifest)
        stored = study.compute(folder, compute_all, progress)
        from simbench.simulation.result import RunResult
        from simbench.simulation.tabulate import tabulate

        tabulate(output.draft, stored)
        text = dump(manifest["scenario"], "The scenario as it was run.")
        write_text(output.draft / "scenario.yaml", text)
        if report:
            drafted = manifest | {"renamed": {"scenario.yaml": output.name_for("scenario.yaml")}}
            RunResult(folder, drafted, output.draft)._page().write(output.draft)
        return RunResult(folder, output.publish(manifest))


def redraw(folder: str | Path) -> "RunResult":
    """`report`: draw the report of a finished run again."""
    from simbench.simulation.result import RunResult, load
    from simbench.store.folder import claim

    load(folder)  # anything else is refused before it is claimed
    with claim(Path(folder), "run") as output:
        result = RunResult(Path(folder), output.earlier)
        result._page().write(output.draft)
        result.manifest = output.publish(output.earlier)
    return result
