"""`run`: scenario → draw → estimate → store → summarise → report. And its two companions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, Unpack

from simbench.engine.workers import check_jobs
from simbench.errors import InputError
from simbench.jobs.job import start_job
from simbench.jobs.limit_options import blaming_options
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.reporting.figure_process import figure_process
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario, name_of
from simbench.simulation.material import MaterialOptions
from simbench.simulation.request import ComparisonOptions, read_request
from simbench.store.folder import ELSEWHERE
from simbench.store.manifest import FILES
from simbench.store.moves import is_one_of

if TYPE_CHECKING:
    from simbench.simulation.export import SimulatedTest
    from simbench.simulation.result import RunResult


@public()
def run(
    scenario: "Source | SheetSource",
    *,
    breakdown: Sequence[str | float] | None = None,
    ramp: "SheetSource | None" = None,
    rate: str | None = None,
    material: str | None = None,
    life: str | None = None,
    at: str | Sequence[str] | Mapping[str, Any] | None = None,
    shape: float | None = None,
    activation_energy: str | None = None,
    n: float | None = None,
    n_range: Sequence[float] | None = None,
    rivals: str | Mapping[str, Any] | None = None,
    shortest_life: str | None = None,
    reported: Mapping[str, float] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | Literal[False] | None = None,
    report: bool = True,
    scheduler: str | None = None,
    progress: ProgressOption = True,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> "RunResult":
    """Simulate each protocol many times, and measure how far off each estimator is.

    A sheet of protocols needs a material: `breakdown`, or `ramp`, or `life` with `at` and `shape`.
    A run that was interrupted or cancelled carries on where it stopped.

    Parameters
    ----------
    scenario : path, dict, open file or DataFrame
        A sheet of protocols with a row for each group, as a path, an open file or a DataFrame.
        Or a scenario with the truth, the protocols and the estimators: a YAML file, or its keys.
    breakdown : sequence, optional
        The material, as the rate of a ramp test and the Weibull scale and shape of its breakdown
        voltages: ``("1 kV/s", "96 kV", 12)``. It replaces a scenario's life and shape.
    ramp : path, open file or DataFrame, optional
        The material, as a sheet of breakdown voltages or fields from a ramp test.
    rate : str, optional
        The rate of that ramp, if its sheet has none: "1 kV/s".
    material : str, optional
        Which material of that sheet, if it has several: "XLPE".
    life : str, optional
        The material, as the time by which 63.2 % fail at the stress in `at`: "20 min".
    at : str or list of str, optional
        Where the material's figures hold: "80 kV 20 degC 0.3 mm". Only `life` takes a stress.
    shape : float, optional
        The Weibull shape of the times behind `life`, such as 0.83.
    activation_energy : str, optional
        How heat shortens life, for protocols at another temperature than the material's: "0.8 eV".
    n : float, optional
        The true n, such as 13.4. For a sheet it is by default 10, or the middle of `n_range`.
    n_range : pair of float, optional
        The protocols are also compared over this range of n: ``(8, 16)``. For a sheet it is by
        default 0.6 to 2 times `n`.
    rivals : {"standard", "none"} or dict, optional
        The less ideal materials that the verdict is tried against. A dict names your own, as a
        scenario's `rivals` does.
    shortest_life : str, optional
        The life below which the rivals' life lines bend: "350 s" by default, and "0 s" for no bend.
    reported : dict, optional
        An n that someone reports, by its estimator: ``{"laghari": 11.8}``. The answer gives the
        true values of n that could have led to it.
    replicates : int, optional
        How often each protocol is simulated, in place of the scenario's number or a sheet's 5,000.
    seed : int, optional
        The random seed, in place of the scenario's.
    jobs : int, optional
        The number of worker processes. By default every core is used. It changes no estimate.
    out : str, Path or False, optional
        The result folder. By default it is ``results/NAME``, after the scenario or the sheet.
        False leaves no folder, and nothing to resume from.
    report : bool, optional
        False leaves report.html and the figures out of the folder.
    scheduler : str, optional
        The address of a Dask cluster that does the work, such as "tcp://host:8786".
    {progress}
    {sheet_options}

    Returns
    -------
    RunResult
        `summary` has the bias, spread and RMSE of each estimator on each protocol. `protocols`
        has their costs, `comparisons` the paired differences, and `estimates` every replicate's
        fit. `rivals` has the errors under each rival, `n_range` those at other values of n, and
        `reported` what an estimator gives for each true n. All are DataFrames. The recommendation
        is in `to_dict()`.

    Examples
    --------
    >>> result = simbench.run("minimal.yaml", replicates=200, out=False, progress=False)
    >>> result.summary.query("parameter == 'n'").estimator.tolist()
    ['laghari', 'mle']
    """
    check_jobs(jobs)
    # The helper starts now, while this process needs only one core.
    with figure_process(report and out is not False) as helper:
        source, ramp = sheet_source(scenario), sheet_source(ramp)
        request = read_request(
            source,
            MaterialOptions(breakdown, ramp, rate, material, life, at, shape, activation_energy),
            ComparisonOptions(n, n_range, rivals, shortest_life, reported),
            table_options("run", sheet_options),
        )
        with blaming_options(request.keywords_by_key):
            document, spec = load_scenario(request.document, replicates=replicates, seed=seed)
        # Only a scenario that has passed its first checks waits for the numerical packages.
        from simbench.simulation.running import carry_out
        from simbench.simulation.study import Study

        with blaming_options(request.keywords_by_key):
            study = Study.of(document, spec, request.notes)
        if out is False:
            scratch = TemporaryDirectory(prefix="simbench-")
            with start_job("run", scratch.name, [], progress, cancel) as job:
                result = carry_out(study, job, jobs, scheduler, report=False)
            result._hold(scratch)
            return result
        folder = (
            Path("results", request.notes.name or name_of(document)) if out is None else Path(out)
        )
        _refuse_sheet_in_the_way(folder, [source, ramp])
        with start_job("run", folder, [source, ramp], progress, cancel) as job:
            return carry_out(study, job, jobs, scheduler, report, helper)


def _refuse_sheet_in_the_way(folder: Path, sources: Sequence[Any]) -> None:
    """A sheet called protocols.csv has the name of one of a run's own tables."""
    sheets = [Path(source) for source in sources if isinstance(source, str | Path)]
    for name in FILES["run"]:
        if name.endswith(".csv") and is_one_of(folder / name, sheets):
            cause = f"is your sheet, and a run writes a {name} of its own into that folder"
            raise InputError(cause, "Rename the sheet", folder / name, choices=[ELSEWHERE])


def simulate(
    scenario: Source,
    *,
    protocol: str | None = None,
    replicate: int = 0,
    point: int = 0,
    seed: int | None = None,
    out: str | Path | None = None,
) -> "SimulatedTest":
    """Draw one simulated test: the very sample that `run` has for that replicate.

    Parameters
    ----------
    scenario : path or dict
        The truth and the protocols: a YAML file, or its keys.
    protocol : str, optional
        Which protocol, if the scenario has several.
    replicate : int, optional
        Which replicate, counted from 0.
    point : int, optional
        Which point of a sweep, counted from 0.
    seed : int, optional
        The random seed, in place of the scenario's.
    out : str or Path, optional
        A CSV file to write, which `fit` reads. The protocol and any PEA readings go beside it.

    Returns
    -------
    SimulatedTest
        `data` and `readings` are DataFrames, and `scenario` is the protocol for `fit`. `files`
        lists what was written.

    Examples
    --------
    >>> test = simbench.simulate("minimal.yaml", replicate=3)
    >>> test.data.columns.tolist()
    ['group', 'time (s)', 'failed', 'stress (kV)']
    """
    document, spec = load_scenario(scenario, seed=seed)
    from simbench.simulation.export import simulated_test

    test = simulated_test(document, spec, protocol, point, replicate)
    if out is not None:
        test._write(Path(out), scenario)
    return test


@public()
def report(
    folder: str | Path, *, progress: ProgressOption = False, cancel: CancelEvent | None = None
) -> "RunResult":
    """Draw the report of a finished run again, in its folder.

    Parameters
    ----------
    folder : str or Path
        A folder that `run` wrote.
    {progress}

    Returns
    -------
    RunResult
        The same as `run` returned.

    Examples
    --------
    >>> _ = simbench.run("minimal.yaml", replicates=50, out="quick", report=False, progress=False)
    >>> "report.html" in simbench.report("quick").manifest["files"]
    True
    """
    from simbench.simulation.result import RunResult, load

    load(folder)  # anything else is refused before it is claimed
    with start_job("run", folder, [], progress, cancel) as job:
        output = job.output
        assert output is not None
        result = RunResult(output.folder, output.earlier)
        output.write(result._report().files(job.monitor))
        result.manifest = output.publish(output.earlier)
    return result
