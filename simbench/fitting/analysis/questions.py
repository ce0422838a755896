"""What `fit` is asked about service, beside the model itself."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simbench.errors import InputError
from simbench.fitting.analysis.inputs import Inputs
from simbench.inference.identifiability import stress_varies
from simbench.model.protocol import Conditions
from simbench.scenario.build import Setting
from simbench.scenario.options import Number, Size
from simbench.scenario.states import State, UserConditions, parse_state
from simbench.units import NUMBER, find_unit, positive_option


@dataclass(frozen=True)
class Qualification:
    specimens: int
    stated: UserConditions
    time: float


@dataclass(frozen=True)
class Questions:
    design_life: float
    test_time: float
    size: Size
    percentiles: tuple[float, ...]
    failed_by: tuple[float, ...]
    service: UserConditions | None = None
    qualification: Qualification | None = None

    def about(
        self,
        inputs: Inputs,
        setting: Setting,
        service: State | None,
        qualify: str | Sequence[Number] | None,
        at: State | None,
    ) -> "Questions":
        """With their conditions. What those leave out is as in the test, whatever `--at` says."""
        if service is None:
            block = setting.context.document.data.get("service", {})
            service = {key: value for key, value in block.items() if key != "quantile"} or None
        asks = self.percentiles or self.failed_by or (self.size.ratio and not qualify)
        if service is None and asks and at is None:
            cause = "a percentile, a share failed or a size needs the conditions in service"
            raise InputError(cause, "Add them, like --service 20kV")
        service = at if service is None and asks else service
        stated = None if service is None else self._stated(inputs, setting, service, "service")
        asked = replace(self, service=stated)
        return (
            replace(asked, qualification=asked._qualification(inputs, setting, qualify))
            if qualify
            else asked
        )

    def _stated(self, inputs: Inputs, setting: Setting, given: State, flag: str) -> UserConditions:
        sample = inputs.sample
        stated = _parsed(inputs, given, flag, self.size.gap)
        for name in sample.protocol.varied:
            if name not in stated.said and not (setting.truth and name in setting.truth.at.others):
                raise InputError(f"{flag}: the test varied {name}, and none is given", "Add it")
        return stated

    def _qualification(
        self, inputs: Inputs, setting: Setting, given: str | Sequence[Number]
    ) -> Qualification:
        text = given if isinstance(given, str) else " ".join(map(str, given))
        parts = re.fullmatch(r"\s*([1-9]\d{0,5})\s+(\S*\d.*)", text)
        if not parts:
            remedy = "Write the specimens, the conditions and the time, like 5 45kV 1000h"
            raise InputError("--qualify cannot be read", remedy)
        items = re.findall(rf"(?<![\w=.])({NUMBER} ?([^\W\d]+))(?!\S)", parts[2])
        times = [item for item, name in items if (unit := find_unit(name)) and unit.kind == "time"]
        time = positive_option(times[0], "qualify", "time") if times else self.test_time
        state = parts[2].replace(times[0], "", 1) if times else parts[2]
        stated = self._stated(inputs, setting, state, "qualify")
        if stated.unit and "stress" not in stated.said and stress_varies(inputs.sample):
            raise InputError("--qualify: no stress is given", "Add it, like 5 45kV 1000h")
        if (
            self.service
            and self.service.thickness
            and not stated.thickness
            and stated.unit
            and stated.unit.kind == "voltage"
        ):
            raise InputError("--qualify: --service has a thickness, and this has none", "Add it")
        return Qualification(int(parts[1]), stated, time)


def _parsed(inputs: Inputs, given: State, flag: str, gap: float | None = None) -> UserConditions:
    terms = inputs.sample.request.terms
    names = {term.name: inputs.labels.get(term.name, "") for term in terms}
    stated = parse_state(given, flag, inputs.sample.request.at, inputs.unit, names, gap)
    if (gap or stated.thickness) and "stress" not in stated.said:
        raise InputError(f"{flag}: a thickness or a cable needs its stress", "Add it")
    for term in terms:
        level = stated.conditions.others.get(term.name, 1)
        if term.kind in ("power", "arrhenius") and level <= 0:
            raise InputError(f"{flag}: {term.name} must be above zero", "Correct it")
        if term.kind == "indicator" and level not in (0, 1):
            raise InputError(f"{flag}: {term.name} is neither on nor off", "Correct it")
    return stated


def reported_at(inputs: Inputs, at: State | None) -> UserConditions:
    """Where n and life are reported. The test must be able to tell what holds there."""
    sample, stated = inputs.sample, _parsed(inputs, at or "", "at")
    asked: Conditions = stated.conditions
    possible = sample.protocol.reference(asked)
    fixed = [
        name
        for name in stated.said & asked.others.keys()
        if not np.isclose(asked.others[name], possible.others.get(name, np.nan))
    ]
    if inputs.unit and not stress_varies(sample):
        level = float(sample.paths[0].last[0] * sample.scale[0])
        fixed += ["stress"] * ("stress" in stated.said and not np.isclose(asked.stress, level))
        possible = replace(possible, stress=level) if at else possible
    if fixed:
        raise InputError(f"--at: the test did not vary the {min(fixed)}", "Leave it out")
    return replace(stated, conditions=possible)
