"""Everything that `weibull` works out from one sheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.reading.leftovers.omitted_columns import Residuals, omitted_columns
from simbench.reading.targets.values import Values
from simbench.reporting.method_phrases import TOGETHER
from simbench.reporting.reading_log import with_outcomes
from simbench.scenario.describe import quantile_name
from simbench.strength.checks import fit_checks
from simbench.strength.group import WHY_NO_FIT, GroupFit
from simbench.strength.modes import limits_together, mode_fits
from simbench.strength.pairs import compare_pairs, compare_within_modes
from simbench.strength.thickness import PowerLine, power_lines

USUAL_PERCENTILES = (0.01, 0.1)
QUANTITIES = {
    "time": "time to failure",
    "voltage": "breakdown voltage",
    "field": "breakdown strength",
}

Estimates = dict[str, Any]  # one group's counts, and its estimates with their limits, in SI units


@dataclass(frozen=True)
class Findings:
    name: str  # of the sheet
    values: Values
    groups: list[GroupFit]  # with modes of failure, one for each mode of each group
    percentiles: tuple[float, ...]  # those that the user asked for, as shares
    estimates: dict[str, Estimates]  # by the group's name
    checks: pd.DataFrame
    pairs: pd.DataFrame
    sheet_doubts: list[Doubt]
    pooled: dict[str, Estimates]  # one Weibull for each of the sheet's groups, whatever the modes
    together: dict[str, Estimates]  # for each of those groups, under all its modes. Or empty
    power_lines: list[PowerLine]

    @property
    def modes(self) -> list[str]:
        return list(dict.fromkeys(group.mode for group in self.groups if group.mode))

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

    @property
    def rows(self) -> dict[str, Estimates]:
        """The estimates as tables list them: each group's modes, and then all of them together."""
        if len(self.modes) < 2:
            return self.estimates
        rows: dict[str, Estimates] = {}
        for name, together in self.together.items():
            rows |= {mode.name: self.estimates[mode.name] for mode in self.modes_of(name)}
            rows[f"{name}, {TOGETHER}" if len(self.together) > 1 else TOGETHER] = together
        return rows

    @property
    def names_by_kind_of_limits(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name, row in self.estimates.items():
            if row["limits"]:
                names.setdefault(row["limits"], []).append(name)
        return names

    def modes_of(self, group_name: str) -> list[GroupFit]:
        return [group for group in self.groups if group.group_name == group_name]

    def lowest_failure(self, name: str) -> tuple[float, int]:
        """The value of a group's lowest failure, and its line in the file."""
        measured = self.values.measured
        group = next(group for group in self.groups if group.name == name)
        sample, rows = group.sample, measured.rows[measured.sample.group == group.index]
        record = np.where(sample.failed[0], sample.time[0], np.inf).argmin()
        return sample.time[0, record], int(self.values.table.lines[rows[record]])


def analyse(
    name: str,
    values: Values,
    groups: list[GroupFit],
    percentiles: tuple[float, ...],
    monitor: Monitor,
) -> Findings:
    shares = all_percentiles(percentiles)
    modes = [] if values.measured.modes is None else mode_fits(values, groups)
    pooled, together = {}, {}
    of_modes: dict[str, Estimates] = {}
    monitor.begin("fitting", len(groups))
    for group in groups:
        pooled[group.name] = _estimates(group, shares)
        if its_modes := [mode for mode in modes if mode.index == group.index]:
            of_modes |= {mode.name: _estimates(mode, shares) for mode in its_modes}
            together[group.name] = _estimates_together(its_modes, shares)
        monitor.advance()
    fits = modes or groups
    return Findings(
        name,
        values,
        fits,
        percentiles,
        estimates=of_modes or pooled,
        checks=fit_checks(fits, monitor),
        pairs=compare_within_modes(modes, monitor) if modes else compare_pairs(groups, monitor),
        sheet_doubts=_sheet_doubts(values, groups),
        pooled=pooled,
        together=together,
        power_lines=power_lines(values, fits),
    )


def has_numbers(row: Estimates) -> bool:
    """Whether it has a fit, or at least a lower limit."""
    return bool(row["status"] == "ok" or row.get("limits"))


def why_no_fit(row: Estimates) -> str:
    if "shape" not in row and row["failures"]:
        return "not known, as one of the modes has no fit"
    return f"no fit: {WHY_NO_FIT[row['status']]}"


def all_percentiles(requested: tuple[float, ...]) -> dict[str, float]:
    """The usual percentiles and the requested ones, in order, by names such as B10."""
    return {quantile_name(share): share for share in sorted({*USUAL_PERCENTILES, *requested})}


def _estimates(group: GroupFit, percentiles: dict[str, float]) -> Estimates:
    row: Estimates = {"group": group.group_name, "mode": group.mode} if group.mode else {}
    row |= {
        "status": group.status,
        "specimens": group.specimens,
        "failures": int(group.sample.failures[0]),
        "limits": group.kind_of_limits,
    }
    names = ["scale", *percentiles, "shape"]
    limits = np.full((3, len(names)), np.nan)
    if group.kind_of_limits:
        limits = np.hstack([group.limits(_targets(percentiles)), group.limits(None)])
    white_scale, white_shape = group.white if group.ok else (np.nan, np.nan)
    return row | _by_name(names, limits) | {"white_scale": white_scale, "white_shape": white_shape}


def _estimates_together(modes: list[GroupFit], percentiles: dict[str, float]) -> Estimates:
    """There are none if a mode occurred and has no fit. Without it, they would be too high."""
    occurred = [mode for mode in modes if mode.sample.failed.any()]
    status = next((mode.status for mode in occurred or modes if not mode.ok), "ok")
    row: Estimates = {
        "status": status,
        "specimens": modes[0].specimens,
        "failures": int(sum(mode.sample.failures[0] for mode in modes)),
    }
    names = ["scale", *percentiles]
    limits = np.full((3, len(names)), np.nan)
    if status == "ok":
        limits = limits_together(occurred, _targets(percentiles))
    elif not occurred and modes[0].kind_of_limits:  # a known shape gives a lower limit
        row["limits"] = modes[0].kind_of_limits
        limits = modes[0].limits(_targets(percentiles))
    return row | _by_name(names, limits)


def _targets(percentiles: dict[str, float]) -> Array:
    """The z0 of the scale, and then those of the percentiles."""
    return np.append(0, Weibull().quantile(np.array([*percentiles.values()])))


def _by_name(names: list[str], log_limits: Array) -> Estimates:
    """Each name's estimate and limits, from the three rows that `GroupFit.limits` gives."""
    with np.errstate(over="ignore"):
        limits = np.exp(log_limits)
    row: Estimates = {}
    for name, (estimate, lower, upper) in zip(names, limits.T, strict=True):
        row |= {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    return row


def _sheet_doubts(values: Values, groups: list[GroupFit]) -> list[Doubt]:
    """The reader's doubts, and any unused column that explains the values."""
    shares = np.concatenate([group.shares() for group in groups])
    membership = np.eye(len(groups))[values.measured.sample.group]
    omitted = omitted_columns(values.table, values.measured, Residuals(shares, membership), False)
    return with_outcomes([*values.table.log.doubts, *omitted])
