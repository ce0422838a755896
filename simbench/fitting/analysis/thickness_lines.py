"""Ma's Table 3: a life line for each thickness, and one for all against the inner field.

Lines are t = C · E^-n, in s and kV/mm, through the characteristic values at each constant stress.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simbench.inference.characteristic import MAX_GROUPS, finite_fit, life_line, weibull_fit
from simbench.inference.contract import Status
from simbench.inference.identifiability import is_steady
from simbench.inference.location_scale import Observations, record_times
from simbench.model.arrays import Array
from simbench.model.charge import FIELD_UNIT
from simbench.model.sample import Sample

APART = 1.05  # a thickness this many times the next lower one starts another class
MOST_CLASSES = 12


@dataclass(frozen=True)
class ThicknessLines:
    points: pd.DataFrame  # thickness, applied, inner and time; NaN without a fit or a reading
    apparent: pd.DataFrame  # thickness, n, C, alpha and beta
    nr: float
    cr: float

    @staticmethod
    @np.errstate(all="ignore")
    def of(sample: Sample) -> "ThicknessLines | None":
        """None unless there are readings, or lines at several thicknesses."""
        protocol, classes = sample.protocol, _classes(sample)
        per_stress, count = protocol.field_per_stress(sample.request.at), np.unique(classes).size
        wanted = sample.readings is not None or count > 1
        few = len(protocol.groups) <= MAX_GROUPS and count <= MOST_CLASSES
        if not (per_stress and wanted and few and all(map(is_steady, protocol.groups))):
            return None
        if protocol.varied:
            return None
        points = _points(sample, classes, per_stress / FIELD_UNIT)
        nr, log_cr = _line(points, "inner")
        lines = [
            (d, *_line(own, "applied")) for d, own in points.groupby("thickness", dropna=False)
        ]
        thickness, n, log_c = np.array(lines).T
        if np.isfinite(n).sum() + np.isfinite(nr) < 2:
            return None
        apparent = {"thickness": thickness, "n": n, "C": np.exp(log_c)}
        factors = {"alpha": log_c / log_cr, "beta": n / nr}
        return ThicknessLines(points, pd.DataFrame(apparent | factors), nr, float(np.exp(log_cr)))


def _classes(sample: Sample) -> Array:
    """Each specimen's nominal thickness: the median of those like its own."""
    if (own := sample.thicknesses) is None:
        return np.full(sample.group.size, np.nan)
    distinct = np.unique(own)
    index = np.searchsorted(distinct[1:][distinct[1:] > APART * distinct[:-1]], own, side="right")
    return np.asarray(pd.Series(own).groupby(index).transform("median"))


def _points(sample: Sample, classes: Array, per_stress: float) -> pd.DataFrame:
    levels = np.array([group.first_level for group in sample.protocol.groups])
    log_field, rows = np.log(levels[sample.group] * sample.scale * per_stress), []
    cells = pd.DataFrame({"thickness": np.nan_to_num(classes), "group": sample.group})
    for own in cells.groupby(["thickness", "group"]).indices.values():
        weight, log_inner = sample.weight[own], np.nan
        log_time = finite_fit(record_times(sample, own), Observations.of(sample, own))[0][0]
        if sample.readings is not None and (read := own[sample.rms_reading[0, own] > 0]).size:
            counts = sample.weight[read, None]
            rms = sample.rms_reading[0, read, None] * per_stress
            log_inner = weibull_fit(rms, Observations(counts, counts))[0][0]
        logs = np.average(log_field[own], weights=weight), log_inner, log_time
        rows.append((classes[own[0]], *np.exp(logs)))
    return pd.DataFrame(rows, columns=["thickness", "applied", "inner", "time"])


def _line(points: pd.DataFrame, field: str) -> tuple[float, float]:
    """(n, ln C), which need two applied fields."""
    known = points.dropna(subset=[field, "time"])
    if not known.applied.max() > APART**0.5 * known.applied.min():
        return np.nan, np.nan
    n, log_c, status = life_line(*(np.log(known[[name]].to_numpy()) for name in (field, "time")))
    return (float(n[0]), float(log_c[0])) if status[0] == Status.ok else (np.nan, np.nan)
