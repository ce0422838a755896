"""Build protocols from their checked keys."""

from collections.abc import Callable, Mapping
from typing import Any

from simbench.model.profiles import Segments
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol, Stop
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Key
from simbench.scenario.profiles import build_profile, read_parts
from simbench.units import Quantity

MAX_CONDITION_STEPS = 100_000


def build_protocol(
    name: str, specs: Mapping[str, schema.Group], context: Context, defaults: Conditions
) -> Protocol:
    """`defaults` gives the temperature, thickness and named stresses that a group leaves out."""
    key, error = ("protocols", name), context.document.error
    if sum(spec.specimens for spec in specs.values()) > schema.MAX_SPECIMENS:
        cause = f"has more specimens than the limit of {schema.MAX_SPECIMENS:,}"
        raise error(key, cause, "Use fewer")
    groups = [build_group(k, spec, context, defaults, (*key, k)) for k, spec in specs.items()]
    for label, spec in specs.items():
        has_stress = spec.constant or spec.step or spec.ratio or spec.ramp or spec.segments
        if not has_stress and (context.stress_unit or not groups[0].conditions):
            remedy = "Add one of: constant, step, ratio, ramp, segments"
            raise error((*key, label), "has no stress", remedy)
    given = [{*g.conditions, "thickness"} if g.thickness else {*g.conditions} for g in groups]
    for group, conditions in zip(groups, given, strict=True):
        if lacking := set().union(*given) - conditions:
            cause = f"has no {min(lacking)}, though another group has"
            raise error((*key, group.name), cause, "Add it here, or under `truth.at`")
    return Protocol(name, tuple(groups), context.is_field)


def build_group(
    name: str, spec: schema.Group, context: Context, defaults: Conditions, key: Key
) -> Group:
    def stress(quantity: Quantity | None, *where: str) -> Any:
        return quantity and context.stress(quantity, (*key, *where))

    error = context.document.error
    profile = build_profile(spec, context, key)
    stop = spec.stop or schema.Stop()
    group = Group(
        name,
        spec.specimens,
        profile,
        stress(spec.rise, "rise"),
        Stop(
            stop.time.value if stop.time else None,
            stress(stop.stress, "stop", "stress"),
            stop.failures,
        ),
        {**defaults.others, **_conditions(spec, context, key)},
        spec.thickness.value if spec.thickness else defaults.thickness,
    )
    if spec.stop and group.limit <= group.outline.path().time_exceeding(0):
        raise error((*key, "stop"), "ends the test before it starts to apply stress", "Raise it")
    return group


def _conditions(spec: schema.Group, context: Context, key: Key) -> dict[str, float | Segments]:
    def schedule(value: Any, read: Callable[[Any, Key], float], where: Key) -> float | Segments:
        if not isinstance(value, list):
            return read(value, where)
        if value[0].hold is None:
            cause = "starts with a ramp from nowhere"
            raise context.document.error((*where, 0), cause, "Begin with a hold")
        segments = Segments(read_parts(value, read, where))
        if segments.condition_steps().sum() > MAX_CONDITION_STEPS:
            cause = f"needs more than the limit of {MAX_CONDITION_STEPS:,} steps for its ramps"
            raise context.document.error(where, cause, "Replace some ramps with holds")
        return segments

    found = {}
    if spec.temperature:
        found[TEMPERATURE] = schedule(spec.temperature, lambda q, _: q.value, (*key, TEMPERATURE))
    for name, value in spec.stresses.items():

        def read(level: Any, where: Key, name: str = name) -> float:
            return context.level(name, level, where)

        found[name] = schedule(value, read, (*key, "stresses", name))
    return found
