"""`life`: read a service record and a model, and find the damage and the remaining life."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simbench.life.findings import Findings
from simbench.life.page import doubts
from simbench.life.remaining import Asked
from simbench.life.result import LifeResult
from simbench.life.treatments import treated
from simbench.model.names import LEVEL
from simbench.reading.options import Flag, TableOptions
from simbench.reading.service_record import read_record
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.scenario.options import Size, confidence_option, percentile_options
from simbench.scenario.states import parse_state
from simbench.store.folder import claim_if_given
from simbench.units import positive_option, share_option


def analyse(
    file: Path,
    model: Path,
    table: dict[str, Any],
    service: Sequence[str] | None = None,
    load_to_temperature: Sequence[float] | None = None,
    timezone: str | None = None,
    clean: str | None = None,
    smooth: str | None = None,
    seed: int | None = None,
    out: Path | None = None,
    level: Sequence[str] = (),
    percentile: Sequence[str] = (),
    size_ratio: str | None = None,
) -> LifeResult:
    setting = build_setting(*load_scenario(model, seed=seed), with_estimators=False)
    truth, context = setting.known_truth(), setting.context
    if truth.weak_share or truth.thickness_scatter or truth.voltage_error or truth.fading:
        cause = "`life` cannot use weak, thickness_scatter, voltage_error or fading"
        raise context.document.error(("truth",), cause, "Remove them")
    named = {name: context.labels.get(name, "") for name in context.kinds}
    future = parse_state(service or "", "--service", truth.at, context.stress_unit, named)
    confidence = confidence_option(level[-1]) if level else LEVEL
    asked = Asked(confidence, Size.of(size_ratio), percentile_options(percentile))
    share = share_option(clean, "--clean") if clean else None
    width = positive_option(smooth, "--smooth", "time") if smooth else None
    options = TableOptions(**table)

    def findings_with(flags: tuple[Flag, ...] = ()) -> Findings:
        record = read_record(file, options.with_flags(flags), named, timezone)
        versions, replaced = treated(record, load_to_temperature, share, width, setting.spec.seed)
        return Findings.of(setting, record, versions, replaced, future, asked, file)

    with claim_if_given(out, "life", [file, model]) as output:
        findings = findings_with()
        result = LifeResult(findings, doubts(findings, findings_with), out)
        if output:
            result._write(output)
    return result
