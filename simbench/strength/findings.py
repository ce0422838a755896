"""Everything that `weibull` works out from one sheet."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simbench.choices import Doubt
from simbench.model.distributions import Weibull
from simbench.reading.omitted_columns import Residuals, omitted_columns
from simbench.reading.values import Values
from simbench.scenario.describe import quantile_name
from simbench.strength.checks import fit_checks
from simbench.strength.group import GroupFit
from simbench.strength.pairs import compare_pairs

USUAL_PERCENTILES = (0.01, 0.1)


@dataclass(frozen=True)
class Findings:
    name: str
    values: Values
    groups: list[GroupFit]
    percentiles: tuple[float, ...]  # asked for

    @property
    def level(self) -> float:
        return self.groups[0].sample.request.level

    @cached_property
    def quantiles(self) -> dict[str, float]:
        return {quantile_name(p): p for p in sorted({*USUAL_PERCENTILES, *self.percentiles})}

    @cached_property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """Each group's counts, and its estimates with their limits, in SI units."""
        return {group.name: self._row(group) for group in self.groups}

    def _row(self, group: GroupFit) -> dict[str, Any]:
        failures, names = int(group.sample.failures[0]), ["scale", *self.quantiles, "shape"]
        few = failures < (1 if group.shape else 2)
        row: dict[str, Any] = {
            "status": "ok" if group.ok else "too_few_failures" if few else "not_identifiable",
            "specimens": group.specimens,
            "failures": failures,
            "limits": group.kind if group.ok else None,
        }
        found = np.full((3, len(names)), np.nan)
        if group.ok:
            z0 = np.append(0, Weibull().quantile(np.array([*self.quantiles.values()])))
            with np.errstate(over="ignore"):
                found = np.exp(np.hstack([group.limits(z0), group.limits(None)]))
        for name, own in zip(names, found.T, strict=True):
            row |= dict(zip((name, f"{name}_lower", f"{name}_upper"), own, strict=True))
        white = group.white if group.ok else (np.nan, np.nan)
        return row | dict(zip(("white_scale", "white_shape"), white, strict=True))

    @cached_property
    def checks(self) -> pd.DataFrame:
        return fit_checks(self.groups)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return compare_pairs(self.groups)

    @cached_property
    def doubts(self) -> list[Doubt]:
        table, measured = self.values.table, self.values.measured
        shares = np.concatenate([group.shares() for group in self.groups])
        residuals = Residuals(shares, np.eye(len(self.groups))[measured.sample.group])
        return [*table.log.doubts, *omitted_columns(table, measured, residuals, False)]

    def lowest(self, name: str) -> tuple[float, int]:
        """A group's lowest failure, and its line in the file."""
        measured, index = self.values.measured, [group.name for group in self.groups].index(name)
        sample = measured.sample
        record = np.where(
            sample.failed[0] & (sample.group == index), sample.time[0], np.inf
        ).argmin()
        return sample.time[0, record], self.values.table.lines[measured.rows[record]]
