"""Build a group's stress against time from its checked keys."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from simbench.model.profiles import (
    Constant,
    Part,
    Profile,
    Programme,
    Ramp,
    Repeat,
    Segments,
    Staircase,
)
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Key


def build_profile(spec: schema.Group, context: Context, key: Key) -> Profile:
    if spec.constant:
        return Constant(context.stress(spec.constant, (*key, "constant")))
    if spec.segments:
        programme = _programme(spec.segments, context, (*key, "segments"))
    elif spec.ramp or spec.step or spec.ratio:
        programme = Programme((), *_climb(spec, context, key))
    else:
        return Constant(1.0)
    blocks, finish = programme.blocks, programme.finish
    if finish is None and len(blocks) == 1 and blocks[0].times == 1:
        return Segments(blocks[0].parts)
    if blocks or finish is None:
        return programme
    if isinstance(finish, Ramp) or not finish.rest:
        return finish
    if spec.rise and finish.rate and abs(spec.rise.value) != finish.rate:
        cause = "differs from the `rate` at which a staircase with rests reaches every step"
        raise context.document.error((*key, "rise"), cause, "Remove it")
    return programme


def read_parts(
    specs: Sequence[schema.Segment[Any]],
    read: Callable[[Any, Key], float],
    key: Key,
    level: float = 0.0,
) -> tuple[Part, ...]:
    """`level` is the one from which a first ramp starts."""
    parts = []
    for k, spec in enumerate(specs):
        parts.append(_part(spec, read, (*key, k), level))
        level = parts[-1][1]
    return tuple(parts)


def _part(
    spec: schema.Segment[Any], read: Callable[[Any, Key], float], key: Key, before: float
) -> Part:
    if spec.for_:
        level = read(spec.hold, (*key, "hold"))
        return level, level, spec.for_.value
    assert spec.over is not None
    return before, read(spec.ramp_to, (*key, "ramp_to")), spec.over.value


def _programme(stages: Sequence[schema.Stage], context: Context, key: Key) -> Programme:
    """Neighbouring segments that are run only once make one block."""
    error, read = context.document.error, context.signed_stress
    blocks: list[Repeat] = []
    once: list[Part] = []
    finish, sign, level = None, 1, 0.0
    for k, stage in enumerate(stages):
        if finish or (blocks and math.isinf(blocks[-1].times)):
            cause = "is never reached, as the item before it goes on until failure"
            raise error((*key, k), cause, "Remove it, or give that item an end")
        if stage.ramp or stage.step or stage.ratio:
            finish, sign = _climb(stage, context, (*key, k))
            continue
        if stage.segments:
            parts = read_parts(stage.segments, read, (*key, k, "segments"), level)
        else:
            parts = (_part(stage, read, (*key, k), level),)
        level = parts[-1][1]
        if stage.repeat == math.inf and not any(last for _, last, _ in parts):
            raise error((*key, k), "repeats until failure without any stress", "Raise a level")
        if not (stage.segments and stage.repeat and stage.repeat > 1):
            once += parts
            continue
        if once:
            blocks.append(Repeat(tuple(once)))
            once = []
        blocks.append(Repeat(parts, stage.repeat, stage.segments[0].hold is None))
    if once:
        blocks.append(Repeat(tuple(once)))
    levels = [last for block in blocks for _, last, _ in block.parts]
    if finish:
        levels.append(sign)
    if not any(levels):
        raise error(key, "never apply any stress", "Raise a level")
    if min(levels) < 0 < max(levels):
        context.note_reversal()
    return Programme(tuple(blocks), finish, sign)


def _climb(
    spec: schema.Group | schema.Stage, context: Context, key: Key
) -> tuple[Ramp | Staircase, int]:
    """The ramp or staircase by its size, and its sign."""
    name = next(name for name in schema.CLIMBS if getattr(spec, name))
    keys = getattr(spec, name)

    def signed(setting: str) -> float:
        quantity = getattr(keys, setting, None)
        return context.signed_stress(quantity, (*key, name, setting)) if quantity else 0.0

    start, increment, rate = signed("start"), signed("increment"), signed("rate")
    setting, change = ("rate", rate) if spec.ramp else ("increment", increment)
    if start * change < 0:
        raise context.document.error(
            (*key, name, setting),
            "and `start` differ in sign, so the stress might grow or shrink",
            "Give both one sign to make it grow. For a stress that shrinks, use `segments`",
        )
    sign = -1 if min(start, change) < 0 else 1
    if spec.ramp:
        return Ramp(abs(start), abs(rate)), sign
    factor = spec.ratio.factor if spec.ratio else 1.0
    rest = keys.rest.value if keys.rest else 0.0
    dwell = keys.dwell.value
    return Staircase(abs(start), dwell, abs(increment), factor, abs(rate) or None, rest), sign
