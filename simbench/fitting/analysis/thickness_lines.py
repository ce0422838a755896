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
        protocol = sample.protocol
        classes = _classes(sample)
        count = np.unique(classes).size
        per_stress = protocol.field_per_stress(sample.request.at)
        wanted = sample.readings is not None or count > 1
        few = len(protocol.groups) <= MAX_GROUPS and count <= MOST_CLASSES
        if not (per_stress and wanted and few and all(map(is_steady, protocol.groups))):
            return None
        if protocol.varied:
            return None
        points = _points(sample, classes, per_stress / FIELD_UNIT)
        nr, log_cr = _line(points, "inner")
        by_thickness = points.groupby("thickness", dropna=False)
        lines = [(thickness, *_line(rows, "applied")) for thickness, rows in by_thickness]
        thickness, n, log_c = np.array(lines).T
        if np.isfinite(n).sum() + np.isfinite(nr) < 2:
            return None
        apparent = {"thickness": thickness, "n": n, "C": np.exp(log_c)}
        factors = {"alpha": log_c / log_cr, "beta": n / nr}
        return ThicknessLines(points, pd.DataFrame(apparent | factors), nr, float(np.exp(log_cr)))


def _classes(sample: Sample) -> Array:
    """Each specimen's nominal thickness: the median of the measured ones close to it."""
    measured = sample.thicknesses
    if measured is None:
        return np.full(sample.group.size, np.nan)
    distinct = np.unique(measured)
    class_starts = distinct[1:][distinct[1:] > APART * distinct[:-1]]
    index = np.searchsorted(class_starts, measured, side="right")
    return np.asarray(pd.Series(measured).groupby(index).transform("median"))


def _points(sample: Sample, classes: Array, per_stress: float) -> pd.DataFrame:
    levels = np.array([group.first_level for group in sample.protocol.groups])
    log_field = np.log(levels[sample.group] * sample.scale * per_stress)
    rows = []
    cells = pd.DataFrame({"thickness": np.nan_to_num(classes), "group": sample.group})
    for members in cells.groupby(["thickness", "group"]).indices.values():
        weight = sample.weight[members]
        log_inner = np.nan
        log_time = finite_fit(record_times(sample, members), Observations.of(sample, members))[0][0]
        if (
            sample.readings is not None
            and (read := members[sample.rms_reading[0, members] > 0]).size
        ):
            counts = sample.weight[read, None]
            rms = sample.rms_reading[0, read, None] * per_stress
            log_inner = weibull_fit(rms, Observations(counts, counts))[0][0]
        logs = np.average(log_field[members], weights=weight), log_inner, log_time
        rows.append((classes[members[0]], *np.exp(logs)))
    return pd.DataFrame(rows, columns=["thickness", "applied", "inner", "time"])


def _line(points: pd.DataFrame, field: str) -> tuple[float, float]:
    """The line's n and ln C. Both are NaN without two applied fields."""
    known = points.dropna(subset=[field, "time"])
    if not known.applied.max() > APART**0.5 * known.applied.min():
        return np.nan, np.nan
    n, log_c, status = life_line(*(np.log(known[[name]].to_numpy()) for name in (field, "time")))
    return (float(n[0]), float(log_c[0])) if status[0] == Status.ok else (np.nan, np.nan)
