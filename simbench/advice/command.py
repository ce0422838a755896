"""`advise`: read the results so far, and say what to put on the rig next."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from simbench.errors import InputError, quoted
from simbench.jobs.job import start_job
from simbench.jobs.limit_options import (
    LIMITS_DESCRIPTION,
    LimitAndSheetOptions,
    blaming_options,
    given_limits,
    keywords_by_key,
    with_limits,
)
from simbench.jobs.options import SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.reading.companions import protocol_beside
from simbench.scenario.document import Source
from simbench.scenario.load import read_scenario
from simbench.units import signed_option

if TYPE_CHECKING:
    from simbench.advice.result import AdviceResult


@public(limits=LIMITS_DESCRIPTION)
def advise(
    data: "SheetSource | None" = None,
    scenario: Source | None = None,
    *,
    n: float | None = None,
    elapsed: str | None = None,
    protocol: str | None = None,
    out: str | Path | None = None,
    dates: str | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **limits: Unpack[LimitAndSheetOptions],
) -> "AdviceResult":
    """Say what to put into each free cell of the rig, from the results so far.

    It needs the limits of the test, with `max_stress` among them. A run sheet that `plan` or
    `advise` wrote carries them.

    Parameters
    ----------
    data : path, open file, DataFrame or dict, optional
        The results so far: a run sheet, or any sheet that `fit` reads. Leave it out at the start.
        If a later run sheet has been filled in, that is used, and the answer says so.
    scenario : path or dict, optional
        A scenario whose `plan` block has the limits. Its `truth`, if any, serves as a guess.
    n : float, optional
        A guess of n, such as 12. It steers the choice, and never enters the estimate.
    elapsed : str, optional
        The time since the test began: "3 d". By default it is worked out from the sheet, as if
        the rig had never stood idle.
    protocol : str, optional
        The scenario's protocol, if the sheet only names its groups: "best".
    out : str or Path, optional
        A folder for the next run sheet and the report. By default nothing is written.
    {dates}
    {progress}
    {limits}
    {sheet_options}

    Returns
    -------
    AdviceResult
        `next` is a DataFrame with a row for each thing to start, in seconds and in V or V/m. Raise
        so many `specimens` at `rate` to `level`, and give up at `stop_time`. They fail with that
        `chance`, nine in ten between `earliest` and `latest`. `stop` is True once no more
        specimens are to be started. With `out`, `run_sheet` is the path of the current workbook.

    Examples
    --------
    >>> so_far = {"voltage (kV)": [45, 45, 38, 38], "time (h)": [0.4, 1.1, 6.2, 3.9]}
    >>> result = simbench.advise(so_far, specimens=12, specimen_time="200 h", max_stress="60 kV")
    >>> print(result.next.specimens[0], result.next.level[0], result.stop)
    1 55400.0 False
    """
    if n is not None and not 1 <= n <= 100:
        raise InputError(f"{quoted(n)} is outside the limits", "Use 1 to 100", option="n")
    seconds_gone = None if elapsed is None else signed_option(elapsed, "elapsed", "time")
    if seconds_gone is not None and seconds_gone < 0:
        raise InputError(f"{quoted(elapsed)} is below zero", "Write it like 3d", option="elapsed")
    source = sheet_source(data)
    options = table_options("advise", limits, dates=dates)
    rig_limits = given_limits(limits)
    document = read_scenario({} if scenario is None else scenario)
    protocol_file = None if protocol else _protocol_file(source)
    # Only options that have passed their first checks wait for the numerical packages.
    from simbench.advice.filling import fill_cells
    from simbench.advice.record import read_record
    from simbench.advice.result import AdviceResult
    from simbench.advice.rig_setup import RigSetup, limits_on, with_sheets_limits
    from simbench.advice.rounds import latest_round

    rounds = latest_round(source, options, None if out is None else Path(out))
    sheet, options = rounds.sheet, rounds.options
    if rounds.named:  # a run sheet describes its specimens itself
        protocol = protocol_file = None
    if protocol_file:
        protocols = read_scenario(protocol_file).data.get("protocols", {})
        document = replace(document, data=document.data | {"protocols": protocols})
    if seconds_gone is None and sheet.carried.stopped_after:
        seconds_gone = signed_option(sheet.carried.stopped_after, "elapsed", "time")
    with start_job("advise", out, [source, sheet.source, scenario], progress, cancel) as job:
        job.monitor.begin("reading")
        carried = limits_on(sheet, options)
        with blaming_options(keywords_by_key(rig_limits)):
            document = with_limits(with_sheets_limits(document, carried), rig_limits)
            setup = RigSetup.of(document, n, carried.data.get("plan", {}))
        record = read_record(sheet, options, setup, protocol)
        if protocol_file:
            record.log.assume(f"The protocol is taken from {quoted(protocol_file.name)}.")
        result = AdviceResult(fill_cells(setup, record, seconds_gone, job.monitor), rounds)
        if not job.output:
            return job.finish(result)
        folder = job.output.folder
        job = replace(job, output=replace(job.output, round=rounds.round_in(folder)))
        return job.finish(result, sheets=rounds.history(folder, result._workbook), stop=result.stop)


def _protocol_file(source: object) -> Path | None:
    """The protocol that `simulate` wrote beside this sheet, if there is one."""
    if isinstance(source, str | Path) and (path := protocol_beside(Path(source))).is_file():
        return path
    return None
