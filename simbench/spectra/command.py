"""`loss`: read spectra, and work out tan δ."""

from pathlib import Path
from typing import Unpack

from simbench.errors import InputError
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.reading.options import Texts
from simbench.reading.sheet import source_name
from simbench.reading.targets.spectra import read_spectra
from simbench.spectra.result import LossResult
from simbench.spectra.tangent import with_tangent


@public()
def loss(
    spectra: SheetSource,
    *,
    by: Texts | None = None,
    out: str | Path | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> LossResult:
    """Give tan δ against frequency and temperature.

    Parameters
    ----------
    spectra : path, open file, DataFrame or dict
        A sheet with the frequency, and either tan δ or the permittivities K′ and K″. It may also
        have the temperature and the conductivity.
    by : str, optional
        The header of the column that names the material, such as "Paper".
    {out}
    {progress}
    {sheet_options}

    Returns
    -------
    LossResult
        `spectra` is a DataFrame with a row for each measurement, in K, Hz and S/m.

    Examples
    --------
    >>> result = simbench.loss("data/synthetic_spectra.csv")
    >>> print(f"{result.spectra.tan_delta.max():.2f}")
    2.38
    """
    spectra = sheet_source(spectra)
    options = table_options("loss", sheet_options, by=by)
    if len(options.by) > 1:
        remedy = "Name each spectrum's material in one column"
        raise InputError("takes one column here", remedy, option="by")
    with start_job("loss", out, [spectra], progress, cancel) as job:
        job.monitor.begin("reading")
        file = source_name(spectra)
        measured = read_spectra(spectra, options)
        rows = with_tangent(measured, file).reset_index(drop=True)
        if not (rows.tan_delta > 0).any():
            raise InputError("gives no tan δ above zero", "Check the columns", file)
        return job.finish(LossResult(rows, measured.log))
