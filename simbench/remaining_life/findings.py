"""Everything that `life` works out from one service record."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simbench.choices import Choice
from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.reading.service_record import ServiceRecord
from simbench.remaining_life.limits import SavedFit
from simbench.remaining_life.remaining import Asked, log_damage, prognosis
from simbench.remaining_life.treatments import Replaced, Series
from simbench.scenario.build import Setting
from simbench.scenario.states import UserConditions
from simbench.scenario.truths import check_covers
from simbench.units import Unit


class Stage(NamedTuple):
    """The record as it is, or after a treatment."""

    name: str
    series: Series
    log_damage: Array


@dataclass(frozen=True)
class Findings:
    record: ServiceRecord
    stages: list[Stage]
    replaced: list[Replaced]
    prognosis: dict[str, dict[str, float]]
    cautious: dict[str, float | str]
    future: UserConditions  # what it says replaces the record's conditions
    asked: Asked

    @staticmethod
    def of(
        setting: Setting,
        record: ServiceRecord,
        versions: list[tuple[str, Series]],
        replaced: list[Replaced],
        future: UserConditions,
        asked: Asked,
        file: object,
    ) -> "Findings":
        """A future condition that the record lacks, such as the thickness, held before too."""
        truth, state = setting.known_truth(), future.conditions
        given = {
            k: v for k, v in {"stress": state.stress, **state.others}.items() if k in future.said
        }
        _refuse_idle_temperature(setting, record, TEMPERATURE in given, versions[0][1], file)
        scale = _per_recorded_stress(setting, record.unit, future, file)

        def path_of(series: Series, fixed: dict[str, float]) -> Path:
            scaled = {
                k: values * scale if k == "stress" else values for k, values in series.items()
            }
            return _path(record, given | scaled | fixed, setting, file)

        stages = [
            Stage(name, series, log_damage(truth, path_of(series, {}))) for name, series in versions
        ]
        last = stages[-1]
        paths = path_of(last.series, {}), path_of(last.series, given)
        log_rate = log_damage(truth, paths[1])[-1:] - np.log(record.time[-1])
        found = prognosis(
            truth.distribution, np.array([truth.shape]), last.log_damage[-1:], log_rate, asked
        )
        saved = SavedFit.of(setting)
        limits = saved.limits(paths, asked) if saved else {}
        measures = {
            name: dict(
                zip(("estimate", "lower", "upper"), (*value, *limits.get(name, ())), strict=False)
            )
            for name, value in found.items()
        }
        cautious = saved.cautious(paths, asked) if saved else {}
        return Findings(record, stages, replaced, measures, cautious, future, asked)

    @property
    def share_in_gaps(self) -> float:
        damage = self.stages[-1].log_damage
        return float(np.diff(np.exp(damage - damage[-1]))[self.record.in_gap].sum())


def _refuse_idle_temperature(
    setting: Setting, record: ServiceRecord, given: bool, series: Series, file: object
) -> None:
    if TEMPERATURE in setting.known_truth().at.others or not (given or TEMPERATURE in series):
        return
    cause = "a temperature is given, and the model does not say what temperature does"
    remedy = (
        "Add `activation_energy` and `at.temperature` to the model, or leave the temperature out"
    )
    if given:
        raise InputError(cause, remedy, option="service")
    headers = [name for name, role, _ in record.log.columns.values() if role == TEMPERATURE]
    choice = Choice("To leave it out", {"ignore": headers}, is_guess=True)
    raise InputError(cause, remedy, file, choices=[choice])


def _per_recorded_stress(
    setting: Setting, unit: Unit | None, future: UserConditions, file: object
) -> float:
    """The model's stress for one volt, or one V/m, of the record."""
    own, tested = setting.context.stress_unit, setting.known_truth().at.thickness
    across = future.thickness.value if future.thickness else None
    if across and "stress" not in future.said and not (unit and unit.kind == "voltage"):
        raise InputError("--service: a thickness needs a voltage to act on", "Leave it out")
    if (
        unit is None
        or own is None
        or (unit.kind == own.kind and not (across and unit.kind == "voltage"))
    ):
        return 1.0
    to_field = 1 if unit.kind == "field" else across and 1 / across
    from_field = 1 if own.kind == "field" else tested
    if not (to_field and from_field):
        remedy = (
            "Add the thickness to the model"
            if to_field
            else "Add the thickness, like --service 5mm"
        )
        raise InputError(f"gives a {unit.kind}, and the model is in {own.symbol}", remedy, file)
    return to_field * from_field


def _path(
    record: ServiceRecord,
    series: dict[str, Any],
    setting: Setting,
    file: object,
) -> Path:
    truth, context = setting.known_truth(), setting.context
    acting = [term.name for term, _ in truth.effects] + ["stress"] * bool(context.stress_unit)
    acting += [TEMPERATURE] * (truth.n.varies or truth.log_life.varies)
    for name in set(acting) - series.keys():
        raise InputError(
            f"has no {name}, which the model needs",
            "Add the column, or give it with --service",
            file,
        )
    if "stress" in series and not context.stress_unit:
        raise InputError(
            "has a stress, and the model has no n", "Remove the column, or use another model", file
        )
    columns = {name: (values * np.ones(record.time.size))[:-1] for name, values in series.items()}
    stress = columns.pop("stress", np.ones(record.time.size - 1))
    levels = {name: [values.min(), values.max()] for name, values in columns.items()}
    for name in levels.keys() & context.kinds.keys():
        for level in levels[name]:
            context.level(name, (level, context.labels[name]), ("stresses", name))
    if not all(150 < kelvin < 1000 for kelvin in levels.get(TEMPERATURE, ())):
        raise InputError(
            "leads to temperatures that are not real", "Check the load's unit and A and B", file
        )
    try:
        check_covers(truth, levels, truth.at.thickness, context, ())
    except InputError as error:
        raise InputError(f"this record {error.cause}", error.remedy, file) from None
    return Path(record.time[:-1], np.diff(record.time), stress, stress, columns)
