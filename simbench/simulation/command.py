"""`run`: scenario → draw → estimate → store → summarise → report. And its two companions."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Literal

from simbench.engine.workers import check_jobs
from simbench.jobs.job import start_job
from simbench.jobs.options import public
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario, name_of

if TYPE_CHECKING:
    from simbench.simulation.export import SimulatedTest
    from simbench.simulation.result import RunResult


@public()
def run(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | Literal[False] | None = None,
    report: bool = True,
    scheduler: str | None = None,
    progress: ProgressOption = True,
    cancel: CancelEvent | None = None,
) -> "RunResult":
    """Simulate each protocol many times, and measure how far off each estimator is.

    A run that was interrupted or cancelled carries on where it stopped.

    Parameters
    ----------
    scenario : path or dict
        The truth, the protocols and the estimators: a YAML file, or its keys.
    replicates : int, optional
        How often each protocol is simulated, in place of the scenario's number.
    seed : int, optional
        The random seed, in place of the scenario's.
    jobs : int, optional
        The number of worker processes. By default every core is used. It changes no estimate.
    out : str, Path or False, optional
        The result folder. By default it is ``results/NAME``, after the scenario's file. False
        leaves no folder, and nothing to resume from.
    report : bool, optional
        False leaves report.html and the figures out of the folder.
    scheduler : str, optional
        The address of a Dask cluster that does the work, such as "tcp://host:8786".
    {progress}

    Returns
    -------
    RunResult
        `summary` has the bias, spread and RMSE of each estimator on each protocol. `protocols`
        has their costs, `comparisons` the paired differences, and `estimates` every replicate's
        fit. All are DataFrames.

    Examples
    --------
    >>> result = simbench.run("minimal.yaml", replicates=200, out=False, progress=False)
    >>> result.summary.query("parameter == 'n'").estimator.tolist()
    ['laghari', 'mle']
    """
    check_jobs(jobs)
    document, spec = load_scenario(scenario, replicates=replicates, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.simulation.input_notes import InputNotes
    from simbench.simulation.running import carry_out
    from simbench.simulation.study import Study

    study = Study.of(document, spec, InputNotes())
    if out is False:
        scratch = TemporaryDirectory(prefix="simbench-")
        with start_job("run", scratch.name, [], progress, cancel) as job:
            result = carry_out(study, job, jobs, scheduler, report=False)
        result._hold(scratch)
        return result
    folder = Path("results", name_of(document)) if out is None else out
    with start_job("run", folder, [scenario], progress, cancel) as job:
        return carry_out(study, job, jobs, scheduler, report)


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
