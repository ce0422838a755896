"""Build a truth from its checked keys, and check that it covers the conditions asked of it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simbench.errors import InputError
from simbench.model.charge import FIELD_UNIT, SpaceCharge
from simbench.model.curves import Curve, Interpolated, Polynomial, constant
from simbench.model.distributions import Lognormal, Weibull
from simbench.model.fading import Fading
from simbench.model.life_laws import LAWS, Knee, LifeLaw, Threshold
from simbench.model.protocol import TEMPERATURE, Conditions, Protocol
from simbench.model.terms import ARRHENIUS, Term
from simbench.model.truth import Truth
from simbench.scenario import schema
from simbench.scenario.context import Context
from simbench.scenario.document import Key
from simbench.units import Quantity, celsius, micrometres, parse_unit

DEFAULT_INTERVAL = 60.0


def build_truth(spec: schema.Truth, context: Context, key: Key = ("truth",)) -> Truth:
    error = context.document.error
    at = context.conditions(spec.at, (*key, "at"), Conditions())
    if spec.breakdown:
        at = replace(at, stress=context.stress(spec.breakdown.scale, (*key, "breakdown", "scale")))
    n, log_life, charge = _exponent(spec), _log_life(spec, context, key), None
    if spec.space_charge:
        charge = _charge(spec.space_charge, at, context, (*key, "space_charge"))
        if spec.space_charge.nr and spec.space_charge.cr:
            distortion, rotation = charge.steady(at.thickness)
            inner = distortion * _field(at, context, key) / FIELD_UNIT
            n = constant(spec.space_charge.nr * rotation)
            log_life = constant(
                math.log(spec.space_charge.cr) - spec.space_charge.nr * math.log(inner)
            )
    effects = []
    if spec.activation_energy:
        if log_life.varies:
            cause = "cannot go with a life that already depends on temperature"
            raise error((*key, "activation_energy"), cause, "Keep one of them")
        effects.append((ARRHENIUS, spec.activation_energy.value))
    if (effects or n.varies or log_life.varies) and TEMPERATURE not in at.others:
        raise error((*key, "at"), "needs the temperature at which life is given", "Add it")
    for name in {**spec.coefficients, **context.kinds}:
        if name not in context.kinds:
            context.level(name, (1, ""), (*key, "coefficients", name))
        if name not in spec.coefficients or name not in at.others:
            remedy = f"Add `{name}` under `coefficients`, and its level under `at.stresses`"
            raise error(key, f"does not say how {name} acts", remedy)
        effects.append((Term(name, context.kinds[name]), spec.coefficients[name]))
    truth = Truth(
        n,
        log_life,
        spec.shape or 1 / (spec.sigma or 1),
        at,
        Lognormal() if spec.sigma else Weibull(),
        _law(spec, at, context, key),
        tuple(effects),
        charge,
        spec.thickness_scatter,
        spec.voltage_error,
        *((spec.weak.share, spec.weak.life_factor) if spec.weak else (0.0, 1.0)),
        Fading(spec.fading.share, spec.fading.time.value) if spec.fading else None,
    )
    check_covers(truth, {k: [v] for k, v in at.others.items()}, at.thickness, context, (*key, "at"))
    if spec.breakdown:
        rate = context.stress(spec.breakdown.rate, (*key, "breakdown", "rate"))
        return truth.anchored(rate, spec.breakdown.shape)
    return truth


def _table(entries: Mapping[Quantity, float], reciprocal: bool = False) -> Interpolated:
    x, y = zip(*sorted((where.value, value) for where, value in entries.items()), strict=True)
    return Interpolated(x, y, reciprocal)


def _exponent(spec: schema.Truth) -> Curve:
    if not isinstance(spec.n, schema.ExponentCurve):
        return constant(spec.n or 0.0)
    return _table(spec.n.table) if spec.n.table else Polynomial(tuple(spec.n.polynomial_degC or ()))


def _log_life(spec: schema.Truth, context: Context, key: Key) -> Curve:
    life = spec.life
    if not isinstance(life, schema.LifeCurve):
        return constant(math.log(life.value) if life else 0.0)
    if life.table:
        return _table({kelvin: math.log(t.value) for kelvin, t in life.table.items()}, True)
    try:
        unit = parse_unit(life.unit or "", "time")
    except InputError as error:
        raise context.document.error((*key, "life", "unit"), error.cause, "Use s or h") from None
    first, *rest = life.ln_polynomial_degC or [0.0]
    return Polynomial((first + math.log(unit.factor), *rest))


def _field(at: Conditions, context: Context, key: Key) -> float:
    if context.is_field:
        return at.stress
    if not at.thickness:
        remedy = "Give stresses in kV/mm, or add `thickness` under `at`"
        raise context.document.error(key, "Ma's terms need a field", remedy)
    return at.stress / at.thickness


def _charge(spec: schema.SpaceCharge, at: Conditions, context: Context, key: Key) -> SpaceCharge:
    def curve(value: float | dict[Quantity, float] | None) -> Curve:
        return _table(value) if isinstance(value, dict) else constant(value or 0.0)

    distortion, rotation = curve(spec.distortion), curve(spec.rotation or spec.beta)
    if spec.nr and spec.cr:
        # Ma's equations 5 and 6 give ln Er = (1 - alpha) ln Cr / nr + beta ln E.
        alpha = curve(spec.alpha)
        tables = [c.x for c in (alpha, rotation) if isinstance(c, Interpolated)]
        if len(set(tables)) > 1:
            cause = "alpha and beta list different thicknesses"
            raise context.document.error(key, cause, "List the same ones")
        knots = np.array(tables[0] if tables else [0.0])
        log_field = math.log(_field(at, context, key) / FIELD_UNIT)
        shift = (1 - alpha(knots)) * math.log(spec.cr) / spec.nr
        values = np.exp(shift + (rotation(knots) - 1) * log_field).tolist()
        distortion = Interpolated(tables[0], tuple(values)) if tables else constant(values[0])
    interval = spec.interval.value if spec.interval else DEFAULT_INTERVAL
    build_up = spec.build_up.value if spec.build_up else None
    return SpaceCharge(distortion, rotation, spec.noise, interval, build_up)


def _law(spec: schema.Truth, at: Conditions, context: Context, key: Key) -> LifeLaw:
    if spec.threshold:
        level = context.stress(spec.threshold, (*key, "threshold")) / at.stress
        if level >= 1:
            cause = "must lie below the stress under `at`"
            raise context.document.error((*key, "threshold"), cause, "Lower it")
        return Threshold(level)
    if spec.knee:
        level = context.stress(spec.knee.stress, (*key, "knee", "stress")) / at.stress
        above = spec.knee.n_above is not None
        if abs(level - 1) < 1e-3 or (level > 1) != above:
            cause = f"must lie {'above' if above else 'below'} the stress under `at`"
            remedy = "`n` is the slope at `at`; give the slope on the far side of the knee"
            raise context.document.error((*key, "knee"), cause, remedy)
        return Knee(level, spec.knee.n_above or spec.knee.n_below or 0.0, above)
    return LAWS[spec.law or "power"]


def check_covers(
    truth: Truth,
    levels: Mapping[str, list[float]],
    thickness: float | None,
    context: Context,
    key: Key,
) -> None:
    """Refuse conditions about which the truth says nothing."""
    error, kelvin = context.document.error, levels.get(TEMPERATURE, [])
    heat_acts = truth.n.varies or truth.log_life.varies or ARRHENIUS in dict(truth.effects)
    if not heat_acts and len({*kelvin, truth.at.others.get(TEMPERATURE)} - {None}) > 1:
        cause = "changes the temperature, but the truth does not say what that does"
        raise error(key, cause, "Add `activation_energy` to the truth (0 eV for no effect)")
    for curve in (truth.n, truth.log_life):
        if isinstance(curve, Interpolated) and not curve.covers(kelvin):
            span = f"{celsius(curve.x[0])} to {celsius(curve.x[-1])}"
            raise error(key, f"lies outside the truth's table, {span}", "Extend the table")
    if truth.n.varies and truth.n(np.linspace(min(kelvin), max(kelvin))).min() <= 0:
        raise error(key, "the truth's n is not above zero at this temperature", "Correct `n`")
    for curve in (truth.charge.distortion, truth.charge.rotation) if truth.charge else ():
        if isinstance(curve, Interpolated) and not curve.covers([thickness or 0.0]):
            span = f"{micrometres(curve.x[0])} to {micrometres(curve.x[-1])}"
            raise error(key, f"needs a thickness within the truth's table, {span}", "Give one")
    if thickness and not truth.at.thickness and not context.is_field:
        cause = "has a thickness, but the truth's voltage is for no stated thickness"
        raise error(key, cause, "Add `thickness` under `truth.at`")


def check_protocol(truth: Truth, protocol: Protocol, context: Context) -> None:
    for group in protocol.groups:
        key = ("protocols", protocol.name, group.name)
        check_covers(truth, protocol.levels, group.thickness, context, key)
