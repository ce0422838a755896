"""`fit`: read a real test, apply every estimator, and predict the life in service."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.errors import InputError, note, quoted, suggest
from simbench.model.names import LEVEL
from simbench.reading.companions import protocol_beside
from simbench.reading.options import TableOptions, Texts
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario
from simbench.scenario.options import (
    Number,
    Size,
    confidence_option,
    is_confidence,
    percentile_options,
    several,
)
from simbench.scenario.schema import INTERVALS
from simbench.units import positive_option

if TYPE_CHECKING:
    import pandas as pd

    from simbench.fitting.result import FitResult
    from simbench.scenario.states import State


def fit(
    data: "str | Path | pd.DataFrame | Mapping[str, Any]",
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
    design_life: str = "40 years",
    test_time: str = "360 d",
    readings: str | Path | None = None,
    seed: int | None = None,
    save_scenario: str | Path | None = None,
    out: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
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
) -> "FitResult":
    """Apply every estimator to a real test. The keywords are the flags of the `fit` command."""
    if intervals not in INTERVALS:
        raise InputError(f"there is no interval {quoted(intervals)}", suggest(intervals, INTERVALS))
    # --level is the stress that was held if it has a unit, and else the intervals' level.
    confidence = [
        LEVEL,
        *(confidence_option(each) for each in several(level) if is_confidence(each)),
    ][-1]
    held = [str(each) for each in several(level) if not is_confidence(each)]
    asked = (
        positive_option(design_life, "design_life", "time"),
        positive_option(test_time, "test_time", "time"),
        Size.of(size_ratio, electrode_area, cable_radii, cable_length),
        percentile_options(percentile),
        tuple(positive_option(each, "failed_by", "time") for each in several(failed_by)),
    )
    beside = protocol_beside(Path(data)) if isinstance(data, str | Path) else None
    shared = {"rate": rate, "level": held[-1] if held else None, "start": start, "dwell": dwell}
    steps = {"increment": increment, "factor": factor, "frequency": frequency}
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dates": dates}
    options = TableOptions.of(
        by, shared | steps, columns, units, (ignore, keep, skip), term=terms or {}, **saving
    )
    if picked_up := bool(scenario is None and not options.shared and beside and beside.is_file()):
        scenario = beside
    document, spec = load_scenario({} if scenario is None else scenario, seed=seed)
    # Only a scenario that has passed its first checks waits for the numerical packages.
    from simbench.fitting.analysis.findings import Findings
    from simbench.fitting.analysis.inputs import SampleSource, tasks_of
    from simbench.fitting.analysis.materials import Materials
    from simbench.fitting.analysis.questions import Questions, reported_at
    from simbench.fitting.materials_result import MaterialsResult
    from simbench.fitting.no_exponent import refusal_of_strengths
    from simbench.fitting.result import FitResult
    from simbench.fitting.saved_scenario import fitted_scenario
    from simbench.reading.sheet import Sheet
    from simbench.reading.specimens import MAX_ROWS
    from simbench.reporting.reading_log import note_omissions
    from simbench.scenario.build import build_point
    from simbench.scenario.late_errors import explained
    from simbench.store.folder import claim_if_given
    from simbench.store.named_files import check_name, save

    setting = build_point(document, spec, point)
    source = SampleSource(Sheet(data, MAX_ROWS), setting, protocol, options, readings, material)
    try:
        inputs = source.read()
    except InputError as error:
        undescribed = scenario is None and not options.shared
        raise (undescribed and refusal_of_strengths(source.sheet, options)) or error from None
    several_materials = len(inputs.material_names) > 1
    if several_materials and save_scenario is not None:
        remedy = f"Choose one with --material: {', '.join(inputs.material_names)}"
        raise InputError("has several materials, and a truth is of one", remedy, inputs.table.file)
    note_omissions(inputs.table.log, inputs.table.file)
    if picked_up:
        inputs.table.log.assume(f"The protocol is taken from {quoted(Path(str(beside)).name)}.")
    inputs = replace(
        inputs, sample=inputs.sample.with_request(intervals=intervals, level=confidence)
    )
    where = reported_at(inputs, at)
    given = {"distribution": distribution, "law": law, "shape": shape, "terms": terms or None}
    chosen = {name: value for name, value in given.items() if value is not None}
    tasks = tasks_of(inputs.sample.with_request(at=where.conditions), setting, chosen)
    questions = Questions(*asked).about(inputs, setting, service, qualify, at)
    findings = Findings(source, inputs, tasks, where, questions)
    folder, sources = None if out is None else Path(out), [data, scenario, inputs.readings]
    if save_scenario is not None:
        check_name(Path(save_scenario), sources)
    with claim_if_given(folder, "fit", sources) as output:
        with explained(document):
            result = (
                MaterialsResult(Materials(findings), folder)
                if several_materials
                else FitResult(findings, folder)
            )
        if save_scenario is not None:
            save({Path(save_scenario): fitted_scenario(findings)}, sources)
            note(f"the fitted scenario is in {save_scenario}")
        if output:
            result._write(output)
    return result
