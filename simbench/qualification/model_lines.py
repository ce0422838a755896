"""The life lines of a model that `fit` saved, with the rated voltage placed among its stresses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.life_laws import POWER
from simbench.model.limits import DAY
from simbench.model.protocol import Conditions
from simbench.model.truth import Truth
from simbench.qualification.lines import PossibleLines
from simbench.qualification.request import Basis, Request
from simbench.reporting.caution import KNEE, titles
from simbench.reporting.table import level_text, number
from simbench.scenario.build import Setting, build_setting
from simbench.scenario.describe import conditions_text
from simbench.scenario.document import Source
from simbench.scenario.load import load_scenario
from simbench.scenario.saved_fit import DrawnFit, SavedFit
from simbench.scenario.states import State, parse_state
from simbench.units import duration, in_unit

REACH = 12.0  # in ln stress, to either side of service
HALVINGS = 36


@dataclass(frozen=True)
class CurvedLines:
    """Lines under any law. See `Lines` for the methods."""

    log_life: Callable[[Array], Array]  # of each line, at its own factor
    shape: Array

    @cached_property
    def _in_service(self) -> Array:
        """NaN below a threshold, where nothing ages and so nothing can be accelerated."""
        log_life = self.log_life(np.ones(self.shape.size))
        return np.where(log_life < 400, log_life, np.nan)

    def log_acceleration(self, factor: float) -> Array:
        return np.asarray(self._in_service - self.log_life(np.full(self.shape.size, factor)))

    def factor_for(self, design_life: float, time: float) -> Array:
        return self.factor_lasting(self._in_service + np.log(time / design_life))

    def fall_of_strength(self, time: float, design_life: float) -> Array:
        short, long = (self.factor_lasting(np.log([life])) for life in (time, design_life))
        return np.asarray(short / long)

    def factor_lasting(self, log_life: Array) -> Array:
        """The factor at which each line has this life. It is zero if none has so long a life."""
        low, high = (np.full(self.shape.size, end) for end in (-REACH, REACH))
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            lasts = self.log_life(np.exp(middle)) > log_life
            low, high = np.where(lasts, middle, low), np.where(lasts, high, middle)
        factor = np.where(low > -REACH, np.exp((low + high) / 2), 0)
        return np.where(np.isnan(log_life), np.nan, factor)


def basis_of_model(model: Source, service: State | None, request: Request, level: float) -> Basis:
    setting = build_setting(*load_scenario(model), with_estimators=False)
    truth, error = setting.known_truth(), setting.context.document.error
    if setting.context.stress_unit is None:
        raise error(("truth",), "has no n", "Fit a test at two stresses or more")
    if request.reliability and not (request.shape or isinstance(truth.distribution, Weibull)):
        cause = "the number of objects needs a Weibull shape, and the model is lognormal"
        raise InputError(cause, choices=[Choice("To give one", {"shape": Blank("B")})])
    where, how = _service_point(setting, service, request)
    n = truth.local_n(where)
    saved = SavedFit.of(setting)
    by_law = saved.allowed_laws(level) if saved else {}
    own = saved.own_law() if saved and not by_law else None
    fits = [own] if own else list(by_law.values())
    lines = PossibleLines(
        _line_of(truth, where, request.shape),
        [_lines_of(fit, where, request.shape) for fit in fits],
        tail=(1 - level) / 2,
    )
    place = conditions_text(where, setting.context.stress_unit, 3, setting.context.labels)
    notes = [f"In the model, service is at {place}: {how}."]
    doubts = []
    if how == ON_THE_LINE and (set(by_law) - {POWER.name} or truth.law != POWER):
        cause = (
            f"The model does not say what stress {request.rated_text} is. Service is taken at "
            f"{place}, {ON_THE_LINE}."
        )
        choices = [Choice("To give it", {"service": Blank("STRESS")})]
        if request.unit.kind == "voltage" and (setting.context.is_field or truth.at.thickness):
            choices.append(Choice("For its mean field", {"thickness": Blank("LENGTH")}))
        doubts.append(Doubt(cause, choices))
    if by_law:
        cautious = f"the {level_text(level)} limit under {titles(by_law)}"
        if len(by_law) > 1:
            cautious += ", whichever is worst"
        notes.append(KNEE)
    else:
        cautious = f"the {level_text(level)} limit under {truth.law.title}" if own else ""
        lacks = (
            "holds no other life law" if own else "holds no uncertainty, so it is taken as exact"
        )
        doubts.append(Doubt(f"The model {lacks}.", remedy="Save it again with `fit`, unedited"))
    if saved and by_law and saved.is_law_rejected:
        cause = f"The data reject the model's own law, {truth.law.title}."
        doubts.append(Doubt(cause, remedy="Go by the cautious figures"))
    estimate = f"n = {number(n)}" if truth.law == POWER else truth.law.title
    return Basis(lines, n, estimate, cautious, notes, doubts)


ON_THE_LINE = "where the fitted life is the design life"


def _service_point(
    setting: Setting, service: State | None, request: Request
) -> tuple[Conditions, str]:
    """The model's conditions at the rated voltage, and how they were found."""
    truth, context, unit = setting.known_truth(), setting.context, setting.context.stress_unit
    assert unit is not None
    names = {name: context.labels.get(name, "") for name in context.kinds}
    saved = setting.request.service
    given = parse_state(
        service or "", "service", saved.conditions if saved else truth.at, unit, names
    )
    where = given.conditions
    if "stress" in given.said:
        return where, "as you gave it"
    per_field = 1.0 if context.is_field else truth.at.thickness  # the model's stress over a field
    if request.rated_field and per_field:
        return replace(where, stress=request.rated_field * per_field), "that is the rated field"
    if request.unit.kind == unit.kind and not request.thickness:
        rated = replace(where, stress=request.rated)
        if request.rated <= truth.at.stress or truth.log_quantile(rated) > np.log(DAY):
            return rated, "the rated voltage is taken to be on insulation like the specimens'"
    if saved:
        return where, "the model's own `service` is taken to be the rated voltage"
    factor = _line_of(truth, where, None).factor_lasting(np.log([request.design_life]))[0]
    if not factor:
        cause = f"at no stress does the model live {duration(request.design_life)}"
        example = in_unit(truth.at.stress / 3, unit, 2)
        raise InputError(
            cause, choices=[Choice("To give the stress in service", {"service": example})]
        )
    return replace(where, stress=where.stress * factor), ON_THE_LINE


def _line_of(truth: Truth, where: Conditions, shape: float | None) -> CurvedLines:
    return CurvedLines(partial(truth.log_eta, where), np.array([shape or truth.shape]))


def _lines_of(fit: DrawnFit, where: Conditions, shape: float | None) -> CurvedLines:
    shapes = np.full(fit.shape.size, shape) if shape else fit.shape
    return CurvedLines(partial(fit.model.log_life, where, fit.drawn), shapes)
