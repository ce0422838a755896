"""`fit`: read a real test, apply every estimator, and predict the life in service."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Unpack

from simbench.choices import Blank, Choice
from simbench.errors import InputError, note, quoted, suggest
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, Monitor, ProgressOption
from simbench.model.names import DEGREES, LEVEL
from simbench.reading.companions import protocol_beside, readings_beside
from simbench.reading.options import Texts
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario
from simbench.scenario.options import (
    Number,
    Size,
    confidence_option,
    is_confidence,
    percentile_options,
    relative_size,
    several,
)
from simbench.scenario.schema import INTERVALS
from simbench.units import positive_option

if TYPE_CHECKING:
    from simbench.fitting.analysis.findings import Findings
    from simbench.fitting.analysis.inputs import Inputs, SampleSource
    from simbench.fitting.result import FitResult
    from simbench.scenario.states import State

DEFAULT_TIMES = {"design_life": "40 years", "test_time": "360 d"}


@public()
def fit(
    data: SheetSource,
    scenario: Source | None = None,
    *,
    protocol: str | None = None,
    point: int = 0,
    intervals: str = "calibrated",
    distribution: str | None = None,
    law: str | None = None,
    shape: float | None = None,
    terms: Mapping[str, str] | None = None,
    at: "State | None" = None,
    service: "State | None" = None,
    design_life: str | None = None,
    test_time: str | None = None,
    readings: str | Path | IO[Any] | None = None,
    seed: int | None = None,
    save_scenario: str | Path | None = None,
    out: str | Path | None = None,
    dates: str | None = None,
    rate: str | None = None,
    level: Number | Sequence[Number] | None = None,
    start: str | None = None,
    increment: str | None = None,
    factor: float | None = None,
    dwell: str | None = None,
    frequency: str | None = None,
    percentile: Number | Sequence[Number] | None = None,
    failed_by: str | Sequence[str] | None = None,
    qualify: str | Sequence[Number] | None = None,
    size_ratio: Number | None = None,
    electrode_area: str | None = None,
    cable_radii: Sequence[str] | None = None,
    cable_length: str | None = None,
    by: Texts | None = None,
    material: str | None = None,
    mode: str | None = None,
    survived: Texts | None = None,
    n_of_temperature: str | None = None,
    test_length: str | None = None,
    test_size: Number | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> "FitResult":
    """Estimate the life exponent n from a real test, and predict the life in service.

    If the sheet has several materials, each is fitted alone and they are compared. If it names
    modes of failure, each is fitted with the others as survivors, and the life is that under all.

    Parameters
    ----------
    data : path, open file, DataFrame or dict
        A sheet with each specimen's time and stress, and whether it failed.
    scenario : path or dict, optional
        A scenario with the protocol that was run, such as "data/liu.yaml". It may also choose
        estimators. By default the sheet describes the test, or DATA.protocol.yaml beside it does.
    protocol : str, optional
        The name of the protocol, if the scenario has several: "constant_step".
    point : int, default 0
        The point of the scenario's sweep, counted from 0.
    intervals : {"calibrated", "profile", "wald", "none"}, default "calibrated"
        How intervals are found. Calibrated ones are profile intervals, corrected by simulation.
    distribution : {"weibull", "lognormal"}, optional
        The scatter of life. By default it is Weibull.
    law : {"power", "exponential", "sqrt", "inverse", "threshold", "knee"}, optional
        How life falls with stress. By default it is the power law. The last two bend it.
    shape : float, optional
        The Weibull shape of life, if it is to be taken as known: 1.2.
    terms : dict of str, optional
        Further columns that act on life, each as "power", "arrhenius", "linear" or "indicator":
        ``{"frequency": "power"}``.
    at : str, list or dict, optional
        The conditions at which n and the 63.2 % life are reported: "80kV 20degC". They change no
        prediction.
    service : str, list or dict, optional
        The conditions at which life is predicted: "20kV 70degC", "200kV 5mm" or
        "4kV frequency=50Hz".
    design_life : str, optional
        The life that is wanted, "40 years" by default. If it is given, the result has the stress
        that gives it.
    test_time : str, optional
        The length of a qualification test, "360 d" by default. If it is given, the result has the
        test voltage that shows the design life.
    readings : path or open file, optional
        A sheet of timed PEA readings. By default it is DATA.pea.csv, if that is beside the data.
    seed : int, optional
        The seed of the simulations behind the intervals, in place of the scenario's: 2.
    save_scenario : str or Path, optional
        A file for the fitted model and the protocol, which `run`, `plan` and `life` can read:
        "mine.yaml".
    {out}
    {dates}
    rate : str, optional
        The rate of every specimen's ramp or rise: "1kV/s".
    level : str, float or list, optional
        The level of the intervals, such as "90%"; it is 95 % by default. With a unit, such as
        "30kV", it is the stress at which every specimen was held. A list may give both.
    start : str, optional
        The first stress of every specimen's staircase or ramp: "50kV".
    increment : str, optional
        The rise from one step of that staircase to the next: "5kV".
    factor : float, optional
        The ratio of one step to the one before, in place of `increment`: 1.1.
    dwell : str, optional
        The time on each step: "10min".
    frequency : str, optional
        The frequency that turns a column of cycles into times: "50Hz".
    percentile : float or list, optional
        Further lives in service, in per cent failed: 0.1 is one in a thousand.
    failed_by : str or list of str, optional
        Times for which to give the share that has failed in service: "10 years".
    qualify : str or list, optional
        A test whose chance of being passed is wanted, as objects, conditions and time:
        "5 45kV 1000h". Without a time it lasts `test_time`.
    test_length : str, optional
        The length of each object in that test, if it is not the whole `cable_length`: "100 m".
    test_size : float, optional
        In place of that, its size over that of the object in service: 0.001.
    size_ratio : float, optional
        The size of the object in service over that of a specimen: 100.
    electrode_area : str, optional
        A specimen's area, to scale its life to a cable: "4.9cm2".
    cable_radii : pair of str, optional
        The inner and outer radius of that cable's insulation: ``("12mm", "28mm")``.
    cable_length : str, optional
        That cable's length: "1km".
    by : str or list of str, optional
        The headers of the columns that name the material, if they are not recognised: "Batch".
    material : str, optional
        The one material to fit, of several on the sheet: "PP".
    mode : str, optional
        The one mode of failure to fit, with the failures by other modes as survivors: "puncture".
    {survived}
    n_of_temperature : {"constant", "linear", "quadratic"}, optional
        How n depends on temperature. By default the life in service uses a linear n where the
        data show that n differs between temperatures, and otherwise a constant one.
    {progress}
    {sheet_options}

    Returns
    -------
    FitResult
        It prints as the answer, and has these DataFrames, in seconds and in V or V/m:
        `estimates`, with a row for each estimator, of which "mle" gives the answer; `service`,
        the lives there; `groups`, a Weibull fit of each; `checks` of the model; `models`, the
        other laws and distribution; and `residuals`. With several materials, `materials` holds
        each one's estimates by name, and `estimates` has one n for all. With several modes of
        failure, `modes` holds each one's estimates by name and `all_modes` the lives under all
        together, while the other DataFrames count all modes as one.

    Examples
    --------
    >>> result = simbench.fit("data/ma_60um.csv", service="100kV/mm")
    >>> print(f"{result.estimates.n['mle']:.1f}")
    5.7
    >>> b10 = result.service.set_index("measure").life["B10"]
    >>> print(f"{b10 / 3600:.0f} h")
    70 h
    """
    if intervals not in INTERVALS:
        cause = f"there is no interval {quoted(intervals)}"
        raise InputError(cause, suggest(intervals, INTERVALS), option="intervals")
    _check_model(law, n_of_temperature)
    confidence, held_at = _levels(level)
    explicit = _given(at=at, design_life=design_life, test_time=test_time)
    times = DEFAULT_TIMES | explicit
    wanted: dict[str, Any] = {
        **{name: positive_option(times[name], name, "time") for name in DEFAULT_TIMES},
        "size": Size.of(size_ratio, electrode_area, cable_radii, cable_length),
        "test_size": relative_size(test_size, test_length, cable_length),
        "percentiles": percentile_options(percentile),
        "failed_by": tuple(positive_option(t, "failed_by", "time") for t in several(failed_by)),
        "explicit": frozenset(explicit),
    }
    if wanted["test_size"] and not qualify:
        give = Choice("To give it", {"qualify": [*map(Blank, ("OBJECTS", "STRESS", "TIME"))]})
        option = "test_length" if test_length else "test_size"
        raise InputError("needs a qualification test", option=option, choices=[give])
    shared = _given(rate=rate, level=held_at, start=start, dwell=dwell, increment=increment)
    shared |= _given(factor=factor, frequency=frequency)
    options = table_options(
        "fit",
        sheet_options,
        by=by,
        survived=survived,
        shared=shared,
        terms=terms or {},
        dates=dates,
    )
    data = sheet_source(data)
    readings = sheet_source(readings) if readings else _companion(data, readings_beside)
    if isinstance(readings, str):
        readings = Path(readings)
    protocol_file = None
    if scenario is None and not options.shared:
        scenario = protocol_file = _companion(data, protocol_beside)
    document, spec = load_scenario({} if scenario is None else scenario, seed=seed)

    # The numerical packages are slow to import, so a mistake in the options is refused first.
    from simbench.fitting.analysis.findings import Findings
    from simbench.fitting.analysis.inputs import SampleSource, tasks_of
    from simbench.fitting.analysis.questions import (
        Questions,
        reported_at,
        with_reference_among_failures,
    )
    from simbench.fitting.saved_scenario import fitted_scenario
    from simbench.reading.sheet import Sheet
    from simbench.reading.targets.specimens import MAX_ROWS
    from simbench.reporting.reading_log import note_omissions
    from simbench.scenario.build import build_point
    from simbench.scenario.late_errors import explained
    from simbench.store.named_files import check_name, save

    setting = build_point(document, spec, point)
    sheet = Sheet(data, MAX_ROWS)
    source = SampleSource(sheet, setting, protocol, options, readings, material, mode)
    with start_job("fit", out, [data, scenario, readings], progress, cancel) as job:
        job.monitor.begin("reading")
        inputs = _read(source, is_described=scenario is not None or bool(options.shared))
        if save_scenario is not None:
            _check_one_truth(inputs)
            check_name(Path(save_scenario), job.inputs)
        note_omissions(inputs.table.log, inputs.table.file)
        if protocol_file:
            inputs.table.log.assume(f"The protocol is taken from {quoted(protocol_file.name)}.")
        sample = inputs.sample.with_request(intervals=intervals, level=confidence)
        inputs = replace(inputs, sample=sample)
        if law == "threshold":
            inputs = with_reference_among_failures(inputs, at)
        where = reported_at(inputs, at)
        model = _given(distribution=distribution, law=law, shape=shape, terms=terms or None)
        model |= _given(n_of_temperature=n_of_temperature)
        if n_of_temperature not in (None, "constant"):
            _refuse_one_temperature(inputs)
        tasks = tasks_of(sample.with_request(at=where.conditions), setting, model)
        questions = Questions(**wanted).with_conditions(inputs, setting, service, qualify, at)
        findings = Findings(source, inputs, tasks, where, questions)
        with explained(document):
            result = _result(findings, job.monitor)
        if save_scenario is not None:
            save({Path(save_scenario): fitted_scenario(findings)}, job.inputs)
            note(f"the fitted scenario is in {save_scenario}")
        return job.finish(result)


def _result(findings: "Findings", monitor: Monitor) -> "FitResult":
    from simbench.fitting.analysis.materials import Materials
    from simbench.fitting.analysis.modes import Modes
    from simbench.fitting.materials_result import MaterialsResult
    from simbench.fitting.modes_result import ModesResult
    from simbench.fitting.result import FitResult

    if len(findings.inputs.material_names) > 1:
        materials = Materials(findings)
        result: FitResult = MaterialsResult(materials, monitor)
        by_material = materials.by_name
    else:
        result, by_material = FitResult(findings, monitor), {"": findings}
    if findings.inputs.mode_names:
        return ModesResult(Modes(findings, by_material), result, monitor)
    return result


def _check_model(law: str | None, n_of_temperature: str | None) -> None:
    if n_of_temperature is not None and n_of_temperature not in DEGREES:
        cause = f"n cannot be {quoted(n_of_temperature)} in temperature"
        raise InputError(cause, suggest(n_of_temperature, DEGREES), option="n_of_temperature")
    if law in ("threshold", "knee") and n_of_temperature not in (None, "constant"):
        cause = f"a {law} cannot go with an n that depends on temperature"
        raise InputError(cause, "Leave one out", option=("law", "n_of_temperature"))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _levels(level: Number | Sequence[Number] | None) -> tuple[float, str | None]:
    """The level of the intervals, and the stress that was held. Only the stress has a unit."""
    confidence, held_at = LEVEL, None
    for value in several(level):
        if is_confidence(value):
            confidence = confidence_option(value)
        else:
            held_at = str(value)
    return confidence, held_at


def _companion(data: object, beside: Callable[[Path], Path]) -> Path | None:
    """The file of that kind beside the data, if there is one."""
    if isinstance(data, str | Path) and beside(Path(data)).is_file():
        return beside(Path(data))
    return None


def _read(source: "SampleSource", is_described: bool) -> "Inputs":
    """`is_described` says whether a scenario or an option gives the protocol."""
    from simbench.fitting.no_exponent import refusal_of_strengths

    try:
        return source.read()
    except InputError:
        if not is_described and (refusal := refusal_of_strengths(source.sheet, source.options)):
            raise refusal from None
        raise


def _refuse_one_temperature(inputs: "Inputs") -> None:
    if "temperature" not in inputs.sample.protocol.varied:
        cause = "the test has only one temperature"
        raise InputError(cause, "Leave it out", option="n_of_temperature")


def _check_one_truth(inputs: "Inputs") -> None:
    """Where flashovers count as survivors and all failures share a mode, that mode is saved."""
    from simbench.reading.targets.modes import pooling_options

    names = inputs.material_names
    if len(names) > 1:
        cause = f"has several materials ({', '.join(names)}), and a saved scenario is of one"
        choose = Choice("To choose one", {"material": Blank("NAME")})
        raise InputError(cause, file=inputs.table.file, choices=[choose])
    if inputs.modes is None or not (names := inputs.mode_names):
        return
    if len(of_failures := set(inputs.modes[inputs.sample.failed[0]])) == 1:
        note(f"the scenario is of the mode {quoted(of_failures.pop())} alone")
    else:
        cause = f"names modes of failure ({', '.join(names)}), and a saved scenario is of one"
        choices = [Choice("To choose one", {"mode": Blank("NAME")})]
        if options := pooling_options(inputs.table):
            choices.append(Choice("To count them as one", options))
        raise InputError(cause, file=inputs.table.file, choices=choices)
