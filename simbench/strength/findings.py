"""Everything that `weibull` works out from one sheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.jobs.progress import Monitor
from simbench.model.distributions import Weibull
from simbench.reading.leftovers.omitted_columns import Residuals, omitted_columns
from simbench.reading.targets.values import Values
from simbench.reporting.reading_log import with_outcomes
from simbench.scenario.describe import quantile_name
from simbench.strength.checks import fit_checks
from simbench.strength.group import GroupFit
from simbench.strength.pairs import compare_pairs

USUAL_PERCENTILES = (0.01, 0.1)

Estimates = dict[str, Any]  # one group's counts, and its estimates with their limits, in SI units


@dataclass(frozen=True)
class Findings:
    name: str  # of the sheet
    values: Values
    groups: list[GroupFit]
    percentiles: tuple[float, ...]  # those that the user asked for, as shares
    estimates: dict[str, Estimates]  # by the group's name
    checks: pd.DataFrame
    pairs: pd.DataFrame
    sheet_doubts: list[Doubt]

    @property
    def level(self) -> float:
        return self.groups[0].sample.request.level

    @property
    def known_shape(self) -> float | None:
        return self.groups[0].shape

    @property
    def fitted(self) -> dict[str, Estimates]:
        """The estimates of the groups that have a fit."""
        return {name: row for name, row in self.estimates.items() if row["status"] == "ok"}

    def lowest_failure(self, name: str) -> tuple[float, int]:
        """The value of a group's lowest failure, and its line in the file."""
        measured = self.values.measured
        sample = measured.sample
        in_group = sample.group == list(self.estimates).index(name)
        record = np.where(sample.failed[0] & in_group, sample.time[0], np.inf).argmin()
        return sample.time[0, record], int(self.values.table.lines[measured.rows[record]])


def analyse(
    name: str,
    values: Values,
    groups: list[GroupFit],
    percentiles: tuple[float, ...],
    monitor: Monitor,
) -> Findings:
    estimates = {}
    monitor.begin("fitting", len(groups))
    for group in groups:
        estimates[group.name] = _estimates(group, all_percentiles(percentiles))
        monitor.advance()
    checks = fit_checks(groups, monitor)
    pairs = compare_pairs(groups, monitor)
    doubts = _sheet_doubts(values, groups)
    return Findings(name, values, groups, percentiles, estimates, checks, pairs, doubts)


def all_percentiles(requested: tuple[float, ...]) -> dict[str, float]:
    """The usual percentiles and the requested ones, in order, by names such as B10."""
    return {quantile_name(share): share for share in sorted({*USUAL_PERCENTILES, *requested})}


def _estimates(group: GroupFit, percentiles: dict[str, float]) -> Estimates:
    row: Estimates = {
        "status": group.status,
        "specimens": group.specimens,
        "failures": int(group.sample.failures[0]),
        "limits": group.kind if group.ok else None,
    }
    names = ["scale", *percentiles, "shape"]
    limits = np.full((3, len(names)), np.nan)
    white_scale = white_shape = np.nan
    if group.ok:
        z0 = np.append(0, Weibull().quantile(np.array([*percentiles.values()])))
        with np.errstate(over="ignore"):
            limits = np.exp(np.hstack([group.limits(z0), group.limits(None)]))
        white_scale, white_shape = group.white
    for name, (estimate, lower, upper) in zip(names, limits.T, strict=True):
        row |= {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    return row | {"white_scale": white_scale, "white_shape": white_shape}


def _sheet_doubts(values: Values, groups: list[GroupFit]) -> list[Doubt]:
    """The reader's doubts, and any unused column that explains the values."""
    shares = np.concatenate([group.shares() for group in groups])
    membership = np.eye(len(groups))[values.measured.sample.group]
    omitted = omitted_columns(values.table, values.measured, Residuals(shares, membership), False)
    return with_outcomes([*values.table.log.doubts, *omitted])
