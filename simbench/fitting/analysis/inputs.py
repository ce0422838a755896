"""Gather what `fit` is given: the scenario, the data, and the estimators to apply."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simbench.choices import Options
from simbench.engine.tasks import Task, tasks_for
from simbench.errors import InputError, quoted, suggest
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.model.arrays import Array
from simbench.model.names import TERMS
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample
from simbench.model.terms import Term
from simbench.reading.companions import readings_beside
from simbench.reading.measured import to_sample
from simbench.reading.options import TableOptions, asking_all_at_once
from simbench.reading.pea_readings import with_readings
from simbench.reading.roles import ROLES
from simbench.reading.sheet import Sheet
from simbench.reading.specimens import SpecimenRows, read_specimens
from simbench.reading.table import DataTable
from simbench.scenario import plugins
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import build_estimators
from simbench.units import Unit, parse_unit

LIKELIHOOD_FITS = ("mle", "mle_corrected")
CALIBRATION_DRAWS = 2000
MATERIAL = "material "  # starts the name of a material's term
# No named stress can take these roles' places.
OWN_ROLES = (
    "time",
    "failed",
    "survived",
    "group",
    "count",
    "step",
    "step_time",
    "since",
    "dwell",
    "thickness",
    "pea",
    "specimen",
)


@dataclass(frozen=True)
class Inputs:
    sample: Sample
    unit: Unit | None
    lines: list[int]  # the file's line of each specimen
    labels: dict[str, str]  # the unit of each named stress
    name: str
    time_unit: Unit
    readings: str | Path | None  # the file of PEA readings
    table: DataTable
    rows: Array  # the table's row of each specimen
    materials: tuple[str, ...] = ()  # of each group

    @property
    def material_names(self) -> list[str]:
        return list(dict.fromkeys(self.materials))

    def of_materials(self, names: Collection[str]) -> "Inputs":
        groups = tuple(k for k, name in enumerate(self.materials) if name in names)
        kept, sample = np.isin(self.sample.group, groups), self.sample.of_groups(groups)
        return replace(
            self,
            sample=sample.with_request(at=sample.protocol.reference(sample.request.at)),
            lines=np.array(self.lines)[kept].tolist(),
            rows=self.rows[kept],
            materials=tuple(self.materials[k] for k in groups),
        )

    def with_own_lives(self) -> "Inputs":
        """With a term for each material but the first. One without a failure has no life."""
        if len(self.material_names) < 2:
            return self
        failing = {self.materials[k] for k in np.unique(self.sample.group[self.sample.failed[0]])}
        own = self.of_materials(failing or self.materials)
        sample, names = own.sample, [MATERIAL + name for name in own.material_names[1:]]
        groups = tuple(
            replace(g, conditions={**g.conditions, **{k: float(k == MATERIAL + m) for k in names}})
            for g, m in zip(sample.protocol.groups, own.materials, strict=True)
        )
        at, terms = sample.request.at, (Term(name, "indicator") for name in names)
        sample = replace(sample, protocol=replace(sample.protocol, groups=groups)).with_request(
            at=replace(at, others={**at.others, **dict.fromkeys(names, 0.0)}),
            terms=(*sample.request.terms, *terms),
        )
        return replace(own, sample=sample)


@dataclass(frozen=True)
class SampleSource:
    """All that decides the sample, so that it can be read again in another way."""

    sheet: Sheet
    setting: Setting
    protocol: str | None
    options: TableOptions
    readings: str | Path | None
    material: str | None = None  # to be taken alone

    def read(self) -> Inputs:
        return self._chosen(asking_all_at_once(self._read, self.options))

    def reread(self, added: Options) -> Inputs:
        inputs = replace(self, readings=None)._read(self.options.with_options(added), False)
        return self._chosen(inputs).with_own_lives()

    def _chosen(self, inputs: Inputs) -> Inputs:
        if self.material is None:
            return inputs
        if self.material not in (names := inputs.material_names):
            remedy = suggest(self.material, names) if names else "Name their column with --by"
            raise InputError(f"has no material {quoted(self.material)}", remedy, self.sheet.file)
        inputs.table.log.assume(f"Only the rows of {quoted(self.material)} are fitted.")
        return inputs.of_materials([self.material])

    def _read(self, options: TableOptions, companions: bool = True) -> Inputs:
        setting, context, file = self.setting, self.setting.context, self.sheet.file
        kinds = _named_stresses(context.kinds, options.term)
        chosen = setting.protocol(self.protocol) if setting.protocols or self.protocol else None
        named = {name: context.labels.get(name) for name in kinds}
        records = read_specimens(self.sheet, options, named, chosen is not None)
        _check_named(records, kinds, chosen.levels if chosen else {})
        terms = tuple(Term(name, kind) for name, kind in kinds.items())
        request = replace(setting.request, terms=terms, service=None, draws=CALIBRATION_DRAWS)
        measured = to_sample(records, chosen, context.stress_unit, request, bool(setting.truth))
        readings = self.readings
        if (
            readings is None
            and companions
            and isinstance(file, Path)
            and readings_beside(file).is_file()
        ):
            readings = readings_beside(file)
        sample = with_readings(measured, records, Path(readings) if readings else None)
        table, labels = records.table, context.labels | records.named_units
        records.close_log(labels)
        time_unit = records.columns["time"].unit if "time" in records.columns else None
        return Inputs(
            sample,
            measured.unit,
            [table.lines[row] for row in measured.rows],
            labels,
            file.name if isinstance(file, Path) else "data",
            time_unit or parse_unit("s", "time"),
            readings,
            table,
            measured.rows,
            measured.materials,
        )


def _named_stresses(declared: Mapping[str, str], terms: Mapping[str, str]) -> dict[str, str]:
    for name, kind in terms.items():
        if kind not in TERMS:
            raise InputError(f"--term {name}: {quoted(kind)} is not a term", suggest(kind, TERMS))
        if name in OWN_ROLES or ROLES["stress"].is_called(name):
            raise InputError(f"--term cannot set {quoted(name)}", "For the voltage, use --law")
    return {name: kind for name, kind in {**declared, **terms}.items() if name != TEMPERATURE}


def _check_named(records: SpecimenRows, kinds: dict[str, str], planned: Mapping[str, Any]) -> None:
    table = records.table
    for name, kind in kinds.items():
        if name not in planned:
            table.require(name, name)
        if name not in table:
            continue
        values = records.values(name)
        if kind in ("power", "arrhenius"):
            table.refuse(values <= 0, name, f"must be above zero for a {kind} term")
        if kind == "indicator":
            table.refuse((values != 0) & (values != 1), name, "is neither on nor off")


def tasks_of(sample: Sample, setting: Setting, options: dict[str, Any]) -> list[Task]:
    """Every built-in estimator, as the scenario configures it, and then the scenario's others."""
    entries = [{name: options} if name in LIKELIHOOD_FITS else name for name in plugins.built_in()]
    chosen = {each.label: each for each in build_estimators(entries, Document({}))}
    split = []
    for own in setting.estimators:
        if own.per or own.at_each:
            split.append(own)
        elif own.label in chosen and chosen[own.label].is_cautionary:
            chosen[own.label] = own  # a user's may have had this label first
        elif own.label in chosen and own.plugin != chosen[own.label].plugin:
            cause = f"the label {quoted(own.label)} belongs to a built-in estimator"
            raise setting.context.document.error(("estimators", own.position), cause, "Change it")
        else:
            given = chosen[own.label].options if own.label in chosen else {}
            chosen[own.label] = replace(own, options=own.options | given)
    if sample.weight.sum() > MAX_SPECIMENS:  # no bias is simulated, so these would show nothing
        named = {own.label for own in setting.estimators if setting.spec.estimators}
        chosen = {k: own for k, own in chosen.items() if k in named or not own.is_cautionary}
    tasks = tasks_for(sample.protocol, [*split, *chosen.values()], sample.request.at)
    found = {task.label: task for task in tasks}
    return sorted(found.values(), key=lambda task: task.label not in chosen)
