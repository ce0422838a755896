"""A run's tables and settings, from which its answer and its report are made."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from simbench.scenario.build import Setting
from simbench.scenario.describe import conditions_text, quantile_name
from simbench.simulation.ranking import headline_parameter
from simbench.store.manifest import Manifest


@dataclass(frozen=True)
class FinishedRun:
    manifest: Manifest
    settings: list[Setting]  # one for each point of a sweep
    summary: pd.DataFrame
    protocols: pd.DataFrame
    comparisons: pd.DataFrame

    @property
    def swept(self) -> list[str]:
        return list(self.settings[0].swept)

    @cached_property
    def headline_rows(self) -> pd.DataFrame:
        """The summary's rows for n, or for what stands in its place."""
        return self.rows_of(headline_parameter(self.summary))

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
