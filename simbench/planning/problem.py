"""What a plan is for: its goal, and every truth under which it has to work."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from simbench.model.curves import constant
from simbench.model.distributions import Weibull
from simbench.model.life_laws import LAWS
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Request
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.planning.request import InputNotes
from simbench.scenario import schema
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import Estimator, build_estimators
from simbench.scenario.limits import build_limits
from simbench.scenario.rivals import changed_truth
from simbench.scenario.truths import check_covers
from simbench.units import duration, format_significant

PARAMETERS = {"n": "n", "activation_energy": "activation_energy", "life": "ln_service_life"}
# The wrong guesses that every plan is tried under, as multiples of the truth's values.
WRONG_N = (2 / 3, 1.5)
WRONG_ENERGY = (0.8, 1.2)
WRONG_LIFE = {"half": 0.5, "twice": 2.0}


@dataclass(frozen=True)
class Case:
    """One truth under which plans are judged."""

    name: str
    truth: Truth
    target: float  # the true value of the goal
    error_unit: float  # errors are divided by it, so that a large n does not rule the worst case


@dataclass(frozen=True)
class Problem:
    setting: Setting
    limits: Limits
    goal: str
    cases: list[Case]  # the scenario's truth, then the corners of its ranges, then its rivals
    estimator: Estimator
    wrong_guesses: list[Case]  # only those that the ranges do not cover
    notes: InputNotes

    @staticmethod
    def of(setting: Setting, notes: InputNotes | None = None) -> "Problem":
        spec, context = setting.spec.plan, setting.context
        truth = setting.known_truth()
        error = context.document.error
        if spec is None:
            raise error(("plan",), "is missing", "Add one, with `specimens` and `specimen_time`")
        if spec.goal == "life" and not setting.request.service:
            raise error(("plan", "goal"), "needs service conditions", "Add a `service` block")
        if spec.goal == "n" and not context.stress_unit:
            raise error(("plan",), "aims at n, which this truth lacks", "Set another `goal`")
        if spec.goal == "activation_energy" and ARRHENIUS not in dict(truth.effects):
            raise error(("plan", "goal"), "needs a true activation energy", "Add one to the truth")
        limits = build_limits(spec, context, ("plan",))
        truths = {"the truth": truth} | _corners(truth, spec, setting) | _rivals(spec, setting)
        if limits.temperature:
            levels = {TEMPERATURE: list(limits.temperature)}
            for other in truths.values():
                check_covers(other, levels, other.at.thickness, context, ("plan", "temperature"))
        cases = _cases(truths, spec.goal, setting.request)
        wrong_guesses = _cases(_wrong_guesses(truth, spec, setting), spec.goal, setting.request)
        return Problem(
            setting, limits, spec.goal, cases, mle_of(setting), wrong_guesses, notes or InputNotes()
        )

    @property
    def spec(self) -> schema.Plan:
        assert self.setting.spec.plan is not None
        return self.setting.spec.plan

    @property
    def widened(self) -> "Problem":
        """The same problem, with the wrong guesses among its cases."""
        return replace(self, cases=self.cases + self.wrong_guesses, wrong_guesses=[])

    @property
    def parameter(self) -> str:
        return PARAMETERS[self.goal]

    @property
    def request(self) -> Request:
        service = self.setting.request.service if self.goal == "life" else None
        return replace(self.setting.request, intervals="none", service=service)


def mle_of(setting: Setting) -> Estimator:
    """`mle` with the scenario's options for it, and by default the truth's distribution."""
    options = {}
    if not isinstance(setting.known_truth().distribution, Weibull):
        options["distribution"] = "lognormal"
    listed = next(
        (e for e in setting.estimators if e.label == "mle" and e.plugin.is_built_in), None
    )
    if listed and not (listed.per or listed.at_each):
        options |= listed.options
    if listed and LAWS[options.get("law", "power")].parameters:
        cause = "a plan cannot be made for a fit with a bend"
        remedy = "Remove `law` here. The plan allows for a bend in the truth or in a rival"
        raise setting.context.document.error(("estimators", listed.position), cause, remedy)
    return build_estimators([{"mle": options}], Document({}))[0]


def _cases(truths: dict[str, Truth], goal: str, request: Request) -> list[Case]:
    cases = []
    for name, truth in truths.items():
        if goal == "life" and request.service:
            target = truth.log_quantile(request.service.conditions, request.service.probability)
        else:
            target = truth.targets(request.at, None)[goal]
        cases.append(Case(name, truth, target, error_unit=target if goal == "n" else 1.0))
    return cases


def _ranges(spec: schema.Plan) -> dict[str, tuple[float, float]]:
    """The ends of each range that the plan gives, in SI units."""
    return {
        name: (getattr(span.from_, "value", span.from_), getattr(span.to, "value", span.to))
        for name, span in spec.ranges or ()
        if span
    }


def _ramp_result(setting: Setting) -> schema.Breakdown | None:
    return setting.spec.truth.breakdown if setting.spec.truth else None


def _keeping_the_ramp(truth: Truth, setting: Setting) -> Truth:
    """If the scenario's truth comes from a ramp result, make this one give that result too."""
    ramp = _ramp_result(setting)
    return truth.anchored(abs(ramp.rate.value), ramp.shape) if ramp else truth


def _check_ranges(names: Collection[str], truth: Truth, setting: Setting) -> None:
    error = setting.context.document.error
    is_not_one_number = {
        "n": truth.n.varies,
        "life": truth.log_life.varies,
        "activation_energy": ARRHENIUS not in dict(truth.effects),
    }
    for name in names:
        if is_not_one_number.get(name):
            cause = f"needs a truth that gives {name} as one number"
            raise error(("plan", "ranges", name), cause, "Use `rivals`")
        if name in ("life", "shape") and _ramp_result(setting):
            raise error(("plan", "ranges", name), "follows from `breakdown` and n", "Remove it")


def _corners(truth: Truth, spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    """A truth for each combination of the ends of the ranges, by a name such as "n 6, life 2 h"."""
    ranges = _ranges(spec)
    if not ranges:
        return {}
    _check_ranges(ranges, truth, setting)
    corners = {}
    for ends in itertools.product(*(sorted(set(span)) for span in ranges.values())):
        values = dict(zip(ranges, ends, strict=True))
        effects = [(term, values.get(term.parameter, value)) for term, value in truth.effects]
        corner = replace(truth, shape=values.get("shape", truth.shape), effects=tuple(effects))
        if "n" in values:
            corner = replace(corner, n=constant(values["n"]))
        if "life" in values:
            corner = replace(corner, log_life=constant(math.log(values["life"])))
        words = (
            f"{name} {duration(value) if name == 'life' else format_significant(value)}"
            for name, value in values.items()
        )
        corners[", ".join(words)] = _keeping_the_ramp(corner, setting)
    return corners


def _wrong_guesses(truth: Truth, spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    ranges = _ranges(spec)
    guesses = {}

    def is_covered(name: str, value: float) -> bool:
        low, high = ranges.get(name, (0, 0))
        return low <= value * 1.001 and value <= high * 1.001

    if setting.context.stress_unit:
        for factor in WRONG_N:
            n = factor * truth.local_n(truth.at)
            if not is_covered("n", n):
                other = replace(truth, n=truth.n.moved(factor))
                guesses[f"n is {format_significant(n, 3)}"] = _keeping_the_ramp(other, setting)
    for words, factor in WRONG_LIFE.items():
        if not is_covered("life", factor * math.exp(truth.log_quantile(truth.at))):
            life = truth.log_life.moved(1, math.log(factor))
            guesses[f"life is {words} the guess"] = replace(truth, log_life=life)
    true_energy = dict(truth.effects).get(ARRHENIUS)
    if true_energy and spec.temperature:
        for factor in WRONG_ENERGY:
            energy = factor * true_energy
            if not is_covered("activation_energy", energy):
                effects = tuple((dict(truth.effects) | {ARRHENIUS: energy}).items())
                name = f"Ea is {format_significant(energy, 3)} eV"
                guesses[name] = replace(truth, effects=effects)
    return guesses


def _rivals(spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    return {
        f"rival {name}": changed_truth(setting, changes, ("plan", "rivals", name))
        for name, changes in spec.rivals.items()
    }
