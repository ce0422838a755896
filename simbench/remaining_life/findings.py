"""Everything that `life` works out from one service record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array
from simbench.model.life_laws import Threshold
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.reading.targets.service_record import ServiceRecord
from simbench.remaining_life.limits import cautious_limits, limits_of
from simbench.remaining_life.remaining import PrognosisRequest, log_damage, prognosis
from simbench.remaining_life.stress_path import (
    refuse_unused_temperature,
    stress_factor,
    stress_path,
)
from simbench.remaining_life.treatments import Replacement, Series, TreatedRecord
from simbench.scenario.build import Setting
from simbench.scenario.saved_fit import SavedFit
from simbench.scenario.states import UserConditions

NO_AGEING = -70.0  # ln of a rate of damage, per second, that only a threshold gives


class Stage(NamedTuple):
    """The record as it is, or after a treatment."""

    name: str
    series: Series
    log_damage: Array  # at each reading

    @property
    def damage(self) -> Array:
        """At each reading, and capped so that it stays finite."""
        return np.asarray(np.exp(self.log_damage.clip(max=700)))


@dataclass(frozen=True)
class Findings:
    record: ServiceRecord
    stages: list[Stage]  # the prognosis is that of the last one
    replacements: list[Replacement]
    prognosis: dict[str, dict[str, float]]  # each measure's estimate, and any lower and upper limit
    cautious: dict[str, float | str]  # empty if the model cannot give cautious limits
    future: UserConditions  # from now on, these replace the record's conditions
    request: PrognosisRequest
    is_law_rejected: bool  # by the test from which the model came

    @property
    def share_in_gaps(self) -> float:
        """The share of the damage that was done in the record's gaps."""
        so_far = self.stages[-1].log_damage
        return float(np.diff(np.exp(so_far - so_far[-1]))[self.record.in_gap].sum())


def analyse(
    setting: Setting,
    record: ServiceRecord,
    treated: TreatedRecord,
    future: UserConditions,
    request: PrognosisRequest,
    file: object,
    monitor: Monitor,
) -> Findings:
    truth = setting.known_truth()
    conditions = {"stress": future.conditions.stress, **future.conditions.others}
    service = {name: value for name, value in conditions.items() if name in future.said}
    has_temperature = any(TEMPERATURE in series for series in treated.versions.values())
    refuse_unused_temperature(setting, record, future, has_temperature, file)
    factor = stress_factor(setting, record.unit, future, file)

    def path_of(series: Series, overriding: dict[str, float]) -> Path:
        if "stress" in series:
            series = series | {"stress": series["stress"] * factor}
        # A condition of service that the record lacks is taken to have held in the past too.
        return stress_path(record.time, {**service, **series, **overriding}, setting, file)

    monitor.begin("summing the damage", len(treated.versions) + 1)
    stages = []
    for name, series in treated.versions.items():
        stages.append(Stage(name, series, log_damage(truth, path_of(series, {}))))
        monitor.advance()
    last = stages[-1]
    future_path = path_of(last.series, service)
    log_rate = log_damage(truth, future_path)[-1:] - np.log(record.time[-1])
    shape = np.array([truth.shape])
    estimates = prognosis(truth.distribution, shape, last.log_damage[-1:], log_rate, request)
    if isinstance(truth.law, Threshold) and log_rate[0] < NO_AGEING:
        estimates |= dict.fromkeys(request.shares, np.full(1, np.nan))  # no endless life
        if last.log_damage[-1] < NO_AGEING:
            estimates = dict.fromkeys(estimates, np.full(1, np.nan))
    measures = {name: {"estimate": values[0]} for name, values in estimates.items()}
    monitor.advance()

    cautious = {}
    if saved := SavedFit.of(setting):
        monitor.begin("finding the limits", 2)
        paths = path_of(last.series, {}), future_path
        for name, (lower, upper) in limits_of(saved, paths, request).items():
            measures[name] |= {"lower": lower, "upper": upper}
        monitor.advance()
        cautious = cautious_limits(saved, paths, request)
        monitor.advance()
    is_law_rejected = bool(saved and cautious and saved.is_law_rejected)
    return Findings(
        record, stages, treated.replacements, measures, cautious, future, request, is_law_rejected
    )
