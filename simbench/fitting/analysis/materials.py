"""Several materials on one sheet: a fit of each, one n for all, and where they differ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.tasks import tasks_for
from simbench.fitting.analysis.findings import SLOW_PARTS, Findings
from simbench.fitting.analysis.inputs import MATERIAL, Inputs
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
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.sample import Service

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
        shared_parts = ("estimates", "comparisons")
        monitor.begin("comparing", len(shared_parts))
        for name in shared_parts:
            getattr(self, name)
            monitor.advance()

    def _findings(self, inputs: Inputs) -> Findings:
        whole, sample = self.whole, inputs.sample
        others = {**sample.request.at.others, **whole.at.conditions.others}
        wanted = replace(whole.at.conditions, others=others)
        at = replace(whole.at, conditions=sample.protocol.reference(wanted))
        estimators = {id(task.estimator): task.estimator for task in whole.tasks}
        tasks = tasks_for(sample.protocol, list(estimators.values()), at.conditions)
        return Findings(whole.source, inputs, tasks, at, whole.questions)

    @cached_property
    def by_name(self) -> dict[str, Findings]:
        inputs = self.whole.inputs
        return {name: self._findings(inputs.of_materials([name])) for name in inputs.material_names}

    @cached_property
    def joint(self) -> Findings:
        """One model for all materials, which differ only in their life."""
        return self._findings(self.whole.inputs.with_material_terms())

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
            targets[key] = life, tuple(name for name in fits if can_predict(fits[name].model, life))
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

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """The stress at which two materials' 63.2 % lives are equal; NaN if there is none."""
        slopes, lives = self.comparisons.get("n"), self.comparisons.get("life")
        names = []
        if slopes and lives:
            names = [name for name in slopes.materials if name in lives.materials]
        rows = []
        for first, second in combinations(names, 2):
            model = self.fits[first].model
            gaps = self.fits[second].params[:, 0] - self.fits[first].params[:, 0]
            with np.errstate(all="ignore"):
                stress = float(model.at.stress * model.law.stress_at(gaps[LOG_LIFE] / gaps[0]))
            if not 1e-3 < stress / model.at.stress < 1e3:
                stress = np.nan
            rows.append((first, second, stress, second if gaps[0] > 0 else first))
        return pd.DataFrame(rows, columns=["first", "second", "stress", "longer_below"])

    @cached_property
    def placed_crossings(self) -> pd.DataFrame:
        """The crossings, with whether each is `within` the tested range and its n `differs`."""
        if self.crossings.empty:
            return self.crossings
        within = self.crossings.stress.between(*self.whole.failure_range)
        slopes = self.comparisons["n"].pairs[["first", "second", "differs"]]
        return self.crossings.assign(within=within).merge(slopes)
