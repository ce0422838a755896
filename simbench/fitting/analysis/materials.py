"""Several materials on one sheet: a fit of each, one n for all, and where they differ."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.tasks import tasks_for
from simbench.fitting.analysis.crossings import crossing_of
from simbench.fitting.analysis.findings import SLOW_PARTS, Findings
from simbench.fitting.analysis.inputs import MATERIAL, Inputs
from simbench.fitting.analysis.temperatures import Equality, Temperatures
from simbench.inference.comparison import (
    Profile,
    Target,
    difference_limits,
    equality_tests,
    limits_by_split,
)
from simbench.inference.intervals import critical_z
from simbench.inference.likelihood_estimates import can_predict
from simbench.inference.maximum_likelihood import Fit
from simbench.jobs.progress import Monitor
from simbench.model.life_model import LOG_SHAPE
from simbench.model.sample import Service
from simbench.scenario.states import UserConditions

COMPARISON_DRAWS = 1000
POWER_Z = 0.8416  # the normal quantile for a power of 80 %
# The smallest differences that a test should be large enough to find.
N_WORTH_FINDING = 0.2  # as a share of n
SHAPE_WORTH_FINDING = math.log(1.5)
LIFE_WORTH_FINDING = math.log(2)


@dataclass(frozen=True)
class Comparison:
    """A test that one quantity is the same in all materials, and a row for each pair.

    For n a pair has the second's value less the first's. For any other it has their ratio.
    """

    materials: list[str]
    deviance: float
    p: float
    p_chi_square: float
    pairs: pd.DataFrame


@dataclass(frozen=True)
class Materials:
    whole: Findings  # every row, as if of one material. Nothing is fitted to it

    def work_out(self, monitor: Monitor) -> None:
        """Do the slow parts now, so that the caller sees progress and can cancel between them."""
        monitor.begin("fitting", len(self.by_name) * len(SLOW_PARTS))
        for findings in self.by_name.values():
            findings.work_out(monitor)
        shared_parts = ("estimates", "comparisons", "across_materials")
        monitor.begin("comparing", len(shared_parts))
        for name in shared_parts:
            getattr(self, name)
            monitor.advance()

    def _findings(self, inputs: Inputs, temperature_p: Callable[[], float]) -> Findings:
        whole, sample = self.whole, inputs.sample
        others = {**sample.request.at.others, **whole.at.conditions.others}
        wanted = replace(whole.at.conditions, others=others)
        at = replace(whole.at, conditions=sample.protocol.reference(wanted))
        estimators = {id(task.estimator): task.estimator for task in whole.listed_tasks}
        tasks = tasks_for(sample.protocol, list(estimators.values()), at.conditions)
        return Findings(whole.source, inputs, tasks, at, whole.questions, temperature_p)

    @cached_property
    def by_name(self) -> dict[str, Findings]:
        inputs = self.whole.inputs
        return {
            name: self._findings(inputs.of_materials([name]), lambda: self.across_temperatures.p)
            for name in inputs.material_names
        }

    @cached_property
    def temperatures(self) -> dict[str, Temperatures]:
        """Of each material that gives an n at two temperatures or more."""
        return {name: f.temperatures for name, f in self.by_name.items() if f.temperatures}

    @cached_property
    def across_temperatures(self) -> Equality:
        """The test that no material's n changes with temperature."""
        return Equality.together(each.equality for each in self.temperatures.values())

    @cached_property
    def across_materials(self) -> Equality:
        """The test that at each temperature the materials share one n."""
        lines = defaultdict(list)
        for temperatures in self.temperatures.values():
            for kelvin, line in temperatures.lines.items():
                lines[round(kelvin)].append(line)
        return Equality.together(Equality.of(each) for each in lines.values() if len(each) > 1)

    @cached_property
    def joint(self) -> Findings:
        """One model for all materials, which differ only in their life."""
        return self._findings(self.whole.inputs.with_material_terms(), lambda: np.nan)

    @cached_property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """One n and one shape for all, and each material's own life."""
        names = self.joint.inputs.material_names
        rows = self.joint.own_estimates()
        for label, row in rows.items():
            rows[label] = {key: value for key, value in row.items() if not key.startswith(MATERIAL)}
            if "life" in row:
                effects = [row.get(f"{MATERIAL}{name}_coefficient", 0.0) for name in names]
                rows[label]["lives"] = dict(zip(names, row["life"] * np.exp(effects), strict=True))
        return rows

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {name: fit for name, findings in self.by_name.items() if (fit := findings.ok_fit)}

    @property
    def has_n_of_temperature(self) -> bool:
        return any(fit.model.n_degree for fit in self.fits.values())

    def _targets(self) -> dict[str, tuple[Target, tuple[str, ...]]]:
        """What is compared, and among which materials."""
        fits, service = self.fits, self.whole.questions.service
        lives = {"life": Service(self.whole.at.conditions)}
        predictors = [
            findings.object_predictor
            for findings in self.by_name.values()
            if findings.object_predictor
        ]
        if service and predictors:
            lives["service_b10"] = Service(service.conditions, predictors[0].quantiles["B10"])
        targets: dict[str, tuple[Target, tuple[str, ...]]] = {
            "n": (0, tuple(name for name, fit in fits.items() if fit.model.with_n)),
            "shape": (LOG_SHAPE, tuple(name for name in fits if fits[name].model.shape is None)),
        }
        for key, life in lives.items():
            targets[key] = life, tuple(name for name in fits if _gives_a_life(fits[name], life))
        return {key: (target, names) for key, (target, names) in targets.items() if len(names) > 1}

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        from scipy.special import chdtrc

        targets = self._targets()
        comparisons = {}
        # Quantities that are compared among the same materials share one simulation.
        for names in dict.fromkeys(names for _, names in targets.values()):
            batch = {key: target for key, (target, among) in targets.items() if among == names}
            samples = [self.by_name[name].sample for name in names]
            fits = [self.fits[name] for name in names]
            tests = equality_tests(samples, fits, list(batch.values()), COMPARISON_DRAWS)
            for key, (deviance,), (factor,) in zip(batch, *tests, strict=True):
                p, p_chi_square = chdtrc(len(names) - 1, [deviance / factor, deviance])
                pairs = self._pairs(key, batch[key], names, factor)
                comparisons[key] = Comparison(list(names), deviance, p, p_chi_square, pairs)
        return {key: comparisons[key] for key in targets}

    def _pairs(self, key: str, target: Target, names: tuple[str, ...], factor: float) -> Any:
        """Each pair's difference, at Šidák's level so that all the intervals hold together.

        `findable` is the difference that this test finds four times in five, and
        `specimens_needed` would find the difference `sought` as often.
        """
        fits = self.fits
        pairs = list(combinations(names, 2))
        level = self.whole.level ** (1 / len(pairs))
        estimate = {
            name: float(Profile.of(fits[name].likelihood, fits[name].maximum, target).estimate[0])
            for name in names
        }
        limits = {name: limits_by_split(fits[name], target, factor, level) for name in names}
        rows = []
        for first, second in pairs:
            difference = estimate[second] - estimate[first]
            ends = difference_limits(limits[first][0], limits[second][0])
            se = np.hypot(limits[first][1], limits[second][1]) * np.sqrt(factor)
            if key == "n":
                worth_finding = N_WORTH_FINDING * ((estimate[first] + estimate[second]) / 2)
            else:
                worth_finding = SHAPE_WORTH_FINDING if key == "shape" else LIFE_WORTH_FINDING
            sought = max(abs(difference), worth_finding)
            findable = (critical_z(level) + POWER_Z) * se
            size = np.mean([self.by_name[name].sample.weight.sum() for name in (first, second)])
            values = np.array([difference, *ends, findable, sought])
            if key != "n":  # the others are compared as logarithms
                with np.errstate(over="ignore"):
                    values = np.exp(values)
            differs = not ends[0] <= 0 <= ends[1] and not np.isnan(ends).any()
            rows.append((first, second, *values, np.ceil(size * (findable / sought) ** 2), differs))
        value = "difference" if key == "n" else "ratio"
        columns = [value, "lower", "upper", "findable", "sought", "specimens_needed", "differs"]
        return pd.DataFrame(rows, columns=["first", "second", *columns])

    @property
    def crossing_place(self) -> UserConditions:
        """The temperature, thickness and so on at which crossings are given: those in service."""
        service = self.whole.questions.service
        return service if service and "service_b10" in self.comparisons else self.whole.at

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """The stress at which two materials' 63.2 % lives are equal; NaN if there is none."""
        place = self.crossing_place
        slopes = self.comparisons.get("n")
        lives = self.comparisons.get("life" if place is self.whole.at else "service_b10")
        names = []
        if slopes and lives:
            names = [name for name in slopes.materials if name in lives.materials]
        predictors = {name: each for name in names if (each := self.by_name[name].object_predictor)}
        rows = []
        for first, second in combinations(predictors, 2):
            stress, is_second_longer = crossing_of(
                predictors[first], predictors[second], place.conditions
            )
            rows.append((first, second, stress, second if is_second_longer else first))
        return pd.DataFrame(rows, columns=["first", "second", "stress", "longer_below"])

    @cached_property
    def placed_crossings(self) -> pd.DataFrame:
        """The crossings, with whether each is `within` the tested range and its n `differs`."""
        if self.crossings.empty:
            return self.crossings
        within = self.crossings.stress.between(*self.whole.failure_range)
        slopes = self.comparisons["n"].pairs[["first", "second", "differs"]]
        return self.crossings.assign(within=within).merge(slopes)


def _gives_a_life(fit: Fit, life: Service) -> bool:
    """It does not below its threshold, nor under conditions that its test did not vary."""
    if not can_predict(fit.model, life):
        return False
    return bool(np.isfinite(fit.model.log_life(life.conditions, fit.params)[0]))
