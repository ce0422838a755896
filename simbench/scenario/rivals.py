"""Rivals: truths that differ from the scenario's, as a real material or a real rig does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from simbench.model.life_laws import POWER, STEEP_START, ShortLifeBend
from simbench.model.truth import Truth
from simbench.scenario import schema
from simbench.scenario.build import Setting
from simbench.scenario.document import Key
from simbench.scenario.truths import build_truth, check_protocol
from simbench.units import duration

IDEAL = "ideal"  # the truth as it was given
SHORT_LIFE = STEEP_START.short_life
# How many times as steep the life line is where life is short.
BENDS = {STEEP_START.name: STEEP_START.steepness, "shallow_start": 0.5}
# Each with its changes to the truth. The first change says how large the fault is.
FAULTS: dict[str, dict[str, Any]] = {
    "thickness_scatter": {"thickness_scatter": 0.03},
    "voltage_error": {"voltage_error": 0.01},
    "weak_specimens": {"weak_share": 0.05, "weak_life": 0.01},
}
# A rival's key replaces the truth's keys that it cannot go with.
ALTERNATIVES = ({"law", "threshold", "knee"}, {"shape", "sigma"})


@dataclass(frozen=True)
class Rivals:
    truths: dict[str, Truth]  # by name
    left_out: dict[str, str]  # the standard rivals that cannot apply, each with the reason

    def sentences(self) -> list[str]:
        """Which are left out, and why."""
        return [
            f"Left out, as {why}: {' and '.join(names)}."
            for why, names in groupby(self.left_out, self.left_out.__getitem__)
        ]


def short_life(spec: schema.Scenario) -> float:
    given = spec.shortest_life or (spec.plan.shortest_life if spec.plan else None)
    return given.value if given else SHORT_LIFE


def meanings(bends_at: float) -> dict[str, str]:
    """What each standard rival is, in words that can follow "if"."""
    where = f"where life is under {duration(bends_at, 2)}"
    return {
        "steep_start": f"the life line is 4.4 times as steep {where}, as in Liu's XLPE",
        "shallow_start": f"the life line is half as steep {where}",
        "thickness_scatter": "thickness varies unmeasured by 3 %",
        "voltage_error": "each setting of the rig is off by 1 %",
        "weak_specimens": "5 % of the specimens have a hundredth of the life",
    }


def rivals_of(setting: Setting, n: float | None = None) -> Rivals:
    """The standard rivals and those that the scenario names. `n` takes the place of its own."""
    spec = setting.spec
    n_change = {} if n is None else {"n": n}
    truth = changed_truth(setting, n_change, ("n_range",)) if n_change else setting.known_truth()
    standard = standard_rivals(truth, setting, short_life(spec))
    truths = {IDEAL: truth} | standard.truths
    if spec.rivals == "none":
        return Rivals(truths, {})

    named: dict[Key, dict[str, Any]] = {}
    if spec.plan:
        named |= {("plan", "rivals", name): keys for name, keys in spec.plan.rivals.items()}
    if isinstance(spec.rivals, dict):
        named |= {("rivals", name): keys for name, keys in spec.rivals.items()}
    for key, changes in named.items():
        name = str(key[-1])
        if name in (IDEAL, *BENDS, *FAULTS):
            if key[0] == "rivals":
                raise setting.context.document.error(key, "is a standard name", "Rename it")
            name = f"plan's {name}"
        truths[name] = changed_truth(setting, {**n_change, **changes}, key)
        for protocol in setting.protocols.values():
            check_protocol(truths[name], protocol, setting.context)
    return Rivals(truths, standard.left_out)


def standard_rivals(truth: Truth, setting: Setting, bends_at: float) -> Rivals:
    """Those that can apply to this truth, without IDEAL. `bends_at` is the short life."""
    truths: dict[str, Truth] = {}
    left_out: dict[str, str] = {}
    if setting.spec.rivals == "none" or not setting.context.stress_unit:
        return Rivals(truths, left_out)
    for name, steepness in BENDS.items():
        if not bends_at:
            left_out[name] = "the shortest life is 0 s"
        elif truth.law != POWER or truth.fading:
            left_out[name] = "the truth's life line is bent already"
        else:
            truths[name] = _bent(truth, ShortLifeBend(bends_at, steepness), setting)
    for name, changes in FAULTS.items():
        size, amount = next(iter(changes.items()))
        if getattr(truth, size) >= amount:
            left_out[name] = "the truth has that fault already"
        else:
            truths[name] = replace(truth, **changes)
    return Rivals(truths, left_out)


def changed_truth(setting: Setting, changes: Mapping[str, Any], key: Key) -> Truth:
    """The scenario's truth with some of its keys changed. Errors are reported at `key`."""
    document = setting.context.document
    if "at" in changes:
        raise document.error((*key, "at"), "must be the truth's own", "Remove it")
    dropped = set().union(*(keys for keys in ALTERNATIVES if keys & changes.keys()))
    kept = {name: value for name, value in document.data["truth"].items() if name not in dropped}
    checked = schema.validate(schema.Truth, kept | dict(changes), document, key)
    return build_truth(checked, setting.context, key)


def _bent(truth: Truth, bend: ShortLifeBend, setting: Setting) -> Truth:
    """It keeps the truth's long lives, or the scale of the ramp that the truth came from."""
    bent = replace(truth, law=bend)
    ramp = setting.spec.truth.breakdown if setting.spec.truth else None
    if ramp is None:
        return bent
    return bent.with_ramp_scale(setting.context.stress(ramp.rate, ("truth", "breakdown", "rate")))
