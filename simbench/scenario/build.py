"""A whole scenario, ready to run."""

from dataclasses import dataclass, replace
from typing import Any

from simbench.errors import InputError, note, shown, suggest
from simbench.model.distributions import CHARACTERISTIC
from simbench.model.protocol import Conditions, Protocol
from simbench.model.sample import Request, Service
from simbench.model.truth import Truth
from simbench.scenario import plugins, schema
from simbench.scenario.context import Context
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import Estimator, build_estimators
from simbench.scenario.protocols import build_protocol
from simbench.scenario.sweep import variants
from simbench.scenario.truths import build_truth, check_covers, check_protocol

RESERVED = ("temperature", "thickness", "stress", "voltage", "field", "time", "failed", "group")


@dataclass(frozen=True)
class Setting:
    """A scenario, or one point of its sweep."""

    swept: dict[str, Any]
    spec: schema.Scenario
    context: Context
    truth: Truth | None
    protocols: dict[str, Protocol]
    estimators: list[Estimator]
    request: Request

    def protocol(self, name: str | None) -> Protocol:
        """The protocol that `--protocol` names, or the only one."""
        file = self.context.document.file
        if not self.protocols:
            raise self.context.document.error(("protocols",), "is missing", "Add one")
        if name is None and len(self.protocols) > 1:
            remedy = f"Choose one with --protocol: {', '.join(self.protocols)}"
            raise InputError("has several protocols", remedy, file)
        if name is not None and name not in self.protocols:
            raise InputError(f"has no protocol {shown(name)}", suggest(name, self.protocols), file)
        return self.protocols[name or next(iter(self.protocols))]

    def known_truth(self) -> Truth:
        if self.truth is None:
            remedy = "Add one, or make one from a pilot test with `fit --save-scenario`"
            raise self.context.document.error(("truth",), "is missing", remedy)
        return self.truth


def build_setting(
    document: Document,
    spec: schema.Scenario,
    swept: dict[str, Any] | None = None,
    with_estimators: bool = True,
) -> Setting:
    if spec.sweep:
        note("only `run` sweeps; the scenario's own values are used here")
    context = Context(document, spec.stresses)
    for name in spec.stresses:
        if name.lower() in RESERVED:
            raise document.error(("stresses", name), "is a name of simbench's own", "Rename it")
    truth = build_truth(spec.truth, context) if spec.truth else None
    at = truth.at if truth else Conditions()
    protocols = {
        name: build_protocol(name, groups, context, at) for name, groups in spec.protocols.items()
    }
    service = None
    if spec.service:
        conditions = context.conditions(spec.service, ("service",), at)
        service = Service(conditions, spec.service.quantile or CHARACTERISTIC)
    if spec.truth and truth:
        if context.stress_unit and not (spec.truth.at.stress or spec.truth.breakdown):
            raise document.error(("truth", "n"), "is missing", "Add it, and `stress` under `at`")
        for protocol in protocols.values():
            check_protocol(truth, protocol, context)
        if service:
            levels = {name: [value] for name, value in service.conditions.others.items()}
            check_covers(truth, levels, service.conditions.thickness, context, ("service",))
            if not context.is_field and at.thickness and conditions.thickness:
                stress = conditions.stress * at.thickness / conditions.thickness
                service = replace(service, conditions=replace(conditions, stress=stress))
    names = spec.estimators or [
        name for name in plugins.built_in() if name != "space_charge" or not truth or truth.charge
    ]
    estimators = build_estimators(names, document) if with_estimators else []
    request = Request(at, spec.intervals, service, context.terms, (spec.seed,))
    return Setting(swept or {}, spec, context, truth, protocols, estimators, request)


def build_sweep(
    document: Document, spec: schema.Scenario, with_estimators: bool = True
) -> list[Setting]:
    """One setting for each point of the sweep; without a sweep, just one."""
    if not spec.sweep:
        return [build_setting(document, spec, None, with_estimators)]
    return [
        build_setting(
            variant, schema.validate(schema.Scenario, variant.data, variant), swept, with_estimators
        )
        for swept, variant in variants(document, spec.sweep)
    ]


def build_point(
    document: Document, spec: schema.Scenario, point: int, with_estimators: bool = True
) -> Setting:
    settings = build_sweep(document, spec, with_estimators)
    if not 0 <= point < len(settings):
        raise InputError(f"has no point {point}", f"Use 0 to {len(settings) - 1}", document.file)
    return settings[point]
