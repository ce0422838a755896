"""A run's tables and settings, from which its answer and its report are made."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from simbench.scenario.build import Setting
from simbench.scenario.describe import conditions_text, quantile_name
from simbench.simulation.reported import plausible_range
from simbench.simulation.verdict import Candidate, Verdict, candidates, ideal_outcomes
from simbench.store.manifest import Manifest


def headline_among(parameters: Iterable[str]) -> str:
    """n, unless the scenario has no electrical stress to vary."""
    names = [
        name for name in parameters if name == "n" or name.endswith(("_energy", "_coefficient"))
    ]
    return "n" if "n" in names or not names else str(names[0])


@dataclass(frozen=True)
class FinishedRun:
    manifest: Manifest
    settings: list[Setting]  # one for each point of a sweep
    summary: pd.DataFrame
    protocols: pd.DataFrame
    # These three are empty if the run has no such table.
    rivals: pd.DataFrame
    n_range: pd.DataFrame
    reported: pd.DataFrame

    @property
    def swept(self) -> list[str]:
        return list(self.settings[0].swept)

    def point_text(self, point: int) -> str:
        return ", ".join(f"{path} = {value}" for path, value in self.settings[point].swept.items())

    @cached_property
    def parameter(self) -> str:
        """What the tests are judged by: n, or what stands in its place."""
        return headline_among(self.summary[self.summary.rmse.notna()].parameter.unique())

    @cached_property
    def headline_rows(self) -> pd.DataFrame:
        return self.rows_of(self.parameter)

    @property
    def has_rivals(self) -> bool:
        return len(self.rivals) > 0 and self.rivals.rival.nunique() > 1

    @property
    def is_from_ramp(self) -> bool:
        truth = self.settings[0].spec.truth
        return bool(truth and truth.breakdown)

    @cached_property
    def verdicts(self) -> dict[int, Verdict]:
        """By the point of the sweep. Without a sweep, there is only point 0."""
        table = self.rivals
        if table.empty:
            table = ideal_outcomes(self.headline_rows, self.protocols)
        if not self.swept:
            return {0: Verdict.of(table)}
        return {k: Verdict.of(table[table.point == k]) for k in range(len(self.settings))}

    @cached_property
    def by_rmse(self) -> list[Candidate]:
        """Every estimator on the ideal material, also those that did not meet the rivals."""
        return candidates(ideal_outcomes(self.headline_rows, self.protocols))

    @cached_property
    def verdicts_by_n(self) -> dict[float, Verdict]:
        """In order of n, the given one included. Empty if there is no range of n."""
        if self.n_range.empty:
            return {}
        truth = self.settings[0].known_truth()
        verdicts = {n: Verdict.of(rows) for n, rows in self.n_range.groupby("n")}
        return dict(sorted((verdicts | {truth.long_life_n(truth.at): self.verdicts[0]}).items()))

    @cached_property
    def reported_ranges(self) -> list[dict[str, Any]]:
        """One for each protocol on which the reported estimator gives any value."""
        if self.reported.empty:
            return []
        names = ["protocol", "estimator", "value"]
        return [
            dict(
                zip([*names, "lower", "upper"], (*key, *plausible_range(belt, key[2])), strict=True)
            )
            for key, belt in self.reported.groupby(names, sort=False)
            if belt["median"].notna().any()
        ]

    def rows_of(self, parameter: str) -> pd.DataFrame:
        return self.summary[self.summary.parameter == parameter]

    @property
    def service_life(self) -> str:
        """Such as "B10 life at 30 kV". Empty if the scenario has no service."""
        setting = self.settings[0]
        if not (service := setting.request.service):
            return ""
        conditions, tested = service.conditions, setting.request.at.thickness
        if tested and conditions.thickness and not setting.context.is_field:
            # The model holds the voltage that gives the same field on the tested thickness.
            conditions = replace(
                conditions, stress=conditions.stress * conditions.thickness / tested
            )
        context = setting.context
        where = conditions_text(conditions, context.stress_unit, labels=context.labels)
        return f"{quantile_name(service.probability)} life at {where}"
