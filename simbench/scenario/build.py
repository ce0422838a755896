"""A whole scenario, ready to run."""

from dataclasses import dataclass, field, replace
from typing import Any

from simbench.choices import Blank, Choice
from simbench.errors import InputError, note, quoted, suggest
from simbench.inference.belief import Guess
from simbench.inference.strategy import Strategy
from simbench.model.distributions import CHARACTERISTIC
from simbench.model.profiles import Ramp
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.sample import Request, Service
from simbench.model.truth import Truth
from simbench.scenario import plugins, schema
from simbench.scenario.context import Context
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import Estimator, build_estimators
from simbench.scenario.limits import build_strategy, guess_of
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
    strategies: dict[str, Strategy] = field(default_factory=dict)  # of the adaptive tests

    @property
    def simulated(self) -> dict[str, Protocol]:
        """The protocols and the adaptive tests."""
        return self.protocols | {
            name: adaptive_protocol(name, strategy, self.request.at, self.context)
            for name, strategy in self.strategies.items()
        }

    def protocol(self, name: str | None, adaptive: bool = False) -> Protocol:
        """The protocol of this name, or the only one."""
        file, protocols = self.context.document.file, self.simulated if adaptive else self.protocols
        if not protocols:
            raise self.context.document.error(("protocols",), "is missing", "Add one")
        if name is None and len(protocols) > 1:
            choice = Choice("To choose one", {"protocol": Blank("NAME")})
            cause = f"has several protocols: {', '.join(protocols)}"
            raise InputError(cause, file=file, choices=[choice])
        if name is not None and name not in protocols:
            raise InputError(f"has no protocol {quoted(name)}", suggest(name, protocols), file)
        return protocols[name or next(iter(protocols))]

    def known_truth(self) -> Truth:
        if self.truth is None:
            from_pilot = Choice(
                "To make one from a pilot test",
                {"save_scenario": Blank("FILE")},
                command="fit",
                source=Blank("DATA"),
            )
            raise self.context.document.error(("truth",), "is missing", "Add one", [from_pilot])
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
            raise document.error(
                ("stresses", name), "is a name that simbench uses itself", "Rename it"
            )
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
    strategies = {name: _strategy(name, spec, truth, context) for name in spec.adaptive}
    return Setting(swept or {}, spec, context, truth, protocols, estimators, request, strategies)


def adaptive_protocol(name: str, strategy: Strategy, at: Conditions, context: Context) -> Protocol:
    """One group, whose specimens get their settings as the test goes on."""
    ramp, specimens = Ramp(0, strategy.limits.max_rate), strategy.limits.specimens
    group = Group(name, specimens, ramp, conditions=at.others, thickness=at.thickness)
    return Protocol(name, (group,), context.is_field)


def can_be_adaptive(truth: Truth) -> bool:
    """Whether an adaptive test of this truth can be simulated."""
    has_memory = truth.fading or (truth.charge and truth.charge.build_up)
    return not has_memory and bool(truth.local_n(truth.at))


def _strategy(name: str, spec: schema.Scenario, truth: Truth | None, context: Context) -> Strategy:
    key, block, error = ("adaptive", name), spec.adaptive[name], context.document.error
    if name in spec.protocols:
        raise error(key, "is the name of a protocol too", "Rename one of them")
    if truth and not can_be_adaptive(truth):
        cause = "needs a truth with an n, and without `fading` or `build_up`"
        raise error(key, cause, "Change the truth, or remove this block")
    guess = guess_of(block.guess.n, block.guess.shape) if block.guess else Guess()
    return build_strategy(block, context, key, guess)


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
