"""Several materials on one sheet: a fit of each, one n for all, and where they differ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from simbench.engine.tasks import tasks_for
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.inputs import MATERIAL, Inputs
from simbench.inference.comparison import (
    Profile,
    Target,
    difference_limits,
    equality_tests,
    limits_by_split,
)
from simbench.inference.intervals import critical_z
from simbench.inference.likelihood_estimates import reaches
from simbench.inference.maximum_likelihood import Fit
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.sample import Service

COMPARISON_DRAWS = 1000
POWER_Z = 0.8416  # four times in five
WORTH_FINDING = {"n": 0.2, "shape": math.log(1.5)}  # a share of n; and in ln, as for a life below
LIFE_WORTH_FINDING = math.log(2)


@dataclass(frozen=True)
class Comparison:
    """`pairs` has the second's n less the first's; and for the others, their ratio."""

    materials: list[str]
    deviance: float
    p: float
    p_chi_square: float
    pairs: pd.DataFrame


@dataclass(frozen=True)
class Materials:
    whole: Findings  # every row, as if of one material. Nothing is fitted to it

    def _findings(self, inputs: Inputs) -> Findings:
        whole, sample = self.whole, inputs.sample
        asked = whole.at.conditions
        asked = replace(asked, others={**sample.request.at.others, **asked.others})
        at = replace(whole.at, conditions=sample.protocol.reference(asked))
        estimators = {id(task.estimator): task.estimator for task in whole.tasks}
        tasks = tasks_for(sample.protocol, list(estimators.values()), at.conditions)
        return Findings(whole.source, inputs, tasks, at, whole.questions)

    @cached_property
    def each(self) -> dict[str, Findings]:
        inputs = self.whole.inputs
        return {name: self._findings(inputs.of_materials([name])) for name in inputs.material_names}

    @cached_property
    def joint(self) -> Findings:
        return self._findings(self.whole.inputs.with_own_lives())

    @cached_property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """One n and one shape for all, and each material's own life."""
        names, rows = self.joint.inputs.material_names, self.joint.own_estimates()
        for label, row in rows.items():
            rows[label] = {key: value for key, value in row.items() if not key.startswith(MATERIAL)}
            if "life" in row:
                effects = [row.get(f"{MATERIAL}{name}_coefficient", 0.0) for name in names]
                rows[label]["lives"] = dict(zip(names, row["life"] * np.exp(effects), strict=True))
        return rows

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {name: own.ok_fit for name, own in self.each.items() if own.ok_fit}

    def _targets(self) -> dict[str, tuple[Target, tuple[str, ...]]]:
        """What is compared, and among which materials."""
        fits, service = self.fits, self.whole.questions.service
        lives = {"life": Service(self.whole.at.conditions)}
        predictors = [own.object_predictor for own in self.each.values() if own.object_predictor]
        if service and predictors:
            lives["service_b10"] = Service(service.conditions, predictors[0].quantiles["B10"])
        found: dict[str, tuple[Target, tuple[str, ...]]] = {
            "n": (0, tuple(name for name, fit in fits.items() if fit.model.with_n)),
            "shape": (LOG_SHAPE, tuple(name for name in fits if fits[name].model.shape is None)),
        }
        for key, life in lives.items():
            found[key] = life, tuple(name for name in fits if reaches(fits[name].model, life))
        return {key: each for key, each in found.items() if len(each[1]) > 1}

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        from scipy.special import chdtrc

        targets, found = self._targets(), {}
        for names in dict.fromkeys(names for _, names in targets.values()):
            own = {key: target for key, (target, among) in targets.items() if among == names}
            samples, fits = [self.each[k].sample for k in names], [self.fits[k] for k in names]
            tests = equality_tests(samples, fits, list(own.values()), COMPARISON_DRAWS)
            for key, (deviance,), (factor,) in zip(own, *tests, strict=True):
                p = chdtrc(len(names) - 1, [deviance / factor, deviance])
                pairs = self._pairs(key, own[key], names, factor)
                found[key] = Comparison(list(names), deviance, p[0], p[1], pairs)
        return {key: found[key] for key in targets}

    def _pairs(self, key: str, target: Target, names: tuple[str, ...], factor: float) -> Any:
        """The level is Šidák's, so that the intervals hold for all pairs together."""
        pairs = list(combinations(names, 2))
        level, fits = self.whole.level ** (1 / len(pairs)), self.fits
        estimate = {
            k: Profile.of(fits[k].likelihood, fits[k].maximum, target).estimate for k in names
        }
        limits = {name: limits_by_split(fits[name], target, factor, level) for name in names}
        rows = []
        for first, second in pairs:
            seen = float(estimate[second][0] - estimate[first][0])
            ends = difference_limits(limits[first][0], limits[second][0])
            se = np.hypot(limits[first][1], limits[second][1]) * np.sqrt(factor)
            worth = WORTH_FINDING.get(key, LIFE_WORTH_FINDING)
            worth *= float(estimate[first][0] + estimate[second][0]) / 2 if key == "n" else 1
            sought, findable = max(abs(seen), worth), (critical_z(level) + POWER_Z) * se
            size = np.mean([self.each[name].sample.weight.sum() for name in (first, second)])
            with np.errstate(over="ignore"):
                values = (np.array if key == "n" else np.exp)([seen, *ends, findable, sought])
            differs = not ends[0] <= 0 <= ends[1] and not np.isnan(ends).any()
            rows.append((first, second, *values, np.ceil(size * (findable / sought) ** 2), differs))
        value = "difference" if key == "n" else "ratio"
        columns = [value, "lower", "upper", "findable", "sought", "specimens_needed", "differs"]
        return pd.DataFrame(rows, columns=["first", "second", *columns])

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """The stress at which two materials' 63.2 % lives are equal; NaN if there is none."""
        rows, found = [], self.comparisons
        names = (
            [k for k in found["n"].materials if k in found["life"].materials]
            if {"n", "life"} <= found.keys()
            else []
        )
        for first, second in combinations(names, 2):
            a, b = self.fits[first], self.fits[second]
            gap = b.params[[0, LOG_LIFE], 0] - a.params[[0, LOG_LIFE], 0]
            with np.errstate(all="ignore"):
                stress = float(a.model.at.stress * a.model.law.stress_at(gap[1] / gap[0]))
            sound = 1e-3 < stress / a.model.at.stress < 1e3
            rows.append(
                (first, second, stress if sound else np.nan, second if gap[0] > 0 else first)
            )
        return pd.DataFrame(rows, columns=["first", "second", "stress", "longer_below"])

    @cached_property
    def placed_crossings(self) -> pd.DataFrame:
        """The crossings, with whether each is `within` the tested range and its n `differs`."""
        if self.crossings.empty:
            return self.crossings
        within = self.crossings.stress.between(*self.whole.failure_range)
        slopes = self.comparisons["n"].pairs[["first", "second", "differs"]]
        return self.crossings.assign(within=within).merge(slopes)
