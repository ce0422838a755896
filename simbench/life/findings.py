"""Everything that `life` works out from one service record."""

from dataclasses import dataclass
from pathlib import Path as FilePath
from typing import Any, NamedTuple

import numpy as np

from simbench.errors import InputError
from simbench.life.remaining import fitted_model, log_damage, prognosis, prognosis_limits
from simbench.life.treatments import Replaced, Series
from simbench.model.arrays import Array
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.reading.service_record import ServiceRecord
from simbench.scenario.build import Setting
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
    future: tuple[Conditions, Unit | None] | None  # where they are not the record's

    @staticmethod
    def of(
        setting: Setting,
        record: ServiceRecord,
        versions: list[tuple[str, Series]],
        replaced: list[Replaced],
        given: dict[str, float],
        file: FilePath,
    ) -> "Findings":
        """`given` are the conditions from now on. One that the record lacks held before too."""
        truth = setting.known_truth()

        def path_of(series: Series, fixed: dict[str, float]) -> Path:
            unit = record.unit if "stress" not in fixed else None
            return _path(record, given | series | fixed, unit, setting, file)

        stages = [
            Stage(name, series, log_damage(truth, path_of(series, {}))) for name, series in versions
        ]
        last = stages[-1]
        paths = path_of(last.series, {}), path_of(last.series, given)
        log_rate = log_damage(truth, paths[1])[-1:] - np.log(record.time[-1])
        found = prognosis(
            truth.distribution, np.array([truth.shape]), last.log_damage[-1:], log_rate
        )
        limits = _limits(setting, paths)
        measures = {
            name: dict(
                zip(("estimate", "lower", "upper"), (*value, *limits.get(name, ())), strict=False)
            )
            for name, value in found.items()
        }
        others = {name: value for name, value in given.items() if name != "stress"}
        unit = setting.context.stress_unit if "stress" in given else None
        future = (Conditions(given.get("stress", 1.0), others), unit) if given else None
        return Findings(record, stages, replaced, measures, future)

    @property
    def share_in_gaps(self) -> float:
        damage = self.stages[-1].log_damage
        return float(np.diff(np.exp(damage - damage[-1]))[self.record.in_gap].sum())


def _path(
    record: ServiceRecord,
    series: dict[str, Any],
    unit: Unit | None,
    setting: Setting,
    file: FilePath,
) -> Path:
    """`unit` is that of a stress that comes from the record."""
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
    if unit and context.stress_unit and unit.kind != context.stress_unit.kind:
        if unit.kind == "voltage" or not truth.at.thickness:
            cause = f"gives a {unit.kind}, and the model is in {context.stress_unit.symbol}"
            raise InputError(cause, "Convert the record to the model's kind of stress", file)
        stress = stress * truth.at.thickness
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


def _limits(setting: Setting, paths: tuple[Path, Path]) -> dict[str, Array]:
    truth, known = setting.known_truth(), setting.spec.uncertainty
    model = fitted_model(truth, bool(setting.context.stress_unit))
    if known is None or model is None:
        return {}
    names = [*model.parameters, "ln_shape", "ln_life"]
    if sorted(names) != sorted(known.parameters):
        cause = "no longer matches the truth's parameters"
        raise setting.context.document.error(("uncertainty",), cause, "Remove it, or fit again")
    order = [known.parameters.index(name) for name in names]
    covariance = np.array(known.covariance)[np.ix_(order, order)]
    return prognosis_limits(truth, model, covariance, paths, setting.spec.seed)
