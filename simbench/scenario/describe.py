"""A truth, a state or a group, in words."""

import math
from collections.abc import Iterator, Mapping

from simbench.choices import Doubt
from simbench.model.distributions import CHARACTERISTIC, Weibull
from simbench.model.life_laws import POWER, Knee, Threshold
from simbench.model.profiles import Constant, Profile, Ramp, Repeat, Segments, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.scenario.build import Setting
from simbench.scenario.writing import time_text
from simbench.units import Unit, celsius, duration, format_significant, in_unit, micrometres

DOUBTFUL_SHAPE = 6.0
MOST_SPELLED_OUT = 4  # segments of a block, and blocks of a group


def _condition(name: str, value: float | Segments, label: str = "") -> str:
    if isinstance(value, Segments):
        return f"{name} on a schedule"
    return (
        celsius(value)
        if name == TEMPERATURE
        else f"{name} {format_significant(value, 4)} {label}".strip()
    )


def conditions_text(
    at: Conditions, unit: Unit | None, digits: int = 4, labels: Mapping[str, str] | None = None
) -> str:
    parts = [in_unit(at.stress, unit, digits)] if unit else []
    parts += [
        _condition(name, value, (labels or {}).get(name, "")) for name, value in at.others.items()
    ]
    return ", ".join(parts + ([micrometres(at.thickness)] if at.thickness else []))


def _climb_text(profile: Ramp | Staircase, unit: Unit, sign: int = 1) -> str:
    start = in_unit(sign * profile.start + 0.0, unit)
    if isinstance(profile, Ramp):
        return f"ramp of {in_unit(sign * profile.rate, unit)}/s from {start}"
    climb = f"×{profile.factor:g}"
    if profile.increment:
        climb = f"{'+' if sign > 0 else '-'}{in_unit(profile.increment, unit)}"
    if not profile.rest:
        return f"steps from {start}, {climb} every {time_text(profile.dwell)}"
    return (
        f"steps of {time_text(profile.dwell)} from {start}, {climb} after each rest of "
        f"{time_text(profile.rest)}"
    )


def _block_text(block: Repeat, unit: Unit) -> str:
    words = []
    for k, (first, last, time) in enumerate(block.parts):
        if first != last or (k == 0 and block.opens_with_ramp):
            words.append(f"to {in_unit(last, unit)} over {time_text(time)}")
        else:
            words.append(f"{in_unit(last, unit) if last else 'rest'} for {time_text(time)}")
    text = ", ".join(words) if len(words) <= MOST_SPELLED_OUT else f"{len(words)} segments"
    if math.isinf(block.times):
        return f"({text}) repeated until failure"
    return text if block.times == 1 else f"{int(block.times):,} × ({text})"


def _profile_text(profile: Profile, unit: Unit) -> str:
    if isinstance(profile, Constant):
        return f"constant {in_unit(profile.level, unit)}"
    if isinstance(profile, Ramp | Staircase):
        return _climb_text(profile, unit)
    if isinstance(profile, Segments):
        return _block_text(Repeat(profile.parts), unit)
    stages = [_block_text(block, unit) for block in profile.blocks]
    if len(stages) > MOST_SPELLED_OUT:
        stages = [f"{len(stages)} blocks of segments"]
    if profile.finish:
        stages.append(_climb_text(profile.finish, unit, profile.finish_sign))
    return ", then ".join(stages)


def group_text(group: Group, unit: Unit | None) -> str:
    parts = [_profile_text(group.profile, unit)] if unit else []
    parts += [_condition(name, value) for name, value in group.conditions.items()]
    if group.stop.failures:
        parts.append(f"until {group.stop.failures} fail")
    if unit and group.stop.stress and group.limit < (group.stop.time or math.inf):
        parts.append(f"up to {in_unit(group.stop.stress, unit)}")
    elif group.stop.time:
        parts.append(f"for at most {time_text(group.stop.time)}")
    return ", ".join(parts)


def truth_text(truth: Truth, unit: Unit | None) -> list[str]:
    targets = truth.targets(truth.at, None)
    facts = [f"n = {format_significant(targets['n'], 4)}"] if unit else []
    if unit and truth.law == POWER:
        facts[0] = f"the power law with {facts[0]}"
    if isinstance(truth.distribution, Weibull):
        facts.append(f"Weibull scatter with shape {format_significant(truth.shape)}")
    else:
        facts.append(f"lognormal scatter with sigma {format_significant(1 / truth.shape)}")
    facts.append(
        f"a 63.2 % life of {duration(targets['life'], 4)} at {conditions_text(truth.at, unit)}"
    )
    facts += [
        f"an activation energy of {format_significant(c, 4)} eV"
        if term == ARRHENIUS
        else f"a coefficient of {format_significant(c, 4)} for {term.name} ({term.kind})"
        for term, c in truth.effects
    ]
    memory = "Damage followed cumulative exposure (Nelson 1980)."
    if fading := truth.fading:
        memory = f"{fading.share:.1%} of all damage faded, with a time constant of "
        memory += f"{duration(fading.time)}."
    sentences = [f"The model taken as the truth had {'; '.join(facts)}. {memory}"]
    if departures := list(_departures(truth, unit)):
        sentences.append(f"In that model, {'; '.join(departures)}.")
    return sentences


def _departures(truth: Truth, unit: Unit | None) -> Iterator[str]:
    """Each way in which a truth differs from a plain power law."""
    law = truth.law
    if isinstance(law, Threshold) and unit:
        yield f"nothing ages below {in_unit(float(law.threshold) * truth.at.stress, unit)}"
    elif isinstance(law, Knee) and unit:
        side = "above" if law.far_is_above else "below"
        knee = in_unit(float(law.knee) * truth.at.stress, unit)
        yield f"n is {format_significant(float(law.far_n))} {side} {knee}"
    elif law != POWER:
        yield f"life follows {law.title}"
    if truth.n.varies:
        yield "n depends on temperature"
    if truth.log_life.varies:
        yield "life depends on temperature as given"
    if charge := truth.charge:
        settling = f"builds up over {duration(charge.build_up)}" if charge.build_up else "is steady"
        nr = format_significant(truth.targets(truth.at, None)["nr"], 4)
        yield (
            f"space charge {settling}, with nr = {nr}, read every {duration(charge.interval)} "
            f"with {charge.noise:.1%} noise"
        )
    if truth.thickness_scatter:
        yield f"thickness varies unmeasured by {truth.thickness_scatter:.1%}"
    if truth.voltage_error:
        yield f"each setting of the voltage is off by {truth.voltage_error:.1%} (one SD)"
    if truth.weak_share:
        yield f"{truth.weak_share:.1%} of specimens have {truth.weak_life:g} of the life"


def seconds_text(seconds: float, digits: int = 3) -> str:
    """A life, or one end of its interval."""
    if math.isnan(seconds):
        return "-"
    return duration(seconds, digits) if 0 < seconds < math.inf else "open"


def quantile_name(probability: float) -> str:
    return f"B{format_significant(100 * probability, 2 if probability == CHARACTERISTIC else 6)}"


def shape_doubt(setting: Setting) -> list[Doubt]:
    """Lives scatter widely. A shape such as 12 comes from a Weibull plot of breakdown voltages."""
    truth, spec, unit = setting.truth, setting.spec.truth, setting.context.stress_unit
    if not (truth and spec and unit and spec.shape and spec.shape >= DOUBTFUL_SHAPE):
        return []
    factor, shape = truth.local_n(truth.at) + 1, format_significant(spec.shape)
    cause = (
        f"Is {shape} the shape of the breakdown voltage in a ramp? That of life is then only "
        f"{format_significant(spec.shape / factor, 2)}, and errors are about "
        f"{format_significant(factor, 2)} times those given here."
    )
    remedy = (
        "If so, put this in the truth in place of `shape`, `life` and `at.stress`: breakdown: "
        f"{{rate: YOUR RAMP'S, scale: {in_unit(truth.at.stress, unit)}, shape: {shape}}}"
    )
    document = setting.context.document
    line = document.lines.get(("truth", "shape"))
    return [Doubt(cause, remedy=remedy, file=document.file, lines=[line] if line else [])]
