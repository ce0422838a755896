"""`run`: scenario → draw → estimate → store → summarise → report. And its two companions."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.engine.workers import Mapper, check_jobs, in_parallel
from simbench.files import write_text
from simbench.reporting.rendering import helper, is_cold
from simbench.scenario.document import Source, dump
from simbench.scenario.load import load_scenario, name_of

if TYPE_CHECKING:
    from simbench.simulation.export import SimulatedTest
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
    # The helper starts now, while this process needs only one core.
    with helper(report and is_cold()) as send:
        document, spec = load_scenario(scenario, replicates=replicates, seed=seed)
        # Only a scenario that has passed its first checks waits for the numerical packages.
        from simbench.engine.cluster import connected
        from simbench.simulation.study import Study
        from simbench.store.folder import claim

        study = Study.of(document, spec)
        folder = Path(out) if out is not None else Path("results", name_of(document))
        local: Mapper = partial(in_parallel, workers=jobs, may_crash=not study.is_built_in)
        with (
            nullcontext(local) if scheduler is None else connected(scheduler) as compute_all,
            claim(folder, "run", [scenario]) as output,
        ):
            manifest = study.manifest(output)
            study.adopt_released_batches(output, manifest)
            needed = ["simbench.simulation.result", "simbench.simulation.tabulate"]
            needed += ["simbench.simulation.figures", "jinja2"] * report
            stored = study.compute(folder, _importing(needed, compute_all), progress)
            from simbench.simulation.result import RunResult
            from simbench.simulation.tabulate import tabulate

            tabulate(output.draft, stored)
            text = dump(manifest["scenario"], "The scenario as it was run.")
            write_text(output.draft / "scenario.yaml", text)
            if report:
                renamed = {"scenario.yaml": output.name_for("scenario.yaml")}
                drafted = RunResult(folder, manifest | {"renamed": renamed}, output.draft)
                drafted._page().write(output.draft, send)
            return RunResult(folder, output.publish(manifest))


def _importing(modules: list[str], compute_all: Mapper) -> Mapper:
    """Import them after the first job, while the other workers are still busy."""

    def compute(work: Callable[[Any], Any], jobs: Sequence[Any]) -> Generator[Any]:
        with closing(compute_all(work, jobs)) as finished:
            for done in finished:
                yield done
                for name in modules:
                    import_module(name)

    return compute


def simulate(
    scenario: Source,
    *,
    protocol: str | None = None,
    replicate: int = 0,
    point: int = 0,
    seed: int | None = None,
    out: str | Path | None = None,
) -> "SimulatedTest":
    """One replicate of `run`. With `out`, write it as the files that `fit` reads."""
    document, spec = load_scenario(scenario, seed=seed)
    from simbench.simulation.export import simulated_test

    test = simulated_test(document, spec, protocol, point, replicate)
    if out is not None:
        test._write(Path(out), scenario)
    return test


def report(folder: str | Path) -> "RunResult":
    """Draw the report of a finished run again."""
    from simbench.simulation.result import RunResult, load
    from simbench.store.folder import claim

    load(folder)  # anything else is refused before it is claimed
    with claim(Path(folder), "run") as output:
        result = RunResult(Path(folder), output.earlier)
        result._page().write(output.draft)
        result.manifest = output.publish(output.earlier)
    return result
