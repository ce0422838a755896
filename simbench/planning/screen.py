"""A plan's error and cost as large-sample theory predicts them, under every truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simbench.inference.information import ExpectedOutcomes
from simbench.model.arrays import Array
from simbench.model.distributions import DISTRIBUTION_BY_NAME
from simbench.model.life_laws import LAWS, POWER
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE, Group
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.planning.problem import Problem
from simbench.planning.templates import Template, templates_for

# Stands in for a generalised inverse: a plan need not identify what its goal does not use.
RIDGE = 1e-9
FEWEST_FAILURES = 2.0  # expected of a group that is to mark a time scale
SCALE_RATIO = 3.0  # time scales are distinct when they differ by this factor

Choice = tuple[int, tuple[float, ...]]  # a template, and the values of its design variables


@dataclass(frozen=True)
class SpecimenInformation:
    """Expected of one specimen of each group (eq. 24). The axes are (groups..., cases, ...)."""

    fisher: Array
    score: Array  # under a truth that is not the fitted model
    time: Array  # its mean and variance, and the chance that it ends in failure
    scale: Array  # ln of the life that it probes, and of its median time, under the first case
    life: Array  # ln of the life that it probes
    occupied: Array  # mean and variance of the time for which it, or its load, keeps a cell

    @staticmethod
    def stack(parts: Sequence["SpecimenInformation"]) -> "SpecimenInformation":
        return SpecimenInformation(
            *(np.array(each) for each in zip(*(vars(p).values() for p in parts), strict=True))
        )

    def take(self, index: Array) -> "SpecimenInformation":
        return SpecimenInformation(*(array[index] for array in vars(self).values()))


@dataclass(frozen=True)
class Screen:
    problem: Problem
    limits: Limits
    templates: list[Template]
    _known: dict[Choice, SpecimenInformation] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(problem: Problem, limits: Limits | None = None) -> "Screen":
        """Within the problem's own limits, unless others are given."""
        limits = limits or problem.limits
        return Screen(problem, limits, templates_for(problem, limits))

    @cached_property
    def model(self) -> LifeModel:
        """With a term for every condition that the plan can vary, or that its goal needs."""
        request, options = self.problem.request, self.problem.estimator.options
        ends = [
            t.group(t.values(np.full(len(t.variables), end)))
            for t in self.templates
            for end in (0, 1)
        ]
        states = [request.service.conditions.others] if request.service else []
        terms = [
            term
            for term in (ARRHENIUS, *request.terms)
            if term.name in request.at.others
            for levels in [set().union(*(group.levels(term.name) for group in ends))]
            if len(levels | {state[term.name] for state in states}) > 1
            or term.parameter == self.problem.parameter
        ]
        return LifeModel(
            request.at,
            tuple(terms),
            with_n=self.problem.setting.context.stress_unit is not None,
            law=LAWS[options.get("law", "power")],
            distribution=DISTRIBUTION_BY_NAME[options.get("distribution", "weibull")],
            shape=options.get("shape"),
        )

    @cached_property
    def params(self) -> Array:
        """(cases, parameters): the fitted model as it touches each truth at `at`."""
        rows, at = [], self.model.at
        for truth in (case.truth for case in self.problem.cases):
            log_life = truth.log_eta(at, np.ones(1))[0]
            theta = [truth.local_n(at)] * self.model.with_n
            for term in self.model.terms:
                here = at.others[term.name]
                nearby = here * (1 + 1e-6) + 1e-9
                if term.name == TEMPERATURE and self.limits.temperature:
                    nearby = (
                        max(self.limits.temperature, key=lambda kelvin: abs(kelvin - here) or -1)
                        + 1e-9
                    )
                moved = truth.log_eta(
                    replace(at, others={**at.others, term.name: nearby}), np.ones(1)
                )[0]
                slope = (log_life - moved) / term.covariate(np.array(nearby), here)
                theta.append(dict(truth.effects).get(term, slope))
            rows.append([*theta, np.log(truth.shape), log_life])
        return np.array(rows)

    @cached_property
    def _goal(self) -> tuple[Array, Array]:
        """The goal's gradient in the parameters, and its error even at those parameters."""
        params, service = self.params, self.problem.request.service
        gradient = np.zeros_like(params)
        if service is None:
            gradient[:, self.model.parameters.index(self.problem.parameter)] = 1
            value = (gradient * params).sum(axis=1)
        else:
            shift = self.model.distribution.quantile(service.probability) * np.exp(
                -params[:, LOG_SHAPE]
            )
            gradient[:, :LOG_SHAPE] = -self.model.covariates_at(service.conditions)[:, 0]
            gradient[:, LOG_LIFE] = 1
            value = (gradient * params).sum(axis=1) + shift
            gradient[:, LOG_SHAPE] = -shift
        return gradient, value - [case.target for case in self.problem.cases]

    @cached_property
    def _unmodelled(self) -> dict[int, Truth]:
        """The truths, by case, that the fitted model cannot express."""
        return {
            k: truth
            for k, truth in enumerate(case.truth for case in self.problem.cases)
            if not (truth.law == self.model.law == POWER and truth.has_single_n)
            or truth.log_life.varies
            or truth.distribution != self.model.distribution
        }

    def information(self, choice: Choice) -> SpecimenInformation:
        if choice not in self._known:
            self._known[choice] = self.information_of(self.templates[choice[0]].group(choice[1]))
        return self._known[choice]

    def information_of(self, group: Group) -> SpecimenInformation:
        model, params, cases = self.model, self.params.T, self.problem.cases
        expected = ExpectedOutcomes.of(
            group,
            lambda path: model.damage(path, params),
            model.distribution,
            np.array([case.truth.shape for case in cases]),
        )
        information, life = expected.information(model, params)
        time, occupied = self._times(expected)
        score, median = np.zeros_like(self.params), expected.median
        for k, truth in self._unmodelled.items():
            # The group then acts as if it had another shape and life, which biases the fit.
            actual = _outcomes_under(truth, group)
            shift = actual.misspecification(model, params[:, k, None])
            score[k], median[k] = information[k, :, LOG_SHAPE:] @ shift, actual.median[0]
            (time[k],), (occupied[k],) = self._times(actual)
        return SpecimenInformation(
            np.nan_to_num(information, posinf=0, neginf=0),
            np.nan_to_num(score) if self._unmodelled else score,
            time,
            np.nan_to_num([life[0], np.log(median[0])]),
            np.where(np.isnan(life), 700, life),
            occupied,
        )

    def _times(self, expected: ExpectedOutcomes) -> tuple[Array, Array]:
        """`SpecimenInformation.time` and `occupied`."""
        limits = self.limits
        time = np.array([*_moments(expected.time, expected.weight), 1 - expected.weight[-1]])
        weight = expected.slowest_of(limits.cells) if limits.shared_source else expected.weight
        return time.T, np.transpose(_moments(limits.occupied(expected.time), weight))

    def errors(self, information: SpecimenInformation, counts: Array) -> Array:
        """The RMSE of eq. 25 under each case, as (..., cases). `counts` is (..., groups)."""
        gradient, offset = self._goal
        size = gradient.shape[1]
        free = [k for k in range(size) if k != size + LOG_SHAPE or self.model.shape is None]
        summed = np.einsum("...g,...gcij->...cij", counts, information.fisher)
        fisher = summed[..., free, :][..., free]
        fisher = fisher + RIDGE * np.eye(len(free)) * (1 + fisher * np.eye(len(free)))
        sensitivity = np.linalg.solve(fisher, gradient[:, free, None])[..., 0]
        variance = (sensitivity * gradient[:, free]).sum(axis=-1)
        score = np.einsum("...g,...gci->...ci", counts, information.score)[..., free]
        bias = offset + (sensitivity * score).sum(axis=-1)
        sizes = np.array([case.size for case in self.problem.cases])
        return np.asarray(np.sqrt(np.where(variance > 0, variance, 1e30) + bias**2) / sizes)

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
                turns, cells = np.ceil(counts / cells - 1e-6), 1
            own = information.occupied
            mean, variance = np.moveaxis(np.einsum("...g,...gcm->...cm", turns, own), -1, 0)
            # The work shared evenly, on a slow campaign, and the last specimen's overhang.
            longest = (own[..., 0] + np.sqrt(own[..., 1])).max(axis=-2)
            span = (mean + 1.645 * np.sqrt(variance)) / cells + longest / 2 * (1 - 1 / cells)
            used["deadline"] = span / limits.deadline
        return used

    def margins(self, information: SpecimenInformation, counts: Array, three_scales: bool) -> Array:
        """Constraints, along the last axis, that must not be negative."""
        parts = [-np.log(share) for share in self.usage(information, counts).values()]
        if self.limits.shortest_life:
            parts += [information.life.min(axis=-1) - np.log(self.limits.shortest_life)]
        if three_scales:
            order = np.argsort(information.scale[..., :1], axis=-2)
            gaps = np.diff(np.take_along_axis(information.scale, order, axis=-2), axis=-2)
            probed = gaps[..., 0]
            # The middle scale lies in the middle third, where it can show a bend.
            parts += [probed - probed.sum(axis=-1, keepdims=True) / 3]
            parts += [gaps.reshape(*gaps.shape[:-2], -1) - np.log(SCALE_RATIO)]
            failures = counts * information.time[..., 2].min(axis=-1)
            parts += [np.log(failures / min(FEWEST_FAILURES, self.limits.specimens / 9) + 1e-9)]
        return np.concatenate([*parts, np.ones((*counts.shape[:-1], 1))], axis=-1)


def _outcomes_under(truth: Truth, group: Group) -> ExpectedOutcomes:
    return ExpectedOutcomes.of(
        group,
        lambda path: truth.damage(path, group.thickness, np.ones(1)),
        truth.distribution,
        np.array([truth.shape]),
    )


def _moments(values: Array, weight: Array) -> tuple[Array, Array]:
    mean = (weight * values).sum(axis=0)
    return mean, np.maximum((weight * values**2).sum(axis=0) - mean**2, 0)
