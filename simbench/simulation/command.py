"""`run`: scenario → draw → estimate → store → summarise → report."""

from pathlib import Path
from typing import TYPE_CHECKING

from simbench.engine.workers import check_jobs, cluster
from simbench.scenario.document import Source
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
    from simbench.simulation.study import Study

    study = Study.of(document, spec)
    folder = Path(out) if out is not None else Path("results", name_of(document))
    with cluster(scheduler), study.claim(folder) as output:
        stored = study.compute(folder, jobs, scheduler is not None, progress)
        from simbench.simulation.result import RunResult
        from simbench.simulation.tabulate import tabulate

        tabulate(folder, stored)
        output.finish()
        result = RunResult(folder, output.manifest)
        if report:
            result._write_report()
    return result
