"""The truths under which plans are judged: the user's, their rivals, and wrong guesses."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from simbench.model.curves import constant
from simbench.model.life_laws import POWER, STEEP_START, ShortLifeBend
from simbench.model.sample import Request
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.scenario import schema
from simbench.scenario.build import Setting
from simbench.scenario.rivals import BENDS, changed_truth, standard_rivals
from simbench.units import duration, format_significant

# The wrong guesses that every plan is tried under, as multiples of the truth's values.
WRONG_N = (2 / 3, 1.5)
WRONG_SHAPE = (2 / 3, 1.5)
WRONG_ENERGY = (0.8, 1.2)
WRONG_LIFE = {"half": 0.5, "twice": 2.0}
HALF_THE_LIFE = "life is half the guess"

# The kinds of case. Each may have so many times the error of the first, and count the same.
GIVEN, RIVAL, WRONG_GUESS, BENT_AND_WRONG = "given", "rival", "wrong guess", "bent and wrong"
TOLERANCE = {GIVEN: 1.0, RIVAL: 1.0, WRONG_GUESS: 1.6, BENT_AND_WRONG: 3.0}


@dataclass(frozen=True)
class Case:
    """One truth under which plans are judged."""

    name: str
    truth: Truth
    target: float  # the true value of the goal
    kind: str

    @staticmethod
    def of(name: str, truth: Truth, kind: str, goal: str, request: Request) -> "Case":
        if goal == "life" and request.service:
            target = truth.log_quantile(request.service.conditions, request.service.probability)
        elif goal == "n":
            target = truth.long_life_n(request.at)
        else:
            target = truth.targets(request.at, None)[goal]
        return Case(name, truth, target, kind)

    @property
    def has_short_life_bend(self) -> bool:
        return isinstance(self.truth.law, ShortLifeBend)

    @property
    def long_lives(self) -> Truth:
        """The truth, without any bend at short lives."""
        return replace(self.truth, law=POWER) if self.has_short_life_bend else self.truth


def truths_by_kind(
    setting: Setting, spec: schema.Plan, short_life: float
) -> dict[str, dict[str, Truth]]:
    """For each kind of case, its truths by name. The scenario's own truth is the first."""
    truth = setting.known_truth()
    corners = _corners(truth, spec, setting)
    rivals = standard_rivals(truth, setting, short_life).truths
    for corner, changed in corners.items():
        of_corner = standard_rivals(changed, setting, short_life).truths
        rivals |= {f"{corner} and {name}": of_corner[name] for name in BENDS if name in of_corner}
    wrong_guesses = _wrong_guesses(truth, spec, setting)
    # A hold that is just safe by the guess lies past the bend if life is shorter.
    both = {}
    if (steep := rivals.get(STEEP_START.name)) and HALF_THE_LIFE in wrong_guesses:
        both[f"half the life and {STEEP_START.name}"] = _with_life(steep, WRONG_LIFE["half"])
    return {
        GIVEN: {"the truth": truth} | corners | _named_rivals(spec, setting),
        RIVAL: rivals,
        WRONG_GUESS: wrong_guesses,
        BENT_AND_WRONG: both,
    }


def _with_life(truth: Truth, factor: float) -> Truth:
    return replace(truth, log_life=truth.log_life.moved(1, math.log(factor)))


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
            guesses[f"life is {words} the guess"] = _with_life(truth, factor)
    for factor in WRONG_SHAPE:
        if not is_covered("shape", shape := factor * truth.shape):
            guesses[f"the shape is {format_significant(shape, 2)}"] = replace(truth, shape=shape)
    true_energy = dict(truth.effects).get(ARRHENIUS)
    if true_energy and spec.temperature:
        for factor in WRONG_ENERGY:
            energy = factor * true_energy
            if not is_covered("activation_energy", energy):
                effects = tuple((dict(truth.effects) | {ARRHENIUS: energy}).items())
                name = f"Ea is {format_significant(energy, 3)} eV"
                guesses[name] = replace(truth, effects=effects)
    return guesses


def _named_rivals(spec: schema.Plan, setting: Setting) -> dict[str, Truth]:
    return {
        f"rival {name}": changed_truth(setting, changes, ("plan", "rivals", name))
        for name, changes in spec.rivals.items()
    }
