"""Gather what `fit` is given: the scenario, the data, and the estimators to apply."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simbench.engine.tasks import Task, tasks_for
from simbench.errors import InputError, note, shown, suggest
from simbench.model.names import TERMS
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.model.sample import Sample
from simbench.model.terms import Term
from simbench.reading.measured import to_sample
from simbench.reading.pea_readings import readings_beside, with_readings
from simbench.reading.specimens import ROLES, SpecimenRows, read_specimens
from simbench.reading.table import TableOptions
from simbench.scenario import plugins
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import build_estimators
from simbench.scenario.states import State, parse_state
from simbench.units import Unit, parse_unit

LIKELIHOOD_FITS = ("mle", "mle_corrected")
CALIBRATION_DRAWS = 2000


@dataclass(frozen=True)
class Inputs:
    sample: Sample
    unit: Unit | None
    lines: list[int]  # the file's line of each specimen
    labels: dict[str, str]  # the unit of each named stress
    name: str
    time_unit: Unit
    readings: str | Path | None  # the file of PEA readings


def gather(
    data: Any,
    setting: Setting,
    protocol: str | None,
    terms: Mapping[str, str],
    options: TableOptions,
    readings: str | Path | None,
) -> Inputs:
    for name, kind in terms.items():
        if kind not in TERMS:
            raise InputError(f"--term {name}: {shown(kind)} is not a term", suggest(kind, TERMS))
        if name != TEMPERATURE and (name in ROLES or ROLES["stress"].is_called(name)):
            raise InputError(f"--term cannot set {shown(name)}", "For the voltage, use --law")
    kinds = {k: kind for k, kind in {**setting.context.kinds, **terms}.items() if k != TEMPERATURE}
    chosen = setting.protocol(protocol) if setting.protocols or protocol else None
    records = read_specimens(data, options, list(kinds))
    labels = _check_named(records, kinds, chosen.levels if chosen else {}, setting.context.labels)
    named = tuple(Term(name, kind) for name, kind in kinds.items())
    request = replace(setting.request, terms=named, service=None, draws=CALIBRATION_DRAWS)
    measured = to_sample(records, chosen, setting.context.stress_unit, request, bool(setting.truth))
    is_file = isinstance(data, str | Path)
    if readings is None and is_file and readings_beside(Path(data)).is_file():
        note(f"PEA readings are taken from {(readings := readings_beside(Path(data)))}")
    sample = with_readings(measured, records, Path(readings) if readings else None)
    lines = [records.table.rows[row][0] for row in measured.rows]
    time_unit = records.columns["time"].unit if "time" in records.columns else None
    name = Path(data).name if is_file else "data"
    return Inputs(
        sample, measured.unit, lines, labels, name, time_unit or parse_unit("s", "time"), readings
    )


def _check_named(
    records: SpecimenRows, kinds: dict[str, str], planned: Mapping[str, Any], labels: dict[str, str]
) -> dict[str, str]:
    table, labels = records.table, dict(labels)
    for name, kind in kinds.items():
        if name not in planned:
            table.require(name, name)
        if name not in table:
            continue
        values, label = records.values(name), table.found[name][1]
        if labels.setdefault(name, label) != label and label:
            cause = f"{name} is in '{label}' here and in '{labels[name]}' in the scenario"
            raise table.error(None, cause, "Use one unit for a named stress")
        if kind in ("power", "arrhenius"):
            table.refuse(values <= 0, name, f"must be above zero for a {kind} term")
        if kind == "indicator":
            table.refuse((values != 0) & (values != 1), name, "is neither on nor off")
    return labels


def asking_for(inputs: Inputs, intervals: str, at: State | None) -> Inputs:
    """With this kind of interval, and with n and life reported at `at`."""
    sample = inputs.sample.asked(intervals=intervals)
    if at is not None:
        names = [term.name for term in sample.request.terms]
        state = parse_state(at, "--at", sample.request.at, inputs.unit, names)[0]
        sample = sample.asked(at=sample.protocol.reference(state))
    return replace(inputs, sample=sample)


def tasks_of(sample: Sample, setting: Setting, options: dict[str, Any]) -> list[Task]:
    """Every built-in estimator, as the scenario configures it, and then the scenario's others."""
    entries = [{name: options} if name in LIKELIHOOD_FITS else name for name in plugins.built_in()]
    chosen = {each.label: each for each in build_estimators(entries, Document({}))}
    split = []
    for own in setting.estimators:
        if own.per or own.at_each:
            split.append(own)
        elif own.label in chosen and own.plugin != chosen[own.label].plugin:
            cause = f"the label {shown(own.label)} belongs to a built-in estimator"
            raise setting.context.document.error(("estimators", own.position), cause, "Change it")
        else:
            given = chosen[own.label].options if own.label in chosen else {}
            chosen[own.label] = replace(own, options=own.options | given)
    tasks = tasks_for(sample.protocol, [*split, *chosen.values()], sample.request.at)
    found = {task.label: task for task in tasks}
    return sorted(found.values(), key=lambda task: task.label not in chosen)


def service_conditions(inputs: Inputs, given: State | None, setting: Setting) -> Conditions | None:
    sample = inputs.sample
    if given is None:
        block = setting.context.document.data.get("service", {})
        if not (given := {key: value for key, value in block.items() if key != "quantile"}):
            return None
    names = [term.name for term in sample.request.terms]
    state, said = parse_state(given, "--service", sample.request.at, inputs.unit, names)
    for name in sample.protocol.varied:
        if name not in said and not (setting.truth and name in setting.truth.at.others):
            raise InputError(f"--service: the test varied {name}, and none is given", "Add it")
    for term in sample.request.terms:
        if term.kind in ("power", "arrhenius") and state.others[term.name] <= 0:
            raise InputError(f"--service: {term.name} must be above zero", "Correct it")
    return state
