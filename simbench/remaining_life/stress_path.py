"""A service record as the path of stresses that the model takes, or why the two do not match."""

from collections.abc import Mapping

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError
from simbench.model.arrays import Array
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE
from simbench.reading.targets.service_record import ServiceRecord
from simbench.scenario.build import Setting
from simbench.scenario.states import UserConditions
from simbench.scenario.truths import check_covers
from simbench.units import Unit


def refuse_unused_temperature(
    setting: Setting,
    record: ServiceRecord,
    future: UserConditions,
    is_recorded: bool,
    file: object,
) -> None:
    """A temperature that the model would silently ignore is an error."""
    if TEMPERATURE in setting.known_truth().at.others:
        return
    cause = "a temperature is given, and the model does not say what temperature does"
    remedy = (
        "Add `activation_energy` and `at.temperature` to the model, or leave the temperature out"
    )
    if TEMPERATURE in future.said:
        raise InputError(cause, remedy, option="service")
    if is_recorded:
        headers = [name for name, role, _ in record.log.columns.values() if role == TEMPERATURE]
        choice = Choice("To leave it out", {"ignore": headers})
        raise InputError(cause, remedy, file, choices=[choice])


def stress_factor(
    setting: Setting, record_unit: Unit | None, future: UserConditions, file: object
) -> float:
    """The model's stress for one volt, or one V/m, of the record."""
    model_unit = setting.context.stress_unit
    thickness = future.thickness.value if future.thickness else None
    is_voltage = record_unit is not None and record_unit.kind == "voltage"
    if thickness and "stress" not in future.said and not is_voltage:
        raise InputError("a thickness needs a voltage to act on", "Leave it out", option="service")
    if record_unit is None or model_unit is None:
        return 1.0
    if record_unit.kind == model_unit.kind and not (is_voltage and thickness):
        return 1.0

    # The two are of different kinds or on different thicknesses, so go by way of the field.
    mismatch = f"gives a {record_unit.kind}, and the model is in {model_unit.symbol}"
    to_field = 1.0
    if is_voltage:
        if not thickness:
            label = "Put its thickness, such as 5mm, among the service conditions"
            choice = Choice(label, {"service": Blank("THICKNESS")})
            raise InputError(mismatch, file=file, choices=[choice])
        to_field = 1 / thickness
    if model_unit.kind == "field":
        return to_field
    tested_thickness = setting.known_truth().at.thickness
    if not tested_thickness:
        raise InputError(mismatch, "Add the thickness to the model", file)
    return to_field * tested_thickness


def stress_path(
    time: Array, series: Mapping[str, Array | float], setting: Setting, file: object
) -> Path:
    """Each reading holds until the next. A series may also be one steady value."""
    _check_names(series, setting, file)
    columns = {name: (values * np.ones(time.size))[:-1] for name, values in series.items()}
    stress = columns.pop("stress", np.ones(time.size - 1))
    ranges = {name: [values.min(), values.max()] for name, values in columns.items()}
    _check_ranges(ranges, setting, file)
    return Path(time[:-1], np.diff(time), stress, stress, columns)


def _check_names(series: Mapping[str, object], setting: Setting, file: object) -> None:
    truth = setting.known_truth()
    needed = [term.name for term, _ in truth.effects]
    if setting.context.stress_unit:
        needed.append("stress")
    if truth.n.varies or truth.log_life.varies:
        needed.append(TEMPERATURE)
    for name in needed:
        if name not in series:
            value = name.upper() if name in ("stress", TEMPERATURE) else f"{name}=VALUE"
            label = "Or put a steady value among the service conditions"
            choice = Choice(label, {"service": Blank(value)})
            cause = f"has no {name}, which the model needs"
            raise InputError(cause, "Add the column", file, choices=[choice])
    if "stress" in series and not setting.context.stress_unit:
        remedy = "Remove the column, or use another model"
        raise InputError("has a stress, and the model has no n", remedy, file)


def _check_ranges(ranges: dict[str, list[float]], setting: Setting, file: object) -> None:
    truth = setting.known_truth()
    context = setting.context
    for name in ranges.keys() & context.kinds.keys():
        for level in ranges[name]:  # refuses one that the named stress cannot take
            context.level(name, (level, context.labels[name]), ("stresses", name))
    if not all(150 < kelvin < 1000 for kelvin in ranges.get(TEMPERATURE, ())):
        remedy = "Check the load's unit and A and B"
        raise InputError("leads to temperatures that are not real", remedy, file)
    try:
        check_covers(truth, ranges, truth.at.thickness, context, ())
    except InputError as error:
        raise InputError(f"this record {error.cause}", error.remedy, file) from None
