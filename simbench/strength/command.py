"""`weibull`: read strengths or times, fit each group, and compare the groups."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.errors import InputError, note, quoted
from simbench.model.names import LEVEL
from simbench.reading.options import TableOptions, Texts, asking_all_at_once
from simbench.scenario.options import Number, confidence_option, percentile_options

if TYPE_CHECKING:
    import pandas as pd

    from simbench.strength.result import WeibullResult

SAVED = """The ramp result in {name}. A ramp at one rate says nothing of n, so n is a guess.
Give `plan` your limits, and a range for n."""


def weibull(
    data: "str | Path | pd.DataFrame | Mapping[str, Any]",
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
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
    dates: str | None = None,
    frequency: str | None = None,
) -> "WeibullResult":
    """Fit a Weibull to each group. The keywords are the flags of the `weibull` command."""
    confidence, percentiles = confidence_option(level), percentile_options(percentile)
    if shape is not None and not 0.01 <= shape <= 1000:
        raise InputError(f"--shape: {quoted(shape)} is outside the limits", "Use 0.01 to 1000")
    if n is not None and not 1 <= n <= 100:
        raise InputError(f"--n: {quoted(n)} is outside the limits", "Use 1 to 100")
    if seed < 0:
        raise InputError(f"--seed: {quoted(seed)} is below zero", "Use a whole number from 0")
    if save_scenario is None and (n or material):
        raise InputError("--n and --material are for a saved truth", "Add --save-scenario FILE")
    from simbench.reading.ramp_result import ramp_truth
    from simbench.reading.sheet import Sheet
    from simbench.reading.specimens import MAX_ROWS
    from simbench.reading.values import read_values
    from simbench.reporting.reading_log import note_omissions
    from simbench.scenario.document import dump
    from simbench.scenario.limit_flags import GUESSED_N
    from simbench.store.folder import claim_if_given
    from simbench.store.named_files import check_name, save
    from simbench.strength.findings import Findings
    from simbench.strength.group import group_fits
    from simbench.strength.result import WeibullResult

    shared = {"rate": rate, "frequency": frequency}
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dates": dates}
    options = TableOptions.of(by, shared, columns, units, (ignore, keep, skip), **saving)
    source = Sheet(data, MAX_ROWS)
    values = asking_all_at_once(lambda own: read_values(source, own), options)
    note_omissions(values.table.log, source.file)
    name = source.file.name if isinstance(source.file, Path) else "data"
    saved = {}
    if save_scenario is not None:
        check_name(Path(save_scenario), [data])
        truth = {"n": n or GUESSED_N} | ramp_truth(values, material, shape)
        saved[Path(save_scenario)] = dump({"truth": truth}, SAVED.format(name=quoted(name)))
    sample = values.measured.sample.with_request(level=confidence, seed=(seed,))
    folder = None if out is None else Path(out)
    with claim_if_given(folder, "weibull", [data]) as output:
        result = WeibullResult(
            Findings(name, values, group_fits(sample, shape), percentiles), folder
        )
        if saved:
            save(saved, [data])
            note(f"the truth for a plan is in {save_scenario}")
        if output:
            result._write(output)
    return result
