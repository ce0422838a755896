"""`plan` finds the best protocol within the limits, and `size` the specimens that one needs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from simbench.engine.workers import check_jobs
from simbench.jobs.job import start_job
from simbench.jobs.limit_options import (
    LIMITS_DESCRIPTION,
    LimitAndSheetOptions,
    blaming_options,
    given_limits,
    keywords_by_key,
)
from simbench.jobs.options import SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.planning.request import TruthOptions, read_request
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario

if TYPE_CHECKING:
    from simbench.planning.result import PlanResult
    from simbench.planning.size_result import SizeResult


@public(limits=LIMITS_DESCRIPTION)
def plan(
    scenario: "Source | SheetSource | None" = None,
    *,
    breakdown: Sequence[str | float] | None = None,
    n: float | None = None,
    n_range: Sequence[float] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | Literal[False] | None = None,
    report: bool = True,
    progress: ProgressOption = True,
    cancel: CancelEvent | None = None,
    rate: str | None = None,
    material: str | None = None,
    **limits: Unpack[LimitAndSheetOptions],
) -> "PlanResult":
    """Find a test that gives n precisely within a laboratory's limits, on a real material too.

    The search takes a quarter of a minute.

    Parameters
    ----------
    scenario : path, dict, open file or DataFrame, optional
        A scenario with a `truth`, as a YAML file or a dict. Or a sheet of the breakdown voltages
        of a ramp test, as a path, an open file or a DataFrame. With `breakdown` neither is needed.
    breakdown : sequence, optional
        A ramp test's rate, and the Weibull scale and shape of its breakdown voltages:
        ``("500 V/s", "62 kV", 12)``.
    n : float, optional
        Your guess of n, such as 12. With a ramp and no guess it is 10, and may lie in 6 to 20.
    n_range : pair of float, optional
        The lowest and the highest n for which the plan must work: ``(8, 15)``.
    seed : int, optional
        The seed of the search and its simulations, such as 2. By default the scenario's, or 1.
    jobs : int, optional
        How many processes share the work, such as 1. By default one for each core.
    out : str, Path or False, optional
        The folder for the plans, their run sheets and the report. By default it is
        results/NAME_plan, after the scenario or the sheet. False writes nothing.
    report : bool, optional
        False leaves the report, its figures and its tables out of the folder.
    {progress}
    rate : str, optional
        The ramp's rate, if its sheet has no column for it: "500 V/s".
    material : str, optional
        The group to plan for, if the ramp's sheet has several: "neat".
    {limits}
    {sheet_options}

    Returns
    -------
    PlanResult
        `robust` and `best` are scenarios, as dicts that `run` and `size` take. `robust` holds
        under the standard rivals and wrong guesses. `best` is the most precise if the guess is
        right. The others are DataFrames: `plans` has each plan's error and cost, `what_if` has
        them under each rival and wrong guess, and `curve` has the best plan's error for other
        amounts of test time.

    Examples
    --------
    With only two stresses to choose from, the search is quick. It splits the specimens.

    >>> truth = {"n": 13.4, "shape": 0.83, "life": "1257 s", "at": {"stress": "80 kV"}}
    >>> block = {"choose_from": [{"constant": "70 kV"}, {"constant": "100 kV"}]}
    >>> result = simbench.plan(
    ...     {"truth": truth, "plan": block},
    ...     specimens=8, specimen_time="10 h", jobs=1, out=False, progress=False,
    ... )
    >>> for group in result.best["protocols"]["best"].values():
    ...     print(group["specimens"], "at", group["constant"])
    4 at 100 kV
    4 at 70 kV
    """
    check_jobs(jobs)
    source = sheet_source(scenario)
    options = table_options("plan", limits, shared={"rate": rate})
    truth_options = TruthOptions(breakdown, n, n_range)
    plan_limits = given_limits(limits)
    document, notes = read_request(source, truth_options, plan_limits, options, material)
    keywords = keywords_by_key(plan_limits) | truth_options.keywords_by_key
    with blaming_options(keywords):
        document, spec = load_scenario(document, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.planning.choose import choose
    from simbench.planning.problem import Problem
    from simbench.planning.screen import Screen
    from simbench.planning.stages import WHOLE_SEARCH, StageRunner
    from simbench.scenario.build import build_setting
    from simbench.scenario.late_errors import explained

    with blaming_options(keywords):
        problem = Problem.of(build_setting(document, spec), notes)
        screen = Screen.of(problem)
    folder = Path("results", f"{notes.name}_plan") if out is None else out
    with start_job("plan", folder, [source], progress, cancel) as job:
        job.monitor.begin("surveying", WHOLE_SEARCH)
        with blaming_options(keywords), explained(document):
            ranking = choose(screen, StageRunner(jobs, job.monitor))
        from simbench.planning.result import PlanResult
        from simbench.store.manifest import digest

        result = PlanResult(problem, ranking)
        identity = digest([result.best, result.plans.to_csv()])
        return job.finish(
            result, report=report, identity=identity, seed=spec.seed, scenario=document.data
        )


@public()
def size(
    scenario: Source,
    *,
    protocol: str | None = None,
    within: str | float | None = None,
    versus: float | None = None,
    chance: str | float = "90%",
    replicates: int | None = None,
    seed: int | None = None,
    progress: ProgressOption = True,
    cancel: CancelEvent | None = None,
) -> "SizeResult":
    """Find how many specimens each protocol needs, with its groups kept in proportion.

    Parameters
    ----------
    scenario : path or dict
        A scenario with a `truth` and `protocols`.
    protocol : str, optional
        The name of the one protocol to size, such as "my_test". By default all are sized.
    within : str or float, optional
        How close the estimate must come to the true n: "15%", or 0.15. By default 10 %.
    versus : float, optional
        In place of `within`: a second material's n, such as 7. The answer is then how many
        specimens of each material tell the two apart.
    chance : str or float, optional
        How often the test must succeed, from "10%" to "99.9%".
    replicates : int, optional
        The simulated tests for each number of specimens that is tried. By default 4,000.
    seed : int, optional
        The seed of the simulations, such as 2. By default the scenario's, or 1.
    {progress}

    Returns
    -------
    SizeResult
        `rows` has a dict for each protocol, with its present `specimens` and `chance`, and the
        specimens `needed`, which is None if no number is enough. `question` says in words what
        was asked, and `wanted` is the chance that was asked for.

    Examples
    --------
    >>> result = simbench.size("minimal.yaml", within="15%", progress=False)
    >>> result.rows[0]["needed"]
    18
    """
    document, spec = load_scenario(scenario, seed=seed, replicates=replicates)
    from simbench.planning.sample_size import REPLICATES, SizeQuestion, sample_sizes
    from simbench.planning.size_result import SizeResult
    from simbench.scenario.build import build_setting
    from simbench.scenario.late_errors import explained

    question = SizeQuestion.of(within, versus, chance)
    setting = build_setting(document, spec)
    with start_job("size", None, [scenario], progress, cancel) as job, explained(document):
        replicates = replicates or REPLICATES
        sizes = sample_sizes(setting, protocol, question, replicates, job.monitor)
        return job.finish(SizeResult(sizes, setting, replicates))
