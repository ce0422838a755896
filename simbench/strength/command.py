"""`weibull`: read strengths or times, fit each group, and compare the groups."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from simbench.choices import Blank, Choice
from simbench.errors import InputError, note, quoted
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.model.names import LEVEL
from simbench.reading.options import Texts
from simbench.scenario.options import Number, confidence_option, percentile_options

if TYPE_CHECKING:
    from simbench.strength.result import WeibullResult

SCENARIO_COMMENT = """\
The ramp result in {name}. A ramp at one rate says nothing of n, so n is a guess.
Give `plan` your limits, and a range for n."""


@public()
def weibull(
    data: SheetSource,
    *,
    by: Texts | None = None,
    level: Number = LEVEL,
    percentile: Number | Sequence[Number] | None = None,
    shape: float | None = None,
    rate: str | None = None,
    n: float | None = None,
    material: str | None = None,
    save_scenario: str | Path | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    dates: str | None = None,
    frequency: str | None = None,
    survived: Texts | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> "WeibullResult":
    """Fit a Weibull distribution to each group of strengths or times, and compare the groups.

    Parameters
    ----------
    data : path, open file, DataFrame or dict
        A sheet of breakdown strengths, or of times at one stress. It has a column or a row for
        each group, or one column of values with the groups' names beside it. With a column such
        as "Failure mode", each mode is fitted with the others as survivors.
    by : str or list of str, optional
        The headers of the columns that name the groups, such as "Film".
    level : float or str, default 0.95
        The confidence level of every interval, such as 0.9 or "90%".
    percentile : float or list of float, optional
        Percentiles to give beside B1 and B10. They are in per cent: 0.1 is one in a thousand.
    shape : float, optional
        The Weibull shape, such as 12, if it is known and is not to be estimated. A group with
        no failures then gets a lower limit of its scale.
    rate : str, optional
        The rate of the ramp, such as "500 V/s", if the sheet has no column for it.
    n : float, default 10
        The guess of the life exponent that goes into `save_scenario`.
    material : str, optional
        The group that goes into `save_scenario`, such as "neat", if there are several.
    save_scenario : str or Path, optional
        A file, such as "film.yaml", in which to save the ramp result as a truth for `plan`.
    seed : int, default 1
        The seed of the simulations behind the intervals.
    {out}
    {dates}
    frequency : str, optional
        The frequency of the test, such as "50 Hz", which turns counts of cycles into times.
    {survived}
    {progress}
    {sheet_options}

    Returns
    -------
    WeibullResult
        It has these DataFrames, in seconds, V or V/m. `groups` has each group's scale, shape and
        percentiles, with their limits. `pairs` has the ratios of the scales and of the shapes.
        `checks` has the tests of whether a Weibull fits. With modes of failure, `modes` has each
        mode's fit and `all_modes` the percentiles under all together, while `groups` still has one
        Weibull through all of a group's failures.

    Examples
    --------
    >>> result = simbench.weibull({"Strength (kV/mm)": [291, 310, 262, 325, 284, 301, 248]})
    >>> film = result.groups.loc["all"]
    >>> print(f"{film['scale'] / 1e6:.0f} kV/mm, shape {film['shape']:.1f}")
    300 kV/mm, shape 13.7
    """
    confidence = confidence_option(level)
    percentiles = percentile_options(percentile)
    _check_ranges(shape, n, seed)
    if save_scenario is None and (n or material):
        choice = Choice("To save one", {"save_scenario": Blank("FILE")})
        cause = "these apply only to a saved truth"
        raise InputError(cause, option=("n", "material"), choices=[choice])

    # Imported here, so that a bad option is refused without waiting for them.
    from simbench.jobs.limit_options import GUESSED_N
    from simbench.reading.sheet import Sheet
    from simbench.reading.targets.ramp_result import ramp_truth
    from simbench.reading.targets.specimens import MAX_ROWS
    from simbench.reading.targets.values import read_values
    from simbench.reporting.reading_log import note_omissions
    from simbench.scenario.document import dump
    from simbench.store.named_files import check_name, save
    from simbench.strength.findings import analyse
    from simbench.strength.group import group_fits
    from simbench.strength.result import WeibullResult

    data = sheet_source(data)
    shared = {"rate": rate, "frequency": frequency}
    options = table_options(
        "weibull", sheet_options, by=by, survived=survived, shared=shared, dates=dates
    )
    with start_job("weibull", out, [data], progress, cancel) as job:
        job.monitor.begin("reading")
        sheet = Sheet(data, MAX_ROWS)
        values = sheet.read(partial(read_values, sheet), options)
        del sheet  # its grid may be large
        note_omissions(values.table.log, values.table.file)
        name = Path(str(values.table.file)).name

        scenarios = {}
        if save_scenario is not None:
            check_name(Path(save_scenario), job.inputs)
            truth = {"n": n or GUESSED_N} | ramp_truth(values, material, shape)
            comment = SCENARIO_COMMENT.format(name=quoted(name))
            scenarios[Path(save_scenario)] = dump({"truth": truth}, comment)

        sample = values.measured.sample.with_request(level=confidence, seed=(seed,))
        findings = analyse(name, values, group_fits(sample, shape), percentiles, job.monitor)
        if scenarios:
            save(scenarios, job.inputs)
            note(f"the truth for a plan is in {save_scenario}")
        return job.finish(WeibullResult(findings))


def _check_ranges(shape: float | None, n: float | None, seed: int) -> None:
    if shape is not None and not 0.01 <= shape <= 1000:
        raise InputError(
            f"{quoted(shape)} is outside the limits", "Use 0.01 to 1000", option="shape"
        )
    if n is not None and not 1 <= n <= 100:
        raise InputError(f"{quoted(n)} is outside the limits", "Use 1 to 100", option="n")
    if seed < 0:
        raise InputError(
            f"{quoted(seed)} is below zero", "Use a whole number from 0", option="seed"
        )
