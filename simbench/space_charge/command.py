"""`pea`: read the scans, and find their fields, Ma's parameters and the predicted life curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.files import OpenedFile
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.reading.options import Texts, as_texts
from simbench.reading.sheet import source_name
from simbench.reading.targets.pea_scan import read_scan
from simbench.reading.targets.pea_training import MA_CURVE, read_training
from simbench.space_charge.field import Scan
from simbench.space_charge.findings import analyse, reference_curve
from simbench.space_charge.result import PeaResult
from simbench.units import duration, positive_option, signed_option


@public()
def pea(
    scans: "SheetSource | Sequence[SheetSource] | Mapping[str, SheetSource]",
    *,
    voltage: Texts,
    permittivity: float,
    electrodes: Sequence[str] | None = None,
    window: Sequence[str] = ("400 s", "900 s"),
    training: "SheetSource | None" = None,
    curve: Sequence[float] | None = None,
    curve_thickness: str | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> PeaResult:
    """Turn scans of the charge density into the inner field, Ma's parameters and a life curve.

    Parameters
    ----------
    scans : path, open file or DataFrame; or a list of them, or a dict of them by name
        Each is one specimen's sheet of the time, the position and the charge density, with a row
        for each point or as a grid. Unless a dict names it, a scan takes the name of its file.
    voltage : str or list of str
        The applied voltage, such as "7 kV": one for all scans, or one for each. It is that of the
        electrode at the lowest position over the other one, so its sign matters.
    permittivity : float
        The relative permittivity, such as 2.3 for XLPE.
    electrodes : pair of str, optional
        Where the specimen begins and ends, such as ("0 um", "70 um"), if the scan runs past it.
    window : pair of str, default ("400 s", "900 s")
        The times between which the charge has settled. The parameters are taken over them.
    training : path, open file or DataFrame, optional
        Rows of d, Ea, kmax, kmean, Q, b, alpha and beta, at three thicknesses or more. By default
        they are Ma's Tables 3 and 4.
    curve : pair of float, optional
        n and C of the curve t = C · E^-n that alpha and beta multiply, in s and kV/mm, such as
        (4.89, 5.92e15). With Ma's training rows, the default is Ma's intrinsic curve.
    curve_thickness : str, optional
        If `curve` is the apparent curve of one thickness, that thickness, such as "60 um".
    seed : int, default 1
        The seed of the network's starting weights.
    {out}
    {progress}
    {sheet_options}

    Returns
    -------
    PeaResult
        It has three DataFrames, in µm, kV/mm and C/m³. `parameters` has Ma's P and Erm for each
        scan. `predictions` has alpha, beta, n and ln C, by the network and by a straight line.
        `scores` has the errors of both on training rows that were left out. `warnings` says where
        a prediction is missing or cannot be trusted. `scans` has each scan with its `field`, and
        `window` the settled times, in SI units. `accounts` has what was read of each sheet.

    Examples
    --------
    >>> result = simbench.pea("data/synthetic_scan_7kV.csv", voltage="7 kV", permittivity=2.3)
    >>> print(f"{result.parameters.kmean[0]:.2f}")
    1.41
    """
    sources = _by_name(scans)
    volts = _voltages(as_texts(voltage), len(sources))
    if not 1 <= permittivity <= 1e5:
        remedy = "Give the relative one, from 1 to 100,000, such as 2.3 for XLPE"
        raise InputError(
            f"{quoted(permittivity)} is outside the limits", remedy, option="permittivity"
        )
    if seed < 0:
        raise InputError(
            f"{quoted(seed)} is below zero", "Use a whole number from 0", option="seed"
        )
    ends = None
    if electrodes:
        ends = [signed_option(text, "electrodes", "length") for text in electrodes]
    start, end = (signed_option(text, "window", "time") for text in window)
    thickness = None
    if curve_thickness:
        if not curve:
            choice = Choice("Give that curve", {"curve": (Blank("N"), Blank("C"))})
            cause = "is the thickness of a curve, and no curve is given"
            raise InputError(cause, option="curve_thickness", choices=[choice])
        thickness = positive_option(curve_thickness, "curve_thickness", "length")
    if not curve and training is None:
        curve = MA_CURVE
    training = sheet_source(training)
    options = table_options("pea", sheet_options)

    with start_job("pea", out, [*sources.values(), training], progress, cancel) as job:
        job.monitor.begin("reading", len(sources))
        measured = []
        logs = {}
        for (name, source), applied in zip(sources.items(), volts, strict=True):
            time, position, density, logs[name] = read_scan(source, options, ends)
            scan = Scan(name, time, position, density, applied, permittivity)
            if not scan.settled((start, end)).any():
                cause = f"has no scan between {duration(start)} and {duration(end)}"
                choice = Choice("Give the settled times", {"window": (Blank("FROM"), Blank("TO"))})
                raise InputError(cause, file=source_name(source), choices=[choice])
            measured.append(scan)
            job.monitor.advance()
        rows = read_training(training, options)
        reference = reference_curve(rows, curve, thickness)
        findings = analyse(
            measured, logs, (start, end), rows, training is None, reference, seed, job.monitor
        )
        return job.finish(PeaResult(findings))


def _by_name(scans: Any) -> dict[str, Any]:
    """Each scan's sheet, by the name of its specimen."""
    # A dict that holds anything but sheets is itself one sheet, given by its columns.
    if isinstance(scans, Mapping) and all(map(_is_sheet, scans.values())):
        return {str(name): sheet_source(scan) for name, scan in scans.items()}
    listed = [scans] if _is_sheet(scans) or isinstance(scans, Mapping) else list(scans)
    sources = {}
    for number, scan in enumerate(listed, 1):
        path = scan if isinstance(scan, str | Path) else getattr(scan, "name", None)
        name = Path(path).stem if isinstance(path, str | Path) else f"scan {number}"
        if name in sources:
            raise InputError("two scans have one file name, which names the specimen", "Rename one")
        sources[name] = sheet_source(scan)
    return sources


def _is_sheet(given: object) -> bool:
    return isinstance(sheet_source(given), str | Path | pd.DataFrame | OpenedFile)


def _voltages(texts: Sequence[str], scan_count: int) -> list[float]:
    """The voltage of each scan."""
    if not scan_count:
        raise InputError("there is no scan", "Give at least one")
    if len(texts) not in (1, scan_count):
        remedy = "Give one for all scans, or one for each"
        raise InputError("each scan needs its applied voltage", remedy, option="voltage")
    volts = [signed_option(text, "voltage", "voltage") for text in texts]
    if not all(volts):
        raise InputError("must not be zero", "Give the applied voltage", option="voltage")
    return volts * scan_count if len(volts) == 1 else volts
