"""What a plan is for: its goal, and every truth under which it has to work."""

import itertools
import math
from dataclasses import dataclass, replace

from simbench.model.curves import constant
from simbench.model.distributions import Weibull
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Request
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.planning.request import Notes
from simbench.scenario import schema
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import Estimator, build_estimators
from simbench.scenario.limits import build_limits
from simbench.scenario.truths import build_truth, check_covers
from simbench.units import duration, format_significant

PARAMETERS = {"n": "n", "activation_energy": "activation_energy", "life": "ln_service_life"}
# A rival's key replaces the truth's keys that it cannot go with.
ALTERNATIVES = ({"law", "threshold", "knee"}, {"shape", "sigma"})
WRONG_N, WRONG_ENERGY, WRONG_LIFE = (2 / 3, 1.5), (0.8, 1.2), {"half": 0.5, "twice": 2.0}


@dataclass(frozen=True)
class Case:
    name: str
    truth: Truth
    target: float
    size: float  # errors count as a share of this, so that a large n does not rule the worst case


@dataclass(frozen=True)
class Problem:
    setting: Setting
    limits: Limits
    goal: str
    cases: list[Case]  # the scenario's own truth first
    estimator: Estimator
    wrong_guesses: list[Case]  # that the cases do not span
    notes: Notes

    @staticmethod
    def of(setting: Setting, notes: Notes | None = None) -> "Problem":
        spec, context, truth = setting.spec.plan, setting.context, setting.known_truth()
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
        for each in truths.values() if limits.temperature else ():
            levels = {TEMPERATURE: list(limits.temperature or ())}
            check_covers(each, levels, each.at.thickness, context, ("plan", "temperature"))
        cases, wrong = (
            [_case(name, each, spec.goal, setting.request) for name, each in named.items()]
            for named in (truths, _wrong_guesses(truth, spec, setting))
        )
        return Problem(setting, limits, spec.goal, cases, mle_of(setting), wrong, notes or Notes())

    @property
    def spec(self) -> schema.Plan:
        assert self.setting.spec.plan is not None
        return self.setting.spec.plan

    @property
    def widened(self) -> "Problem":
        """With the wrong guesses among its cases."""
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
    own = [e for e in setting.estimators if e.label == "mle" and e.plugin.is_built_in]
    options = (
        {}
        if isinstance(setting.known_truth().distribution, Weibull)
        else {"distribution": "lognormal"}
    )
    options |= own[0].options if own and not (own[0].per or own[0].at_each) else {}
    return build_estimators([{"mle": options}], Document({}))[0]


def _case(name: str, truth: Truth, goal: str, request: Request) -> Case:
    if goal == "life" and request.service:
        return Case(
            name,
            truth,
            truth.log_quantile(request.service.conditions, request.service.probability),
            1.0,
        )
    target = truth.targets(request.at, None)[goal]
    return Case(name, truth, target, target if goal == "n" else 1.0)


def _corners(truth: Truth, spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    ranges = {name: span for name, span in (spec.ranges or ()) if span}
    fixed = {
        "n": truth.n.varies,
        "life": truth.log_life.varies,
        "activation_energy": ARRHENIUS not in dict(truth.effects),
    }
    for name in filter(fixed.get, ranges):
        cause = f"needs a truth that gives {name} as one number"
        raise setting.context.document.error(("plan", "ranges", name), cause, "Use `rivals`")
    ramp = setting.spec.truth.breakdown if setting.spec.truth else None
    for name in {"life", "shape"} & ranges.keys() if ramp else ():
        cause = "follows from `breakdown` and n"
        raise setting.context.document.error(("plan", "ranges", name), cause, "Remove it")
    ends = [
        sorted({getattr(end, "value", end) for end in (s.from_, s.to)}) for s in ranges.values()
    ]
    corners = {}
    for values in itertools.product(*ends) if ranges else ():
        corner, named = truth, dict(zip(ranges, values, strict=True))
        if "n" in named:
            corner = replace(corner, n=constant(named["n"]))
        if "life" in named:
            corner = replace(corner, log_life=constant(math.log(named["life"])))
        effects = [(t, named.get(t.parameter, c)) for t, c in truth.effects]
        corner = replace(corner, shape=named.get("shape", truth.shape), effects=tuple(effects))
        corner = corner.anchored(ramp.rate.value, ramp.shape) if ramp else corner
        words = (
            f"{k} {duration(v) if k == 'life' else format_significant(v)}" for k, v in named.items()
        )
        corners[", ".join(words)] = corner
    return corners


def _wrong_guesses(truth: Truth, spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    ramp, found = setting.spec.truth.breakdown if setting.spec.truth else None, {}

    def is_spanned(name: str, value: float) -> bool:
        span = getattr(spec.ranges, name, None)
        ends = [getattr(end, "value", end) for end in (span.from_, span.to)] if span else [0, 0]
        return bool(ends[0] <= value * 1.001 and value <= ends[1] * 1.001)

    for factor in WRONG_N if setting.context.stress_unit else ():
        if not is_spanned("n", n := factor * truth.local_n(truth.at)):
            other = replace(truth, n=truth.n.moved(factor))
            found[f"n is {format_significant(n, 3)}"] = (
                other.anchored(ramp.rate.value, ramp.shape) if ramp else other
            )
    for words, factor in WRONG_LIFE.items():
        if not is_spanned("life", factor * math.exp(truth.log_quantile(truth.at))):
            life = truth.log_life.moved(1, math.log(factor))
            found[f"life is {words} the guess"] = replace(truth, log_life=life)
    energy = dict(truth.effects).get(ARRHENIUS)
    for value in (
        [factor * energy for factor in WRONG_ENERGY] if energy and spec.temperature else ()
    ):
        if not is_spanned("activation_energy", value):
            effects = tuple((dict(truth.effects) | {ARRHENIUS: value}).items())
            found[f"Ea is {format_significant(value, 3)} eV"] = replace(truth, effects=effects)
    return found


def _rivals(spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    document, rivals = setting.context.document, {}
    for name, changes in spec.rivals.items():
        key = ("plan", "rivals", name)
        if "at" in changes:
            raise document.error((*key, "at"), "must be the truth's own", "Remove it")
        dropped = set().union(*(keys for keys in ALTERNATIVES if keys & changes.keys()))
        merged = {k: v for k, v in document.data["truth"].items() if k not in dropped} | changes
        checked = schema.validate(schema.Truth, merged, document, key)
        rivals[f"rival {name}"] = build_truth(checked, setting.context, key)
    return rivals
