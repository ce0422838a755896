"""`plan`: the best protocol within the limits."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from simbench.engine.workers import check_jobs, progress_bar
from simbench.planning.request import Guessed, read_request
from simbench.reading.options import TableOptions, Texts
from simbench.scenario.document import Source
from simbench.scenario.limit_flags import LimitFlags, blaming_flags, flags_by_key
from simbench.scenario.load import load_scenario

if TYPE_CHECKING:
    import pandas as pd

    from simbench.planning.result import PlanResult
    from simbench.planning.size_result import SizeResult


def plan(
    scenario: "Source | pd.DataFrame | None" = None,
    *,
    breakdown: Sequence[str | float] | None = None,
    n: float | None = None,
    n_range: Sequence[float] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
    rate: str | None = None,
    material: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
    **limits: Unpack[LimitFlags],
) -> "PlanResult":
    """Plan from a scenario, a sheet of ramp strengths or `breakdown`, and write it to `out`."""
    check_jobs(jobs)
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    options = TableOptions.of(None, {"rate": rate}, columns, units, (ignore, keep, skip), **saving)
    guessed = Guessed(breakdown, n, n_range)
    flags = flags_by_key(limits) | guessed.flags_by_key
    document, notes = read_request(scenario, guessed, limits, options, material)
    with blaming_flags(flags):
        document, spec = load_scenario(document, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.planning.choose import choose
    from simbench.planning.finalists import StageRunner
    from simbench.planning.problem import Problem
    from simbench.planning.screen import Screen
    from simbench.scenario.build import build_setting
    from simbench.scenario.late_errors import explained
    from simbench.store.folder import claim

    with blaming_flags(flags):
        problem = Problem.of(build_setting(document, spec), notes)
        screen = Screen.of(problem)
    folder = Path(out) if out is not None else Path("results", f"{notes.name}_plan")
    style = {"bar_format": "{desc}{percentage:3.0f}%|{bar}| {elapsed}"}
    with claim(folder, "plan", [scenario]) as output:
        with (
            blaming_flags(flags),
            explained(document),
            progress_bar(100.001, "%", progress, **style) as bar,
        ):
            ranking = choose(screen, StageRunner(jobs, bar))
        from simbench.planning.result import PlanResult

        result = PlanResult(problem, ranking, folder)
        result._write(output, report)
    return result


def size(
    scenario: Source,
    *,
    protocol: str | None = None,
    within: str | float | None = None,
    versus: float | None = None,
    chance: str | float = "90%",
    replicates: int | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> "SizeResult":
    """How many specimens each protocol needs. The keywords are the flags of `size`."""
    loaded = load_scenario(scenario, seed=seed, replicates=replicates)
    from simbench.planning.sample_size import REPLICATES, sample_size
    from simbench.planning.size_result import SizeResult

    count = replicates or REPLICATES
    return SizeResult(sample_size(*loaded, protocol, within, versus, chance, count, progress))
