"""`loss`: read spectra, and work out tan δ."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.errors import InputError
from simbench.reading.options import TableOptions, Texts
from simbench.reading.sheet import source_name
from simbench.reading.spectra import read_spectra
from simbench.spectra.result import LossResult
from simbench.spectra.tangent import with_tangent
from simbench.store.folder import claim_if_given


def loss(
    spectra: str | Path | pd.DataFrame | Mapping[str, Any],
    *,
    by: Texts | None = None,
    out: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
) -> LossResult:
    """tan δ against frequency and temperature. The keywords are the flags of `loss`."""
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    options = TableOptions.of(by, {}, columns, units, (ignore, keep, skip), **saving)
    if len(options.by) > 1:
        raise InputError("loss takes one --by", "Name each spectrum's material in one column")
    read, folder = read_spectra(spectra, options), None if out is None else Path(out)
    rows = with_tangent(read).reset_index(drop=True)
    if not (rows.tan_delta > 0).any():
        raise InputError("gives no tan δ above zero", "Check the columns", source_name(spectra))
    with claim_if_given(folder, "loss", [spectra]) as output:
        result = LossResult(rows, read.log, folder)
        if output:
            result._write(output)
    return result
