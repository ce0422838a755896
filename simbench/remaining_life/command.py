"""`life`: read a service record and a model, and find the damage and the remaining life."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.choices import Options
from simbench.model.names import LEVEL
from simbench.reading.options import TableOptions, Texts, as_texts
from simbench.reading.service_record import read_record
from simbench.reading.sheet import source_name
from simbench.remaining_life.findings import Findings
from simbench.remaining_life.page import doubts
from simbench.remaining_life.remaining import Asked
from simbench.remaining_life.result import LifeResult
from simbench.remaining_life.treatments import treated
from simbench.scenario.build import build_setting
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario
from simbench.scenario.options import Number, Size, confidence_option, percentile_options
from simbench.scenario.states import State, parse_state
from simbench.store.folder import claim_if_given
from simbench.units import positive_option, share_option


def life(
    record: str | Path | pd.DataFrame | Mapping[str, Any],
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
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
) -> LifeResult:
    """The damage that a record did, and the life left. The keywords are the flags of `life`."""
    setting = build_setting(*load_scenario(model, seed=seed), with_estimators=False)
    truth, context = setting.known_truth(), setting.context
    if truth.weak_share or truth.thickness_scatter or truth.voltage_error or truth.fading:
        cause = "`life` cannot use weak, thickness_scatter, voltage_error or fading"
        raise context.document.error(("truth",), cause, "Remove them")
    named = {name: context.labels.get(name, "") for name in context.kinds}
    future = parse_state(service or "", "service", truth.at, context.stress_unit, named)
    confidence = confidence_option(level)
    asked = Asked(confidence, Size.of(size_ratio), percentile_options(percentile))
    share = share_option(clean, "clean") if clean else None
    width = positive_option(smooth, "smooth", "time") if smooth else None
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dates": dates}
    lists, codes = (ignore, keep, skip), as_texts(missing)
    options = TableOptions.of(None, {}, columns, units, lists, missing=codes, **saving)
    folder = None if out is None else Path(out)

    def findings_with(added: Options | None = None) -> Findings:
        read = read_record(record, options.with_options(added or {}), named, timezone)
        versions, replaced = treated(read, load_to_temperature, share, width, setting.spec.seed)
        return Findings.of(setting, read, versions, replaced, future, asked, source_name(record))

    with claim_if_given(folder, "life", [record, model]) as output:
        findings = findings_with()
        result = LifeResult(findings, doubts(findings, findings_with), folder)
        if output:
            result._write(output)
    return result
