"""Gather what `fit` is given: the scenario, the data, and the estimators to apply."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simbench.choices import Blank, Choice, Options
from simbench.engine.tasks import Task, tasks_for
from simbench.errors import InputError, quoted, suggest
from simbench.files import OpenedFile
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.competing_modes import sample_of_mode
from simbench.model.arrays import Array
from simbench.model.names import TERMS
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample
from simbench.model.terms import Term
from simbench.reading.apply.table import Table
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import Measured, to_sample
from simbench.reading.targets.pea_readings import with_readings
from simbench.reading.targets.specimens import SpecimenRows, read_specimens
from simbench.reading.vocabulary import roles_of
from simbench.scenario import plugins
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import build_estimators
from simbench.units import Unit, parse_unit

LIKELIHOOD_FITS = ("mle", "mle_corrected")
CALIBRATION_DRAWS = 2000
MATERIAL = "material "  # starts the name of a material's term
# A named stress cannot take the name of one of these roles.
RESERVED_ROLES = (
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
    table: Table
    rows: Array  # the table's row of each specimen
    materials: tuple[str, ...] = ()  # the material of each group
    modes: Array | None = None  # each specimen's mode of failure, as `Measured` has it
    # The `since` and the `time` that each specimen has if it counts as failed, as a flashover can.
    as_failure: Array | None = None

    @property
    def material_names(self) -> list[str]:
        return list(dict.fromkeys(self.materials))

    @property
    def mode_names(self) -> list[str]:
        """In the order of the sheet, with flashovers last. Empty if there is none to tell apart."""
        if self.modes is None:
            return []
        in_order = np.lexsort((self.rows, ~self.sample.failed[0]))
        names = [name for name in dict.fromkeys(self.modes[in_order]) if name]
        is_plain = len(names) == 1 and np.array_equal(self.modes != "", self.sample.failed[0])
        return [] if is_plain else names

    def of_mode(self, name: str) -> "Inputs":
        """The same test, in which the failures by other modes count as survivors."""
        assert self.modes is not None
        sample = self.sample
        if self.as_failure is not None:
            since, time = self.as_failure[:, None]
            time = np.where(self.modes == name, time, sample.time)
            sample = replace(sample, since=since, time=time)
        sample = sample_of_mode(sample, self.modes, name)
        return replace(self, sample=sample, modes=None, as_failure=None)

    def of_materials(self, names: Collection[str]) -> "Inputs":
        groups = tuple(k for k, name in enumerate(self.materials) if name in names)
        kept = np.isin(self.sample.group, groups)
        sample = self.sample.of_groups(groups)
        return replace(
            self,
            sample=sample.with_request(at=sample.protocol.reference(sample.request.at)),
            lines=np.array(self.lines)[kept].tolist(),
            rows=self.rows[kept],
            materials=tuple(self.materials[k] for k in groups),
            modes=None if self.modes is None else self.modes[kept],
            as_failure=None if self.as_failure is None else self.as_failure[:, kept],
        )

    def with_material_terms(self) -> "Inputs":
        """Give each material a life of its own, by an indicator term for all but the first.

        A material without a failure has no life to estimate, and is left out.
        """
        if len(self.material_names) < 2:
            return self
        failing = {self.materials[k] for k in np.unique(self.sample.group[self.sample.failed[0]])}
        inputs = self.of_materials(failing or self.materials)
        sample = inputs.sample
        names = [MATERIAL + material for material in inputs.material_names[1:]]
        groups = []
        for group, material in zip(sample.protocol.groups, inputs.materials, strict=True):
            indicators = {name: float(name == MATERIAL + material) for name in names}
            groups.append(replace(group, conditions={**group.conditions, **indicators}))
        at = sample.request.at
        protocol = replace(sample.protocol, groups=tuple(groups))
        sample = replace(sample, protocol=protocol).with_request(
            at=replace(at, others={**at.others, **dict.fromkeys(names, 0.0)}),
            terms=(*sample.request.terms, *(Term(name, "indicator") for name in names)),
        )
        return replace(inputs, sample=sample)


@dataclass(frozen=True)
class SampleSource:
    """All that decides the sample, so that it can be read again in another way."""

    sheet: Sheet
    setting: Setting
    protocol: str | None
    options: TableOptions
    readings: Any  # the sheet of PEA readings, if there is one
    material: str | None = None  # the one to fit alone
    mode: str | None = None  # the one mode of failure to fit

    def read(self) -> Inputs:
        return self._chosen(self.sheet.read(self._read, self.options))

    def reread(self, added: Options) -> Inputs:
        inputs = replace(self, readings=None)._read(self.options.with_options(added))
        return self._chosen(inputs).with_material_terms()

    def _chosen(self, inputs: Inputs) -> Inputs:
        return self._of_mode(self._of_material(inputs))

    def _of_mode(self, inputs: Inputs) -> Inputs:
        if self.mode is None:
            return inputs
        if inputs.modes is None:
            column = Choice("To name their column", {"columns": {"mode": Blank("HEADER")}})
            cause = "has no modes of failure to tell apart"
            raise InputError(cause, file=self.sheet.file, choices=[column])
        if self.mode not in (names := sorted(set(inputs.modes) - {""})):
            cause = f"has no failure by the mode {quoted(self.mode)}"
            raise InputError(cause, suggest(self.mode, names), self.sheet.file)
        inputs.table.log.assume(
            f"Only the mode {quoted(self.mode)} is fitted, as if the others were cured."
        )
        return inputs.of_mode(self.mode)

    def _of_material(self, inputs: Inputs) -> Inputs:
        if self.material is None:
            return inputs
        names = inputs.material_names
        cause = f"has no material {quoted(self.material)}"
        if not names:
            by = Choice("To name the column of materials", {"by": Blank("HEADER")})
            raise InputError(cause, file=self.sheet.file, choices=[by])
        if self.material not in names:
            raise InputError(cause, suggest(self.material, names), self.sheet.file)
        inputs.table.log.assume(f"Only the rows of {quoted(self.material)} are fitted.")
        return inputs.of_materials([self.material])

    def _read(self, options: TableOptions) -> Inputs:
        setting, context = self.setting, self.setting.context
        kinds = _named_stresses(context.kinds, options.terms)
        chosen = setting.protocol(self.protocol) if setting.protocols or self.protocol else None
        named = {name: context.labels.get(name) for name in kinds}
        records = read_specimens(self.sheet, options, named, chosen is not None)
        _check_named(records, kinds, chosen.levels if chosen else {})
        terms = tuple(Term(name, kind) for name, kind in kinds.items())
        request = replace(setting.request, terms=terms, service=None, draws=CALIBRATION_DRAWS)
        measured = to_sample(records, chosen, context.stress_unit, request, bool(setting.truth))
        sample = with_readings(measured, records, self.readings)
        as_failure = None
        if measured.modes is not None and (measured.modes[~sample.failed[0]] != "").any():
            ended = replace(records, failed=np.array(records.modes) != "")
            as_failure = _since_and_time(
                to_sample(ended, chosen, context.stress_unit, request, True)
            )
        table = records.table
        labels = context.labels | records.named_units
        records.close_log(labels)
        time_unit = records.columns["time"].unit if "time" in records.columns else None
        return Inputs(
            sample,
            measured.unit,
            table.lines[measured.rows].tolist(),
            labels,
            self._name(),
            time_unit or parse_unit("s", "time"),
            table,
            measured.rows,
            measured.materials,
            measured.modes,
            as_failure,
        )

    def _name(self) -> str:
        is_file = isinstance(self.sheet.source, str | Path | OpenedFile)
        return Path(str(self.sheet.file)).name if is_file else "data"


def _since_and_time(measured: Measured) -> Array:
    sample = measured.sample
    return np.vstack([sample.time * np.nan if sample.since is None else sample.since, sample.time])


def _named_stresses(declared: Mapping[str, str], terms: Mapping[str, str]) -> dict[str, str]:
    for name, kind in terms.items():
        if kind not in TERMS:
            cause = f"{quoted(kind)}, given for {quoted(name)}, is not a term"
            raise InputError(cause, suggest(kind, TERMS), option="terms")
        if name in RESERVED_ROLES or roles_of("specimens")["stress"].is_called(name):
            law = Choice("To choose how the voltage acts", {"law": Blank("LAW")})
            raise InputError(f"cannot set {quoted(name)}", option="terms", choices=[law])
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
    built_in = build_estimators(entries, Document({}))
    by_label = {estimator.label: estimator for estimator in built_in}
    split = []  # estimators that give a task for each level of a condition
    for estimator in setting.estimators:
        label = estimator.label
        earlier = by_label.get(label)
        if estimator.per or estimator.at_each:
            split.append(estimator)
        elif earlier and earlier.is_cautionary:
            by_label[label] = estimator  # a user's estimator may have had this label first
        elif earlier and estimator.plugin != earlier.plugin:
            cause = f"the label {quoted(label)} belongs to a built-in estimator"
            place = ("estimators", estimator.position)
            raise setting.context.document.error(place, cause, "Change it")
        else:
            overrides = earlier.options if earlier else {}
            by_label[label] = replace(estimator, options=estimator.options | overrides)
    if sample.weight.sum() > MAX_SPECIMENS:
        # The cautionary estimators are there to show their bias, and none is simulated now.
        named = {estimator.label for estimator in setting.estimators if setting.spec.estimators}
        by_label = {
            label: estimator
            for label, estimator in by_label.items()
            if label in named or not estimator.is_cautionary
        }
    tasks = tasks_for(sample.protocol, [*split, *by_label.values()], sample.request.at)
    distinct = {task.label: task for task in tasks}
    return sorted(distinct.values(), key=lambda task: task.label not in by_label)
