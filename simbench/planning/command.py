"""`plan`: the best protocol within the limits."""

from pathlib import Path
from typing import TYPE_CHECKING

from simbench.engine.workers import check_jobs, progress_bar
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario, name_of

if TYPE_CHECKING:
    from simbench.planning.result import PlanResult


def plan(
    scenario: Source,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
) -> "PlanResult":
    """Search the scenario's `plan` block, and write best.yaml and a run sheet to `out`."""
    check_jobs(jobs)
    document, spec = load_scenario(scenario, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.planning.choose import choose
    from simbench.planning.finalists import StageRunner
    from simbench.planning.problem import Problem
    from simbench.planning.screen import Screen
    from simbench.scenario.build import build_setting
    from simbench.scenario.late_errors import explained
    from simbench.store.folder import claim

    problem = Problem.of(build_setting(document, spec))
    screen = Screen.of(problem)
    folder = Path(out) if out is not None else Path("results", f"{name_of(document)}_plan")
    style = {"bar_format": "{desc}{percentage:3.0f}%|{bar}| {elapsed}"}
    with claim(folder, "plan", [scenario]) as output:
        with explained(document), progress_bar(100.001, "%", progress, **style) as bar:
            ranking = choose(screen, StageRunner(jobs, bar))
        from simbench.planning.result import PlanResult

        result = PlanResult(problem, ranking, folder)
        result._write(output, report)
    return result
