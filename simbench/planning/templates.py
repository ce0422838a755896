"""The kinds of group that a plan may choose from: a group's keys, some of them ranges."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE, Conditions, Group
from simbench.planning.problem import Problem
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Key
from simbench.scenario.protocols import build_group
from simbench.units import (
    RATE,
    STRESS,
    Unit,
    find_rate_per_period,
    find_unit,
    format_significant,
    split_quantity,
)

PROFILES = ("constant", "step", "ratio", "ramp", "segments")
SHORTEST_DWELL = 10.0  # seconds, where the plan sets no `min_dwell`


@dataclass(frozen=True)
class DesignVariable:
    """One setting that is free between two SI values."""

    key: Key
    low: float
    high: float
    unit: Unit | None
    label: str = ""  # of a named stress

    @property
    def _linear(self) -> bool:
        return self.low <= 0 or TEMPERATURE in self.key

    def value(self, position: float) -> float:
        """`position` runs from 0 at the low end to 1 at the high end."""
        if self._linear:
            return self.low + (self.high - self.low) * position
        return float(self.low * (self.high / self.low) ** position)

    def position(self, value: float) -> float:
        scale = float if self._linear else math.log
        clipped = min(max(value, self.low), self.high)
        span = scale(self.high) - scale(self.low)
        return (scale(clipped) - scale(self.low)) / span if span else 0.0

    def text(self, value: float) -> Any:
        """The value as a scenario would give it."""
        if self.unit is None:
            return f"{value!r} {self.label}" if self.label else value
        return f"{(value - self.unit.offset) / self.unit.factor!r} {self.unit.symbol}"

    def round_values(self, value: float) -> list[float]:
        """The nearest settings below and above that a person can dial."""
        factor, offset = (self.unit.factor, self.unit.offset) if self.unit else (1.0, 0.0)
        if self.unit and self.unit.kind == "time":
            factor = max(size for size in (1, 60, 3600, 86400) if size == 1 or value >= 10 * size)
        on_dial = (value - offset) / factor
        step = self._dial_step(on_dial)
        steps = round(on_dial / step, 6)
        nearest = (
            whole * step * factor + offset for whole in (math.floor(steps), math.ceil(steps))
        )
        return sorted({min(max(float(f"{near:.12g}"), self.low), self.high) for near in nearest})

    def _dial_step(self, on_dial: float) -> float:
        """The gap between round settings near this one, in the unit of the dial."""
        name = self.key[-1]
        if name == TEMPERATURE:
            return 1.0
        if name == "factor":
            return 0.01
        digits = 3 if self.key[0] == "constant" else 2
        step = 10.0 ** (math.floor(math.log10(abs(on_dial) or 1)) + 1 - digits)
        return step / 2 if name == "dwell" and on_dial >= 10 else step


@dataclass(frozen=True)
class Template:
    """One kind of group. Values for its variables make it a group."""

    keys: dict[str, Any]  # as in a scenario, with a range for each variable
    variables: tuple[DesignVariable, ...]
    place: Key  # in the scenario, for errors
    context: Context
    at: Conditions
    limits: Limits

    @property
    def kind(self) -> str:
        return next((name for name in PROFILES if name in self.keys), "constant")

    @property
    def is_plain(self) -> bool:
        """Whether it is a constant stress, or a ramp from zero."""
        return self.kind == "constant" or (self.kind == "ramp" and "start" not in self.keys["ramp"])

    def values(self, positions: Array) -> tuple[float, ...]:
        pairs = zip(self.variables, positions, strict=True)
        return tuple(variable.value(float(position)) for variable, position in pairs)

    def positions(self, values: Sequence[float]) -> Array:
        pairs = zip(self.variables, values, strict=True)
        return np.array([variable.position(value) for variable, value in pairs])

    def round_values(self, values: Sequence[float]) -> Iterator[tuple[float, ...]]:
        """Every combination of the round settings next to these values."""
        pairs = zip(self.variables, values, strict=True)
        return itertools.product(*(variable.round_values(value) for variable, value in pairs))

    def extreme_groups(self) -> Iterator[Group]:
        """The group with every variable at its low end, and then with every one at its high end."""
        for end in (0, 1):
            yield self.group(self.values(np.full(len(self.variables), end)))

    def group(self, values: Sequence[float], specimens: int = schema.MAX_SPECIMENS) -> Group:
        keys = copy.deepcopy(self.keys)
        for variable, value in zip(self.variables, values, strict=True):
            holder: Any = keys
            for part in variable.key[:-1]:
                holder = holder[part]
            holder[variable.key[-1]] = variable.text(value)
        document = self.context.document
        spec = schema.validate(schema.Group, keys | {"specimens": specimens}, document, self.place)
        return self.limits.impose(build_group(self.kind, spec, self.context, self.at, self.place))


def templates_for(problem: Problem, limits: Limits) -> list[Template]:
    setting, spec = problem.setting, problem.spec
    context = setting.context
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
        variables = tuple(_variables(keys, (), place, context, limits))
        template = Template(keys, variables, place, context, setting.request.at, limits)
        for group in template.extreme_groups():
            if limit := limits.broken_by(group):
                raise _breaks_limit(context, place, limit)
        templates.append(template)
    return templates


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
        "rate": ("max_rate", 0, limits.max_rate),
        "rise": ("max_rate", 0, limits.max_rate),
        "dwell": ("min_dwell", limits.min_dwell, np.inf),
        TEMPERATURE: ("temperature", *(limits.temperature or (0, np.inf))),
    }.get(str(key[-1]), ("", -np.inf, np.inf))
    if max(low, floor) > min(high, ceiling) * (1 + 1e-12):
        raise _breaks_limit(context, (*place, *key), limit)
    unit = find_unit("degC") if TEMPERATURE in key[-1:] and units[0] else units[0]
    return DesignVariable(key, max(low, floor), min(high, ceiling), unit, ends[0][1])


def _span(low: float, high: float, symbol: str, factor: float = 1.0) -> dict[str, str]:
    return {
        "from": f"{min(low, high) / factor:.12g} {symbol}",
        "to": f"{high / factor:.12g} {symbol}",
    }


def _every_kind(problem: Problem, limits: Limits) -> list[dict[str, Any]]:
    """The templates for a plan without `choose_from`: constants, ramps, steps and ratios."""
    unit = problem.setting.context.stress_unit
    horizon = limits.horizon
    stop = {"stop": {"time": _span(round_time(horizon / 1000), horizon, "s")}}
    if unit is None:
        if not limits.temperature:
            cause = "has nothing to vary"
            raise problem.setting.context.document.error(("plan",), cause, "Add `temperature`")
        return [stop]

    def two_digits(value: float) -> float:
        return float(format_significant(value / unit.factor, 2)) * unit.factor

    def stresses(lowest: float, highest: float, per: str = "") -> dict[str, str]:
        return _span(two_digits(lowest), highest, unit.symbol + per, unit.factor)

    top = limits.max_stress
    if not np.isfinite(top):
        top = two_digits(max(_stresses_with_life(problem, limits, 1.0)))
    if np.isfinite(limits.max_rate):
        fastest = limits.max_rate
        # Above this, specimens fail on the way up, and the group is a ramp in all but name.
        failing_early = max(_stresses_with_life(problem, limits, top / fastest / 4))
        highest_hold = min(top, two_digits(failing_early))
    else:
        fastest = two_digits(top / 10)
        highest_hold = top
    low = min(*_stresses_with_life(problem, limits, 30 * horizon), 0.6 * highest_hold)
    start = stresses(low, min(highest_hold, two_digits(0.9 * top)))
    shortest_dwell = limits.min_dwell or SHORTEST_DWELL
    dwell = _span(shortest_dwell, max(round_time(horizon / 3), shortest_dwell), "s")
    increment = stresses(low / 50, two_digits(low / 4))
    return [
        {"constant": stresses(low, highest_hold), **stop},
        {"ramp": {"rate": stresses(low / horizon, fastest, "/s")}},
        {"ramp": {"start": start, "rate": stresses(low / horizon / 10, fastest, "/s")}},
        {"step": {"start": start, "dwell": dwell, "increment": increment}},
        {"ratio": {"start": start, "dwell": dwell, "factor": {"from": 1.02, "to": 1.3}}},
    ]


def round_time(seconds: float) -> float:
    """The nearest round time that is no longer."""
    return DesignVariable(("time",), 0, np.inf, find_unit("s")).round_values(seconds)[0]


def _stresses_with_life(problem: Problem, limits: Limits, time: float) -> Iterator[float]:
    """Roughly the stress at which life is `time`, for each case and extreme of temperature."""
    at = problem.setting.request.at
    states = [{TEMPERATURE: kelvin} for kelvin in limits.temperature or ()] or [{}]
    for case in problem.cases:
        for others in states:
            state = Conditions(at.stress, {**at.others, **others}, at.thickness)
            slope = case.truth.local_n(state)
            log_ratio = (case.truth.log_eta(state, np.ones(1))[0] - math.log(time)) / slope
            yield at.stress * math.exp(min(max(log_ratio, -7), 7))
