"""A plan's error and cost as large-sample theory predicts them, under every truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simbench.inference.information import ExpectedOutcomes
from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.distributions import DISTRIBUTION_BY_NAME
from simbench.model.life_laws import LAWS, POWER
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.limits import SLACK, Limits
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE, Group
from simbench.model.terms import ARRHENIUS, Term
from simbench.model.truth import Truth
from simbench.planning.cases import GIVEN
from simbench.planning.problem import Problem
from simbench.planning.templates import Template, templates_for
from simbench.planning.trials import ERROR_CAP

# Stands in for a generalised inverse: a plan need not identify what its goal does not use.
RIDGE = 1e-9
FEWEST_FAILURES = 2.0  # expected of a group that is to mark a time scale
SCALE_RATIO = 3.0  # time scales are distinct when they differ by this factor

GroupChoice = tuple[int, tuple[float, ...]]  # a template's number, and its variables' values


@dataclass(frozen=True)
class SpecimenInformation:
    """What one specimen of each group is expected to tell and to cost (eq. 24).

    The axes are (groups..., cases, ...), except in `scale`, which is for the first case alone.
    """

    fisher: Array
    score: Array  # zero unless the truth is not the fitted model, when it gives the bias
    time: Array  # the mean and variance of the time on test, and the chance of a failure
    scale: Array  # ln of the life at the stress where it fails, and ln of its median time
    shortest_life: Array  # ln of the life at the highest stress that it is likely to reach
    occupied: Array  # the mean and variance of the time for which it, or its load, keeps a cell

    @staticmethod
    def stack(parts: Sequence["SpecimenInformation"]) -> "SpecimenInformation":
        by_field = zip(*(vars(part).values() for part in parts), strict=True)
        return SpecimenInformation(*map(np.array, by_field))

    def take(self, index: Array) -> "SpecimenInformation":
        return SpecimenInformation(*(array[index] for array in vars(self).values()))


@dataclass(frozen=True)
class Screen:
    """Predicts the error and the cost of any mixture of groups, without simulating it."""

    problem: Problem
    limits: Limits
    templates: list[Template]
    _cache: dict[GroupChoice, SpecimenInformation] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(problem: Problem, limits: Limits | None = None) -> "Screen":
        """A screen for the problem's limits, unless others are given."""
        limits = limits or problem.limits
        return Screen(problem, limits, templates_for(problem, limits))

    @cached_property
    def model(self) -> LifeModel:
        """The fitted model. It has a term for each condition that varies, or is the goal."""
        request, options = self.problem.request, self.problem.estimator.options
        extremes = [group for template in self.templates for group in template.extreme_groups()]
        terms = []
        for term in (ARRHENIUS, *request.terms):
            if term.name not in request.at.others:
                continue
            levels = set().union(*(group.levels(term.name) for group in extremes))
            if request.service:
                levels.add(request.service.conditions.others[term.name])
            if len(levels) > 1 or term.parameter == self.problem.parameter:
                terms.append(term)
        return LifeModel(
            request.at,
            tuple(terms),
            with_n=self.problem.setting.context.stress_unit is not None,
            law=LAWS[options.get("law", "power")],
            distribution=DISTRIBUTION_BY_NAME[options.get("distribution", "weibull")],
            shape=options.get("shape"),
        )

    @property
    def groups_needed(self) -> int:
        """One for each slope of the model, and one for the life."""
        return len(self.model.parameters) + 1

    @cached_property
    def params(self) -> Array:
        """(cases, parameters): the fitted model where it is tangent to each truth, at `at`."""
        at = self.model.at
        rows = []
        for truth in (case.long_lives for case in self.problem.cases):
            slopes = [truth.local_n(at)] if self.model.with_n else []
            slopes += [self._slope(truth, term) for term in self.model.terms]
            rows.append([*slopes, np.log(truth.shape), truth.log_eta(at, np.ones(1))[0]])
        return np.array(rows)

    def _slope(self, truth: Truth, term: Term) -> Any:
        """The truth's coefficient for this term. If it has none, the slope of its ln life."""
        effects = dict(truth.effects)
        if term in effects:
            return effects[term]
        at = self.model.at
        here = at.others[term.name]
        there = here * (1 + 1e-6) + 1e-9
        if term.name == TEMPERATURE and self.limits.temperature:
            # The slope of the chord to the far end of the range.
            there = max(self.limits.temperature, key=lambda kelvin: abs(kelvin - here)) + 1e-9
        moved = replace(at, others={**at.others, term.name: there})
        fall = truth.log_eta(at, np.ones(1))[0] - truth.log_eta(moved, np.ones(1))[0]
        return fall / term.covariate(np.array(there), here)

    @cached_property
    def _goal(self) -> tuple[Array, Array]:
        """The goal's gradient in the parameters, and its error even at those parameters."""
        params, service = self.params, self.problem.request.service
        gradient = np.zeros_like(params)
        if service is None:
            gradient[:, self.model.parameters.index(self.problem.parameter)] = 1
            value = (gradient * params).sum(axis=1)
        else:
            quantile = self.model.distribution.quantile(service.probability)
            shift = quantile * np.exp(-params[:, LOG_SHAPE])
            gradient[:, :LOG_SHAPE] = -self.model.covariates_at(service.conditions)[:, 0]
            gradient[:, LOG_LIFE] = 1
            value = (gradient * params).sum(axis=1) + shift
            gradient[:, LOG_SHAPE] = -shift
        return gradient, value - [case.target for case in self.problem.cases]

    @cached_property
    def _unmodelled(self) -> list[list[int]]:
        """The cases that the fitted model cannot express, in sets that can be computed together."""
        alike: dict[Any, list[int]] = {}
        for k, truth in enumerate(case.truth for case in self.problem.cases):
            if (
                not (truth.law == self.model.law == POWER and truth.has_single_n)
                or truth.log_life.varies
                or truth.distribution != self.model.distribution
            ):
                pieces = type(truth.law), truth.fading, repr(truth.charge), truth.distribution
                alike.setdefault(pieces, []).append(k)
        return list(alike.values())

    def information(self, choice: GroupChoice) -> SpecimenInformation:
        if choice not in self._cache:
            self._cache[choice] = self.information_of(self.templates[choice[0]].group(choice[1]))
        return self._cache[choice]

    def information_of(self, group: Group) -> SpecimenInformation:
        model, params = self.model, self.params.T
        expected = ExpectedOutcomes.of(
            group,
            lambda path: model.damage(path, params),
            model.distribution,
            np.array([case.truth.shape for case in self.problem.cases]),
        )
        information, life = expected.information(model, params)
        time, occupied = self._times(expected)
        score = np.zeros_like(self.params)
        median, shortest_life = expected.median, expected.shortest_life
        for cases in self._unmodelled:
            # The group then acts as if it had another life, which biases the fit.
            actual = _outcomes_under([self.problem.cases[k].truth for k in cases], group)
            shift = actual.misspecification(model, params[:, cases])
            score[cases] = information[cases][..., LOG_LIFE] * shift[:, None]
            median[cases], shortest_life[cases] = actual.median, actual.shortest_life
            time[cases], occupied[cases] = self._times(actual)
        return SpecimenInformation(
            fisher=np.nan_to_num(information, posinf=0, neginf=0),
            score=np.nan_to_num(score, posinf=0, neginf=0),
            time=time,
            scale=np.nan_to_num([life[0], np.log(median[0])]),
            shortest_life=shortest_life,
            occupied=occupied,
        )

    def _times(self, expected: ExpectedOutcomes) -> tuple[Array, Array]:
        """The `time` and `occupied` of a SpecimenInformation."""
        limits = self.limits
        time = np.array([*_moments(expected.time, expected.weight), 1 - expected.weight[-1]])
        weight = expected.slowest_of(limits.cells) if limits.shared_source else expected.weight
        return time.T, np.transpose(_moments(limits.occupied(expected.time), weight))

    def errors(self, information: SpecimenInformation, counts: Array) -> Array:
        """The error of eq. 25 under each case, as (..., cases). `counts` is (..., groups)."""
        return self._errors(information, counts[..., None])

    def small_sample_errors(self, information: SpecimenInformation, counts: Array) -> Array:
        """The same, roughly raised to what a simulation would score with so few failures."""
        fails = information.time[..., 2].clip(0, 1)
        failures = counts[..., None] * fails
        # The variance of ln(mean) of f lives is about 1 / f + 1 / f², where theory has 1 / f.
        errors = self._errors(information, counts[..., None] * failures / (failures + 1))
        # The fit fails if too few groups have a failure, and then scores the cap.
        no_failure = np.sort((1 - fails) ** counts[..., None], axis=-2)
        no_fit = no_failure[..., min(self.groups_needed, counts.shape[-1]) - 1 :, :].prod(axis=-2)
        return np.asarray(errors * np.sqrt(1 + ERROR_CAP**2 * no_fit))

    def _errors(self, information: SpecimenInformation, counts: Array) -> Array:
        """`counts` is (..., groups, cases). The error of n is that of ln n."""
        gradient, offset = self._goal
        size = gradient.shape[1]
        free = [k for k in range(size) if k != size + LOG_SHAPE or self.model.shape is None]
        fisher = (counts[..., None, None] * information.fisher).sum(axis=-4)
        if len(free) < size:
            fisher = fisher[..., free, :][..., free]
        diagonal = np.arange(len(free))
        fisher[..., diagonal, diagonal] += RIDGE * (1 + fisher[..., diagonal, diagonal])
        sensitivity = np.linalg.solve(fisher, gradient[:, free, None])[..., 0]
        variance = (sensitivity * gradient[:, free]).sum(axis=-1)
        variance = np.where(variance > 0, variance, 1e30)
        score = (counts[..., None] * information.score).sum(axis=-3)[..., free]
        bias = offset + (sensitivity * score).sum(axis=-1)
        if self.problem.goal == "n":
            n = np.array([case.target for case in self.problem.cases])
            variance, bias = variance / n**2, np.log1p(np.maximum(bias / n, -0.95))
        return np.asarray(np.sqrt(variance + bias**2))

    def usage(self, information: SpecimenInformation, counts: Array) -> dict[str, Array]:
        """The share of each time limit that is used, as (..., cases)."""
        limits = self.limits
        used = {}
        if np.isfinite(limits.specimen_time):
            hours = np.einsum("...g,...gc->...c", counts, information.time[..., 0])
            used["specimen_time"] = hours / limits.specimen_time
        if np.isfinite(limits.deadline) and (
            limits.cells < limits.specimens or limits.shared_source
        ):
            turns, cells = counts, limits.cells
            if limits.shared_source:
                # The cells are loaded together, and so act as one that takes a load at a time.
                turns, cells = np.ceil(counts / cells - 1e-6), 1
            occupied = information.occupied
            mean, variance = np.moveaxis(np.einsum("...g,...gcm->...cm", turns, occupied), -1, 0)
            # The cells share the 95th percentile of the work evenly, and then the last specimen
            # runs on alone for about half its time.
            longest = (occupied[..., 0] + np.sqrt(occupied[..., 1])).max(axis=-2)
            span = (mean + 1.645 * np.sqrt(variance)) / cells + longest / 2 * (1 - 1 / cells)
            used["deadline"] = span / limits.deadline
        return used

    def margins(
        self,
        information: SpecimenInformation,
        counts: Array,
        three_scales: bool,
        spare_time: float = 0.0,
    ) -> Array:
        """Constraints, along the last axis, that must not be negative."""
        usage = self.usage(information, counts).values()
        parts = [-np.log(share) - spare_time for share in usage]
        given = np.array([case.kind == GIVEN for case in self.problem.cases])
        if self.limits.shortest_life:
            shortest = information.shortest_life[..., given].min(axis=-1)
            parts += [shortest - np.log(self.limits.shortest_life / SLACK)]
        if three_scales:
            order = np.argsort(information.scale[..., :1], axis=-2)
            gaps = np.diff(np.take_along_axis(information.scale, order, axis=-2), axis=-2)
            life_gaps = gaps[..., 0]
            # The middle scale lies in the middle third, where it can show a bend.
            parts += [life_gaps - life_gaps.sum(axis=-1, keepdims=True) / 3]
            parts += [gaps.reshape(*gaps.shape[:-2], -1) - np.log(SCALE_RATIO)]
            failures = counts * information.time[..., given, 2].min(axis=-1)
            parts += [np.log(failures / min(FEWEST_FAILURES, self.limits.specimens / 9) + 1e-9)]
        return np.concatenate([*parts, np.ones((*counts.shape[:-1], 1))], axis=-1)


def _outcomes_under(truths: Sequence[Truth], group: Group) -> ExpectedOutcomes:
    def damage_along(path: Path) -> Damage:
        return Damage.side_by_side(
            [truth.damage(path, group.thickness, np.ones(1)) for truth in truths]
        )

    shapes = np.array([truth.shape for truth in truths])
    return ExpectedOutcomes.of(group, damage_along, truths[0].distribution, shapes)


def _moments(values: Array, weight: Array) -> tuple[Array, Array]:
    mean = (weight * values).sum(axis=0)
    return mean, np.maximum((weight * values**2).sum(axis=0) - mean**2, 0)
