"""The kinds of group that a plan may choose from: a group's keys, some of them ranges."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simbench.errors import InputError
from simbench.model.life_laws import STEEP_START
from simbench.model.limits import SLACK, Limits
from simbench.model.profiles import Ramp, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group
from simbench.planning import dials
from simbench.planning.cases import GIVEN, Case
from simbench.planning.dials import DesignVariable, round_time
from simbench.planning.problem import Problem
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Key
from simbench.scenario.protocols import build_group
from simbench.units import RATE, STRESS, find_rate_per_period, find_unit, in_unit, split_quantity

PROFILES = ("constant", "step", "ratio", "ramp", "segments")
SHORTEST_DWELL = 10.0  # seconds, where the plan sets no `min_dwell`
FINEST_STEP = 0.02  # of the stress, where the plan sets no `min_step`
SLOW = 3600.0  # seconds, that a ramp takes to the truth's own stress


@dataclass(frozen=True)
class Template:
    """One kind of group. Values for its variables make it a group."""

    keys: dict[str, Any]  # as in a scenario, with a range for each variable
    variables: tuple[DesignVariable, ...]
    place: Key  # in the scenario, for errors
    context: Context
    at: Conditions
    limits: Limits
    trusted_stress: float  # above it, life is under the shortest life, and a climb is stopped

    @property
    def kind(self) -> str:
        return next((name for name in PROFILES if name in self.keys), "constant")

    def is_plain(self, values: Sequence[float]) -> bool:
        """Whether these values give a hold, or a ramp from zero that is not slow."""
        if self.kind != "ramp":
            return self.kind == "constant"
        ramp = self.group(values).profile
        return isinstance(ramp, Ramp) and not ramp.start and self.at.stress / ramp.rate <= SLOW

    def values(self, positions: Sequence[float]) -> tuple[float, ...]:
        pairs = zip(self.variables, positions, strict=True)
        return tuple(variable.at(position) for variable, position in pairs)

    def neighbours(self, values: Sequence[float], stride: float) -> list[tuple[float, ...]]:
        """These values, and then with one or two of them moved by this share of their range."""
        notches = [max(1, round(stride * len(variable.settings))) for variable in self.variables]
        found = []
        for signs in itertools.product((0, -1, 1), repeat=len(values)):
            if np.count_nonzero(signs) <= 2:
                moves = zip(self.variables, values, signs, notches, strict=True)
                found.append(tuple(each.moved(x, sign * far) for each, x, sign, far in moves))
        return list(dict.fromkeys(found))

    def extreme_groups(self) -> Iterator[Group]:
        """The group with every variable at its low end, and then with every one at its high end."""
        for end in (0, 1):
            yield self.group(self.values([end] * len(self.variables)))

    def group(self, values: Sequence[float], specimens: int = schema.MAX_SPECIMENS) -> Group:
        keys = copy.deepcopy(self.keys)
        for variable, value in zip(self.variables, values, strict=True):
            holder: Any = keys
            for part in variable.key[:-1]:
                holder = holder[part]
            holder[variable.key[-1]] = variable.text(value)
        document = self.context.document
        spec = schema.validate(schema.Group, keys | {"specimens": specimens}, document, self.place)
        group = self.limits.impose(build_group(self.kind, spec, self.context, self.at, self.place))
        top = self.trusted_stress
        climbs = isinstance(group.profile, Ramp | Staircase)
        if climbs and group.profile.trace(1).first[0] / SLACK <= top < (
            group.stop.stress or np.inf
        ):
            return replace(group, stop=replace(group.stop, stress=top))
        return group


def templates_for(problem: Problem, limits: Limits) -> list[Template]:
    setting, spec = problem.setting, problem.spec
    context = setting.context
    trusted = _trusted_stress(problem, limits)
    templates = []
    for k, keys in enumerate(spec.choose_from or _every_kind(problem, limits)):
        place: Key = ("plan", "choose_from", k) if spec.choose_from else ("plan",)
        if "specimens" in keys or "failures" in str(keys.get("stop")):
            cause = "fixes a number of specimens or failures"
            raise context.document.error(place, cause, "Remove it: the plan chooses the split")
        if "thickness" in keys:
            raise context.document.error(place, "sets a thickness", "Give it under `truth.at`")
        if limits.temperature and TEMPERATURE not in keys:
            keys = keys | {TEMPERATURE: _span(*limits.temperature, "K")}
        if problem.is_widened and "constant" in keys and "stop" not in keys:
            keys = keys | _any_stop(limits)  # under a wrong guess, a hold might never end
        dialled = limits
        if "step" in keys and not spec.choose_from:
            dialled = replace(limits, min_step=_finest_step(problem, limits))
        variables = tuple(_variables(keys, (), place, context, dialled))
        template = Template(keys, variables, place, context, setting.request.at, limits, trusted)
        for group in template.extreme_groups():
            if limit := limits.broken_by(group):
                raise _breaks_limit(context, place, limit)
        templates.append(template)
    return templates


def _trusted_stress(problem: Problem, limits: Limits) -> float:
    """The stress above which life is under the shortest life in every case that the user gave."""
    unit = problem.setting.context.stress_unit
    if not (unit and limits.shortest_life):
        return np.inf
    given = [case for case in problem.cases if case.kind == GIVEN]
    stress = max(_stresses_with_life(given, limits, limits.shortest_life))
    return dials.rounded_down(stress / unit.factor, dials.ONE_PER_CENT) * unit.factor


def _breaks_limit(context: Context, key: Key, limit: str) -> InputError:
    return context.document.error(key, f"cannot keep to `{limit}`", "Change it, or that limit")


def _variables(
    data: Any, key: Key, place: Key, context: Context, limits: Limits
) -> Iterator[DesignVariable]:
    """A variable for each range in `data`, however deeply it is nested."""
    if isinstance(data, dict) and data.keys() == {"from", "to"}:
        yield _variable(data, key, place, context, limits)
    elif isinstance(data, dict | list):
        for name, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _variables(value, (*key, name), place, context, limits)


def _variable(
    span: dict[str, Any], key: Key, place: Key, context: Context, limits: Limits
) -> DesignVariable:
    """The variable for one range, narrowed to what the rig can do."""
    ends = list(filter(None, (split_quantity(span[end]) for end in ("from", "to"))))
    units = [
        None if key[0] == "stresses" else find_unit(symbol) or find_rate_per_period(symbol)
        for _, symbol in ends
    ]
    kinds = {unit.kind if unit else symbol for unit, (_, symbol) in zip(units, ends, strict=True)}
    if len(ends) < 2 or len(kinds) > 1:
        cause = "needs two values of one kind, each with its unit"
        raise context.document.error((*place, *key), cause, "Write {from: 1 min, to: 3 h}")
    low, high = (
        number * unit.factor + unit.offset if unit else number
        for (number, _), unit in zip(ends, units, strict=True)
    )
    if units[0] and units[0].kind in STRESS + RATE and min(low, high) < 0 and max(low, high) <= 0:
        # The search is over the size, and the unit puts the sign back.
        units[0] = replace(units[0], factor=-units[0].factor)
        low, high = sorted((abs(low), abs(high)))
    if low > high:
        raise context.document.error((*place, *key), "runs backwards", "Swap `from` and `to`")
    limit, floor, ceiling = {
        "constant": ("max_stress", 0, limits.max_stress),
        "start": ("max_stress", 0, limits.max_stress * 0.98),
        "increment": ("min_step", limits.min_step, np.inf),
        "rate": ("max_rate", 0, limits.max_rate),
        "rise": ("max_rate", 0, limits.max_rate),
        "dwell": ("min_dwell", limits.min_dwell, np.inf),
        TEMPERATURE: ("temperature", *(limits.temperature or (0, np.inf))),
    }.get(str(key[-1]), ("", -np.inf, np.inf))
    low, high = max(low, floor), min(high, ceiling)
    if low > high + abs(high) * 1e-12:
        raise _breaks_limit(context, (*place, *key), limit)
    unit = find_unit("degC") if TEMPERATURE in key and units[0] else units[0]
    settings = dials.settings_between(min(low, high), high, key, unit, limits.min_step)
    return DesignVariable(key, settings, unit, ends[0][1])


def _span(low: float, high: float, symbol: str, factor: float = 1.0) -> dict[str, str]:
    return {
        "from": f"{min(low, high) / factor:.12g} {symbol}",
        "to": f"{high / factor:.12g} {symbol}",
    }


def _any_stop(limits: Limits) -> dict[str, Any]:
    return {"stop": {"time": _span(round_time(limits.horizon / 1000), limits.horizon, "s")}}


def _every_kind(problem: Problem, limits: Limits) -> list[dict[str, Any]]:
    """The templates for a plan without `choose_from`: holds, the fastest ramp, and equal steps.

    Steps do the work of a slow ramp or of a constant ratio, and are easier to dial.
    """
    unit = problem.setting.context.stress_unit
    if unit is None:
        if not limits.temperature:
            cause = "has nothing to vary"
            raise problem.setting.context.document.error(("plan",), cause, "Add `temperature`")
        return [_any_stop(limits)]

    def rounded(value: float, digits: Sequence[float] = dials.TWO_DIGITS) -> float:
        return dials.rounded_up(value / unit.factor, digits) * unit.factor

    def stresses(lowest: float, highest: float) -> dict[str, str]:
        return _span(lowest, highest, unit.symbol, unit.factor)

    def with_life(time: float) -> list[float]:
        return _stresses_with_life(problem.cases, limits, time)

    top = limits.max_stress if np.isfinite(limits.max_stress) else rounded(max(with_life(1.0)))
    if np.isfinite(limits.max_rate):
        fastest = limits.max_rate
        # Above this, specimens fail on the way up, and the group is a ramp in all but name.
        highest_hold = min(top, rounded(max(with_life(top / fastest / 4))))
    else:
        fastest = rounded(top / 10, dials.ROUND)
        highest_hold = top
    low = rounded(min(*with_life(30 * limits.horizon), 0.6 * highest_hold))
    shortest_dwell = limits.min_dwell or SHORTEST_DWELL
    finest = _finest_step(problem, limits)
    step = {
        "start": stresses(low, min(highest_hold, rounded(0.85 * top))),
        "dwell": _span(shortest_dwell, max(round_time(limits.horizon / 3), shortest_dwell), "s"),
        "increment": stresses(finest, max(finest, rounded(low / 4, dials.COARSE))),
    }
    return [
        {"constant": stresses(low, highest_hold), **_any_stop(limits)},
        {"ramp": {"rate": f"{in_unit(fastest, unit, 12)}/s"}},
        {"step": step},
    ]


def _finest_step(problem: Problem, limits: Limits) -> float:
    """The rig's, or else a round step for the stresses at which the guess has lives of minutes."""
    unit = problem.setting.context.stress_unit
    if limits.min_step or not unit:
        return limits.min_step
    stresses = _stresses_with_life(problem.cases[:1], limits, STEEP_START.short_life)
    stress = min(limits.max_stress, *stresses)
    return dials.rounded_up(FINEST_STEP * stress / unit.factor, dials.COARSE) * unit.factor


def _stresses_with_life(cases: Sequence[Case], limits: Limits, time: float) -> list[float]:
    """Roughly the stress at which life is `time`, for each case and extreme of temperature."""
    states = [{TEMPERATURE: kelvin} for kelvin in limits.temperature or ()] or [{}]
    stresses = []
    for truth, others in itertools.product((case.long_lives for case in cases), states):
        at = truth.at
        state = Conditions(at.stress, {**at.others, **others}, at.thickness)
        log_ratio = (truth.log_eta(state, np.ones(1))[0] - math.log(time)) / truth.local_n(state)
        stresses.append(at.stress * math.exp(min(max(log_ratio, -7), 7)))
    return stresses
