"""The `life` command."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path as FilePath
from typing import Any

import numpy as np
import pandas as pd

from simbench.core.arrays import Array
from simbench.core.curves import ZERO_CELSIUS
from simbench.core.profiles import Path
from simbench.core.protocol import TEMPERATURE, Conditions
from simbench.errors import InputError
from simbench.files import write_text
from simbench.life.page import life_page
from simbench.life.record import Record, read_record
from simbench.life.remaining import fitted_model, log_damage, outlook, outlook_limits
from simbench.life.treatments import cleaned, longest_run, smoothed
from simbench.report.describe import conditions_text
from simbench.report.page import Page, Reported, json_ready
from simbench.scenario.build import Setting, build_setting
from simbench.scenario.load import load_scenario
from simbench.scenario.states import parse_state
from simbench.scenario.truths import check_covers
from simbench.store.csv_files import write_csv
from simbench.store.folder import claim, digest
from simbench.tables.table import TableOptions
from simbench.units import Unit, duration, positive_option, share_option

MOST_WRITTEN = 5000  # rows of damage.csv
Series = dict[str, Array]


@dataclass(frozen=True, repr=False)
class LifeResult(Reported):
    time: Array
    stages: list[tuple[str, Series, Array]]  # each treatment, its series, and its ln damage
    unit: Unit | None
    outlook: dict[str, dict[str, float]]
    future: str
    remarks: list[str]
    folder: FilePath | None

    def to_dict(self) -> dict[str, Any]:
        """Times are in seconds."""
        stages = [
            {"record": name, "damage": np.exp(min(damage[-1], 700))}
            for name, _, damage in self.stages
        ]
        found = {
            "duration": self.time[-1],
            **self.outlook,
            "stages": stages,
            "remarks": self.remarks,
        }
        return dict(json_ready(found | {"answer": self.answer}))

    def _page(self) -> Page:
        return life_page(self.time, self.stages, self.unit, self.outlook, self.future, self.remarks)


def analyse(
    file: FilePath,
    model: FilePath,
    table: dict[str, Any],
    service: Sequence[str] | None = None,
    load_to_temperature: Sequence[float] | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    clean: str | None = None,
    smooth: str | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
) -> LifeResult:
    setting = build_setting(*load_scenario(model, seed=seed), with_estimators=False)
    truth, context = setting.known_truth(), setting.context
    if truth.weak_share or truth.thickness_scatter or truth.voltage_error:
        cause = "`life` cannot use weak, thickness_scatter or voltage_error"
        raise context.document.error(("truth",), cause, "Remove them")
    state, said = parse_state(
        service or "", "--service", truth.at, context.stress_unit, list(context.kinds)
    )
    given = {
        name: value
        for name, value in {"stress": state.stress, **state.others}.items()
        if name in said
    }
    share = share_option(clean, "--clean") if clean else None
    width = positive_option(smooth, "--smooth", "time") if smooth else None
    named = {name: context.labels.get(name, "") for name in context.kinds}
    record = read_record(file, TableOptions(**table), named, dates, timezone)
    remarks = list(record.remarks)
    versions = _treated(record, load_to_temperature, share, width, setting.spec.seed, remarks)

    def path_of(series: Series, fixed: dict[str, float]) -> Path:
        return _path(
            record,
            given | series | fixed,
            record.unit if "stress" not in fixed else None,
            setting,
            file,
        )

    stages = [(name, series, log_damage(truth, path_of(series, {}))) for name, series in versions]
    paths = path_of(stages[-1][1], {}), path_of(stages[-1][1], given)
    log_rate = log_damage(truth, paths[1])[-1:] - np.log(record.time[-1])
    found = outlook(truth.scatter, np.array([truth.shape]), stages[-1][2][-1:], log_rate)
    limits = _limits(setting, paths, remarks)
    results = {
        k: {"estimate": v[0], **dict(zip(("lower", "upper"), limits.get(k, ()), strict=False))}
        for k, v in found.items()
    }
    if record.in_gap.any():
        steps = np.diff(np.exp(stages[-1][2] - stages[-1][2][-1]))
        remarks.append(f"The gaps account for {steps[record.in_gap].sum():.1%} of the damage.")
    future = "service goes on as in the record"
    if given:
        others = {name: value for name, value in given.items() if name != "stress"}
        unit = context.stress_unit if "stress" in given else None
        future += f", at {conditions_text(Conditions(state.stress, others), unit)}"
    result = LifeResult(record.time, stages, record.unit, results, future, remarks, out)
    if out:
        _write(result, out)
    return result


def _treated(
    record: Record,
    heating: Sequence[float] | None,
    share: float | None,
    width: float | None,
    seed: int,
    remarks: list[str],
) -> list[tuple[str, Series]]:
    """The record as it is, and after each treatment. Load is cleaned; temperature is smoothed."""
    if ("load" in record.series) != bool(heating) and (heating or TEMPERATURE not in record.series):
        cause = "a load column and --load-to-temperature A B go together"
        raise InputError(cause, "Give both: the temperature is A·P² + B in °C, with P in MW")
    if heating and TEMPERATURE in record.series:
        raise InputError("the record has a temperature already", "Leave out --load-to-temperature")

    def heated(series: Series) -> Series:
        rest = {name: values for name, values in series.items() if name != "load"}
        if not heating:
            return rest
        return rest | {
            TEMPERATURE: heating[0] * (series["load"] / 1e6) ** 2 + heating[1] + ZERO_CELSIUS
        }

    series = dict(record.series)
    versions = [("as recorded", heated(series))]
    measured = [name for name in ("stress", "load" if heating else TEMPERATURE) if name in series]
    if share:
        for name in measured:
            series[name], odd = cleaned(record.time, series[name], share, seed)
            remarks.append(
                f"Cleaning replaced {odd.sum():,} {name} readings; the longest run of them lasted "
                f"{duration(longest_run(record.time, odd))}."
            )
        versions.append(("cleaned", heated(series)))
    if width:
        last = versions[-1][1]
        smooth = {
            k: smoothed(record.time, last[k], width) for k in ("stress", TEMPERATURE) if k in last
        }
        versions.append(("cleaned and smoothed" if share else "smoothed", last | smooth))
    return versions


def _path(
    record: Record, series: dict[str, Any], unit: Unit | None, setting: Setting, file: FilePath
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


def _limits(setting: Setting, paths: tuple[Path, Path], remarks: list[str]) -> dict[str, Array]:
    truth, known = setting.known_truth(), setting.spec.uncertainty
    model = fitted_model(truth, bool(setting.context.stress_unit))
    if known is None or model is None:
        remarks.append(
            "There is no interval: the model was not saved by `fit`, or has no plain form."
        )
        return {}
    names = [*model.parameters, "ln_shape", "ln_life"]
    if sorted(names) != sorted(known.parameters):
        cause = "no longer matches the truth's parameters"
        raise setting.context.document.error(("uncertainty",), cause, "Remove it, or fit again")
    order = [known.parameters.index(name) for name in names]
    covariance = np.array(known.covariance)[np.ix_(order, order)]
    return outlook_limits(truth, model, covariance, paths, setting.spec.seed)


def _write(result: LifeResult, folder: FilePath) -> None:
    rows = np.unique(np.linspace(0, result.time.size - 1, MOST_WRITTEN).astype(int))
    damage = {
        f"damage, {name}": np.exp(values[rows].clip(max=700)) for name, _, values in result.stages
    }
    with claim(folder, "life", digest(result.to_dict())) as output:
        write_text(folder / "life.json", json.dumps(result.to_dict(), indent=1) + "\n")
        write_csv(folder / "damage.csv", pd.DataFrame({"time (s)": result.time[rows], **damage}))
        result._page().write(folder)
        output.finish()
