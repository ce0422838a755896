"""`life`: read a service record and a model, and find the damage and the remaining life."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from simbench.choices import Options
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.model.names import LEVEL
from simbench.reading.options import Texts, as_texts
from simbench.reading.sheet import source_name
from simbench.reading.targets.service_record import read_record
from simbench.remaining_life.findings import Findings, analyse
from simbench.remaining_life.methods import Treatments
from simbench.remaining_life.remaining import PrognosisRequest
from simbench.remaining_life.result import LifeResult
from simbench.remaining_life.treatments import treat
from simbench.reporting.reading_log import with_outcomes
from simbench.reporting.table import number
from simbench.scenario.build import build_setting
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario
from simbench.scenario.options import Number, Size, confidence_option, percentile_options
from simbench.scenario.states import State, parse_state
from simbench.units import positive_option, share_option


@public()
def life(
    record: SheetSource,
    model: Source,
    *,
    service: State | None = None,
    level: Number = LEVEL,
    percentile: Number | Sequence[Number] | None = None,
    size_ratio: Number | None = None,
    load_to_temperature: Sequence[float] | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    missing: Texts = (),
    clean: Number | None = None,
    smooth: str | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> LifeResult:
    """Find the damage that a service record did, and the life that remains.

    Parameters
    ----------
    record : path, open file, DataFrame or dict
        A sheet with the time, and any of the voltage, the temperature, the load and named
        stresses. Each reading holds until the next.
    model : path or dict
        A scenario with a truth, such as "oip_thermal.yaml". One that `fit` saved also gives
        intervals and cautious limits.
    service : str, list of str or dict, optional
        The conditions from now on, such as "64 kV 50 degC". One that the record lacks holds for
        the past too. By default service goes on as in the record.
    level : float or str, default 0.95
        The confidence level of every interval, such as 0.9 or "90%".
    percentile : float or list of float, optional
        Percentiles of the remaining life to give beside B10 and the median. They are in per
        cent: 0.1 is one in a thousand.
    size_ratio : float, optional
        How many times larger than a specimen the object in service is, such as 100.
    load_to_temperature : pair of float, optional
        A and B, such as (0.0109, 26.73). They turn a load P in MW into A·P² + B in °C.
    {dates}
    timezone : str, optional
        The time zone of the stamps, such as "Europe/Amsterdam", which settles clock changes.
    missing : str, int or list, optional
        The logger's codes for no reading, such as -999.
    clean : float or str, optional
        The share of readings to replace as outliers, such as "1%". It needs scikit-learn.
    smooth : str, optional
        The width of a centred moving average of the stress and the temperature, such as "2 d".
    seed : int, optional
        The seed of the intervals and of the cleaning, such as 1. By default it is the model's.
    {out}
    {progress}
    {sheet_options}

    Returns
    -------
    LifeResult
        Its `to_dict()` has `damage`, `chance_of_failure`, `remaining_b10` and `remaining_median`.
        Each has an `estimate`, and a `lower` and an `upper` limit if the model allows. Times are
        in seconds.

    Examples
    --------
    >>> result = simbench.life(
    ...     "data/synthetic_service.csv",
    ...     "oip_thermal.yaml",
    ...     service="2 kV",
    ...     load_to_temperature=(0.005, 45),
    ... )
    >>> print(f"{result.to_dict()['damage']['estimate']:.6f}")
    0.000246
    """
    setting = build_setting(*load_scenario(model, seed=seed), with_estimators=False)
    truth = setting.known_truth()
    context = setting.context
    if truth.weak_share or truth.thickness_scatter or truth.voltage_error or truth.fading:
        cause = "`life` cannot use weak, thickness_scatter, voltage_error or fading"
        raise context.document.error(("truth",), cause, "Remove them")
    stress_units = {name: context.labels.get(name, "") for name in context.kinds}
    future = parse_state(service or "", "service", truth.at, context.stress_unit, stress_units)
    request = PrognosisRequest(
        confidence_option(level), Size.of(size_ratio), percentile_options(percentile)
    )
    outlier_share = share_option(clean, "clean") if clean else None
    smoothing_width = positive_option(smooth, "smooth", "time") if smooth else None
    treatments = Treatments(load_to_temperature, outlier_share, smoothing_width)
    source = sheet_source(record)
    options = table_options("life", sheet_options, dates=dates, missing=as_texts(missing))

    with start_job("life", out, [source, model], progress, cancel) as job:

        def findings_with(added: Options) -> Findings:
            job.monitor.begin("reading")
            readings = read_record(source, options.with_options(added), stress_units, timezone)
            job.monitor.check()
            treated = treat(readings, *treatments, setting.spec.seed)
            file = source_name(source)
            return analyse(setting, readings, treated, future, request, file, job.monitor)

        def damage_with(added: Options) -> str:
            return f"the damage is {number(findings_with(added).prognosis['damage']['estimate'])}"

        findings = findings_with({})
        sheet_doubts = with_outcomes(findings.record.log.doubts, damage_with)
        return job.finish(LifeResult(findings, sheet_doubts, setting, treatments))
