"""What `fit` is asked about service, beside the model itself."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError, quoted
from simbench.fitting.analysis.inputs import Inputs
from simbench.inference.identifiability import stress_varies
from simbench.scenario.build import Setting
from simbench.scenario.options import Number, Size
from simbench.scenario.states import State, UserConditions, parse_state
from simbench.units import NUMBER, find_unit, positive_option


@dataclass(frozen=True)
class Qualification:
    specimens: int
    where: UserConditions
    time: float


@dataclass(frozen=True)
class Questions:
    design_life: float
    test_time: float
    size: Size
    percentiles: tuple[float, ...]
    failed_by: tuple[float, ...]
    # The keywords among "at", "design_life" and "test_time" that the user gave.
    explicit: frozenset[str] = frozenset()
    service: UserConditions | None = None
    qualification: Qualification | None = None
    test_size: float | None = None  # of each object in that test, over the one in service

    def with_conditions(
        self,
        inputs: Inputs,
        setting: Setting,
        service: State | None,
        qualify: str | Sequence[Number] | None,
        at: State | None,
    ) -> "Questions":
        """Add the conditions in service and those of the qualification test.

        Whatever they leave out is as in the test, and is not taken from `at`.
        """
        if service is None:
            block = setting.context.document.data.get("service", {})
            service = {key: value for key, value in block.items() if key != "quantile"} or None
        needs_service = self.percentiles or self.failed_by or (self.size.ratio and not qualify)
        if service is None and needs_service:
            if at is None:
                cause = "a percentile, a share failed or a size needs the conditions in service"
                raise InputError(cause, choices=[Choice("For example", {"service": "20kV"})])
            service = at
        questions = self
        if service is not None:
            questions = replace(self, service=self._complete(inputs, setting, service, "service"))
        if qualify:
            test = questions._qualification(inputs, setting, qualify)
            questions = replace(questions, qualification=test)
        return questions

    def _complete(
        self, inputs: Inputs, setting: Setting, given: State, option: str
    ) -> UserConditions:
        """Parse conditions, which must give everything that the test varied."""
        where = _parsed(inputs, given, option, self.size.gap)
        for name in inputs.sample.protocol.varied:
            if name not in where.said and not (setting.truth and name in setting.truth.at.others):
                cause = f"the test varied {name}, and none is given"
                raise InputError(cause, "Add it", option=option)
        return where

    def _qualification(
        self, inputs: Inputs, setting: Setting, given: str | Sequence[Number]
    ) -> Qualification:
        text = given if isinstance(given, str) else " ".join(map(str, given))
        parts = re.fullmatch(r"\s*([1-9]\d{0,5})\s+(\S*\d.*)", text)
        if not parts:
            remedy = "Write the specimens, the conditions and the time, like 5 45kV 1000h"
            raise InputError(f"{quoted(text)} cannot be read", remedy, option="qualify")
        specimens, state = parts.groups()
        items = re.findall(rf"(?<![\w=.])({NUMBER} ?([^\W\d]+))(?!\S)", state)
        times = [item for item, name in items if (unit := find_unit(name)) and unit.kind == "time"]
        time = self.test_time
        if times:
            time = positive_option(times[0], "qualify", "time")
            state = state.replace(times[0], "", 1)
        where = self._complete(inputs, setting, state, "qualify")
        if where.unit and "stress" not in where.said and stress_varies(inputs.sample):
            raise InputError("no stress is given", "Add it, like 5 45kV 1000h", option="qualify")
        is_bare_voltage = where.unit and where.unit.kind == "voltage" and not where.thickness
        if is_bare_voltage and self.service and self.service.thickness:
            cause = "only the conditions in service have a thickness"
            remedy = "Add one to the qualification test"
            raise InputError(cause, remedy, option=("qualify", "service"))
        return Qualification(int(specimens), where, time)


def _parsed(inputs: Inputs, given: State, option: str, gap: float | None = None) -> UserConditions:
    terms = inputs.sample.request.terms
    names = {term.name: inputs.labels.get(term.name, "") for term in terms}
    where = parse_state(given, option, inputs.sample.request.at, inputs.unit, names, gap)
    if (gap or where.thickness) and "stress" not in where.said:
        raise InputError("a thickness or a cable needs its stress", "Add it", option=option)
    for term in terms:
        level = where.conditions.others.get(term.name, 1)
        if term.kind in ("power", "arrhenius") and level <= 0:
            raise InputError(f"{term.name} must be above zero", "Correct it", option=option)
        if term.kind == "indicator" and level not in (0, 1):
            raise InputError(f"{term.name} is neither on nor off", "Correct it", option=option)
    return where


def reported_at(inputs: Inputs, at: State | None) -> UserConditions:
    """Where n and life are reported. The test must be able to tell what holds there."""
    sample = inputs.sample
    where = _parsed(inputs, at or "", "at")
    wanted = where.conditions
    possible = sample.protocol.reference(wanted)
    not_varied = [
        name
        for name in where.said & wanted.others.keys()
        if not np.isclose(wanted.others[name], possible.others.get(name, np.nan))
    ]
    if inputs.unit and not stress_varies(sample):
        level = float(sample.paths[0].last[0] * sample.scale[0])
        if "stress" in where.said and not np.isclose(wanted.stress, level):
            not_varied.append("stress")
        if at:
            possible = replace(possible, stress=level)
    if not_varied:
        cause = f"the test did not vary the {min(not_varied)}"
        raise InputError(cause, "Leave it out", option="at")
    return replace(where, conditions=possible)


def with_reference_among_failures(inputs: Inputs, at: State | None) -> Inputs:
    """For a threshold, which has no n below it and may lie anywhere below the lowest failure."""
    sample = inputs.sample
    failed = sample.failed[0] if inputs.modes is None else inputs.modes != ""
    if not (inputs.unit and failed.any()):
        return inputs
    stress = (sample.stress[0] * sample.scale)[failed]
    material = np.array(inputs.materials or [""] * len(sample.protocol.groups))[sample.group]
    line = (material if inputs.modes is None else material.astype(object) + inputs.modes)[failed]
    lowest = max(stress[line == name].min() for name in set(line))
    where = _parsed(inputs, at or "", "at")
    if "stress" in where.said and where.conditions.stress < 0.999 * lowest:
        cause = "a threshold law gives no n below the stresses at which specimens failed"
        remedy = f"Give at least {where.stress_text(1.004 * lowest, 3)}"
        raise InputError(cause, remedy, option="at")
    if sample.request.at.stress > 1.1 * lowest:
        return inputs
    middle = replace(sample.request.at, stress=float(f"{np.sqrt(lowest * stress.max()):.3g}"))
    return replace(inputs, sample=sample.with_request(at=middle))
