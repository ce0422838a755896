"""Several modes of failure on one sheet: a fit of each, and the life under all together.

A mode is fitted to the whole test of a material, with the failures by other modes as survivors.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simbench.fitting.analysis.findings import SLOW_PARTS, Findings
from simbench.fitting.analysis.materials import Materials
from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.together import Together
from simbench.jobs.progress import Monitor


@dataclass(frozen=True)
class MaterialModes:
    """The modes by which one material failed.

    There is nothing for all together unless every mode gives it, as it would be too high.
    """

    material: str  # empty if the sheet has only one
    pooled: Findings
    by_mode: dict[str, Findings]

    def name_of(self, mode: str) -> str:
        return f"{self.material}, {mode}" if self.material else mode

    @property
    def failures(self) -> dict[str, int]:
        return {mode: int(findings.sample.failures[0]) for mode, findings in self.by_mode.items()}

    @property
    def unfitted(self) -> list[str]:
        return [mode for mode, findings in self.by_mode.items() if not findings.ok_fit]

    def _together(
        self, predictor_of: Callable[[Findings], Predictor | None], with_caution: bool = True
    ) -> Together | None:
        predictors = {
            mode: predictor
            for mode, findings in self.by_mode.items()
            if (predictor := predictor_of(findings))
        }
        if not predictors or len(predictors) < len(self.by_mode):
            return None
        laws = [findings.laws for findings in self.by_mode.values() if findings.laws]
        if not with_caution or len(laws) < len(predictors):
            laws = []
        return Together(predictors, laws, next(iter(predictors.values())).conditions)

    @cached_property
    def at_reference(self) -> Together | None:
        """For a specimen, at the conditions `at`."""
        return self._together(_at_reference, with_caution=False)

    @cached_property
    def in_service(self) -> Together | None:
        return self._together(lambda each: each.forecast.predictor if each.forecast else None)

    @cached_property
    def failed_by(self) -> list[dict[str, float]]:
        if not self.in_service:
            return []
        times = self.pooled.questions.failed_by
        return [{"time": time, **self.in_service.share_failed(time)} for time in times]

    @cached_property
    def design_stresses(self) -> tuple[float, float] | None:
        """The estimate and the cautious one, if a design life was given and there is an n."""
        questions, together = self.pooled.questions, self.in_service
        if not (together and "design_life" in questions.explicit):
            return None
        if not all(predictor.fit.model.with_n for predictor in together.predictors.values()):
            return None
        return together.stresses_for(questions.design_life)

    @cached_property
    def qualification(self) -> dict[str, float]:
        """The chance that every object passes the qualification test, with its limits."""
        test = self.pooled.questions.qualification
        together = self._together(lambda findings: findings.all_in_qualification)
        if not (test and together):
            return {}
        chance, upper, lower, cautious = 1 - np.array([*together.share_failed(test.time).values()])
        return {"chance": chance, "upper": upper, "lower": lower, "cautious": cautious}


def _at_reference(findings: Findings) -> Predictor | None:
    predictor, fit = findings.predictor, findings.ok_fit
    if not (predictor and fit) or predictor.conditions == fit.model.at:
        return predictor
    return replace(predictor, conditions=fit.model.at, usual=("B63",))


@dataclass(frozen=True)
class Modes:
    whole: Findings  # every row, whatever its material and its mode
    pooled: dict[str, Findings]  # each material, whatever the mode. A lone one has no name

    def work_out(self, monitor: Monitor) -> None:
        """Do the slow parts now, so that the caller sees progress and can cancel between them."""
        monitor.begin("fitting the modes", len(self.by_name) * len(SLOW_PARTS))
        for findings in self.by_name.values():
            findings.work_out(monitor)
        monitor.begin("combining the modes", len(self.materials) + len(self.compared))
        for material in self.materials:
            for name in ("failed_by", "design_stresses", "qualification"):
                getattr(material, name)
            monitor.advance()
        for materials in self.compared.values():
            _ = materials.comparisons
            monitor.advance()

    @cached_property
    def of_all_rows(self) -> dict[str, Findings]:
        """Each mode on the whole sheet. With several materials, nothing is fitted to it."""
        whole = self.whole
        return {
            mode: Findings(
                replace(whole.source, mode=mode),
                whole.inputs.of_mode(mode),
                whole.listed_tasks,
                whole.at,
                whole.questions,
            )
            for mode in whole.inputs.mode_names
        }

    @cached_property
    def compared(self) -> dict[str, Materials]:
        """The materials within each mode. Empty if there is only one material."""
        if len(self.pooled) < 2:
            return {}
        return {mode: Materials(findings) for mode, findings in self.of_all_rows.items()}

    @cached_property
    def materials(self) -> list[MaterialModes]:
        if not self.compared:
            return [MaterialModes("", self.whole, self.of_all_rows)]
        return [
            MaterialModes(
                name,
                pooled,
                {
                    mode: materials.by_name[name]
                    for mode, materials in self.compared.items()
                    if materials.by_name[name].sample.failed.any()
                },
            )
            for name, pooled in self.pooled.items()
        ]

    @cached_property
    def by_name(self) -> dict[str, Findings]:
        """Each mode that occurred in each material, named like "PP, void", or like "void"."""
        return {
            material.name_of(mode): findings
            for material in self.materials
            for mode, findings in material.by_mode.items()
        }

    @property
    def fitted(self) -> dict[str, Findings]:
        return {name: findings for name, findings in self.by_name.items() if findings.ok_fit}
