"""A `plan` or `adaptive` block as the laboratory's limits, and as a strategy."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from simbench.inference.belief import Guess
from simbench.inference.strategy import Strategy, rounded_time
from simbench.model.life_laws import STEEP_START
from simbench.model.limits import DAY, Limits
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Document, Key

MOST_ADVISED = 300  # specimens
RESOLVED = 3.0  # a life must span this many ticks of the clock, or inspections
GUESS = "guess of "  # on a run sheet, before `n` and `shape`
ROOM = 8.0  # a specimen's share of the time must be so many shortest lives
FASTEST_RISE = 10.0  # seconds to the top stress, where the rig's rate is not given


def build_limits(spec: schema.Budget, context: Context, key: Key) -> Limits:
    def seconds(name: str, otherwise: float) -> float:
        return given.value if (given := getattr(spec, name, None)) else otherwise

    stress, rate = (
        context.stress(value, (*key, name)) if (value := getattr(spec, name)) else math.inf
        for name in ("max_stress", "max_rate")
    )
    heat = spec.temperature if isinstance(spec, schema.Plan) else None
    return Limits(
        spec.specimens,
        seconds("specimen_time", math.inf),
        seconds("deadline", math.inf),
        min(spec.cells or spec.specimens, spec.specimens),
        stress,
        rate,
        seconds("min_dwell", 0.0),
        (heat.from_.value, heat.to.value) if heat else None,
        seconds("attended", DAY),
        spec.workdays,
        max(seconds("shortest_life", 0.0), RESOLVED * seconds("resolution", 0.0)),
        spec.shared_source,
        context.stress(spec.min_step, (*key, "min_step")) if spec.min_step else 0.0,
    )


def build_strategy(spec: schema.Budget, context: Context, key: Key, guess: Guess) -> Strategy:
    error, limits = context.document.error, build_limits(spec, context, key)
    if not (spec.max_stress and context.stress_unit):
        raise error((*key, "max_stress"), "is missing", "Add the highest stress that the rig gives")
    if spec.specimens > MOST_ADVISED:
        cause = f"is past the limit of {MOST_ADVISED} for an adaptive test"
        raise error((*key, "specimens"), cause, "Use fewer, or use `plan`")
    return strategy_for(spec, limits, context, guess)


def strategy_for(spec: schema.Budget, limits: Limits, context: Context, guess: Guess) -> Strategy:
    """`limits` are those of `spec`, with a top stress."""
    assert context.stress_unit is not None
    rate = limits.max_rate if spec.max_rate else limits.max_stress / FASTEST_RISE
    limits = replace(limits, max_rate=rate, cells=limits.cells if spec.cells else 1)
    return Strategy(limits, guess, spec.three_scales, spec.precision, context.stress_unit.factor)


def with_safe_lives(strategy: Strategy, spec: schema.Budget) -> Strategy:
    """As `advise` has it: with the standard shortest life, unless `spec` gives one."""
    if spec.shortest_life:
        return strategy
    limits = strategy.limits
    shortest = max(limits.shortest_life, affordable_short_life(limits, STEEP_START.short_life))
    return replace(strategy, limits=replace(limits, shortest_life=shortest))


def affordable_short_life(limits: Limits, wanted: float) -> float:
    """The wanted shortest life, or less where the time leaves no room for longer lives."""
    in_cells = limits.deadline * limits.cells * (0.5 if limits.shared_source else 1)
    each = min(limits.specimen_time, in_cells) / limits.specimens
    room = min(each, limits.deadline / 2) / ROOM
    return wanted if room >= wanted else float(rounded_time(np.array(room)))


def guess_of(
    n: float | None, shape: float | None, span: tuple[float, float] | None = None
) -> Guess:
    """A guess narrows the prior, but leaves room to be wrong by a factor of two."""
    guess = replace(Guess(), shape=min(shape, 4), shape_spread=0.5) if shape else Guess()
    if span:
        spread = max(math.log(span[1] / span[0]) / 3, 0.3)
        return replace(guess, n=math.sqrt(span[0] * span[1]), n_spread=spread)
    return replace(guess, n=n, n_spread=0.35) if n else guess


def limit_keys(document: Document, n: float | None, shape: float | None) -> dict[str, Any]:
    """The keys of the `plan` block that a run sheet records, with the guesses."""
    block = document.data["plan"]
    names = [name for name in schema.Budget.model_fields if name != "guess"]
    keys = {name: block[name] for name in names if block.get(name) is not None}
    guesses = {"n": n, "shape": shape}
    return keys | {GUESS + name: f"{value:.3g}" for name, value in guesses.items() if value}
